"""An `ARModel` in state-space form.

The chains are each channel's AR part, then for each channel its trend or constant, its season and
its observation noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.kalman.state_space import StateSpace, require_states
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import rescaled
from ardock.engine.ols.optimal_control import controller_of, weights_of

PARTS = ("dynamic", "trend", "seasonal", "noise")


@dataclass(frozen=True)
class StateLayout:
    """Where each part of each channel stands in the state."""

    lags: int
    periods: tuple[int | None, ...]  # None under a polynomial mean
    noisy: tuple[bool, ...]

    @classmethod
    def of(cls, model: ARModel) -> "StateLayout":
        return cls(
            max(model.order, 1),
            model.components.periods if model.components else (None,) * model.channels,
            tuple(map(bool, model.noise.chosen)) if model.noise else (False,) * model.channels,
        )

    @cached_property
    def lengths(self) -> Ints:
        """[part, channel]: the length of each chain, or 0."""
        trend = [0 if period is None else min(period + 1, 2) for period in self.periods]
        seasonal = [max((period or 0) - 1, 0) for period in self.periods]
        return np.array([[self.lags] * len(trend), trend, seasonal, self.noisy], dtype=int)

    @cached_property
    def present(self) -> Bools:
        return self.lengths > 0

    @cached_property
    def heads(self) -> Ints:
        lengths = self.lengths[self.present]
        return np.cumsum(lengths) - lengths

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    @property
    def dynamic(self) -> int:
        """The number of AR states, which come first."""
        return self.lags * len(self.periods)

    @cached_property
    def probes(self) -> Floats:
        """[part, channel, state]: the function of the state that is each part's present value."""
        require_states(self.size)
        probes = np.zeros((*self.lengths.shape, self.size))
        probes[(*np.nonzero(self.present), self.heads)] = 1
        return probes

    @cached_property
    def blank(self) -> StateSpace:
        """All of the system that has no parameter in it."""
        observation, count = self.probes.sum(axis=0), len(self.heads)
        transition, diffuse = np.zeros((count, self.size)), np.zeros(self.size, dtype=bool)
        chains = zip(
            np.nonzero(self.present)[0], self.heads, self.lengths[self.present], strict=True
        )
        for row, (part, head, length) in enumerate(chains):
            if PARTS[part] in ("trend", "seasonal"):
                weights = [-1] if PARTS[part] == "seasonal" else [2, -1] if length == 2 else [1]
                transition[row, head : head + length] = weights
                diffuse[head : head + length] = True
        return StateSpace(
            heads=self.heads,
            transition=transition,
            noise_root=np.zeros((count, count)),
            observation=observation,
            mean=np.zeros(self.size),
            covariance=np.zeros((self.size, self.size)),
            diffuse=np.eye(self.size)[diffuse],
        )

    def system(self, ar: Floats, root: Floats, deviations: Floats) -> StateSpace:
        """The system with its state at rest. `deviations` is [trend/seasonal/noise, channel]."""
        channels, blank = len(root), self.blank
        transition = blank.transition.copy()
        transition[:channels, : len(ar) * channels] = ar.transpose(1, 2, 0).reshape(channels, -1)
        noise_root, others = blank.noise_root.copy(), np.arange(channels, len(transition))
        noise_root[:channels, :channels] = root
        noise_root[others, others] = deviations[self.present[1:]]
        return replace(blank, transition=transition, noise_root=noise_root)

    def stationary_start(self, system: StateSpace) -> StateSpace:
        """The system with its AR state drawn from the stationary distribution."""
        return system.started_stationary(
            self.dynamic,
            "The AR part is not stationary, so it has no distribution to start from. "
            "Choose other lags, or a polynomial mean.",
        )

    def conditional_start(self, system: StateSpace, past: Floats, noise: Floats) -> StateSpace:
        """The system given the rows before the first. Values missing there are diffuse."""
        latest = np.full((self.lags, len(self.periods)), np.nan)
        latest[: len(past)] = past[::-1][: self.lags]
        known = np.pad(latest.T.ravel(), (0, self.size - self.dynamic))
        variances = np.pad(np.repeat(noise**2, self.lags), (0, self.size - self.dynamic))
        return replace(
            system,
            mean=np.nan_to_num(known),
            covariance=np.diag(variances),
            diffuse=np.eye(self.size)[np.isnan(known)],
        )


def deviations_of(model: ARModel) -> Floats:
    """[trend/seasonal/noise, channel]: the standard deviations of the components' noises."""
    variances = np.zeros((3, model.channels))
    if model.components:
        variances[:2] = model.components.trend_var, model.components.seasonal_var
    if model.noise:
        variances[2] = model.noise.variance
    return np.sqrt(variances)


def with_deviations(model: ARModel, deviations: Floats) -> ARModel:
    trend, seasonal, noise = deviations**2
    return replace(
        model,
        components=model.components
        and replace(model.components, trend_var=trend, seasonal_var=seasonal),
        noise=model.noise and replace(model.noise, variance=noise),
    )


def system_of(model: ARModel) -> tuple[StateLayout, StateSpace]:
    layout = StateLayout.of(model)
    return layout, layout.system(model.ar, np.linalg.cholesky(model.sigma), deviations_of(model))


def in_units(model: ARModel, centre: Floats, scale: Floats) -> ARModel:
    """The model of (x - centre) / scale. Its data and scores are left as they are."""
    ar, sigma = rescaled(model.ar, model.sigma, scale)
    weights, controller = model.known_weights, model.controller
    if model.terms:
        weights[0] -= centre - model.ar.sum(axis=0) @ centre
    model = model.with_known_weights(weights / scale)
    if controller:
        weights = weights_of(controller) * scale**2
        controller = controller_of(controller.size, controller.sight, weights)
    model = with_deviations(model, deviations_of(model) / scale)
    return replace(model, ar=ar, sigma=sigma, controller=controller)


def standardised(model: ARModel) -> tuple[ARModel, Floats, Floats]:
    """(model, centre, scale) in which all is of size 1, as the filter's tolerances assume."""
    centre, scale = np.zeros(model.channels), np.sqrt(np.diag(model.sigma))
    scale = np.hypot(scale, np.linalg.norm(deviations_of(model), axis=0))
    if model.components or (model.polynomial and model.polynomial.terms):
        centre = np.nanmean(model.recording("The likelihood").values, axis=0)
    return in_units(model, centre, scale), centre, scale
