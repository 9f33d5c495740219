"""A model's one-step errors on its own record and on another, made comparable.

Errors on fitted rows are too small, and those on new rows grow with their leverage: how far the
lags lie from the ones that were fitted. Both are corrected, and then clipped against heavy tails.
Arrays lie in memory by channel, since numpy is slow to work along many short rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ardock.engine.analysis.other_data import Placed
from ardock.engine.analysis.prediction_errors import prediction_errors
from ardock.engine.core.arrays import Bools, Floats, Ints, interpolated
from ardock.engine.core.errors import InputError
from ardock.engine.model.ar_model import ARModel

CLIP = 3.0  # deviations
# An error of the coefficients is no outlier, so the clip widens with a row's leverage. At this
# rate a clipped shift can reach 8 times the uncertainty that the leverage stands for.
_WIDENING = 8.0
_MOST_NORMAL_ROWS = 10_000  # more would hardly sharpen the yardstick
_FEWEST_SPARE_ROWS = 10
_ROWS_A_REGRESSOR = 15  # enough to estimate their covariance
# A ridge fit's leverage is that under its prior. The prior is taken as wider, since real
# coefficients are uneven, and the large ones are shrunk too far.
_RIDGE_SHARE = 0.25
_MOST_EXACT_LEVERAGES = 4096
_ABSOLUTE_TO_DEVIATION = np.sqrt(np.pi / 2)  # of a normal law


class Stretch(NamedTuple):
    """Some rows of a record, as [row, channel] unless it says otherwise."""

    errors: Floats  # over the standard errors that the model claims; NaN where there are none
    se: Floats
    values: Floats
    columns: Floats  # [row, column]: a constant, and then the known regressors


def stretch_of(model: ARModel, record: Placed, rows: range) -> Stretch:
    """The filter is given the rows before the first too."""
    data, columns = record.data, record.known_columns(model)
    errors, se = np.empty((2, model.channels, len(rows))).mT
    memory = _MOST_NORMAL_ROWS if data.gaps or model.components or model.noise else model.order
    for trial in data.trials:
        first, stop = max(rows.start, trial.start), min(rows.stop, trial.stop)
        if first < stop:
            read = slice(max(first - memory, trial.start), stop)
            found, sizes = prediction_errors(model, data.values[read], columns[read], 1)
            place, skipped = slice(first - rows.start, stop - rows.start), first - read.start
            se[place] = sizes[0, :, skipped:].T
            np.divide(found[0, :, skipped:].T, se[place], out=errors[place])
    chosen = slice(rows.start, rows.stop)
    if data.inputs:
        errors[~data.inputs_known()[chosen]] = np.nan
    known = np.column_stack([np.ones(len(rows)), columns[chosen, min(model.terms, 1) :]])
    return Stretch(errors, se, data.values[chosen], known)


@dataclass(frozen=True, eq=False)
class Scores:
    """A stretch in the units of normal running."""

    errors: Floats  # 0 where there are none
    clipped: Floats
    present: Bools
    sources: Floats  # what a changed path would carry: the channels' standardised deviations
    columns: Floats
    leverage: Floats  # by row

    @cached_property
    def squares(self) -> Floats:
        return self.clipped**2


def lagged(sources: Floats, rows: Ints, lags: Ints) -> Floats:
    """[row, lag, channel]. The first row stands for those before it."""
    return np.asarray(sources[np.maximum(rows[:, None] - lags, 0)])


def block_sums(values: Floats | Bools, edges: Ints) -> Floats:
    if values.dtype == bool and values.all():  # which numpy would sum slowly
        return np.outer(np.diff(edges), np.ones(values.shape[1]))
    return np.add.reduceat(values.T, edges[:-1], axis=-1, dtype=float).T


class Normal:
    """The fitted record as a yardstick."""

    def __init__(self, model: ARModel, fitted: bool) -> None:
        data = model.recording("compare")
        rows = range(max(data.rows - _MOST_NORMAL_ROWS, 0), data.rows)
        self.stretch = stretch = stretch_of(model, Placed(data), rows)
        self.count = (~np.isnan(stretch.errors)).sum(axis=0)
        self.lags = np.array(model.subset or range(1, max(model.order, 1) + 1))
        # Under a stochastic mean the channels have no level to deviate from, but the errors serve.
        self.levelled = not model.components
        used = len(model.known_weights) + model.coefficient_count / model.channels
        used += 2 * bool(model.components) + bool(model.noise)
        self.spare = self.count - used * fitted * len(rows) / data.rows
        if self.spare.min() < _FEWEST_SPARE_ROWS:
            raise InputError(
                f"The model leaves too few errors of {model.labels[int(self.spare.argmin())]} to "
                "show what is normal. Fit it to more rows, or with a lower order."
            )
        self.optimism = self.count / self.spare  # of squared errors on the fitted rows
        self.scale = np.nanmean(np.abs(stretch.errors), axis=0) * _ABSOLUTE_TO_DEVIATION
        self.scale *= np.sqrt(self.optimism)
        # What the root mean square of the errors on new rows should be.
        self.error_size = np.sqrt(np.nanmean(stretch.errors**2, axis=0)) * self.optimism
        width = stretch.columns.shape[1] + len(self.lags) * model.channels
        plain = self.levelled and model.order and not model.noise
        self.ridge = (model.ridge or 0) * _RIDGE_SHARE
        # The lags that the fit regressed on. Without them, each row has their mean leverage.
        self.regressed = self.lags[
            : len(self.lags) * bool(plain and (self.ridge or width < self.count.min()))
        ]

    @cached_property
    def _mean_weights(self) -> Floats:
        columns, values = self.stretch.columns, interpolated(self.stretch.values)
        return np.linalg.lstsq(columns.T @ columns, columns.T @ values, 1e-12)[0]

    def _deviations(self, stretch: Stretch) -> Floats:
        found = stretch.errors
        if self.levelled:
            found = np.dot(-self._mean_weights.T, stretch.columns.T).T
            found += stretch.values
        if not np.isnan(found).any():
            return found
        if not self.levelled:
            return np.nan_to_num(found)
        return interpolated(np.where(np.isnan(found).all(axis=0), 0, found))

    @cached_property
    def _spread(self) -> Floats:
        return np.asarray(np.sqrt(np.mean(self._deviations(self.stretch) ** 2, axis=0)))

    @cached_property
    def scores(self) -> Scores:
        stretch = self.stretch
        errors = stretch.errors * (np.sqrt(self.optimism) / self.scale)
        leverage = np.full(len(errors), self.optimism.mean() - 1)
        return _scores(errors, self._deviations(stretch) / self._spread, stretch.columns, leverage)

    @cached_property
    def mean_square(self) -> Floats:
        return np.asarray((self.scores.errors**2).sum(axis=0) / self.count)

    @cached_property
    def clipped_size(self) -> Floats:
        return np.asarray(np.sqrt(self.scores.squares.sum(axis=0) / self.count))

    def _regressors(self, sources: Floats, columns: Floats, rows: Ints) -> Floats:
        lags = lagged(sources, rows, self.regressed).reshape(len(rows), -1)
        return np.hstack([columns[rows], lags])

    @cached_property
    def _whitening(self) -> Floats:
        """W such that the leverage of regressors x is the sum of squares of x @ W."""
        scores = self.scores
        rows = np.flatnonzero(scores.present.any(axis=1))
        width = scores.columns.shape[1] + len(self.regressed) * scores.sources.shape[1]
        thinned = rows[:: max(len(rows) // max(_ROWS_A_REGRESSOR * width, 1000), 1)]
        regressors = self._regressors(scores.sources, scores.columns, thinned)
        products = regressors.T @ regressors * (self.count.mean() / len(thinned))
        products += np.diag(self.ridge * (np.arange(width) >= scores.columns.shape[1]))
        sizes, axes = np.linalg.eigh(products)
        kept = sizes > 1e-13 * sizes[-1]
        return np.asarray(axes[:, kept] / np.sqrt(sizes[kept]))

    def whitened_sums(self, sources: Floats, columns: Floats, edges: Ints) -> Floats:
        """[block, regressor]: the regressors' sums between the edges, whitened."""
        every = np.arange(1, self.regressed.max(initial=0) + 1)
        # A lagged block gains the rows before its first, and loses those before the next block's.
        before = lagged(sources, edges, every).cumsum(axis=1)[:, self.regressed - 1]
        lags = block_sums(sources, edges)[:, None] - np.diff(before, axis=0)
        known = block_sums(columns, edges)
        return np.asarray(np.hstack([known, lags.reshape(len(known), -1)]) @ self._whitening)

    def scores_of(self, stretch: Stretch, fitted: slice, edges: Ints) -> Scores:
        """Of other rows, some of which may have been fitted. Long records go by these blocks."""
        sources, length = self._deviations(stretch) / self._spread, len(stretch.errors)
        usual = self.optimism.mean() - 1
        if length <= _MOST_EXACT_LEVERAGES:
            regressors = self._regressors(sources, stretch.columns, np.arange(length))
            leverage = ((regressors @ self._whitening) ** 2).sum(axis=1)
            leverage += 0 if len(self.regressed) else usual
        else:
            sums, sizes = self.whitened_sums(sources, stretch.columns, edges), np.diff(edges)
            leverage = usual + np.repeat((sums**2).sum(axis=1) / sizes**2, sizes)
        errors = stretch.errors / self.scale
        errors /= np.sqrt(1 + leverage)[:, None]
        errors[fitted] = stretch.errors[fitted] / self.scale * np.sqrt(self.optimism)
        leverage[fitted] = usual
        return _scores(errors, sources, stretch.columns, leverage)


def _scores(errors: Floats, sources: Floats, columns: Floats, leverage: Floats) -> Scores:
    present = ~np.isnan(errors)
    np.copyto(errors, 0, where=~present)
    limit = CLIP * np.sqrt((1 + _WIDENING * leverage) / (1 + leverage))[:, None]
    clipped = np.minimum(errors, limit)
    np.maximum(clipped, -limit, out=clipped)
    return Scores(errors, clipped, present, sources, columns, leverage)
