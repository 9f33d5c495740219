"""The interval and the start that a file states: in a header's lines, or in its attributes."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from ardock.engine.data.clock.moments import UNREAD
from ardock.engine.data.units import time_unit
from ardock.files.plain_text.numerals import fortran_number
from ardock.files.reading.table import Stated
from ardock.files.times.dates import read_moments

# A short key counts only at the start of a cell, so that "filter frequency" is not taken for one.
_ALONE = r"(?:^|(?<=[,;|\t(]))\s*"
_SAMPLING = r"(?:sampl(?:e|ing)|data|update|acquisition|scan|frame|\blog(?:ging)?|record(?:ing)?)"
_VALUE = (
    r"\s*(?:[(\[_]|in )?(?P<before>[^\W\d_]{1,12}(?:/s)?)??[)\]]?[\s:=,;]+(?:of |is )?"
    r"(?P<number>\d+:\d\d:\d\d|(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)(?![-/:\d])"
    r"[\t ]?(?P<after>[^\W\d_]+(?:/s)?)?"
)
_RATE = re.compile(
    rf"(?:(?P<sure>{_SAMPLING}[ _]?(?:rate|freq(?:uency)?)|sampled at|abtastrate|samples per second"
    # Vicon writes the rate below the name of each section.
    rf"|{_ALONE}(?:fsample|fs|srate|sfreq|fps|devices|trajectories|model outputs|joints)"
    # Emotiv's headsets write a whole rate after this bare key.
    rf"|{_ALONE}sampling(?=:\d{{3,4}}\s*(?:,|$)))"
    rf"|{_ALONE}(?:rate|freq(?:uency)?|sampling)){_VALUE}",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"(?:(?P<sure>sampl(?:e|ing)[ _]?(?:interval|period)|delta[ _]?[xt]"
    rf"|{_ALONE}(?:dt|(?:wf_|x ?|time ?)?increment|t[ _]?inc))"
    rf"|(?:{_SAMPLING}|time)[ _]?(?:interval|period|step)|{_ALONE}interval){_VALUE}",
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(r"^([\d.]+ ?[a-z]+)(?:/| per )sample", re.IGNORECASE)
_START = re.compile(
    r"(?:start|begin)(?:[ _]?(?:date|time))*[\s:=,;]+(?P<date>[^;\t]{4,40})|^<(?P<period>.{4,9})>$",
    re.IGNORECASE,
)
_HERTZ = {"hz": 1.0, "sps": 1.0, "fps": 1.0, "s/s": 1.0, "sa/s": 1.0, "samples/s": 1.0}
_HERTZ |= {
    prefix + unit: 1e3**power
    for power, prefix in enumerate("kmg", 1)
    for unit in ("hz", "s/s", "sa/s", "sps")
}
_PERIODS = {"Q": (0.25, "year"), "M": (1.0, "month"), "": (1.0, "year")}


def stated_in(lines: Iterable[str]) -> Stated:
    """The first interval or rate, and the first start, in lines such as "Sample rate = 250 Hz"."""
    interval, start = None, None
    for line in (line[:500].strip() for line in lines):
        line = _PER_SAMPLE.sub(r"interval=\1", line)
        interval = interval or _rate(line) or _interval(line)
        found = None if start else _START.search(line)
        if found and found["period"] and re.fullmatch(r"\d{4}( ?[QM]\d+)?", found["period"]):
            letter = found["period"].strip(" 0123456789")
            start = _date(found["period"] if letter else f"{found['period']}-01")
            interval = interval or _PERIODS[letter]
        elif found and found["date"]:
            start = _date(found["date"].strip(' ,"'))
    return Stated(interval[0], interval[1], start) if interval else Stated(start=start)


def _number(found: re.Match[str]) -> float:
    parts = [fortran_number(part.replace(",", ".")) or 0.0 for part in found["number"].split(":")]
    number = sum(part * 60**place for place, part in enumerate(reversed(parts)))
    return number if 1e-30 < number < 1e30 else 0.0


def _units(found: re.Match[str]) -> list[str]:
    return [unit.lower() for unit in (found["after"], found["before"]) if unit]


def _rate(line: str) -> tuple[float, str] | None:
    found = _RATE.search(line)
    if not found or not _number(found):
        return None
    hertz = next(filter(None, map(_HERTZ.get, _units(found))), None)
    unit = next(filter(None, map(time_unit, _units(found))), None)
    if unit and not hertz:  # as in "sample rate: 10 min"
        return _number(found), unit
    plain = found["sure"] and not found["before"]
    return (1 / _number(found) / (hertz or 1), "sec") if hertz or plain else None


def _interval(line: str) -> tuple[float, str] | None:
    found = _INTERVAL.search(line)
    if not found or not _number(found):
        return None
    unit = next(filter(None, map(time_unit, _units(found))), None)
    if ":" in found["number"] or (found["sure"] and not unit and not found["before"]):
        unit = "sec"
    return (_number(found), unit) if unit else None


def _date(text: str) -> datetime | None:
    """Only a date that can be read in one way."""
    readings = read_moments([text])
    moments = {int(m.local[0]) for m in readings if not m.clock} - {UNREAD}
    try:
        return (
            datetime(1970, 1, 1) + timedelta(microseconds=min(moments))
            if len(moments) == 1
            else None
        )
    except OverflowError:
        return None
