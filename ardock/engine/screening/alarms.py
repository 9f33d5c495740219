"""The alarm after a fit: what the record holds that its model ignores, with the remedy."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import either
from ardock.engine.data.glitches import blanked, glitches
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.regression import usable_rows
from ardock.engine.screening import wording
from ardock.engine.screening.findings import LONGEST_VIEW, SPARSE_VIEW, Finding, examine, fittable

_VIEW = SPARSE_VIEW  # rows, of a record too long to be examined whole
_ROUNDS = 6  # of the search; an alarm need not find everything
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
    >>> ardock.alarms(ardock.fit(data.values.cumsum(axis=0), 2))[-1].cause
    'unit root'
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


def _findings(model: ARModel, data: Recording) -> Iterator[Finding]:
    degree = max(model.terms - 1, 0)
    spikes = _glitched(data)
    yield Finding("spikes", tuple(np.flatnonzero(spikes).tolist()))
    if spikes.any() and data.rows <= LONGEST_VIEW:
        data = blanked(data, glitches(data.values))
    if data.rows <= LONGEST_VIEW:
        found = list(examine(data, degree=degree, rounds=_ROUNDS).found)
    else:
        middle = slice((data.rows - _VIEW) // 2, (data.rows + _VIEW) // 2)
        sparse = slice(0, None, data.rows // _VIEW)
        near, far = (examine(data, view, degree, _ROUNDS // 2).found for view in (middle, sparse))
        # The sparse view sees a fast cycle at a false period, and the stretch misses a slow one.
        found = [one for one in near if one.cause == "cycle"]
        found += [one for one in far if one.cause != "cycle" or not found]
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


def _glitched(data: Recording) -> Bools:
    """By channel. In a long record only the stretches with the worst jumps and repeats are read."""
    values, starts = data.values, [0]
    length = data.rows if data.rows <= LONGEST_VIEW else _VIEW
    if length < data.rows:
        worst = []
        for first in range(0, data.rows - 1, _VIEW // 2):
            changes = np.abs(np.diff(values[first : first + _VIEW // 2 + 1].T.copy()))
            largest, repeats = np.fmax.reduce(changes, axis=1), (changes == 0).sum(axis=1)
            worst.append([np.nan_to_num(largest), repeats])
        usual = np.median(worst, axis=0)
        unusual = ((worst - usual) / (usual + np.array([[1e-300], [1]]))).max(axis=2).argmax(axis=0)
        starts = np.clip(unusual * (_VIEW // 2) - _VIEW // 4, 0, data.rows - _VIEW).tolist()
    pulses = [term.row for term in data.terms if isinstance(term, Pulse)]
    found = np.zeros(data.channels, dtype=bool)
    for first in set(starts):
        bad = glitches(values[first : first + length], values.size * 10 * (length < data.rows))
        found |= bad[~np.isin(np.arange(first, first + length), pulses)].any(axis=0)
    return found


def _alarm(data: Recording, group: Sequence[Finding]) -> Alarm:
    cause, channels = group[0].cause, wording.concerned(group)
    if cause == "spikes":
        seen = f"glitches in {wording.channel_names(data.labels, channels)}"
    else:
        seen = wording.seen(data, group)
    prompt, python = _by_hand(data, group, channels)
    remedy = either(
        prompt=f"Type explain{f'; or {prompt}' if prompt else ', which treats it'}.",
        python=f"Call ardock.explain{f'; or {python}' if python else ', which treats it'}.",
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
