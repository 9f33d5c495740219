"""The alarm after a fit: what the record holds that its model ignores, with the remedy."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import either
from ardock.engine.data.glitches import blanked, glitches
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse
from ardock.engine.data.transforms import window
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import subtract_lags
from ardock.engine.ols.regression import usable_rows
from ardock.engine.screening import wording
from ardock.engine.screening.findings import LONGEST_VIEW, SPARSE_VIEW, Finding, examine, fittable
from ardock.engine.screening.gate import glance

_BLOCK = 1_000  # rows
_UNUSUAL = 1.6  # times a block's usual largest jump
_ROUNDS = 6  # of the search; an alarm need not find everything
_MOST_SEARCHED, _SHARP_ROOT = 10, 0.98
_MOST_TERMS_NAMED = 4
_found: WeakKeyDictionary[ARModel, list[Finding]] = WeakKeyDictionary()


class Alarm(NamedTuple):
    """Something in the data that a model ignores, and that can fake links between channels.

    Attributes
    ----------
    cause
        "trend", "cycle", "step", "spikes" or "unit root".
    channels
        The positions of the model's channels that show it.
    text
        What was seen, and the remedy.

    Examples
    --------
    >>> walk = data.values[:, 0].cumsum()
    >>> [alarm.cause for alarm in ardock.alarms(ardock.fit(walk, 2))]
    ['unit root']
    """

    cause: str
    channels: tuple[int, ...]
    text: str


def alarms(model: ARModel) -> tuple[Alarm, ...]:
    """Name each trend, cycle, step, set of glitches and unit root that a model ignores.

    It is the search of `explain`, given the model's own mean, terms and inputs. A long record is
    judged by samples of its rows, which keeps the cost low.

    Parameters
    ----------
    model
        A model without data raises no alarm.

    Returns
    -------
    tuple of Alarm

    Examples
    --------
    >>> values = data.values[:, :1].copy()
    >>> values[100:] += 20
    >>> print(ardock.alarms(ardock.fit(values, 2))[0].text[:44])
    The model ignores a step at row 101 in x1, w
    """
    if (data := model.data) is None:
        return ()
    if model not in _found:
        _found[model] = [one for one in _findings(model, data) if one.channels]
    return tuple(_alarm(data, group) for group in wording.by_cause(_found[model]).values())


def with_alarms(model: ARModel, earlier: Sequence[str] = ()) -> ARModel:
    """The model with what it ignores among its `notes`, as the dialogue says after a fit."""
    notes = (*earlier, *model.notes, *(alarm.text for alarm in alarms(model)))
    # `replace` would drop the cached roots, and both they and the search can cost more than a fit.
    noted = copy(model)
    object.__setattr__(noted, "notes", notes)
    _found[noted] = _found.get(model, [])
    return noted


def _findings(model: ARModel, data: Recording) -> Iterator[Finding]:
    degree = max(model.terms - 1, 0)
    whole = data.rows <= LONGEST_VIEW
    spikes, found = _in_whole(data, degree) if whole else _in_samples(model, data, degree)
    yield Finding("spikes", tuple(np.flatnonzero(spikes).tolist()))
    if not found:
        return
    periods = model.components.periods if model.components else (0,) * data.channels
    usable = usable_rows(data, model.initial, model.max_order)
    for finding in found:
        if finding.terms and not (finding := _for_rows(finding, usable)).terms:
            continue
        if not (finding.cause == "unit root" and model.rank is not None):
            ignored = (k for k in finding.channels if not _in_component(finding, periods[k]))
            yield finding._replace(channels=tuple(ignored))


def _for_rows(finding: Finding, usable: Bools) -> Finding:
    return finding._replace(terms=fittable(finding.terms, usable))


def _in_component(finding: Finding, period: int) -> bool:
    """Whether a stochastic trend, with a season if the period is above 1, takes it up."""
    if period and finding.terms and isinstance(cycle := finding.terms[0], Cycle):
        number = period / cycle.period
        return abs(number - round(number)) < 0.05
    return bool(period)


def _in_whole(data: Recording, degree: int) -> tuple[Bools, Sequence[Finding]]:
    """(the channels with glitches, the other findings)."""
    suspect = glance(data, slice(None), degree)
    bad = glitches(data.values) if suspect.glitches else np.zeros(data.values.shape, dtype=bool)
    spikes = _without_pulses(data, bad, 0)
    if bad.any():
        data = blanked(data, bad)
    elif not suspect.terms:
        return spikes, ()
    return spikes, examine(data, degree=degree, rounds=_ROUNDS).found


def _in_samples(model: ARModel, data: Recording, degree: int) -> tuple[Bools, Sequence[Finding]]:
    """The same from a stretch in the middle, and from rows far apart."""

    def seen_in(*views: slice) -> Sequence[Finding]:
        if not all(glance(data, view, degree).terms for view in views):
            return ()
        chosen = _suspects(data, views[0], degree)
        found = examine(data.select(chosen), views[0], degree, _ROUNDS // 2).found
        return [one._replace(channels=tuple(chosen[k] for k in one.channels)) for one in found]

    # A cycle goes on, so it must show at the end as well.
    middle = slice((data.rows - SPARSE_VIEW) // 2, (data.rows + SPARSE_VIEW) // 2)
    near = (
        seen_in(middle, slice(-SPARSE_VIEW, None)) if _may_hide_a_cycle(model, data, degree) else ()
    )
    far = seen_in(slice(0, None, data.rows // SPARSE_VIEW))
    # Far rows see a fast cycle at a false period, and the stretch misses a slow one.
    found = [one for one in near if one.cause == "cycle"]
    found += [one for one in far if one.cause != "cycle" or not found]
    return _sampled_glitches(data), found


def _may_hide_a_cycle(model: ARModel, data: Recording, degree: int) -> bool:
    """A cycle leaves a line in the errors, unless a root near the unit circle takes it up."""
    if np.abs(model.roots).max() > _SHARP_ROOT:
        return True
    last = window(data, max(data.rows - 2 * LONGEST_VIEW, 0), data.rows)
    errors = subtract_lags(last.values.copy(), model.ar, last.values)
    return glance(replace(last, values=errors), slice(model.order, None), degree).terms


def _suspects(data: Recording, view: slice, degree: int) -> list[int]:
    """The channels to search. Of a wide record only a few, since one is enough for an alarm."""
    if data.channels <= _MOST_SEARCHED:
        return list(range(data.channels))

    def clean(k: int) -> bool:
        alone = replace(data, values=data.values[:, k : k + 1], labels=data.labels[k : k + 1])
        return not glance(alone, view, degree).terms

    return sorted(sorted(range(data.channels), key=clean)[:_MOST_SEARCHED])


def _sampled_glitches(data: Recording) -> Bools:
    """Each channel is read only around its largest jump and its most repeats, if they stand out."""
    worst = []
    for first in range(0, data.rows - 1, _BLOCK):
        block = data.values[first : first + _BLOCK + 1]
        changes = np.abs(block[1:] - block[:-1]).T.copy()
        worst.append([np.fmax.reduce(changes, axis=1), np.count_nonzero(changes == 0, axis=1)])
    extremes: Floats = np.nan_to_num(worst)
    excess = extremes - _UNUSUAL * np.median(extremes, axis=0) - [[0], [3]]
    found = np.zeros(data.channels, dtype=bool)
    for kind, k in np.argwhere(excess.max(axis=0) > 0):
        first = max(_BLOCK * int(excess[:, kind, k].argmax()) - _BLOCK // 2, 0)
        bad = glitches(data.values[first : first + 2 * _BLOCK, [k]], 10 * data.values.size)
        found[k] |= _without_pulses(data, bad, first)[0]
    return found


def _without_pulses(data: Recording, bad: Bools, first: int) -> Bools:
    """By channel: whether a bad value, in the rows from `first` on, has no pulse to treat it."""
    pulses = [term.row - first for term in data.terms if isinstance(term, Pulse)]
    untreated = np.delete(bad, [row for row in pulses if 0 <= row < len(bad)], axis=0)
    return np.asarray(untreated.any(axis=0))


def _alarm(data: Recording, group: Sequence[Finding]) -> Alarm:
    cause, channels = group[0].cause, wording.concerned(group)
    if cause == "spikes":
        seen = f"glitches in {wording.channel_names(data.labels, channels)}"
    else:
        seen = wording.seen(data, group)
        if data.rows > LONGEST_VIEW and data.channels > _MOST_SEARCHED:
            seen += f" (of {_MOST_SEARCHED} channels examined)"
    prompt, python = _by_hand(data, group, channels)
    allows = ", whose tests allow for it" if cause == "unit root" else ""
    remedy = either(
        prompt=f"Type explain{allows}; or {prompt}." if prompt else "Type explain to treat it.",
        python=f"Call ardock.explain{allows}; or {python}." if python else "Call ardock.explain.",
    )
    harm = "which can fake links" if data.channels > 1 else "which distorts it"
    text = f"The model ignores {seen}, {harm}. {remedy}"
    return Alarm("step" if cause == "levels" else cause, channels, text)


def _by_hand(data: Recording, group: Sequence[Finding], channels: Sequence[int]) -> tuple[str, str]:
    """The remedy at the prompt and in Python. Samples of a long record place no term exactly."""
    cause, degree = group[0].cause, group[0].degree
    terms = [term for finding in group for term in finding.terms]
    if cause == "spikes":
        return "transform despike, then refit", "fit ardock.despike(data)"
    if cause == "trend":
        answer = wording.mean_answer(degree)
        return f"refit, and answer {answer} for the mean", f"pass mean={degree}"
    if cause == "unit root":
        labels = [data.labels[k] for k in channels]
        if len(labels) > _MOST_TERMS_NAMED:
            return "transform diff them, then refit", "fit ardock.differenced of them"
        return (
            f"transform diff 1 {' '.join(labels)}, then refit",
            f"fit ardock.differenced(data, 1, {labels})",
        )
    if data.rows > LONGEST_VIEW or len(terms) > _MOST_TERMS_NAMED:
        return "", ""
    return (
        f"{', '.join(map(wording.term_command, terms))}, then refit",
        f"add {', '.join(map(wording.term_code, terms))} to terms=",
    )
