"""The residual bootstrap, a likelihood fit's normal law, and what all ways to draw share."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, interpolated
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.data.recording import Recording
from ardock.engine.inference.draws import Draws
from ardock.engine.mle.components import in_units
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import known_columns
from ardock.engine.model.simulation import run_in_place
from ardock.engine.numerics.companion import by_lag, in_innovation_units, rescaled, roots_of
from ardock.engine.numerics.variances import variances_near
from ardock.engine.ols.least_squares import regression_residuals
from ardock.engine.ols.products import lag_products
from ardock.engine.ols.regression import (
    WELL_CONDITIONED,
    condition,
    factorise_unchecked,
    usable_rows,
)

_VALUES_A_JOB = 20_000_000
_DRAWS_A_JOB = 125
_CACHED_VALUES = 120_000
# A product of fewer multiplications than this costs less than the call that makes it.
_WORK_A_CALL = 100_000
_FEWEST_USABLE = 10
# The least eigenvalue of a draw's correlations, below which its Sigma is singular.
_SINGULAR = 1e-15
# Rounding moves the unit roots of a reduced rank by less than this.
_OUTSIDE_THE_CIRCLE = 1 + 1e-6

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

    @classmethod
    def joined(cls, stacks: list["Stack"]) -> "Stack":
        return cls(*map(np.concatenate, zip(*stacks, strict=True)))


class Sampler(Protocol):
    source: ClassVar[str]
    shares: ClassVar[tuple[float, ...]]  # of the correction, tried until a draw is stationary
    subspace: ClassVar[bool]  # as in `variances_near`

    @property
    def values_a_draw(self) -> int:
        """With the model's size, this cuts the draws into jobs, and so decides their seeds."""

    def __call__(self, generator: np.random.Generator, count: int) -> Stack: ...

    def correction(self, drawn: Floats) -> Floats:
        """What takes the bias out of these draws of `ar`."""


@dataclass(frozen=True, eq=False)
class ResidualBootstrap:
    """A model and its residuals in standardised units, ready to be resampled."""

    source: ClassVar[str] = "residual bootstrap"
    shares: ClassVar[tuple[float, ...]] = (1, 0.8, 0.6, 0.4, 0.2, 0)
    subspace: ClassVar[bool] = False
    model: ARModel
    centre: Floats
    scale: Floats
    residuals: Floats
    starts_and_drift: Floats  # each trial's first M rows, and then the known terms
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
        starts_and_drift = np.where((data.times() < model.order)[:, None], starts, drift)
        together = unrestricted and model.stationary
        together = together and condition(regression.factor) < WELL_CONDITIONED
        return cls(model, centre, scale, residuals, starts_and_drift, refit, together)

    @property
    def values_a_draw(self) -> int:
        return self.starts_and_drift.size

    def correction(self, drawn: Floats) -> Floats:
        """Least squares shrinks the roots, and each refit does so again: the bias counts twice."""
        if not self.model.stationary or self.model.controller:
            return np.zeros_like(self.model.ar)
        return np.asarray(2 * (self.model.ar - drawn.mean(axis=0)))

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        model, order = self.model, self.model.order
        data, (ar, _) = model.recording("bands"), rescaled(model.ar, model.sigma, self.scale)
        parts = []
        for trial in data.trials:
            shape = count, trial.stop - trial.start
            part = self.residuals.take(generator.integers(len(self.residuals), size=shape), axis=0)
            part[:, :order] = 0
            part += self.starts_and_drift[trial]
            parts.append(_run_in_leaps(ar, part) if self.together else run_in_place(ar, part))
        series = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        if self.together:
            batches = np.array_split(
                series, min(count * len(ar) * ar.size // _CACHED_VALUES + 1, count)
            )
            with suppress(np.linalg.LinAlgError):
                return Stack.joined([self._fit_together(batch) for batch in batches])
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


def _run_in_leaps(ar: Floats, series: Floats) -> Floats:
    """`run_in_place` with several rows to a product. It needs a well-conditioned model."""
    (count, length, channels), order = series.shape, len(ar)
    rows = int(np.clip(_WORK_A_CALL // (count * max(order, 1) * channels**2), 1, 16))
    if rows == 1 or not order:
        return run_in_place(ar, series)
    past, size = order * channels, (order + rows) * channels
    leap = run_in_place(ar, np.eye(size).reshape(size, -1, channels)).reshape(size, size)[:, past:]
    flat = series.reshape(count, -1)
    for first in range(0, (length - order) * channels, rows * channels):
        window = flat[:, first : first + size]
        window[:, past:] = window @ leap[: window.shape[1], : window.shape[1] - past]
    return flat.reshape(series.shape)


@dataclass(frozen=True, eq=False)
class LikelihoodNormalLaw:
    source: ClassVar[str] = "drawing the parameters"
    shares: ClassVar[tuple[float, ...]] = (0,)
    subspace: ClassVar[bool] = False
    likelihood: Likelihood
    root: Floats

    @property
    def values_a_draw(self) -> int:
        return self.likelihood.model.recording("bands").values.size

    def correction(self, drawn: Floats) -> Floats:
        return np.zeros(drawn.shape[1:])

    def __call__(self, generator: np.random.Generator, count: int) -> Stack:
        fits = []
        for shock in generator.standard_normal((count, self.root.shape[1])):
            with suppress(InputError):
                fits.append(self.likelihood.unpack(self.likelihood.start + self.root @ shock))
        return Stack.of(self.likelihood.model, fits)


def _job(sampler: Sampler, seed: int, job: tuple[int, int]) -> Stack:
    number, count = job
    ar, sigma, weights = sampler(np.random.default_rng([seed, number]), count)
    with np.errstate(all="ignore"):
        _, correlation = in_innovation_units(ar, sigma)
    # With few degrees of freedom a draw can be fitted exactly, which leaves no covariance.
    proper = np.linalg.eigvalsh(np.nan_to_num(correlation))[:, 0] > _SINGULAR
    return Stack(ar[proper], sigma[proper], weights[proper])


def _stationary_shares(
    variances_of: Callable[[Floats, Floats], Floats],
    correction: Floats,
    shares: Sequence[float],
    draws: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """(the first share of the correction that leaves each draw stationary, its variances then)."""
    ar, sigma = draws
    taken, variances = np.zeros(len(ar)), np.full(sigma.shape[:2], np.nan)
    left = np.ones(len(ar), dtype=bool)
    for share in shares if correction.any() else [0]:
        taken[left] = share
        variances[left] = variances_of(ar[left] + share * correction, sigma[left])
        left = np.asarray(~(variances > 0).all(axis=1))
        if not left.any():
            break
    return taken, variances


def _require_enough(usable: int, count: int) -> None:
    if usable < _FEWEST_USABLE:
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
    each = max(sampler.values_a_draw, 4 * (model.order * model.channels) ** 2, 1)
    size = min(max(_VALUES_A_JOB // each, 1), _DRAWS_A_JOB)
    jobs = [(first // size, min(size, count - first)) for first in range(0, count, size)]
    # A normal law is quicker drawn from than sent to a worker.
    refitting = executor if isinstance(sampler, ResidualBootstrap) else None
    ar, sigma, weights = Stack.joined(
        run_jobs(partial(_job, sampler, seed), jobs, refitting, progress, sampler.source)
    )
    _require_enough(len(ar), count)
    sigma *= np.outer(dof_correction, dof_correction)
    variances = np.diagonal(sigma, axis1=1, axis2=2)
    if model.unit_roots:
        # Every draw has the roots at 1 by design, so only others count.
        stationary = np.abs(roots_of(ar, sigma)).max(axis=1) < _OUTSIDE_THE_CIRCLE
    else:
        correction = sampler.correction(ar)
        stacks = [(ar[s : s + size], sigma[s : s + size]) for s in range(0, len(ar), size)]
        variances_of = partial(variances_near, model.roots, subspace=sampler.subspace)
        settle = partial(_stationary_shares, variances_of, correction, sampler.shares)
        parts = run_jobs(settle, stacks, executor, progress, "scaling draws")
        for (stack, _), (shares, _) in zip(stacks, parts, strict=True):
            stack += np.multiply.outer(shares, correction)
        found = np.concatenate([part[1] for part in parts])
        stationary, variances = (found > 0).all(axis=1), found if model.stationary else variances
    not_stationary, failed = int((~stationary).sum()), count - len(ar)
    if model.stationary and not stationary.all():
        ar, sigma, weights, variances = (a[stationary] for a in (ar, sigma, weights, variances))
    _require_enough(len(ar), count)
    return Draws(
        ar=ar,
        sigma=sigma,
        scales=np.sqrt(variances),
        source=sampler.source,
        asked=count,
        not_stationary=not_stationary,
        failed=failed,
        model=model,
        regressor_weights=weights,
    )
