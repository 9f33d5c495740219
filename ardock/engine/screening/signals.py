"""Channels that are set, not measured: switches, step tests and periodic test signals.

Their steps and cycles are what drives the other channels, so they must not be taken out.
"""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints

_ROWS = 50_000
_JUMP, _STILL = 0.5, 0.1  # changes from row to row, in the channel's deviations
_ARRIVAL = 8  # rows
_JUMPS_SHARE = 0.8  # of the squared changes
_TOGETHER = 0.9  # noisy channels whose changes correlate so well share a step: neither is its cause
_FEWEST_EVENTS = 12  # no test can tell what prompts so few changes
_REPEATS = 3  # periods seen
# The share of variance that may differ between the periods of a switch that is read with noise, of
# any test signal, and of one that was computed.
_SIMILAR, _ALIKE, _EXACT = 0.1, 1e-3, 1e-9
_LEAST_ON = 0.1  # of the rows, away from the usual level: a flood is no switch
_STEP_TEST = 40  # jumps, at most, whose answers look like a drift or a slow cycle


class Signals(NamedTuple):
    switched: Bools  # it holds its value between jumps, or repeats itself
    scheduled: Bools  # of those, one that no other channel can be said to drive
    periodic: bool  # a test signal repeats, so the cycles of the other channels are its answers
    jumps: Ints  # the rows at which a step test moves


def find_signals(series: Floats, calendar: tuple[float, ...]) -> Signals:
    """`series` [row, channel] is standardised. A period of the `calendar` is no test signal's."""
    series = series[:_ROWS]
    changes = np.nan_to_num(np.diff(series, axis=0)).T
    moves = np.count_nonzero(changes, axis=1)
    pairs = np.count_nonzero(~np.isnan(series[1:] + series[:-1]), axis=0)
    # An actuator that is measured takes a few rows to arrive.
    gradual = np.zeros_like(changes)
    gradual[:, : max(len(series) - _ARRIVAL, 0)] = np.nan_to_num(
        series[_ARRIVAL:] - series[:-_ARRIVAL]
    ).T
    abrupt = _holds(changes, pairs)
    held, moved = abrupt | _holds(gradual, pairs), np.where(abrupt[:, None], changes, gradual)
    noisy = held & (moves > pairs / 4)
    if noisy.any():
        alike = np.abs(np.atleast_2d(np.corrcoef(changes[noisy]))) > _TOGETHER
        both_ways = ((moved[noisy] > _JUMP).any(axis=1)) & (moved[noisy] < -_JUMP).any(axis=1)
        away = np.abs(series[:, noisy] - np.nanmedian(series[:, noisy], axis=0)) > 2 * _JUMP
        held[noisy] = (alike.sum(axis=1) == 1) & both_ways & (away.mean(axis=0) > _LEAST_ON)
    differing = np.array([_between_periods(column, calendar) for column in series.T])
    # If all repeat, nothing tells the signal from its answers.
    repeating, exact = ((differing < one) & (differing.max() >= one) for one in (_ALIKE, _EXACT))
    jumps = np.diff(1 * (np.abs(moved) > _JUMP), prepend=0) > 0
    stepped = jumps[held & (jumps.sum(axis=1) <= _STEP_TEST)]
    return Signals(
        switched=held | repeating | exact,
        scheduled=(abrupt & (moves <= _FEWEST_EVENTS)) | exact,
        periodic=bool((repeating | exact | (held & (differing < _SIMILAR))).any()),
        jumps=1 + np.flatnonzero(stepped.any(axis=0)),
    )


def _holds(changes: Floats, pairs: Ints) -> Bools:
    """By channel: whether it is mostly still, and moves by jumps."""
    size = np.abs(changes)
    still, squares = np.count_nonzero(size > _STILL, axis=1) < pairs / 4, size**2
    return np.asarray(still & ((squares * (size > _JUMP)).sum(1) > _JUMPS_SHARE * squares.sum(1)))


def _between_periods(column: Floats, calendar: tuple[float, ...]) -> float:
    """The share of variance by which a channel differs from itself one period on."""
    column, longest = np.nan_to_num(column), len(column) // _REPEATS
    size = 1 << (len(column) + longest).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(column, size)) ** 2)[:longest]
    squares = np.cumsum(column**2)
    both = squares[::-1][:longest] + squares[-1] - np.append(0, squares[: longest - 1])
    differing = 1 - 2 * products / (both + 1e-300)
    # A smooth channel is like itself a few rows on, so it must have been unlike in between.
    periods = np.flatnonzero((differing < _SIMILAR) & (np.maximum.accumulate(differing) > 0.5))
    if not len(periods) or any(np.abs(periods - one).min() < 1 for one in calendar):
        return 1.0
    return float(differing[periods].min())
