"""Times that are spread over columns: year, month, day and so on, by name or by behaviour."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.clock.moments import DAY, SECOND, UNREAD, first_days, months_of
from ardock.engine.data.units import SECONDS
from ardock.files.reading.headings import calendar_part, words_of
from ardock.files.times.behaviour import FEWEST_ROWS, even_steps
from ardock.files.times.dates import calendar_moments, full_years

Columns = dict[int, Floats]
_Candidate = tuple[list[int], dict[str, Floats]]  # adjoining columns, and their values by part

_RANGES = {
    "year": (0, 9999),
    "quarter": (0, 4),
    "month": (0, 12),
    "week": (1, 53),
    "day": (0, 366),
    "day of year": (1, 366),
    "hour": (0, 24),
    "min": (0, 59),
    "sec": (0, 61),
    "ms": (0, 999),
    "us": (0, 999_999),
    "ns": (0, 999_999_999),
}
# The first of these that a table names makes its dates. The last two give times without a date.
_NAMED = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
    ("month", "day"),
    ("day of year",),
)
# Adjoining columns are tried as each of these, and the one that gives the most even steps wins.
_UNNAMED = (
    ("year", "day of year", "month", "day"),
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("year", "quarter"),
    ("year", "month"),
    ("year", "week"),
    ("year", "day of year"),
)
_CLOCK = ("hour", "min", "sec")
_CLOCK_WORDS = {"time", "hour", "hhmm", "hhmmss", "hrmn"}
_PERIODS_IN_A_DAY = (48, 96, 144, 288)


class JoinedTime(NamedTuple):
    moments: Ints
    columns: list[int]
    dated: bool = True


def fits(part: str, values: Floats) -> bool:
    least, most = _RANGES.get(part, (1, 0))
    for some in (values[:50], values):  # most columns fail at once
        if not ((some >= least) & (some <= most)).all() or (part != "sec" and (some % 1).any()):
            return False
    return part != "year" or values.max() < 100 or values.min() >= 1000


def named_parts(numbers: Columns, names: list[str]) -> dict[str, int]:
    """Columns named year, month and so on that hold numbers of a fitting size."""
    found: dict[str, int] = {}
    for column, values in numbers.items():
        part = calendar_part(names[column])
        if part == "month or min":
            part = "min" if found.keys() & {"month", "hour"} else "month"
        if part and fits(part, values):
            found.setdefault(part, column)
    return found


def named_date(numbers: Columns, found: dict[str, int]) -> JoinedTime | None:
    """Midnight on each row's date, or UNREAD where there is no such date."""
    parts = next((parts for parts in _NAMED if found.keys() >= set(parts)), None)
    if not parts:
        return None
    moments = _join({part: numbers[found[part]] for part in parts})
    return JoinedTime(moments, [found[part] for part in parts], "year" in parts)


def unnamed_date(numbers: Columns, names: list[str]) -> JoinedTime | None:
    """Adjoining columns of whole numbers that make evenly spaced dates or times."""
    best, most = None, FEWEST_ROWS - 2
    clocks = Clocks(numbers, names)
    for columns, fields in _distinct(numbers, _candidates(numbers)):
        moments = _join(fields)
        if UNREAD in moments:
            continue
        if fields.keys() & {"day", "day of year"}:
            clock = clocks.time_of_day(JoinedTime(moments, columns))
            moments, columns = moments + clock.moments, columns + clock.columns
        steps, varied = np.diff(moments), sum(np.ptp(numbers[k]) > 0 for k in columns)
        even = even_steps(steps.astype(float), 0.15)
        sure = varied > 1 or fields["year"][0] > 99
        if even > most and even >= 0.7 * np.count_nonzero(steps) and sure:
            best, most = JoinedTime(moments, columns), even
    return best


def _distinct(numbers: Columns, candidates: Iterator[_Candidate]) -> Iterator[_Candidate]:
    """Constant dates with no moving clock after them would all score alike, so one is tried."""
    moves = cache(lambda column: column in numbers and np.ptp(numbers[column]) > 0)
    tried = set()
    for columns, fields in candidates:
        if not any(map(moves, range(columns[0], columns[-1] + 1 + len(_CLOCK)))):
            kind = (*fields, fields["year"][0] > 99)
            if kind in tried or UNREAD in _join({part: x[:1] for part, x in fields.items()}):
                continue
            tried.add(kind)
        yield columns, fields


def _candidates(numbers: Columns) -> Iterator[_Candidate]:
    can_be = cache(lambda part, column: column in numbers and fits(part, numbers[column]))
    for first in numbers:
        for parts in _UNNAMED:
            columns = list(range(first, first + len(parts)))
            if not all(map(can_be, parts, columns)):
                continue
            fields = {part: numbers[k] for part, k in zip(parts, columns, strict=True)}
            year = fields["year"]
            usual = 1800 <= year.min() <= year.max() <= 2100 or (
                year.max() < 100 and "day" in parts
            )
            if usual and np.mean(np.diff(year) != 0) < 0.5:
                yield columns, fields


def _join(fields: dict[str, Floats]) -> Ints:
    parts: dict[str, Ints] = {part: values.astype(np.int64) for part, values in fields.items()}
    year = parts["year"] if "year" in parts else _some_years(parts)
    year, ones = full_years(year) if year.max() < 100 else year, np.ones_like(year)
    if "quarter" in parts:
        return calendar_moments(year, 3 * parts["quarter"] - 2, ones)
    if "week" in parts:
        return _weeks(year, parts["week"])
    if "month" in parts:
        moments = calendar_moments(year, parts["month"], parts.get("day", ones))
    else:
        day = parts["day of year" if "day of year" in parts else "day"]
        moments = calendar_moments(year, ones, ones) + (day - 1) * DAY
    valid = moments != UNREAD
    sound = np.where(valid, moments, 0)
    valid &= part_of("year", sound) == year
    if "day of year" in parts:
        valid &= part_of("day of year", sound) == parts["day of year"]
    return np.where(valid, moments, UNREAD)


def _some_years(parts: dict[str, Ints]) -> Ints:
    """For dates without a year: a new one at each New Year, and a leap year where one is needed."""
    day = parts["day of year"] if "day of year" in parts else 31 * parts["month"] + parts["day"]
    turns = np.rint(np.diff(day, prepend=day[0]) / -366 / 1.8).astype(np.int64).cumsum()
    leap = day == (366 if "day of year" in parts else 2 * 31 + 29)
    return np.asarray(turns + (2004 - turns[leap.argmax()] if leap.any() else 2001))


def _weeks(year: Ints, week: Ints) -> Ints:
    """Conventions differ on which years have a week 53, so the rows themselves say."""
    place = year - year.min()
    lengths = np.full(place.max() + 1, 52)
    np.maximum.at(lengths, place, week)
    fourth = first_days((year.min() - 1970) * 12) + 3
    weeks = (np.cumsum(lengths) - lengths)[place] + week - 1
    moments: Ints = (fourth - (fourth + 3) % 7 + 7 * weeks) * DAY
    return moments


def part_of(part: str, moments: Ints) -> Ints | None:
    """That part of each moment, unless conventions differ on it."""
    if part in _CLOCK:
        return moments % DAY // round(SECONDS[part] * SECOND) % 60
    days = moments // DAY
    months = months_of(days)
    return {
        "year": months // 12 + 1970,
        "quarter": months % 12 // 3 + 1,
        "month": months % 12 + 1,
        "day": days - first_days(months) + 1,
        "day of year": days - first_days(months // 12 * 12) + 1,
    }.get(part)


def repeats(values: Floats, moments: Ints) -> bool:
    """Whether a column is one part of these moments, or their time of day in decimal hours."""
    for rows in (slice(None, None, 1 + len(values) // 50), slice(None)):
        some, times = values[rows], moments[rows]
        same = (np.array_equal(some, part_of(part, times)) for part in _RANGES)  # type: ignore[arg-type]
        if not any(same) and not np.abs(some - times % DAY / (3600 * SECOND)).max() < 0.006:
            return False
    return True


def named_clock(numbers: Columns, found: dict[str, int]) -> JoinedTime:
    """A column named min counts only after one named hour; alone it is a minimum."""
    parts = []
    for part in _CLOCK:
        if part not in found:
            break
        parts.append(part)
    parts += [part for part in ("ms", "us", "ns") if part in found and "sec" in parts][:1]
    return _clock(numbers, {part: found[part] for part in parts})


def _clock(numbers: Columns, parts: dict[str, int]) -> JoinedTime:
    total = np.zeros(len(next(iter(numbers.values()))), dtype=np.int64)
    for part, column in parts.items():
        total += np.rint(numbers[column] * (SECONDS[part] * SECOND)).astype(np.int64)
    return JoinedTime(total, list(parts.values()))


@dataclass
class Clocks:
    """The columns that may tell the time of day. Their names are read once, for all dates."""

    numbers: Columns
    names: list[str]

    @cached_property
    def _named(self) -> JoinedTime:
        return named_clock(self.numbers, named_parts(self.numbers, self.names))

    @cached_property
    def _titled(self) -> set[int]:
        return {k for k in self.numbers if _CLOCK_WORDS.intersection(words_of(self.names[k]))}

    def time_of_day(self, date: JoinedTime) -> JoinedTime:
        """What the columns named for it add to the dates; failing those, the next columns."""
        if self._named.columns:
            return self._named
        best, most = self._named, even_steps(np.diff(date.moments).astype(float), 0.15)
        for clock, sure in self._readings(max(date.columns) + 1):
            moments = np.unique(date.moments + clock.moments)
            steps = np.diff(moments).astype(float)
            even = even_steps(steps, 0.15)
            # A column that numbers five stations would pass for hours, but leaves the day empty.
            full = even and np.median(steps) * len(moments) >= 0.8 * np.ptp(moments)
            if even > 1.2 * most and (sure or full):
                best, most = clock, even
        return best

    def _readings(self, after: int) -> Iterator[tuple[JoinedTime, bool]]:
        """(a reading of the time of day, whether its columns' names leave no doubt of it)."""
        numbers, nameless = self.numbers, not any(self.names)
        for column in sorted(self._titled | ({after} & numbers.keys())):
            values = numbers[column]
            if (packed := packed_clock(values)) is not None:
                yield JoinedTime(packed, [column]), nameless or column in self._titled
            if column == after and values.max() in _PERIODS_IN_A_DAY and values.min() == 1:
                periods = np.rint((values - 1) * DAY / values.max()).astype(np.int64)
                yield JoinedTime(periods, [column]), False
        parts: dict[str, int] = {}
        for column, part in enumerate(_CLOCK, after):
            if column not in numbers or not fits(part, numbers[column]):
                break
            parts[part] = column
            yield _clock(numbers, parts), nameless


def packed_clock(values: Floats, seconds: bool = False) -> Ints | None:
    """Times of day from numbers such as 23, 23.5, 2330 or 233000, if they all are such."""
    if not 0 <= values.min() <= values.max() <= 240_000 or (values[::97] % 100 >= 60).any():
        return None
    if values.max() <= 24 and not seconds:
        whole_minutes = np.abs(values * 60 - np.rint(values * 60)).max() < 0.25
        return np.rint(values * 60).astype(np.int64) * 60 * SECOND if whole_minutes else None
    hour, rest = np.divmod(values * (1 if seconds or values.max() > 2400 else 100), 10_000)
    minute, second = np.divmod(rest, 100)
    if max(minute.max(), second.max()) >= 60:
        return None
    return np.asarray(np.rint(((hour * 60 + minute) * 60 + second) * SECOND).astype(np.int64))
