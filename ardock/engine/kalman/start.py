"""The filter's stationary start, compiled, and a barrier that keeps a search stationary."""

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.kalman.jit import compiled

# The barrier is zero until some direction of the state has this many times the shocks' variance.
_FREE_GAIN = 1e3
# Past this gain the filter's first steps would lose more than half of their digits.
_SAFE_GAIN = 1e9
# Far enough inside the circle that rounding cannot carry a fitted model over it.
_LARGEST_ROOT = 1 - 1e-8


@compiled
def steady_covariance(transition: Floats, source: Floats) -> Floats:
    """P = T P T' + Q for C-ordered arrays; NaN if T is not stable."""
    total, power = source, transition
    for _ in range(40):
        total = total + power @ total @ power.T
        power = power @ power
        left = np.vdot(power.ravel(), power.ravel())
        if not 1e-18 < left < 1e200:
            break
    return (total + total.T) * (0.5 if left <= 1e-18 else np.nan)


def through_start(transition: Floats, start: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """From a derivative by P = T P T' + Q, which is `start`, to those by (T, Q)."""
    adjoint = steady_covariance(transition.T.copy(), slope.copy())
    return 2 * adjoint @ transition @ start, adjoint


def barrier(transition: Floats) -> tuple[float, Floats]:
    """(height, derivative by T) of a smooth function that is infinite at a unit root.

    A diffuse trend absorbs the level of a slow AR mode, so the likelihood can rise all the way to
    a unit root. A search would stop where it first met that edge; this lets it slide along.
    """
    transition = transition / _LARGEST_ROOT
    gains = steady_covariance(transition, np.eye(len(transition)))
    if np.trace(gains) <= _FREE_GAIN:
        return 0.0, np.zeros_like(transition)
    sizes, directions = np.linalg.eigh(gains)
    sizes = np.maximum(sizes, _FREE_GAIN)
    excess, unsafe = np.log(sizes / _FREE_GAIN), np.sqrt(sizes / _SAFE_GAIN)
    slope = directions * (excess * (2 * (1 + unsafe) + excess * unsafe / 2) / sizes) @ directions.T
    by_transition, _ = through_start(transition, gains, slope)
    return float(excess**2 @ (1 + unsafe)), by_transition / _LARGEST_ROOT
