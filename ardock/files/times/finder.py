"""Which columns tell the time, and what they say. The finder takes them out of the table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.moments import DAY, SECOND, UNREAD, Moments
from ardock.engine.data.units import SECONDS, time_unit
from ardock.files.core.faults import PlacedError, counted, listed, quoted
from ardock.files.reading import headings
from ardock.files.reading.table import Table
from ardock.files.times import behaviour, parts
from ardock.files.times.codes import coded_dates, unix_scale, year_first_dates
from ardock.files.times.dates import month_number

_YEARS = (1700, 2100)  # times without a unit that stay within these are years
_FAULTY_SHARE = 0.05  # of the rows may lack a time, and be skipped
_HEAD_ROWS = 1_000
_CYCLES = {"month": 12, "hour": 24, "min": 60}


class FaultyTimes(PlacedError):
    """Times that cannot be mended, and the columns that hold them."""

    def __init__(self, place: str, problem: str, columns: Sequence[int]) -> None:
        super().__init__(place, problem)
        self.columns = columns


@dataclass(frozen=True)
class Times:
    """Each row's time: as dates in every possible reading, or else as numbers."""

    column: int  # the one to name in a message
    readings: list[Moments] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.empty(0))
    unit: str = ""
    period: float | None = None  # after which the numbers are known to start again
    unordered: bool = False  # the order of the rows means nothing
    columns: Sequence[int] = ()  # all that gave the time

    @property
    def keys(self) -> Floats | Ints:
        """Equal for rows of the same time, under any reading."""
        if not self.readings:
            return self.values
        first = self.readings[0]
        return first.local if first.offsets is None else first.local - first.offsets

    @property
    def is_calendar(self) -> bool:
        return not self.readings[0].clock if self.readings else are_years(self.values)

    def select(self, rows: Ints) -> "Times":
        values = self.values if self.readings else self.values[rows]
        return replace(self, readings=[r.select(rows) for r in self.readings], values=values)


def are_years(values: Floats) -> bool:
    return bool(_YEARS[0] <= values.min() and values.max() <= _YEARS[1])


def _is_coded_clock(values: Floats, steps: Floats) -> bool:
    """Unix times, or digits such as 2024013118. A meter can read as much, but grows unevenly."""
    if len(values) < behaviour.FEWEST_ROWS or not (unix_scale(values) or year_first_dates(values)):
        return False
    moves, growth = np.count_nonzero(steps), np.ptp(values) / values.min()
    exact = behaviour.even_steps(steps, 1e-4) >= 0.7 * moves
    jittered = growth < 1e-3 and behaviour.even_steps(steps, 0.2) >= 0.85 * moves
    return bool(values[0] > 1e9 and moves > 4 and (exact or jittered or growth < 1e-5))


@dataclass
class TimeFinder:
    table: Table
    chosen: list[int]  # by time=; if there are none, any column may tell the time
    taken: list[int] = field(default_factory=list)

    def find(self) -> Times | None:
        if self.table.rows <= len(self.table.starts):  # no trial has two rows
            return None
        self._number_months()
        index = None if self.chosen else self._drop_index()
        self._decode_days()
        times = self._from_text() or self._from_parts() or self._from_clock() or self._from_number()
        left = [
            k for k in self.chosen if not times or k in self.table.numbers or k in self.table.words
        ]
        if left:
            raise InputError(
                f"{listed([*map(self.table.name, left)])} does not tell the time in a known way. "
                "Give time= a column of dates or numbers, or the year, month, day and so on."
            )
        if times:
            self._drop_repeats(times)
        times = times or self._from_counter(index)
        return times and replace(times, columns=self.taken)

    @property
    def _numbers(self) -> parts.Columns:
        numbers = self.table.numbers
        return {k: numbers[k] for k in self.chosen or numbers if k in numbers}

    def _steps(self, column: int) -> Floats:
        """Within trials. Only the first ones if they go up and down, which spares a long pass."""
        values, trials = self.table.numbers[column], self.table.trials
        head = np.diff(np.clip(values[:_HEAD_ROWS], -1e150, 1e150))
        if min(np.mean(head > 0), np.mean(head < 0)) > 0.25:
            return head[~np.isnan(head)]
        steps = np.diff(np.clip(values, -1e150, 1e150))
        within = ~np.isnan(steps)
        return steps[within if trials is None else within & (np.diff(trials) == 0)]

    def _note(self, note: str) -> None:
        self.table.notes.append(note)

    def _take(self, *columns: int) -> None:
        self.table.remove(*columns)
        self.taken += columns
        names = ", ".join(quoted(self.table.name(column)) for column in columns)
        self._note(f"The time is taken from {names}; time= names other columns, or none.")

    def _keep_timed(self, timed: Bools, column: int) -> None:
        if timed.all():
            return
        place, count = self.table.place(int(timed.argmin()), column), int((~timed).sum())
        if count > max(1, _FAULTY_SHARE * len(timed)) or len(timed) - count < 2:
            raise FaultyTimes(
                place,
                "This is empty, or not a date or time like those above. "
                "Correct it, or name the right column with time=.",
                [*self.taken, column],
            )
        self._note(
            f"Warning: skipped {counted(count, 'row')} without a readable time, the first at "
            f"{place}."
        )
        self.table.keep_rows(timed)

    def _number_months(self) -> None:
        """Beside a column of years, one that holds Mar, M03 or Q1 is a column of months."""
        table = self.table
        if "year" not in map(headings.calendar_part, table.names):
            return
        for column, words in list(table.words.items()):
            months = np.array(
                [month_number(word) or np.nan for word in words.levels] if words else []
            )
            if words and np.mean(~np.isnan(months[words.codes])) > 0.75:
                table.remove(column)
                table.numbers[column], table.names[column] = months[words.codes], "month"
                if np.isnan(months[words.codes]).any():
                    others = [w for w, m in zip(words.levels, months, strict=True) if np.isnan(m)]
                    self._note(f"Skipped the rows of {listed(others)}, which are no months.")
                    table.keep_rows(~np.isnan(table.numbers[column]))
                return

    def _drop_index(self) -> Times | None:
        """Row numbers are skipped. If they jump, they are returned, as they may count time."""
        table, jumping = self.table, None
        for column in list(self._numbers)[:2]:
            name, values = table.names[column], table.numbers[column]
            blank = column == 0 and not name and any(table.names)
            if not (blank or headings.is_index_name(name)) or len(table.numbers) == 1:
                continue
            steps = self._steps(column)
            if len(steps) < (1 if blank else 2) or (values % 1).any():
                continue
            if not table.moments and self._is_bare_date(column):
                continue
            filtered = (steps > 0).all() and np.median(steps) == 1
            if filtered or (steps == -1).all():
                self._skip_row_numbers(column)
                jumping = Times(column, values=values) if steps.max() > 1 else jumping
        return jumping

    def _skip_row_numbers(self, column: int) -> None:
        self.table.remove(column)
        self._note(f"The row numbers in {quoted(self.table.name(column))} were skipped.")

    def _decode_days(self) -> None:
        """A column such as 20240131 joins those of dates, so that hours can be added to it."""
        table = self.table
        if any(not readings[0].clock for readings in table.moments.values()):
            return
        for column, values in self._numbers.items() if len(table.numbers) > 1 else ():
            named = bool(headings.DATE_WORDS.intersection(headings.words_of(table.names[column])))
            if np.isnan(values).any() or not (named or self.chosen or 1e7 < values[0] < 3e7):
                continue
            ordered = self.chosen or not np.ptp(values) or self._is_ordered(column)
            coded = coded_dates(values, True, "day") if named else year_first_dates(values)
            if coded and ordered and not (coded.readings[0].local % DAY).any():
                table.remove(column)
                table.moments[column] = coded.readings
                self._note(
                    f"The numbers in {quoted(table.name(column))} were read as {coded.code}."
                )
                return

    def _is_ordered(self, column: int) -> bool:
        steps = self._steps(column)
        return behaviour.runs_one_way(steps) or behaviour.sorts_evenly(self.table.numbers[column])

    def _dated(self, clock: bool) -> list[int]:
        moments = self.table.moments
        return [k for k in self.chosen or moments if k in moments and moments[k][0].clock == clock]

    def _readable(self, column: int) -> None:
        """Keep the readings that fail least often, and the rows that they can read."""
        readings = self.table.moments[column]
        faults = [np.count_nonzero(reading.local == UNREAD) for reading in readings]
        unread = readings[int(np.argmin(faults))].local == UNREAD
        self.table.moments[column] = [r for r in readings if UNREAD not in r.local[~unread]]
        self._keep_timed(~unread, column)

    def _from_text(self) -> Times | None:
        table, days, clocks = self.table, self._dated(clock=False), self._dated(clock=True)[:1]
        if not days:
            return None

        def merit(column: int) -> tuple[int, bool]:
            changes = np.count_nonzero(np.diff(table.moments[column][0].local))
            return int(np.ceil(np.log2(changes + 1))), headings.is_time_name(table.names[column])

        column = max(days, key=merit)
        hourly = "hour" in parts.named_parts(self._numbers, table.names)
        if not (clocks or hourly or merit(column)[0]) and any(map(self._is_time, self._numbers)):
            return None  # the day of a recording, beside its running time
        self._readable(column)
        if (table.moments[column][0].local % DAY).any():
            return self._taken(table.moments[column], [column])
        return self._with_time_of_day(table.moments[column], [column])

    def _with_time_of_day(self, readings: list[Moments], columns: list[int]) -> Times:
        table, clocks = self.table, self._dated(clock=True)[:1]
        days = readings[0].local
        if clocks:
            table.moments[columns[0]] = readings  # so that they lose the same rows as the clock
            self._readable(clocks[0])
            readings, (clock, *_) = table.moments[columns[0]], table.moments[clocks[0]]
            readings = [
                replace(r, local=r.local + clock.local, offsets=clock.offsets) for r in readings
            ]
            return self._taken(readings, columns + clocks)
        rest = {k: values for k, values in self._numbers.items() if k not in columns}
        if rest and (self.chosen or len(columns) > 1 or len(np.unique(days)) < len(days)):
            within = parts.time_of_day(rest, table.names, parts.Joined(days, columns))
            if self._leaves_channels(columns + within.columns):
                readings = [replace(r, local=r.local + within.moments) for r in readings]
                columns = columns + within.columns
        return self._taken(readings, columns)

    def _leaves_channels(self, columns: list[int]) -> bool:
        return bool(self.table.numbers.keys() - columns)

    def _taken(self, readings: list[Moments], columns: list[int]) -> Times:
        self._take(*columns)
        return Times(columns[0], readings)

    def _from_parts(self) -> Times | None:
        table, numbers = self.table, self._numbers
        found = parts.named_parts(numbers, table.names)
        date = parts.named_date(numbers, found)
        if (
            date
            and self._leaves_channels(list(found.values()))
            and (date.dated or not self._timed_by_number(date))
        ):
            table.moments[date.columns[-1]] = [Moments(date.moments, clock=not date.dated)]
            self._keep_timed(date.moments != UNREAD, date.columns[-1])
            readings = table.moments.pop(date.columns[-1])
            if {found.get("day"), found.get("day of year")}.isdisjoint(date.columns):
                return self._taken(readings, date.columns)
            return self._with_time_of_day(readings, date.columns)
        # The columns of time= need not adjoin, and their names do not matter.
        order = list(numbers) if self.chosen else list(range(len(table.names)))
        placed = {place: numbers[k] for place, k in enumerate(order) if k in numbers}
        date = parts.unnamed_date(placed, [""] * len(order) if self.chosen else table.names)
        if date and self._leaves_channels(columns := [order[place] for place in date.columns]):
            if self._dated(clock=True) and not (date.moments % DAY).any():
                return self._with_time_of_day([Moments(date.moments)], columns)
            return self._taken([Moments(date.moments)], columns)
        clock = parts.named_clock(numbers, found) if numbers else None
        if clock and len(clock.columns) > 1 and self._leaves_channels(clock.columns):
            return self._taken([Moments(clock.moments, clock=True)], clock.columns)
        return None

    def _timed_by_number(self, date: parts.Joined) -> bool:
        """Dates without a year yield to a running time, and must behave as dates."""
        moves = np.diff(date.moments).astype(float)
        named = (k for k in self._numbers if headings.is_time_name(self.table.names[k]))
        return not behaviour.runs_one_way(moves) or any(map(self._is_time, named))

    def _from_clock(self) -> Times | None:
        for column in self._dated(clock=True)[:1]:
            self._readable(column)
            times = self._taken(self.table.moments[column], [column])
            if not (times.keys % (60 * SECOND)).any():
                self._note("Times were read with the hour first.")
            return times
        return None

    def _from_number(self) -> Times | None:
        table = self.table
        found = [k for k in self._numbers if self.chosen or self._is_time(k)]
        if not found or len(table.numbers) == 1:
            return None
        # Of several, one that moves in every row is finer than one that does not.
        moving = (k for k in found if np.count_nonzero(self._steps(k)) > 0.9 * len(self._steps(k)))
        column = found[0] if self.chosen or len(found) == 1 else next(moving, found[0])
        words = headings.words_of(table.names[column])
        unit = next(filter(None, map(time_unit, [*words, table.units.get(column, "")])), "")
        named_date = bool(headings.DATE_WORDS & set(words)) or self._is_bare_date(column)
        if not (unit or self.chosen or any(map(headings.may_be_time, words))) and self._counts_rows(
            column
        ):
            self._skip_row_numbers(column)
            return None
        self._keep_timed(np.abs(table.numbers[column]) < 1e100, column)
        values, used = table.numbers[column], [column]
        finer = {
            time_unit("".join(headings.words_of(table.names[k])[-1:])): k for k in self._numbers
        }
        for part in ("ms", "us", "ns") if unit == "sec" and not (values % 1).any() else ():
            if part in finer and parts.fits(part, table.numbers[finer[part]]) and len(used) == 1:
                values, used = (
                    values + table.numbers[finer[part]] * SECONDS[part],
                    [column, finer[part]],
                )
        self._take(*used)
        coded = coded_dates(values, named_date or unit in ("month", "quarter", "year"), unit)
        if coded:
            self._note(f"Its numbers were read as {coded.code}.")
            return Times(column, coded.readings)
        guessed = table.names[column] and not (
            self.chosen or unit or headings.may_be_time(table.names[column])
        )
        if guessed and values[0] > values[-1]:
            self._note("Warning: it falls, so the newest row seems first. If not, give time=none.")
        period = _CYCLES.get(headings.calendar_part(table.names[column]) or "")
        return Times(
            column, [], values, unit, period if period and values.max() <= period else None
        )

    def _counts_rows(self, column: int) -> bool:
        ones = self.table.numbers[column][0] in (0, 1) and (self._steps(column) == 1).all()
        return bool(ones and self.table.names[column])

    def _is_time(self, column: int) -> bool:
        name, values = self.table.names[column], self.table.numbers[column]
        words, steps = headings.key_words(name), self._steps(column)
        first = column == min(self.table.numbers)
        if words and words <= headings.TIME_WORDS:
            return self._is_ordered(column)
        if headings.may_be_time(name):
            # T may be a temperature, and min a minimum, so such names need even steps.
            doubtful = name.strip() in ("T", "min", "Min", "MIN")
            yearly = headings.calendar_part(name) == "year"
            rounded = (first and not doubtful) or yearly or name == "t"
            if behaviour.is_ramp(steps, 0.7, 0.15 if rounded else 0.05):
                return True
            leading = first and not doubtful and headings.ends_in_time(name)
            if (leading or (yearly and are_years(values))) and self._is_ordered(column):
                return True
        if behaviour.runs_one_way(steps) and _is_coded_clock(values[~np.isnan(values)], steps):
            return True
        return first and (self._is_bare_date(column) or self._is_lone_ramp(column))

    def _is_bare_date(self, column: int) -> bool:
        """Years under no name but an index's, or dates such as 199001 under any name."""
        values, name = self.table.numbers[column], self.table.names[column]
        if len(values) < behaviour.FEWEST_ROWS or not behaviour.is_ramp(self._steps(column), 0.7):
            return False
        if are_years(values):
            return (not name or headings.is_index_name(name)) and self._is_lone_ramp(column)
        return year_first_dates(values) is not None

    def _is_lone_ramp(self, column: int) -> bool:
        others = (behaviour.is_ramp(self._steps(k)) for k in self.table.numbers)
        return behaviour.is_straight(self._steps(column)) and not all(others)

    def _from_counter(self, index: Times | None) -> Times | None:
        """A counter that wraps tells the time. Row numbers that jump do if a rate is stated."""
        table = self.table
        for column, values in self._numbers.items() if len(table.numbers) > 1 else ():
            named = headings.is_counter_name(table.names[column])
            if (named or column == min(table.numbers)) and behaviour.counts_up(self._steps(column)):
                self._keep_timed(~np.isnan(values), column)
                values, span = table.numbers[column], float(np.ptp(table.numbers[column])) + 1
                binary = not (np.log2(span) % 1 and np.log2(span - 1) % 1)  # to 127, or to 128
                self._take(column)
                return Times(column, values=values, period=span if binary else None)
        if index and not table.stated.interval:
            place = table.place(int(np.argmax(np.diff(index.values) > 1)) + 1, index.column)
            self._note(
                f"Warning: the row numbers jump at {place}, but no gap was put there. "
                f"If they count time, give time={index.column + 1}."
            )
            return None
        return index

    def _drop_repeats(self, times: Times) -> None:
        """Other columns that say the same: named for it, or without a name and plainly so."""
        table = self.table
        repeats = [column for column in table.numbers if self._repeats(column, times)]
        if 0 < len(repeats) < len(table.numbers):
            table.remove(*repeats)
            self._note(
                f"Columns that repeat the time were skipped: {listed([*map(table.name, repeats)])}."
            )

    def _repeats(self, column: int, times: Times) -> bool:
        name, values = self.table.names[column], self.table.numbers[column]
        plain = headings.calendar_part(name) or (not name and np.nanmin(values) < np.nanmax(values))
        if plain and times.readings and parts.repeats(values, times.readings[0].local):
            return True
        bare = column == 0 and (not name or headings.is_index_name(name))
        if not ((bare or headings.may_be_time(name) or values[0] > 1e9) and self._is_time(column)):
            return False
        return behaviour.is_ramp(self._steps(column)) or behaviour.in_step(values, times.keys)
