"""Directed measures at each frequency: Geweke's conditional causality, PDC and DTF."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.analysis.curves import Curve, trace
from ardock.engine.analysis.spectra import grid_of
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import companion, rescaled
from ardock.engine.numerics.frequency import operator, solved


@dataclass(frozen=True, eq=False)
class SpectralCausality:
    """From one source to each channel, as [channel, frequency]; NaN to the source itself.

    `total` is Geweke's measure in time: the log ratio of a channel's prediction variances without
    and with the source's past.
    """

    source: int
    geweke: Curve
    pdc: Curve
    dtf: Curve
    total: Floats


def _geweke(ar: Floats, sigma: Floats, source: int, cycles: Floats) -> tuple[Floats, Floats]:
    """(measure [channel, frequency], measure in time [channel]) of one model.

    With the source hidden, its M lags are the only unknown state. The steady Kalman filter of that
    state gives the innovations of the reduced model exactly, so no second model is fitted.
    """
    from scipy.linalg import solve_discrete_are

    order, channels = ar.shape[:2]
    others = np.delete(np.arange(channels), source)
    spectral, total = np.zeros((channels, len(cycles))), np.zeros(channels)
    spectral[source] = total[source] = np.nan
    observation = ar[:, others, source].T
    if not observation.any():
        return spectral, total
    transition, first = companion(ar[:, [source]][:, :, [source]]), np.eye(order, 1)
    kept, shared = sigma[np.ix_(others, others)], first * sigma[source, others]
    try:
        error = solve_discrete_are(
            transition.T, observation.T, first @ first.T * sigma[source, source], kept, s=shared
        )
    except (np.linalg.LinAlgError, ValueError):
        return spectral * np.nan, total * np.nan
    reduced = observation @ error @ observation.T + kept
    gain = np.linalg.solve(reduced, (transition @ error @ observation.T + shared).T).T
    # How each target's own innovation, with all that it explains of the others', moves the state.
    moves = (shared - gain @ kept) / np.diag(kept)
    shifts = np.exp(2j * np.pi * cycles)[:, None, None] * np.eye(order)
    states = solved(shifts - (transition - gain @ observation), moves)
    own = np.abs(1 + np.einsum("km,fmk->kf", observation, states)) ** 2
    total[others] = np.log(np.diag(reduced) / np.diag(kept))
    spectral[others] = np.maximum(total[others, None] - np.log(own), 0)
    return spectral, total


@self_comment(1)
def spectral_causality(
    model: ARModel,
    source: Channel,
    *,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> SpectralCausality:
    """Geweke's causality given all other channels, and the squared PDC and DTF.

    PDC and DTF take each channel in units of its innovation, so that units do not matter.
    """
    k, (grid, cycles) = model.position(source), grid_of(model, frequencies)
    if model.channels < 2:
        raise InputError("Causality needs two channels or more. Select a second channel.")

    def in_innovations(ar: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        return rescaled(ar, sigma, np.sqrt(np.diag(sigma)))

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        if ar.ndim > 3:
            return np.stack([kernel(*draw) for draw in zip(ar, sigma, scales, strict=True)])
        ar, sigma = in_innovations(ar, sigma)
        polynomial = operator(ar, cycles)
        direct = np.abs(polynomial[:, :, k].T) ** 2
        overall = np.abs(solved(polynomial, np.eye(model.channels))) ** 2
        pdc, dtf = direct / direct.sum(axis=0), (overall[:, :, k] / overall.sum(axis=2)).T
        pdc[k] = dtf[k] = np.nan
        return np.stack([_geweke(ar, sigma, k, cycles)[0], pdc, dtf])

    stack = trace("", grid, kernel, model, mask, draws, progress)
    geweke, pdc, dtf = (
        stack.part(f"{name} from {model.labels[k]}", row)
        for row, name in enumerate(("Geweke causality", "PDC", "DTF"))
    )
    _, total = _geweke(*in_innovations(model.masked(mask).ar, model.sigma), k, cycles[:1])
    return SpectralCausality(k, geweke, pdc, dtf, total)
