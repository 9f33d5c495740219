"""Dates and times of day in their usual spellings, as microseconds from 1970.

Cells with their digits in the same places are read together: one pattern match, then array sums.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from ardock.engine.core.arrays import Bools, Ints
from ardock.engine.data.clock.moments import DAY, SECOND, UNREAD, Moments, first_days

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day/month/year", "month/day/year", "year/month/day"

_LATEST_SHORT_YEAR = 2049
_MONTH_NAMES = (
    "january januar janvier janv enero ene",
    "february februar février févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
_MONTHS = {
    name: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_YEAR, _ANY_YEAR = r"(?P<year>0000)", r"(?P<year>0000|00)"
_MONTH, _DAY = r"(?P<month>00?)", r"(?P<day>00?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_SECONDS = r"(?P<second>00)(?:(?:[.,]|:(?=000))(?P<fraction>0{1,6})0*)?"
_ZONE_NAME = r"(?P<zone_name>z|utc|gmt|[a-z]{1,2}[sde]t)"
_ZONE = rf" ?{_ZONE_NAME}? ?(?:(?P<sign>[-+])(?P<zone_hour>00):?(?P<zone_minute>00)?)?"
_SUMMER_TIME = re.compile(r".+dt|[cewm]est|bst")
_CLOCK = rf"(?P<hour>00?):(?P<minute>00)(?::{_SECONDS})?(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
_DAYS = (
    rf"{_YEAR}[-/.:_ 年] ?{_MONTH}[-/.:_ 月] ?{_DAY}[日.]?",
    rf"(?P<first>00?)(?P<joint>[-/. ]) ?(?P<middle>00?)(?P=joint) ?{_ANY_YEAR}",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]*{_NAME}[-/ ]*{_DAY}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)",
)
_SPELLINGS = (
    # An interval, as in 00:00 - 01:00, is known by its start.
    *(rf"{_WEEKDAY}{day}(?:(?:[t_:]|,? +){_CLOCK}(?: - .*00:00.*)?)?" for day in _DAYS),
    *(rf"{day}[t ](?P<hour>00?)(?: ?(?P<half>[ap])m)?" for day in _DAYS[:2]),
    rf"{_DAYS[0]}[t_ ](?P<hour>00)[-_.h](?P<minute>00)(?:[-_.m]{_SECONDS}s?)?{_ZONE}",
    rf"{_DAYS[1]} (?P<hour>00?)[.h](?P<minute>00)(?:[.]{_SECONDS})?",
    rf"{_CLOCK},? {_DAYS[1]}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} {_YEAR}",
    rf"{_YEAR}-(?P<day_of_year>000)",
    rf"{_DAYS[-1]}[-t_: ]?(?P<hour>00)(?:(?P<minute>00)(?:{_SECONDS})?)?{_ZONE}",
    rf"{_YEAR}(?:[-/:年]|[- ]?m){_MONTH}月?",
    rf"{_YEAR}(?P<month>00)",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}[-/,' ]*{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]*{_NAME}",
    rf"{_YEAR}[-/:. ]?q(?P<quarter>00?)",
    rf"{_YEAR}[-/ ]?[hs](?P<half_year>0)",
    rf"{_YEAR}[-/](?P<next_year>0000)",
    rf"q(?P<quarter>0)[-/' ]*{_ANY_YEAR}",
    rf"(?P<quarter>0)q[-/' ]*{_ANY_YEAR}",
    rf"{_YEAR}[- ]?w(?P<week>00?)",
    _CLOCK,
    rf"(?:(?P<days>0{{1,5}}) days?,? )?(?P<hour>0{{1,5}}):(?P<minute>00):{_SECONDS}",
    r"(?P<minute>00?):(?P<second>00)[.,](?P<fraction>0{1,6})0*",
)
_ZEROS = str.maketrans("123456789\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "0" * 9 + "  ")
_LONGEST = 64
_DEFAULTS = {"year": 1970, "month": 1, "day": 1}


@cache
def _patterns() -> list[re.Pattern[str]]:
    return [re.compile(spelling) for spelling in _SPELLINGS]


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    lower = shape.lower()
    if not 3 < len(lower) == len(shape) <= _LONGEST or "00" not in shape:
        return None
    return next(filter(None, (pattern.fullmatch(lower) for pattern in _patterns())), None)


def is_moment(cell: str) -> bool:
    return _match(cell[: _LONGEST + 1].translate(_ZEROS)) is not None


def read_moments(cells: Sequence[str]) -> list[Moments]:
    """Every reading that the spelling allows."""
    parts, known = _parts(cells)
    if "first" not in parts:
        return [_assemble(_reread_months(parts, known), known)]
    open_rows = parts["open"] == 1
    dotted = bool(parts["dotted"].any())
    orders = {
        DAY_FIRST: ("year", "middle", "first"),
        MONTH_FIRST: ("year", "first", "middle"),
    }
    if parts["short"][open_rows].all():
        orders[YEAR_FIRST] = ("first", "middle", "year")
    readings = []
    for order, sources in orders.items():
        placed = {
            name: np.where(open_rows, parts[source], parts.get(name, 1))
            for name, source in zip(("year", "month", "day"), sources, strict=True)
        }
        reading = _assemble(parts | placed, known)
        readings.append(replace(reading, order=order, customary=dotted and order == DAY_FIRST))
    return readings


def _reread_months(parts: dict[str, Ints], known: Bools) -> dict[str, Ints]:
    """The whole column may show 1990:4 to be a quarter, and 1990/91 a year that spans two."""
    if "numbered_month" not in parts or not parts["numbered_month"][known].all():
        return parts
    year, month = parts["year"][known], parts["month"][known]
    if np.ptp(year) and (month == (year + 1) % 100).all():
        return parts | {"month": np.ones_like(parts["month"])}
    if np.ptp(year) and parts["may_be_quarter"][known].all() and set(month) == {1, 2, 3, 4}:
        return parts | {"month": 3 * parts["month"] - 2}
    return parts


def month_number(cell: str) -> int | None:
    """The month that a name such as Mar, M03 or Q1 starts with."""
    found = re.fullmatch(r"q([1-4])|m(0?[1-9]|1[0-2])", cell.lower())
    if found:
        return 3 * int(found[1]) - 2 if found[1] else int(found[2])
    return _MONTHS.get(cell.lower().rstrip("."))


def _parts(cells: Sequence[str]) -> tuple[dict[str, Ints], Bools]:
    """(each named part of the spellings, by row; which rows match a spelling)."""
    rows_of: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        rows_of.setdefault(cell.translate(_ZEROS), []).append(row)
    parts: dict[str, Ints] = {}
    known = np.zeros(len(cells), dtype=bool)
    for shape, members in rows_of.items():
        found = _match(shape)
        if found is None:
            continue
        rows = np.array(members)
        known[rows] = True
        text = "".join([cells[row] for row in members]).encode("ascii", "replace")
        digits = np.frombuffer(text, np.uint8).reshape(len(rows), -1)
        for name, value in _shape_parts(found, digits).items():
            if name not in parts:
                parts[name] = np.full(len(cells), _DEFAULTS.get(name, 0), dtype=np.int32)
            parts[name][rows] = value
    return parts, known


def _shape_parts(found: re.Match[str], digits: Ints) -> dict[str, Ints | int]:
    texts = {name: text for name, text in found.groupdict().items() if text}
    parts: dict[str, Ints | int] = {
        name: (digits[:, slice(*found.span(name))] - ord("0")) @ 10 ** np.arange(len(text))[::-1]
        for name, text in texts.items()
        if text[0] == "0"
    }
    parts["short"] = int(len(texts.get("year", "")) == 2)
    parts["dated"] = int("year" in texts)
    if "first" in texts:
        parts |= {"open": 1, "dotted": int(texts["joint"] == ".")}
    if "name" in texts:
        parts["month"] = _MONTHS[texts["name"]]
    if "quarter" in texts:
        parts["month"] = 3 * parts.pop("quarter") - 2
    if "next_year" in texts:  # a year of 0 makes no date
        parts["year"] = parts["year"] * (parts.pop("next_year") == parts["year"] + 1)
    if "half_year" in texts:
        parts["month"] = 6 * parts.pop("half_year") - 5
    if "month" in texts and "day" not in texts:
        parts["numbered_month"] = 1
        parts["may_be_quarter"] = int(bool(re.fullmatch("0000(:00?|[-/]0)|0[-/]0000", found[0])))
    if "day_of_year" in texts:
        parts["days"] = parts.pop("day_of_year") - 1
        parts["year"] = parts["year"] * ((parts["days"] >= 0) & (parts["days"] <= 365))
    if "week" in texts:
        parts["weekly"] = 1
    if "half" in texts:
        parts["hour"] = parts["hour"] % 12 + 12 * (texts["half"] == "p")
    if "fraction" in texts:
        parts["fraction"] = parts["fraction"] * 10 ** (6 - len(texts["fraction"]))
    if "sign" in texts:
        minutes = 60 * parts.pop("zone_hour") + parts.pop("zone_minute", 0)
        parts["zone"] = minutes if texts["sign"] == "+" else -minutes
    elif _SUMMER_TIME.fullmatch(texts.get("zone_name", "")):
        parts["zone"] = 60  # only the difference from the same zone's winter time matters
    elif "zone_name" in texts:
        parts["utc"] = 1
    return parts


def _assemble(parts: dict[str, Ints], known: Bools) -> Moments:
    def part(name: str) -> Ints:
        return np.broadcast_to(np.int64(parts.get(name, _DEFAULTS.get(name, 0))), known.shape)

    year = part("year").copy()
    short = part("short") == 1
    if short.any():
        year[short] = full_years(year[short])
    local = calendar_moments(year, part("month"), part("day"))
    dated = part("dated") == 1
    known = known & (local != UNREAD) & (part("minute") < 60) & (part("second") < 61)
    known &= (dated == dated[known.argmax()]) & (~dated | (part("hour") <= 24))
    if "weekly" in parts:  # an ISO week starts on a Monday, and week 1 holds 4 January
        fourth = local // DAY + 3
        monday = fourth - (fourth + 3) % 7 + 7 * (part("week") - 1)
        local = np.where(part("weekly"), monday * DAY, local)
        known &= (part("weekly") == 0) | ((part("week") >= 1) & (part("week") <= 53))
    minutes = (part("days") * 24 + part("hour")) * 60 + part("minute")
    local = local + (minutes * 60 + part("second")) * SECOND + part("fraction")
    offsets = part("zone") * 60 * SECOND if "zone" in parts else None
    clock = bool(known.any() and not dated[known.argmax()])
    return Moments(np.where(known, local, UNREAD), offsets, clock=clock, utc="utc" in parts)


def full_years(short: Ints) -> Ints:
    """Neighbouring rows are never half a century apart, so a series may cross any year 00."""
    run = np.unwrap(short, period=100).astype(np.int64)
    if np.abs(np.diff(run)).max(initial=0) > 10:
        run = short + 100 * (short <= _LATEST_SHORT_YEAR % 100)  # the rows start over, or are mixed
    return np.asarray(run + (_LATEST_SHORT_YEAR - run.max()) // 100 * 100)


def calendar_moments(year: Ints, month: Ints, day: Ints) -> Ints:
    """Midnight on each day, or UNREAD where there is no such day."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    days = first_days(months) + day - 1
    return np.where(valid & (days < first_days(months + 1)), days * DAY, UNREAD)
