"""A model's coefficients with their margins, from its estimator's covariance."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.covariance import Covariance
from ardock.engine.inference.estimators import estimator_of
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import by_lag


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(Result):
    """The coefficients of a model's equations, with their margins.

    Attributes
    ----------
    ar, margin
        [lag - 1, to, from]. A coefficient that is held at zero has the margin 0.
    intercept, intercept_margin
        By equation, for a constant mean.
    labels
        The channels.
    level
        The margins' confidence level.
    names
        The known regressors: powers of t, which is 1 in a trial's first row, then terms and inputs.
    weights, weight_margin
        [regressor, equation], in the data's units.

    Examples
    --------
    >>> found = ardock.coefficients(model)
    >>> found.to_frame().loc[1, "inflation", "inflation"].round(2).tolist()
    [0.33, 0.15]
    """

    ar: Floats
    margin: Floats
    intercept: Floats | None
    intercept_margin: Floats | None
    labels: tuple[str, ...]
    level: float
    names: tuple[str, ...]
    weights: Floats
    weight_margin: Floats

    def __repr__(self) -> str:
        clear = f"{int((np.abs(self.ar) > self.margin).sum())} of {self.ar.size}"
        return f"<Coefficients: {clear} lie outside their {100 * self.level:g}% margin>"


def require_estimate(model: ARModel, purpose: str) -> None:
    estimator_of(model).require(model, purpose)


def unbiased_sigma(model: ARModel) -> Floats:
    correction = estimator_of(model).dof_correction(model)
    return np.asarray(model.sigma * np.outer(correction, correction))


@lru_cache(maxsize=1)
@self_comment(2)
def covariance_of(model: ARModel) -> Covariance:
    """From the regressors for least squares, and from the observed information for a likelihood."""
    require_estimate(model, "A margin")
    return estimator_of(model).covariance(model)


def _to_natural_units(model: ARModel) -> Floats:
    """From `known_weights` to the weights of powers of t, and of inputs as they were recorded."""
    matrix, terms = np.eye(len(model.known_weights)), model.terms
    if model.polynomial:
        matrix[:terms, :terms] = model.polynomial.to_powers
    inputs = [one for one in model.data.inputs for _ in one.lags] if model.data else []
    for column, one in enumerate(inputs, len(matrix) - len(inputs)):
        matrix[column, column] = 1 / one.scale
        matrix[: min(terms, 1), column] = -one.centre / one.scale
    return matrix


def bare_coefficients(model: ARModel, level: float = 0.95) -> Coefficients:
    """With NaN for every margin."""
    powers = ["constant", "t", *(f"t^{power}" for power in range(2, model.terms))][: model.terms]
    names = (*powers, *(model.data.regressor_names if model.data else ()))
    weights = _to_natural_units(model) @ model.known_weights
    ar = model.ar.copy()
    return Coefficients(
        ar, ar * np.nan, None, None, model.labels, level, names, weights, weights * np.nan
    )


@self_comment(1)
def coefficients(model: ARModel, *, level: float = 0.95) -> Coefficients:
    """The coefficients and their margins: by Student's t for least squares, as in ARfit.

    Parameters
    ----------
    model
        A finished fit to data.
    level
        The confidence level.

    Returns
    -------
    Coefficients

    Examples
    --------
    >>> ardock.coefficients(model, level=0.99)
    <Coefficients: 7 of 32 lie outside their 99% margin>
    """
    require_estimate(model, "coef")
    found, bare = covariance_of(model), bare_coefficients(model, level)
    multiple = (found.quantiles(level) * np.sqrt(np.diag(found.coupling)))[:, None]
    distinct = slice(1 if found.shared else None)
    margin = by_lag(np.linalg.norm(found.factors[distinct], axis=-1) * multiple)
    known = found.known[distinct]
    lengths = np.linalg.norm(_to_natural_units(model) @ known, axis=-1)
    weight_margin = (np.where(known.any(axis=-1), lengths, np.nan) * multiple).T
    result = replace(bare, margin=margin, weight_margin=weight_margin)
    if model.terms != 1 or np.isnan(weight_margin[0]).any():
        return result
    return replace(result, intercept=bare.weights[0], intercept_margin=weight_margin[0])
