"""Directed measures at each frequency: Geweke's conditional causality, PDC and DTF."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ardock.engine.analysis.conditions import Conditions, System
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.evidence import Evidence, evidence
from ardock.engine.analysis.grids import Band, along_frequency, missed_peak
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import companion, in_innovation_units
from ardock.engine.numerics.frequency import operator, solved


@dataclass(frozen=True, eq=False, repr=False)
class SpectralCausality(Doubted, Plotted):
    """How one source acts on each channel, by frequency.

    Attributes
    ----------
    source
        Its position.
    geweke, pdc, dtf
        Each is [channel, frequency], and NaN for the source itself. PDC and DTF are squared.
    total
        By channel, Geweke's measure in time: the log ratio of its prediction variances without and
        with the source's past.
    evidence
        As in `Spectrum`.
    doubts
        The caveats.

    Examples
    --------
    >>> found = ardock.spectral_causality(model, "inflation")
    >>> found.total.round(2)
    array([0.01,  nan, 0.01, 0.03])
    """

    source: int
    geweke: Curve
    pdc: Curve
    dtf: Curve
    total: Floats
    evidence: Callable[[], Evidence]
    doubts: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<SpectralCausality from {self.geweke.labels[self.source]}: geweke, pdc, dtf>"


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
    # The filter's state per unit of each target's innovation, counting with that innovation the
    # part of the others' that is correlated with it.
    moves = (shared - gain @ kept) / np.diag(kept)
    shifts = np.exp(2j * np.pi * cycles)[:, None, None] * np.eye(order)
    states = solved(shifts - (transition - gain @ observation), moves)
    own = np.abs(1 + np.einsum("km,fmk->kf", observation, states)) ** 2
    total[others] = np.log(np.diag(reduced) / np.diag(kept))
    spectral[others] = np.maximum(total[others, None] - np.log(own), 0)
    return spectral, total


def _measures(ar: Floats, sigma: Floats, source: int, cycles: Floats) -> Floats:
    """[Geweke, PDC or DTF, channel, frequency] of one model."""
    ar, sigma = in_innovation_units(ar, sigma)
    polynomial = operator(ar, cycles)
    direct = np.abs(polynomial[:, :, source].T) ** 2
    overall = np.abs(solved(polynomial, np.eye(len(sigma)))) ** 2
    pdc, dtf = direct / direct.sum(axis=0), (overall[:, :, source] / overall.sum(axis=2)).T
    pdc[source] = dtf[source] = np.nan
    return np.stack([_geweke(ar, sigma, source, cycles)[0], pdc, dtf])


@self_comment(1)
def spectral_causality(
    model: ARModel,
    source: Channel,
    *,
    band: Band | None = None,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> SpectralCausality:
    """Geweke's causality given all other channels, and the squared PDC and DTF.

    Partial directed coherence counts direct paths, and the directed transfer function all routes.
    Both take each channel in units of its innovation, so that the data's units do not matter.

    Parameters
    ----------
    model, source
        The model, and the source's label or position.
    band, frequencies, mask, draws, progress
        As for `spectrum`.

    Returns
    -------
    SpectralCausality

    Examples
    --------
    >>> ardock.spectral_causality(model, "rate").geweke.y.shape
    (4, 81)
    """
    k, conditions = model.position(source), Conditions(model, mask, draws, progress)

    def kernel(system: System, cycles: Floats) -> Floats:
        if system.ar.ndim == 3:
            return _measures(system.ar, system.sigma, k, cycles)
        drawn = zip(system.ar, system.sigma, strict=True)
        return np.stack([_measures(*draw, k, cycles) for draw in drawn])

    targets = tuple(f"to {label}" for label in model.labels)
    peaked = slice(model.channels)
    stack = along_frequency(conditions, kernel, frequencies, band, peaked, name="", rows=targets)
    geweke, pdc, dtf = (
        stack.part(f"{name} from {model.labels[k]}", row)
        for row, name in enumerate(("Geweke causality", "PDC", "DTF"))
    )
    _, total = _geweke(*in_innovation_units(conditions.masked.ar, model.sigma), k, np.zeros(1))
    doubts = (*stack.doubts, *missed_peak(geweke))
    return SpectralCausality(k, geweke, pdc, dtf, total, partial(evidence, model), doubts)
