"""From an answer's text to words, numbers and channels."""

import math
import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import listed
from ardock.files.plain_text.faults import quoted

_CLOSING = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}
_WORD = re.compile(
    "|".join(rf"{left}([^{right}]*){right}([^\s,]*)" for left, right in _CLOSING.items())
    + r"|([^\s,]+)"
)


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and _CLOSING.get(text[0]) == text[-1] else text


def words_of(answer: str, labels: Sequence[str] = ()) -> list[str]:
    """Split at spaces and commas, but not within quotes, or within a label."""
    long = sorted((a for a in labels if re.search(r"[\s,]", a)), key=len, reverse=True)
    known = rf"((?:{'|'.join(map(re.escape, long))})(?::\S*|=[^\s,]*)?)(?![^\s,])|" if long else ""
    matches = re.finditer(known + _WORD.pattern, answer, re.IGNORECASE)
    return ["".join(filter(None, match.groups())) for match in matches]


def whole(word: str, what: str, least: int = 0, most: int | None = None) -> int:
    """`what` is as in "the order"."""
    match = re.fullmatch(r"([+-]?[0-9]{1,18})(\.0*)?", word)
    if match and least <= int(match[1]) and (most is None or int(match[1]) <= most):
        return int(match[1])
    span = f"of {least} or more" if most is None else f"from {least} to {most}"
    raise InputError(f"{quoted(word)} is not accepted: give {what} as a whole number {span}.")


def real(word: str, what: str) -> float:
    try:
        value = float(word.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in word:
        raise InputError(f"{quoted(word)} is not accepted: give {what} as a number, such as 0.5.")
    return value


def counted_words(words: Sequence[str], least: int, most: int, usage: str) -> None:
    if not least <= len(words) <= most:
        raise InputError(f"Give {usage}.")


def only(answer: str, what: str) -> str:
    words = words_of(answer)
    counted_words(words, 1, 1, f"one number: {what}")
    return words[0]


def choice(word: str, choices: Collection[str], accepted: str = "") -> str:
    """One-letter choices keep their case. `accepted` replaces the list in the message."""
    found = word if len(word) == 1 else {"yes": "y", "no": "n"}.get(word.lower(), word.lower())
    if found in choices:
        return found
    wanted = accepted or listed(choices, len(choices), "or")
    raise InputError(f"{quoted(word)} is not accepted: answer {wanted}.{suggestion(word, choices)}")


def suggestion(word: str, choices: Collection[str]) -> str:
    near = [word.swapcase()] if word.swapcase() in choices else []
    near += get_close_matches(word[:50].lower(), [c for c in choices if len(c) > 1], 1)
    return f" Did you mean {near[0]}?" if near else ""


def channel(word: str, labels: Sequence[str]) -> int:
    """The position, from 0, of a channel given by its number or its label."""
    from ardock.engine.data.recording import channel_position

    numeral = re.fullmatch(r"[+-]?[0-9]{1,18}", word)
    if numeral and 1 <= int(word) <= len(labels):
        return int(word) - 1
    if numeral and word not in labels:
        raise InputError(f"There is no channel {word}. Give 1 to {len(labels)}, or a label.")
    return channel_position(labels, word[:200] if word not in labels else word)


def channels(words: Sequence[str], labels: Sequence[str]) -> list[int]:
    """Channels, ranges such as 1-3, or all."""
    found: list[int] = []
    for word in words:
        ends = re.fullmatch(r"([0-9]+)-([0-9]+)", word)
        if word in labels or not (ends or word.lower() == "all"):
            found.append(channel(word, labels))
        elif ends:
            first, last = channel(ends[1], labels), channel(ends[2], labels)
            found += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        else:
            found += range(len(labels))
    return found


def flags_or_channels(words: Sequence[str], labels: Sequence[str]) -> list[int]:
    """A set, as a 0 or 1 for each channel, or else by naming its members."""
    digits = "".join(words)
    if len(digits) == len(labels) and set(digits) <= {"0", "1"} and len(words) in (1, len(labels)):
        return [k for k, digit in enumerate(digits) if digit == "1"]
    if "0" in words or (len(words) > 1 and set(words) == {"1"}):
        raise InputError(f"Give a 0 or 1 for each of the {len(labels)} channels, or name channels.")
    return channels(words, labels)


def rectangle(
    words: Sequence[str], labels: Sequence[str]
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Two corners. One corner alone is a single element."""
    if len(words) not in (2, 4):
        raise InputError("Give r i j k l: the row and column of one corner, then of the other.")
    places = [channel(word, labels) for word in words]
    return (places[0], places[1]), (places[-2], places[-1])


def level(words: Sequence[str]) -> tuple[float, list[str]]:
    """(the confidence level among the words, or 0.95; the other words). It is 90% or level=0.9."""
    given = [word for word in words if word.endswith("%") or word.lower().startswith("level=")]
    counted_words(given, 0, 1, "one confidence level, as in 90%")
    found = real(given[0].rpartition("=")[2].rstrip("%"), "the level") if given else 0.95
    if given and (given[0].endswith("%") or found > 1):
        found /= 100
    if not 0.5 <= found <= 0.9999:
        raise InputError(f"{quoted(given[0])} is not accepted: give a level from 50% to 99.99%.")
    return found, [word for word in words if word not in given]


def lagged_channel(word: str, labels: Sequence[str]) -> tuple[int, range]:
    """CHANNEL, CHANNEL:LAG or CHANNEL:FIRST-LAST. The lag is 0 unless it is given."""
    match = re.fullmatch(r"(.+):([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
    if word in labels or ":" not in word:
        return channel(word, labels), range(1)
    if not match or int(match[2]) > int(match[3] or match[2]):
        raise InputError(f"{quoted(word)} is no input. Give CHANNEL:LAG or CHANNEL:FIRST-LAST.")
    return channel(match[1], labels), range(int(match[2]), int(match[3] or match[2]) + 1)


def moments(words: Sequence[str]) -> list[str]:
    """The words, with each time of day joined to the date before it."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"[0-9]{1,2}:[0-9:.]+", word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
