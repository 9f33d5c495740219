"""Dates that were saved as numbers, such as 19900131, 1990.01 or a spreadsheet's serial."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.files.tables.dates import DAY, SECOND, Moments, calendar_moments, read_moments

_SPREADSHEET_1970 = 25_569  # the serial number of 1 January 1970
_FIRST_YEAR, _LAST_YEAR = 1600, 2200


class Coded(NamedTuple):
    code: str  # in words, for a note
    readings: list[Moments]


def coded_dates(values: Floats, named_date: bool, unit: str) -> Coded | None:
    """`named_date` allows the codes that could as well be a plain count of time."""
    low, high = values.min(), values.max()
    coded = year_first_dates(values) if named_date or low > 1e7 else None
    coded = coded or _dotted_periods(values)
    if named_date and not coded:
        coded = _other_digit_dates(values)
        if not coded and 10_000 < low <= high < 80_000:
            seconds = np.rint((values - _SPREADSHEET_1970) * 86_400).astype(np.int64)
            coded = Coded("spreadsheet serial dates", [Moments(seconds * SECOND)])
    for name, each_second in (("sec", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if not coded and unit in ("", name) and 6e8 < low / each_second <= high / each_second < 4e9:
            moments = np.rint(values * (SECOND / each_second)).astype(np.int64)
            coded = Coded("Unix times, in UTC", [Moments(moments)])
    return coded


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
