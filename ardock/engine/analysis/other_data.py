"""Another record in a model's terms: its channels, transforms, inputs and place in time."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import (
    Recording,
    channel_position,
    default_labels,
    recording_with,
)
from ardock.engine.data.regressors import Cycle
from ardock.engine.data.transforms import differenced, logged, window
from ardock.engine.data.units import convert_interval, time_unit
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import Polynomial, polynomial_basis

_SAME_INTERVAL = 0.01  # as between trials; a month is written as 0.0833 year
_TRANSFORM = re.compile(r"(?:log|difference at lag (\d+)) of (.*)", re.DOTALL)
_LOG = 0  # among the lags of differences
_MOST_CANDIDATES = 100  # of rows that equal another record's first
_FARTHEST = 2**40  # rows between two dated records


@dataclass(frozen=True, eq=False)
class Placed:
    """A record with a model's channels and inputs. Its row 0 is row `offset` of the fitted one."""

    data: Recording
    offset: int = 0
    lost: int = 0  # the rows that differences took from the start of each trial
    fitted: range = range(0)  # its rows that the model was fitted to
    doubts: tuple[str, ...] = ()

    def known_columns(self, model: ARModel, ahead: int = 0) -> Floats:
        """[row, column], for the model's `known_weights`. Terms go on from the fitted rows."""
        own, times = model.recording("The mean"), self.data.times(ahead)
        rows = np.arange(len(times))
        moved = times + self.offset * (len(own.trials) == len(self.data.trials) == 1)
        terms = [term.columns(rows + self.offset, moved) for term in own.terms]
        inputs = [one.columns(rows, times) for one in self.data.inputs]
        return np.hstack([polynomial_basis(moved, model.terms, own.span), *terms, *inputs])


def transforms_of(data: Recording, label: str) -> list[tuple[int, int]]:
    """(number among the data's steps, lag or 0 for a log). Only the steps tell those of inputs."""
    steps = ((number, _TRANSFORM.fullmatch(step)) for number, step in enumerate(data.steps))
    return [
        (number, int(step[1] or _LOG))
        for number, step in steps
        if step and (step[2] == "all" or f", {label}, " in f", {step[2]}, ")
    ]


def _transformed(data: Recording, own: Recording) -> Recording:
    """The data with those logs and differences of the model's that they still lack."""
    owed: dict[tuple[int, int], list[str]] = {}
    for label in data.labels:
        wanted, done = transforms_of(own, label), [lag for _, lag in transforms_of(data, label)]
        if done != [lag for _, lag in wanted[: len(done)]]:
            raise InputError(
                f"{label} is transformed otherwise than in the model. Give the data as they were "
                "read: the model's logs and differences are taken for you."
            )
        for step in wanted[len(done) :]:
            owed.setdefault(step, []).append(label)
    for (_, lag), labels in sorted(owed.items()):
        data = logged(data, labels) if lag == _LOG else differenced(data, lag, labels)
    return data


def _with_labels(data: Recording, labels: tuple[str, ...]) -> Recording:
    positions = []
    for label in labels:
        try:
            positions.append(channel_position(data.labels, label))
        except InputError:
            raise InputError(
                f"These data have no channel {label}, which the model needs. Channels are matched "
                f"by label, and theirs are {', '.join(data.labels)[:200]}."
            ) from None
    return replace(data.select(positions), labels=labels)


def _require_interval(data: Recording, model: ARModel) -> None:
    sampling = convert_interval(data.sampling, data.unit, model.unit)
    units = [time_unit(unit) for unit in (data.unit, model.unit)]
    # Two units of time that cannot be converted, as days and months, leave the number as it is.
    apart = all(units) and units[0] != units[1] and sampling == data.sampling
    if apart or abs(sampling / model.sampling - 1) > _SAME_INTERVAL:
        remedy = either(
            prompt="After the file's name, resample= changes it, and sampling= unit= correct it",
            python="Use ardock.resample, or correct it with as_recording's sampling=",
        )
        raise InputError(
            f"The interval of these data is {data.sampling:g} {data.unit}, and the model's is "
            f"{model.sampling:g} {model.unit}. {remedy}."
        )


def labels_needed(model: ARModel) -> tuple[str, ...]:
    """Of the model's channels, and then of its inputs."""
    return (*model.labels, *(one.label for one in (model.data.inputs if model.data else ())))


def _matched(model: ARModel, given: Any) -> Recording:
    """The model's channels and then its inputs, at its interval."""
    own, labels = model.data, labels_needed(model)
    data = recording_with(given, labels)
    if not isinstance(given, Recording):
        # A bare array states neither labels nor an interval, so it cannot contradict the model's.
        bare = data.labels == default_labels(model.channels) and len(labels) == model.channels
        if bare and set(labels) != set(data.labels):
            data = replace(data, labels=labels)
        resampled = own and any(step.startswith("resampled") for step in own.steps)
        if (data.sampling, data.unit) == (1, "step") and not resampled:
            data = replace(data, sampling=model.sampling, unit=model.unit)
    elif given.inputs:  # the data of another model
        columns = [data.values, *(one.values[: data.rows, None] for one in given.inputs)]
        names = (*data.labels, *(one.label for one in given.inputs))
        data = replace(data, values=np.hstack(columns), labels=names)
        data = replace(data, transforms=()) if not given.transforms else _padded(data)
    data = replace(_with_labels(data, labels), terms=(), inputs=())
    _require_interval(data, model)
    return data


def _padded(data: Recording) -> Recording:
    """With a transform for each input too. Those are dropped again, so any will do."""
    lacking = data.channels - len(data.transforms)
    return replace(data, transforms=data.transforms + data.transforms[:1] * lacking)


def _start_within(part: Floats, whole: Floats) -> int | None:
    """The row of `whole` from which it repeats the values of `part`, as far as both go."""
    complete = ~np.isnan(part[:_MOST_CANDIDATES])
    if not complete.any():
        return None
    row, channel = np.argwhere(complete)[0]
    for start in np.flatnonzero(whole[row:, channel] == part[row, channel])[:_MOST_CANDIDATES]:
        shared = min(len(part), len(whole) - start)
        ours, theirs = part[:shared], whole[start : start + shared]
        # A gap agrees with anything, since the fitted rows may have lost their glitches.
        if shared > 1 + row and not (np.abs(ours - theirs) > 0).any():
            return int(start)
    return None


def _offset_by_rows(data: Recording, own: Recording) -> int | None:
    if (start := _start_within(data.values, own.values)) is not None:
        return start
    start = _start_within(own.values, data.values)
    return None if start is None else -start


def _offset_by_dates(data: Recording, own: Recording) -> int | None:
    if not (data.timeline and own.timeline and len(own.trials) == 1):
        return None
    timeline, first = own.timeline, data.timeline.at(0)
    if not (isinstance(first, datetime) and isinstance(timeline.start, datetime)):
        return None  # a clock in seconds starts anew in each record

    def reached(row: int) -> bool:
        with suppress(OverflowError, ValueError):
            moment: Any = timeline.at(row)
            return bool(moment >= first)
        return row > 0  # beyond the calendar

    low, high = -_FARTHEST, _FARTHEST
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def placed(model: ARModel, given: Any) -> Placed:
    """The data in the model's terms. They are placed by shared rows, by dates, or else after it."""
    whole, own = _matched(model, given), model.data
    if own is None:
        return Placed(whole, doubts=whole.caveats)
    data = _transformed(whole, own)
    lost = (whole.rows - data.rows) // len(data.trials)
    inputs = tuple(replace(one, values=data.select(one.label).values[:, 0]) for one in own.inputs)
    data = replace(data.select(model.labels), inputs=inputs)
    if inputs:  # last rows that hold nothing else are the future
        last = int(np.flatnonzero(~np.isnan(data.values).all(axis=1)).max(initial=0))
        data = window(data, 0, last + 1) if last > data.trial_starts[-1] else data
    if (offset := _offset_by_rows(data, own)) is not None:
        fitted = range(max(-offset, 0), min(own.rows - offset, data.rows))
        return Placed(data, offset, lost, fitted, data.caveats)
    offset, doubts = _offset_by_dates(data, own), data.caveats
    timed = model.terms > 1 or any(isinstance(term, Cycle) for term in own.terms)
    if offset is None and timed and len(own.trials) == len(data.trials) == 1:
        doubts += (
            "No dates place these rows, so the trend and cycles go on as if they came straight "
            "after the fitted ones. If they do not, give both records dates.",
        )
    return Placed(data, own.rows + lost if offset is None else offset, lost, doubts=doubts)


def with_mean_of(model: ARModel, data: Recording) -> ARModel:
    """A model that came without data or a mean, as if it varied about the mean of these."""
    if np.isnan(data.values).all(axis=0).any():
        raise InputError("A channel has no values to give it a mean. Give a record with more.")
    means = np.nanmean(data.values, axis=0)
    constant = means - model.ar.sum(axis=0) @ means
    return replace(model, data=data, polynomial=Polynomial(constant[None]), rows=None)
