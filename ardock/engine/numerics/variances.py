"""The stationary variances of many models at once, as sums of their squared impulse responses.

With T the companion matrix, one product with T^M gives M further rows of the responses, and costs
3M times less than a step of `lyapunov`. Such a product is called a leap here. Once only slow modes
are left, the rest of the sum is a small Lyapunov equation in their subspace.
"""

import numpy as np

from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.numerics.companion import lyapunov, rescaled, side_by_side, stationary_variances

_CACHED_VALUES = 200_000
# The sum ends at a response this small, in deviations of the innovations. It errs by the square.
_DECAYED = 1e-5
# Rounding grows with the square of the largest entry of T^M.
_LARGEST_ENTRY = 1e3
_LEAPS_A_CHECK = 4
# A Lyapunov equation of n states takes about so many times n^3 multiplications.
_LYAPUNOV_WORK = 40
# A subspace saves work only in a model of more states than this.
_FEW_STATES = 200
# The share of a response that may lie outside the subspace.
_OUTSIDE = 1e-7
# Finished models are dropped from the stack once the others are less than this share of it.
_COMPACT_BELOW = 0.6


def variances_near(roots: Complexes, ar: Floats, sigma: Floats, subspace: bool = False) -> Floats:
    """`stationary_variances` of a stack. `roots`, of a model like these, only guide the work.

    `subspace` allows that shortcut, which keeps about five digits where a root is 0.99999.
    """
    variances, decided = np.full(sigma.shape[:2], np.nan), np.zeros(len(ar), dtype=bool)
    if ar.size and (plan := _plan(np.abs(roots) ** ar.shape[1], ar.shape[-1], subspace)):
        units = np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))
        chunk = max(_CACHED_VALUES // len(roots) ** 2, 1)
        for part in (slice(first, first + chunk) for first in range(0, len(ar), chunk)):
            with np.errstate(all="ignore"):
                sums, decided[part] = _summed(*rescaled(ar[part], sigma[part], units[part]), *plan)
            variances[part] = sums * units[part] ** 2
    if not decided.all():
        variances[~decided] = stationary_variances(ar[~decided], sigma[~decided])
    return variances


def _plan(decays: Floats, channels: int, subspace: bool) -> tuple[int, int, int] | None:
    """(the most leaps, those before a subspace is tried, its dimension).

    None if the whole Lyapunov equation is cheaper. `decays` are the modes' factors in one leap.
    """
    size = len(decays)
    most = _LYAPUNOV_WORK * size // (4 * channels)
    leaps = np.arange(_LEAPS_A_CHECK, most, _LEAPS_A_CHECK)
    with np.errstate(over="ignore"):
        left = decays ** leaps[:, None]
    settled = leaps[left.max(axis=1) < _DECAYED]
    if subspace and size > _FEW_STATES:
        alive = (left > _OUTSIDE / 10).sum(axis=1)
        columns = alive + 3.0 * channels
        work = (leaps * channels + 2 * columns) * size**2 + 6 * size * columns**2
        work += _LYAPUNOV_WORK * alive**3.0
        if work.min() < settled.min(initial=4 * most) * channels * size**2:
            return most, int(leaps[work.argmin()]), int(alive[work.argmin()])
    return (most, most + 1, 0) if len(settled) else None


def _leap(ar: Floats) -> Floats:
    """T^M, whose block rows are the first ones of T^M down to T."""
    count, order, channels, _ = ar.shape
    rows, equations = np.empty((order, count, channels, order * channels)), side_by_side(ar)
    rows[-1] = equations
    for newer, older in zip(rows[-2::-1], rows[:0:-1], strict=True):
        np.matmul(older[..., :channels], equations, out=newer)
        newer[..., :-channels] += older[..., channels:]
    return rows.swapaxes(0, 1).reshape(count, order * channels, -1)


def _summed(ar: Floats, sigma: Floats, most: int, early: int, slow: int) -> tuple[Floats, Bools]:
    """(the variances or NaN, whether they can be trusted), for innovations of variance 1."""
    count, order, channels, _ = ar.shape
    leap, variances = _leap(ar), np.full((count, channels), np.nan)
    state = np.zeros((count, order * channels, channels))
    state[:, :channels] = np.linalg.cholesky(sigma)
    squares, live, decided = np.zeros_like(state), np.arange(count), np.zeros(count, dtype=bool)
    going = np.maximum(leap.max(axis=(1, 2)), -leap.min(axis=(1, 2))) < _LARGEST_ENTRY
    for made in range(_LEAPS_A_CHECK, most + 1, _LEAPS_A_CHECK):
        if going.mean() < _COMPACT_BELOW:
            leap, state, squares, live, going = (
                part[going] for part in (leap, state, squares, live, going)
            )
        for _ in range(_LEAPS_A_CHECK):
            squares += state * state
            state = leap @ state
        done = going & (np.einsum("dnk,dnk->d", state, state) < channels * _DECAYED**2)
        if made >= early:
            early *= 2
            for k in np.flatnonzero(going & ~done):
                if (rest := _slow_squares(leap[k], state[k], slow)) is not None:
                    squares[k, :, 0] += rest
                    done[k] = True
        if done.any():
            sums = squares[done].reshape(-1, order, channels, channels)
            variances[live[done]], decided[live[done]] = np.einsum("dmik->di", sums), True
            going &= ~done
        if not going.any():
            break
    return variances, decided


def _slow_squares(leap: Floats, state: Floats, modes: int) -> Floats | None:
    """By row, the sum of squares of this state and all later ones, or NaN if they grow for ever.

    It is None unless they stay in the span of the first few, as they do if only `modes` are left.
    """
    from scipy.linalg import solve_triangular
    from scipy.linalg.lapack import dpstrf

    states = [state]
    for _ in range(modes // state.shape[1] + 2):
        states.append(leap @ states[-1])
    later, spanning = states.pop(), np.hstack(states)
    if not np.abs(later).max() < 1e100:
        return None
    products = spanning.T @ spanning
    upper, pivots, rank, _ = dpstrf(products, 1e-15 * products.diagonal().max())
    rows = solve_triangular(upper[:rank, :rank], spanning.T[pivots[:rank] - 1], "T")
    # Products leave the weakest directions far from orthogonal, and a second pass mends that.
    upper, pivots, rank, _ = dpstrf(rows @ rows.T, 1e-6)
    rows = solve_triangular(upper[:rank, :rank], rows[pivots[:rank] - 1], "T")
    if np.abs(later - rows.T @ (rows @ later)).max() > _OUTSIDE * np.abs(later).max():
        return None
    transition, start = rows @ leap @ rows.T, rows @ state
    return np.asarray(((lyapunov(transition, start @ start.T) @ rows) * rows).sum(axis=0))
