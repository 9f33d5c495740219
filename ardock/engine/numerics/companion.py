"""The companion form of an AR model, and its stationary covariance. All take stacks of models."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Complexes, Floats
from ardock.engine.core.jobs import silent
from ardock.engine.numerics.cut_spectra import integrate_cuts

# Roots this close to the unit circle are on it, within the rounding of an eigenvalue.
UNIT_ROOT = 1 - 1e-10
_CACHED_ROWS = 2_048  # so many rows stay in the processor's cache from one lag to the next
_DOUBLINGS = 40
# The squared size of T's power, below which the rest of the sum is rounding.
_LEFT_OVER = 1e-18
# The squared size above which it is growing, and would soon overflow.
_DIVERGED = 1e200
# A stationary covariance may miss its own equation by this much, for innovations of variance 1.
_LARGEST_MISFIT = 1e-9


def side_by_side(ar: Floats) -> Floats:
    """[A1 A2 ... AM], of shape (K, M K)."""
    *stack, order, channels, _ = ar.shape
    return ar.swapaxes(-3, -2).reshape(*stack, channels, order * channels)


def by_lag(rows: Floats) -> Floats:
    """The inverse of `side_by_side`."""
    *stack, channels, width = rows.shape
    return rows.reshape(*stack, channels, width // channels, channels).swapaxes(-2, -3)


def companion(ar: Floats) -> Floats:
    """The transition of the state (x[t], ..., x[t-M+1]). Order 0 counts as order 1 with A = 0."""
    *stack, order, channels, _ = ar.shape
    size = max(order, 1) * channels
    matrix = np.zeros((*stack, size, size))
    matrix[..., :channels, : order * channels] = side_by_side(ar)
    below = np.arange(channels, size)
    matrix[..., below, below - channels] = 1
    return matrix


def rescaled(ar: Floats, sigma: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The model of x / scales."""
    rows, columns = scales[..., :, None], scales[..., None, :]
    return ar * (columns / rows)[..., None, :, :], sigma / (rows * columns)


def in_innovation_units(ar: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """The model with each channel scaled so that its innovation has variance 1."""
    return rescaled(ar, sigma, np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1)))


def subtract_lags(errors: Floats, ar: Floats, values: Floats) -> Floats:
    """`errors` less A1 x[t-1] + ... + AM x[t-M], in place. The first rows lack some lags."""
    for first in range(0, len(errors), _CACHED_ROWS):
        stop = min(first + _CACHED_ROWS, len(errors))
        for lag, matrix in enumerate(ar[: stop - 1], 1):
            start = max(first, lag)
            errors[start:stop] -= values[start - lag : stop - lag] @ matrix.T
    return errors


def damped(ar: Floats, factor: float) -> Floats:
    """The model whose roots are `factor` times these."""
    return ar * factor ** np.arange(1, len(ar) + 1)[:, None, None]


def whitened(ar: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """(ar, L) for the model of inv(L) x, whose innovations have the identity as covariance.

    It has the same roots, and is free of bad units and of nearly collinear channels.
    """
    root = np.linalg.cholesky(sigma)
    return np.linalg.inv(root)[..., None, :, :] @ ar @ root[..., None, :, :], root


def roots_of(ar: Floats, sigma: Floats) -> Complexes:
    """The eigenvalues of the companion matrix."""
    # Scaling alone keeps the zeros of a cut path exact, and with them the roots at 0 and 1.
    scaled, _ = in_innovation_units(ar, sigma)
    return np.linalg.eigvals(companion(scaled)).astype(complex)


def spectral_radius(ar: Floats) -> float:
    """The modulus of the largest root of one model, whose channels are on like scales."""
    return float(np.abs(np.linalg.eigvals(companion(ar))).max())


def doublings(
    transition: Floats, source: Floats, discount: float = 1.0
) -> Iterator[tuple[Floats, Floats]]:
    """(the sum of discount^(t-1-k) T^k Q T^k' over k < t, T^t), for t = 2, 4, 8 and so on."""
    total, power = source, transition
    # For one small matrix, a call of dot costs a third of one of matmul.
    times: Any = np.ndarray.dot if source.ndim == transition.ndim == 2 else np.matmul
    while True:
        carried = times(times(power, total), power.mT)
        carried += total if discount == 1 else discount * total
        total, power, discount = carried, times(power, power), discount * discount
        yield total, power


def lyapunov(transition: Floats, source: Floats) -> Floats:
    """P = T P T' + Q, summed by doubling. NaN where T is not stable.

    Unlike scipy's solver this takes stacks, and does not return a formal solution for unstable T.
    """
    with np.errstate(all="ignore"):
        for total, power in islice(doublings(transition, source), _DOUBLINGS):
            # One sum tests a whole stack. Only unstable members call for a test of each.
            if (left := np.vdot(power, power)) <= _LEFT_OVER:
                return (total + total.mT) / 2
            if not left < _DIVERGED:
                each = (power**2).sum(axis=(-2, -1))
                if not ((each > _LEFT_OVER) & (each < _DIVERGED)).any():
                    break
        settled = (power**2).sum(axis=(-2, -1), keepdims=True) <= _LEFT_OVER
        return np.where(settled, (total + total.mT) / 2, np.nan)


def state_noise(sigma: Floats, size: int) -> Floats:
    """The covariance of the companion state's innovation."""
    channels = sigma.shape[-1]
    noise = np.zeros((*sigma.shape[:-2], size, size))
    noise[..., :channels, :channels] = sigma
    return noise


def stationary_variances(ar: Floats, sigma: Floats) -> Floats:
    """The variance of each channel; NaN for a model that is not stationary.

    Doubling loses its digits where roots cluster, as those of low-pass filtered data do. So its
    answer is put back into the equation, and if it fails there the spectrum is integrated instead.
    """
    channels = sigma.shape[-1]
    white, root = whitened(ar, sigma)
    transition = companion(white)
    noise = state_noise(np.eye(channels), transition.shape[-1])
    state = lyapunov(transition, noise)
    variances = ((root @ state[..., :channels, :channels]) * root).sum(axis=-1)
    misfit = np.abs(transition @ state @ transition.mT + noise - state).max(axis=(-2, -1))
    for place in map(tuple, np.argwhere(~(misfit < _LARGEST_MISFIT))):
        if np.isnan(misfit[place]) and np.abs(roots_of(ar[place], sigma[place])).max() > UNIT_ROOT:
            continue
        scales, none = np.sqrt(np.diag(sigma[place])), np.zeros((channels, channels), dtype=bool)
        found = integrate_cuts(*rescaled(ar[place], sigma[place], scales), none, 1e-9, None, silent)
        if found.outside[0, 0] == 0:
            variances[place] = found.variance[:, 0, 0] * scales**2
        elif found.outside[0, 0] > 0:
            variances[place] = np.nan
    return np.asarray(variances)
