"""Times from columns of dates, of times of day, or of their parts."""

import re
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.clock.moments import DAY, SECOND, UNREAD, Moments, first_days, months_of
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading import headings
from ardock.files.times import behaviour, split_columns
from ardock.files.times.codes import coded_dates, year_first_dates
from ardock.files.times.dates import month_number
from ardock.files.times.time_columns import Times, TimeSearch


def number_months(search: TimeSearch) -> None:
    """Beside a column of years, one that holds Mar, M03 or Q1 is a column of months."""
    table = search.table
    if "year" not in map(headings.calendar_part, table.names):
        return
    for column, words in list(table.words.items()):
        months = np.array([month_number(word) or np.nan for word in words.levels] if words else [])
        if words and np.mean(~np.isnan(months[words.codes])) > 0.75:
            table.remove(column)
            table.numbers[column], table.names[column] = months[words.codes], "month"
            if np.isnan(months[words.codes]).any():
                others = [w for w, m in zip(words.levels, months, strict=True) if np.isnan(m)]
                search.note(f"Skipped the rows of {quoted_list(others)}, which are no months.")
                table.keep_rows(~np.isnan(table.numbers[column]))
            return


def decode_days(search: TimeSearch) -> None:
    """A column such as 20240131 joins those of dates, so that hours can be added to it."""
    table = search.table
    if any(not readings[0].clock for readings in table.moments.values()):
        return
    for column, values in search.numbers.items() if len(table.numbers) > 1 else ():
        named = headings.is_date_name(table.names[column])
        if np.isnan(values).any() or not (named or search.chosen or 1e7 < values[0] < 3e7):
            continue
        ordered = search.chosen or not np.ptp(values) or search.is_ordered(column)
        dated = named or year_first_dates(values)
        coded = coded_dates(values, True, search.stated_unit(column)) if dated else None
        if coded and ordered and not (coded.readings[0].local % DAY).any():
            table.remove(column)
            table.moments[column] = coded.readings
            search.note(f"The numbers in {quoted(table.name(column))} were read as {coded.code}.")
            return


def decode_clock(search: TimeSearch) -> None:
    """A column in which 101559 is followed by 101600 joins those of times of day."""
    table = search.table
    if _dated(search, clock=True) or len(table.numbers) < 2:
        return
    for column, values in search.numbers.items():
        name = table.names[column]
        label = f"{name} {table.units.get(column, '')}".lower()
        placed = search.chosen or column == min(table.numbers) or not name
        if not (placed or headings.may_be_time(name) or re.search("utc|gmt|hhmm", label)):
            continue
        seconds = bool(re.search("hh:?mm:?ss", label))
        if search.stated_unit(column) or not behaviour.runs_one_way(search.steps(column)):
            continue
        known = ~np.isnan(values)
        values = values[known] / (1000 if np.nanmax(values) > 240_000 else 1)  # with milliseconds
        clock = split_columns.packed_clock(values, seconds)
        if clock is not None and (seconds or _steadier(clock, values, headings.may_be_time(name))):
            table.remove(column)
            table.moments[column] = [Moments(np.full(table.rows, UNREAD), clock=True)]
            table.moments[column][0].local[known] = clock
            search.note(f"The numbers in {quoted(table.name(column))} were read as times of day.")
            return


def _steadier(clock: Ints, values: Floats, named: bool) -> bool:
    """As plain numbers, such times would leap at the end of each minute or hour."""
    if named and np.median(np.abs(np.diff(values))) < 10 and len(np.unique(values // 100)) > 3:
        # Small steps that never end in 60 to 99, over several hundreds, are no chance.
        return True
    steps = ((np.diff(clock) + DAY // 2) % DAY - DAY // 2).astype(float)
    even, plain = (behaviour.even_steps(one, 0.3) for one in (steps, np.diff(values)))
    enough = max(0.7 * np.count_nonzero(steps), behaviour.FEWEST_ROWS - 1)
    return bool(values.max() >= 100 and even > plain and even >= enough)


def as_quarters(search: TimeSearch, times: Times) -> Times:
    """Under the name quarter, 1990-02 is the second one. Under any other it is February."""
    first = times.readings[0].local if times.readings else None
    if first is None or (first[:2] != first_days(months_of(first[:2] // DAY)) * DAY).any():
        return times
    months = months_of(first // DAY)
    if np.ptp(months) < 12 or (months % 12).max() != 3 or (first != first_days(months) * DAY).any():
        return times
    if search.table.time_unit(times.column) != "quarter":
        search.note("The dates are January to April. If they are quarters, name the column so.")
        return times
    return replace(times, readings=[Moments(first_days(months + months % 12 * 2) * DAY)])


def from_text(search: TimeSearch) -> Times | None:
    table, days, clocks = search.table, _dated(search, clock=False), _dated(search, clock=True)[:1]
    if not days:
        return None

    def merit(column: int) -> tuple[int, bool]:
        changes = np.count_nonzero(np.diff(table.moments[column][0].local))
        return int(np.ceil(np.log2(changes + 1))), headings.is_time_name(table.names[column])

    column = max(days, key=merit)
    hourly = "hour" in split_columns.named_parts(search.numbers, table.names)
    if not (clocks or hourly or merit(column)[0]) and any(map(search.is_time, search.numbers)):
        return None  # the day of a recording, beside its running time
    _readable(search, column)
    if (table.moments[column][0].local % DAY).any():
        return _taken(search, table.moments[column], [column])
    return _with_time_of_day(search, table.moments[column], [column])


def from_parts(search: TimeSearch) -> Times | None:
    table, numbers = search.table, search.numbers
    found = split_columns.named_parts(numbers, table.names)
    date = split_columns.named_date(numbers, found)
    if (
        date
        and search.leaves_channels(list(found.values()))
        and (date.dated or not _timed_by_number(search, date))
    ):
        table.moments[date.columns[-1]] = [Moments(date.moments, clock=not date.dated)]
        search.keep_timed(date.moments != UNREAD, date.columns[-1])
        readings = table.moments.pop(date.columns[-1])
        if {found.get("day"), found.get("day of year")}.isdisjoint(date.columns):
            return _taken(search, readings, date.columns)
        return _with_time_of_day(search, readings, date.columns)
    # The columns of time= need not adjoin, and their names do not matter.
    order = list(numbers) if search.chosen else list(range(len(table.names)))
    placed = {place: numbers[k] for place, k in enumerate(order) if k in numbers}
    date = split_columns.unnamed_date(placed, [""] * len(order) if search.chosen else table.names)
    if date and search.leaves_channels(columns := [order[place] for place in date.columns]):
        if _dated(search, clock=True) and not (date.moments % DAY).any():
            return _with_time_of_day(search, [Moments(date.moments)], columns)
        return _taken(search, [Moments(date.moments)], columns)
    clock = split_columns.named_clock(numbers, found) if numbers else None
    if clock and len(clock.columns) > 1 and search.leaves_channels(clock.columns):
        return _taken(search, [Moments(clock.moments, clock=True)], clock.columns)
    return None


def from_clock(search: TimeSearch) -> Times | None:
    for column in _dated(search, clock=True)[:1]:
        _readable(search, column)
        times = _taken(search, search.table.moments[column], [column])
        if not (times.keys % (60 * SECOND)).any():
            search.note("Times were read with the hour first.")
        return times
    return None


def _dated(search: TimeSearch, clock: bool) -> list[int]:
    moments = search.table.moments
    return [k for k in search.chosen or moments if k in moments and moments[k][0].clock == clock]


def _readable(search: TimeSearch, column: int) -> None:
    """Keep the readings that fail least often, and the rows that they can read."""
    readings = search.table.moments[column]
    faults = [np.count_nonzero(reading.local == UNREAD) for reading in readings]
    unread = readings[int(np.argmin(faults))].local == UNREAD
    search.table.moments[column] = [r for r in readings if UNREAD not in r.local[~unread]]
    search.keep_timed(~unread, column)


def _with_time_of_day(search: TimeSearch, readings: list[Moments], columns: list[int]) -> Times:
    table, clocks = search.table, _dated(search, clock=True)[:1]
    days = readings[0].local
    if clocks:
        table.moments[columns[0]] = readings  # so that they lose the same rows as the clock
        _readable(search, clocks[0])
        readings, (clock, *_) = table.moments[columns[0]], table.moments[clocks[0]]
        readings = [
            replace(r, local=r.local + clock.local, offsets=clock.offsets) for r in readings
        ]
        return _taken(search, readings, columns + clocks)
    rest = {k: values for k, values in search.numbers.items() if k not in columns}
    if rest and (search.chosen or len(columns) > 1 or len(np.unique(days)) < len(days)):
        within = split_columns.Clocks(rest, table.names).time_of_day(
            split_columns.JoinedTime(days, columns)
        )
        if search.leaves_channels(columns + within.columns):
            readings = [replace(r, local=r.local + within.moments) for r in readings]
            columns = columns + within.columns
    return _taken(search, readings, columns)


def _taken(search: TimeSearch, readings: list[Moments], columns: list[int]) -> Times:
    search.take(*columns)
    return Times(columns[0], readings)


def _timed_by_number(search: TimeSearch, date: split_columns.JoinedTime) -> bool:
    """Dates without a year yield to a running time, and must behave as dates."""
    moves = np.diff(date.moments).astype(float)
    named = (k for k in search.numbers if headings.is_time_name(search.table.names[k]))
    return not behaviour.runs_one_way(moves) or any(map(search.is_time, named))
