"""Times from one column of numbers or from a counter, and row numbers that are no time."""

from functools import partial

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.data.units import SECONDS, time_unit
from ardock.files.plain_text.faults import quoted
from ardock.files.reading import headings
from ardock.files.reading.table import DataTable
from ardock.files.times import behaviour, split_columns
from ardock.files.times.codes import coded_dates
from ardock.files.times.time_columns import Times, TimeSearch, are_years

_CYCLES = {"month": 12, "hour": 24, "min": 60}


def drop_index(search: TimeSearch) -> Times | None:
    """Row numbers are skipped. If they jump, they are returned, as they may count time."""
    table, jumping = search.table, None
    for column in list(search.numbers)[:2]:
        name, values = table.names[column], table.numbers[column]
        blank = column == 0 and not name and any(table.names)
        if not (blank or headings.is_index_name(name)) or len(table.numbers) == 1:
            continue
        steps = search.steps(column)
        if len(steps) < (1 if blank else 2) or (values % 1).any():
            continue
        if not table.moments and search.is_bare_date(column):
            continue
        filtered = (steps > 0).all() and (steps.min() if blank else np.median(steps)) == 1
        if filtered or (steps == -1).all():
            _skip_row_numbers(search, column)
            jumping = Times(column, values=values) if steps.max() > 1 else jumping
    return jumping


def from_number(search: TimeSearch) -> Times | None:
    table = search.table
    found = [k for k in search.numbers if search.chosen or search.is_time(k)]
    if not found or len(table.numbers) == 1:
        return None
    seconds = [k for k in found if headings.calendar_part(table.names[k]) == "sec"]
    found = [k for k in found if not any(k in _fraction(search, whole) for whole in seconds)]
    column = (
        found[0] if search.chosen or len(found) == 1 else max(found, key=partial(_merit, search))
    )
    name = table.names[column]
    unit = table.time_unit(column)
    named_date = headings.is_date_name(name) or search.is_bare_date(column)
    guessed = name and not (search.chosen or unit or headings.may_be_time(name))
    if guessed and _counts_rows(search, column):
        _skip_row_numbers(search, column)
        return None
    search.keep_timed(np.abs(table.numbers[column]) < 1e100, column)
    finer = _fraction(search, column) if unit == "sec" else {}
    values = table.numbers[column] + sum(finer.values())
    stated = search.stated_unit(column)
    search.take(column, *finer)
    if guessed and values[0] > values[-1] and not (are_years(values) or values[0] > 1e9):
        search.note("Warning: it falls, so the newest row seems first. If not, give time=none.")
    named_date = named_date or unit in ("month", "quarter", "year")
    coded = coded_dates(values, named_date, stated)
    if coded:
        search.note(f"Its numbers were read as {coded.code}.")
        return Times(column, coded.readings)
    period = _CYCLES.get(headings.calendar_part(name) or "", 0)
    return Times(
        column, values=values, unit=unit, period=period if 0 < values.max() <= period else None
    )


def from_counter(search: TimeSearch, index: Times | None) -> Times | None:
    """A counter that wraps tells the time. Row numbers that jump do if a rate is stated."""
    table = search.table
    for column, values in search.numbers.items() if len(table.numbers) > 1 else ():
        named = headings.is_counter_name(table.names[column])
        if (named or column == min(table.numbers)) and behaviour.counts_up(search.steps(column)):
            search.keep_timed(~np.isnan(values), column)
            values, span = table.numbers[column], float(np.ptp(table.numbers[column])) + 1
            binary = not (np.log2(span) % 1 and np.log2(span - 1) % 1)  # to 127, or to 128
            search.take(column)
            return Times(column, values=values, period=span if binary else None)
    if index and not table.stated.interval:
        table.notes += jump_notes(table, index.column, index.values)
        return None
    return index


def jump_notes(table: DataTable, column: int, numbers: Floats) -> list[str]:
    steps = np.diff(numbers)
    if not (steps > 0).all() or len(np.unique(steps)) < 2:
        return []
    place = table.place(int(np.argmax(steps > steps.min())) + 1, column)
    return [
        f"Warning: the row numbers jump at {place}, but no gap was put there. "
        f"If they count time, give time={column + 1}."
    ]


def _skip_row_numbers(search: TimeSearch, column: int) -> None:
    search.table.remove(column)
    search.note(f"The row numbers in {quoted(search.table.name(column))} were skipped.")


def _counts_rows(search: TimeSearch, column: int) -> bool:
    return bool(search.table.numbers[column][0] in (0, 1) and (search.steps(column) == 1).all())


def _merit(search: TimeSearch, column: int) -> tuple[bool, bool]:
    """A name or a Unix time outranks a mere ramp, and a fine clock a coarse one."""
    table, steps = search.table, search.steps(column)
    plain = headings.may_be_time(table.names[column]) or table.numbers[column][0] > 1e9
    return bool(plain), bool(np.count_nonzero(steps) > 0.9 * len(steps))


def _fraction(search: TimeSearch, column: int) -> split_columns.Columns:
    """In seconds, the column such as nsecs that goes with one of whole seconds."""
    for other, values in search.numbers.items():
        unit = time_unit("".join(headings.words_of(search.table.names[other])[-1:]))
        if unit in ("ms", "us", "ns") and split_columns.fits(unit, values):
            return (
                {} if (search.table.numbers[column] % 1).any() else {other: values * SECONDS[unit]}
            )
    return {}
