"""Numbers and words that mark a gap: those that missing= declares, and those that look like it."""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted, visible
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading.channels import position_of
from ardock.files.reading.options import FileOptions

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_MARKS = [*_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 32767.0, 32768.0, 8888.0]
_USUAL_MARKS = frozenset([*_MARKS, *(-mark for mark in _MARKS)])
# The most marks of gaps that are sought above a channel's values, and below them.
_AT_EACH_END = 3
# A channel with fewer different values is a switch, and none of them is taken for a mark.
_FEWEST_LEVELS = 8
MOST_MARKS = 3  # different words in a column that is mostly marks; with more, it is text
_SAMPLE = 20_000
_FULLY_ON = 100  # percent
# A value such as 0 may be a true state. In less than this share of the rows, it is a dropout.
_RARE = 0.05


def is_mark_word(word: str) -> bool:
    """Short and without digits. Infinity and <limit are values of a kind, and no gaps."""
    return bool(re.fullmatch(r"(?i)(?!.*(inf|[<>]))\D{1,12}", word))


def word_marks_note(words: list[str], count: int) -> str:
    return (
        f"Warning: {quoted_list(words)} stands {counted(count, 'time')} in place of a number, and "
        "was taken for a gap. missing= confirms that."
    )


def _equal(values: Floats, mark: float) -> Bools:
    """The file may hold the mark in single precision."""
    with np.errstate(over="ignore"):
        return np.asarray((values == mark) | (values == float(np.float32(mark))))


def blank_marks(
    columns: dict[int, Floats],
    labels: dict[int, str],
    options: FileOptions,
    notes: list[str],
    covered: Callable[[Floats, float], Bools] = _equal,
) -> None:
    """Make gaps of the declared numbers, in place. `labels` may hold columns that were left out."""
    known = list(dict.fromkeys([*columns, *labels]))
    for mark in options.marks:
        chosen = list(columns)
        if mark.number is None:
            continue
        if mark.channel is not None:
            position = position_of([labels[k] for k in known], mark.channel)
            if position is None:
                raise InputError(
                    f"There is no channel {quoted(mark.channel)} for missing=. "
                    f"Choose from {quoted_list([labels[k] for k in columns])}."
                )
            chosen = [k for k in columns if k == known[position]]
        gaps = covered(np.array([columns[k] for k in chosen]), mark.number)
        for column, rows in zip(chosen, gaps, strict=True):
            columns[column][rows] = np.nan
        if not gaps.any() and "," in mark.text:
            notes.append(f"Warning: no value is {mark.number}. For two marks, give missing= twice.")


def blank_undeclared_marks(
    columns: dict[int, Floats], labels: dict[int, str], options: FileOptions, notes: list[str]
) -> None:
    """Make gaps of numbers such as -999 or -200 that stand far from the rest of their channel."""
    if "none" in options.gap_words:
        return
    declared = {mark.number for mark in options.marks}  # for other channels than this one
    found: dict[tuple[float, bool], list[int]] = {}
    for column, values in columns.items():
        for mark, sure in _far_values(values) if _is_suspect(values) else ():
            found.setdefault((mark, sure and mark not in declared), []).append(column)
    for (mark, sure), marked in sorted(found.items(), key=lambda item: not item[0][1]):
        if sure and mark < 0:  # the same logger's mark, where it happens to lie nearer
            marked = [k for k, x in columns.items() if k in marked or _is_only_negative(mark, x)]
        if not (count := sum(int(np.count_nonzero(columns[k] == mark)) for k in marked)):
            continue
        text = f"{mark:.10g}" if float(f"{mark:.10g}") == mark else repr(mark)
        seen = (
            f"{text} occurs {counted(count, 'time')} in "
            f"{quoted_list([labels[k] for k in marked])}, far from the other values"
        )
        # Where it is a true value of another channel, the remedy must spare that one.
        elsewhere = any(mark in x for k, x in columns.items() if k not in marked)
        own = [f"{labels[k]}:{text}" for k in marked] if elsewhere else [text]
        remedy = visible(" ".join(f"missing={quoted(o) if ' ' in o else o}" for o in own[:6]))
        if sure:
            columns.update({k: np.where(columns[k] == mark, np.nan, columns[k]) for k in marked})
            notes.append(
                f"Warning: {seen}, and was taken for a gap. {remedy} confirms that, and "
                "missing=none keeps it."
            )
        else:
            notes.append(f"{seen}, and was kept. If it marks a gap, give {remedy}.")


def _is_only_negative(mark: float, values: Floats) -> bool:
    negative = values[values < 0]
    return bool(len(negative) and (negative == mark).all())


def _is_suspect(values: Floats) -> bool:
    """Whether the range is far wider than that of the middle of a sample, which spares a sort."""
    if len(values) < _SAMPLE:
        return True
    sample = values[:: 1 + len(values) // _SAMPLE]
    inner = np.unique(sample[~np.isnan(sample)])[_AT_EACH_END:-_AT_EACH_END] / 4
    low, high = np.fmin.reduce(values) / 4, np.fmax.reduce(values) / 4
    return bool(not len(inner) or high - low > 1.8 * np.ptp(inner) or low < 0 <= inner[0])


def _far_values(column: Floats) -> Iterator[tuple[float, bool]]:
    """(value, whether it is surely a mark). Several may lie at one end, and others at the other."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    spare = min(_AT_EACH_END, (len(levels) - 1) // 4) + 1
    for sign in (1, -1):
        ordered, numbers = sign * levels[::sign] / 4, counts[::sign]  # a quarter cannot overflow
        for end in reversed(range(min(_AT_EACH_END, len(levels) - 1))):
            body = ordered[end + 1 :][: max(len(levels) - end - spare, 1)]
            distance, spread = float(body[0] - ordered[end]), float(body[-1] - body[0])
            below_zero = sign == 1 and ordered[end] < 0 <= body[0]
            marks = [
                (mark, _is_sure(mark, count / len(column), 4 * sign * body[:_FEWEST_LEVELS]))
                for mark, count in zip(
                    (4 * sign * ordered[: end + 1]).tolist(), numbers.tolist(), strict=False
                )
                if distance > spread * _least_distance(mark, count, below_zero, len(body))
            ]
            if marks:
                yield from marks
                break


def _is_sure(mark: float, share: float, nearest: Floats) -> bool:
    """A heater's off or fully on is far from the rest too. `nearest` are the levels next to it."""
    many = len(nearest) >= _FEWEST_LEVELS
    short = math.isclose(mark, float(f"{mark:.5g}"), rel_tol=1e-7)
    if mark and mark not in _USUAL_MARKS and not (abs(mark) > 1e9 or (short and abs(mark) >= 1)):
        return False  # a measurement that an analyser held for some rows
    if 0 <= mark <= max(_FULLY_ON, nearest[0]):
        return many and (mark in _USUAL_MARKS or share < _RARE)
    # The -1 beside 0, 1, 2 may only be the lowest of rounded values.
    apart = many and abs(mark / 4 - nearest[0] / 4) > 1.5 * np.median(np.abs(np.diff(nearest / 4)))
    return mark in _USUAL_MARKS or bool(apart)


def _least_distance(mark: float, count: int, below_zero: bool, levels: int) -> float:
    """How far a value must lie from the others to be suspect, in multiples of their range."""
    if mark in _USUAL_MARKS:
        return 0 if below_zero else 1
    if count > 1 and levels >= _FEWEST_LEVELS:
        return 2 if count == 2 else 1 / 20 if below_zero else 1
    return 1e6 if abs(mark) >= 1e20 else math.nan  # which no distance exceeds
