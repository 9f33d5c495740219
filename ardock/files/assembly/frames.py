"""A frame of pandas, polars or Arrow as a recording, by the stages that a file's table takes."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.data.frame_values import Timing
from ardock.engine.data.recording import Recording
from ardock.files.assembly.frame_columns import columns_of
from ardock.files.assembly.index import take_index
from ardock.files.assembly.long import find_keys, pivoted, require_numbers
from ardock.files.assembly.marked import numbers_among_marks
from ardock.files.assembly.pipeline import on_grid
from ardock.files.reading import headings
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.times.choice import best_grid
from ardock.files.times.finder import find_time
from ardock.files.times.time_columns import FaultyTimes, Times

_UNEVEN = (
    "Warning: the frame's times are irregular, repeated, missing or ambiguous, so its rows were "
    "taken as they stand, one step apart. Give it an index of dates on an even grid, as "
    "to_datetime and resample do."
)


def frame_recording(frame: Any, timing: Timing) -> Recording:
    names, values, labels, table = columns_of(frame, with_index=timing.timed)
    named = [k for k, label in enumerate(labels) if headings.is_clock_name(label)]
    clocks = [len(table.names) + k for k in named if timing.by_numbers]
    if not (table.names or clocks):
        return Recording(values, tuple(labels))
    table.line_word, table.lines = "position", np.arange(len(values))
    table.numbers |= dict(enumerate(values.T, len(table.names)))
    table.names += labels
    numbers_among_marks(table, FileOptions())
    require_numbers(table, [*table.numbers.keys() - table.index])
    take_index(table)
    table.clocks = table.numbers.keys() & table.index or _clocks(table, clocks)
    places = {name: place for place, name in enumerate(names)}
    order = sorted(table.numbers, key=lambda k: places.get(table.names[k], -1))
    table.numbers = {k: table.numbers[k] for k in order}
    return _timed(table, timing) if timing.timed and table.numbers else _as_it_stands(table)


def _clocks(table: DataTable, named: list[int]) -> set[int]:
    """Of the numbers named like times, those that are not there to be inputs."""
    dated = [k for k, readings in table.moments.items() if np.diff(readings[0].local).all()]
    if {*dated} & {*table.index}:  # other dates or durations are then no part of the time
        others = table.moments.keys() - table.index
        table.remove(*others)
        table.words |= dict.fromkeys(others)
    parts = {k: headings.calendar_part(table.names[k]) for k in named}
    if dated or table.moments or "year" in parts.values():
        return set() if dated else {*named}

    def is_input(column: int) -> bool:
        """A t that counts the rows is a trend, and a lone month or hour is a cycle."""
        steps = np.diff(table.numbers[column])
        if parts[column]:
            return bool((steps > 0).any() and (steps < 0).any())
        return table.names[column] == "t" and bool((steps == 1).all())

    return {column for column in named if not is_input(column)}


def _timed(whole: DataTable, timing: Timing) -> Recording:
    table, options = whole.copy(), FileOptions(sampling=1 if timing.even else None)
    doubts = [] if timing.even else [_UNEVEN]
    try:
        times = find_time(table, [], None)
    except FaultyTimes as error:
        return _as_it_stands(whole, error.columns, doubts)
    if not times:
        return _as_it_stands(whole)
    taken, complete = times.columns, table.rows == whole.rows
    keys = find_keys(table, times, forced=False) if table.words or timing.by_numbers else {}
    # The stages' other notes name options that only files have.
    notes = [note for note in table.notes if note in whole.notes or "readable time" in note]
    if numbers := [table.name(k) for k in taken if k in whole.numbers and k not in whole.index]:
        notes.append(f"The time is taken from {', '.join(numbers)}; sampling= keeps it a channel.")
    if keys:
        notes.append(f"The table is long: {table.name(min(keys))} names the channels.")
        table, spread = pivoted(table, times, keys, options)
        times, complete, table.words, table.moments = spread or times, True, {}, {}
    table.notes = notes
    table.remove(*table.index)
    with suppress(FaultyTimes):
        grid = best_grid(table, times, options, in_file=False)
        # A program may count on a frame's rows, so none are averaged.
        if not grid.averaged and (not timing.even or (complete and len(grid.rows) == table.rows)):
            return on_grid(table, grid, _labels(table), FileOptions())
    if not complete:
        return _as_it_stands(whole, taken, doubts)
    _oldest_first(table, times)
    return _as_it_stands(table, [], doubts)


def _oldest_first(table: DataTable, times: Times) -> None:
    """Times that repeat may be one run after another, so those rows are at most turned round."""
    steps = np.diff(times.keys)
    trials = np.zeros(table.rows) if table.trials is None else table.trials
    if len(np.unique(times.keys)) == table.rows and len(times.readings) < 2:
        table.keep_rows(np.lexsort((times.keys, trials)))
    elif np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
        table.keep_rows(np.lexsort((-np.arange(table.rows), trials)))


def _as_it_stands(
    table: DataTable, times: Sequence[int] | None = None, doubts: Sequence[str] = ()
) -> Recording:
    """Every row, without the columns of time."""
    table.remove(*table.index)
    table.remove(*([*table.moments][:1] if times is None else times))
    labels, notes = _labels(table), (*table.notes, *doubts)
    values = np.column_stack([*table.numbers.values()])
    return Recording(values, labels, trial_starts=tuple(table.starts), notes=notes)


def _labels(table: DataTable) -> tuple[str, ...]:
    if others := {*table.words, *table.moments, *table.empty} - {*table.index}:
        name = table.names[min(others)]
        raise InputError(f"Column {name} is not numeric. Drop it, or make it the index.")
    if not table.numbers:
        raise InputError("The frame has no column of numbers. Give one for each channel.")
    return tuple(table.names[k] for k in table.numbers)
