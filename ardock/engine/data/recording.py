"""A multichannel recording, and how channels are named."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.timeline import Timeline

# A label, or a position counted from 0.
Channel = int | str


@dataclass(frozen=True, eq=False)
class Transform:
    """What was done to one channel: a logarithm, then differences at these lags."""

    original: Floats  # the last trial as it was read, which forecasts continue
    log: bool = False
    differences: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Evenly sampled values, [row, channel], with NaN for gaps. Trials stand one below another."""

    values: Floats
    labels: tuple[str, ...]
    sampling: float = 1.0
    unit: str = "step"
    title: str = ""
    timeline: Timeline | None = None
    trial_starts: tuple[int, ...] = (0,)
    notes: tuple[str, ...] = ()  # what the reader skipped, assumed or doubts
    transforms: tuple[Transform, ...] = ()  # one a channel, or none at all

    @property
    def rows(self) -> int:
        return int(self.values.shape[0])

    @property
    def channels(self) -> int:
        return len(self.labels)

    @property
    def gaps(self) -> int:
        return int(np.count_nonzero(np.isnan(self.values)))

    @property
    def trials(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise((*self.trial_starts, self.rows))]

    def stamp(self, row: int) -> str:
        """The row's date or time, or else its number counted from 1."""
        return self.timeline.stamp(row) if self.timeline else str(row + 1)

    def select(self, channels: Sequence[Channel]) -> "Recording":
        """These channels, in this order."""
        chosen = [channel_position(self.labels, channel) for channel in channels]
        if not chosen:
            raise InputError("No channel is selected. Name at least one.")
        if len(set(chosen)) < len(chosen):
            twice = next(k for k in chosen if chosen.count(k) > 1)
            raise InputError(f"Channel {self.labels[twice]} is selected twice. Name each once.")
        if chosen == list(range(self.channels)):
            return self
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, chosen]),
            labels=tuple(self.labels[k] for k in chosen),
            transforms=tuple(self.transforms[k] for k in chosen) if self.transforms else (),
        )

    def __repr__(self) -> str:
        return (
            f"<Recording of {', '.join(self.labels)}: {self.rows} rows, "
            f"every {self.sampling:g} {self.unit}, {self.gaps} gaps>"
        )


def channel_position(labels: Sequence[str], channel: Channel) -> int:
    """The position of a channel. A label's case matters only where two labels differ by it."""
    if not isinstance(channel, str):
        if not 0 <= channel < len(labels):
            raise InputError(f"There is no channel at {channel}. Use 0 to {len(labels) - 1}.")
        return int(channel)
    if channel in labels:
        return labels.index(channel)
    alike = [k for k, label in enumerate(labels) if label.casefold() == channel.casefold()]
    if len(alike) == 1:
        return alike[0]
    near = get_close_matches(channel, labels, 1)
    remedy = f"Did you mean {near[0]}?" if near else f"The channels are {', '.join(labels)}."
    raise InputError(f"There is no channel '{channel}'. {remedy}")


def default_labels(count: int) -> tuple[str, ...]:
    return tuple(f"x{k + 1}" for k in range(count))


def as_recording(
    data: Any,
    *,
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
) -> Recording:
    """A Recording from an array [row, channel], a DataFrame, or a list of these as trials."""
    if isinstance(data, Recording):
        recording = data
    elif isinstance(data, list | tuple) and data and all(map(_is_table, data)):
        trials = [_from_table(part) for part in data]
        if len({trial.labels for trial in trials}) > 1:
            raise InputError("The trials have different channels. Give each the same columns.")
        starts = np.cumsum([0] + [trial.rows for trial in trials[:-1]])
        values = np.vstack([trial.values for trial in trials])
        recording = Recording(values, trials[0].labels, trial_starts=tuple(starts.tolist()))
    else:
        recording = _from_table(data)
    if labels is not None:
        if not len(labels) == len(set(labels)) == recording.channels:
            raise InputError(f"Give {recording.channels} different labels, one for each channel.")
        recording = replace(recording, labels=tuple(labels))
    if sampling is not None:
        if not 0 < sampling < np.inf:
            raise InputError(f"The sampling interval is {sampling}. Give a number above 0.")
        recording = replace(recording, sampling=sampling)
    return recording if unit is None else replace(recording, unit=unit)


def _is_table(part: Any) -> bool:
    if isinstance(part, list | tuple):
        return bool(part) and isinstance(part[0], list | tuple | np.ndarray)
    return np.ndim(part) == 2


def _from_table(table: Any) -> Recording:
    names = getattr(table, "columns", None)
    if names is not None:
        for name, kind in zip(names, table.dtypes, strict=True):
            if getattr(kind, "kind", "f") not in "fiub":
                raise InputError(f"Column {name} is not numeric. Drop it, or make it the index.")
        if len(set(map(str, names))) < len(names):
            raise InputError("Two columns have the same name. Give each its own.")
    try:
        if np.iscomplexobj(table):
            raise TypeError("they are complex; give real and imaginary parts as two channels")
        if hasattr(table, "index") and hasattr(table, "to_numpy"):
            table = table.to_numpy(dtype=float, na_value=np.nan)
        values: Floats = np.ma.filled(np.ma.asarray(table, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data are not a table of numbers: {str(error).rstrip('.')}."
        ) from error
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"The data have shape {values.shape}. Give rows by channels.")
    values = np.ascontiguousarray(values.reshape(len(values), -1))
    limits.require_at_most(
        values.shape[1], limits.CHANNELS, "The number of channels", "Time must run down the rows."
    )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(f"The value at [{row}, {column}] is infinite. Use NaN for a gap.")
    labels = default_labels(values.shape[1]) if names is None else tuple(map(str, names))
    return Recording(values, labels)
