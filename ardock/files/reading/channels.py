"""Labels for channels, the limits on their size, and the columns that an option names."""

import re
from collections.abc import Sequence

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import default_labels
from ardock.files.plain_text.faults import quoted, quoted_list


def unique_labels(names: Sequence[str], channels: int, notes: list[str]) -> tuple[str, ...]:
    names = [" ".join(name.split()) for name in names] or [""] * channels
    taken = set(names)
    labels: dict[str, None] = {}
    copies: dict[str, int] = {}
    renamed = []
    for name, default in zip(names, default_labels(channels), strict=True):
        label = stem = name or default
        while label in labels or (label != name and label in taken):
            copies[stem] = copies.get(stem, 1) + 1
            label = f"{stem}_{copies[stem]}"
        if name and label != name:
            renamed.append(label)
        labels[label] = None
    if renamed:
        notes.append(f"Repeated labels were renamed: {quoted_list(renamed)}.")
    return tuple(labels)


def require_size(rows: int, channels: int) -> None:
    if not rows or not channels:
        raise InputError("It holds no values. Give a row of numbers for each time.")
    limits.require_at_most(
        channels,
        limits.CHANNELS,
        "The number of channels",
        "Choose some with channels=, or give layout=wide if time runs across.",
    )
    limits.require_at_most(rows * channels, limits.VALUES, "The number of values", "Use fewer.")


def position_of(names: Sequence[str], word: str) -> int | None:
    """The position of a name, or of a number from 1. Case matters only where names differ by it."""
    word = word.strip()
    for candidates, wanted in (
        (names, word),
        ([name.casefold() for name in names], word.casefold()),
    ):
        if word and wanted in candidates:
            return list(candidates).index(wanted)
    return (
        int(word) - 1
        if word.isdecimal() and len(word) < 9 and 1 <= int(word) <= len(names)
        else None
    )


def columns_named(names: Sequence[str], texts: Sequence[str], option: str) -> list[int]:
    """The positions in an option's values: names, numbers from 1, and lists and ranges of these."""
    found: list[int] = []
    for text in texts:
        whole = position_of(names, text)
        words = re.split("[,+]" if re.search("[,+]", text) else " +", text.strip())
        for word in words if whole is None else [text]:
            ends = [position_of(names, word)] * 2
            if None in ends and word.count("-") == 1:
                ends = [position_of(names, end) for end in word.split("-")]
            first, last = ends
            if first is None or last is None or first > last:
                choices = quoted_list([name for name in names if name])
                raise InputError(
                    f"There is no column {quoted(word if ',' in text else text)} for {option}=. "
                    + (f"Choose from {choices}, or give" if choices else "Give")
                    + f" a number from 1 to {len(names)}."
                )
            found += range(first, last + 1)
    return list(dict.fromkeys(found))
