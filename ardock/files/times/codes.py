"""Dates that were saved as numbers, such as 19900131, 1990.01 or a spreadsheet's serial."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.clock.moments import DAY, SECOND, Moments
from ardock.engine.data.units import SECONDS
from ardock.files.times.dates import calendar_moments, read_moments

# Counts of days: the count on 1 January 1970, and the range in which it is taken for one.
_DAY_COUNTS = {
    "spreadsheet serial dates": (25_569, 10_000, 80_000),
    "MATLAB serial dates": (719_529, 690_000, 770_000),
    "Julian dates": (2_440_587.5, 2_400_000, 2_490_000),
}
_NET_TICKS = (621_355_968e9, 6.5e17)  # of 100 ns from the year 1: in 1970, and in 2060
_PER_SECOND = {"sec": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_FIRST_YEAR, _LAST_YEAR = 1600, 2200
# Not 3, 6 or 12 hours, whose steps of 1/8, 1/4 and 1/2 are as usual in any other unit.
_LOGGED_MINUTES = (1, 2, 3, 4, 5, 6, 10, 15, 20, 30, 60, 120, 240, 480)
_HEAD_ROWS = 1_000


class Coded(NamedTuple):
    code: str  # in words, for a note
    readings: list[Moments]


def coded_dates(values: Floats, named_date: bool, unit: str) -> Coded | None:
    """`named_date` allows the codes that could as well be a plain count of time.

    A stated unit wins: a code is taken only if its dates advance as numbers in that unit do.
    """
    for coded in filter(None, _codes(values, named_date, unit)):
        if unit not in SECONDS or _advances_in(unit, values, coded.readings[0].local):
            return coded
    return None


def _codes(values: Floats, named_date: bool, unit: str) -> Iterator[Coded | None]:
    low, high = values.min(), values.max()
    yield year_first_dates(values) if named_date or low > 1e7 else None
    yield _dotted_periods(values)
    yield _other_digit_dates(values) if named_date else None
    for code, (epoch, least, most) in _DAY_COUNTS.items():
        if least < low <= high < most and (named_date or _ticks(values, least)):
            yield Coded(code, [Moments(_from_days(values - epoch))])
    if not unit and _NET_TICKS[0] < low <= high < _NET_TICKS[1]:
        moments = np.rint((values - _NET_TICKS[0]) / 1e4).astype(np.int64) * 1_000
        yield Coded("the ticks of .NET, to the millisecond", [Moments(moments)])
    if per_second := unix_scale(values, unit):
        moments = np.rint(values * (SECOND / per_second)).astype(np.int64)
        yield Coded("Unix times, in UTC", [Moments(moments, utc=True)])


def _advances_in(unit: str, values: Floats, moments: Ints) -> bool:
    steps, moves = np.diff(values[:_HEAD_ROWS]), np.diff(moments[:_HEAD_ROWS]) / SECOND
    rates = moves[steps != 0] / steps[steps != 0] / SECONDS[unit]
    return not len(rates) or bool(0.5 < np.median(rates) < 2)  # dates may have been rounded


def unix_scale(values: Floats, unit: str = "") -> float | None:
    """The counts in a second, if the values could be Unix times from 1989 to 2096."""
    low, high = values.min(), values.max()
    scales = (scale for name, scale in _PER_SECOND.items() if unit in ("", name))
    return next((scale for scale in scales if 6e8 < low / scale <= high / scale < 4e9), None)


def _ticks(values: Floats, least: float) -> bool:
    """Whether a plain count of time moves by a logger's interval when it is taken for days."""
    minutes = np.diff(values[:100]) * 1440
    usual = np.rint(abs(np.median(minutes)))
    whole = np.abs(minutes - np.rint(minutes)).max() < 0.02 and 0 < usual < 1440
    return bool(whole and (least > 1e5 or usual in _LOGGED_MINUTES))


def _from_days(days: Floats) -> Ints:
    """To the second, unless rows are closer than that."""
    grain = SECOND if len(days) < 2 or np.median(np.abs(np.diff(days))) > 1e-5 else 1_000
    return np.asarray(np.rint(days * (DAY / grain)).astype(np.int64) * grain)


def year_first_dates(values: Floats) -> Coded | None:
    return _spelt(values, "dates with the year first", str)


def _other_digit_dates(values: Floats) -> Coded | None:
    def with_slashes(number: int) -> str:
        digits = f"{number:08}" if number >= 10**6 else str(number)
        return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"

    return _spelt(
        values, "years and their days", lambda number: f"{number // 1000}-{number % 1000:03}"
    ) or _spelt(values, "dates without separators", with_slashes)


def _spelt(values: Floats, code: str, spell: Callable[[int], str]) -> Coded | None:
    if not 1e5 < values.min() <= values.max() < 3e13 or (values % 1).any():
        return None
    for part in (values[:20], values):  # most columns fail at once
        readings = read_moments([spell(number) for number in part.astype(np.int64).tolist()])
        readings = [reading for reading in readings if _are_usual(reading.local)]
        if not readings:
            return None
    return Coded(code, readings)


def _dotted_periods(values: Floats) -> Coded | None:
    """1990.4, 1990.12 and 12.1990. Decimal years differ in that they fill the whole year."""
    if not 1 < values.min() <= values.max() < _LAST_YEAR:
        return None
    for code, scale in (("year.quarter", 10), ("year.month", 100), ("month.year", 10_000)):
        scaled = np.rint(values * scale)
        if np.abs(values * scale - scaled).max() > 1e-6:
            continue
        year, month = np.divmod(scaled.astype(np.int64), scale)
        if code == "month.year":
            year, month = month, year
        elif code == "year.quarter":
            month = 3 * month - 2
        moments = calendar_moments(year, month, np.ones_like(year))
        if _are_usual(moments) and np.ptp(year) and np.ptp(month):
            return Coded(code, [Moments(moments)])
    return None


def _are_usual(moments: Ints) -> bool:
    years = moments // (365 * DAY) + 1970
    return bool(((years > _FIRST_YEAR) & (years < _LAST_YEAR)).all())
