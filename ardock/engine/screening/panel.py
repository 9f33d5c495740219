"""Each channel's own autoregression beside shared terms, for comparing sets of terms quickly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse, Step, Term
from ardock.engine.model.polynomial import polynomial_basis
from ardock.engine.screening.evidence import overlap_of

USUAL_ORDER = 8
_FITTED_VALUES, _FITTED_ROWS = 100_000, 4_000  # longer records are fitted on a sample of rows
_CHUNK = 20_000
_CACHED = 50_000  # values that stay in the processor's cache
_WINDOW = 61
STRADDLING = 4  # rows
OUTLIER = 3.5  # in deviations


@dataclass(frozen=True)
class Mean:
    """A polynomial, cycles, steps, and perhaps a level for each trial."""

    degree: int = 0
    cycles: tuple[Cycle, ...] = ()
    steps: tuple[int, ...] = ()
    levels: bool = False

    def terms(self, data: Recording) -> tuple[Term, ...]:
        rows = {*self.steps, *(data.trial_starts[1:] if self.levels else ())}
        return (*self.cycles, *map(Step, sorted(rows)))


class Fit(NamedTuple):
    """The arrays are by channel, in units of each channel's deviation."""

    mean: Mean
    ar: Floats  # [channel, lag]
    orders: Ints
    coefficients: Floats  # of the terms, beside the lags
    static: Floats  # of the terms alone
    sigma: Floats
    root_t: Floats  # the augmented Dickey-Fuller statistic
    weights: Floats  # [channel, fitted row]: low for outliers and noisy stretches
    errors: Floats  # [channel, fitted row], weighted
    overlap: float


def cholesky(products: Floats) -> Floats:
    """The lower factor of sums of products, with the least ridge that makes them definite."""
    sizes = np.diagonal(products, axis1=-2, axis2=-1)
    diagonal = np.eye(sizes.shape[-1]) * (sizes + 1e-12)[..., None]
    for ridge in (1e-14, 1e-12, 1e-9):
        try:
            return np.asarray(np.linalg.cholesky(products + ridge * diagonal))
        except np.linalg.LinAlgError:
            continue
    return np.asarray(np.linalg.cholesky(products + 1e-6 * diagonal))


def spread_out(rows: Ints, most: int) -> Ints:
    """At most so many of the rows, at uneven spacings, which no cycle can hide between."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


class Panel:
    """The `picked` rows of a recording. Its own terms and inputs are in every regression.

    So is a polynomial of `degree`, to which a Mean's degree adds. Positions count the picked rows;
    periods and steps are in the recording's rows.
    """

    def __init__(
        self,
        data: Recording,
        picked: slice = slice(None),
        degree: int = 0,
        order: int = USUAL_ORDER,
    ) -> None:
        self.data, self.stride, self.degree = data, picked.step or 1, degree
        self.rows = np.arange(*picked.indices(data.rows))
        starts = np.array(data.trial_starts)
        self.times = self.rows - starts[np.searchsorted(starts, self.rows, side="right") - 1]
        self.span = max(int(np.ptp(self.times)), 1)
        usual = int(np.median(np.diff([*starts, data.rows]))) // self.stride
        self.order = int(np.clip(min(len(self.rows) // 25, usual // 5), 1, order))
        usable = self.times >= self.order * self.stride
        usable[: self.order] = False
        usable &= ~np.isin(self.rows, [one.row for one in data.terms if isinstance(one, Pulse)])
        for one in data.inputs:
            usable &= one.known(self.rows, self.times)
        self.series = np.array(data.values[picked].T, order="C")
        seen = ~np.isnan(self.series)
        for column, observed in zip(self.series, seen, strict=True):
            column[~observed] = (
                np.interp(self.rows[~observed], self.rows[observed], column[observed])
                if observed.any() and not observed.all()
                else 0
            )
            column -= column.mean()
            column /= column.std() or 1
        # An interpolated first lag would hold part of the value that it predicts.
        self.valid = seen & np.roll(seen, 1, axis=1) & usable
        most = max(_FITTED_VALUES // data.channels, _FITTED_ROWS)
        self.fitted = spread_out(np.flatnonzero(usable), most)
        self.share = len(self.fitted) / max(int(usable.sum()), 1)
        lags = np.roll(np.arange(self.order + 1), -1)
        self.lagged = np.take(self.series, self.fitted - lags[:, None], axis=1)
        self.first_time = int(self.times.min())

    def columns(self, degree: int, terms: Sequence[Term], positions: Ints) -> Floats:
        """[position, column]: the recording's regressors, the polynomial, and the terms."""
        rows, times = self.rows[positions], self.times[positions]
        polynomial = polynomial_basis(times - self.first_time, self.degree + degree + 1, self.span)
        known = self.data.regressor_columns(rows, times)
        return np.hstack([known, polynomial, *(term.columns(rows, times) for term in terms)])

    def _products(self, columns: Floats, weights: Floats) -> Floats:
        """[channel]: the weighted sums of products of (columns, lags, present)."""
        width, across = columns.shape[1], np.ascontiguousarray(columns.T)
        size = width + self.order + 1
        products, batch = np.empty((len(weights), size, size)), _CACHED // (size * len(columns)) + 1
        stacked = np.empty((min(batch, len(weights)), size, len(columns)))
        for first in range(0, len(weights), batch):
            some, scale = slice(first, first + batch), weights[first : first + batch, None]
            part = stacked[: len(scale)]
            np.multiply(across, scale, out=part[:, :width])
            np.multiply(self.lagged[some], scale, out=part[:, width:])
            products[some] = part @ part.mT
        return products

    def _without_jumps(self, weights: Floats, steps: Sequence[int]) -> Floats:
        """Rows whose nearer lags straddle a step belong to neither level."""
        since = self.rows[self.fitted, None] - np.array(steps, dtype=int)
        return np.asarray(
            weights
            * ~((since >= 0) & (since < min(self.order, STRADDLING) * self.stride)).any(axis=1)
        )

    def _criteria(self, factor: Floats, weights: Floats, width: int) -> Floats:
        """[channel, order - 1]: Schwarz's criterion, beside so many columns of terms."""
        count = np.maximum(np.count_nonzero(weights, axis=1), 2)[:, None]
        left = np.cumsum(factor[:, -1, : -self.order - 1 : -1] ** 2, axis=1)[:, ::-1]
        rows = np.maximum(count - self.order - width, 0)
        return np.asarray(rows * np.log(left) + np.log(count) * np.arange(self.order))

    def gains(self, null: Mean, options: Sequence[Mean], weights: Floats) -> tuple[Floats, Ints]:
        """(likelihood ratio statistics [option, channel] at the best orders, added columns)."""
        means = [null, *options]
        listed = [mean.terms(self.data) for mean in means]
        widest: dict[object, Term] = {}
        for term in sorted((term for terms in listed for term in terms), key=lambda t: t.width):
            widest[_family(term)] = term
        degree = max(mean.degree for mean in means)
        columns = self.columns(degree, list(widest.values()), self.fitted)
        ends = columns.shape[1] - np.cumsum([0, *(t.width for t in reversed(widest.values()))])
        first = dict(zip(widest, ends[:0:-1].tolist(), strict=True))
        weights = self._without_jumps(weights, [row for mean in means for row in mean.steps])
        products = self._products(columns, weights)
        factors, widths = [], []
        for mean, terms in zip(means, listed, strict=True):
            kept = [*range(ends[-1] - degree + mean.degree)]
            kept += [first[_family(term)] + k for term in terms for k in range(term.width)]
            widths.append(len(kept))
            kept += range(columns.shape[1], products.shape[1])
            factors.append(cholesky(products[:, kept][:, :, kept]))
        gains = [
            self._criteria(factors[0], weights, width).min(axis=1)
            - self._criteria(factor, weights, width).min(axis=1)
            for factor, width in zip(factors[1:], widths[1:], strict=True)
        ]
        return np.array(gains), np.array(widths[1:]) - widths[0]

    def fit(self, mean: Mean, weights: Floats | None = None) -> Fit:
        """One round of reweighted least squares."""
        valid = self._without_jumps(self.valid[:, self.fitted] * 1.0, mean.steps)
        weights = valid if weights is None else np.where(weights > 0, weights, 1) * valid
        columns = self.columns(mean.degree, mean.terms(self.data), self.fitted)
        width, channels = columns.shape[1], len(weights)
        factor = cholesky(self._products(columns, weights))
        orders = self._criteria(factor, weights, width).argmin(axis=1) + 1
        inverse = np.linalg.inv(factor[:, :-1, :-1])
        used = np.arange(width + self.order) < width + orders[:, None]
        solution = np.einsum("kij,ki->kj", inverse, factor[:, -1, :-1] * used)
        static = np.einsum("kij,ki->kj", inverse[:, :width, :width], factor[:, -1, :width])
        ar, coefficients = solution[:, width:], solution[:, :width]
        present = self.lagged[:, -1]
        errors = present - coefficients @ columns.T - (ar[:, None] @ self.lagged[:, :-1])[:, 0]
        errors *= valid
        count = np.maximum(valid.sum(axis=1) - width - orders, 1)
        variance = np.maximum(((errors * weights) ** 2).sum(axis=1) / count, 1e-30)
        root_error = np.sqrt(
            variance * ((inverse[..., width:].sum(axis=2) * used) ** 2).sum(axis=1)
        )
        sigma = np.maximum(1.25 * np.abs(errors).sum(axis=1) / count, 1e-9)
        weights = _weights(errors / sigma[:, None], valid)
        deviations = (present - static @ columns.T) * valid
        errors *= weights
        overlap = min(max(overlap_of(errors), overlap_of(deviations)), channels)
        root_t = (ar.sum(axis=1) - 1) / root_error
        return Fit(mean, ar, orders, coefficients, static, sigma, root_t, weights, errors, overlap)

    def jump(self, fit: Fit, row: int) -> float:
        """The largest innovation in this row, in deviations, as if no step began there."""
        place = np.searchsorted(self.rows, [row]).clip(self.order, len(self.rows) - 1)
        terms = [
            Step(row + self.stride) if t == Step(row) else t for t in fit.mean.terms(self.data)
        ]
        known = fit.coefficients @ self.columns(fit.mean.degree, terms, place)[0]
        past = (fit.ar * self.series[:, place - np.arange(1, self.order + 1)]).sum(axis=1)
        errors = (self.series[:, place[0]] - known - past) * self.valid[:, place[0]]
        return float(np.abs(errors / fit.sigma).max())

    def residuals(self, fit: Fit, *, lags: bool = True) -> Floats:
        """[channel, position] in deviations of the innovations, and 0 where there is none."""
        errors, terms = self.series.copy(), fit.mean.terms(self.data)
        for first in range(self.order, len(self.rows), _CHUNK):
            stop = min(first + _CHUNK, len(self.rows))
            columns = self.columns(fit.mean.degree, terms, np.arange(first, stop))
            errors[:, first:stop] -= (fit.coefficients if lags else fit.static) @ columns.T
            for lag in range(1, fit.orders.max() + 1 if lags else 0):
                past = self.series[:, first - lag : stop - lag]
                errors[:, first:stop] -= fit.ar[:, lag - 1, None] * past
        errors *= self.valid
        errors /= fit.sigma[:, None]
        return errors


def _family(term: Term) -> object:
    """Cycles of one period share their first columns."""
    return term.period if isinstance(term, Cycle) else term


def _weights(errors: Floats, valid: Floats) -> Floats:
    """One over the local size of the errors, and less for an outlier."""

    def around(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=1)
        places = np.arange(values.shape[1])
        last, first = np.minimum(places + _WINDOW // 2, places[-1]), places - _WINDOW // 2 - 1
        return np.asarray(sums[:, last] - sums[:, np.maximum(first, 0)] * (first >= 0))

    size = np.abs(errors)
    local = (1.25 * around(np.minimum(size, 2 * OUTLIER)) + 3) / (around(valid) + 3)
    return np.asarray(valid / np.maximum(np.maximum(local, 0.2), size / OUTLIER))
