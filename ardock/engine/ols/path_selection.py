"""The search for the paths that a model can do without, and how much each path is worth."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.numerics.gaussian import LOG_2PI
from ardock.engine.ols.least_squares import equation, lag_columns
from ardock.engine.ols.regression import WELL_CONDITIONED, Regression, condition
from ardock.engine.ols.sweep import Sweep, reduced_factor

# Up to so many lagged regressors the projections are instant, and they are the more exact.
_FEW_REGRESSORS = 100


@dataclass(frozen=True, eq=False)
class SearchStep:
    """One stage of an equation's search: its sources, and the AIC without each of them."""

    sources: Bools
    aic: float
    npar: int
    without: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Causality(Result):
    """The paths that a model keeps, and what each is worth (the monograph's equation 80).

    Attributes
    ----------
    index
        [to, from], False for a path that is held at zero.
    degree
        [i, j] is the AIC that equation i saves by having channel j: negative if it loses.
    trace
        By equation, the stages of its search.
    labels, order
        The model's.
    searched
        False if the index matrix was given.

    Examples
    --------
    >>> found = ardock.causality(model)
    >>> bool(found.degree[3, 1] > 0)
    True
    """

    index: Bools
    degree: Floats
    trace: tuple[tuple[SearchStep, ...], ...]
    labels: tuple[str, ...]
    order: int
    searched: bool

    def __repr__(self) -> str:
        return f"<Causality: {self.index.sum()} of {self.index.size} paths are kept>"


class Elimination(Protocol):
    """The equations in turn, each of which loses sources one at a time."""

    squares: float  # the present equation's residual sum of squares, in standardised units

    def begin(self, sources: Bools) -> None:
        """Start the next equation, with these sources and the residuals of the earlier ones."""

    def losses(self) -> Floats:
        """By kept source, what its removal would add to `squares`."""

    def drop(self, source: int) -> None: ...

    def finish(self) -> Floats:
        """By absent source, the share of `squares` that its return would remove."""


@self_comment(1)
def select_paths(
    regression: Regression, order: int, index: Bools | None = None, progress: Progress = silent
) -> Causality:
    """Drop from each equation, one at a time, the channel whose removal lowers AIC most.

    With `index`, nothing is searched, and the degrees are those of that matrix.
    """
    channels, fits = regression.data.channels, _elimination(regression, order)
    trace, degree = [], np.zeros((channels, channels))
    for k in range(channels):
        progress("SAR search", k / channels)
        sources = np.ones(channels, dtype=bool) if index is None else index[k].copy()
        fits.begin(sources)
        steps = []
        while True:
            npar = order * int(sources.sum()) + k + 1 + regression.terms
            aic = float(_aic(regression, k, fits.squares, npar))
            without = _aic(regression, k, fits.squares + fits.losses(), npar - order)
            steps.append(SearchStep(sources.copy(), aic, npar, without))
            if index is not None or not (without < aic).any():
                break
            worst = int(np.flatnonzero(sources)[np.argmin(without)])
            sources[worst] = False
            fits.drop(worst)
        degree[k, sources] = without - aic
        explained = np.minimum(fits.finish(), 1 - 1e-16)
        degree[k, ~sources] = -regression.rows * np.log1p(-explained) - 2 * order
        trace.append(tuple(steps))
    kept = np.array([steps[-1].sources for steps in trace])
    return Causality(kept, degree, tuple(trace), regression.data.labels, order, index is None)


def _elimination(regression: Regression, order: int) -> Elimination:
    if order * regression.data.channels > _FEW_REGRESSORS:
        factor = reduced_factor(regression, order)
        if condition(factor) < WELL_CONDITIONED:
            return Sweep(factor, regression.data.channels)
    return _Projections(regression, order)


def _aic(regression: Regression, k: int, squares: Floats | float, npar: int) -> Floats:
    """Of equation k, from its standardised sum of squares."""
    variance = squares * regression.scale[k] ** 2 / regression.rows
    return np.asarray(regression.rows * (LOG_2PI + 1 + np.log(variance)) + 2 * npar)


class _Projections:
    """An `Elimination` by orthogonal steps, which keep the digits of nearly collinear data.

    Rows of inv(R) span the directions that only their coefficient explains. So dropping a source
    adds the target's squared projection on its rows to the residual sum of squares, and leaves the
    other rows with that span projected out: no refit is needed.
    """

    def __init__(self, regression: Regression, order: int) -> None:
        self._regression, self._order = regression, order
        self._earlier: Floats = np.zeros((len(regression.factor), 0))

    def begin(self, sources: Bools) -> None:
        self._kept, order, count = sources.copy(), self._order, int(sources.sum())
        factor = r_factor(equation(self._regression, order, sources, self._earlier))
        lags = slice(self._regression.terms + self._earlier.shape[1], -1)
        self._spans = np.linalg.inv(factor[lags, lags]).reshape(count, order, count * order)
        self._explained, self.squares = factor[lags, -1], float(factor[-1, -1] ** 2)

    def losses(self) -> Floats:
        return _projected_squares(self._spans, self._explained)

    def drop(self, source: int) -> None:
        place, size = int(self._kept[:source].sum()), len(self._explained)
        basis = np.linalg.qr(self._spans[place].T)[0]
        others = np.delete(self._spans, place, axis=0).reshape(-1, size)
        others -= (others @ basis) @ basis.T
        self._spans = others.reshape(-1, self._order, size)
        self.squares += float(((self._explained @ basis) ** 2).sum())
        self._kept[source] = False

    def finish(self) -> Floats:
        regression, order, absent = self._regression, self._order, ~self._kept
        columns = equation(regression, order, self._kept, self._earlier)
        basis = np.linalg.qr(columns)[0]
        basis, residual = basis[:, :-1], basis[:, -1]
        self._earlier = np.column_stack([self._earlier, residual])
        candidates = regression.factor[:, lag_columns(regression, order, absent).ravel()]
        candidates = candidates - basis @ (basis.T @ candidates)
        spans = candidates.T.reshape(int(absent.sum()), order, len(candidates))
        return _projected_squares(spans, residual)


def _projected_squares(spans: Floats, target: Floats) -> Floats:
    """The squared length of the target's projection on the rows of each matrix of a stack."""
    if not spans.size:
        return np.zeros(len(spans))
    targets = np.broadcast_to(target, (len(spans), 1, len(target)))
    factors = r_factor(np.concatenate([spans, targets], axis=1).mT)
    return np.asarray((factors[:, : spans.shape[1], -1] ** 2).sum(axis=1))
