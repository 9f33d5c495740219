"""The stages that a table of any format goes through: trials, time, layout, channels and grid."""

from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.grid import Grid
from ardock.engine.data.clock.moments import UNREAD
from ardock.engine.data.recording import Recording
from ardock.engine.data.units import convert_interval, dated_timeline
from ardock.files.assembly.index import note_jumps, take_index
from ardock.files.assembly.long import find_keys, months_unfolded, pivoted, require_numbers
from ardock.files.assembly.marked import numbers_among_marks
from ardock.files.assembly.trials import take_trials
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading.channels import columns_named, require_size, unique_labels
from ardock.files.reading.headings import calendar_part, is_time_name
from ardock.files.reading.marks import blank_marks, blank_undeclared_marks
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.times.choice import best_grid
from ardock.files.times.finder import find_time
from ardock.files.times.time_columns import FaultyTimes, Times

_BLOCK_ROWS = 2_048  # so many rows stay in the processor's cache while columns become rows


def recording_of(table: DataTable, options: FileOptions) -> Recording:
    numbers_among_marks(table, options)
    if not table.numbers or not table.rows:
        raise InputError("It has no column of numbers. Give one for each channel.")
    if options.trial is not None:
        take_trials(table, options.trial, _empty_rows(table))
    elif not (options.time or options.layout):
        note_jumps(table)
        take_index(table)
    try:
        return _staged(table.copy() if options.sampling else table, options)
    except FaultyTimes as error:
        if not options.sampling:
            raise
        # The user vouches for the spacing, so times that cannot be mended are only a warning.
        table.remove(*table.moments, *error.columns)
        fault = str(error).partition(". ")[0]
        table.notes.append(f"Warning: the times were not used, because of {fault}.")
        return _staged(table, replace(options, time=("none",)))


def _staged(table: DataTable, options: FileOptions) -> Recording:
    width = len(table.names)
    table, times = _layout(*_time(table, options), options)
    table.remove(*(k for k in table.index if k in table.numbers))
    if table.index:
        names = quoted_list([*map(table.name, table.index)])
        table.notes.append(f"The frame's index ({names}) is no channel.")
    _note_skipped(table, times, options)
    labels = _channels(table, options, reshaped=width if len(table.names) > width else 0)
    if times:
        return on_grid(table, best_grid(table, times, options), labels, options)
    return _in_order(table, labels, options)


def _empty_rows(table: DataTable) -> Bools:
    rows = np.arange(table.rows)
    for values in table.numbers.values():
        rows = rows[np.isnan(values if len(rows) == table.rows else values[rows])]
    for readings in table.moments.values():
        rows = rows[np.all([reading.local[rows] == UNREAD for reading in readings], axis=0)]
    empty = np.zeros(table.rows, dtype=bool)
    empty[rows] = True
    return empty


def _time(table: DataTable, options: FileOptions) -> tuple[DataTable, Times | None]:
    """Empty rows are nothing where a clock shows the gaps, and are the gaps where none does."""
    if options.untimed or (table.declared and not options.time):
        return table, None
    chosen = columns_named(table.names, options.time, "time")
    empty = _empty_rows(table)
    filled = replace(table)
    if empty.any() and not empty.all():
        filled.keep_rows(~empty)
    times = find_time(filled, chosen, options.unit)
    if times:
        return filled, times
    table.remove(*(table.numbers.keys() - filled.numbers.keys()))
    return table, None


def _layout(
    table: DataTable, times: Times | None, options: FileOptions
) -> tuple[DataTable, Times | None]:
    if options.layout == "table" or (table.declared and not options.layout):
        return table, times
    keys = find_keys(table, times, forced=options.layout == "long")
    if keys:
        return pivoted(table, times, keys, options)
    if options.layout == "long":
        raise InputError(
            "No column names the channels, as layout=long needs. Leave the option out."
        )
    return months_unfolded(table, times) if times else (table, times)


def _note_skipped(table: DataTable, times: Times | None, options: FileOptions) -> None:
    for kind, columns in (("Text", sorted(table.words)), ("Empty", table.empty)):
        if columns:
            table.notes.append(
                f"{kind} columns skipped: {quoted_list([*map(table.name, columns)])}."
            )
    if table.moments:
        table.notes.append(
            f"The times in {quoted_list([*map(table.name, table.moments)])} were skipped."
        )
    if not times:
        for name in ("calendar", "dates"):
            if getattr(options, name):
                raise InputError(
                    f"No column tells the time, so {name}= does not apply. Leave it out, or give "
                    "time=."
                )


def _channels(table: DataTable, options: FileOptions, reshaped: int) -> tuple[str, ...]:
    """Leave only the channels among the numbers, with their marks made gaps, and label them."""
    names = [table.names[k] for k in table.numbers]
    require_size(table.rows, min(len(names), 1) if options.channels else len(names))
    labels = dict(zip(table.numbers, unique_labels(names, len(names), table.notes), strict=True))
    if options.channels:
        known = [labels.get(k, name) for k, name in enumerate(table.names)]
        # After a pivot, positions count the new columns, and the old names no longer apply.
        if reshaped:
            spent = {name.casefold() for name in known[:reshaped]}
            words = [
                w
                for text in options.channels
                for w in ([text] if text in known else text.split(","))
            ]
            words = [word for word in words if word.strip().casefold() not in spent]
            chosen = [reshaped + k for k in columns_named(known[reshaped:], words, "channels")] or [
                *labels
            ]
        else:
            chosen = columns_named(known, options.channels, "channels")
        if text := [table.name(k) for k in chosen if k in table.words]:
            raise InputError(
                f"{quoted_list(text)} holds text, not numbers. Leave it out of channels=, or name "
                "its words with missing=."
            )
        table.numbers = {k: table.numbers[k] for k in chosen if k in table.numbers}
        require_size(table.rows, len(table.numbers))
    require_numbers(table, list(table.numbers))
    if not table.marked:
        blank_marks(table.numbers, labels, options, table.notes)
    blank_undeclared_marks(table.numbers, labels, options, table.notes)
    return tuple(labels[k] for k in table.numbers)


def _stacked(columns: list[Floats], rows: int) -> Floats:
    values = np.empty((rows, len(columns)))
    for start in range(0, rows, _BLOCK_ROWS):
        stop = min(start + _BLOCK_ROWS, rows)
        values[start:stop] = np.array([column[start:stop] for column in columns]).T
    return values


def _in_order(table: DataTable, labels: tuple[str, ...], options: FileOptions) -> Recording:
    """Without times nothing shows whether an empty row is a gap, so say how it was taken."""
    notes, stated, empty = table.notes, table.stated, _empty_rows(table)
    end = len(empty) - int(empty[::-1].argmin()) if table.padded else len(empty)
    if empty[:end].any() and len(labels) > 1 and not table.declared:
        notes.append(
            "Rows without any value count as gaps, the first at "
            f"{table.place(int(empty.argmax()))}."
        )
    notes += filter(None, [table.blank_note])
    breaks = {int(row) for row in np.searchsorted(table.lines, table.breaks) if 0 < row < end}
    if breaks:
        notes.append("The rows after each interruption are a new trial.")
    sampling, unit = (stated.interval, stated.unit) if stated.interval else (1.0, "step")
    if not table.declared and options.sampling is None:
        notes.append(_interval_note(table, options))
    timeline = None
    if stated.start and stated.interval:
        given = (options.sampling, options.unit or unit) if options.sampling else (sampling, unit)
        timeline = dated_timeline(stated.start, *given)
    values, starts = _stacked([*table.numbers.values()], end), sorted({*table.starts, *breaks})
    sampling = convert_interval(sampling, unit, options.unit or unit)
    return Recording(
        values,
        labels,
        sampling,
        unit,
        title=table.title,
        timeline=timeline,
        trial_starts=tuple(starts),
        notes=tuple(notes),
    )


def _interval_note(table: DataTable, options: FileOptions) -> str:
    if table.stated.interval:
        return "The interval is the one that the file states; sampling= sets another."
    interval = f"the interval is 1 {options.unit or 'step'}"
    names = () if options.untimed else (table.names[column] for column in table.words)
    unread = next((name for name in names if is_time_name(name) or calendar_part(name)), None)
    if unread is None:
        return f"There is no time column, so {interval}."
    return (
        f"Warning: {quoted(unread)} holds no dates in a known spelling, so the rows keep their "
        f"order and {interval}. Write dates as 2024-01-31."
    )


def on_grid(
    table: DataTable, grid: Grid, labels: tuple[str, ...], options: FileOptions
) -> Recording:
    require_size(grid.size, len(labels))
    return Recording(
        values=_stacked(grid.placed(list(table.numbers.values())), grid.size),
        labels=labels,
        sampling=convert_interval(grid.sampling, grid.unit, options.unit or grid.unit),
        unit=grid.unit,
        title=table.title,
        timeline=grid.timeline if grid.unbroken else None,
        trial_starts=tuple(grid.starts),
        notes=(*table.notes, *grid.all_notes()),
    )
