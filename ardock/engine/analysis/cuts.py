"""The limit of each channel's variance when one path is cut, over that of the whole model."""

from concurrent.futures import Executor
from functools import partial
from itertools import islice

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.jobs import Progress, run_jobs
from ardock.engine.core.tracing import self_comment
from ardock.engine.numerics.companion import (
    UNIT_ROOT,
    companion,
    damped,
    doublings,
    roots_of,
    state_noise,
    stationary_variances,
)
from ardock.engine.numerics.cut_spectra import integrate_cuts

# With fewer states than this, finding each cut's roots is cheaper than counting them.
_STATES_FOR_COUNTING = 30
# A count of roots is a whole number, so its integral needs few digits.
_COUNTING_TOLERANCE = 1e-3
# Largest roots this close are the same root, within rounding.
_SAME_GROWTH = 1e-9
_LONG_RUN_DOUBLINGS = 24
# A ratio that has passed this after those 2^24 steps is taken to grow without limit.
_UNBOUNDED_RATIO = 1e10


def reachable(links: Bools) -> Bools:
    """[k, j]: whether channel j acts on k, by any route. Each channel reaches itself."""
    reached = links | np.eye(len(links), dtype=bool)
    while True:
        wider = reached.astype(np.float32) @ reached.astype(np.float32) > 0
        if (wider == reached).all():
            return reached
        reached = wider


def _disconnecting(links: Bools, paths: Bools) -> Bools:
    """Which of these cuts leave their source without any other route to their target."""
    others = links & ~np.eye(len(links), dtype=bool)
    doubtful = paths & ~(others.astype(np.float32) @ others.astype(np.float32) > 0)
    for i, j in np.argwhere(doubtful):
        others[i, j] = False
        doubtful[i, j] = not reachable(others)[i, j]
        others[i, j] = True
    return np.asarray(doubtful)


def ratios_by_frequency(
    ar: Floats,
    sigma: Floats,
    paths: Bools,
    tolerance: float,
    executor: Executor | None,
    progress: Progress,
) -> tuple[Floats, Bools]:
    """(ratio[k, i, j], the paths left undecided), from the spectra of a stationary model."""
    variance, outside = integrate_cuts(ar, sigma, paths, tolerance, executor, progress)
    ratio = np.ones_like(variance)
    if outside[0, 0] != 0:
        return ratio, paths
    links = np.asarray(ar.any(axis=0))
    stable, unstable = paths & (outside == 0), paths & (outside > 0)
    ratio[:, stable] = np.maximum(variance[:, stable] / variance[:, :1, 0], 0)
    # An unstable cut makes all that its target reaches grow. One that disconnects its source from
    # its target may spare some channels, and is left undecided.
    ratio[:, unstable] = np.inf
    ratio[~reachable(links)] = 1
    return ratio, (paths & ~stable & ~unstable) | _disconnecting(links, unstable)


def ratios_by_growth(
    ar: Floats, sigma: Floats, paths: Bools, executor: Executor | None, progress: Progress
) -> tuple[Floats, Bools]:
    """The same for an unstable model, as far as a faster or slower growth settles it.

    Where every channel reaches every other, all grow at the rate of the largest root. Counting
    roots just outside and just inside that radius is far cheaper than finding each cut's roots.
    """
    ratio, links = np.ones((len(sigma),) * 3), np.asarray(ar.any(axis=0))
    if len(ar) * len(sigma) < _STATES_FOR_COUNTING or not reachable(links).all():
        return ratio, paths
    radius, left = float(np.abs(roots_of(ar, sigma)).max()), paths & ~_disconnecting(links, paths)
    settled = np.zeros_like(paths)
    for margin, limit in ((_SAME_GROWTH, np.inf), (-_SAME_GROWTH, 0.0)):
        shrunk = damped(ar, 1 / (radius + margin))
        undecided = left & ~settled
        _, outside = integrate_cuts(
            shrunk, sigma, undecided, _COUNTING_TOLERANCE, executor, progress
        )
        found = undecided & (outside > 0 if margin > 0 else outside == 0)
        ratio[:, found] = limit
        settled |= found
    return ratio, paths & ~settled


@self_comment(3)
def ratios_by_recursion(
    ar: Floats, sigma: Floats, paths: Ints, executor: Executor | None, progress: Progress
) -> Floats:
    """[path, k], by a Lyapunov equation each: for cuts or models near or past instability."""
    ratio_of = partial(_cut_ratio, ar, sigma, _long_run(ar, sigma))
    return np.array(run_jobs(ratio_of, list(paths), executor, progress, "autodock, path by path"))


def _cut_ratio(ar: Floats, sigma: Floats, whole: tuple[Floats, Floats], path: Ints) -> Floats:
    i, j = path
    affected = reachable(np.asarray(ar.any(axis=0)))[:, i]
    ar = ar.copy()
    ar[:, i, j] = 0
    (growth, level), (whole_growth, whole_level) = _long_run(ar, sigma), whole
    with np.errstate(over="ignore"):
        ratio = np.exp(level - whole_level)
    # At equal rates the ratio may still grow as a power of time, as for a doubled unit root.
    unbounded = (growth > 0) & (ratio > _UNBOUNDED_RATIO)
    ratio[(growth > whole_growth + _SAME_GROWTH) | unbounded] = np.inf
    ratio[growth < whole_growth - _SAME_GROWTH] = 0
    return np.where(affected, ratio, 1.0)


def _long_run(ar: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """For each channel, (its rate of growth or 0, the log of its variance in the long run).

    A channel sees only the channels that reach it, so an unstable part elsewhere leaves it finite.
    """
    reached = reachable(np.asarray(ar.any(axis=0)))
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
    transition = companion(ar) / radius
    sums = doublings(transition, state_noise(sigma, len(transition)), radius**-2)
    with np.errstate(all="ignore"):
        total, _ = next(islice(sums, _LONG_RUN_DOUBLINGS - 1, None))
        return np.log(np.diag(total)[: len(sigma)])
