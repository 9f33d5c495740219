"""Values that cannot belong to their channel: spikes, runs of bad values and stuck stretches.

A glitch leaves the channel's own autoregression abruptly and comes back as abruptly. A large
innovation is no glitch, since the channel carries it on; nor is a step, which never comes back.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.data.recording import Channels, Recording, as_recording, channel_positions
from ardock.engine.data.transforms import stepped

_ORDER = 4
_FEWEST_VALUES = 30
_FITTED_ROWS = 5_000
_BLOCK = 50
_LONGEST_RUN = 100
_NARROWEST = 60
_PASSES = 4
_JUMP = 5.0  # in deviations of the innovations
_FALSE_ALARMS = 0.003  # aimed at, for a whole record
_LARGEST_SHARE = 1 / 3  # of a channel; beyond it such values are the channel's nature
_NORMAL_Q75 = 1.15  # the 75% quantile of |z|
# Student's t, scaled to the same quantile: P(3 < |z| < 5), 1 / degrees of freedom, and the scale.
_SHOULDER = (0.0027, 0.0095, 0.017, 0.0255, 0.033)
_INVERSE_DOF = (0.005, 0.1, 0.2, 1 / 3, 0.5)
_T_SCALE = (1.0, 1.06, 1.13, 1.24, 1.39)


class _Innovations(NamedTuple):
    """One channel's observed values, padded at both ends, and their robust autoregression."""

    rows: Ints
    series: Floats
    weights: Floats  # the oldest lag first, and the constant last
    scale: Floats
    z: Floats


def despike(data: Any, channels: Channels | None = None) -> Recording:
    """Turn glitches into gaps: spikes, runs of bad values, and stretches stuck at one value.

    A value is a glitch if it leaves its channel's own autoregression by more than five deviations,
    or by more where the noise has heavy tails, and the channel then returns to its course.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    channels
        One label or position from 0, or several. By default all.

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
    data = as_recording(data)
    chosen = sorted(set(channel_positions(data.labels, channels)))
    bad = np.zeros(data.values.shape, dtype=bool)
    bad[:, chosen] = glitches(data.values[:, chosen])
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


def glitches(values: Floats, among: int = 0) -> Bools:
    """[row, channel]: True at each bad value. Gaps are never marked.

    `among` counts the values from which these were picked, since more hold larger ones by chance.
    """
    bad = np.zeros(values.shape, dtype=bool)
    shoulders = np.zeros((values.shape[1], 2))
    suspects = {}
    for k in range(values.shape[1]):
        column = np.ascontiguousarray(values[:, k])
        bad[:, k] = stuck(column)
        if found := _innovations(column, bad[:, k]):
            shoulders[k] = _shoulder(found.z)
            if np.abs(found.z).max() > _JUMP:
                suspects[k] = found if values.size < 1e6 else None
    count, total = shoulders.sum(axis=0)
    pooled = (count + math.sqrt(count)) / max(total, 1)
    needed = math.log(max(total, among, 1) / _FALSE_ALARMS)
    for k, found in suspects.items():
        column, (count, total) = np.ascontiguousarray(values[:, k]), shoulders[k]
        shoulder = max(pooled, (count - math.sqrt(count)) / max(total, 1))
        spikes = np.zeros(len(column), dtype=bool)
        for _ in range(_PASSES):  # large glitches hide smaller ones
            found = found or _innovations(column, bad[:, k] | spikes)
            runs = list(_runs(found, shoulder, needed)) if found else []
            if not (found and runs):
                break
            for first, stop in runs:
                spikes[found.rows[max(first - _ORDER, 0) : stop - _ORDER]] = True
            found = None
        if _exceptional(spikes, column):
            bad[:, k] |= spikes
    return bad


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
    least = max(4, 4 * usual, 2 * math.log(_FALSE_ALARMS / distinct) / math.log(chance))
    marked = np.zeros(len(column), dtype=bool)
    for start, stop in zip(starts[lengths >= least], stops[lengths >= least], strict=True):
        marked[start - 1 : stop] = True
    # Many such stretches are how the channel behaves, as sunshine does at night.
    rare = len(runs_of(marked)[0]) <= 5 + len(column) // 2_000
    return marked if rare and _exceptional(marked, column) else np.zeros_like(marked)


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """(starts, stops) of the runs of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _exceptional(marked: Bools, column: Floats) -> bool:
    return bool(marked.sum() <= _LARGEST_SHARE * np.count_nonzero(~np.isnan(column)))


def _recurrence(z: Floats) -> int:
    """The spacing at which the large innovations recur, as a cycle's edges do; or 0."""
    edges = (np.sign(z) * (np.abs(z) > 3))[: 4 * _FITTED_ROWS]
    edges[1:] *= edges[1:] != edges[:-1]  # a run of large values has one edge
    count = np.count_nonzero(edges)
    if count < 8:
        return 0
    products = np.fft.irfft(np.abs(np.fft.rfft(edges, 2 * len(edges))) ** 2)[: len(edges) // 3]
    products = np.maximum(products.round(), 0)
    nearby = (products[1:] + products[:-1])[_ORDER:]  # the period need not be whole
    if nearby.max() < max(0.4 * count, 6):
        return 0
    lag = int(np.argmax(nearby >= 0.8 * nearby.max())) + _ORDER
    return lag + int(products[lag + 1] > products[lag])


def _spread(deviations: Floats) -> float:
    sample = deviations[:: len(deviations) // (4 * _FITTED_ROWS) + 1]
    return float(np.quantile(np.abs(sample), 0.75)) / _NORMAL_Q75


def _innovations(column: Floats, excluded: Bools) -> _Innovations | None:
    """None for a channel that is too short, or mostly flat, to say what is usual in it."""
    rows = np.flatnonzero(~(np.isnan(column) | excluded))
    observed = column[rows]
    if len(rows) < _FEWEST_VALUES or np.mean(observed[1:] == observed[:-1]) > 0.5:
        return None
    ends = [np.full(_ORDER, np.median(part)) for part in (observed[:5], observed[-5:])]
    series = np.concatenate([ends[0], observed, ends[1]]) - np.median(observed[:_FITTED_ROWS])
    changes = np.diff(series)[_ORDER - 1 :]
    changes -= np.median(changes[:_FITTED_ROWS])
    step = _spread(changes)
    if not step > 1e-12 * np.abs(observed[:_FITTED_ROWS]).min():
        return None
    series, changes = series / step, changes / step
    windows = sliding_window_view(series, _ORDER + 1)
    sample = windows[_ORDER : -_ORDER : len(windows) // _FITTED_ROWS + 1]
    jumps = np.diff(sample)
    calm = sample[(np.abs(jumps - np.median(jumps)) < _JUMP).all(axis=1)]
    if len(calm) < _FEWEST_VALUES // 2:
        return None
    design = np.column_stack([calm[:, :-1], np.ones(len(calm))])
    weights = np.linalg.lstsq(design, calm[:, -1])[0]
    errors = np.correlate(series, np.append(-weights[:-1], 1)) - weights[-1]
    overall = _spread(errors)
    if overall < 1e-9:
        return None
    whole = max(len(errors) // _BLOCK, 1)
    blocks = np.abs(errors[: whole * _BLOCK]).reshape(whole, -1)
    local = np.sort(blocks, axis=1)[:, blocks.shape[1] * 3 // 5] / 0.84
    centres = (np.arange(whole) + 0.5) * _BLOCK
    scale = np.maximum(np.interp(np.arange(len(errors)), centres, local), overall)
    z = errors / scale
    # Across a gap or an end the autoregression does not hold, so the change must be large too.
    margin = 2 * np.arange(1, _ORDER + 1)
    times = np.concatenate([rows[0] - margin[::-1], rows, rows[-1] + margin])
    broken = np.flatnonzero(times[_ORDER:] - times[:-_ORDER] != _ORDER)
    spacing = times[broken + _ORDER] - times[broken + _ORDER - 1]
    limit = 1.3 * np.abs(changes[broken]) / np.sqrt(spacing)
    z[broken] = np.clip(z[broken], -limit, limit)
    return _Innovations(rows, series, weights, scale, z)


def _shoulder(z: Floats) -> tuple[int, int]:
    """(innovations of 3 to 5 deviations, all innovations), without the echoes of larger ones."""
    size = np.abs(z)
    echoes = np.flatnonzero(size > _JUMP)[:, None] + np.arange(_ORDER + 1)
    size[np.minimum(echoes, len(z) - 1)] = 0
    return int(np.count_nonzero(size > 3)), len(z)


def _runs(found: _Innovations, shoulder: float, needed: float) -> Iterator[tuple[int, int]]:
    """(first, stop) in the padded series of each run that its channel's tails cannot explain."""
    _, series, weights, scale, z = found
    inverse_dof = float(np.interp(shoulder, _SHOULDER, _INVERSE_DOF))
    t_scale = float(np.interp(shoulder, _SHOULDER, _T_SCALE))

    def surprise(size: float) -> float:
        """About -log P(|z| > size), for tails as heavy as the record's."""
        return math.log1p(inverse_dof * (size * t_scale) ** 2) / (2 * inverse_dof)

    longest = min(max(len(z) // 10, 3), _LONGEST_RUN)
    forecasts = list(np.eye(_ORDER, _ORDER + 1))
    for _ in range(longest + 1):
        forecasts.append(weights[:-1] @ forecasts[-_ORDER:] + weights[-1] * np.eye(_ORDER + 1)[-1])
    ahead = np.array(forecasts[_ORDER:])
    growth = np.sqrt(np.cumsum(np.append(1, ahead[:-1, _ORDER - 1]) ** 2))
    resume, period = 0, _recurrence(z)
    for start in np.flatnonzero(np.abs(z[:-_ORDER]) > _JUMP).tolist():
        if start < resume:
            continue
        actual = series[start + _ORDER : start + _ORDER + longest + 1]
        expected = ahead[: len(actual)] @ np.append(series[start : start + _ORDER], 1)
        off = np.abs(actual - expected) / scale[start]
        relative, jump = off / growth[: len(off)], np.abs(z[start : start + len(off)])
        halved = (off < off[0] / 2) | ((jump > 4) & (off < 0.6 * np.roll(off, 1)))
        length = int(np.argmax((relative < 3.5) & halved))
        if not length:
            continue
        # In a short burst of noise, large values are the rule.
        around = np.abs([*z[max(start - 10, 0) : start], *z[start + length + 2 :][:10]])
        burst = max(float(np.sort(around)[len(around) * 3 // 4]) / 1.6, 1)
        relative, jump = relative / burst, jump / burst
        abrupt = length == 1 or jump[length] > 4 or relative[length - 1] > _JUMP
        returned = surprise(jump[length]) - surprise(relative[length])
        # A cycle's harmonics can hold a pulse unless it is very narrow for its period.
        twins = np.clip(start + np.add.outer([-period, period], [-1, 0, 1]), 0, len(z) - 1)
        cyclic = 0 < period <= _NARROWEST * length and (z[twins] / z[start]).max() > 0.4
        if abrupt and not cyclic and returned > -1 and surprise(jump[0]) + returned > needed - 2:
            yield start + _ORDER, start + _ORDER + length
            resume = start + length + _ORDER
