"""Ridge regression for many channels and few rows, cross-validated forwards in time.

With every channel scaled to unit variance, each equation minimises its squared errors plus the
weight times its squared AR coefficients. A channel's own lags bear 1 / K of that weight, since its
own past usually says as much as all the others together. Known terms bear none.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import RIDGE, ARModel
from ardock.engine.model.polynomial import known_columns
from ardock.engine.numerics.gaussian import LOG_2PI, correlation_matrix
from ardock.engine.ols.least_squares import AT_THE_MAXIMUM, model_from
from ardock.engine.ols.regression import (
    Regression,
    factorise_unchecked,
    householder_factor,
    require_new_columns,
    require_variation,
    usable_rows,
)

LIGHTEST, HEAVIEST = 1e-6, 1e12
_WEIGHTS = np.logspace(-4, 7, 34)
_FOLDS = 5
_SPARE_ROWS = 10  # beyond the known terms: five to fit to, and five to predict
_NO_NOISE = 1e-9  # a standardised channel's deviation that is only rounding
_LEAST_SHRINKAGE = 1e-6  # of the innovations' correlations, which keeps them positive definite


@dataclass(frozen=True, eq=False)
class Validation:
    """By order from `least`: the best weight, and its error as a share of the variance."""

    weights: Floats
    errors: Floats
    least: int
    rows: int
    predicted: int
    dropped: int

    @property
    def order(self) -> int:
        return self.least + int(self.errors.argmin())

    @property
    def weight(self) -> float:
        return float(self.weights[self.errors.argmin()])

    @property
    def caveats(self) -> tuple[str, ...]:
        return (AT_THE_MAXIMUM,) if self.errors.argmin() == len(self.errors) - 1 > 0 else ()


def require_ridge_rows(data: Recording, initial: int, order: int, terms: int = 1) -> None:
    """Ridge needs a few rows, however many channels and lags there are."""
    terms += len(data.regressor_names)
    limits.require_at_most(order, limits.ORDER, "The order", "Choose a lower one.")
    for count, what in (
        (terms, "The number of regressors"),
        (order * data.channels, "Channels x order"),
    ):
        limits.require_at_most(count, limits.REGRESSORS, what, "Use fewer.")
    rows = np.count_nonzero(usable_rows(data, initial, order))
    if rows < terms + _SPARE_ROWS:
        raise InputError(
            f"Ridge needs {terms + _SPARE_ROWS} rows after the initial ones, with no gap in their "
            f"lags, and there are {rows}. Lower the order and the initial length, or add data."
        )


def ridge_regression(
    data: Recording, initial: int, max_order: int, terms: int, progress: Progress = silent
) -> Regression:
    """As `factorise`, but the lags may outnumber the rows, and may be collinear."""
    if not 0 <= max_order <= initial:
        raise InputError(f"The order is {max_order}. Use 0 to the initial length, {initial}.")
    require_variation(data)
    regression = factorise_unchecked(data, initial, max_order, terms, progress)
    names = ["the mean"] * terms + list(data.regressor_names)
    require_new_columns(regression.factor, names, regression.rows)
    spread = np.linalg.norm(regression.targets[regression.terms :], axis=0)
    if spread.min() < _NO_NOISE * np.sqrt(regression.rows):
        raise InputError(
            f"Channel {data.labels[spread.argmin()]} has no noise in the rows fitted: it is "
            "constant there, or follows exactly from the known terms. Leave it out."
        )
    return regression


class _Solutions:
    """The fits of all equations under any weight, from one SVD of the lags.

    The lighter weight on an equation's own lags is a low-rank change, by Woodbury's identity.
    """

    def __init__(self, lags: Floats, targets: Floats) -> None:
        left, self.sizes, self.right = np.linalg.svd(lags, full_matrices=False)
        self.projected, channels = left.T @ targets, targets.shape[1]
        self.order, self.own_discount = lags.shape[1] // channels, 1 - 1 / channels
        self.own = self.right.reshape(len(self.sizes), self.order, channels).T.copy()

    def _shrunk(self, weight: float) -> tuple[Floats, Floats]:
        """(each direction's share that is kept, [equation, lag, lag] Woodbury's inner matrix)."""
        kept = self.sizes**2 / (self.sizes**2 + weight)
        inner = (1 - self.own_discount) * np.eye(self.order) + self.own_discount * (
            self.own * kept
        ) @ self.own.mT
        return kept, inner

    def coefficients(self, weight: float) -> Floats:
        """[lag column, equation]."""
        kept, inner = self._shrunk(weight)
        even = self.projected * (self.sizes / (self.sizes**2 + weight))[:, None]
        gain = self.own_discount * np.linalg.solve(inner, self.own @ even.T[:, :, None])
        found = self.right.T @ (even - kept[:, None] * (gain.mT @ self.own)[:, 0].T)
        columns = np.arange(len(found))
        found[columns, columns % len(gain)] += gain[:, :, 0].T.ravel()
        return np.asarray(found)

    def effective(self, weight: float) -> Floats:
        """By equation, the trace of the matrix that turns its targets into its fitted values."""
        kept, inner = self._shrunk(weight)
        extra = np.linalg.solve(inner, (self.own * kept * (1 - kept)) @ self.own.mT)
        return np.asarray(kept.sum() + self.own_discount * np.trace(extra, axis1=1, axis2=2))


def _folds(regression: Regression) -> Iterator[tuple[Floats, Floats]]:
    """Factors of (all earlier rows, the next block), less the known terms fitted to the former."""
    data, known, rows = regression.data, regression.terms, np.flatnonzero(regression.usable)
    series = np.nan_to_num((data.values - regression.centre) / regression.scale)
    basis = known_columns(data, regression.polynomial_terms)

    def factor(first: int, stop: int) -> Floats:
        chosen = np.zeros(data.rows, dtype=bool)
        chosen[rows[first:stop]] = True
        return householder_factor(series, chosen, regression.max_order, basis)

    edges = np.linspace((len(rows) + known) // 2, len(rows), _FOLDS + 1).astype(int)
    past = factor(0, edges[0])
    for first, stop in pairwise(edges):
        block = factor(first, stop)
        inverse = np.linalg.pinv(past[:, :known], 1e-10)
        fitted = inverse @ past[:, known:]
        train, test = (part[:, known:] - part[:, :known] @ fitted for part in (past, block))
        # A step or pulse that is new in the block cannot be foreseen, and is no fault of the lags.
        # The projection has eigenvalue 0 along such columns, and 1 along the others.
        sizes, directions = np.linalg.eigh(inverse @ past[:, :known])
        new = block[:, :known] @ directions[:, sizes < 0.5]
        new = new[:, np.linalg.norm(new, axis=0) > 1e-8]
        yield train, test - new @ np.linalg.pinv(new, 1e-10) @ test
        past = r_factor(np.vstack([past, block]))


@self_comment(1)
def cross_validate(
    regression: Regression, orders: range, weight: float | None, progress: Progress = silent
) -> Validation:
    """Predict each fifth of the later half from all rows before it, under each order and weight.

    The score is the geometric mean over the channels of their squared errors.
    """
    channels, weights = regression.data.channels, np.array([weight]) if weight else _WEIGHTS
    squares = np.zeros((len(orders), len(weights), channels))
    for fold, (train, test) in enumerate(_folds(regression)):
        for place, order in enumerate(orders):
            progress("cross-validation", (fold + (place / len(orders)) ** 3) / _FOLDS)
            solutions = _Solutions(train[:, : order * channels], train[:, -channels:])
            for k, tried in enumerate(weights.tolist()):
                predicted = test[:, : order * channels] @ solutions.coefficients(tried)
                squares[place, k] += ((test[:, -channels:] - predicted) ** 2).sum(axis=0)
    rows = regression.rows
    count = rows - (rows + regression.terms) // 2
    errors = np.exp(np.log(np.maximum(squares / count, 1e-300)).mean(axis=-1))
    best = weights[errors.argmin(axis=1)]
    return Validation(best, errors.min(axis=1), orders[0], rows, count, regression.dropped)


def _shrunk_correlations(products: Floats, dof: float) -> Floats:
    """Drawn towards 0 by the share of their squares that is noise, so that none is singular."""
    correlations, identity = correlation_matrix(products), np.eye(len(products))
    squares = correlations[identity == 0] ** 2
    share = ((1 - squares) ** 2).sum() / max(dof, 1) / max(squares.sum(), 1e-300)
    share = min(max(share, _LEAST_SHRINKAGE), 1)
    return np.asarray((1 - share) * correlations + share * identity)


@self_comment(1)
def ridge(regression: Regression, order: int, weight: float) -> ARModel:
    """The shrunken model. Sigma is that of errors on new rows, by generalised cross-validation."""
    known, width, rows = regression.terms, regression.width(order), regression.rows
    lags, targets = regression.factor[:, known:width], regression.targets
    solutions = _Solutions(lags[known:], targets[known:])
    coefficients, effective = solutions.coefficients(weight), solutions.effective(weight)
    explained, errors = np.vsplit(targets - lags @ coefficients, [known])
    others = np.linalg.solve(regression.factor[:known, :known], explained)
    products, dof = errors.T @ errors, rows - known - effective
    deviations = np.sqrt(np.diag(products) * rows) / dof
    root = deviations[:, None] * np.linalg.cholesky(_shrunk_correlations(products, dof.mean()))
    model = model_from(regression, np.vstack([others, coefficients]).T, root, None)
    log_det = 2 * np.log(np.diag(root) * regression.scale).sum()
    squares = (np.linalg.solve(root, errors.T) ** 2).sum()
    return replace(
        model,
        method=RIDGE,
        ridge=float(weight),
        effective_coefficients=float(effective.sum()),
        loglik=float(-(rows * (log_det + len(root) * LOG_2PI) + squares) / 2),
        npar=None,
        aic=None,
    )
