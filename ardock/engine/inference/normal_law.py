"""Draws from the normal law of least-squares estimates, which needs no series and no refit."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.inference.covariance import equations, regression_factors, regressor_root
from ardock.engine.inference.draws import NORMAL_LAW
from ardock.engine.inference.samplers import Stack
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import by_lag, rescaled
from ardock.engine.ols.least_squares import regression_residuals

# Sigma is summed over this many stretches, or fewer where their matrices would fill the memory.
_STRETCHES, _FEWEST_STRETCHES, _STRETCH_VALUES = 1_000, 100, 5_000_000
_CHUNK_VALUES = 200_000


@dataclass(frozen=True, eq=False)
class RegressionNormalLaw:
    """Normal coefficients, and Sigma as a randomly weighted mean over stretches of the residuals.

    So Sigma varies as the residuals' tails imply, as it does in a bootstrap.
    """

    source: ClassVar[str] = NORMAL_LAW
    shares: ClassVar[tuple[float, ...]] = (1, 0)
    subspace: ClassVar[bool] = True
    values_a_draw: ClassVar[int] = 0
    model: ARModel
    factors: Floats  # as `regression_factors`
    regressors: Floats | None  # their R factor, if the equations were fitted in turn
    noise_root: Floats
    stretches: Floats  # [stretch, i, j]: each one's part of Sigma

    @classmethod
    def of(cls, model: ARModel, correction: Floats) -> "RegressionNormalLaw":
        residuals = regression_residuals(model)
        residuals = residuals[~np.isnan(residuals[:, 0])]
        count = np.clip(_STRETCH_VALUES // model.sigma.size, _FEWEST_STRETCHES, _STRETCHES)
        parts = np.array_split(residuals, min(count, len(residuals)))
        return cls(
            model,
            regression_factors(model),
            None if model.restriction is None else regressor_root(model),
            np.linalg.cholesky(model.sigma) * correction[:, None],
            np.array([part.T @ part for part in parts]) / len(residuals),
        )

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        model, known = self.model, len(self.model.known_weights)
        shocks = generator.standard_normal((model.channels, count, self.factors.shape[-1]))
        rows = self._errors(shocks).swapaxes(0, 1) + equations(model)
        weights = generator.standard_exponential((count, len(self.stretches)))
        sigma = np.tensordot(weights / weights.mean(axis=1, keepdims=True), self.stretches, 1)
        return Stack(by_lag(rows[..., known:]), sigma, rows[..., model.terms : known].mT)

    def _errors(self, shocks: Floats) -> Floats:
        """[equation, draw, regressor], from the white innovations' parts along the regressors."""
        root = self.noise_root
        if self.regressors is None:
            return np.tensordot(np.tensordot(root, shocks, 1), self.factors[0].T, 1)
        # Each equation has the earlier residuals among its regressors. So of the earlier
        # innovations it inherits only the part that those residuals leave out.
        errors, missed = [], np.zeros_like(shocks)
        for k, factor in enumerate(self.factors):
            inherited = np.tensordot(root[k, :k], missed[:k], 1)
            errors.append((inherited + root[k, k] * shocks[k]) @ factor.T)
            missed[k] = (errors[k] @ self.regressors.T - inherited) / root[k, k]
        return np.array(errors)

    def correction(self, drawn: Floats) -> Floats:
        model = self.model
        if not (model.order and model.stationary and model.free.all()):
            return np.zeros_like(model.ar)
        lags = self.factors[0, len(model.known_weights) :]
        return -by_lag(_bias_times_products(model) @ lags @ lags.T)


def _bias_times_products(model: ARModel) -> Floats:
    """The bias of [A1 ... AM] to order 1 / N (Pope 1990), times the lags' sums of products.

    With T the companion matrix, it is -Sigma times the first rows of a weighted sum of
    inv(I - z T') at z = 1, -1 and each root. Those rows are z^m inv(A(z))' for m from 0.
    """
    units, (order, channels, _) = np.sqrt(np.diag(model.sigma)), model.ar.shape
    ar, sigma = rescaled(model.ar, model.sigma, units)
    roots = model.roots[model.roots.imag >= 0]
    weights = np.r_[model.terms + 0.5, -0.5, roots * (1 + (roots.imag > 0))]
    # Shrinking by 1 - 1/N keeps the sum finite, however near a root lies to the unit circle.
    points = np.r_[1, -1, roots] * (1 - 1 / (model.rows or 1))
    powers, total = np.vander(points, order + 1, increasing=True), np.zeros_like(ar)
    chunk = max(_CHUNK_VALUES // channels**2, 1)
    for part in (slice(first, first + chunk) for first in range(0, len(points), chunk)):
        transfer = np.linalg.inv(np.eye(channels) - np.tensordot(powers[part, 1:], ar, 1))
        total += np.tensordot(weights[part] * powers[part, :-1].T, transfer, 1).real
    return np.hstack(list(-sigma @ total.mT * np.outer(units, units)))
