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
from ardock.engine.data.regressors import Cycle, Step
from ardock.engine.screening.evidence import pooled_surprise, surprise
from ardock.engine.screening.panel import STRADDLING, Fit, Mean, Panel
from ardock.engine.screening.proposals import FEWEST_PERIODS, Proposals, propose, step_rows

_LEVEL = 0.001
_COST_OF_A_COLUMN = 0.5
_MOST_DEGREE, _MOST_CYCLES, _MOST_HARMONICS, _MOST_STEPS, _MOST_TRIALS = 10, 8, 42, 20, 200
_ROWS_A_COLUMN = 6
_PLACES = 60  # about so many places of a step are independent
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


def choose_mean(panel: Panel, rounds: int) -> Choice:
    kept = fit = panel.fit(Mean(), panel.fit(Mean()).weights)
    debt, on_credit = 0.0, 0
    for _ in range(rounds):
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
    return pruned(panel, kept)


def _best(
    panel: Panel,
    fit: Fit,
    null: Mean,
    options: Sequence[Mean],
    tries: float | Floats,
    inflation: Floats | float,
) -> Change:
    """The option with the most evidence against the null. `tries` counts the places searched."""
    if not options:
        return Change(null, -math.inf, ())
    gains, widths = panel.gains(null, options, fit.weights)
    room = len(panel.fitted) // _ROWS_A_COLUMN - sum(t.width for t in null.terms(panel.data))
    widths, scaled = np.maximum(widths, 1), gains / inflation
    cost = np.where(widths + null.degree <= room, _COST_OF_A_COLUMN * widths, np.inf)
    cost += np.log(tries / _LEVEL)

    def weighed(overlap: float) -> Floats:
        pairs = zip(scaled, widths.tolist(), strict=True)
        return np.asarray([pooled_surprise(gain, width, overlap) for gain, width in pairs] - cost)

    evidence = weighed(fit.overlap)
    if evidence.max() < 0 < (hoped := weighed(1)).max():
        # The channels may look alike only because they share this very term.
        k = int(hoped.argmax())
        evidence[k] = weighed(panel.fit(options[k], fit.weights).overlap)[k]
    k = int(evidence.argmax())
    shown = [
        channel
        for channel, gain in enumerate(gains[k])
        if surprise(gain, widths[k]) > 5 or gain >= 0.6 * gains[k].max()
    ]
    return Change(options[k], float(evidence[k]), tuple(shown))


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


def _with_steps(mean: Mean, *rows: int) -> Mean:
    return replace(mean, steps=tuple(sorted({*mean.steps, *rows})))


def _without(mean: Mean, cycle: Cycle) -> Mean:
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


def _shapes(panel: Panel, mean: Mean, period: float, fewest: int, most: int) -> list[Mean]:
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


def _changes(panel: Panel, fit: Fit) -> Iterator[Change]:
    mean, found = fit.mean, propose(panel, fit)
    slow = _wander(panel, fit) * found.excess(0)
    yield _best(panel, fit, mean, _degrees(panel, mean), 1, slow)
    if 1 < len(panel.data.trial_starts) <= _MOST_TRIALS and not mean.levels:
        yield _best(panel, fit, mean, [replace(mean, levels=True)], 1, slow)
    for row, plain in found.steps.items() if len(mean.steps) < _MOST_STEPS else ():
        yield _best(panel, fit, mean, [_with_steps(mean, row)], 1 if plain else _PLACES, slow)
    sets = [
        _with_steps(mean, *rows)
        for rows in found.step_sets
        if len(rows) + len(mean.steps) <= _MOST_STEPS and _apart(panel, mean, rows)
    ]
    added = np.array([len(one.steps) - len(mean.steps) for one in sets])
    yield _best(panel, fit, mean, sets, float(_PLACES) ** added, slow)
    for cycle in (*mean.cycles, *(one for one in panel.data.terms if isinstance(one, Cycle))):
        shapes = _shapes(
            panel, _without(mean, cycle), cycle.period, cycle.harmonics + 1, _MOST_HARMONICS
        )
        inflation = _cycle_inflation(panel, fit, found, cycle.period / (cycle.harmonics + 1))
        yield _best(panel, fit, mean, shapes, 1, inflation)
    for period in found.periods if len(mean.cycles) < _MOST_CYCLES else ():
        yield _new_cycle(panel, fit, found, period)


def _apart(panel: Panel, mean: Mean, rows: Sequence[int]) -> bool:
    """Whether all of the rows are clear of the steps that there are."""
    terms = (*mean.terms(panel.data), *panel.data.terms)
    taken = [term.row for term in terms if isinstance(term, Step)]
    return all(abs(row - other) > 2 * STRADDLING * panel.stride for row in rows for other in taken)


def _cycle_inflation(panel: Panel, fit: Fit, found: Proposals, period: float) -> Floats:
    frequency = panel.stride / period
    wander = _wander(panel, fit, frequency if panel.span > 6 * period else 0)
    return np.asarray(wander * found.excess(frequency))


def _new_cycle(panel: Panel, fit: Fit, found: Proposals, period: float) -> Change:
    mean, inflation = fit.mean, _cycle_inflation(panel, fit, found, period)
    tries = len(panel.rows)
    for other in mean.cycles:
        number = _harmonic(panel, other.period, period)
        room = 0 < number <= min(other.harmonics + 4, other.period / 2, _MOST_HARMONICS)
        if room and not _collides(panel, Cycle(other.period, number), _without(mean, other).cycles):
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


def pruned(panel: Panel, fit: Fit) -> Choice:
    """Each part is placed and sized again beside the others, and goes if it then fails."""
    for row in fit.mean.steps:
        fit = _moved_step(panel, fit, row)
    for _ in fit.mean.cycles:
        first, *others = fit.mean.cycles
        fit = panel.fit(_tuned(panel, fit, replace(fit.mean, cycles=(*others, first))), fit.weights)
    uneven = _uneven_memory(panel, fit) if fit.mean != Mean() else 1
    while True:
        tested = {part: (null, change) for part, null, change in _parts(panel, fit, uneven)}
        smaller = [
            (change.evidence, null if change.evidence < 0 else change.mean)
            for null, change in tested.values()
            if change.evidence < 0 or _size(change.mean) < _size(fit.mean)
        ]
        if not smaller:
            return Choice(fit, {part: change.channels for part, (_, change) in tested.items()})
        fit = panel.fit(min(smaller, key=lambda pair: pair[0])[1], fit.weights)


def _uneven_memory(panel: Panel, fit: Fit) -> Floats:
    """By channel, how much a stretch more persistent than the rest inflates a slow term's test."""
    quarters = np.array_split(np.clip(panel.residuals(fit), -3, 3), 4, axis=1)
    memory = [
        np.einsum("kt,kt->k", part[:, 1:], part[:, :-1]) / (np.einsum("kt,kt->k", part, part) + 1)
        for part in quarters
    ]
    excess = np.clip(np.max(memory, axis=0) - 2 / math.sqrt(len(panel.rows)), 0, 0.4)
    return np.asarray(((1 + excess) / (1 - excess)) ** 2)


def _size(mean: Mean) -> int:
    return mean.degree + sum(cycle.harmonics for cycle in mean.cycles)


def _parts(panel: Panel, fit: Fit, uneven: Floats | float) -> Iterator[tuple[object, Mean, Change]]:
    """(part, the mean without it, its best form beside the others)."""
    mean, slow = fit.mean, _wander(panel, fit) * uneven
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
        option = _with_steps(rest, moved)
        # The rows that are fitted cannot judge a move that passes only a few of them.
        slight = panel.share < 1 and abs(moved - row) * panel.share < _PLACES * panel.stride
        if panel.gains(fit.mean, [option], fit.weights)[0].sum() > 2 or slight:
            fit = panel.fit(option, fit.weights)
    return fit
