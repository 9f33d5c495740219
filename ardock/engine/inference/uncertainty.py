"""The covariance of the estimated AR coefficients, and the margins and tests that follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import FIRST_GUESS, LIKELIHOOD, ARModel
from ardock.engine.numerics.companion import by_lag, side_by_side
from ardock.engine.numerics.optimiser import curvature
from ardock.engine.ols.regression import factorise_unchecked

_DRAWS_FOR_A_COVARIANCE = 400


@dataclass(frozen=True, eq=False)
class Covariance:
    """Rows i and j of [A1 ... AM] covary as coupling[i, j] * factors[i] @ factors[j].T.

    `quantile` turns a standard error into a 95% margin, for each equation.
    """

    factors: Floats
    coupling: Floats
    quantile: Floats
    intercept_se: Floats | None


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """The AR coefficients with their 95% margins, and the intercept of a constant mean."""

    ar: Floats
    margin: Floats
    intercept: Floats | None
    intercept_margin: Floats | None

    def __repr__(self) -> str:
        clear = int((np.abs(self.ar) > self.margin).sum())
        return f"<Coefficients: {clear} of {self.ar.size} lie outside their 95% margin>"


@dataclass(frozen=True, eq=False, repr=False)
class Granger:
    """[i, j] tests the path from j to i. It is NaN on the diagonal and for paths held at zero."""

    labels: tuple[str, ...]
    statistic: Floats
    dof: Floats
    p_value: Floats

    def __repr__(self) -> str:
        found = [
            f"{self.labels[j]} -> {self.labels[i]}" for i, j in np.argwhere(self.p_value < 0.05)
        ]
        return f"<Granger at 5%: {', '.join(found) or 'no path'}>"


def by_likelihood(model: ARModel) -> bool:
    return model.method in (LIKELIHOOD, FIRST_GUESS, "ml")


def require_estimate(model: ARModel, purpose: str) -> None:
    model.recording(purpose)
    if model.method == FIRST_GUESS:
        raise InputError(
            f"{purpose} needs a finished fit, and this model is a first guess. "
            "Use refit, and answer y at DALL?."
        )


def _freedom(model: ARModel) -> Floats:
    """N1 less the regressors of each equation."""
    return np.asarray((model.rows or 0) - model.terms - model.free.sum(axis=(0, 2)), dtype=float)


def dof_correction(model: ARModel) -> Floats:
    """By equation, the root of N1 / (N1 - regressors) for least squares, and 1 for a likelihood."""
    if by_likelihood(model) or model.rows is None:
        return np.ones(model.channels)
    return np.sqrt(model.rows / np.maximum(_freedom(model), 1))


def unbiased_sigma(model: ARModel) -> Floats:
    return np.asarray(model.sigma * np.outer(dof_correction(model), dof_correction(model)))


@lru_cache(maxsize=1)
@self_comment(2)
def observed_information(model: ARModel) -> tuple[Likelihood, Floats]:
    """(likelihood, C), where C C' is the inverse of the curvature at the estimate.

    Directions in which the likelihood is flat, such as the scale of the cost weights, are held.
    """
    likelihood = Likelihood(model)
    spread = likelihood.spread(likelihood.start)
    bends, directions = np.linalg.eigh(
        curvature(likelihood.value_and_gradient, likelihood.start, spread)
    )
    firm = bends > 1e-4
    if not firm.any():
        raise InputError("The fit is not at a maximum, so it has no margins. Run DALL again.")
    return likelihood, spread @ directions[:, firm] / np.sqrt(bends[firm])


def _equations(model: ARModel) -> Floats:
    """[constant or 0, A1 ... AM]."""
    first = np.zeros((model.channels, 1))
    if model.polynomial and model.terms == 1:
        first += model.polynomial.coefficients.T
    return np.hstack([first, side_by_side(model.ar)])


def _by_least_squares(model: ARModel) -> Floats:
    """Each equation's pseudo-inverse of its regressors, in the data's units."""
    data, terms, channels = model.recording("A margin"), model.terms, model.channels
    regression = factorise_unchecked(data, model.initial, model.max_order, terms)
    width = regression.width(model.order)
    columns = regression.factor[:width, :width].copy()
    columns[:, terms:] *= np.tile(regression.scale, model.order)
    if terms:
        columns[:, terms:] += np.outer(columns[:, 0], np.tile(regression.centre, model.order))
    free = np.hstack([np.ones((channels, terms)), side_by_side(model.free.astype(float))]) > 0

    def inverse(chosen: Bools) -> Floats:
        basis, upper = np.linalg.qr(columns[:, chosen])
        whole = np.zeros(columns.T.shape)
        whole[chosen] = np.linalg.solve(upper, basis.T)
        return np.vstack([whole[:1] if terms == 1 else np.zeros((1, len(columns))), whole[terms:]])

    if (free == free[0]).all():
        return np.broadcast_to(inverse(free[0]), (channels, width - terms + 1, len(columns)))
    return np.array([inverse(chosen) for chosen in free])


@lru_cache(maxsize=1)
@self_comment(2)
def covariance_of(model: ARModel) -> Covariance:
    """From the regressors for least squares, and from the observed information for a likelihood."""
    from scipy.special import ndtri, stdtrit

    coupling: Floats = np.ones_like(model.sigma)
    factors: Floats
    quantile = np.full(model.channels, ndtri(0.975))
    constant = model.terms == 1
    if by_likelihood(model):
        likelihood, spread = observed_information(model)
        ends = [
            [_equations(likelihood.unpack(likelihood.start + step * way)) for way in spread.T]
            for step in (1e-4, -1e-4)
        ]
        factors = np.moveaxis(np.array(ends[0]) - ends[1], 0, -1) / 2e-4
        constant &= model.subset is None
    elif model.controller:
        # The controls' rows are a function of the plant's, so only refitting carries the errors.
        from ardock.engine.inference.bootstrap import draw

        rows = side_by_side(draw(model, _DRAWS_FOR_A_COVARIANCE).ar)
        factors = np.moveaxis(rows - rows.mean(axis=0), 0, -1) / np.sqrt(len(rows) - 1)
        factors, constant = np.pad(factors, ((0, 0), (1, 0), (0, 0))), False
    else:
        factors, coupling = _by_least_squares(model), unbiased_sigma(model)
        quantile = stdtrit(np.maximum(_freedom(model), 1), 0.975)
    intercept_se = np.linalg.norm(factors[:, 0], axis=-1) * np.sqrt(np.diag(coupling))
    return Covariance(factors[:, 1:], coupling, quantile, intercept_se if constant else None)


@self_comment(1)
def coefficients(model: ARModel) -> Coefficients:
    """The coefficients and their 95% margins. Those held at zero have none."""
    require_estimate(model, "coef")
    found = covariance_of(model)
    lengths = np.array([np.linalg.norm(factor, axis=-1) for factor in found.factors])
    margin = by_lag(lengths * (found.quantile * np.sqrt(np.diag(found.coupling)))[:, None])
    if found.intercept_se is None:
        return Coefficients(model.ar, margin, None, None)
    return Coefficients(
        model.ar, margin, _equations(model)[:, 0], found.quantile * found.intercept_se
    )


@self_comment(1)
def granger(model: ARModel) -> Granger:
    """The Wald chi-squared test that one channel's past adds nothing to another, given the rest."""
    from scipy.special import chdtrc

    require_estimate(model, "granger")
    if model.channels < 2:
        raise InputError("granger needs two channels or more. Select a second channel.")
    if not model.order:
        raise InputError("A model of order 0 has no paths to test. Refit with: 1 fixed.")
    found, channels = covariance_of(model), model.channels
    statistic, dof = np.full((2, channels, channels), np.nan)
    for i, j in np.argwhere(~np.eye(channels, dtype=bool)):
        factor = found.factors[i, j::channels] * np.sqrt(found.coupling[i, i])
        errors = np.linalg.norm(factor, axis=1)
        varied = errors > 0
        if varied.any():
            basis, sizes, _ = np.linalg.svd(factor[varied] / errors[varied, None], False)
            kept = sizes > 1e-7 * sizes[0]
            scores = (model.ar[varied, i, j] / errors[varied]) @ basis[:, kept] / sizes[kept]
            statistic[i, j], dof[i, j] = scores @ scores, kept.sum()
    return Granger(model.labels, statistic, dof, chdtrc(dof, statistic))
