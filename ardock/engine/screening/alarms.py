"""The alarm after a fit: what the record holds that its model ignores, with the remedy."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import either
from ardock.engine.data.glitches import blanked, true_glitches
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Pulse
from ardock.engine.data.transforms import window
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.regression import usable_rows
from ardock.engine.screening import descriptions
from ardock.engine.screening.findings import FEWEST_ROWS, Finding, examine, fittable
from ardock.engine.screening.unit_root import wandering

_WHOLE = 4_000  # rows; an alarm must cost less than a fit, so a longer record is sampled
_BLOCK = 1_000  # rows
_UNUSUAL = 1.6  # times a block's usual largest jump
_SLOW_ROOT, _RETURNS = 0.1, 30  # a root's distance from 1; the same times the rows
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
        A model without data raises no alarm. Nor does that of `explain`, whose notes say it all.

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
    if (data := model.data) is None or model.tests:
        return ()
    if model not in _found:
        _found[model] = [one for one in _findings(model, data) if one.channels]
    return tuple(_alarm(data, group) for group in descriptions.by_cause(_found[model]).values())


def with_alarms(model: ARModel, earlier: Sequence[str] = ()) -> ARModel:
    """The model with what it ignores among its `notes`, as the dialogue says after a fit."""
    notes = (*earlier, *model.notes, *(alarm.text for alarm in alarms(model)))
    # `replace` would drop the cached roots, and both they and the search can cost more than a fit.
    noted = copy(model)
    object.__setattr__(noted, "notes", notes)
    _found[noted] = _found.get(model, [])
    return noted


def _findings(model: ARModel, data: Recording) -> Iterator[Finding]:
    whole, degree = data.rows <= _WHOLE, max(model.terms - 1, 0)
    if whole:
        bad = true_glitches(data)
        spikes, data = _without_pulses(data, bad, 0), blanked(data, bad) if bad.any() else data
    else:
        spikes = _sampled_glitches(data)
    yield Finding("spikes", tuple(np.flatnonzero(spikes).tolist()))
    findings = examine(data, degree, _WHOLE)
    periods = model.components.periods if model.components else (0,) * data.channels
    usable = usable_rows(data, model.initial, model.max_order) if findings.terms else spikes
    found = [one._replace(terms=fittable(one.terms, usable)) for one in findings.found]
    found = [one for one in found if one.terms or one.degree]
    if model.rank is None and data.rows >= FEWEST_ROWS and _has_slow_root(model):
        treated = replace(data, terms=(*data.terms, *(t for one in found for t in one.terms)))
        terms = max(model.terms, findings.degree + 1)
        roots = wandering(treated, ~findings.signals.switched, max(model.order, 1), terms)
        found.append(Finding("unit root", roots))
    for finding in found:
        ignored = (k for k in finding.channels if not _in_component(finding, periods[k]))
        yield finding._replace(channels=tuple(ignored))


def _has_slow_root(model: ARModel) -> bool:
    """Without one, a unit root that is not rejected says only that the record is short."""
    nearest = np.abs(1 - model.roots).min(initial=np.inf if model.order else 0)
    return bool(nearest < min(_SLOW_ROOT, _RETURNS / (model.rows or 1)))


def _in_component(finding: Finding, period: int) -> bool:
    """Whether a stochastic trend, with a season if the period is above 1, takes it up."""
    if period and finding.cycle:
        number = period / finding.cycle.period
        return abs(number - round(number)) < 0.05
    return bool(period)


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
        around = window(data, first, min(first + 2 * _BLOCK, data.rows))
        found[k] |= _without_pulses(data, true_glitches(around, 10 * data.values.size), first)[k]
    return found


def _without_pulses(data: Recording, bad: Bools, first: int) -> Bools:
    """By channel: whether a bad value, in the rows from `first` on, has no pulse to treat it."""
    pulses = [term.row - first for term in data.terms if isinstance(term, Pulse)]
    untreated = np.delete(bad, [row for row in pulses if 0 <= row < len(bad)], axis=0)
    return np.asarray(untreated.any(axis=0))


def _alarm(data: Recording, group: Sequence[Finding]) -> Alarm:
    cause, channels = group[0].cause, descriptions.concerned(group)
    if cause == "spikes":
        seen = f"glitches in {descriptions.channel_names(data.labels, channels)}"
    else:
        seen = descriptions.seen(data, group)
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
        return "transform glitches, then refit", "fit ardock.despike(data, keep_signal=True)"
    if cause == "trend":
        answer = descriptions.mean_answer(degree)
        return f"refit, and answer {answer} for the mean", f"pass mean={degree}"
    if cause == "unit root":
        labels = [data.labels[k] for k in channels]
        if len(labels) > _MOST_TERMS_NAMED:
            return "transform diff them, then refit", "fit ardock.differenced of them"
        return (
            f"transform diff 1 {' '.join(labels)}, then refit",
            f"fit ardock.differenced(data, 1, {labels})",
        )
    if data.rows > _WHOLE or len(terms) > _MOST_TERMS_NAMED:
        return "", ""
    return (
        f"{', '.join(map(descriptions.term_command, terms))}, then refit",
        f"add {', '.join(map(descriptions.term_code, terms))} to terms=",
    )
