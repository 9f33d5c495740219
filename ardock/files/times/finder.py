"""Which columns tell the time, and what they say. They are taken out of the table."""

from dataclasses import replace

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.data.units import time_unit
from ardock.files.plain_text.faults import quoted_list
from ardock.files.reading import headings
from ardock.files.reading.table import DataTable
from ardock.files.times import behaviour, dated, split_columns
from ardock.files.times.counted import drop_index, from_counter, from_number
from ardock.files.times.durations import decode_durations
from ardock.files.times.time_columns import Times, TimeSearch


def find_time(table: DataTable, chosen: list[int], unit: str | None) -> Times | None:
    """`chosen` are the columns that time= names, if any, and `unit` is that of unit=."""
    search = TimeSearch(table, chosen, time_unit(unit or "") or "")
    if table.rows <= len(table.starts):  # no trial has two rows
        return None
    dated.number_months(search)
    decode_durations(search)
    index = None if chosen else drop_index(search)
    dated.decode_days(search)
    # Hours and minutes that follow a year, month and day are found with those.
    times = None if table.moments else dated.from_parts(search)
    if not times:
        dated.decode_clock(search)
        times = dated.from_text(search) or (dated.from_parts(search) if table.moments else None)
    times = times or dated.from_clock(search) or from_number(search)
    left = [k for k in chosen if not times or k in table.numbers or k in table.words]
    if left:
        raise InputError(
            f"{quoted_list([*map(table.name, left)])} does not tell the time in a known way. "
            "Give time= a column of dates or numbers, or the year, month, day and so on."
        )
    if times and table.clocks is None:
        _drop_repeats(search, times)
    times = times or from_counter(search, index)
    return times and replace(dated.as_quarters(search, times), columns=search.taken)


def _drop_repeats(search: TimeSearch, times: Times) -> None:
    """Other columns that say the same: named for it, or without a name and plainly so."""
    table = search.table
    repeats = [column for column in table.numbers if _repeats(search, column, times)]
    if 0 < len(repeats) < len(table.numbers):
        table.remove(*repeats)
        names = quoted_list([*map(table.name, repeats)])
        search.note(f"Columns that repeat the time were skipped: {names}.")


def _repeats(search: TimeSearch, column: int, times: Times) -> bool:
    name, values = search.table.names[column], search.table.numbers[column]
    plain = headings.calendar_part(name) or (not name and np.nanmin(values) < np.nanmax(values))
    if plain and times.readings and split_columns.repeats(values, times.readings[0].local):
        return True
    bare = not name or (column == 0 and headings.is_index_name(name))
    if not ((bare or headings.may_be_time(name) or values[0] > 1e9) and search.is_time(column)):
        return False
    even = behaviour.is_ramp(search.steps(column)) or (bare and search.is_lone_clock(column))
    return even or behaviour.in_step(values, times.keys)
