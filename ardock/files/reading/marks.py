"""Numbers that mark a gap: those that missing= declares, and those that only look like it."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.files.core.faults import counted, listed, quoted, visible
from ardock.files.reading.channels import position_of
from ardock.files.reading.options import Options

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_MARKS = [*_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 32767.0, 32768.0, 8888.0]
_USUAL_MARKS = frozenset([*_MARKS, *(-mark for mark in _MARKS)])
_AT_EACH_END = 3  # so many different marks may lie beyond a channel's values
_FEWEST_LEVELS = 8  # among fewer different values, none is far off: they are states


def _equal(values: Floats, mark: float) -> Bools:
    """The file may hold the mark in single precision."""
    with np.errstate(over="ignore"):
        return np.asarray((values == mark) | (values == float(np.float32(mark))))


def blank_marks(
    columns: dict[int, Floats],
    labels: dict[int, str],
    options: Options,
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
                    f"Choose from {listed([labels[k] for k in columns])}."
                )
            chosen = [k for k in columns if k == known[position]]
        gaps = covered(np.array([columns[k] for k in chosen]), mark.number)
        for column, rows in zip(chosen, gaps, strict=True):
            columns[column][rows] = np.nan
        if not gaps.any() and "," in mark.text:
            notes.append(f"Warning: no value is {mark.number}. For two marks, give missing= twice.")


def mark_warnings(values: Floats, labels: Sequence[str]) -> list[str]:
    """Warnings on numbers such as -999 or -200 that stand far from the rest of their channel."""
    found: dict[float, dict[int, int]] = {}
    for channel in _suspects(values):
        for mark, count in _far_values(values[:, channel]):
            found.setdefault(mark, {})[channel] = count
    warnings = []
    for mark, counts in found.items():
        names = [labels[k] for k in counts]
        marked = values == mark
        # Where it is a true value of another channel, the remedy must spare that one.
        elsewhere = marked.any(axis=0) & ~(marked | np.isnan(values)).all(axis=0)
        text = f"{mark:.10g}" if float(f"{mark:.10g}") == mark else repr(mark)
        own = [f"{name}:{text}" for name in names] if elsewhere.sum() > len(names) else [text]
        remedy = " ".join(f"missing={quoted(one) if ' ' in one else one}" for one in own[:6])
        warnings.append(
            f"Warning: {text} occurs {counted(sum(counts.values()), 'time')} in {listed(names)}, "
            f"far from the other values. If it marks a gap, give {visible(remedy)}."
        )
    return warnings


def _suspects(values: Floats) -> list[int]:
    """Channels whose range is far wider than that of the middle of a sample of their values."""
    sample = np.sort(values[:: 1 + len(values) // 20_000], axis=0)
    if len(sample) == len(values):
        return list(range(values.shape[1]))
    # Numpy reduces long rows much faster than short ones.
    folded = len(values) // 64 * 64
    wide = values[:folded].reshape(-1, 64 * values.shape[1])
    least, greatest = (
        pick.reduce(np.vstack([pick.reduce(wide, initial=np.nan).reshape(64, -1), values[folded:]]))
        for pick in (np.fmin, np.fmax)
    )
    suspects = []
    for channel, column in enumerate(sample.T):
        inner = np.unique(column[~np.isnan(column)])[_AT_EACH_END:-_AT_EACH_END] / 4
        low, high = least[channel] / 4, greatest[channel] / 4
        if not len(inner) or high - low > 1.8 * np.ptp(inner) or low < 0 <= inner[0]:
            suspects.append(channel)
    return suspects


def _far_values(column: Floats) -> Iterator[tuple[float, int]]:
    """(value, count) of each mark. Several may lie at one end, and others at the other."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    spare = min(_AT_EACH_END, (len(levels) - 1) // 4) + 1
    for sign in (1, -1):
        ordered, numbers = sign * levels[::sign] / 4, counts[::sign]  # a quarter cannot overflow
        for end in reversed(range(min(_AT_EACH_END, len(levels) - 1))):
            body = ordered[end + 1 :][: max(len(levels) - end - spare, 1)]
            distance, spread = float(body[0] - ordered[end]), float(body[-1] - body[0])
            below_zero = sign == 1 and ordered[end] < 0 <= body[0]
            marks = [
                (mark, count)
                for mark, count in zip(
                    (4 * sign * ordered[: end + 1]).tolist(), numbers.tolist(), strict=False
                )
                if distance > spread * _least_distance(mark, count, below_zero, len(body))
            ]
            if marks:
                yield from marks
                break


def _least_distance(mark: float, count: int, below_zero: bool, levels: int) -> float:
    """How far a value must lie from the others to be suspect, in multiples of their range."""
    if mark in _USUAL_MARKS:
        return 0 if below_zero else 1
    if count > 1 and levels >= _FEWEST_LEVELS:
        return 2 if count == 2 else 1 / 20 if below_zero else 1
    return 1e6 if abs(mark) >= 1e20 else math.nan  # which no distance exceeds
