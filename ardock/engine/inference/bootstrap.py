"""Drawing models: by residual bootstrap, or from a likelihood fit's normal law."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.uncertainty import (
    by_likelihood,
    dof_correction,
    observed_information,
    require_estimate,
)
from ardock.engine.mle.components import in_units
from ardock.engine.mle.likelihood import Likelihood, interpolated
from ardock.engine.model.ar_model import ARModel, polynomial_basis
from ardock.engine.model.simulation import run_in_place
from ardock.engine.numerics.companion import by_lag, rescaled, stationary_variances
from ardock.engine.ols.control import controlled
from ardock.engine.ols.least_squares import least_squares, regression_residuals
from ardock.engine.ols.regression import (
    WELL_CONDITIONED,
    condition,
    factorise,
    factorise_unchecked,
    lag_products,
    span_of,
    trial_times,
    usable_rows,
)
from ardock.engine.subset.fit import fit_subset

_VALUES_A_JOB = 20_000_000
_DRAWS_A_JOB = 125
_SHARES_OF_CORRECTION = (1, 0.8, 0.6, 0.4, 0.2, 0)

Stack = tuple[Floats, Floats]  # (ar, sigma) of the draws that could be fitted


@dataclass(frozen=True, eq=False)
class _Bootstrap:
    """A model and its residuals in standardised units, ready to be resampled."""

    model: ARModel
    centre: Floats
    scale: Floats
    residuals: Floats
    skeleton: Floats  # each trial's first M rows, and then the polynomial term
    together: bool  # whether all draws can be fitted at once, from sums of products

    @classmethod
    def of(cls, model: ARModel) -> "_Bootstrap":
        data = model.recording("bands")
        regression = factorise_unchecked(data, model.initial, model.max_order, model.terms)
        centre, scale = regression.centre, regression.scale
        residuals = regression_residuals(model)[regression.usable]
        residuals = (residuals - residuals.mean(axis=0)) * dof_correction(model) / scale
        standard, times = in_units(model, centre, scale).polynomial, trial_times(data)
        assert standard is not None
        starts = ((interpolated(data.values) if data.gaps else data.values) - centre) / scale
        skeleton = np.where((times < model.order)[:, None], starts, standard.at(times))
        plain = model.restriction is None and model.subset is None and not model.controller
        together = plain and model.stationary and condition(regression.factor) < WELL_CONDITIONED
        return cls(model, centre, scale, residuals, skeleton, together)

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
                return rescaled(*self._fit_together(series), 1 / self.scale)
        fits = []
        for values in series:
            with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                values = np.where(np.isnan(data.values), np.nan, values * self.scale + self.centre)
                fits.append(_refitted(replace(model, data=replace(data, values=values))))
        return _stacked(model, fits)

    def _fit_together(self, series: Floats) -> Stack:
        model, channels = self.model, self.model.channels
        data, terms = model.recording("bands"), model.terms
        usable = usable_rows(data, model.initial, model.max_order)
        basis = polynomial_basis(trial_times(data), terms, span_of(data))
        products = lag_products(series, usable, model.order, basis)
        mixed = products[:, :-channels, -channels:]
        weights = np.linalg.solve(products[:, :-channels, :-channels], mixed).mT
        sigma = (products[:, -channels:, -channels:] - weights @ mixed) / usable.sum()
        return by_lag(weights[..., terms:]), (sigma + sigma.mT) / 2


def _refitted(model: ARModel) -> ARModel:
    """The same structure, fitted by the same method to the model's data."""
    data = model.recording("bands")
    if model.subset is not None:
        return fit_subset(data, model.subset, model.method)
    regression = factorise(data, model.initial, model.max_order, model.terms)
    fitted = least_squares(regression, model.order, model.restriction)
    return controlled(regression, fitted, model.controller) if model.controller else fitted


@dataclass(frozen=True, eq=False)
class _Normal:
    likelihood: Likelihood
    spread: Floats

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        fits = []
        for shock in generator.standard_normal((count, self.spread.shape[1])):
            with suppress(InputError):
                fits.append(self.likelihood.unpack(self.likelihood.start + self.spread @ shock))
        return _stacked(self.likelihood.model, fits)


def _stacked(model: ARModel, fits: list[ARModel]) -> Stack:
    ar = np.array([fit.ar for fit in fits]).reshape(len(fits), *model.ar.shape)
    return ar, np.array([fit.sigma for fit in fits]).reshape(len(fits), *model.sigma.shape)


def _job(sampler: _Bootstrap | _Normal, seed: int, job: tuple[int, int]) -> Stack:
    number, count = job
    ar, sigma = sampler(np.random.default_rng([seed, number]), count)
    with np.errstate(all="ignore"):
        _, correlation = rescaled(ar, sigma, np.sqrt(np.diagonal(sigma, axis1=1, axis2=2)))
    # With few degrees of freedom a draw can be fitted exactly, which leaves no covariance.
    proper = np.linalg.eigvalsh(np.nan_to_num(correlation))[:, 0] > 1e-15
    return ar[proper], sigma[proper]


def _corrected(correction: Floats, draws: Stack) -> tuple[Floats, Floats]:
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


@self_comment(1)
def draw(
    model: ARModel,
    count: int = 1000,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Draws:
    """Draw models that keep this one's structure. One seed gives one set, on any executor."""
    require_estimate(model, "bands")
    if count < 20:
        raise InputError(f"{count} draws cannot give a 95% band. Ask for 20 or more.")
    limits.require_at_most(count, limits.DRAWS, "The number of draws", "Ask for fewer.")
    limits.require_at_most(
        count * model.ar.size, limits.RESULT_VALUES, "Draws x coefficients", "Ask for fewer draws."
    )
    sampler: _Bootstrap | _Normal
    if by_likelihood(model):
        sampler, source = _Normal(*observed_information(model)), "drawing the parameters"
    else:
        sampler, source = _Bootstrap.of(model), "residual bootstrap"
    each = max(model.recording("bands").values.size, 4 * (model.order * model.channels) ** 2)
    size = min(max(_VALUES_A_JOB // each, 1), _DRAWS_A_JOB)
    jobs = [(first // size, min(size, count - first)) for first in range(0, count, size)]
    parts = run_jobs(partial(_job, sampler, seed), jobs, executor, progress, source)
    ar, sigma = map(np.concatenate, zip(*parts, strict=True))
    _require_enough(len(ar), count)
    sigma *= np.outer(dof_correction(model), dof_correction(model))
    correction = np.zeros_like(model.ar)
    if isinstance(sampler, _Bootstrap) and model.stationary and not model.controller:
        # Least squares pulls roots inward. The draws hold that bias twice: the fit's and their own.
        correction += 2 * (model.ar - ar.mean(axis=0))
    stacks = [(ar[s : s + size], sigma[s : s + size]) for s in range(0, len(ar), size)]
    parts = run_jobs(partial(_corrected, correction), stacks, executor, progress, "scaling draws")
    ar, variances = map(np.concatenate, zip(*parts, strict=True))
    stationary, fitted = (variances > 0).all(axis=1), len(ar)
    if model.stationary:
        ar, sigma, variances = ar[stationary], sigma[stationary], variances[stationary]
    else:
        variances = np.diagonal(sigma, axis1=1, axis2=2)
    _require_enough(len(ar), count)
    return Draws(
        ar, sigma, np.sqrt(variances), source, count, int((~stationary).sum()), count - fitted
    )
