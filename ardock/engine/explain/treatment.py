"""From a recording to a treated one: its usable channels, without glitches, and with its terms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, standardised
from ardock.engine.core.jobs import Progress
from ardock.engine.data.computed import computed_channels
from ardock.engine.data.glitches import blanked, true_glitches
from ardock.engine.data.recording import Recording
from ardock.engine.data.transforms import select
from ardock.engine.data.usable import LeftOut, Usable, usable_channels
from ardock.engine.fit.binding import modelled
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import require_variation
from ardock.engine.screening.findings import Findings, calendar_periods, examine
from ardock.engine.screening.signals import find_signals


class Treated(NamedTuple):
    data: Recording  # with any input channels
    modelled: Recording  # with the given terms and the found ones
    findings: Findings
    left_out: Usable
    glitches: Ints
    glitch_values: Floats


def _without(data: Recording, bound: Recording, left_out: tuple[LeftOut, ...]) -> Recording:
    gone = {bound.labels[one.channel] for one in left_out}
    return select(data, [label for label in data.labels if label not in gone]) if gone else data


def _unusable(data: Recording) -> tuple[LeftOut, ...]:
    """No plain fit can hold a pattern that repeats exactly, but here it is a test signal."""
    left_out = usable_channels(data).left_out
    if not any(one.cause == "pattern" for one in left_out):
        return left_out
    signals = find_signals(standardised(data.values), tuple(calendar_periods(data).values()))
    return tuple(k for k in left_out if not (k.cause == "pattern" and signals.scheduled[k.channel]))


def treat(data: Recording, given: FitSpec, progress: Progress) -> Treated:
    progress("looking for glitches", 0.0)
    whole = modelled(data, given)
    left_out = _unusable(whole)
    kept = [k for k in range(whole.channels) if k not in {one.channel for one in left_out}]
    require_variation(whole.select(kept))
    bad = np.zeros(whole.values.shape, dtype=bool)
    bad[:, kept] = true_glitches(whole.select(kept))
    left_out += computed_channels(whole, kept, np.flatnonzero(~bad.any(axis=1)))
    data = _without(data, whole, left_out)
    bound = modelled(data, given)
    places = np.argwhere(bad[:, [whole.labels.index(label) for label in bound.labels]])
    values = bound.values[*places.T]
    if len(places):
        marked = np.zeros(data.values.shape, dtype=bool)
        columns = np.array([data.labels.index(label) for label in bound.labels])
        marked[places[:, 0], columns[places[:, 1]]] = True
        data = blanked(data, marked, ", ".join(bound.labels) if bound.inputs else "all")
        bound = modelled(data, given)
    progress("looking for trends, cycles and steps", 0.1)
    findings = examine(bound)
    bound = replace(bound, terms=tuple(dict.fromkeys([*bound.terms, *findings.terms])))
    return Treated(data, bound, findings, Usable(whole.labels, left_out), places, values)
