"""The trials in a 3-D array, or in an object of MNE or xarray. Neither library is imported."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.units import SECONDS, time_unit

FEWEST_ROWS = 10  # of a signal, or of one of its trials
AXES = ("trial", "time", "channel")
TRIAL_AXIS = re.compile(r"(?i)(trial|epoch|run|sweep|repetition|rpt|segment|session)s?")
_TIME_AXIS = re.compile(r"(?i)t|(.*_)?(time|date|datetime|sample|step|year)s?")
# How EEGLAB, BrainVision and MNE mark a place where the recording was cut or joined.
_BOUNDARY = re.compile(r"(?i)((bad|edge) )?boundary|new segment/?")
_EVEN = 0.05  # of a step: room for times that were rounded, or stored in single precision


class Contents(NamedTuple):
    trials: list[Any]  # arrays [row, channel], or frames
    facts: dict[str, Any]  # fields of a Recording
    notes: list[str]


def contents_of(data: Any) -> Contents | None:
    """None for anything but the objects named above."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if "mne" in libraries:
        return mne_contents(data)
    if "xarray" in libraries:
        return _xarray_contents(data)
    if len(getattr(data, "shape", ())) == 3 and 0 not in data.shape:
        order = axis_order(data.shape)
        _require_size(data.shape[order[2]], np.prod(data.shape, dtype=float))
        note = f"{axes_read(data.shape, order)}; a list of [row, channel] arrays reads otherwise."
        doubtful = data.shape[order[1]] < max(data.shape)
        trials = list(np.transpose(np.asanyarray(data), order))
        return Contents(trials, {}, [f"Warning: {note}" if doubtful else note])
    cells = isinstance(data, np.ndarray) and data.dtype == object and data.size
    if cells and all(np.ndim(cell) == 2 for cell in data.flat):  # as loadmat gives a cell array
        across = len({cell.shape[0] for cell in data.flat}) == 1 and any(
            cell.shape[1] > cell.shape[0] for cell in data.flat
        )
        return Contents([cell.T if across else cell for cell in data.flat], {}, [])
    return None


def axis_order(
    shape: Sequence[int], lengths: Mapping[str, set[int]] | None = None, matlab: bool = False
) -> tuple[int, ...]:
    """The axes of the trials, the time and the channels.

    `lengths` are those of the lists known to go with each of AXES. Where they leave it open, custom
    decides: in Python the trials come first, and in MATLAB last, unless the time does.
    """

    def evidence(order: tuple[int, ...]) -> tuple[int, ...]:
        trial, time, channel = (
            shape[axis] in (lengths or {}).get(name, ())
            for name, axis in zip(AXES, order, strict=True)
        )
        rows = shape[order[1]]
        if matlab:
            return time + channel, rows, trial, order[0] == 2
        return (
            time + channel,
            rows >= FEWEST_ROWS,
            trial and rows > shape[order[2]],
            not order[0],
            rows,
        )

    return max(permutations(range(3)), key=evidence)


def axes_read(shape: Sequence[int], order: Sequence[int]) -> str:
    trials, rows, channels = (shape[axis] for axis in order)
    return (
        f"The {' x '.join(map(str, shape))} array was read as {counted(trials, 'trial')} of "
        f"{counted(rows, 'row')} and {counted(channels, 'channel')}"
    )


def mne_contents(source: Any, triggers: bool = False) -> Contents:
    """Of Raw, Epochs or Evoked, in MNE's units. Stretches that are annotated as bad are gaps."""
    if not all(hasattr(source, name) for name in ("get_data", "times", "ch_names")) or hasattr(
        source, "freqs"
    ):
        raise InputError(f"MNE's {type(source).__name__} is no recording. Give Raw or Epochs.")
    names, rate = source.ch_names, source.info["sfreq"]
    kinds = source.get_channel_types()
    picks = [k for k, kind in enumerate(kinds) if triggers or kind != "stim"] or [
        *range(len(names))
    ]
    labels, notes = tuple(names[k] for k in picks), []
    if skipped := [name for name in names if name not in labels]:
        notes.append(f"Trigger channels were skipped: {', '.join(skipped)}.")
    if bad := [name for name in source.info["bads"] if name in labels]:
        notes.append(f"Warning: {', '.join(bad)}: marked as bad, and best left out.")
    facts = {"labels": labels, "sampling": 1 / rate, "unit": "sec"}
    if not hasattr(source, "n_times"):
        count = len(getattr(source, "events", "1"))
        _require_size(len(picks), count * len(source.times) * len(picks))
        values = source.get_data(picks).reshape(-1, len(picks), len(source.times))
        return Contents([trial.T for trial in values], facts, notes)
    _require_size(len(picks), int(source.n_times) * len(picks))
    values = source.get_data(picks, reject_by_annotation="NaN", verbose="error").T
    if gaps := int(np.isnan(values).all(axis=1).sum()):
        notes.append(f"Stretches annotated as bad are gaps: {counted(gaps, 'row')}.")
    marks = zip(source.annotations.onset, source.annotations.description, strict=True)
    onsets = (onset - source.first_time for onset, text in marks if _BOUNDARY.fullmatch(text))
    # EEGLAB puts a boundary half way between two samples.
    cuts = sorted({int(onset * rate + 0.75) for onset in onsets} - {0})
    cuts = [row for row in cuts if 0 < row < len(values)]
    if cuts:
        notes.append("The recording has boundaries, so each stretch is a trial.")
    elif date := source.info["meas_date"]:
        first = Timeline(date.replace(tzinfo=None), 1 / rate).at(int(source.first_samp))
        facts["timeline"] = Timeline(first, 1 / rate)
    return Contents(np.split(values, cuts), facts, notes)


def crossed_labels(axes: Iterable[tuple[str, Iterable[Any]]]) -> list[str]:
    """One for each place on these axes, the last running fastest: "Oslo", or "lat=60 lon=10"."""

    def word(axis: str, place: Any) -> str:
        place = place.decode(errors="replace") if isinstance(place, bytes) else place
        return place.strip() if isinstance(place, str) else f"{axis}={place!s}"

    words = ([word(axis, place) for place in places] for axis, places in axes)
    return [" ".join(parts) for parts in product(*words)]


def _xarray_contents(source: Any) -> Contents:
    """A dimension named like "trial" parts the trials, and all others but the time are channels."""
    import pandas as pd  # xarray needs it too

    arrays = dict(source.data_vars) if hasattr(source, "data_vars") else {source.name: source}
    dims = [dim for dim in source.sizes if source.sizes[dim] > 1]
    trial = next((dim for dim in dims if TRIAL_AXIS.fullmatch(str(dim)) and dims[1:]), None)
    dims = [dim for dim in dims if dim != trial]
    if not dims:
        raise InputError("The xarray object has no dimension of time. Give it one.")
    time = max(
        dims,
        key=lambda dim: (
            source[dim].dtype.kind in "Mm",
            bool(_TIME_AXIS.fullmatch(str(dim))),
            source.sizes[dim],
        ),
    )
    used = {k: a for k, a in arrays.items() if time in a.dims and a.dtype.kind in "fiub"}
    if not used:
        raise InputError(f"No variable holds real numbers along {time}. Give at least one.")
    notes = [f"The time runs along {time}."]
    if skipped := [str(name) for name in arrays if name not in used]:
        notes.append(f"Variables without numbers along it were skipped: {', '.join(skipped)}.")
    count, rows = source.sizes.get(trial, 1), source.sizes[time]
    across = {
        name: [dim for dim in array.dims if dim not in (time, trial) and array.sizes[dim] > 1]
        for name, array in used.items()
    }
    width = sum(np.prod([source.sizes[d] for d in dims], dtype=float) for dims in across.values())
    _require_size(width, width * count * rows)
    labels, blocks = [], []
    for name, array in used.items():
        own = "" if name is None or (across[name] and len(used) == 1) else str(name)
        places = crossed_labels((str(dim), source[dim].values) for dim in across[name])
        labels += [f"{own} {place}".strip() or "x1" for place in places]
        values = array.transpose(*{trial} & {*array.dims}, time, ...).values
        values = values.reshape(-1, rows, len(places))
        blocks.append(np.broadcast_to(values, (count, *values.shape[1:])))
    index, facts = _xarray_clock(source[time], notes) if time in source.coords else (None, {})
    frames = [pd.DataFrame(values, index, labels) for values in np.concatenate(blocks, axis=2)]
    return Contents(frames, facts, notes)


def _xarray_clock(times: Any, notes: list[str]) -> tuple[Any, dict[str, Any]]:
    """(an index for frames; the facts). Dates and durations are left to the frames' own clock."""
    index, unit = times.to_index(), time_unit(str(times.attrs.get("units", "")).partition(" ")[0])
    if times.dtype.kind in "Mm":
        return index, {}
    if hasattr(index, "calendar"):  # a climate model's, whose dates need not exist
        places, unit = index.asi8 / 86_400e6, "day"
        months = np.asarray(index.year * 12 + index.month)
        if np.diff(months).all():
            places, unit = months, "month"
    elif times.dtype.kind in "fiu":
        places = times.values.astype(float)
    else:
        return index, {}
    step = (places[-1] - places[0]) / (len(places) - 1)
    if step > 0 and np.allclose(np.diff(places), step, rtol=_EVEN, atol=0):
        return None, {"sampling": float(step), "unit": unit or "step"}
    if unit in SECONDS:
        return (places * SECONDS[unit] * 1e6).round().astype("m8[us]"), {}
    notes.append(
        f"Warning: {times.name} does not rise evenly, so the rows were taken as they stand, one "
        "step apart. Sort them, and put them on an even grid."
    )
    return None, {}


def _require_size(channels: float, values: float) -> None:
    limits.require_at_most(channels, limits.CHANNELS, "The number of channels", "Choose fewer.")
    limits.require_at_most(values, limits.VALUES, "The number of values", "Use fewer.")
