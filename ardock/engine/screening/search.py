"""The choice of a record's mean: terms enter one at a time, and leave when others explain them.

Every change is a likelihood ratio test beside each channel's own lags, so a resonance, which lags
explain, is never taken for a cycle. Its evidence is -log of the p-value, corrected for the number
of places tried, less -log of the level; a term with evidence above 0 is kept.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.data.regressors import Cycle
from ardock.engine.screening.evidence import pooled_surprise, surprise
from ardock.engine.screening.panel import Fit, Mean, Panel
from ardock.engine.screening.proposals import FEWEST_PERIODS, Proposals, propose, step_rows

_LEVEL = 0.001
_COST_OF_A_COLUMN = 0.5
_MOST_DEGREE, _MOST_CYCLES, _MOST_HARMONICS, _MOST_STEPS, _MOST_TRIALS = 10, 8, 30, 20, 200
_ROWS_A_COLUMN = 6
_MOST_ROUNDS = 40
# Terms can hide each other, so a few are tried on credit, while the debt stays small.
_MOST_ON_CREDIT, _MOST_DEBT = 3, 5.5


class Change(NamedTuple):
    mean: Mean
    evidence: float
    channels: tuple[int, ...]  # those that show it by themselves


class Choice(NamedTuple):
    """The final fit, and the channels that show each part: "trend", "levels", a Cycle or a row."""

    fit: Fit
    channels: dict[object, tuple[int, ...]]


def choose_mean(panel: Panel) -> Choice:
    kept = fit = panel.fit(Mean(), panel.fit(Mean()).weights)
    debt, on_credit = 0.0, 0
    for _ in range(_MOST_ROUNDS):
        best = max(_changes(panel, fit), key=lambda change: change.evidence, default=None)
        if best is None:
            break
        debt, on_credit = debt - best.evidence, on_credit + 1
        if debt > 0 and (debt > _MOST_DEBT or on_credit > _MOST_ON_CREDIT):
            break
        fit = panel.fit(best.mean, fit.weights)
        if fit.mean.cycles:
            fit = panel.fit(_tuned(panel, fit, fit.mean), fit.weights)
        if debt <= 0:
            kept, debt, on_credit = fit, 0.0, 0
    return _pruned(panel, kept)


def _best(
    panel: Panel,
    fit: Fit,
    null: Mean,
    options: Sequence[Mean],
    tries: float,
    inflation: Floats | float,
) -> Change:
    """The option with the most evidence against the null. `tries` counts the places searched."""
    if not options:
        return Change(null, -math.inf, ())
    gains, widths = panel.gains(null, options, fit.weights)
    room = len(panel.fitted) // _ROWS_A_COLUMN - sum(t.width for t in null.terms(panel.data))
    widths, scaled = np.maximum(widths, 1), gains / inflation
    evidence = [
        pooled_surprise(gain, width, fit.overlap) - _COST_OF_A_COLUMN * width
        if width + null.degree <= room
        else -math.inf
        for gain, width in zip(scaled, widths.tolist(), strict=True)
    ]
    k = int(np.argmax(evidence))
    shown = [
        channel
        for channel, gain in enumerate(gains[k])
        if surprise(gain, widths[k]) > 5 or gain >= 0.6 * gains[k].max()
    ]
    return Change(options[k], evidence[k] + math.log(_LEVEL / tries), tuple(shown))


def _wander(panel: Panel, fit: Fit, frequency: float = 0) -> Floats:
    """By channel, how much a root near the unit circle inflates the test of a term there.

    The statistic then tends to Dickey and Fuller's, which is about twice a chi-squared.
    """
    slow = 1 if frequency else 1 + panel.degree + fit.mean.degree + len(fit.mean.steps)
    damping = 1 - fit.ar @ np.exp(-2j * np.pi * frequency * np.arange(1, panel.order + 1))
    returns = np.maximum(len(panel.rows) * np.abs(damping), 1)
    return np.asarray(1 + (0.8 if frequency else 1.2) * np.minimum(12 * slow / returns, 1))


def _degrees(panel: Panel, mean: Mean, highest: int = _MOST_DEGREE) -> list[Mean]:
    highest = min(
        highest, min(max(panel.span // panel.stride // 20, 1), _MOST_DEGREE) - panel.degree
    )
    return [replace(mean, degree=degree) for degree in range(mean.degree + 1, highest + 1)]


def _with_step(mean: Mean, row: int) -> Mean:
    return replace(mean, steps=tuple(sorted({*mean.steps, row})))


def _without(mean: Mean, cycle: Cycle) -> Mean:
    return replace(mean, cycles=tuple(other for other in mean.cycles if other != cycle))


def _harmonic(panel: Panel, period: float, shorter: float) -> int:
    """Which harmonic of `period` the record cannot tell from the shorter period; or 0."""
    number = round(period / shorter)
    return number if abs(number / period - 1 / shorter) * panel.span < 0.6 else 0


def _shapes(panel: Panel, mean: Mean, period: float, fewest: int, most: int) -> list[Mean]:
    """The mean with this cycle at each number of harmonics. It absorbs cycles that it covers."""
    given = [term for term in panel.data.terms if isinstance(term, Cycle)]
    shared = {
        other: [_harmonic(panel, period, other.period / (h + 1)) for h in range(other.harmonics)]
        for other in (*mean.cycles, *given)
    }
    options = []
    for count in range(fewest, min(most, int(period / 2 / panel.stride)) + 1):
        touched = [one for one, numbers in shared.items() if any(0 < h <= count for h in numbers)]
        if all(0 < h <= count for one in touched for h in shared[one]):
            # A given cycle that is covered stays in the panel, and is replaced at the end.
            others = tuple(one for one in mean.cycles if one not in touched)
            options.append(replace(mean, cycles=(*others, Cycle(period, count))))
    return options


def _changes(panel: Panel, fit: Fit) -> Iterator[Change]:
    mean, found = fit.mean, propose(panel, fit)
    slow = _wander(panel, fit) * found.excess(0)
    yield _best(panel, fit, mean, _degrees(panel, mean), 1, slow)
    if 1 < len(panel.data.trial_starts) <= _MOST_TRIALS and not mean.levels:
        yield _best(panel, fit, mean, [replace(mean, levels=True)], 1, slow)
    for row, plain in found.steps.items() if len(mean.steps) < _MOST_STEPS else ():
        yield _best(panel, fit, mean, [_with_step(mean, row)], _places(panel, plain), slow)
    for cycle in (*mean.cycles, *(one for one in panel.data.terms if isinstance(one, Cycle))):
        shapes = _shapes(
            panel, _without(mean, cycle), cycle.period, cycle.harmonics + 1, _MOST_HARMONICS
        )
        inflation = _cycle_inflation(panel, fit, found, cycle.period / (cycle.harmonics + 1))
        yield _best(panel, fit, mean, shapes, 1, inflation)
    for period in found.periods if len(mean.cycles) < _MOST_CYCLES else ():
        yield _new_cycle(panel, fit, found, period)


def _places(panel: Panel, plain: bool) -> float:
    return 1 if plain else 60


def _cycle_inflation(panel: Panel, fit: Fit, found: Proposals, period: float) -> Floats:
    frequency = panel.stride / period
    wander = _wander(panel, fit, frequency if panel.span > 6 * period else 0)
    return np.asarray(wander * found.excess(frequency))


def _new_cycle(panel: Panel, fit: Fit, found: Proposals, period: float) -> Change:
    mean, inflation = fit.mean, _cycle_inflation(panel, fit, found, period)
    tries = len(panel.rows)
    for other in mean.cycles:
        if 0 < _harmonic(panel, other.period, period) <= min(other.harmonics + 4, other.period / 2):
            return Change(mean, -math.inf, ())  # more harmonics of that cycle are tried instead
        if 1 < (number := _harmonic(panel, period, other.period)) <= 3:
            shapes = _shapes(panel, mean, number * other.period, number, _MOST_HARMONICS)
            if shapes:
                return _best(panel, fit, mean, shapes, tries, inflation)
    shapes = _shapes(panel, mean, period, 1, 1)
    change = _best(panel, fit, mean, shapes, tries, inflation)
    if change.evidence < -_MOST_DEBT:
        return change
    period = _tuned_period(panel, fit, _without(change.mean, Cycle(period)), Cycle(period))
    return _best(panel, fit, mean, _shapes(panel, mean, period, 1, 6), tries, inflation)


def _tuned(panel: Panel, fit: Fit, mean: Mean) -> Mean:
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


def _pruned(panel: Panel, fit: Fit) -> Choice:
    """Each part is placed and sized again beside the others, and goes if it then fails."""
    for row in fit.mean.steps:
        fit = _moved_step(panel, fit, row)
    for _ in fit.mean.cycles:
        first, *others = fit.mean.cycles
        fit = panel.fit(_tuned(panel, fit, replace(fit.mean, cycles=(*others, first))), fit.weights)
    while True:
        tested = {part: (null, change) for part, null, change in _parts(panel, fit)}
        smaller = [
            (change.evidence, null if change.evidence < 0 else change.mean)
            for null, change in tested.values()
            if change.evidence < 0 or _size(change.mean) < _size(fit.mean)
        ]
        if not smaller:
            return Choice(fit, {part: change.channels for part, (_, change) in tested.items()})
        fit = panel.fit(min(smaller, key=lambda pair: pair[0])[1], fit.weights)


def _size(mean: Mean) -> int:
    return mean.degree + sum(cycle.harmonics for cycle in mean.cycles)


def _parts(panel: Panel, fit: Fit) -> Iterator[tuple[object, Mean, Change]]:
    """(part, the mean without it, its best form beside the others)."""
    mean, slow = fit.mean, _wander(panel, fit)
    if mean.degree:
        null = replace(mean, degree=0)
        yield "trend", null, _best(panel, fit, null, _degrees(panel, null, mean.degree), 1, slow)
    if mean.levels:
        null = replace(mean, levels=False)
        yield "levels", null, _best(panel, fit, null, [mean], 1, slow)
    for row in mean.steps:
        null = replace(mean, steps=tuple(other for other in mean.steps if other != row))
        yield row, null, _best(panel, fit, null, [mean], 10, slow)
    for cycle in mean.cycles:
        null = _without(mean, cycle)
        shapes = [
            replace(null, cycles=(*null.cycles, Cycle(cycle.period, count)))
            for count in range(1, cycle.harmonics + 1)
        ]
        yield cycle, null, _best(panel, fit, null, shapes, len(panel.rows), 1)


def _moved_step(panel: Panel, fit: Fit, row: int) -> Fit:
    rest = replace(fit.mean, steps=tuple(other for other in fit.mean.steps if other != row))
    without = panel.fit(rest, fit.weights)
    for moved in step_rows(panel, without, panel.residuals(without)).keys() - {row}:
        option = _with_step(rest, moved)
        if panel.gains(fit.mean, [option], fit.weights)[0].sum() > 2:
            fit = panel.fit(option, fit.weights)
    return fit
