"""Order choice, and the least-squares fit with or without an index matrix."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.model.ar_model import LEAST_SQUARES, ARModel
from ardock.engine.model.polynomial import Polynomial
from ardock.engine.numerics.companion import by_lag, rescaled, subtract_lags
from ardock.engine.numerics.gaussian import LOG_2PI, correlation_matrix
from ardock.engine.ols.regression import Regression, usable_rows

CRITERIA = ("aic", "sbc", "hq", "fpe", "fixed")
AT_THE_MAXIMUM = "The chosen order is the maximum tried. A higher one may fit better."
# An eigenvalue of the innovations' correlations below this, for each channel, is rounding.
_SINGULAR = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Orders(Result):
    """The information criteria of orders 0 to the maximum, all fitted to the same rows.

    Attributes
    ----------
    aic, sbc, hq, log_fpe
        By order.
    criterion, chosen
        The criterion that was used, and the order that it chose.
    rows, dropped
        The rows fitted, and those lost to gaps.
    least
        The lowest order that could be chosen.

    Examples
    --------
    >>> table = ardock.order_table(data, 8)
    >>> table.chosen, int(table.sbc.argmin())
    (6, 2)
    """

    aic: Floats
    sbc: Floats
    hq: Floats
    log_fpe: Floats
    criterion: str
    chosen: int
    rows: int
    dropped: int
    least: int = 0

    @property
    def caveats(self) -> tuple[str, ...]:
        if self.criterion != "fixed" and self.chosen == len(self.aic) - 1 > self.least:
            return (AT_THE_MAXIMUM,)
        return ()

    def __repr__(self) -> str:
        return f"<Orders {self.least} to {len(self.aic) - 1}: {self.chosen} by {self.criterion}>"


def require_choice(criterion: str, least: int, highest: int) -> None:
    if criterion not in CRITERIA:
        raise InputError(f"There is no criterion '{criterion}'. Use {', '.join(CRITERIA)}.")
    if not 0 <= least <= highest:
        raise InputError(f"The least order is {least}. Use 0 to {highest}.")


@self_comment(1)
def choose_order(regression: Regression, criterion: str = "aic", least: int = 0) -> Orders:
    """Compare the orders from 0 to the maximum, and choose the one of least criterion."""
    require_choice(criterion, least, regression.max_order)
    rows, channels = regression.rows, regression.data.channels
    widths = np.array([regression.width(order) for order in range(regression.max_order + 1)])
    log_det = np.empty(len(widths))
    root: Floats = np.zeros((0, channels))
    for order in reversed(range(len(widths))):
        freed = regression.targets[widths[order] : widths[order] + channels]
        root = r_factor(np.vstack([root, freed]))
        log_det[order] = np.log(np.diag(root) ** 2 / rows).sum()
    log_det += 2 * np.log(regression.scale).sum()
    deviance = rows * (log_det + channels * (LOG_2PI + 1))
    npar = channels * widths + channels * (channels + 1) // 2
    scores = {
        "aic": deviance + 2 * npar,
        "sbc": deviance + np.log(rows) * npar,
        "hq": deviance + 2 * np.log(np.log(max(rows, 2))) * npar,
        "fpe": log_det + channels * np.log((rows + widths) / (rows - widths)),
    }
    chosen = regression.max_order
    if criterion != "fixed":
        chosen = least + int(np.argmin(scores[criterion][least:]))
    aic, sbc, hq, log_fpe = scores.values()
    return Orders(aic, sbc, hq, log_fpe, criterion, chosen, rows, regression.dropped, least)


def lag_columns(regression: Regression, order: int, sources: Bools | Ints) -> Ints:
    """[source, lag]: the factor's columns that hold these channels' lags."""
    channels = regression.data.channels
    return regression.terms + np.arange(channels)[sources][:, None] + channels * np.arange(order)


def equation(regression: Regression, order: int, sources: Bools, earlier: Floats) -> Floats:
    """The next equation's columns: [known, `earlier` residuals, lags by source, target]."""
    return np.hstack(
        [
            regression.factor[:, : regression.terms],
            earlier,
            regression.factor[:, lag_columns(regression, order, sources).ravel()],
            regression.targets[:, [earlier.shape[1]]],
        ]
    )


def solve_equation(columns: Floats) -> tuple[Floats, Floats]:
    """(coefficients, residual) of the last column on the others."""
    factor = r_factor(columns)
    coefficients = np.linalg.solve(factor[:-1, :-1], factor[:-1, -1])
    return coefficients, columns[:, -1] - columns[:, :-1] @ coefficients


@self_comment(1)
def least_squares(regression: Regression, order: int, index: Bools | None = None) -> ARModel:
    """Fit the AR model of one order. Under an index matrix the equations are fitted in turn."""
    channels, width = regression.data.channels, regression.width(order)
    if index is None or index.all():
        index = None
        weights = np.linalg.solve(regression.factor[:width, :width], regression.targets[:width]).T
        root = r_factor(regression.targets[width:]).T
    else:
        weights, root = np.zeros((channels, width)), np.zeros((channels, channels))
        earlier, terms = np.zeros((len(regression.factor), 0)), regression.terms
        for k in range(channels):
            found, residual = solve_equation(equation(regression, order, index[k], earlier))
            weights[k, :terms], root[k, :k] = found[:terms], found[terms : terms + k]
            weights[k, lag_columns(regression, order, index[k]).ravel()] = found[terms + k :]
            root[k, k] = np.linalg.norm(residual)
            earlier = np.column_stack([earlier, residual / root[k, k]])
    return model_from(regression, weights, root / np.sqrt(regression.rows), index)


def model_from(
    regression: Regression, weights: Floats, root: Floats, index: Bools | None
) -> ARModel:
    """The model, in the data's units, with these standardised equations and root of Sigma."""
    data, terms, scale = regression.data, regression.terms, regression.scale
    ar, sigma = rescaled(by_lag(weights[:, terms:]), root @ root.T, 1 / scale)
    polynomial, others = np.split(weights[:, :terms].T * scale, [regression.polynomial_terms])
    polynomial[:1] += regression.centre - ar.sum(axis=0) @ regression.centre
    log_det = 2 * np.log(np.abs(np.diag(root)) * scale).sum()
    if np.linalg.eigvalsh(correlation_matrix(sigma))[0] < _SINGULAR * data.channels:
        deviations = np.sqrt(np.diag(sigma))
        label = data.labels[int(np.argmin(np.abs(np.diag(root)) * scale / deviations))]
        raise InputError(
            f"Channel {label} is collinear with the channels before it, to within rounding. "
            "Leave it out."
        )
    return ARModel(
        ar,
        sigma,
        data.labels,
        data.sampling,
        data.unit,
        data.title,
        restriction=index,
        polynomial=Polynomial(polynomial, data.span),
        regressor_weights=others if len(others) else None,
        method=LEAST_SQUARES,
        data=data,
        initial=regression.initial,
        max_order=regression.max_order,
        rows=regression.rows,
    ).scored(float(-regression.rows * (log_det + data.channels * (LOG_2PI + 1)) / 2))


def regression_residuals(model: ARModel) -> Floats:
    """The one-step errors of a model with a polynomial mean; NaN in the rows not fitted."""
    data = model.recording("A residual")
    errors = subtract_lags(data.values - model.drift(), model.ar, data.values)
    errors[~usable_rows(data, model.initial, model.max_order)] = np.nan
    return errors
