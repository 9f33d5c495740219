"""A table's columns to a recording: trials, time, and channels on an even grid."""

from collections.abc import Sequence

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.files.core.faults import PlacedError, counted, quoted
from ardock.files.reading.channels import require_size, unique_labels
from ardock.files.reading.trials import group_rows
from ardock.files.reading.units import convert_interval
from ardock.files.tables.clock import Clock, TimeFinder
from ardock.files.tables.columns import ColumnReader, Piece, Texts
from ardock.files.tables.dates import UNREAD, Moments, read_moments
from ardock.files.tables.headings import calendar_part, is_time_name


def build_recording(reader: ColumnReader, pieces: list[Piece]) -> Recording:
    notes, options = reader.notes, reader.options
    numbers = np.concatenate([piece.numbers for piece in pieces])
    lines = np.concatenate([piece.lines for piece in pieces])
    texts = {column: [piece.texts[column] for piece in pieces] for column in reader.kept}
    pieces.clear()
    moments = {column: _moments(texts[column]) for column in reader.dated}
    for column in reader.dated:
        if _only_looks_dated(reader.layout.names[column], moments[column]):
            del moments[column]
            reader.worded.append(column)
    usable = reader.usable(numbers)
    if not usable:
        raise InputError("It has no column of numbers. Give one for each channel.")
    rows, starts = _rows_by_trial(reader, numbers, moments, texts, lines)
    if rows is not None:
        numbers, lines = numbers[rows], lines[rows]
        moments = {k: [m.select(rows) for m in readings] for k, readings in moments.items()}
    positions = {column: position for position, column in enumerate(reader.numeric)}
    channels = {column: numbers[:, positions[column]] for column in usable}
    clock = _find_clock(TimeFinder(reader, channels, moments, lines, starts))
    require_size(len(numbers), len(channels))
    if len(channels) < numbers.shape[1]:
        numbers = numbers.take([positions[column] for column in channels], axis=1)
    if options.missing_number is not None:
        numbers[numbers == options.missing_number] = np.nan
    labels = unique_labels([reader.layout.names[k] for k in channels], len(channels), notes)
    sampling, unit, timeline = 1.0, "step", None
    if clock:
        numbers, starts = _on_grid(numbers, starts, clock, notes)
        sampling, unit = clock.sampling, clock.unit
        timeline = clock.spacing.timeline if clock.spacing.unbroken else None
        sampling = convert_interval(sampling, unit, options.unit or unit)
    elif options.sampling is None:
        notes.append(_untimed_note(reader))
    title = reader.layout.title
    return Recording(numbers, labels, sampling, unit, title, timeline, starts, tuple(notes))


def _untimed_note(reader: ColumnReader) -> str:
    interval = f"the interval is 1 {reader.options.unit or 'step'}"
    names = (reader.layout.names[column] for column in reader.worded)
    unread = next((name for name in names if is_time_name(name) or calendar_part(name)), None)
    if unread is None:
        return f"There is no time column, so {interval}."
    return (
        f"Warning: {quoted(unread)} holds no dates in a known spelling, so the rows keep their "
        f"order and {interval}. Write dates as 2024-01-31, or give sampling= and unit=."
    )


def _moments(parts: Sequence[Texts]) -> list[Moments]:
    if all(isinstance(part, list) for part in parts):
        return read_moments([str(cell) for part in parts for cell in part])
    read = [
        read_moments(part)[0].local if isinstance(part, list) else part
        for part in parts
        if len(part)
    ]
    return [Moments(np.concatenate(read))]


def _only_looks_dated(name: str, readings: list[Moments]) -> bool:
    """Serial numbers such as 4711-08-15 and 2024-0001 have the shape of dates."""
    return not is_time_name(name) and all(
        2 * np.count_nonzero(reading.local == UNREAD) > len(reading.local) for reading in readings
    )


def _rows_by_trial(
    reader: ColumnReader,
    numbers: Floats,
    moments: dict[int, list[Moments]],
    texts: dict[int, list[Texts]],
    lines: Ints,
) -> tuple[Ints | None, tuple[int, ...]]:
    """(the rows to use and their order, unless that is all as they stand; where trials start)."""
    empty = _empty_rows(numbers)
    for readings in moments.values():
        for reading in readings:
            empty &= reading.local == UNREAD
    if reader.trial is None:
        timed = bool(moments) or any(map(is_time_name, reader.layout.names))
        if not timed:
            return _untimed_rows(reader, empty, lines), (0,)
        return np.flatnonzero(~empty) if empty.any() else None, (0,)
    names = [cell for part in texts[reader.trial] for cell in part]
    codes = {name: code for code, name in enumerate(dict.fromkeys(["", *names]))}
    keys = np.array([codes[name] for name in names])
    nameless = (keys == 0) & ~empty
    if nameless.any():
        raise PlacedError(
            reader.place(int(lines[nameless.argmax()]), reader.trial),
            "The row names no trial. Fill in this column on every row.",
        )
    rows = np.flatnonzero(keys)
    order, starts = group_rows(keys[rows], reader.notes)
    if order is not None:
        return rows[order], starts
    return (rows if len(rows) < len(keys) else None), starts


def _untimed_rows(reader: ColumnReader, empty: Bools, lines: Ints) -> Ints | None:
    """Without times nothing shows whether an empty row is a gap, so say how it was taken."""
    end = len(empty) - int(empty[::-1].argmin()) if reader.padded else len(empty)
    if empty[:end].any() and len(reader.numeric) > 1:
        first = reader.place(int(lines[empty.argmax()]))
        reader.notes.append(f"Rows without any value count as gaps, the first at {first}.")
    if reader.first_blank and reader.first_blank < lines[end - 1]:
        reader.notes.append(
            f"{'Warning: blank' if reader.in_sheet else 'Blank'} rows were skipped, the first at "
            f"{reader.place(reader.first_blank)}. If they are gaps, write NA in their cells."
        )
    return np.arange(end) if end < len(empty) else None


def _empty_rows(numbers: Floats) -> Bools:
    empty = np.isnan(numbers[:, 0])
    empty[empty] = np.isnan(numbers[empty]).all(axis=1)
    return empty


def _find_clock(finder: TimeFinder) -> Clock | None:
    """With sampling= the user vouches for the spacing, so faulty times are only a warning."""
    try:
        return finder.find()
    except PlacedError as error:
        if finder.reader.options.sampling is None:
            raise
        fault = str(error).partition(". ")[0]
        finder.reader.notes.append(f"Warning: the times were not used, because of {fault}.")
        return None


def _on_grid(
    values: Floats, starts: tuple[int, ...], clock: Clock, notes: list[str]
) -> tuple[Floats, tuple[int, ...]]:
    spacing = clock.spacing
    notes += spacing.notes
    if spacing.turned is not None:
        values = values[spacing.turned]
        notes.append("The newest row came first, so the rows were turned round.")
    skipped = spacing.skipped
    if not skipped:
        return values, starts
    require_size(len(values) + skipped, values.shape[1])
    rows = np.concatenate([[0], np.cumsum(spacing.strides)])
    spread = np.full((len(values) + skipped, values.shape[1]), np.nan)
    spread[rows] = values
    warning = "Warning: " if skipped > len(values) else ""
    what = "time" if clock.unit in ("hour", "min", "sec", "step", "time unit") else "date"
    notes.append(f"{warning}{counted(skipped, f'skipped {what}')} became gaps.")
    return spread, tuple(rows[list(starts)].tolist())
