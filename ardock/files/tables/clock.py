"""Which columns tell the time, and what they say. A column of numbers must earn that by name."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.arrays import Floats, Ints
from ardock.engine.timeline import Timeline
from ardock.files.faults import PlacedError, quoted
from ardock.files.tables import dates
from ardock.files.tables.columns import ColumnReader
from ardock.files.tables.dates import DAY, SECOND, UNREAD, Moments
from ardock.files.tables.spacing import Rows, Spacing, space_dates, space_numbers
from ardock.files.units import SECONDS, natural_interval, time_unit

_TIME_WORDS = {"time", "date", "datetime", "timestamp", "datum", "zeit", "fecha", "tiempo", "temps"}
_QUALIFIERS = {"elapsed", "utc", "local", "unix", "epoch", "stamp", "decimal", "in", "observation"}
_INDEX_NAMES = {"", "index", "idx", "unnamed 0", "id", "no", "nr", "n", "i", "row", "rownames"}
_INDEX_NAMES |= {"obs", "observation", "sample", "record", "step", "frame", "period"}
_CALENDAR = ("year", "quarter", "month", "day", "hour", "min", "sec")
_SPREADSHEET_1970 = 25_569  # the serial number of 1 January 1970
_FEWEST_UNNAMED = 8  # rows of an even ramp that show an unnamed column to be no channel


def is_time_name(name: str) -> bool:
    return any(word in _TIME_WORDS or word in ("t", "year") for word in _words(name))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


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
        return self._from_text() or self._from_calendar_columns() or self._from_one_number()

    def _rows(self, column: int) -> Rows:
        return Rows(self.starts, lambda row: self.reader.place(int(self.lines[row]), column))

    def _words(self, column: int) -> list[str]:
        return _words(self.reader.layout.names[column])

    def _steps(self, column: int) -> Floats:
        values = np.clip(self.numbers[column], -1e150, 1e150)
        return np.diff(values)[self._rows(column).within(len(values))]

    def _take(self, *columns: int) -> None:
        for column in columns:
            del self.numbers[column]
        names = ", ".join(quoted(self.reader.name(column)) for column in columns)
        self.reader.notes.append(f"The time is taken from {names}, not read as a channel.")

    def _drop_index(self) -> None:
        names = self.reader.layout.names
        for column in list(self.numbers)[:2]:
            if " ".join(self._words(column)) not in _INDEX_NAMES or len(self.numbers) == 1:
                continue
            steps = self._steps(column)
            blank_heading = any(names) and not names[column] and column == 0
            if blank_heading or (names[column] and len(steps) > 1):
                whole = self.numbers[column][0] % 1 == 0 and len(steps)
                if whole and ((steps == 1).all() or (steps == -1).all()):
                    del self.numbers[column]
                    name = quoted(self.reader.name(column))
                    self.reader.notes.append(f"The row numbers in {name} were skipped.")

    def _from_text(self) -> Clock | None:
        if not self.moments:
            return None
        clocks = [column for column in self.moments if self.reader.clocks[column]]
        days = [column for column in self.moments if column not in clocks]
        if not days:
            return self._from_calendar_columns(clocks[0]) or self._from_clock(clocks[0])
        column, used = days[0], [days[0]]
        readings = self._readable(column)
        if not (readings[0].local % DAY).any():
            hours = self._calendar_columns().get("hour")
            if clocks:
                (clock,) = self._readable(clocks[0])
                readings = [replace(r, local=r.local + clock.local) for r in readings]
                used.append(clocks[0])
            elif hours is not None and not np.diff(readings[0].local).all():
                within_day = self._time_of_day(self._calendar_columns())
                readings = [replace(r, local=r.local + within_day) for r in readings]
        for other in self.moments.keys() - used:
            self.reader.notes.append(
                f"The times in {quoted(self.reader.name(other))} were skipped."
            )
        return _dated(self._choose_order(readings, column))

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

    def _choose_order(self, readings: list[Moments], column: int) -> Spacing:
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
        spaced.sort(key=lambda pair: pair[0].skipped)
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
        return best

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
        largest = dict(zip(_CALENDAR, (9999, 4, 12, 31, 24, 59, 60), strict=True))
        for column, values in self.numbers.items():
            name = " ".join(self._words(column))
            unit = time_unit(name) if len(name) > 1 else None
            least = 1000 if unit == "year" else 0
            if unit in largest and ((values >= least) & (values <= largest[unit])).all():
                found |= {} if (values % 1).any() or unit in found else {unit: column}
        return found

    def _time_of_day(self, found: dict[str, int]) -> Ints:
        """A column named min counts only after one named hour; alone it is a minimum."""
        total = np.zeros(len(self.lines), dtype=np.int64)
        for unit in ("hour", "min", "sec"):
            if unit not in found:
                break
            total += self.numbers[found[unit]].astype(np.int64) * round(SECONDS[unit] * SECOND)
            self._take(found[unit])
        return total

    def _from_calendar_columns(self, clock: int | None = None) -> Clock | None:
        found = self._calendar_columns()
        within_year = "month" if "month" in found else "quarter"
        if "year" not in found or within_year not in found or len(found) == len(self.numbers):
            return None
        used = [unit for unit in ("year", within_year, "day") if unit in found]
        year, month, *day = (self.numbers[found[unit]].astype(np.int64) for unit in used)
        month = month if within_year == "month" else 3 * month - 2
        moments = dates.calendar_moments(year, month, day[0] if day else np.ones_like(year))
        rows = self._rows(found[used[-1]])
        self._take(*(found[unit] for unit in used))
        if UNREAD in moments:
            row = int(np.argmax(moments == UNREAD))
            raise PlacedError(rows.place(row), "There is no such date. Correct it.")
        if day:
            moments += self._time_of_day(found) if clock is None else self._readable(clock)[0].local
        return _dated(space_dates(moments, rows))

    def _from_one_number(self) -> Clock | None:
        if len(self.numbers) == 1:
            return None
        for column in self.numbers:
            words = self._words(column)
            unit = next(
                filter(None, map(time_unit, [*words, self.reader.layout.units[column]])), ""
            )
            rest = {word for word in words if not time_unit(word)} - _QUALIFIERS
            if rest and rest <= _TIME_WORDS:
                is_time = self._mostly_one_way(column)
            elif words and rest <= {"t"}:
                is_time = self._is_ramp(column, skips=True)
            else:
                is_time = not words and column == 0 and self._is_lone_ramp(column)
            if is_time:
                return self._from_numbers(column, words, unit)
        return None

    def _mostly_one_way(self, column: int) -> bool:
        """A column named time may be a measured duration, which goes up and down."""
        steps = self._steps(column)
        up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(min(up, down) <= (up + down) / 8 and up + down > 0)

    def _is_ramp(self, column: int, skips: bool = False) -> bool:
        """T may be a temperature, and min a minimum, so such names need evenly spaced values."""
        steps = self._steps(column)
        if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
            return False
        usual = np.median(steps)
        even = np.abs(steps - usual) <= 0.05 * abs(usual)
        return bool(even.mean() >= (0.7 if skips else 1))

    def _is_lone_ramp(self, column: int) -> bool:
        if len(self.lines) < _FEWEST_UNNAMED or not self._is_ramp(column):
            return False
        # A smooth channel can pass for even step by step, but not along its whole length.
        steps = self._steps(column)
        straight = np.abs(np.cumsum(steps - steps.mean())).max() <= 0.05 * abs(steps.mean())
        return bool(straight) and not all(map(self._is_ramp, self.numbers))

    def _from_numbers(self, column: int, words: list[str], unit: str) -> Clock:
        values, rows = self.numbers[column], self._rows(column)
        self._take(column)
        absent = ~(np.abs(values) < 1e100)
        if absent.any():
            raise PlacedError(rows.place(int(absent.argmax())), "The row has no time. Give it one.")
        coded = _coded_dates(values, words, unit)
        if coded:
            self.reader.notes.append(f"Its numbers were read as {coded[0]}.")
            return _dated(space_dates(coded[1], rows))
        spacing = space_numbers(values, rows)
        step = spacing.timeline.step
        if not unit and not self.reader.options.unit and step != 1:
            self.reader.notes.append("The time's unit is not given; unit= names it.")
        return Clock(spacing, step, unit or ("step" if step == 1 else "time unit"))


def _dated(spacing: Spacing) -> Clock:
    return Clock(spacing, *natural_interval(spacing.timeline))


def _steady(reading: Moments) -> Ints:
    """Times on a clock that does not jump in summer, unless the rows jump with it."""
    if reading.offsets is None or not np.ptp(reading.local % DAY):
        return reading.local
    first = reading.offsets[reading.local.argmin()]
    steady: Ints = reading.local - reading.offsets + first
    return steady


def _coded_dates(values: Floats, words: list[str], unit: str) -> tuple[str, Ints] | None:
    """Dates that were saved as numbers: (in what code, the moments)."""
    low, high = values.min(), values.max()
    named_date = bool({"date", "datetime", "datum", "fecha"} & set(words))
    if not (values % 1).any() and (
        (named_date or unit == "month" or low > 1e7) and 1e5 < low <= high < 3e13
    ):
        moments = dates.read_moments([f"{value:.0f}" for value in values.tolist()])[0].local
        years = moments // (365 * DAY) + 1970
        if ((years > 1600) & (years < 2200)).all():
            return "dates with the year first", moments
    if named_date and 10_000 < low <= high < 80_000:
        seconds = np.rint((values - _SPREADSHEET_1970) * 86_400)
        return "spreadsheet serial dates", seconds.astype(np.int64) * SECOND
    for name, each_second in (("sec", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if unit in ("", name) and 6e8 < low / each_second <= high / each_second < 4e9:
            return "Unix times, in UTC", np.rint(values * (SECOND / each_second)).astype(np.int64)
    return None
