"""What a column's name says about it: that it tells the time, or numbers the rows."""

import re

from ardock.files.reading.units import time_unit

DATE_WORDS = frozenset({"date", "dates", "datetime", "datum", "fecha"})
TIME_WORDS = DATE_WORDS | {"time", "times", "timestamp", "timestep", "zeit", "tiempo", "temps"}
_QUALIFIERS = {"elapsed", "utc", "local", "unix", "epoch", "stamp", "decimal", "in", "observation"}
_INDEX_NAMES = {"index", "idx", "unnamed 0", "id", "no", "nr", "n", "i", "row", "rownames"}
_INDEX_NAMES |= {"obs", "observation", "sample", "record", "step", "frame", "period"}
_DAY_OF_YEAR = {"doy", "yday", "day of year", "dayofyear", "julian day"}


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def key_words(name: str) -> set[str]:
    """The words other than units of time and qualifiers such as "elapsed"."""
    return {word for word in words_of(name) if not time_unit(word)} - _QUALIFIERS


def is_time_name(name: str) -> bool:
    return any(word in TIME_WORDS or word in ("t", "year") for word in words_of(name))


def may_be_time(name: str) -> bool:
    """Names such as t, min or "sample time". A lone y or s is no unit."""
    words = key_words(name)
    bare_unit = not words and len("".join(words_of(name))) > 1
    return bare_unit or words == {"t"} or bool(words & TIME_WORDS)


def is_index_name(name: str) -> bool:
    return " ".join(words_of(name)) in _INDEX_NAMES


def calendar_part(name: str) -> str | None:
    """The part of a date, such as "month" or "day of year", if the name is just that."""
    plain = " ".join(words_of(name))
    if plain in _DAY_OF_YEAR:
        return "day of year"
    return time_unit(plain) if len(plain) > 1 else None
