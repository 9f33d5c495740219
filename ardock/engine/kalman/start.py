"""The derivative of the stationary start, and a barrier that keeps a search stationary."""

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.numerics.companion import lyapunov

# The barrier is zero until some direction of the state has this many times the shocks' variance.
_FREE_GAIN = 1e3
# Past this gain the filter's first steps would lose more than half of their digits.
_SAFE_GAIN = 1e9
# Far enough inside the circle that rounding cannot carry a fitted model over it.
_LARGEST_ROOT = 1 - 1e-8


def through_start(transition: Floats, start: Floats, by_start: Floats) -> tuple[Floats, Floats]:
    """From a derivative by P = T P T' + Q, which is `start`, to those by (T, Q)."""
    adjoint = lyapunov(transition.T, by_start)
    return 2 * adjoint @ transition @ start, adjoint


def barrier(transition: Floats) -> tuple[float, Floats]:
    """(height, derivative by T) of a smooth function that is infinite at a unit root.

    A diffuse trend absorbs the level of a slow AR mode, so the likelihood can rise all the way to
    a unit root. A search would stop where it first met that edge; this lets it slide along.
    """
    transition = transition / _LARGEST_ROOT
    gains = lyapunov(transition, np.eye(len(transition)))
    if np.trace(gains) <= _FREE_GAIN:
        return 0.0, np.zeros_like(transition)
    sizes, directions = np.linalg.eigh(gains)
    sizes = np.maximum(sizes, _FREE_GAIN)
    log_ratio, unsafe = np.log(sizes / _FREE_GAIN), np.sqrt(sizes / _SAFE_GAIN)
    by_sizes = log_ratio * (2 * (1 + unsafe) + log_ratio * unsafe / 2) / sizes
    by_transition, _ = through_start(transition, gains, directions * by_sizes @ directions.T)
    return float(log_ratio**2 @ (1 + unsafe)), by_transition / _LARGEST_ROOT
