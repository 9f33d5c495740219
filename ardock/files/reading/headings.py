"""What a column's name says about it: that it tells the time, numbers the rows or names things."""

import re

from ardock.engine.data.units import time_unit

_DATE_WORDS = {"date", "dates", "datetime", "datum", "fecha", "datenum", "jd", "日付"}
TIME_WORDS = _DATE_WORDS | {"time", "times", "timestamp", "timestamps", "timestep", "zeit"}
TIME_WORDS |= {"tiempo", "clock", "hhmm", "hhmmss", "hms"}
TIME_WORDS |= {"temps", "zeitstempel", "uhrzeit", "tijd", "время", "時刻", "時間", "时间", "日時"}
_QUALIFIERS = {"elapsed", "utc", "local", "unix", "epoch", "stamp", "decimal", "in", "observation"}
_INDEX_NAMES = {"index", "idx", "unnamed 0", "id", "no", "nr", "n", "i", "row", "rownames"}
_INDEX_NAMES |= {"obs", "observation", "sample", "record", "step", "frame", "period"}
_COUNTER_WORDS = {"counter", "count", "index", "sample", "packet", "seq", "sequence", "tick"}
_KEY_WORDS = {"id", "station", "stations", "stn", "site", "sensor", "channel", "code", "node"}
_KEY_WORDS |= {"device", "variable", "series", "parameter", "tag", "name", "key", "topic", "metric"}
_TRIAL_WORDS = {"trial", "run", "epoch", "sweep", "repetition", "session", "segment"}
_VALUE_WORDS = {"value", "values", "val", "reading", "measurement", "wert", "valeur", "valor"}
_PART_NAMES = {
    "year": "yy yyyy jaar ano anno annee 年",
    "month": "mth maand mes mese 月",
    "day": "dd dy da tag jour dia día dag giorno 日",
    "day of year": "doy yday jday dayofyear julianday",
    "hour": "hh stunde heure hora uur he hourending 時",
    "min": "mn mi minuto 分",
    "sec": "ss sekunde seconde 秒",
    "month or min": "mm",
}
_PARTS = {word: part for part, words in _PART_NAMES.items() for word in words.split()}


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", name).lower())


def key_words(name: str) -> set[str]:
    """The words other than units of time and qualifiers such as "elapsed"."""
    return {word for word in words_of(name) if not time_unit(word)} - _QUALIFIERS


def is_date_name(name: str) -> bool:
    return bool(_DATE_WORDS.intersection(words_of(name)))


def is_time_name(name: str) -> bool:
    return any(word in TIME_WORDS or word in ("t", "year") for word in words_of(name))


def may_be_time(name: str) -> bool:
    """Names such as t, min or "sample time". A lone y or s is no unit."""
    words = key_words(name)
    bare_unit = not words and len("".join(words_of(name))) > 1
    joined = any(re.search("^time|time$|stamp", word) for word in words)
    return bare_unit or joined or words in ({"t"}, {"ts"}, {"tow"}) or bool(words & TIME_WORDS)


def is_clock_name(name: str) -> bool:
    return may_be_time(name) or bool(calendar_part(name))


def ends_in_time(name: str) -> bool:
    """Names such as "system time", t or "ms", and not such as "time in bed"."""
    words = [word for word in words_of(name) if word in key_words(name)]
    return (
        not words or words[-1] in TIME_WORDS | {"t", "ts", "tow", "uptime"} or "stamp" in words[-1]
    )


def is_index_name(name: str) -> bool:
    return " ".join(words_of(name)) in _INDEX_NAMES


def is_counter_name(name: str) -> bool:
    return bool(_COUNTER_WORDS.intersection(words_of(name)))


def is_key_name(name: str) -> bool:
    return bool(_KEY_WORDS.intersection(words_of(name)))


def is_trial_name(name: str) -> bool:
    return bool(_TRIAL_WORDS.intersection(words_of(name)))


def is_value_name(name: str) -> bool:
    return bool(_VALUE_WORDS.intersection(words_of(name)[-1:]))


def calendar_part(name: str) -> str | None:
    """The part of a date, such as "month" or "day of year", if the name is just that."""
    plain = "".join(word for word in words_of(name) if word not in ("utc", "local"))
    return _PARTS.get(plain) or (time_unit(plain) if len(plain) > 1 else None)
