"""New cycles for a record's mean, their harmonics, and their exact periods."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.data.regressors import Cycle
from ardock.engine.screening.changes import MOST_DEBT, Change, best_change, wander
from ardock.engine.screening.panel import Fit, Mean, Panel
from ardock.engine.screening.proposals import FEWEST_PERIODS, Proposals

MOST_HARMONICS = 42


def without_cycle(mean: Mean, cycle: Cycle) -> Mean:
    return replace(mean, cycles=tuple(other for other in mean.cycles if other != cycle))


def _harmonic(panel: Panel, period: float, shorter: float, within: float = 0.6) -> int:
    """Which harmonic of `period` keeps within so many turns of the shorter period; or 0."""
    number = round(period / shorter)
    return number if abs(number / period - 1 / shorter) * panel.span < within else 0


def _collides(panel: Panel, cycle: Cycle, others: Sequence[Cycle]) -> bool:
    """Whether a harmonic repeats one of another cycle, so that no fit could hold both."""
    return any(
        0 < _harmonic(panel, cycle.period, other.period / (h + 1), 0.02) <= cycle.harmonics
        for other in others
        for h in range(other.harmonics)
    )


def shapes_of(panel: Panel, mean: Mean, period: float, fewest: int, most: int) -> list[Mean]:
    """The mean with this cycle at each number of harmonics. It absorbs the cycles that it covers.

    A given cycle that is covered stays in the panel, and is for the caller to replace.
    """
    given = [term for term in panel.data.terms if isinstance(term, Cycle)]
    options, most = [], min(most, int(period / 2 / panel.stride))
    for count in range(fewest, most + 1):
        if count > 12 and count % 3 and count < most:  # fewer to try, and little is lost
            continue
        others = [
            one
            for one in (*mean.cycles, *given)
            if not covers(Cycle(period, count), one, panel.span)
        ]
        if not _collides(panel, Cycle(period, count), others):
            kept = tuple(one for one in mean.cycles if one in others)
            options.append(replace(mean, cycles=(*kept, Cycle(period, count))))
    return options


def covers(cycle: Cycle, other: Cycle, span: int) -> bool:
    """Whether a record of this span cannot tell the other's harmonics from some of the cycle's."""
    number = round(cycle.period / other.period)
    drift = abs(number / cycle.period - 1 / other.period) * other.harmonics * span
    return 0 < number * other.harmonics <= cycle.harmonics and drift < 0.3


def cycle_inflation(panel: Panel, fit: Fit, found: Proposals, period: float) -> Floats:
    frequency = panel.stride / period
    near_root = wander(panel, fit, frequency if panel.span > 6 * period else 0)
    return np.asarray(near_root * found.excess(frequency))


def new_cycle(panel: Panel, fit: Fit, found: Proposals, period: float) -> Change:
    mean, inflation = fit.mean, cycle_inflation(panel, fit, found, period)
    tries = len(panel.rows)
    for other in mean.cycles:
        number = _harmonic(panel, other.period, period)
        room = 0 < number <= min(other.harmonics + 4, other.period / 2, MOST_HARMONICS)
        if room and not _collides(
            panel, Cycle(other.period, number), without_cycle(mean, other).cycles
        ):
            return Change(mean, -math.inf, ())  # more harmonics of that cycle are tried instead
        if 1 < (number := _harmonic(panel, period, other.period)) <= 3:
            shapes = shapes_of(panel, mean, number * other.period, number, MOST_HARMONICS)
            if shapes:
                return best_change(panel, fit, mean, shapes, tries, inflation)
    shapes = shapes_of(panel, mean, period, 1, 1)
    change = best_change(panel, fit, mean, shapes, tries, inflation)
    if change.evidence < -MOST_DEBT / 2:
        return change
    period = _tuned_period(panel, fit, without_cycle(change.mean, Cycle(period)), Cycle(period))
    return best_change(panel, fit, mean, shapes_of(panel, mean, period, 1, 6), tries, inflation)


def tuned(panel: Panel, fit: Fit, mean: Mean) -> Mean:
    """The mean with the period of its latest cycle refined."""
    *others, cycle = mean.cycles
    period = _tuned_period(panel, fit, replace(mean, cycles=tuple(others)), cycle)
    return replace(mean, cycles=(*others, Cycle(period, min(cycle.harmonics, int(period / 2)))))


def _tuned_period(panel: Panel, fit: Fit, rest: Mean, cycle: Cycle) -> float:
    """The period of greatest likelihood near the cycle's, in as few digits as the data allow."""
    if any(isinstance(one, Cycle) and one.period == cycle.period for one in panel.data.terms):
        return cycle.period

    def gain(frequency: float) -> float:
        if not FEWEST_PERIODS / panel.span / 1.02 <= frequency <= 0.5:
            return -math.inf
        moved = Cycle(1 / frequency, min(cycle.harmonics, int(0.5 / frequency)))
        if _collides(panel, moved, rest.cycles):
            return -math.inf
        option = replace(rest, cycles=(*rest.cycles, moved))
        return float(panel.gains(rest, [option], fit.weights)[0].sum()) / fit.overlap

    best, step = 1 / cycle.period, 0.1 / panel.span / math.sqrt(cycle.harmonics)
    top = gain(best)
    for _ in range(14):
        below, above = gain(best - step), gain(best + step)
        if max(below, above) > top:
            best, top = (best - step, below) if below > above else (best + step, above)
            continue
        drop = top - (below + above) / 2
        if 0 < drop < math.inf:
            vertex = best + step * (above - below) / (4 * drop)
            top, best = max((top, best), (gain(vertex), vertex))
        if drop < 10:
            break
        step /= 5
    for decimals in range(12):
        period = round(1 / best, decimals)
        near = abs(1 / period - best) * panel.span < 0.5
        if near and gain(1 / period) >= top - (3 if decimals else 9):
            return period
    return 1 / best
