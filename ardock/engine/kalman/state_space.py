"""The state-space form that the Kalman filter takes.

    s[t] = T s[t-1] + drift[t] + noise[t],      y[t] = Z s[t]

The state is made of chains of lags. The first state of a chain, its head, is any linear function
of the previous state; every other state is the previous value of the state before it. So T is a
shift but for the h heads' rows, and a step costs n^2 and not n^3. Observation noise is a chain of
length 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.numerics.companion import lyapunov


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`mean`, `covariance` and `diffuse` describe the state just before the first row."""

    heads: Ints  # (h,)
    transition: Floats  # (h, n): the heads' rows of T
    noise_root: Floats  # (h, r): the heads' noise has covariance root @ root.T
    observation: Floats  # (K, n)
    mean: Floats  # (n,)
    covariance: Floats  # (n, n)
    diffuse: Floats  # (d, n): directions of infinite variance
    drift: Floats | None = None  # (rows, up to h): added to the first heads

    @property
    def size(self) -> int:
        return len(self.mean)

    def dense_transition(self, size: int | None = None) -> Floats:
        """T, or its block for the first `size` states."""
        size = self.size if size is None else size
        matrix, count = np.eye(size, k=-1), self.heads.searchsorted(size)
        matrix[self.heads[:count]] = self.transition[:count, :size]
        return matrix

    def started_stationary(self, size: int, otherwise: str) -> "StateSpace":
        """The system with its first `size` states in their stationary distribution."""
        noise, count = np.zeros((size, self.noise_root.shape[1])), self.heads.searchsorted(size)
        noise[self.heads[:count]] = self.noise_root[:count]
        covariance = np.zeros(self.covariance.shape)
        covariance[:size, :size] = lyapunov(self.dense_transition(size), noise @ noise.T)
        if np.isnan(covariance[0, 0]):
            raise InputError(otherwise)
        return replace(self, covariance=covariance)


def require_states(size: int) -> None:
    limits.require_at_most(
        size, limits.STATES, "The state dimension", "Use fewer channels, lags or a shorter period."
    )


def undifferencing(lags: Sequence[int]) -> Floats:
    """c such that level[t] = difference[t] + c @ (level[t-1], level[t-2], ...)."""
    polynomial = np.ones(1)
    for lag in lags:
        polynomial = np.pad(polynomial, (0, lag)) - np.pad(polynomial, (lag, 0))
    return -polynomial[1:]


def integrated(system: StateSpace, channel: int, weights: Floats, levels: Floats) -> StateSpace:
    """The system that observes a channel's level where it observed a difference.

    `levels` are those before the first row, latest first. Missing ones start diffuse.
    """
    size, extra = system.size, len(weights)
    require_states(size + extra)
    parts = system.observation[channel, system.heads]
    wider = ((0, 0), (0, extra))
    observation = np.pad(system.observation, wider)
    observation[channel] = np.arange(size + extra) == size
    drift = system.drift
    if drift is not None:
        drift = np.pad(drift, ((0, 0), (0, len(parts) - drift.shape[1])))
        drift = np.column_stack([drift, drift @ parts])
    unknown = np.eye(size + extra)[size:][np.isnan(levels)]
    return replace(
        system,
        heads=np.append(system.heads, size),
        transition=np.vstack(
            [np.pad(system.transition, wider), np.append(parts @ system.transition, weights)]
        ),
        noise_root=np.vstack([system.noise_root, parts @ system.noise_root]),
        observation=observation,
        mean=np.append(system.mean, np.nan_to_num(levels)),
        covariance=np.pad(system.covariance, (0, extra)),
        diffuse=np.vstack([np.pad(system.diffuse, wider), unknown]),
        drift=drift,
    )
