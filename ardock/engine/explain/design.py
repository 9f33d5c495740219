"""The regression of each channel on known columns and lags, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, interpolated
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse, Step
from ardock.engine.explain.gaps import filtered_lags
from ardock.engine.model.polynomial import polynomial_basis
from ardock.engine.screening.panel import STRADDLING, cholesky, spread_out

_BLOCK_VALUES = 500_000
_LONGEST_LAG, _MOST_LAG_COLUMNS = 20, 640
_ROWS_A_KNOWN, _MOST_OVERTONES = 3, 80
_ENOUGH_ROWS = 20_000  # so many complete rows need no help from the incomplete ones
_LEAST_KEPT = 0.8
_FILTER_COLUMNS, _FILTER_VALUES = 100, 20_000_000
_CHEAP_FILTER = 1e7  # multiplications
_SEPARATE_WORK = 2e10  # multiplications, for fitting each equation to its own rows


def _overtones(data: Recording, room: int) -> Floats:
    """Frequencies of the next harmonics of each cycle.

    Each is too faint to earn a place in the model, but together they could still fake a link.
    Those beyond the Nyquist frequency count at their aliases.
    """
    cycles = [term for term in data.terms if isinstance(term, Cycle)]
    taken = [0.0, *((h + 1) / one.period for one in cycles for h in range(one.harmonics))]
    wanted = sorted(
        (h / one.harmonics, abs(h / one.period - round(h / one.period)))
        for one in cycles
        for h in range(one.harmonics + 1, 3 * one.harmonics + 1)
    )
    new: list[float] = []
    for _, frequency in wanted:
        if min(abs(frequency - other) for other in (*taken, *new)) * data.span > 0.5:
            new.append(frequency)
    return np.array(new[: int(np.clip(room // 2, 0, _MOST_OVERTONES))])


class Design:
    """A lag column is numbered (lag - 1) * channels + source. Channels have unit deviation.

    Rows with a gap in their lags are left out where that costs little. Otherwise a missing lag is
    replaced by its expectation given the past, which keeps least squares consistent.
    """

    def __init__(self, data: Recording, degree: int) -> None:
        self.channels, self.degree, self.times = data.channels, degree, data.times()
        # A pulse takes its row out of the fit, and as a column it would have all the leverage.
        self.data = replace(data, terms=tuple(t for t in data.terms if not isinstance(t, Pulse)))
        self.span = data.span
        self.known_width = degree + 1 + len(self.data.regressor_names)
        self.overtones = _overtones(self.data, data.rows // _ROWS_A_KNOWN - self.known_width)
        self.known_width += 2 * len(self.overtones)
        self.series = data.values.copy()
        for column in self.series.T:
            column -= np.nanmean(column)
            column /= np.nanstd(column) or 1
        self.seen = ~np.isnan(self.series)
        self.weights = np.ones(data.rows)
        usable = data.inputs_known()
        for term in data.terms:
            if isinstance(term, Pulse | Step):
                usable[term.row : term.row + STRADDLING] = False
        self.longest = self._longest_lag()
        self.states: Floats | None = None
        complete = self._complete(usable)
        if complete is None:
            most = min(_FILTER_COLUMNS, _FILTER_VALUES // data.rows) // self.channels
            self.longest = min(self.longest, max(most, 2))
            complete = self._complete(usable)
        kept = usable & self.seen.any(axis=1) if complete is None else complete
        self.rows = np.flatnonzero(kept & (self.times >= self.longest))
        if complete is None and len(self.rows) > self.known_width + 2 * self.channels:
            self._fill_gaps()

    def _longest_lag(self) -> int:
        lengths = np.diff([*self.data.trial_starts, self.data.rows])
        observed = int(np.median(self.seen.sum(axis=0)))
        longest = min(observed**0.5 / 2.2, np.median(lengths) / 5, _LONGEST_LAG)
        return max(min(int(longest), _MOST_LAG_COLUMNS // self.channels), 2)

    def _complete(self, usable: Bools) -> Bools | None:
        """The rows without a gap in their lags, if they are enough; this may shorten the lags."""
        if self.seen.all():
            return usable
        places = np.arange(len(usable))
        last_gap = np.maximum.accumulate(np.where(self.seen.all(axis=1), -self.longest - 1, places))
        cheap = len(usable) * (self.longest * self.channels) ** 2 < _CHEAP_FILTER
        least = (0.97 if cheap else _LEAST_KEPT) * (usable & self.seen.any(axis=1)).sum()
        for longest in range(self.longest, min(self.longest, 4) - 1, -1):
            complete = usable & (places - last_gap > longest)
            if complete.sum() >= min(least if longest == self.longest else np.inf, _ENOUGH_ROWS):
                self.longest = longest
                return complete
        return None

    def _fill_gaps(self) -> None:
        """A first model on interpolated lags, and then two rounds of filtering and refitting."""
        observed, self.series = self.series, interpolated(self.series)
        room = (len(self.rows) - self.known_width) // (8 * self.channels)
        columns = np.arange(int(np.clip(room, 1, min(self.longest, 4))) * self.channels)
        for _ in range(2):
            sample = spread_out(self.rows, _ENOUGH_ROWS)
            design, seen = self.matrix(sample, columns), self.seen[sample]
            weights = np.column_stack(
                [
                    np.linalg.lstsq(design[known], self.series[sample[known], k], rcond=1e-9)[0]
                    for k, known in enumerate(seen.T)
                ]
            )
            errors = (self.series[sample] - design @ weights) * seen
            counts = np.maximum(seen.sum(axis=0) - len(weights), 1)
            errors /= np.sqrt(counts)
            drift = self.known(np.arange(len(observed))) @ weights[: self.known_width]
            ar = weights[self.known_width :].T
            self.states = filtered_lags(
                observed, self.times, drift, ar, errors.T @ errors, self.longest
            )

    def known(self, rows: Ints) -> Floats:
        times = self.times[rows]
        polynomial = polynomial_basis(times, self.degree + 1, self.span)
        angles = 2 * np.pi * np.outer(times, self.overtones)
        known = self.data.regressor_columns(rows, times)
        return np.hstack([polynomial, known, np.cos(angles), np.sin(angles)])

    def matrix(self, rows: Ints, columns: Ints) -> Floats:
        """[row, known columns and then these lag columns]."""
        if self.states is not None:
            return np.hstack([self.known(rows), self.states[rows][:, columns]])
        lags, sources = np.divmod(columns, self.channels)
        offsets = sources - (lags + 1) * self.channels
        lagged = self.series.ravel().take(rows[:, None] * self.channels + offsets)
        return np.hstack([self.known(rows), lagged])

    def equations(self, rows: Ints, width: int) -> list[tuple[Ints, Ints]]:
        """(targets, their rows). Targets share rows unless their gaps differ and there is time."""
        seen, everyone = self.seen[rows], np.arange(self.channels)
        complete = seen.all(axis=1)
        costly = len(rows) * self.channels * width**2 > _SEPARATE_WORK
        if complete.all() or (costly and complete.mean() > 0.2):
            return [(everyone, rows[complete])]
        return [(everyone[k : k + 1], rows[seen[:, k]]) for k in everyone]

    def blocks(
        self, rows: Ints, columns: Ints, targets: Ints
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """(rows, weighted regressors, weighted targets)."""
        size = max(_BLOCK_VALUES // (self.known_width + len(columns)), 256)
        for first in range(0, len(rows), size):
            chosen = rows[first : first + size]
            weights = self.weights[chosen, None]
            present = self.series[chosen][:, targets]
            yield chosen, self.matrix(chosen, columns) * weights, present * weights

    def products(self, rows: Ints, columns: Ints, targets: Ints) -> Floats:
        """The sums of products of (known columns, lag columns, targets)."""
        size = self.known_width + len(columns) + len(targets)
        total = np.zeros((size, size))
        for _, regressors, present in self.blocks(rows, columns, targets):
            both = np.hstack([regressors, present])
            total += both.T @ both
        return total

    def factor(self, rows: Ints, columns: Ints, targets: Ints) -> Floats:
        return cholesky(self.products(rows, columns, targets))
