"""A frame's index, in memory or in a file: it tells times and trials, and is never a channel."""

import re

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.clock.moments import UNREAD
from ardock.files.assembly.long import alternates, combined, has_one_value_column
from ardock.files.plain_text.faults import quoted_list
from ardock.files.reading import headings
from ardock.files.reading.table import DataTable
from ardock.files.times.counted import jump_notes


def take_index(table: DataTable) -> None:
    """Leave the levels that may tell the time. The others name the trials."""
    for column in table.index:
        words = table.words.get(column)
        if words and all(re.fullmatch(r"(1[7-9]|20)\d\d", level) for level in words.levels):
            table.remove(column)  # years that were a table's headings before it was turned
            table.numbers[column] = np.array(words.levels, dtype=float)[words.codes]
            table.names[column] = "year"
    times = [k for k in table.index if _may_tell_time(table, k)]
    codes = {k: _codes(table, k) for k in table.index if len(table.index) > 1}
    keys = [k for k in codes if k not in times]
    if keys and not times:  # the level with the most values numbers the rows
        keys.remove(max(reversed(keys), key=lambda k: codes[k].max()))
    if keys and times and has_one_value_column(table) and len(table.numbers.keys() - codes) == 1:
        return  # they name the channels of a long table
    table.remove(*(k for k in table.index if k not in times))
    for column in times:
        table.names[column] = table.names[column] or "time"
    if not keys:
        return
    trial, moment = (combined(*(codes[k] for k in part)) for part in (keys, codes.keys() - {*keys}))
    # A level such as the weekday changes from row to row, while no time comes twice.
    if not alternates(trial) or moment.max() < 0.75 * table.rows:
        trial = np.unique(trial, return_index=True)[1][trial]  # in the order of their first rows
        table.trials = trial
        table.keep_rows(np.argsort(trial, kind="stable"))
        table.notes.append(f"The index's {quoted_list([*map(table.name, keys)])} names the trials.")


def note_jumps(table: DataTable) -> None:
    """A frame that was filtered keeps the numbers of its rows, which show where some are gone."""
    column = table.index[0] if len(table.index) == 1 else -1
    if column in table.numbers and not _may_tell_time(table, column):
        table.notes += jump_notes(table, column, table.numbers[column])


def is_numeric_time(name: str, values: Floats) -> bool:
    """Of a level of numbers. Without a name, small whole ones number the rows."""
    if name:
        return headings.is_clock_name(name)
    return bool((values[:100] > np.floor(values[:100])).any() or values[0] > 1e9)


def _may_tell_time(table: DataTable, column: int) -> bool:
    if column in table.numbers:
        return is_numeric_time(table.names[column], table.numbers[column])
    # Serial numbers such as 000123 have the shape of dates.
    return any(np.mean(one.local == UNREAD) < 1 / 2 for one in table.moments.get(column, ()))


def _codes(table: DataTable, column: int) -> Ints:
    if words := table.words.get(column):
        return words.codes
    cells = table.moments[column][0].local if column in table.moments else table.numbers.get(column)
    return np.unique(table.lines * 0 if cells is None else cells, return_inverse=True)[1]
