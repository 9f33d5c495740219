"""Ways to draw models: the residual bootstrap, and a likelihood fit's normal law."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, interpolated
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.data.recording import Recording
from ardock.engine.inference.draws import Draws
from ardock.engine.mle.components import in_units
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import ARModel, known_columns
from ardock.engine.model.simulation import run_in_place
from ardock.engine.numerics.companion import by_lag, rescaled, stationary_variances
from ardock.engine.ols.least_squares import regression_residuals
from ardock.engine.ols.regression import (
    WELL_CONDITIONED,
    condition,
    factorise_unchecked,
    lag_products,
    usable_rows,
)

_VALUES_A_JOB = 20_000_000
_DRAWS_A_JOB = 125
_SHARES_OF_CORRECTION = (1, 0.8, 0.6, 0.4, 0.2, 0)

Refit = Callable[[ARModel, Recording], ARModel]


class Stack(NamedTuple):
    """The draws that could be fitted."""

    ar: Floats
    sigma: Floats
    regressor_weights: Floats

    @classmethod
    def of(cls, model: ARModel, fits: list[ARModel]) -> "Stack":
        def numbers(fit: ARModel) -> tuple[Floats, ...]:
            return fit.ar, fit.sigma, fit.known_weights[fit.terms :]

        shapes = [part.shape for part in numbers(model)]
        parts = [np.array([numbers(fit)[k] for fit in fits]) for k in range(len(shapes))]
        return cls(*(part.reshape(len(fits), *s) for part, s in zip(parts, shapes, strict=True)))


@dataclass(frozen=True, eq=False)
class ResidualBootstrap:
    """A model and its residuals in standardised units, ready to be resampled."""

    source: ClassVar[str] = "residual bootstrap"
    model: ARModel
    centre: Floats
    scale: Floats
    residuals: Floats
    skeleton: Floats  # each trial's first M rows, and then the known terms
    refit: Refit
    together: bool  # whether all draws can be fitted at once, from sums of products

    @classmethod
    def of(
        cls, model: ARModel, correction: Floats, refit: Refit, unrestricted: bool
    ) -> "ResidualBootstrap":
        data = model.recording("bands")
        regression = factorise_unchecked(data, model.initial, model.max_order, model.terms)
        centre, scale = regression.centre, regression.scale
        residuals = regression_residuals(model)[regression.usable]
        residuals = (residuals - residuals.mean(axis=0)) * correction / scale
        starts = (interpolated(data.values) - centre) / scale
        drift = in_units(model, centre, scale).drift()
        skeleton = np.where((data.times() < model.order)[:, None], starts, drift)
        together = unrestricted and model.stationary
        together = together and condition(regression.factor) < WELL_CONDITIONED
        return cls(model, centre, scale, residuals, skeleton, refit, together)

    @property
    def biased(self) -> bool:
        """Least squares pulls roots inward, and so does each refit."""
        return self.model.stationary and not self.model.controller

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        model, order = self.model, self.model.order
        data, (ar, _) = model.recording("bands"), rescaled(model.ar, model.sigma, self.scale)
        parts = []
        for trial in data.trials:
            picks = generator.integers(len(self.residuals), size=(count, trial.stop - trial.start))
            part = self.residuals.take(picks, axis=0)
            part[:, :order] = 0
            part += self.skeleton[trial]
            parts.append(run_in_place(ar, part))
        series = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        if self.together:
            with suppress(np.linalg.LinAlgError):
                return self._fit_together(series)
        fits = []
        for values in series:
            with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                values = np.where(np.isnan(data.values), np.nan, values * self.scale + self.centre)
                fits.append(self.refit(model, replace(data, values=values)))
        return Stack.of(model, fits)

    def _fit_together(self, series: Floats) -> Stack:
        model, channels, data = self.model, self.model.channels, self.model.recording("bands")
        usable = usable_rows(data, model.initial, model.max_order)
        basis = known_columns(data, model.terms)
        products = lag_products(series, usable, model.order, basis)
        mixed = products[:, :-channels, -channels:]
        weights = np.linalg.solve(products[:, :-channels, :-channels], mixed).mT
        sigma = (products[:, -channels:, -channels:] - weights @ mixed) / usable.sum()
        known, lags = np.split(weights, [basis.shape[1]], axis=-1)
        ar, sigma = rescaled(by_lag(lags), (sigma + sigma.mT) / 2, 1 / self.scale)
        return Stack(ar, sigma, known.mT[:, model.terms :] * self.scale)


@dataclass(frozen=True, eq=False)
class LikelihoodNormalLaw:
    source: ClassVar[str] = "drawing the parameters"
    biased: ClassVar[bool] = False
    likelihood: Likelihood
    spread: Floats

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        fits = []
        for shock in generator.standard_normal((count, self.spread.shape[1])):
            with suppress(InputError):
                fits.append(self.likelihood.unpack(self.likelihood.start + self.spread @ shock))
        return Stack.of(self.likelihood.model, fits)


Sampler = ResidualBootstrap | LikelihoodNormalLaw


def _job(sampler: Sampler, seed: int, job: tuple[int, int]) -> Stack:
    number, count = job
    ar, sigma, weights = sampler(np.random.default_rng([seed, number]), count)
    with np.errstate(all="ignore"):
        _, correlation = rescaled(ar, sigma, np.sqrt(np.diagonal(sigma, axis1=1, axis2=2)))
    # With few degrees of freedom a draw can be fitted exactly, which leaves no covariance.
    proper = np.linalg.eigvalsh(np.nan_to_num(correlation))[:, 0] > 1e-15
    return Stack(ar[proper], sigma[proper], weights[proper])


def _corrected(correction: Floats, draws: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """(ar, variances), with as much of the correction as leaves each draw stationary."""
    drawn, sigma = draws
    ar, variances = drawn.copy(), np.full(sigma.shape[:2], np.nan)
    left = np.ones(len(ar), dtype=bool)
    for share in _SHARES_OF_CORRECTION if correction.any() else [0]:
        ar[left] = drawn[left] + share * correction
        variances[left] = stationary_variances(ar[left], sigma[left])
        left = np.asarray(~(variances > 0).all(axis=1))
        if not left.any():
            break
    return ar, variances


def _require_enough(usable: int, count: int) -> None:
    if usable < 10:
        raise InputError(
            f"Only {usable} of {count} draws gave a usable model, which is too few for bands. "
            "Difference the data, or choose a lower order."
        )


def sample(
    model: ARModel,
    sampler: Sampler,
    dof_correction: Floats,
    count: int,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Draws:
    """One seed gives one set of draws, on any executor."""
    limits.require_at_most(count, limits.DRAWS, "The number of draws", "Ask for fewer.")
    limits.require_at_most(
        count * model.ar.size, limits.RESULT_VALUES, "Draws x coefficients", "Ask for fewer draws."
    )
    data = model.recording("bands")
    each = max(data.values.size, 4 * (model.order * model.channels) ** 2)
    size = min(max(_VALUES_A_JOB // each, 1), _DRAWS_A_JOB)
    jobs = [(first // size, min(size, count - first)) for first in range(0, count, size)]
    drawn = run_jobs(partial(_job, sampler, seed), jobs, executor, progress, sampler.source)
    ar, sigma, weights = map(np.concatenate, zip(*drawn, strict=True))
    _require_enough(len(ar), count)
    sigma *= np.outer(dof_correction, dof_correction)
    # The draws hold the bias twice: the fit's and their own.
    correction = 2 * (model.ar - ar.mean(axis=0)) * sampler.biased
    stacks = [(ar[s : s + size], sigma[s : s + size]) for s in range(0, len(ar), size)]
    parts = run_jobs(partial(_corrected, correction), stacks, executor, progress, "scaling draws")
    ar, variances = map(np.concatenate, zip(*parts, strict=True))
    stationary, fitted = (variances > 0).all(axis=1), len(ar)
    if model.stationary:
        ar, sigma, weights, variances = (a[stationary] for a in (ar, sigma, weights, variances))
    else:
        variances = np.diagonal(sigma, axis1=1, axis2=2)
    _require_enough(len(ar), count)
    counts = count, int((~stationary).sum()), count - fitted
    return Draws(
        ar,
        sigma,
        np.sqrt(variances),
        sampler.source,
        *counts,
        model=model,
        regressor_weights=weights,
    )
