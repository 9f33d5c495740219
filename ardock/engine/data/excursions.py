"""Runs of values that leave a channel's own autoregression abruptly, and come back as abruptly.

A large innovation is no such run, since the channel carries it on; nor is a step, which never
comes back.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ardock.engine.core.arrays import Bools, Floats, Ints

ORDER = 4
FALSE_ALARMS = 0.003  # aimed at, for a whole record
# In deviations of the innovations: the jump that begins a run, one that may end it, and how near
# to its forecast a channel is back on its course.
JUMP, _ABRUPT, _ON_COURSE = 5.0, 4.0, 3.5
_FALLEN, _TWIN = 0.6, 0.4  # shares: of the last row's distance, and of a jump one period away
_ACROSS_A_GAP = 1.3  # an innovation is at most so many times the change
_SLACK = 1.0  # in -log p, whose formula below lacks a factor of about e
_FEWEST_VALUES, _FITTED_ROWS = 30, 5_000
_BLOCK, _LONGEST_RUN = 50, 100  # rows
_NARROWEST = 60  # a period, over the width of the narrowest pulse that its harmonics can hold
_NORMAL_Q60, _NORMAL_Q75 = 0.84, 1.15  # quantiles of |z|
_CALM_Q75 = 1.6  # the 75% quantile of 20 values of |z| is seldom above this
# Student's t, scaled to the same quantile: P(3 < |z| < 5), 1 / degrees of freedom, and the scale.
_SHOULDER = (0.0027, 0.0095, 0.017, 0.0255, 0.033)
_INVERSE_DOF = (0.005, 0.1, 0.2, 1 / 3, 0.5)
_T_SCALE = (1.0, 1.06, 1.13, 1.24, 1.39)


class Innovations(NamedTuple):
    """One channel's observed values, padded at both ends, and their robust autoregression."""

    rows: Ints
    series: Floats
    weights: Floats  # the oldest lag first, and the constant last
    scale: Floats
    z: Floats


def _recurrence(z: Floats) -> int:
    """The spacing at which the large innovations recur, as a cycle's edges do; or 0."""
    edges = (np.sign(z) * (np.abs(z) > 3))[: 4 * _FITTED_ROWS]
    edges[1:] *= edges[1:] != edges[:-1]  # a run of large values has one edge
    count = np.count_nonzero(edges)
    if count < 8:
        return 0
    products = np.fft.irfft(np.abs(np.fft.rfft(edges, 2 * len(edges))) ** 2)[: len(edges) // 3]
    products = np.maximum(products.round(), 0)
    nearby = (products[1:] + products[:-1])[ORDER:]  # the period need not be whole
    if nearby.max() < max(0.4 * count, 6):
        return 0
    lag = int(np.argmax(nearby >= 0.8 * nearby.max())) + ORDER
    return lag + int(products[lag + 1] > products[lag])


def _spread(deviations: Floats) -> float:
    sample = deviations[:: len(deviations) // (4 * _FITTED_ROWS) + 1]
    return float(np.quantile(np.abs(sample), 0.75)) / _NORMAL_Q75


def innovations(column: Floats, excluded: Bools) -> Innovations | None:
    """None for a channel that is too short, or mostly flat, to say what is usual in it."""
    rows = np.flatnonzero(~(np.isnan(column) | excluded))
    observed = column[rows]
    if len(rows) < _FEWEST_VALUES or np.mean(observed[1:] == observed[:-1]) > 0.5:
        return None
    ends = [np.full(ORDER, np.median(part)) for part in (observed[:5], observed[-5:])]
    series = np.concatenate([ends[0], observed, ends[1]]) - np.median(observed[:_FITTED_ROWS])
    changes = np.diff(series)[ORDER - 1 :]
    changes -= np.median(changes[:_FITTED_ROWS])
    step = _spread(changes)
    if not step > 1e-12 * np.abs(observed[:_FITTED_ROWS]).min():
        return None
    series, changes = series / step, changes / step
    windows = sliding_window_view(series, ORDER + 1)
    sample = windows[ORDER : -ORDER : len(windows) // _FITTED_ROWS + 1]
    jumps = np.diff(sample)
    calm = sample[(np.abs(jumps - np.median(jumps)) < JUMP).all(axis=1)]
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
    local = np.sort(blocks, axis=1)[:, blocks.shape[1] * 3 // 5] / _NORMAL_Q60
    centres = (np.arange(whole) + 0.5) * _BLOCK
    scale = np.maximum(np.interp(np.arange(len(errors)), centres, local), overall)
    z = errors / scale
    # Across a gap or an end the autoregression does not hold, so the change must be large too.
    margin = 2 * np.arange(1, ORDER + 1)
    times = np.concatenate([rows[0] - margin[::-1], rows, rows[-1] + margin])
    broken = np.flatnonzero(times[ORDER:] - times[:-ORDER] != ORDER)
    spacing = times[broken + ORDER] - times[broken + ORDER - 1]
    limit = _ACROSS_A_GAP * np.abs(changes[broken]) / np.sqrt(spacing)
    z[broken] = np.clip(z[broken], -limit, limit)
    return Innovations(rows, series, weights, scale, z)


def shoulder(z: Floats) -> tuple[int, int]:
    """(innovations of 3 to 5 deviations, all innovations), without the echoes of larger ones."""
    size = np.abs(z)
    echoes = np.flatnonzero(size > JUMP)[:, None] + np.arange(ORDER + 1)
    size[np.minimum(echoes, len(z) - 1)] = 0
    return int(np.count_nonzero(size > 3)), len(z)


def excursions(found: Innovations, least: float, tails: float, needed: float) -> Iterator[Ints]:
    """The rows of each run that begins with a jump above `least`, and ends back on its course.

    Its -log p must reach `needed`, under Student's t with a `shoulder` of the share `tails`.
    """
    rows, series, weights, scale, z = found
    inverse_dof = float(np.interp(tails, _SHOULDER, _INVERSE_DOF))
    t_scale = float(np.interp(tails, _SHOULDER, _T_SCALE))

    def minus_log_p(size: float) -> float:
        """About -log P(|z| > size), for tails as heavy as the record's."""
        return math.log1p(inverse_dof * (size * t_scale) ** 2) / (2 * inverse_dof)

    longest = min(max(len(z) // 10, 3), _LONGEST_RUN)
    forecasts = list(np.eye(ORDER, ORDER + 1))
    for _ in range(longest + 1):
        forecasts.append(weights[:-1] @ forecasts[-ORDER:] + weights[-1] * np.eye(ORDER + 1)[-1])
    ahead = np.array(forecasts[ORDER:])
    growth = np.sqrt(np.cumsum(np.append(1, ahead[:-1, ORDER - 1]) ** 2))
    resume, period = 0, _recurrence(z)
    for start in np.flatnonzero(np.abs(z[:-ORDER]) > least).tolist():
        if start < resume:
            continue
        actual = series[start + ORDER : start + ORDER + longest + 1]
        expected = ahead[: len(actual)] @ np.append(series[start : start + ORDER], 1)
        off = np.abs(actual - expected) / scale[start]
        relative, jump = off / growth[: len(off)], np.abs(z[start : start + len(off)])
        halved = (off < off[0] / 2) | ((jump > _ABRUPT) & (off < _FALLEN * np.roll(off, 1)))
        length = int(np.argmax((relative < _ON_COURSE) & halved))
        if not length:
            continue
        # In a short burst of noise, large values are the rule.
        around = np.abs([*z[max(start - 10, 0) : start], *z[start + length + 2 :][:10]])
        burst = max(float(np.sort(around)[len(around) * 3 // 4]) / _CALM_Q75, 1)
        relative, jump = relative / burst, jump / burst
        abrupt = length == 1 or jump[length] > _ABRUPT or relative[length - 1] > JUMP
        returned = minus_log_p(jump[length]) - minus_log_p(relative[length])
        # A cycle's harmonics can hold a pulse unless it is very narrow for its period.
        twins = np.clip(start + np.add.outer([-period, period], [-1, 0, 1]), 0, len(z) - 1)
        cyclic = 0 < period <= _NARROWEST * length and (z[twins] / z[start]).max() > _TWIN
        unlikely = minus_log_p(jump[0]) + returned > needed - 2 * _SLACK
        if abrupt and not cyclic and returned > -_SLACK and unlikely:
            yield rows[start : start + length]
            resume = start + length + ORDER
