"""The covariance of a model's estimated coefficients: from its regressors, likelihood or draws."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.significance import quantile
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import side_by_side
from ardock.engine.numerics.optimiser import curvature
from ardock.engine.ols.regression import factorise_unchecked

# In the first metric of a search the curvature is near 1. A direction with less than this is flat.
_FLAT = 1e-4
# The step of a central difference, in standard errors.
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Covariance:
    """Rows i and j of [A1 ... AM] covary as coupling[i, j] * factors[i] @ factors[j].T.

    `known` holds the same factors for the model's `known_weights`, and zeros where it has none.
    """

    known: Floats
    factors: Floats
    coupling: Floats
    dof: Floats  # by equation; infinite for a normal law

    @classmethod
    def of(cls, model: ARModel, factors: Floats, coupling: Floats, dof: Floats) -> "Covariance":
        """From the factors of whole `equations`."""
        known = len(model.known_weights)
        return cls(factors[:, :known], factors[:, known:], coupling, dof)

    @property
    def shared(self) -> bool:
        """Whether one factor serves all equations, as in an unrestricted least-squares fit."""
        return self.factors.strides[0] == 0

    @property
    def quantile(self) -> Floats:
        return self.quantiles(0.95)

    def quantiles(self, level: float) -> Floats:
        """By equation, what turns a standard error into a margin."""
        return quantile(level, self.dof)


def equations(model: ARModel) -> Floats:
    """[known weights, A1 ... AM]."""
    return np.hstack([model.known_weights.T, side_by_side(model.ar)])


def regressor_root(model: ARModel) -> Floats:
    """The R factor of the regressors of `equations`, in the data's units."""
    data = model.recording("A margin")
    regression = factorise_unchecked(data, model.initial, model.max_order, model.terms)
    width, known = regression.width(model.order), regression.terms
    columns = regression.factor[:width, :width].copy()
    columns[:, known:] *= np.tile(regression.scale, model.order)
    if model.terms:
        columns[:, known:] += np.outer(columns[:, 0], np.tile(regression.centre, model.order))
    return columns


def regression_factors(model: ARModel) -> Floats:
    """Each equation's pseudo-inverse of its regressors, in the data's units."""
    columns, channels = regressor_root(model), model.channels
    width = columns.shape[1]
    known = width - model.order * channels
    free = np.hstack([np.ones((channels, known)), side_by_side(model.free.astype(float))]) > 0

    def inverse(chosen: Bools) -> Floats:
        if chosen.all() and len(columns) == width:
            return np.linalg.inv(columns)
        basis, upper = np.linalg.qr(columns[:, chosen])
        whole = np.zeros(columns.T.shape)
        whole[chosen] = np.linalg.solve(upper, basis.T)
        return whole

    if (free == free[0]).all():
        return np.broadcast_to(inverse(free[0]), (channels, width, len(columns)))
    return np.array([inverse(chosen) for chosen in free])


@lru_cache(maxsize=1)
@self_comment(2)
def observed_information(model: ARModel) -> tuple[Likelihood, Floats]:
    """(likelihood, C), where C C' is the inverse of the curvature at the estimate.

    Directions in which the likelihood is flat, such as the scale of the cost weights, are held.
    """
    likelihood = Likelihood(model)
    root = likelihood.metric_root(likelihood.start)
    eigenvalues, directions = np.linalg.eigh(
        curvature(likelihood.value_and_gradient, likelihood.start, root)
    )
    curved = eigenvalues > _FLAT
    if not curved.any():
        raise InputError("The fit is not at a maximum, so it has no margins. Maximise it again.")
    return likelihood, root @ directions[:, curved] / np.sqrt(eigenvalues[curved])


def likelihood_factors(model: ARModel) -> Floats:
    """The derivatives of the equations along the axes of the parameters' normal law."""
    likelihood, root = observed_information(model)
    ends = [
        [equations(likelihood.unpack(likelihood.start + step * way)) for way in root.T]
        for step in (_STEP, -_STEP)
    ]
    return np.asarray(np.moveaxis(np.array(ends[0]) - ends[1], 0, -1) / (2 * _STEP))
