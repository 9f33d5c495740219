"""Dates that are spread over columns named year, month, day and so on."""

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.files.reading.units import SECONDS
from ardock.files.tables.dates import DAY, SECOND, UNREAD, calendar_moments, first_days

_RANGES = {
    "year": (1000, 9999),
    "quarter": (0, 4),
    "month": (0, 12),
    "week": (1, 53),
    "day": (0, 366),
    "day of year": (1, 366),
    "hour": (0, 24),
    "min": (0, 59),
    "sec": (0, 60),
}
# The first of these that a table has makes its dates.
_DATES = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
)


def fits_part(part: str, values: Floats) -> bool:
    least, most = _RANGES.get(part, (1, 0))
    return bool(((values >= least) & (values <= most)).all() and not (values % 1).any())


def date_parts(found: set[str]) -> tuple[str, ...]:
    return next((parts for parts in _DATES if found.issuperset(parts)), ())


def join_date(parts: dict[str, Ints]) -> Ints:
    """Midnight on each row's date, or UNREAD where there is no such date."""
    year = parts["year"]
    ones = np.ones_like(year)
    if "month" in parts:
        return calendar_moments(year, parts["month"], parts.get("day", ones))
    if "quarter" in parts:
        return calendar_moments(year, 3 * parts["quarter"] - 2, ones)
    if "week" in parts:
        return _weeks(year, parts["week"])
    day = parts["day of year" if "day of year" in parts else "day"]
    moments = calendar_moments(year, ones, ones) + (day - 1) * DAY
    return np.where((day >= 1) & (part_of("year", moments) == year), moments, UNREAD)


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
    days = moments // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    if part in ("hour", "min", "sec"):
        return moments % DAY // round(SECONDS[part] * SECOND) % 60
    return {
        "year": months // 12 + 1970,
        "quarter": months % 12 // 3 + 1,
        "month": months % 12 + 1,
        "day": days - first_days(months) + 1,
        "day of year": days - first_days(months // 12 * 12) + 1,
    }.get(part)


def packed_clock(values: Floats) -> Ints | None:
    """Times of day from numbers such as 23, 2330 or 233000, if they all are such."""
    if not 0 <= values.min() <= values.max() <= 240_000 or (values % 1).any():
        return None
    scale = 10_000 if values.max() <= 24 else 100 if values.max() <= 2400 else 1
    hour, rest = np.divmod(values.astype(np.int64) * scale, 10_000)
    minute, second = np.divmod(rest, 100)
    if max(minute.max(), second.max()) > 59:
        return None
    clock: Ints = ((hour * 60 + minute) * 60 + second) * SECOND
    return clock
