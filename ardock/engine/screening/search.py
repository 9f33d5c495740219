"""The choice of a record's mean: terms enter one at a time, and leave when others explain them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.data.regressors import Cycle, Step
from ardock.engine.screening.changes import MOST_DEBT, Change, best_change, wander
from ardock.engine.screening.cycles import (
    MOST_HARMONICS,
    cycle_inflation,
    new_cycle,
    shapes_of,
    tuned,
    without_cycle,
)
from ardock.engine.screening.evidence import beside_a_line
from ardock.engine.screening.panel import STRADDLING, Fit, Mean, Panel
from ardock.engine.screening.proposals import propose, step_rows

_MOST_DEGREE, _MOST_CYCLES, _MOST_STEPS, _MOST_TRIALS = 10, 8, 20, 200
_PLACES = 60  # about so many places of a step are independent
_MOST_ON_CREDIT = 3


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
        if debt > 0 and (debt > MOST_DEBT or on_credit > _MOST_ON_CREDIT):
            break
        fit = panel.fit(best.mean, fit.weights)
        if fit.mean.cycles and debt <= 0:
            fit = panel.fit(tuned(panel, fit, fit.mean), fit.weights)
        if debt <= 0:
            kept, debt, on_credit = fit, 0.0, 0
    choice = _smoothed(panel, pruned(panel, kept))
    placed = _placed(panel, choice.fit)
    return choice if placed.mean == choice.fit.mean else pruned(panel, placed)


def _degrees(panel: Panel, mean: Mean, highest: int = _MOST_DEGREE) -> list[Mean]:
    highest = min(
        highest, min(max(panel.span // panel.stride // 20, 1), _MOST_DEGREE) - panel.degree
    )
    return [replace(mean, degree=degree) for degree in range(mean.degree + 1, highest + 1)]


def _with_steps(mean: Mean, *rows: int) -> Mean:
    return replace(mean, steps=tuple(sorted({*mean.steps, *rows})))


def _changes(panel: Panel, fit: Fit) -> Iterator[Change]:
    mean, found = fit.mean, propose(panel, fit)
    slow = wander(panel, fit) * found.excess(0)
    yield best_change(panel, fit, mean, _degrees(panel, mean), 1, slow)
    if 1 < len(panel.data.trial_starts) <= _MOST_TRIALS and not mean.levels:
        yield best_change(panel, fit, mean, [replace(mean, levels=True)], 1, slow)
    for row in found.steps if len(mean.steps) < _MOST_STEPS else ():
        yield best_change(panel, fit, mean, [_with_steps(mean, row)], _tries(panel, fit, row), slow)
    sets = [
        _with_steps(mean, *rows)
        for rows in found.step_sets
        if len(rows) + len(mean.steps) <= _MOST_STEPS and _apart(panel, mean, rows)
    ]
    added = np.array([len(one.steps) - len(mean.steps) for one in sets])
    yield best_change(panel, fit, mean, sets, float(_PLACES) ** added, slow)
    for cycle in (*mean.cycles, *(one for one in panel.data.terms if isinstance(one, Cycle))):
        shapes = shapes_of(
            panel, without_cycle(mean, cycle), cycle.period, cycle.harmonics + 1, MOST_HARMONICS
        )
        inflation = cycle_inflation(panel, fit, found, cycle.period / (cycle.harmonics + 1))
        yield best_change(panel, fit, mean, shapes, 1, inflation)
    for period in found.periods if len(mean.cycles) < _MOST_CYCLES else ():
        yield new_cycle(panel, fit, found, period)


def _tries(panel: Panel, fit: Fit, row: int) -> float:
    """The places tried for a step. A jump in the row, judged by heavy tails, counts for it."""
    if row in panel.data.trial_starts:
        return 1
    chance = panel.series.size * (1 + panel.jump(fit, row) ** 2 / 10) ** -5 / 4  # Student's t
    return float(np.clip(chance, _PLACES / 400, _PLACES))


def _apart(panel: Panel, mean: Mean, rows: Sequence[int]) -> bool:
    """Whether all of the rows are clear of the steps that there are."""
    terms = (*mean.terms(panel.data), *panel.data.terms)
    taken = [term.row for term in terms if isinstance(term, Step)]
    return all(abs(row - other) > 2 * STRADDLING * panel.stride for row in rows for other in taken)


def _smoothed(panel: Panel, choice: Choice) -> Choice:
    """A staircase may stand in for a drift, so the steps are tested beside a higher degree too."""
    for raised in (1, 3, 6):
        fit = choice.fit
        if not fit.mean.steps or not (
            degrees := _degrees(panel, fit.mean, fit.mean.degree + raised)
        ):
            break
        fewer = pruned(panel, panel.fit(degrees[-1], fit.weights), keep_trend=True).fit
        if len(fewer.mean.steps) < len(fit.mean.steps):
            other = pruned(panel, fewer)
            mean = other.fit.mean
            saved = 3 * (len(fit.mean.steps) - len(mean.steps)) - (mean.degree - fit.mean.degree)
            gain = panel.gains(fit.mean, [mean], fit.weights)[0].sum()
            if gain + saved * (panel.data.channels + 3) > 0:
                choice = other
    return choice


def _placed(panel: Panel, fit: Fit) -> Fit:
    """Each step and period is placed again, beside all the other terms."""
    for row in fit.mean.steps:
        fit = _moved_step(panel, fit, row)
    for _ in fit.mean.cycles:
        first, *others = fit.mean.cycles
        fit = panel.fit(tuned(panel, fit, replace(fit.mean, cycles=(*others, first))), fit.weights)
    return fit


def pruned(panel: Panel, fit: Fit, *, keep_trend: bool = False) -> Choice:
    """Each part is tested and sized again beside the others, and goes if it then fails."""
    uneven = _uneven_memory(panel, fit) if fit.mean != Mean() else 1
    while True:
        tested = {part: (null, change) for part, null, change in _parts(panel, fit, uneven)}
        smaller = [
            (change.evidence, null if change.evidence < 0 else change.mean)
            for part, (null, change) in tested.items()
            if change.evidence < 0 or _size(change.mean) < _size(fit.mean)
            if not (keep_trend and part == "trend")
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
    mean, slow = fit.mean, wander(panel, fit) * uneven
    if mean.degree:
        null = replace(mean, degree=0)
        yield (
            "trend",
            null,
            best_change(panel, fit, null, _degrees(panel, null, mean.degree), 1, slow),
        )
    if mean.levels:
        null = replace(mean, levels=False)
        yield "levels", null, best_change(panel, fit, null, [mean], 1, slow)
    for row in mean.steps:
        null = replace(mean, steps=tuple(other for other in mean.steps if other != row))
        yield row, null, best_change(panel, fit, null, [mean], _tries(panel, fit, row) / 6, slow)
    for cycle in mean.cycles:
        null = without_cycle(mean, cycle)
        shapes = [
            replace(null, cycles=(*null.cycles, Cycle(cycle.period, count)))
            for count in range(1, cycle.harmonics + 1)
        ]
        beside, overlap = beside_a_line(fit.errors, panel.times[panel.fitted], 1 / cycle.period)
        local = fit._replace(overlap=max(overlap, fit.overlap))
        yield cycle, null, best_change(panel, local, null, shapes, len(panel.rows), beside)


def _moved_step(panel: Panel, fit: Fit, row: int) -> Fit:
    rest = replace(fit.mean, steps=tuple(other for other in fit.mean.steps if other != row))
    without = panel.fit(rest, fit.weights)
    for moved in step_rows(panel, without, panel.residuals(without)):
        option = _with_steps(rest, moved)
        # The rows that are fitted cannot judge a move that passes only a few of them.
        slight = panel.share < 1 and abs(moved - row) * panel.share < _PLACES * panel.stride
        if panel.gains(fit.mean, [option], fit.weights)[0].sum() > 2 or slight:
            fit = panel.fit(option, fit.weights)
    return fit
