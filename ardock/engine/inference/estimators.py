"""Each estimator answers for its own uncertainty: its refit, covariance and degrees of freedom."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Recording
from ardock.engine.fit.estimation import estimate, refitted
from ardock.engine.inference.covariance import (
    Covariance,
    likelihood_factors,
    observed_information,
    regression_factors,
)
from ardock.engine.inference.samplers import LikelihoodNormalLaw, ResidualBootstrap, Sampler, sample
from ardock.engine.mle.likelihood import starts_stationary
from ardock.engine.model.ar_model import (
    CLOSED_LOOP,
    FIRST_GUESS,
    FROM_FILE,
    LEAST_SQUARES,
    LIKELIHOOD,
    REDUCED_RANK,
    RIDGE,
    ARModel,
)
from ardock.engine.model.spec import FitSpec
from ardock.engine.numerics.companion import side_by_side
from ardock.engine.subset.chosen_lags import refit_subset

_DRAWS_FOR_A_COVARIANCE = 400


class Estimator(ABC):
    def require(self, model: ARModel, purpose: str) -> None:
        """Refuse `purpose` unless the model has margins."""
        model.recording(purpose)

    def refit(self, model: ARModel, data: Recording) -> ARModel:
        """The same structure, fitted by the same method to other data."""
        return refitted(model, data)

    def dof(self, model: ARModel) -> Floats:
        """By equation, the rows less the regressors; infinite if the fit uses a normal law."""
        return np.full(model.channels, np.inf)

    def dof_correction(self, model: ARModel) -> Floats:
        """By equation, the root of N1 / `dof`, which makes a residual's variance unbiased."""
        dof = self.dof(model)
        return np.sqrt(np.where(np.isinf(dof), 1, (model.rows or 0) / np.maximum(dof, 1)))

    def tested(self, model: ARModel) -> ARModel:
        """The fit whose first `model.order` lags have chi-squared Wald tests. It may have more."""
        return model

    @abstractmethod
    def covariance(self, model: ARModel) -> Covariance: ...

    @abstractmethod
    def sampler(self, model: ARModel) -> Sampler: ...


class LeastSquares(Estimator):
    def dof(self, model: ARModel) -> Floats:
        if model.rows is None:
            return super().dof(model)
        regressors = len(model.known_weights) + model.free.sum(axis=(0, 2))
        return np.asarray(model.rows - regressors, dtype=float)

    def covariance(self, model: ARModel) -> Covariance:
        correction = self.dof_correction(model)
        if not model.controller:
            sigma = model.sigma * np.outer(correction, correction)
            return Covariance.of(model, regression_factors(model), sigma, self.dof(model))
        # The controls' rows are a function of the plant's, so only refitting carries the errors.
        draws = sample(model, self.sampler(model), correction, _DRAWS_FOR_A_COVARIANCE)
        assert draws.regressor_weights is not None
        rows = np.concatenate([draws.regressor_weights.mT, side_by_side(draws.ar)], axis=-1)
        factors = np.moveaxis(rows - rows.mean(axis=0), 0, -1) / np.sqrt(len(rows) - 1)
        factors = np.pad(factors, ((0, 0), (model.terms, 0), (0, 0)))
        return Covariance.of(model, factors, np.ones_like(model.sigma), super().dof(model))

    def sampler(self, model: ARModel) -> Sampler:
        plain = model.method == LEAST_SQUARES and model.restriction is None and not model.controller
        return ResidualBootstrap.of(model, self.dof_correction(model), self.refit, plain)


class SubsetRecursion(LeastSquares):
    """Its margins are those of least squares on the same lags, which it approaches."""

    def refit(self, model: ARModel, data: Recording) -> ARModel:
        return refit_subset(model, data)


class MaximumLikelihood(Estimator):
    def covariance(self, model: ARModel) -> Covariance:
        ones = np.ones_like(model.sigma)
        return Covariance.of(model, likelihood_factors(model), ones, self.dof(model))

    def sampler(self, model: ARModel) -> Sampler:
        return LikelihoodNormalLaw(*observed_information(model))


class SubsetLikelihood(MaximumLikelihood):
    def refit(self, model: ARModel, data: Recording) -> ARModel:
        return refit_subset(model, data)

    def covariance(self, model: ARModel) -> Covariance:
        found = super().covariance(model)
        if starts_stationary(model):
            found.known[:, : model.terms] = 0  # the mean is the data's, and was not searched for
        return found


class FirstGuess(MaximumLikelihood):
    def require(self, model: ARModel, purpose: str) -> None:
        remedy = either(
            prompt="Use refit, and answer y at DALL?.", python="Fit with maximise=True."
        )
        raise InputError(
            f"{purpose} needs a finished fit, and this model is a first guess. {remedy}"
        )


class ReducedRank(Estimator):
    """A likelihood fit, so Sigma stays as fitted. Margins still allow for the regressors."""

    def require(self, model: ARModel, purpose: str) -> None:
        if not model.long_run:
            raise InputError(f"{purpose} needs the model as it was fitted. Give a mask as mask=.")

    def tested(self, model: ARModel) -> ARModel:
        """Unit roots spoil Wald tests, unless one more lag goes untested (Toda and Yamamoto)."""
        order, spec = model.order + 1, replace(FitSpec.of(model), rank=None)
        spec = replace(spec, max_order=order, order=order, initial=max(model.initial, order))
        try:
            return estimate(model.recording("granger"), spec)
        except InputError:
            raise InputError(
                f"With unit roots the tests need order {order}, which these data cannot support. "
                "Choose a lower order."
            ) from None

    def _corrected(self, model: ARModel) -> tuple[float, Floats]:
        rows = model.rows or 0
        dof = rows - len(model.known_weights) - model.coefficient_count / model.channels
        return float(np.sqrt(rows / dof)), np.full(model.channels, dof)

    def covariance(self, model: ARModel) -> Covariance:
        """The sum of two independent parts.

        The coefficients on stationary combinations of the lags vary as in least squares. Those on
        the common trends vary only through the relations, and so only along the loadings.
        """
        assert model.long_run
        (correction, dof), rank = self._corrected(model), len(model.long_run.relations)
        inverse, scales = regression_factors(model)[0], np.sqrt(np.diag(model.sigma))
        size = model.channels**2 * inverse.size
        limits.require_at_most(size, limits.RESULT_VALUES, "The margins' size", "Use fewer lags.")
        trends = np.linalg.svd(model.long_run.relations * scales)[2][rank:] * scales
        held = np.tile(trends, model.order) @ inverse[len(model.known_weights) :]
        along_trends, stationary = np.hsplit(
            inverse @ np.linalg.qr(held.T, "complete")[0], [len(held)]
        )
        root = np.linalg.cholesky(model.sigma) * correction
        adjusting = root @ np.linalg.qr(np.linalg.solve(root, model.long_run.loadings))[0]
        parts = np.kron(root[:, None], stationary), np.kron(adjusting[:, None], along_trends)
        return Covariance.of(model, np.concatenate(parts, -1), np.ones_like(model.sigma), dof)

    def sampler(self, model: ARModel) -> Sampler:
        correction = np.full(model.channels, self._corrected(model)[0])
        return ResidualBootstrap.of(model, correction, self.refit, unrestricted=False)


def with_zeros_of(model: ARModel, ridge_fit: ARModel) -> ARModel:
    """Ridge cannot hold paths at zero, so those that `explain` was told of are cut afterwards."""
    if model.restriction is None:
        return ridge_fit
    return replace(ridge_fit, ar=ridge_fit.ar * model.restriction, restriction=model.restriction)


class Ridge(Estimator):
    """Its Sigma is that of errors on new rows already, so forecast intervals need no correction."""

    def refit(self, model: ARModel, data: Recording) -> ARModel:
        return with_zeros_of(model, refitted(replace(model, restriction=None), data))

    def require(self, model: ARModel, purpose: str) -> None:
        raise self._refusal(purpose)

    def covariance(self, model: ARModel) -> Covariance:
        raise self._refusal("A margin")

    def sampler(self, model: ARModel) -> Sampler:
        raise self._refusal("bands")

    def _refusal(self, purpose: str) -> InputError:
        return InputError(
            f"{purpose} would mislead for a ridge fit, whose coefficients are pulled towards 0 by "
            "an unknown amount. Fit without ridge, to fewer channels or a lower order if need be."
        )


class Given(MaximumLikelihood):
    def require(self, model: ARModel, purpose: str) -> None:
        model.recording(purpose)
        raise InputError(f"{purpose} needs a fit, and this model was given. Fit one to its data.")


ESTIMATORS: dict[str, Estimator] = {
    LEAST_SQUARES: LeastSquares(),
    LIKELIHOOD: MaximumLikelihood(),
    FIRST_GUESS: FirstGuess(),
    FROM_FILE: Given(),
    CLOSED_LOOP: Given(),
    REDUCED_RANK: ReducedRank(),
    RIDGE: Ridge(),
    "ml": SubsetLikelihood(),
    **dict.fromkeys(("yw", "burg", "morf", "nutt"), SubsetRecursion()),
}


def estimator_of(model: ARModel) -> Estimator:
    if model.method == FROM_FILE and model.data is not None:  # built by hand, with no method named
        return ESTIMATORS[LEAST_SQUARES]
    if model.method not in ESTIMATORS:
        raise InputError(
            f"The uncertainty of the method '{model.method}' is unknown. "
            f"Use one of: {', '.join(ESTIMATORS)}."
        )
    return ESTIMATORS[model.method]
