"""The spectra of a model with each path cut in turn, integrated over the band.

A cut changes one entry of A(f), so one inverse at each frequency serves all cuts: with
a = sum A_ij(m) z^m and d = 1 + a H_ji, it turns det A into d det A, and H into
H - (a / d) H_.i H_j. The band is divided into Gauss-Legendre panels, which are halved only where a
root lies close, so that a peak's cost grows with the logarithm of its sharpness.
"""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.core.jobs import Progress, run_jobs
from ardock.engine.core.tracing import self_comment
from ardock.engine.numerics.frequency import lag_sum, phasors, solved

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# A panel's points on [0, 1]. Its two ends have no weight, and serve to measure the error.
_POINTS, _SHARES = np.r_[0, (_NODES + 1) / 2, 1], np.r_[0, _WEIGHTS / 2, 0]
# Halving a panel this accurate leaves only rounding, which no further halving removes.
_NEARLY_EXACT = 1e-5
_HALVINGS = 32
_CHUNK_VALUES = 300_000
_JOBS_A_BATCH = 16
_MOST_ERRORS = 20_000_000  # one is held in memory for each open panel and cut


class Integrals(NamedTuple):
    """By cut [i, j]. The entry [0, 0] is that of the whole model."""

    variance: Floats  # [k, i, j]; meaningful only where no root is outside
    outside: Floats  # the number of roots outside the unit circle; NaN if it stayed undecided


@self_comment(3)
def integrate_cuts(
    ar: Floats,
    sigma: Floats,
    paths: Bools,
    tolerance: float,
    executor: Executor | None,
    progress: Progress,
) -> Integrals:
    """Integrate each cut's spectra, and count its unstable roots by the argument principle."""
    order, channels = ar.shape[:2]
    count = 8 + order // 2
    width, lows = 0.5 / count, np.arange(count) * 0.5 / count
    # Each panel's error by cut, as its parent left it. Zero is settled, or not wanted.
    errors = np.repeat(np.where(paths, np.inf, 0)[None], count, axis=0)
    errors[:, 0, 0] = np.inf
    variance, outside = np.zeros((channels,) * 3), np.zeros(paths.shape)
    size = max(_CHUNK_VALUES // (len(_POINTS) * channels**2), 1)
    for _ in range(_HALVINGS):
        integrate = partial(_integrate_panels, ar, np.linalg.cholesky(sigma), width, tolerance)
        parts = [slice(first, first + size) for first in range(0, len(lows), size)]
        for first in range(0, len(parts), _JOBS_A_BATCH):
            progress(f"autodock, peaks down to {width:.0e} cycles a step", first / len(parts))
            batch = parts[first : first + _JOBS_A_BATCH]
            found = run_jobs(integrate, [(lows[part], errors[part]) for part in batch], executor)
            for part, (sums, left) in zip(batch, found, strict=True):
                variance += sums.variance
                outside += sums.outside
                errors[part] = left
        open_panels = errors.any(axis=(1, 2))
        lows, errors, width = lows[open_panels], errors[open_panels], width / 2
        if not len(lows) or _lyapunov_is_cheaper(errors, order):
            break
        lows, errors = np.r_[lows, lows + width], np.concatenate([errors, errors])
    return Integrals(variance, np.where(errors.any(axis=0), np.nan, np.round(outside)))


def _lyapunov_is_cheaper(errors: Floats, order: int) -> bool:
    """Whether halving these panels would cost more than a Lyapunov equation for each open cut."""
    panels, channels = errors.shape[:2]
    halving = 2 * panels * len(_POINTS) * (channels**3 + 500)
    equations = int(errors.any(axis=0).sum()) * (2 * (channels * order) ** 3 + 500_000)
    return bool(halving > equations or errors.size > _MOST_ERRORS)


def _integrate_panels(
    ar: Floats, root: Floats, width: float, tolerance: float, job: tuple[Floats, Floats]
) -> tuple[Integrals, Floats]:
    """(the sums over the panels that are accurate enough, the errors of the others).

    The derivatives of H and of log det A have known integrals, and the same poles as the spectra.
    So what the rule misses of those two is the measure of its error.
    """
    (lows, earlier), (order, channels) = job, ar.shape[:2]
    shape, weights = (len(lows), len(_POINTS), channels, channels), width * _SHARES
    powers = phasors((lows[:, None] + width * _POINTS).ravel(), order)
    lagged = lag_sum(ar, powers).reshape(shape)
    derivative = lag_sum(ar, powers * np.arange(1, order + 1)).reshape(shape)
    polynomial = np.eye(channels) - lagged
    transfer = solved(polynomial, np.eye(channels))
    lagged[..., 0, 0] = 0
    with np.errstate(all="ignore"):
        change, own = transfer @ derivative @ transfer, derivative * transfer.mT
        whole = own.sum(axis=(2, 3), keepdims=True)
        own[..., 0, 0] = 0
        factor = 1 + lagged * transfer.mT
        turns = np.einsum("n,pnij->pij", weights, (own + lagged * change.mT) / factor - whole)
        phase, size = np.linalg.slogdet(polynomial[:, [0, -1]])
        determinant_ratio = (phase[:, 0] / phase[:, 1] * np.exp(size[:, 0] - size[:, 1]))[
            :, None, None
        ]
        error = np.abs(
            np.exp(-2j * np.pi * turns) * determinant_ratio * factor[:, 0] / factor[:, -1] - 1
        )
        transfer_change = -2j * np.pi * np.einsum("n,pnij->pij", weights, change)
        missed = np.abs(transfer_change - transfer[:, -1] + transfer[:, 0]).max(axis=2)
        missed = (missed / np.abs(transfer).max(axis=(1, 3))).max(axis=1)
        error = np.fmin(np.maximum(error, missed[:, None, None]), np.inf)
        good = (error < tolerance) | (np.maximum(error, earlier) < _NEARLY_EXACT)
        settled = good & (earlier > 0)
        gain = np.where(settled[:, None], lagged / factor, 0)
    used = settled.any(axis=(1, 2))
    variance = _variances(transfer[used], gain[used], settled[used], root, 2 * weights)
    sums = Integrals(variance, 2 * np.where(settled, turns.real, 0).sum(axis=0))
    return sums, np.where(good | (earlier == 0), 0, error)


def _variances(
    transfer: Complexes, gain: Complexes, settled: Bools, root: Floats, weights: Floats
) -> Floats:
    """[k, i, j]: the weighted sum of each cut's spectra, over the panels settled for that cut."""
    channels = len(root)
    shaped = transfer @ root
    cross: Complexes = shaped @ shaped.mT.conj() * weights[:, None, None]
    power = np.diagonal(cross, axis1=2, axis2=3).real
    variance = np.tensordot(power.sum(axis=1), settled.astype(float), (0, 0))
    transfer, gain, cross = (a.reshape(-1, channels, channels) for a in (transfer, gain, cross))
    power, wanted = power.reshape(-1, channels), np.asarray(settled.any(axis=0))
    for i in np.flatnonzero(wanted.any(axis=1)):
        sources = slice(None) if 2 * wanted[i].sum() > channels else wanted[i]
        column, gains = transfer[:, :, i], gain[:, i, sources]
        direct = (np.abs(column) ** 2).T @ (np.abs(gains) ** 2 * power[:, sources])
        mixed = gains.T[:, None] @ (cross[:, sources] * column[:, None]).transpose(1, 0, 2)
        variance[:, i, sources] += direct - 2 * mixed[:, 0].real.T
    return variance
