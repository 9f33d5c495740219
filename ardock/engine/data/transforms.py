"""The data steps. Each gives a new recording, and adds itself to that recording's `steps`."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import (
    Channels,
    Recording,
    Transform,
    as_recording,
    channel_positions,
    recording_with,
)
from ardock.engine.data.rows import row_at


def stepped(data: Recording, step: str, **changes: Any) -> Recording:
    return replace(data, steps=(*data.steps, step), **changes)


def _chosen(data: Recording, channels: Channels | None) -> list[int]:
    chosen = sorted(set(channel_positions(data.labels, channels)))
    if not chosen:
        raise InputError("No channel is named. Name at least one, or pass None for all.")
    return chosen


def _named(data: Recording, chosen: list[int]) -> str:
    return "all" if len(chosen) == data.channels else ", ".join(data.labels[k] for k in chosen)


def _transforms(data: Recording) -> list[Transform]:
    last = data.values[data.trials[-1]]
    return list(data.transforms) or [Transform(column.copy()) for column in last.T]


def logged(data: Any, channels: Channels | None = None) -> Recording:
    """Replace channels by their natural logarithm. Forecasts undo it.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    channels
        One label or position from 0, or several. By default all.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.logged(data, "rate").steps
    ('log of rate',)
    """
    data = recording_with(data, channels)
    chosen, transforms, values = _chosen(data, channels), _transforms(data), data.values
    for k in chosen:
        if transforms[k].log or transforms[k].differences:
            raise InputError(
                f"{data.labels[k]} is transformed already, and a log must come first. "
                "Take it before any difference, and only once."
            )
        if (values[:, k] <= 0).any():
            row = int(np.argmax(values[:, k] <= 0))
            raise InputError(
                f"{data.labels[k]} is {values[row, k]:g} in row {row + 1}, which has no logarithm. "
                "Name only the channels that stay above zero."
            )
        values[:, k], transforms[k] = np.log(values[:, k]), replace(transforms[k], log=True)
    return stepped(data, f"log of {_named(data, chosen)}", transforms=tuple(transforms))


def differenced(data: Any, lag: int = 1, channels: Channels | None = None) -> Recording:
    """Replace channels by x[t] - x[t - lag]. Each trial loses `lag` rows. Forecasts undo it.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    lag
        In rows.
    channels
        One label or position from 0, or several. By default all.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.differenced(data, 4, "unemployment").rows
    198
    """
    data = recording_with(data, channels)
    chosen, transforms = _chosen(data, channels), _transforms(data)
    shortest = min(trial.stop - trial.start for trial in data.trials)
    if not (isinstance(lag, Integral) and 1 <= lag < shortest - 1):
        raise InputError(f"The lag of a difference is {lag}. Use 1 to {shortest - 2}.")
    parts = []
    for trial in data.trials:
        parts.append(data.values[trial][lag:].copy())
        parts[-1][:, chosen] -= data.values[trial][:-lag, chosen]
    for k in chosen:
        transforms[k] = replace(transforms[k], differences=(*transforms[k].differences, lag))
    return stepped(
        data,
        f"difference at lag {lag} of {_named(data, chosen)}",
        values=np.vstack(parts),
        trial_starts=tuple(start - n * lag for n, start in enumerate(data.trial_starts)),
        timeline=data.timeline and replace(data.timeline, start=data.timeline.at(lag)),
        transforms=tuple(transforms),
        terms=(),
        inputs=(),
    )


def select(data: Any, channels: Channels) -> Recording:
    """Keep these channels, in this order.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    channels
        One label or position from 0, or several.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.select(data, ["rate", 0]).labels
    ('rate', 'growth')
    """
    kept = recording_with(data, channels).select(channels)
    return stepped(kept, f"channels {', '.join(kept.labels)}")


def window(data: Recording, first: int, stop: int) -> Recording:
    """Rows `first` up to `stop`, with their terms and inputs. It copies nothing."""
    starts = [start - first for start in data.trial_starts if first < start < stop]
    transforms: tuple[Transform, ...] = ()
    if stop > data.trial_starts[-1]:
        lost = max(first - data.trial_starts[-1], 0), data.rows - stop
        transforms = tuple(
            replace(one, original=one.original[lost[0] : len(one.original) - lost[1]])
            for one in data.transforms
        )
    return replace(
        data,
        values=data.values[first:stop],
        trial_starts=(0, *starts),
        timeline=data.timeline and replace(data.timeline, start=data.timeline.at(first)),
        transforms=transforms,
        terms=tuple(filter(None, (term.within(first, stop) for term in data.terms))),
        inputs=tuple(one.within(first, stop) for one in data.inputs),
    )


def rows(data: Any, first: Any, last: Any) -> Recording:
    """Keep the rows from `first` to `last`, both included.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    first, last
        A position from 0, or a date or time. "1980" stands for that whole year.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.rows(data, "1980", "1989").rows
    40
    """
    data = as_recording(data)
    start, stop = row_at(data, first), row_at(data, last, last=True) + 1
    if stop - start < 2:
        raise InputError("Fewer than two rows would be left. Give the earlier row first.")
    kept = window(data, start, stop)
    if data.transforms and not kept.transforms:
        remedy = either(prompt="Type undo, and keep", python="Keep")
        raise InputError(
            f"Forecasts could not undo the transforms of an earlier trial. {remedy} the rows first."
        )
    return stepped(kept, f"rows {data.stamp(start)} to {data.stamp(stop - 1)}")
