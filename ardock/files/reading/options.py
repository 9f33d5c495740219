"""The options that may follow a data file's path, checked and in one form."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted
from ardock.files.plain_text.numerals import Marks, fortran_number

if TYPE_CHECKING:  # this module is loaded before the first prompt, and that one needs numpy
    from ardock.files.reading.candidates import Settle

REPEATED = ("missing", "time", "channels")
CHOICES = {
    "layout": ("table", "wide", "long"),
    "calendar": ("trading", "fixed"),
    "dates": ("dmy", "mdy", "ymd"),
}
_LINE_COUNTS = ("header", "skip")


class GapMark(NamedTuple):
    """One missing=."""

    channel: str | None
    text: str

    @property
    def number(self) -> float | None:
        return fortran_number(self.text.replace(",", "."))


@dataclass(frozen=True)
class FileOptions:
    sampling: float | None = None
    unit: str | None = None
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    sheet: str | int | None = None
    trial: str | None = None
    layout: str | None = None
    time: tuple[str, ...] = ()
    header: int | None = None  # 0 if there is none
    skip: int | None = None
    channels: tuple[str, ...] = ()
    calendar: str | None = None
    variable: str | None = None
    dates: str | None = None
    resample: str | None = None
    axes: tuple[str, ...] = ()  # of a 3-D array, as layout= may name them
    member: str = ""  # "FILE:" within an archive of several, which variable= must name first
    settle: "Settle | None" = None  # chooses among a file's tables, in place of the rule alone

    @cached_property
    def marks(self) -> list[GapMark]:
        found = []
        for text in map(str.strip, self.missing):
            named = re.fullmatch(r"(.*[^\d:].*|\d+):([^:]+)", text)
            channel, text = (named[1], named[2].strip()) if named else (None, text)
            several = GapMark(channel, text).number is None and text.strip(",")
            found += [
                GapMark(channel, one.strip()) for one in (text.split(",") if several else [text])
            ]
        return found

    @cached_property
    def gap_words(self) -> Marks:
        """A word is never a value, so it may as well mark a gap in every channel."""
        words = [mark.text for mark in self.marks if mark.number is None]
        whole = [text for text in map(str.strip, self.missing) if re.search("[,:]", text)]
        return tuple(w.casefold() for w in (*words, *whole) if GapMark(None, w).number is None)

    @property
    def untimed(self) -> bool:
        return [word.lower() for word in self.time] == ["none"]


def checked_options(given: Mapping[str, Any]) -> FileOptions:
    """From the keywords of read_data, or the same as text."""
    options = {name: value for name, value in given.items() if value is not None}
    axes = tuple(re.findall(r"\w+", str(options.get("layout")).lower()))
    if sorted(axes) == ["channel", "time", "trial"]:
        return replace(checked_options(options | {"layout": None}), axes=axes)
    for name, value in options.items():
        text = str(value).strip().lower()
        if name in REPEATED:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            options[name] = tuple(map(str, value if several else [value]))
        elif name in CHOICES:
            if text not in CHOICES[name]:
                accepted = ", ".join(CHOICES[name])
                raise InputError(f"{name}= cannot be {quoted(str(value))}. Give one of {accepted}.")
            options[name] = text
        elif name in _LINE_COUNTS:
            if not re.fullmatch("[0-9]{1,9}|none", text):
                raise InputError(f"{name}= cannot be {quoted(text)}. Give a whole number, or none.")
            options[name] = 0 if text == "none" else int(text)
        elif name == "sampling":
            options[name] = _interval(value)
        elif name not in ("sheet", "settle"):
            options[name] = str(value)
    return FileOptions(**options)


def _interval(value: Any) -> float:
    try:
        if 0 < float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"The sampling interval is {value}. Give a number above 0.")
