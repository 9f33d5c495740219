"""A multichannel recording, and how channels are named."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from numbers import Real
from typing import Any, cast

import numpy as np

from ardock.engine.core import hooks
from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.data import frame_values
from ardock.engine.data.frame_values import Timing
from ardock.engine.data.objects import contents_of
from ardock.engine.data.regressors import InputSeries, Step, Term
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.units import convert_interval

# A label, or a position counted from 0.
Channel = int | str
Channels = Channel | Sequence[Channel]
_UNLIKE = "Warning: the trials' times have different intervals, so their rows count as steps."


@dataclass(frozen=True, eq=False)
class Transform:
    """What was done to one channel: a logarithm, then differences at these lags."""

    original: Floats  # the last trial as it was read, which forecasts continue
    log: bool = False
    differences: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Plotted):
    """Evenly sampled values of several channels. `read_data` and `as_recording` make one.

    Attributes
    ----------
    values
        [row, channel], with NaN for gaps. Trials stand one below another.
    labels
        The channels' names.
    sampling, unit
        The interval between rows, and its unit of time.
    title
        What the file calls itself.
    timeline
        When each row was recorded, if that is known.
    trial_starts
        The first row of each trial.
    notes
        What the reader skipped, assumed or doubts.
    transforms
        The log and differences of each channel, which forecasts undo; or nothing.
    steps
        What has been done to the data since they were read, in order.
    terms, inputs
        In a model's `data`: the known regressors beside its lags.

    Examples
    --------
    >>> pair = data.select(["inflation", "rate"])
    >>> pair
    <Recording of inflation, rate: 202 rows, every 0.25 year, 0 gaps>
    """

    values: Floats
    labels: tuple[str, ...]
    sampling: float = 1.0
    unit: str = "step"
    title: str = ""
    timeline: Timeline | None = None
    trial_starts: tuple[int, ...] = (0,)
    notes: tuple[str, ...] = ()
    transforms: tuple[Transform, ...] = ()
    steps: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()
    inputs: tuple[InputSeries, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        doubts = (note for note in self.notes if note.startswith("Warning"))
        return tuple(note.removeprefix("Warning").lstrip(": ") for note in doubts)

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

    @property
    def span(self) -> int:
        """The last row of the longest trial, counted from its start."""
        return max(max(trial.stop - trial.start for trial in self.trials) - 1, 1)

    def times(self, ahead: int = 0) -> Ints:
        """Each row's position within its trial. The last trial goes on for `ahead` more rows."""
        lengths = np.diff([*self.trial_starts, self.rows + ahead])
        return np.concatenate([np.arange(length) for length in lengths])

    @property
    def regressors(self) -> tuple[Term | InputSeries, ...]:
        return (*self.terms, *self.inputs)

    @property
    def step_rows(self) -> list[int]:
        """Of the steps among the terms, but for those that only give a trial its level."""
        rows = (term.row for term in self.terms if isinstance(term, Step))
        return [row for row in rows if row not in self.trial_starts]

    @property
    def regressor_names(self) -> tuple[str, ...]:
        """One for each column of the terms and inputs."""
        return tuple(name for one in self.regressors for name in one.names(self.stamp))

    @property
    def input_scales(self) -> Floats:
        """One for each column of the inputs, which come last among the regressors."""
        return np.array([one.scale for one in self.inputs for _ in one.lags])

    def regressor_columns(self, rows: Ints, times: Ints) -> Floats:
        columns = (one.columns(rows, times) for one in self.regressors)
        return np.hstack([np.zeros((len(rows), 0)), *columns])

    def inputs_known(self, ahead: int = 0) -> Bools:
        """Whether each row has all of its inputs."""
        known = np.ones(self.rows + ahead, dtype=bool)
        for one in self.inputs:
            known &= one.known(np.arange(len(known)), self.times(ahead))
        return known

    def stamp(self, row: int) -> str:
        """The row's date or time, or else its number counted from 1."""
        return self.timeline.stamp(row) if self.timeline else str(row + 1)

    def select(self, channels: Channels) -> "Recording":
        """These channels, in this order."""
        chosen = channel_positions(self.labels, channels)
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
        if not isinstance(channel, Real) or channel % 1:
            raise InputError(f"{channel!r} is no channel. Give one label, or a position from 0.")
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


def channel_positions(labels: Sequence[str], channels: Channels | None) -> list[int]:
    """The positions of one channel or of several. None stands for all."""
    if channels is None:
        return list(range(len(labels)))
    return [channel_position(labels, channel) for channel in channel_list(channels)]


def channel_list(channels: Any) -> list[Channel]:
    """One channel, several or none."""
    named: Any = [channels] if isinstance(channels, str | Real) else channels
    return [] if named is None else list(named)


def default_labels(count: int) -> tuple[str, ...]:
    return tuple(f"x{k + 1}" for k in range(count))


def as_recording(
    data: Any,
    *,
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
) -> Recording:
    """A Recording with its own copy of the data. Every function that takes data calls this.

    Parameters
    ----------
    data
        An array [row, channel], a frame of pandas, polars or Arrow, a list of these as trials, or
        a Recording. NaN is a gap. A frame's index or columns tell the time as a file's would: rows
        are sorted, and holes become gaps. Further levels of an index name trials.
        Also MNE's Raw, Epochs or Evoked, an xarray Dataset or DataArray, or a 3-D array whose
        first axis is the trials; the longer of its other two is the time.
    labels
        A name for each channel. By default the columns' names, or x1, x2 and so on.
    sampling, unit
        The interval between rows, and its unit of time. With `sampling`, a frame keeps its number
        of rows. With that or `labels`, each of its columns of numbers is a channel, as it is in
        a call that names such a column as a channel, or gives a channel's position.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.as_recording(np.ones((50, 2)), labels=["heat", "flow"], sampling=0.1, unit="s")
    <Recording of heat, flow: 50 rows, every 0.1 s, 0 gaps>
    """
    return recording_with(data, labels=labels, sampling=sampling, unit=unit)


def recording_with(
    data: Any,
    named: Channels | None = None,
    *,
    count: int = 0,
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
) -> Recording:
    """`as_recording` for a call that names channels, or that has a value for each of `count`.

    A frame's columns of numbers all stay channels if the call names one that would be its clock,
    or counts them.
    """
    as_given = sampling is not None or labels is not None
    recording = _converted(data, Timing(even=sampling is not None, by_numbers=not as_given))
    first = data[0] if isinstance(data, list | tuple) else data
    if frame_values.is_frame(first) and not as_given and not _has_channels(recording, named, count):
        with suppress(InputError):  # a long table cannot be read without its clock
            recording = _converted(data, Timing(by_numbers=False))
    if unit is not None and not isinstance(data, Recording):
        recording = replace(
            recording, sampling=convert_interval(recording.sampling, recording.unit, unit)
        )
    if labels is not None:
        labels = (
            [labels]
            if isinstance(labels, str) and recording.channels == 1
            else [str(label) for label in labels]
        )
        if not len(labels) == len(set(labels)) == recording.channels:
            raise InputError(f"Give {recording.channels} different labels, one for each channel.")
        recording = replace(recording, labels=tuple(labels))
    if sampling is not None:
        if not 0 < sampling < np.inf:
            raise InputError(f"The sampling interval is {sampling}. Give a number above 0.")
        recording = replace(recording, sampling=sampling)
    return recording if unit is None else replace(recording, unit=unit)


def _has_channels(recording: Recording, named: Channels | None, count: int) -> bool:
    """Whether the names are all labels. A position may count a column that is no channel."""
    known = {label.casefold() for label in recording.labels}
    if isinstance(named, Iterator):  # looking would use it up
        return False
    return count <= recording.channels and all(
        isinstance(one, str) and one.casefold() in known for one in channel_list(named)
    )


def readings_of(data: Any) -> Iterator[Recording]:
    """Each Recording that `as_recording` can make of the data, or made in an earlier release."""
    yield as_recording(data)
    if not isinstance(data, Recording):
        for timed, even in ((True, False), (True, True), (False, True)):
            yield _converted(data, Timing(timed, even, by_numbers=False))


def _converted(data: Any, timing: Timing) -> Recording:
    source = _unwrapped(data, timing)
    if isinstance(source, Recording):
        return replace(source, values=np.array(source.values, dtype=float))
    if isinstance(source, list | tuple) and source and all(map(_is_table, source)):
        return _joined(source, timing)
    return _from_table(data, timing)


def _unwrapped(data: Any, timing: Timing) -> Any:
    """The data, with a Recording in place of each 3-D array or object of MNE or xarray."""
    if isinstance(data, list | tuple) and data and hasattr(data[0], "__dict__"):
        return [_unwrapped(part, timing) for part in data]
    found = contents_of(data)
    if found is None:
        return data
    joined = _joined(found.trials, timing._replace(by_numbers=False))
    return replace(joined, **found.facts, notes=(*found.notes, *joined.notes))


def _is_table(part: Any) -> bool:
    if isinstance(part, list | tuple):
        return bool(part) and isinstance(part[0], list | tuple | np.ndarray)
    lazy = frame_values.is_frame(part) and not hasattr(part, "shape")
    return isinstance(part, Recording) or lazy or len(getattr(part, "shape", ())) == 2


def _from_table(table: Any, timing: Timing) -> Recording:
    if frame_values.is_frame(table):
        return cast(Recording, hooks.frame_reader().frame_recording(table, timing))
    values, names = frame_values.values_of(table), getattr(table, "columns", None)
    labels = default_labels(values.shape[1]) if names is None else tuple(map(str, names))
    return Recording(values, labels)


def _joined(parts: Sequence[Any], timing: Timing) -> Recording:
    def converted(timing: Timing) -> list[Recording]:
        return [p if isinstance(p, Recording) else _from_table(p, timing) for p in parts]

    def alike(trials: list[Recording]) -> bool:
        return bool(np.allclose([trial.sampling for trial in trials], trials[0].sampling, 0.01, 0))

    trials, notes = converted(timing), []
    if not alike(trials) or len({trial.unit for trial in trials}) > 1:
        trials, notes = converted(timing._replace(timed=False)), [_UNLIKE]
    if not alike(trials):
        raise InputError("The trials have different intervals. Resample them to one.")
    if len({trial.labels for trial in trials}) > 1:
        raise InputError("The trials have different channels. Give each the same columns.")
    offsets = np.cumsum([0] + [trial.rows for trial in trials[:-1]]).tolist()
    starts = [o + s for o, t in zip(offsets, trials, strict=True) for s in t.trial_starts]
    return replace(
        trials[0],
        values=np.vstack([trial.values for trial in trials]),
        timeline=trials[0].timeline if len(trials) == 1 else None,
        trial_starts=tuple(starts),
        notes=tuple(dict.fromkeys([*notes, *(note for trial in trials for note in trial.notes)])),
        transforms=trials[-1].transforms,
        terms=(),
        inputs=(),
    )
