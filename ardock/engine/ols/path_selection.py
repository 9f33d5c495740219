"""The search for the paths that a model can do without, and how much each path is worth."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.ols.least_squares import LOG_2PI, equation, lag_columns, solve_equation
from ardock.engine.ols.regression import Regression


@dataclass(frozen=True, eq=False)
class Step:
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
    trace: tuple[tuple[Step, ...], ...]
    labels: tuple[str, ...]
    order: int
    searched: bool

    def __repr__(self) -> str:
        return f"<Causality: {self.index.sum()} of {self.index.size} paths are kept>"


@self_comment(1)
def select_paths(
    regression: Regression, order: int, index: Bools | None = None, progress: Progress = silent
) -> Causality:
    """Drop from each equation, one at a time, the channel whose removal lowers AIC most.

    With `index`, nothing is searched, and the degrees are those of that matrix.
    """
    channels = regression.data.channels
    earlier = np.zeros((len(regression.factor), 0))
    trace, degree = [], np.zeros((channels, channels))
    for k in range(channels):
        progress("SAR search", k / channels)
        start = np.ones(channels, dtype=bool) if index is None else index[k]
        steps = _eliminate(regression, order, start, earlier, search=index is None)
        sources = steps[-1].sources
        columns = equation(regression, order, sources, earlier)
        _, residual = solve_equation(columns)
        degree[k, sources] = steps[-1].without - steps[-1].aic
        # The refit is more exact than the updates, and is what the model's AIC sums.
        aic = float(_aic(regression, k, residual @ residual, steps[-1].npar))
        steps[-1] = Step(sources, aic, steps[-1].npar, aic + degree[k, sources])
        residual /= np.linalg.norm(residual)
        if not sources.all():
            degree[k, ~sources] = _worth_of_adding(regression, order, ~sources, columns, residual)
        earlier = np.column_stack([earlier, residual])
        trace.append(tuple(steps))
    kept = np.array([steps[-1].sources for steps in trace])
    return Causality(kept, degree, tuple(trace), regression.data.labels, order, index is None)


def _aic(regression: Regression, k: int, squares: Floats, npar: int) -> Floats:
    """Of equation k, from its standardised sum of squares."""
    variance = squares * regression.scale[k] ** 2 / regression.rows
    return np.asarray(regression.rows * (LOG_2PI + 1 + np.log(variance)) + 2 * npar)


def _eliminate(
    regression: Regression, order: int, sources: Bools, earlier: Floats, search: bool
) -> list[Step]:
    """Rows of inv(R) span the directions that only their coefficient explains.

    So dropping a source adds the target's squared projection on its rows to the residual sum of
    squares, and leaves the other rows with that span projected out: no refit is needed.
    """
    k = earlier.shape[1]
    factor = r_factor(equation(regression, order, sources, earlier))
    lags = slice(regression.terms + k, -1)
    size = order * int(sources.sum())
    spans = np.linalg.inv(factor[lags, lags]).reshape(int(sources.sum()), order, size)
    explained, squares = factor[lags, -1], factor[-1, -1] ** 2
    steps: list[Step] = []
    while True:
        npar = order * int(sources.sum()) + k + 1 + regression.terms
        losses = _projected_squares(spans, explained)
        without = _aic(regression, k, squares + losses, npar - order)
        aic = float(_aic(regression, k, squares, npar))
        steps.append(Step(sources, aic, npar, without))
        if not (search and len(losses) and without.min() < aic):
            return steps
        worst = int(np.argmin(without))
        basis = np.linalg.qr(spans[worst].T)[0]
        others = np.delete(spans, worst, axis=0).reshape(-1, size)
        others -= (others @ basis) @ basis.T
        spans = others.reshape(-1, order, size)
        squares += losses[worst]
        sources = sources.copy()
        sources[np.flatnonzero(sources)[worst]] = False


def _projected_squares(spans: Floats, target: Floats) -> Floats:
    """The squared length of the target's projection on the rows of each matrix of a stack."""
    if not spans.size:
        return np.zeros(len(spans))
    targets = np.broadcast_to(target, (len(spans), 1, len(target)))
    factors = r_factor(np.concatenate([spans, targets], axis=1).mT)
    return np.asarray((factors[:, : spans.shape[1], -1] ** 2).sum(axis=1))


def _worth_of_adding(
    regression: Regression, order: int, absent: Bools, columns: Floats, unit_residual: Floats
) -> Floats:
    basis = np.linalg.qr(columns[:, :-1])[0]
    candidates = regression.factor[:, lag_columns(regression, order, absent).ravel()]
    candidates = candidates - basis @ (basis.T @ candidates)
    spans = candidates.T.reshape(int(absent.sum()), order, len(candidates))
    explained = np.minimum(_projected_squares(spans, unit_residual), 1 - 1e-16)
    return np.asarray(-regression.rows * np.log1p(-explained) - 2 * order)
