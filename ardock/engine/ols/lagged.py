"""The regression that every test reads. Its rows, weights and columns are arguments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, r_factor
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import known_columns, polynomial_basis
from ardock.engine.ols.regression import usable_rows

_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class Lagged:
    """A regression whose rows are [known columns, lagged series, targets], standardised.

    By default every series enters at each of the `lags`, and is a target. `columns` and `targets`
    choose otherwise; a column is numbered lag * series + source. A position counts the usable
    `rows` alone. Each is multiplied by its weight, if there are any.
    """

    series: Floats
    known: Floats
    terms: int  # of the known columns, those that are a polynomial
    times: Ints
    lags: Ints
    rows: Ints
    weights: Floats | None = None
    columns: Ints | None = None
    targets: Ints | None = None

    @classmethod
    def of(cls, model: ARModel, lags: Sequence[int]) -> "Lagged":
        """The model's channels and known terms, on every row that has these lags."""
        data, longest = model.recording("A stretch"), max(lags, default=0)
        series = data.values - (np.nanmean(data.values, axis=0) if model.terms else 0)
        series /= np.sqrt(np.nanmean(series**2, axis=0))
        rows = np.flatnonzero(usable_rows(data, longest, longest))
        known = known_columns(data, model.terms)
        return cls(series, known, model.terms, data.times(), np.array(lags, dtype=int), rows)

    @property
    def channels(self) -> int:
        """The number of targets."""
        return int(self.series.shape[1]) if self.targets is None else len(self.targets)

    @cached_property
    def _offsets(self) -> Ints:
        """Where each lagged column and target lies in the flat series, from its row's start."""
        count = self.series.shape[1]
        every = np.arange(count)
        columns = (self.lags[:, None] * count + every) if self.columns is None else self.columns
        lags, sources = np.divmod(columns.ravel(), count)
        return np.append(sources - lags * count, every if self.targets is None else self.targets)

    @property
    def size(self) -> int:
        return int(self.known.shape[1]) + len(self._offsets)

    @property
    def width(self) -> int:
        """The regressors of an equation."""
        return self.size - self.channels

    def blocks(self, first: int = 0, stop: int | None = None) -> Iterator[tuple[int, Floats]]:
        """(position, rows of the regression) in pieces. The polynomial spans just this stretch."""
        stop, known = len(self.rows) if stop is None else stop, self.known.shape[1]
        times, step = self.times[self.rows[first:stop]], max(_BLOCK_VALUES // self.size, self.size)
        start, span, flat = times.min(), max(int(np.ptp(times)), 1), self.series.ravel()
        for low in range(first, stop, step):
            rows = self.rows[low : min(low + step, stop)]
            block = np.empty((len(rows), self.size))
            block[:, : self.terms] = polynomial_basis(self.times[rows] - start, self.terms, span)
            block[:, self.terms : known] = self.known[rows, self.terms :]
            block[:, known:] = flat.take(rows[:, None] * self.series.shape[1] + self._offsets)
            if self.weights is not None:
                block *= self.weights[low : low + len(rows), None]
            yield low, block

    def products(self) -> Floats:
        """The sums of products of all columns."""
        return np.asarray(sum(block.T @ block for _, block in self.blocks()))

    def factor(self, first: int, stop: int) -> Floats:
        """The R of a stretch, by QR of its rows."""
        factor: Floats = np.zeros((self.size, self.size))
        for _, block in self.blocks(first, stop):
            factor = r_factor(np.vstack([factor, block]))
        return factor
