"""One triangular factor of the lagged data, from which every least-squares fit is read."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from weakref import WeakKeyDictionary

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.model.polynomial import known_columns
from ardock.engine.ols.products import lag_products

_BLOCK_VALUES = 1_500_000
_FOLD = 64
# Below this many multiplications QR is instant, so nothing is gained by risking accuracy.
_SMALL_WORK = 50_000_000
# Sums of products square the condition number; at this one they still give eight digits.
WELL_CONDITIONED = 1e4
# Margins and tests need the fit's factor again. It is kept for as long as its recording lives.
_Sums = tuple[int, Floats, Floats, Bools, Floats]
_LATEST: WeakKeyDictionary[Recording, tuple[tuple[int, int, int], _Sums]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Regression:
    """R with R'R = Z'Z, where a row of Z is [known columns, x[t-1], ..., x[t-M], x[t]].

    The x are the data less `centre`, over `scale`. The `terms` known columns are the polynomial's,
    and then those of the data's terms and inputs.
    """

    data: Recording
    initial: int
    max_order: int
    terms: int
    centre: Floats
    scale: Floats
    usable: Bools
    factor: Floats

    @cached_property
    def rows(self) -> int:
        return int(np.count_nonzero(self.usable))

    @property
    def dropped(self) -> int:
        """Rows after the initial ones that were lost to gaps."""
        return int(np.count_nonzero(self.data.times() >= self.initial)) - self.rows

    @property
    def polynomial_terms(self) -> int:
        return self.terms - len(self.data.regressor_names)

    @property
    def targets(self) -> Floats:
        return self.factor[:, -self.data.channels :]

    def width(self, order: int) -> int:
        """The number of regressors in an unrestricted equation of this order."""
        return self.terms + order * self.data.channels


def usable_rows(data: Recording, initial: int, order: int) -> Bools:
    """Rows past their trial's initial ones, with their inputs and no gap `order` rows back."""
    return complete_rows(data, initial, order) & data.inputs_known()


def complete_rows(data: Recording, initial: int, order: int) -> Bools:
    """As `usable_rows`, whatever the inputs."""
    usable = data.times() >= max(initial, order)
    if data.gaps:
        rows = np.arange(data.rows)
        last_gap = np.maximum.accumulate(np.where(np.isnan(data.values).any(1), rows, -order - 1))
        usable &= rows - last_gap > order
    return usable


def require_rows(data: Recording, initial: int, order: int, terms: int = 1) -> None:
    """Refuse an order that leaves fewer degrees of freedom than Sigma needs. Gaps play no part."""
    channels, terms = data.channels, terms + len(data.regressor_names)
    limits.require_at_most(terms, limits.REGRESSORS, "The number of regressors", "Use fewer.")
    limits.require_at_most(order, limits.ORDER, "The order", "Choose a lower one.")
    limits.require_at_most(
        order * channels, limits.REGRESSORS, "Channels x order", "Choose fewer of either."
    )
    lengths = np.array([trial.stop - trial.start for trial in data.trials])

    def lacking(tried: int, skipped: int) -> int:
        return (tried + 1) * channels + terms - int(np.maximum(lengths - skipped, 0).sum())

    if lacking(order, initial) <= 0:
        return
    possible = [tried for tried in range(order + 1) if lacking(tried, tried) <= 0]
    if not possible:
        remedy = "Select fewer channels, or use a longer record."
    else:
        best = possible[-1]
        shorter = "" if lacking(best, initial) <= 0 else f", with an initial length of {best}"
        remedy = f"The largest possible order is {best}{shorter}."
    needed = (order + 1) * channels + terms + int(np.minimum(lengths, initial).sum())
    plural = "s" if channels > 1 else ""
    raise InputError(
        f"Order {order} with {channels} channel{plural} needs at least {needed} rows; "
        f"this file has {data.rows}. {remedy}"
    )


def _down_the_rows(extreme: np.ufunc, values: Floats) -> Floats:
    """numpy is slow to reduce many short rows, so they are first folded into long ones."""
    channels, whole = values.shape[1], len(values) // _FOLD * _FOLD
    folded = values[:whole].reshape(-1, _FOLD * channels)
    partial = extreme.reduce(folded, initial=np.nan).reshape(_FOLD, channels)
    return np.asarray(extreme.reduce(np.vstack([partial, values[whole:]])))


def require_variation(data: Recording) -> None:
    """Refuse a channel that is empty, flat, or too large or small to be squared."""
    highest, lowest = (_down_the_rows(extreme, data.values) for extreme in (np.fmax, np.fmin))
    for label, high, low in zip(data.labels, highest.tolist(), lowest.tolist(), strict=True):
        if not isfinite(high):
            raise InputError(f"Channel {label} has no values at all. Leave it out.")
        if high - low <= 4e-16 * abs(high):
            raise InputError(f"Channel {label} is constant ({high:g} throughout). Leave it out.")
        if max(high, -low) > 1e100 or high - low < 1e-100:
            raise InputError(f"Channel {label} is outside 1e-100 to 1e100. Rescale its units.")


@self_comment(2)
def factorise(
    data: Recording, initial: int, max_order: int, terms: int, progress: Progress = silent
) -> Regression:
    """Reduce the lagged data to one triangular matrix that serves every order and every subset.

    Long, well-conditioned records use sums of lagged products. All others use Householder QR over
    blocks of rows. Neither holds the whole lagged matrix.
    """
    if not 0 <= max_order <= initial:
        raise InputError(f"The order is {max_order}. Use 0 to the initial length, {initial}.")
    require_rows(data, initial, max_order, terms)
    require_variation(data)
    rows = np.count_nonzero(usable_rows(data, initial, max_order))
    needed = (max_order + 1) * data.channels + terms + len(data.regressor_names)
    if rows < needed:
        raise InputError(
            f"Order {max_order} needs {needed} rows without a gap in their lags, and there are "
            f"{rows}. Choose a lower order or fewer channels."
        )
    regression = factorise_unchecked(data, initial, max_order, terms, progress)
    _require_independence(regression)
    return regression


def factorise_unchecked(
    data: Recording, initial: int, max_order: int, terms: int, progress: Progress = silent
) -> Regression:
    """For a model that is fitted already. A subset of long lags may have more columns than rows."""
    key = initial, max_order, terms
    if _LATEST.get(data, (None,))[0] != key:
        _LATEST[data] = key, _reduced(data, initial, max_order, terms, progress)
    return Regression(data, initial, max_order, *_LATEST[data][1])


def _reduced(
    data: Recording, initial: int, max_order: int, terms: int, progress: Progress
) -> _Sums:
    usable = usable_rows(data, initial, max_order)
    series, centre, scale = _standardise(data.values, centred=terms > 0)
    basis = known_columns(data, terms)
    terms, factor = basis.shape[1], None
    if data.rows * (terms + (max_order + 1) * data.channels) ** 2 > _SMALL_WORK:
        factor = _factor_of_products(lag_products(series, usable, max_order, basis))
    if factor is None:
        factor = householder_factor(series, usable, max_order, basis, progress)
    return terms, centre, scale, usable, factor


def _standardise(values: Floats, centred: bool) -> tuple[Floats, Floats, Floats]:
    """(series with zeros in the gaps, centre, scale), with one copy of the data."""
    gaps = np.isnan(values)
    if gaps.any():
        series, counts = np.where(gaps, 0.0, values), len(values) - gaps.sum(axis=0)
        centre = np.ones(len(values)) @ series / counts * centred
        np.subtract(series, centre, out=series, where=~gaps)
    else:
        counts = len(values)
        centre = np.ones(counts) @ values / counts * centred
        series = np.subtract(values, centre, order="C")
    scale = np.sqrt(np.einsum("tk,tk->k", series, series) / counts)
    series /= scale
    return series, centre, scale


def householder_factor(
    series: Floats, usable: Bools, order: int, basis: Floats, progress: Progress = silent
) -> Floats:
    """The R of `Regression` by QR, block by block. It has fewer rows if the data have."""
    rows = np.flatnonzero(usable)
    lags = np.roll(np.arange(order + 1), -1)
    width = basis.shape[1] + (order + 1) * series.shape[1]
    block = max(_BLOCK_VALUES // width, 4 * width)
    factor: Floats = np.zeros((0, width))
    for first in range(0, len(rows), block):
        progress("least squares", first / len(rows))
        chosen = rows[first : first + block]
        lagged = series[chosen[:, None] - lags].reshape(len(chosen), -1)
        factor = r_factor(np.block([[factor], [basis[chosen], lagged]]))
    return factor


def condition(factor: Floats) -> float:
    """The condition number of a triangular factor with its columns scaled alike."""
    scaled = factor / np.linalg.norm(factor, axis=0)
    extremes = np.linalg.eigvalsh(scaled.T @ scaled)[[0, -1]]
    return float(np.sqrt(extremes[1] / extremes[0])) if extremes[0] > 0 else np.inf


def _factor_of_products(products: Floats) -> Floats | None:
    try:
        factor = np.linalg.cholesky(products).T
    except np.linalg.LinAlgError:
        return None
    return factor if condition(factor) < WELL_CONDITIONED else None


def require_new_columns(factor: Floats, names: list[str], rows: int, first: int = 0) -> None:
    """Name the first known column, from `first` on, that those before it explain."""
    lost = np.flatnonzero(np.abs(np.diag(factor)[: len(names)]) < 1e-9 * np.sqrt(rows))
    if len(lost) and (column := int(lost[0])) >= first:
        weights = np.linalg.solve(factor[:column, :column], factor[:column, column])
        repeated = dict.fromkeys(names[k] for k in np.flatnonzero(np.abs(weights) > 1e-6))
        fault = f"only repeats {' and '.join(repeated)}" if repeated else "is zero"
        where = either(prompt=" (during a fit, type back until new model? is asked)", python="")
        raise InputError(
            f"The regressor {names[column]} {fault} in the rows fitted. Leave it out{where}."
        )


def _require_independence(regression: Regression) -> None:
    """Name the first channel that the columns before it explain to within rounding."""
    factor, terms, labels = regression.factor, regression.terms, regression.data.labels
    channels, root_rows = len(labels), np.sqrt(regression.rows)
    names = ["the mean"] * regression.polynomial_terms + list(regression.data.regressor_names)
    require_new_columns(factor, names, regression.rows, regression.polynomial_terms)
    rounding = 1e-11 + 1e-15 * np.max(np.abs(regression.centre) / regression.scale)
    dependent = np.flatnonzero(np.abs(np.diag(factor)) < rounding * root_rows)
    if not len(dependent):
        return
    column = int(dependent[0])
    if column < regression.polynomial_terms:
        raise InputError("The rows are too few for this polynomial. Choose a lower degree.")
    weights = np.linalg.solve(factor[:column, :column], factor[:column, column])
    involved = np.flatnonzero(np.abs(weights[terms:]) > 1e-6)
    label = labels[(column - terms) % channels]
    others = [labels[k] for k in np.unique(involved % channels) if labels[k] != label]
    known = np.flatnonzero(np.abs(weights[:terms]) > 1e-6)
    others += [names[k] for k in known if k >= regression.polynomial_terms]
    if others:
        raise InputError(
            f"Channel {label} is collinear with {', '.join(others)}: an exact linear function "
            "of them adds nothing. Leave one of these out."
        )
    raise InputError(
        f"Channel {label} has no noise in the rows fitted: it is constant there, or follows "
        "exactly from time and its own past. Leave it out."
    )
