"""Which columns tell the time, and what they say. A column of numbers must earn that by name."""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.timeline import Timeline
from ardock.files.core.faults import PlacedError, listed, quoted
from ardock.files.reading.units import SECONDS, natural_interval, time_unit
from ardock.files.tables import dates, headings, parts
from ardock.files.tables.codes import coded_dates, year_first_dates
from ardock.files.tables.columns import ColumnReader
from ardock.files.tables.dates import DAY, SECOND, UNREAD, Moments
from ardock.files.tables.spacing import Rows, Spacing, space_dates, space_numbers

_FEWEST_UNNAMED = 8  # rows of an even ramp that show a column to be no channel, whatever its name
_YEARS = (1700, 2100)  # times without a unit that stay within these are years


@dataclass(frozen=True)
class Clock:
    """What the time columns said."""

    spacing: Spacing
    sampling: float
    unit: str


@dataclass
class TimeFinder:
    reader: ColumnReader
    numbers: dict[int, Floats]  # the numeric columns; those that prove no channels are removed
    moments: dict[int, list[Moments]]  # the readings of each column of dates or times
    lines: Ints
    starts: tuple[int, ...]

    def find(self) -> Clock | None:
        self._drop_index()
        if len(self.lines) == len(self.starts):  # no trial has two rows
            return None
        clock = self._from_text() or self._from_calendar_columns() or self._from_one_number()
        if clock:
            self._drop_repeats([k for k in self.numbers if self._is_time(k) and self._is_ramp(k)])
        elif self.numbers.keys() > {0} and self._counts_rows(0) and self._is_lone_ramp(0):
            self._skip_row_numbers(0)
        return clock

    def _rows(self, column: int) -> Rows:
        return Rows(self.starts, lambda row: self.reader.place(int(self.lines[row]), column))

    def _name(self, column: int) -> str:
        return self.reader.layout.names[column]

    def _steps(self, column: int) -> Floats:
        values = np.clip(self.numbers[column], -1e150, 1e150)
        return np.diff(values)[self._rows(column).within(len(values))]

    def _take(self, *columns: int) -> None:
        for column in columns:
            del self.numbers[column]
        names = ", ".join(quoted(self.reader.name(column)) for column in columns)
        self.reader.notes.append(f"The time is taken from {names}, not read as a channel.")

    def _drop_repeats(self, columns: list[int]) -> None:
        if 0 < len(columns) < len(self.numbers):
            for column in columns:
                del self.numbers[column]
            names = listed([*map(self.reader.name, columns)])
            self.reader.notes.append(f"Columns that repeat the time were skipped: {names}.")

    def _skip_row_numbers(self, column: int) -> None:
        del self.numbers[column]
        name = quoted(self.reader.name(column))
        self.reader.notes.append(f"The row numbers in {name} were skipped.")

    def _counts_rows(self, column: int) -> bool:
        return self.numbers[column][0] in (0, 1) and bool((self._steps(column) == 1).all())

    def _drop_index(self) -> None:
        for column in list(self.numbers)[:2]:
            name, values = self._name(column), self.numbers[column]
            blank = column == 0 and not name and any(self.reader.layout.names)
            if not (blank or headings.is_index_name(name)) or len(self.numbers) == 1:
                continue
            steps = self._steps(column)
            if len(steps) < (1 if blank else 2) or (values % 1).any():
                continue
            if not self.moments and self._is_bare_date(column):
                continue
            if (steps == 1).all() or (steps == -1).all():
                self._skip_row_numbers(column)
            elif (steps > 0).all() and np.median(steps) == 1:  # as when rows were filtered out
                self._skip_row_numbers(column)
                if not self.moments:
                    place = self._rows(column).place(int(np.argmax(np.diff(values) > 1)) + 1)
                    self.reader.notes.append(
                        f"Warning: the row numbers jump at {place}, but no gap was put there. "
                        "If they count time, name their column time."
                    )

    def _from_text(self) -> Clock | None:
        if not self.moments:
            return None
        clocks = [column for column in self.moments if self.reader.clocks[column]]
        days = [column for column in self.moments if column not in clocks]
        if not days:
            return self._from_calendar_columns(clocks[0]) or self._from_clock(clocks[0])
        column = max(days, key=lambda k: (self._varies(k), headings.is_time_name(self._name(k))))
        if not (clocks or self._varies(column)) and any(map(self._is_time, self.numbers)):
            self._note_unused([])  # the day of a recording, beside its running time
            return None
        used = [column]
        readings = self._readable(column)
        found = self._calendar_columns()
        if not (readings[0].local % DAY).any():
            within_day: Ints | int = 0
            if clocks:
                within_day = self._readable(clocks[0])[0].local
                used.append(clocks[0])
            elif not np.diff(readings[0].local).all():
                within_day = self._time_of_day(found)
            readings = [replace(r, local=r.local + within_day) for r in readings]
        self._note_unused(used)
        return self._from_readings(readings, column)

    def _varies(self, column: int) -> bool:
        local = self.moments[column][0].local
        return bool((local != local[0]).any())

    def _note_unused(self, used: list[int]) -> None:
        unused = [self.reader.name(column) for column in self.moments if column not in used]
        if unused:
            self.reader.notes.append(f"The times in {listed(unused)} were skipped.")

    def _from_readings(self, readings: list[Moments], column: int) -> Clock:
        spacing, reading = self._choose_order(readings, column)
        self._drop_repeats(
            [
                column
                for part, column in self._calendar_columns().items()
                if (self.numbers[column] == parts.part_of(part, reading.local)).all()
            ]
        )
        return Clock(spacing, *natural_interval(spacing.timeline))

    def _readable(self, column: int) -> list[Moments]:
        readings = self.moments[column]
        sound = [reading for reading in readings if UNREAD not in reading.local]
        if not sound:
            row = max(int(np.argmax(reading.local == UNREAD)) for reading in readings)
            raise PlacedError(
                self._rows(column).place(row),
                "This is empty, or not a date or time like those above. "
                "Correct it, or remove the row.",
            )
        return sound

    def _choose_order(self, readings: list[Moments], column: int) -> tuple[Spacing, Moments]:
        """Of day-first and month-first, the one under which the whole column is regular."""
        rows = self._rows(column)
        spaced, errors = [], []
        for reading in readings:
            try:
                spaced.append((space_dates(_steady(reading), rows), reading))
            except PlacedError as error:
                errors.append(error)
        if not spaced:
            raise errors[0]
        spaced.sort(key=lambda pair: (pair[0].skipped, _is_odd_yearly(pair[0].timeline)))
        (best, reading), *others = spaced
        rivals = [
            other
            for spacing, other in others
            if spacing.skipped <= 2 * best.skipped
            and other.order != dates.YEAR_FIRST
            and not np.array_equal(other.local, reading.local)
        ]
        if rivals:
            customary = [pair for pair in spaced if pair[1].customary]
            if not customary:
                raise PlacedError(
                    rows.place(0),
                    "The order of day and month cannot be told from these dates. "
                    "Write them as 2024-01-31, or give sampling= and unit=.",
                )
            best, reading = customary[0]
        if reading.order:
            self.reader.notes.append(f"Dates were read as {reading.order}.")
        return best, reading

    def _from_clock(self, column: int) -> Clock | None:
        times = self._readable(column)[0].local
        if times.max() < DAY:
            times = np.unwrap(times, period=DAY).astype(np.int64)  # past midnight
        spacing = space_numbers(times / SECOND, self._rows(column))
        sampling, unit = natural_interval(spacing.timeline)
        first = times[0 if spacing.turned is None else spacing.turned[0]] / SECOND
        if unit != "sec":
            self.reader.notes.append("Times were read with the hour first.")
        timeline = Timeline(float(first / SECONDS[unit]), sampling)
        return Clock(replace(spacing, timeline=timeline), sampling, unit)

    def _calendar_columns(self) -> dict[str, int]:
        """Columns named year, month and so on that hold whole numbers of a fitting size."""
        found: dict[str, int] = {}
        for column, values in self.numbers.items():
            named_months = column in self.reader.named_months
            part = "month" if named_months else headings.calendar_part(self._name(column))
            if part and parts.fits_part(part, values):
                found.setdefault(part, column)
        return found

    def _time_of_day(self, found: dict[str, int]) -> Ints:
        """A column named min counts only after one named hour; alone it is a minimum."""
        total = np.zeros(len(self.lines), dtype=np.int64)
        for unit in ("hour", "min", "sec"):
            if unit not in found:
                break
            total += self.numbers[found[unit]].astype(np.int64) * round(SECONDS[unit] * SECOND)
            self._take(found[unit])
        for column, values in self.numbers.items() if "hour" not in found else ():
            named = headings.words_of(self._name(column)) in (["time"], ["hour"], ["hhmm"])
            if named and (packed := parts.packed_clock(values)) is not None:
                self._take(column)
                return packed
        return total

    def _from_calendar_columns(self, clock: int | None = None) -> Clock | None:
        found = self._calendar_columns()
        used = parts.date_parts(set(found))
        if not used or len(found) == len(self.numbers):
            return None
        moments = parts.join_date({p: self.numbers[found[p]].astype(np.int64) for p in used})
        last = found[used[-1]]
        self._take(*(found[part] for part in used))
        if UNREAD in moments:
            place = self._rows(last).place(int(np.argmax(moments == UNREAD)))
            raise PlacedError(place, "There is no such date. Correct it.")
        if used[-1].startswith("day") and clock is not None:
            moments += self._readable(clock)[0].local
        elif used[-1].startswith("day") and ("hour" in found or not np.diff(moments).all()):
            moments += self._time_of_day(found)
        return self._from_readings([Moments(moments)], last)

    def _from_one_number(self) -> Clock | None:
        column = next(filter(self._is_time, self.numbers), None)
        return None if column is None or len(self.numbers) == 1 else self._from_numbers(column)

    def _is_time(self, column: int) -> bool:
        name = self._name(column)
        words = headings.key_words(name)
        if words and words <= headings.TIME_WORDS:
            return self._mostly_one_way(column)
        if headings.may_be_time(name) and self._is_ramp(column, faults=True):
            return True
        if column != 0:
            return False
        return self._is_bare_date(column) or (not name and self._is_lone_ramp(column))

    def _is_bare_date(self, column: int) -> bool:
        """Years under no name but an index's, or dates such as 199001 under any name."""
        values, name = self.numbers[column], self._name(column)
        if len(values) < _FEWEST_UNNAMED or not self._is_ramp(column, faults=True):
            return False
        if _are_years(values):
            return (not name or headings.is_index_name(name)) and self._is_lone_ramp(column)
        return year_first_dates(values) is not None

    def _mostly_one_way(self, column: int) -> bool:
        """A column named time may be a measured duration, which goes up and down."""
        steps = self._steps(column)
        up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(min(up, down) <= (up + down) / 8 and up + down > 0)

    def _is_ramp(self, column: int, faults: bool = False) -> bool:
        """T may be a temperature, and min a minimum, so such names need evenly spaced values.

        With `faults`, some rows may be skipped or repeated, and the values may be rounded.
        """
        head = self.numbers[column][: min((100, *self.starts[1:2]))]
        if (head[1:] > head[:-1]).any() and (head[1:] < head[:-1]).any():  # spares a long pass
            return False
        steps = self._steps(column)
        if len(steps) < 2 or not ((steps >= 0).all() or (steps <= 0).all()):
            return False
        usual = np.median(steps)
        name = self._name(column)
        rounded = faults and (name == "t" or headings.calendar_part(name) == "year")
        even = np.abs(steps - usual) < (0.15 if rounded else 0.05) * abs(usual)
        return bool(even.mean() >= (0.7 if faults else 1))

    def _is_lone_ramp(self, column: int) -> bool:
        if len(self.lines) < _FEWEST_UNNAMED or not self._is_ramp(column):
            return False
        # A smooth channel can pass for even step by step, but not along its whole length.
        steps = self._steps(column)
        straight = np.abs(np.cumsum(steps - steps.mean())).max() <= 0.05 * abs(steps.mean())
        return bool(straight) and not all(map(self._is_ramp, self.numbers))

    def _from_numbers(self, column: int) -> Clock:
        values, rows, notes = self.numbers[column], self._rows(column), self.reader.notes
        words = headings.words_of(self._name(column))
        unit = next(filter(None, map(time_unit, [*words, self.reader.layout.units[column]])), "")
        named_date = bool(headings.DATE_WORDS & set(words)) or self._is_bare_date(column)
        self._take(column)
        absent = ~(np.abs(values) < 1e100)
        if absent.any():
            raise PlacedError(rows.place(int(absent.argmax())), "The row has no time. Give it one.")
        coded = coded_dates(values, named_date or unit in ("month", "quarter", "year"), unit)
        if coded:
            notes.append(f"Its numbers were read as {coded.code}.")
            return self._from_readings(coded.readings, column)
        spacing = space_numbers(values, rows)
        step = spacing.timeline.step
        if not unit and not self.reader.options.unit:
            if _are_years(values) and round(1 / step, 6) in (1, 2, 4, 12):
                unit = "year"
                notes.append("Its numbers were read as years; unit= names another unit.")
            elif step != 1:
                notes.append("The time's unit is not given; unit= names it.")
        return Clock(spacing, step, unit or ("step" if step == 1 else "time unit"))


def _are_years(values: Floats) -> bool:
    return bool(_YEARS[0] <= values.min() and values.max() <= _YEARS[1])


def _is_odd_yearly(timeline: Timeline) -> bool:
    """Days written as 20-01-05, 20-01-06 also read as every 20 January."""
    return timeline.months == 12 and timeline.stamp(0)[5:] not in ("01", "12-31")


def _steady(reading: Moments) -> Ints:
    """Times on a clock that does not jump in summer, unless the rows jump with it."""
    if reading.offsets is None or not np.ptp(reading.local % DAY):
        return reading.local
    first = reading.offsets[reading.local.argmin()]
    steady: Ints = reading.local - reading.offsets + first
    return steady
