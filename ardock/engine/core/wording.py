"""Small parts of messages."""

from collections.abc import Iterable, Sequence


def listed(words: Iterable[str], most: int = 3, joint: str = "and") -> str:
    """As in "a, b and c", or "a, b and 5 more"."""
    *first, last = named = list(words)
    if len(named) > most:
        first, last = named[: most - 1], f"{len(named) - most + 1} more"
    return f"{', '.join(first)} {joint} {last}" if first else last


def first_few(words: Sequence[str], most: int) -> str:
    """As in "a, b, c", or "a, b, c and 5 more"."""
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def visible(text: str) -> str:
    """The text on one line, with its control characters spelt out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
