"""Values that cannot belong to their channel: spikes, runs of bad values and stuck stretches."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.data.excursions import (
    FALSE_ALARMS,
    JUMP,
    ORDER,
    Innovations,
    excursions,
    innovations,
    shoulder,
)
from ardock.engine.data.recording import (
    Channels,
    Recording,
    channel_positions,
    recording_with,
)
from ardock.engine.data.transforms import stepped

_PASSES = 4  # large glitches hide smaller ones
_LARGEST_SHARE = 1 / 3  # of a channel; beyond it such values are the channel's nature
_KEPT_VALUES = 1_000_000  # in a larger record, innovations are found again to spare memory
# More bursts of jumps than this, or stuck stretches, are a habit; each 2,000 rows allow one more.
_HABIT, _STUCK_HABIT, _ROWS_AN_EVENT = 14, 5, 2_000
_BEYOND_HABIT = 3.0  # times the habit's usual jump
_ANSWER_ROWS, _RINGING_ROWS = 8, 50  # how soon an answer begins, and how long it may go on
_GENTLE = 0.2  # a change from row to row, in the channel's deviations
_SELDOM = 0.05  # the share of repeats in a channel that can be said to stick


def despike(data: Any, channels: Channels | None = None, *, keep_signal: bool = False) -> Recording:
    """Turn glitches into gaps: spikes, runs of bad values, and stretches stuck at one value.

    A value is a glitch if it leaves its channel's own autoregression by more than five deviations,
    or by more where the noise has heavy tails, and the channel then returns to its course.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    channels
        One label or position from 0, or several. By default all.
    keep_signal
        Keep a value that another channel answers, or that is part of its channel's habit, as
        `explain` does.

    Returns
    -------
    Recording

    Examples
    --------
    >>> values = data.values.copy()
    >>> values[50, 2] = -99
    >>> ardock.despike(values, 2).gaps
    1
    """
    data = recording_with(data, channels)
    chosen = sorted(set(channel_positions(data.labels, channels)))
    bad = np.zeros(data.values.shape, dtype=bool)
    part = data.select(chosen)
    bad[:, chosen] = true_glitches(part) if keep_signal else glitches(part.values)
    named = "all" if len(chosen) == data.channels else ", ".join(data.labels[k] for k in chosen)
    return blanked(data, bad, named)


def blanked(data: Recording, bad: Bools, named: str = "all") -> Recording:
    """The data with gaps at the bad values, also in the originals that forecasts continue."""
    last, transforms = bad[data.trials[-1]], []
    for k, transform in enumerate(data.transforms):
        original = transform.original.copy()
        original[len(original) - len(last) :][last[:, k]] = np.nan
        transforms.append(replace(transform, original=original))
    values = np.where(bad, np.nan, data.values)
    return stepped(data, f"despike of {named}", values=values, transforms=tuple(transforms))


def true_glitches(data: Recording, among: int = 0) -> Bools:
    """As `glitches`, without those that may be signal. Each trial is judged about its own level."""
    values = data.values
    if len(data.trials) > 1:
        values = values.copy()
        for trial in (values[one] for one in data.trials):
            seen = ~np.isnan(trial).all(axis=0)
            trial[:, seen] -= np.nanmedian(trial[:, seen], axis=0)
    bad = glitches(values, among, habits=True)
    if not bad.any():
        return bad
    onsets = [_onsets(column, marked) for column, marked in zip(values.T, bad.T, strict=True)]
    runs = [runs_of(marked) for marked in bad.T]
    onsets = [np.append(one, starts) for one, (starts, _) in zip(onsets, runs, strict=True)]
    for k, (starts, stops) in enumerate(runs):
        elsewhere, usual = (
            np.concatenate([starts[:0], *onsets[:k], *onsets[k + 1 :]]),
            values[~bad[:, k], k],
        )
        # A jump in the very same row is more likely the same fault than an answer.
        others = np.setdiff1d(elsewhere, np.r_[starts, stops[stops - starts > ORDER]])
        answers = np.array([t for t in onsets[k] if (np.abs(others - t) <= _ANSWER_ROWS).any()])
        low, high = float(np.nanmin(usual)), float(np.nanmax(usual))
        for start, stop in zip(starts, stops, strict=True):
            answered = ((start >= answers) & (start < answers + _RINGING_ROWS)).any()
            plausible = _plausible(values[start:stop, k], low, high) and start not in elsewhere
            bad[start:stop, k] = not (answered or plausible)
    return bad


def _plausible(run: Floats, low: float, high: float) -> bool:
    """Whether a long run is a state that the channel can be in: within its range, and not stuck.

    To rest at the end of that range is natural, as for a throttle that is closed.
    """
    slack = _GENTLE * (high - low)
    within = low - slack <= run.min() and run.max() <= high + slack
    return bool(len(run) > ORDER and within and not (np.ptp(run) == 0 and low < run[0] < high))


def glitches(values: Floats, among: int = 0, *, habits: bool = False) -> Bools:
    """[row, channel]: True at each bad value. Gaps are never marked.

    `among` counts the values from which these were picked, since more hold larger ones by chance.
    With `habits`, what a channel often does is no glitch.
    """
    bad = np.zeros(values.shape, dtype=bool)
    shoulders = np.zeros((values.shape[1], 2))
    suspects = {}
    for k in range(values.shape[1]):
        column = np.ascontiguousarray(values[:, k])
        bad[:, k] = stuck(column)
        if habits and bad[:, k].any() and _rests(column, bad[:, k]):
            bad[:, k] = False
        if found := innovations(column, bad[:, k]):
            shoulders[k] = shoulder(found.z)
            least = _beyond_habit(found.z) if habits else JUMP
            if np.abs(found.z).max() > least:
                suspects[k] = least, found if values.size < _KEPT_VALUES else None
    count, total = shoulders.sum(axis=0)
    pooled = (count + math.sqrt(count)) / max(total, 1)
    needed = math.log(max(total, among, 1) / FALSE_ALARMS)
    for k, (least, found) in suspects.items():
        column, (count, total) = np.ascontiguousarray(values[:, k]), shoulders[k]
        tails = max(pooled, (count - math.sqrt(count)) / max(total, 1))
        spikes = np.zeros(len(column), dtype=bool)
        for _ in range(_PASSES):
            found = found or innovations(column, bad[:, k] | spikes)
            runs = list(excursions(found, least, tails, needed)) if found else []
            if not runs:
                break
            spikes[np.concatenate(runs)], found = True, None
        if _exceptional(spikes, column):
            bad[:, k] |= spikes
    return bad


def _bursts(z: Floats) -> tuple[Ints, Floats]:
    """(the first place of each burst of jumps, its largest jump)."""
    places = np.flatnonzero(np.abs(z) > JUMP)
    firsts = np.flatnonzero(np.diff(places, prepend=-2 * ORDER) > ORDER)
    return places[firsts], np.maximum.reduceat(np.abs(z[places]), firsts) if len(places) else z[:0]


def _beyond_habit(z: Floats) -> float:
    sizes, usual = np.sort(_bursts(z)[1])[::-1], _HABIT + len(z) // _ROWS_AN_EVENT
    return _BEYOND_HABIT * float(sizes[usual]) if len(sizes) > usual else JUMP


def _onsets(column: Floats, bad: Bools) -> Ints:
    """The rows at which a channel jumps, apart from its glitches."""
    found: Innovations | None = innovations(column, bad)
    if found:
        return found.rows[_bursts(found.z[: len(found.rows)])[0]]
    changes = np.nan_to_num(np.diff(column, prepend=column[0]))
    return _bursts(changes / (changes.std() + 1e-300))[0]


def _rests(column: Floats, held: Bools) -> bool:
    """Whether a held value is natural: the channel often holds one, or it moves off gently.

    A sensor that sticks jumps to the true value when it is freed.
    """
    free = column[~held & ~np.isnan(column)]
    changes, edges = np.abs(np.diff(free)), np.concatenate(runs_of(held))
    edges = edges[(edges > 0) & (edges < len(column))]
    levels, gentle = column[held], _GENTLE * free.std()
    smooth = np.median(changes) < gentle or levels.min() <= free.min() or levels.max() >= free.max()
    gently = np.nan_to_num(np.abs(column[edges] - column[edges - 1])).max(initial=0) < 2 * gentle
    return bool(np.mean(changes == 0) > _SELDOM or (smooth and gently))


def stuck(column: Floats) -> Bools:
    """Repeats of one value, for far longer than the channel's other repeats make likely."""
    repeats = np.concatenate([[False], column[1:] == column[:-1]])
    if not repeats.any():
        return repeats
    starts, stops = runs_of(repeats)
    distinct = max(int((~np.isnan(column) & ~repeats).sum()), 1)
    lengths = stops - starts
    # Rounded smooth data linger at their turning points, so the usual length counts too.
    usual = np.quantile(lengths, 0.9) if len(lengths) >= 10 else 0
    chance = min((len(starts) + 1) / (distinct + 1), 0.99)
    least = max(4, 4 * usual, 2 * math.log(FALSE_ALARMS / distinct) / math.log(chance))
    marked = np.zeros(len(column), dtype=bool)
    for start, stop in zip(starts[lengths >= least], stops[lengths >= least], strict=True):
        marked[start - 1 : stop] = True
    # Many such stretches are how the channel behaves, as sunshine does at night.
    rare = len(runs_of(marked)[0]) <= _STUCK_HABIT + len(column) // _ROWS_AN_EVENT
    return marked if rare and _exceptional(marked, column) else np.zeros_like(marked)


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """(starts, stops) of the runs of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _exceptional(marked: Bools, column: Floats) -> bool:
    return bool(marked.sum() <= _LARGEST_SHARE * np.count_nonzero(~np.isnan(column)))
