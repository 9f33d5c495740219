"""The limit of each channel's variance when one path is cut, over that of the whole model."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ardock.engine.arrays import Bools, Floats, Ints, transposed
from ardock.engine.comment import self_comment
from ardock.engine.jobs import Progress, run_jobs
from ardock.engine.spectra import lag_sum, phasors, solved
from ardock.engine.stationary import (
    UNIT_ROOT,
    companion,
    roots_of,
    state_noise,
    stationary_variances,
)

_CHUNK_VALUES = 300_000
_FINEST_GRID = 2**17
_LONG_RUN_DOUBLINGS = 24


def reach(links: Bools) -> Bools:
    """[k, j]: whether channel j acts on k, by any route. Each channel reaches itself."""
    reached = links | np.eye(len(links), dtype=bool)
    while True:
        wider = reached.astype(np.float32) @ reached.astype(np.float32) > 0
        if (wider == reached).all():
            return reached
        reached = wider


@self_comment(3)
def ratios_by_frequency(
    ar: Floats,
    sigma: Floats,
    paths: Bools,
    tolerance: float,
    executor: Executor | None,
    progress: Progress,
) -> tuple[Floats, Bools]:
    """(ratio[k, i, j], the paths left undecided), by integrating the spectra of a stationary model.

    A cut changes one entry of A(f), so one inverse at each frequency serves all cuts. The grid is
    doubled until two grids agree within `tolerance`. The error falls geometrically, so that of the
    finer grid is then about the square of the tolerance.
    """
    order, channels = ar.shape[:2]
    ratio, pending, undecided = np.ones((channels,) * 3), paths.copy(), np.zeros_like(paths)
    links = np.asarray(ar.any(axis=0))
    reached = reach(links)
    chunk = max(_CHUNK_VALUES // channels**2, 1)
    power, change, turns = np.zeros(channels), np.zeros((channels,) * 3), np.zeros(paths.shape)
    earlier, earlier_turns = np.full_like(ratio, np.inf), np.full_like(turns, np.inf)
    intervals = max(32, 2 * order)
    cycles = np.arange(intervals + 1) / (2 * intervals)
    while True:
        jobs = [cycles[first : first + chunk] for first in range(0, len(cycles), chunk)]
        sums_of = partial(_spectral_sums, ar, sigma, pending)
        message = f"autodock, {pending.sum()} paths to go"
        for part in run_jobs(sums_of, jobs, executor, progress, message):
            power, change, turns = power + part[0], change + part[1], turns + part[2]
        with np.errstate(all="ignore"):
            latest, winding = 1 + change / power[:, None, None], turns / intervals
            steady = (np.abs(latest - earlier) <= tolerance * latest).all(axis=0)
            # The winding number counts the roots that the cut pushes out of the unit circle.
            whole = np.abs(winding - np.round(winding)) + np.abs(winding - earlier_turns) < 1e-2
        stable = pending & whole & steady & (np.abs(winding) < 0.5)
        ratio[:, stable] = latest[:, stable]
        unstable = pending & whole & (np.abs(winding) > 0.5)
        for i, j in np.argwhere(unstable):
            links[i, j] = False
            # If j still reaches i the loops hold together, and all that i reaches grows.
            undecided[i, j] = not ((links[i] & links[:, j]).any() or reach(links)[i, j])
            links[i, j] = True
            ratio[reached[:, i], i, j] = np.inf
        pending &= ~(stable | unstable)
        recursion_cost = 2.0 * pending.sum() * order**3 + 1e4 * pending.sum() / channels**2
        if intervals >= min(recursion_cost, _FINEST_GRID):
            return ratio, undecided | pending
        earlier, earlier_turns = latest, winding
        cycles = (np.arange(intervals) + 0.5) / (2 * intervals)
        intervals *= 2


def _spectral_sums(
    ar: Floats, sigma: Floats, paths: Bools, cycles: Floats
) -> tuple[Floats, Floats, Floats]:
    """Trapezoid sums of (the spectra [k], their change [k, i, j], the winding rate [i, j]).

    With a = sum A_ij(m) z^m and d = 1 + a H_ji, the cut turns H into H - (a / d) H_.i H_j.
    """
    order, channels = ar.shape[:2]
    weights = np.where((cycles == 0) | (cycles == 0.5), 0.5, 1.0)
    powers = phasors(cycles, order)
    lagged, slope = lag_sum(ar, powers), lag_sum(ar, powers * np.arange(1, order + 1))
    transfer = solved(np.eye(channels) - lagged, np.eye(channels))
    shaped = transfer @ np.linalg.cholesky(sigma)
    cross = shaped @ transposed(shaped).conj()
    power = np.diagonal(cross, axis1=1, axis2=2).real
    change = np.zeros((channels,) * 3)
    with np.errstate(all="ignore"):
        inverse = 1 / (1 + lagged * transposed(transfer))
        rate = slope * transposed(transfer) + lagged * transposed(transfer @ slope @ transfer)
        turns = np.tensordot(weights, (rate * inverse).real, 1)
        gain = lagged * inverse
        for i in np.flatnonzero(paths.any(axis=1)):
            sources = paths[i]
            column, gains = transfer[:, :, i] * weights[:, None], gain[:, i, sources]
            squares = (column * transfer[:, :, i].conj()).real
            direct = squares.T @ (np.abs(gains) ** 2 * power[:, sources])
            mixed = np.einsum("fjk,fj,fk->kj", cross[:, sources], gains, column)
            change[:, i, sources] = direct - 2 * mixed.real
    return weights @ power, change, turns


@self_comment(3)
def ratios_by_recursion(
    ar: Floats, sigma: Floats, paths: Ints, executor: Executor | None, progress: Progress
) -> Floats:
    """[path, k], by a Lyapunov equation each: for cuts or models near or past instability."""
    ratio_of = partial(_cut_ratio, ar, sigma, _long_run(ar, sigma))
    return np.array(run_jobs(ratio_of, list(paths), executor, progress, "autodock, path by path"))


def _cut_ratio(ar: Floats, sigma: Floats, whole: tuple[Floats, Floats], path: Ints) -> Floats:
    i, j = path
    affected = reach(np.asarray(ar.any(axis=0)))[:, i]
    ar = ar.copy()
    ar[:, i, j] = 0
    (growth, level), (whole_growth, whole_level) = _long_run(ar, sigma), whole
    with np.errstate(over="ignore"):
        ratio = np.exp(level - whole_level)
    # At equal rates the ratio may still grow as a power of time, as for a doubled unit root.
    ratio[(growth > whole_growth + 1e-9) | ((growth > 0) & (ratio > 1e10))] = np.inf
    ratio[growth < whole_growth - 1e-9] = 0
    return np.where(affected, ratio, 1.0)


def _long_run(ar: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """For each channel, (its rate of growth or 0, the log of its variance in the long run).

    A channel sees only the channels that reach it, so an unstable part elsewhere leaves it finite.
    """
    reached = reach(np.asarray(ar.any(axis=0)))
    growth, level = np.zeros(len(sigma)), np.zeros(len(sigma))
    for members in np.unique(reached, axis=0):
        own = (reached == members).all(axis=1)
        part = ar[:, members][:, :, members], sigma[np.ix_(members, members)]
        radius = np.abs(roots_of(*part)).max()
        if radius < UNIT_ROOT:
            level[own] = np.log(stationary_variances(*part))[own[members]]
        else:
            growth[own], level[own] = radius, _log_power(*part, radius)[own[members]]
    return growth, level


def _log_power(ar: Floats, sigma: Floats, radius: float) -> Floats:
    """The log of the power built up after very many steps t, less 2 t log(radius)."""
    power = companion(ar) / radius
    total, shrink = state_noise(sigma, len(power)), radius**-2
    with np.errstate(all="ignore"):
        for _ in range(_LONG_RUN_DOUBLINGS):
            total = total * shrink + power @ total @ power.T
            power, shrink = power @ power, shrink**2
        return np.log(np.diag(total)[: len(sigma)])
