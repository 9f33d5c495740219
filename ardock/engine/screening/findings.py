"""All that the search finds in a record, with the terms that treat it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse, Step, Term
from ardock.engine.screening.panel import OUTLIER, USUAL_ORDER, Fit, Panel
from ardock.engine.screening.search import choose_mean, pruned

FEWEST_ROWS = 30
LONGEST_VIEW = 4_000  # rows; a unit root shows in the span of a record, and not in its density
SPARSE_VIEW = 2_000
_LONG_ORDER = 20
_WALK_JUMP = 9.0  # deviations


class Finding(NamedTuple):
    """`cause` is trend, cycle, step, levels or unit root."""

    cause: str
    channels: tuple[int, ...]
    terms: tuple[Term, ...] = ()
    degree: int = 0


class Findings(NamedTuple):
    found: tuple[Finding, ...]
    persistent: Bools  # by channel: too near a unit root for the usual tests

    @property
    def degree(self) -> int:
        return max((one.degree for one in self.found), default=0)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(term for one in self.found for term in one.terms))


def examine(
    data: Recording, picked: slice = slice(None), degree: int = 0, rounds: int = 30
) -> Findings:
    """What the `picked` rows hold beyond a polynomial and the recording's terms and inputs."""
    panel = Panel(data, picked, degree)
    if len(panel.fitted) < FEWEST_ROWS:
        return Findings((), np.zeros(data.channels, dtype=bool))
    fit, channels = choose_mean(panel, rounds)
    if channels and fit.orders.max() >= USUAL_ORDER - 1:
        # Too few lags leave peaks in the spectrum of filtered data, which pass for cycles.
        panel = Panel(data, picked, degree, _LONG_ORDER)
        fit, channels = pruned(panel, panel.fit(fit.mean, panel.fit(fit.mean).weights))
    mean, found = fit.mean, []
    if mean.degree:
        found.append(Finding("trend", channels["trend"], degree=degree + mean.degree))
    for cycle in sorted(mean.cycles, key=lambda cycle: cycle.period):
        found.append(Finding("cycle", channels[cycle], (cycle,)))
    if mean.levels:
        found.append(Finding("levels", channels["levels"], tuple(map(Step, data.trial_starts[1:]))))
    size = np.abs(panel.residuals(fit))
    for row in mean.steps:
        # Lags carry a level over, so an abrupt step also needs pulses in its first rows.
        place = int(np.searchsorted(panel.rows, row))
        jumps = np.flatnonzero(size[:, place : place + fit.orders.max()].max(axis=0) > OUTLIER)
        pulses = [Pulse(row + int(lag)) for lag in jumps if panel.stride == 1]
        found.append(Finding("step", channels[row], (Step(row), *pulses)))
    persistent, wandering = _unit_roots(panel, fit)
    if wandering.any():
        found.append(Finding("unit root", tuple(np.flatnonzero(wandering).tolist())))
        if panel.stride == 1:
            found += _jumps(panel, size * wandering[:, None] > _WALK_JUMP, size, mean.steps)
    return Findings(tuple(found), persistent)


def fittable(terms: Sequence[Term], usable: Bools) -> tuple[Term, ...]:
    """Without the pulses and steps that the usable rows cannot tell from nothing or each other."""
    usable, kept, last = usable.copy(), set[Term](), 0
    pulses = [term for term in terms if isinstance(term, Pulse) and usable[term.row]]
    usable[[pulse.row for pulse in pulses]] = False
    for step in sorted((term for term in terms if isinstance(term, Step)), key=lambda s: s.row):
        if usable[last : step.row].any() and usable[step.row :].any():
            kept.add(step)
            last = step.row
    return tuple(term for term in terms if isinstance(term, Cycle) or term in {*kept, *pulses})


def _jumps(panel: Panel, large: Bools, size: Floats, steps: tuple[int, ...]) -> list[Finding]:
    """A walk keeps what it is given, so one pulse shifts its level for good."""
    if np.mean(size > OUTLIER + 1) > 0.004 + large.mean():
        return []  # the noise has heavy tails, and these are its largest values
    places = [
        place
        for place in np.flatnonzero(large.any(axis=0)).tolist()
        if not any(0 <= panel.rows[place] - row < panel.order for row in steps)
    ]
    return [
        Finding("step", tuple(np.flatnonzero(large[:, place]).tolist()), (Pulse(int(row)),))
        for place, row in zip(places, panel.rows[places], strict=True)
        if len(places) <= 10
    ]


def _unit_roots(panel: Panel, fit: Fit) -> tuple[Bools, Bools]:
    """(persistent, wandering): Dickey and Fuller's test fails at about 0.1%, and at about 10%."""
    data, mean, stride = panel.data, fit.mean, len(panel.rows) // LONGEST_VIEW
    if panel.share < 1 and stride > 1 and len(data.trial_starts) * 50 < LONGEST_VIEW:
        sparse = Panel(
            data, slice(panel.rows[0], panel.rows[-1] + 1, stride * panel.stride), panel.degree
        )
        if len(sparse.fitted) >= FEWEST_ROWS:
            fit = sparse.fit(mean, sparse.fit(mean).weights)
    terms = (*mean.terms(data), *data.terms)
    slow = panel.degree + mean.degree + sum(isinstance(term, Step) for term in terms)
    slow += sum(2 for one in terms if isinstance(one, Cycle) and panel.span < 6 * one.period)
    critical = -np.sqrt(2.57**2 + 3.3 * slow)  # -2.57 and -3.13 with a constant and with a line
    root = fit.ar.sum(axis=1)
    return (fit.root_t > critical - 1.4) & (root > 0.8), (fit.root_t > critical) & (root > 0.9)
