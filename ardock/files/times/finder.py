"""Which columns tell the time, and what they say. They are taken out of the table."""

from dataclasses import replace

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.files.core.faults import listed
from ardock.files.reading import headings
from ardock.files.reading.table import Table
from ardock.files.times import behaviour, parts
from ardock.files.times.counted import drop_index, from_counter, from_number
from ardock.files.times.dated import decode_days, from_clock, from_parts, from_text, number_months
from ardock.files.times.search import Times, TimeSearch


def find_time(table: Table, chosen: list[int]) -> Times | None:
    """`chosen` are the columns that time= names, if any."""
    search = TimeSearch(table, chosen)
    if table.rows <= len(table.starts):  # no trial has two rows
        return None
    number_months(search)
    index = None if chosen else drop_index(search)
    decode_days(search)
    times = from_text(search) or from_parts(search) or from_clock(search) or from_number(search)
    left = [k for k in chosen if not times or k in table.numbers or k in table.words]
    if left:
        raise InputError(
            f"{listed([*map(table.name, left)])} does not tell the time in a known way. "
            "Give time= a column of dates or numbers, or the year, month, day and so on."
        )
    if times:
        _drop_repeats(search, times)
    times = times or from_counter(search, index)
    return times and replace(times, columns=search.taken)


def _drop_repeats(search: TimeSearch, times: Times) -> None:
    """Other columns that say the same: named for it, or without a name and plainly so."""
    table = search.table
    repeats = [column for column in table.numbers if _repeats(search, column, times)]
    if 0 < len(repeats) < len(table.numbers):
        table.remove(*repeats)
        search.note(
            f"Columns that repeat the time were skipped: {listed([*map(table.name, repeats)])}."
        )


def _repeats(search: TimeSearch, column: int, times: Times) -> bool:
    name, values = search.table.names[column], search.table.numbers[column]
    plain = headings.calendar_part(name) or (not name and np.nanmin(values) < np.nanmax(values))
    if plain and times.readings and parts.repeats(values, times.readings[0].local):
        return True
    bare = column == 0 and (not name or headings.is_index_name(name))
    if not ((bare or headings.may_be_time(name) or values[0] > 1e9) and search.is_time(column)):
        return False
    return behaviour.is_ramp(search.steps(column)) or behaviour.in_step(values, times.keys)
