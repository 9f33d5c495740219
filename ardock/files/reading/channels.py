"""The last steps of every data reader: usable labels, and a look for undeclared gap marks."""

from collections.abc import Sequence

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import default_labels
from ardock.files.core.faults import counted, listed, quoted

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_MARKS = [*_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 32767.0, 32768.0, 8888.0]
_USUAL_MARKS = frozenset([*_MARKS, *(-mark for mark in _MARKS)])


def unique_labels(names: Sequence[str], channels: int, notes: list[str]) -> tuple[str, ...]:
    names = [" ".join(name.split()) for name in names] or [""] * channels
    taken = set(names)
    labels: list[str] = []
    renamed = []
    for name, default in zip(names, default_labels(channels), strict=True):
        label, copy = name or default, 1
        while label in labels or (label != name and label in taken):
            copy += 1
            label = f"{name or default}_{copy}"
        if name and label != name:
            renamed.append(label)
        labels.append(label)
    if renamed:
        notes.append(f"Repeated labels were renamed: {listed(renamed)}.")
    return tuple(labels)


def require_size(rows: int, channels: int) -> None:
    if not rows or not channels:
        raise InputError("It holds no values. Give a row of numbers for each time.")
    limits.require_at_most(
        channels, limits.CHANNELS, "The number of channels", "Time must run down the rows."
    )
    limits.require_at_most(rows * channels, limits.VALUES, "The number of values", "Use fewer.")


def mark_warnings(values: Floats, labels: Sequence[str]) -> list[str]:
    """Warnings on numbers such as -999 that stand far from the rest of their channel."""
    found: dict[float, list[str]] = {}
    counts: dict[float, int] = {}
    for extremes in _extremes(values):
        for channel, mark in enumerate(extremes.tolist()):
            if mark not in _USUAL_MARKS and not abs(mark) >= 1e20:
                continue
            column = values[:, channel]
            others = column[(column != mark) & ~np.isnan(column)]
            if not len(others):
                continue
            low, high = float(others.min()), float(others.max())
            distance = max(low - mark, mark - high)
            if distance > (high - low) * (1 if mark in _USUAL_MARKS else 1e6) or (
                mark < 0 <= low and mark in _USUAL_MARKS
            ):
                found.setdefault(mark, []).append(labels[channel])
                counts[mark] = counts.get(mark, 0) + int(np.count_nonzero(column == mark))
    return [
        f"Warning: {mark:.10g} occurs {counted(counts[mark], 'time')} in {listed(names)}, far "
        f"from the other values. If it marks a gap, give missing={mark:.10g}."
        for mark, names in found.items()
    ]


def _extremes(values: Floats) -> tuple[Floats, Floats]:
    """Each channel's least and greatest value. Numpy reduces long rows much faster than short."""
    folded = len(values) // 64 * 64
    wide = values[:folded].reshape(-1, 64 * values.shape[1])
    least, greatest = (
        pick.reduce(np.vstack([pick.reduce(wide, initial=np.nan).reshape(64, -1), values[folded:]]))
        for pick in (np.fmin, np.fmax)
    )
    return least, greatest


def trial_column(names: Sequence[str], trial: str) -> int:
    """The position of the column that trial= names, by its label or its number from 1."""
    for candidates in (list(names), [name.casefold() for name in names]):
        for wanted in (trial, trial.casefold()):
            if wanted in candidates:
                return candidates.index(wanted)
    if trial.isdecimal() and len(trial) < 9 and 1 <= int(trial) <= len(names):
        return int(trial) - 1
    raise InputError(f"There is no column {quoted(trial)} for trial=. Choose from {listed(names)}.")
