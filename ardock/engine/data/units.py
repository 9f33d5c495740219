"""Units of time: from a header's words to a timeline, and from a timeline to a natural unit."""

import math
import re
import unicodedata
from datetime import datetime

from ardock.engine.core.errors import InputError
from ardock.engine.data.timeline import Timeline

SECONDS = {"week": 604800.0, "day": 86400.0, "hour": 3600.0, "min": 60.0, "sec": 1.0, "ms": 1e-3}
SECONDS |= {"us": 1e-6, "ns": 1e-9}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_HERTZ = {"hz": 1.0, "khz": 1e3}
_SPELLINGS = {
    "year": "year years yr yrs y jahr année año",
    "quarter": "quarter quarters qtr quartal",
    "month": "month months mon mo monat mois",
    "week": "week weeks wk",
    "day": "day days d",
    "hour": "hour hours hr hrs h",
    "min": "min mins minute minutes",
    "sec": "sec secs second seconds s",
    "ms": "ms msec millisecond milliseconds millis",
    "us": "us usec microsecond microseconds micros \N{GREEK SMALL LETTER MU}s",
    "ns": "ns nsec nanosecond nanoseconds nanos nsecs nanosec",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def time_unit(word: str) -> str | None:
    return _UNITS.get(unicodedata.normalize("NFKC", word).strip(" .()[]").lower())


def dated_timeline(start: datetime, sampling: float, unit: str) -> Timeline | None:
    """None if the interval has no fixed place in the calendar."""
    name = time_unit(unit) or ""
    if name in SECONDS:
        return Timeline(start, step=sampling * SECONDS[name])
    months = sampling * _MONTHS.get(name, 0)
    whole = round(months)
    # A month is written as 0.0833 year, or with fewer digits still.
    return Timeline(start, months=whole) if whole and abs(months - whole) < 0.005 else None


def convert_interval(sampling: float, unit: str, wanted: str) -> float:
    """The interval in another unit where the two have a fixed ratio, and else the same number."""
    old, new = time_unit(unit) or "", time_unit(wanted) or ""
    for sizes in (SECONDS, _MONTHS):
        if old != new and old in sizes and new in sizes:
            return sampling * sizes[old] / sizes[new]
    return sampling


def interval_in(interval: str | float, unit: str) -> float:
    """An interval such as 10 or "10 min" as a number of `unit`s. A month is 1/12 of 365.25 days."""
    found = re.fullmatch(
        r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*([^\W\d]*)\s*", str(interval)
    )
    number, word = (float(found[1] or 1), found[2]) if found and any(found.groups()) else (0.0, "")
    if word.lower() in _HERTZ and number:
        number, word = 1 / (number * _HERTZ[word.lower()]), "sec"
    given, own = time_unit(word), time_unit(unit)
    if not 0 < number < math.inf or (word and not given and word != unit):
        raise InputError(
            f"{str(interval)[:40]!r} is not an interval. Give a number above 0, alone or with a "
            "unit, as in 10min, 0.5sec or 50Hz."
        )
    if not given or given == own:
        return number
    if not own:
        raise InputError(f"The data's unit is {unit!r}, not one of time. Give the number alone.")
    sizes = SECONDS | {name: months * 2_629_800.0 for name, months in _MONTHS.items()}
    return number * sizes[given] / sizes[own]


def natural_interval(timeline: Timeline) -> tuple[float, str]:
    """(sampling, unit) of a timeline of dates."""
    if timeline.months:
        in_years = timeline.months % 3 == 0
        return (timeline.months / 12, "year") if in_years else (float(timeline.months), "month")
    if timeline.weekdays:
        return 1.0, "day"
    unit = next(
        (unit for unit in ("week", "day", "hour", "min") if timeline.step % SECONDS[unit] == 0),
        "sec",
    )
    return timeline.step / SECONDS[unit], unit
