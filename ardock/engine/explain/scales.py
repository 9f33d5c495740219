"""The treated record at each time scale: its rows, and then means of 2, 4, ... rows.

A slow effect is lost in the noise from one row to the next, and is plain between longer means.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, spread_out, standardised
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Pulse, Step, cycle_frequencies
from ardock.engine.explain.gaps import SHORT_GAP, ages, filled
from ardock.engine.explain.lags import ROWS_A_COLUMN
from ardock.engine.model.polynomial import known_columns
from ardock.engine.screening.cycles import SAME_LINE, SLOW_PERIODS, aliased, waves
from ardock.engine.screening.findings import Findings, block_means, fitted_weights, without_waves
from ardock.engine.screening.own_lags import neighbour_correlation, own_lags

_SLOW = 0.8  # a channel's correlation from row to row, above which longer means lose little of it
_FEWEST_BLOCKS, _FEWEST_IN_A_TRIAL, _BLOCKS_A_COLUMN = 100, 20, 10
_STRADDLING = 4  # rows after a step, whose lags belong to the other level
# Harmonics that are too faint to be seen can still add up to a link, the more so the sharper the
# cycle's edges. So many further ones are taken out for each clear one, up to a limit.
_OVERTONES, _MOST_OVERTONES = 3, 40
# A cycle whose size or timing drifts has lines beside its own. They are taken out if they are few
# among those below it, so that little else goes with them.
_SIDEBANDS, _STEADY_PERIODS = np.array([-1, 1, -2, 2, -3, 3]), 20
_SAMPLE = 20_000
# Wald's test is near enough to chi-squared where the record is so many times longer than a
# source's memory, and more for each slow term.
_RETURNS, _RETURNS_A_TERM = 30, 6


class Scale(NamedTuple):
    size: int  # the record's rows in each of these
    series: Floats  # [row, channel], with forecasts in the gaps
    seen: Bools
    known: Floats
    times: Ints
    usable: Bools
    persistent: Bools  # by channel: too near a unit root for the usual test
    slow: Bools  # by channel: worth testing at this scale
    slow_terms: int


def _frequencies(data: Recording, findings: Findings) -> Floats:
    """Of all cycles, with the overtones and sidebands that there is room for."""
    wanted = cycle_frequencies(data.terms)
    for cycle in (one.cycle for one in findings.found if one.cycle):
        count = max(cycle.harmonics) + min(_OVERTONES * len(cycle.harmonics), _MOST_OVERTONES)
        wanted += cycle.frequencies.tolist()
        wanted += aliased(np.arange(1, count + 1) / cycle.period).tolist()
        if cycle.period * _STEADY_PERIODS <= data.span:
            wanted += aliased(
                (cycle.frequencies[:2, None] + _SIDEBANDS / data.span).ravel()
            ).tolist()
    kept = [0.0]
    for frequency in wanted:
        if np.abs(np.array(kept) - frequency).min() * data.span > SAME_LINE:
            kept.append(frequency)
    return np.array(kept[1 : data.rows // (2 * ROWS_A_COLUMN) + 1])


def time_scales(data: Recording, findings: Findings) -> Iterator[Scale]:
    """Fast cycles are subtracted. Slow terms are columns, as a unit root needs."""
    steps = [term for term in data.terms if isinstance(term, Step)]
    times, frequencies = data.times(), _frequencies(data, findings)
    gradual = frequencies * data.span < SLOW_PERIODS
    known = known_columns(replace(data, terms=tuple(steps)), findings.degree + 1)
    known = np.hstack([known, waves(times, frequencies[gradual])])
    values = without_waves(standardised(data.values), times, frequencies[~gradual], known)
    inner = len(data.step_rows)
    slow_terms, unusable = findings.degree + inner + 2 * int(gradual.sum()), ~data.inputs_known()
    trials, size, slow = data.trials, 1, np.ones(data.channels, dtype=bool)
    while True:
        usable = ~unusable
        for term in (term for term in data.terms if isinstance(term, Step | Pulse)):
            if size == 1 and term.row not in data.trial_starts:
                usable[term.row : term.row + (_STRADDLING if term in steps else 1)] = False
        sample = spread_out(np.arange(len(values)), _SAMPLE)
        left = values - known @ fitted_weights(known[sample], values[sample])
        seen, memory = ~np.isnan(values), neighbour_correlation(left)
        persistent = _persistent(left, memory, slow_terms)
        del left
        columns = np.hstack([known, _long_gaps(seen)])
        yield Scale(
            size, filled(values), seen, columns, times, usable, persistent, slow, slow_terms
        )
        lengths = np.array([trial.stop - trial.start for trial in trials]) // 2
        fewest = max(_FEWEST_BLOCKS, _BLOCKS_A_COLUMN * data.channels + known.shape[1])
        slow = (memory > _SLOW) | seldom_seen(seen)
        if not slow.any() or lengths.sum() < fewest or np.median(lengths) < _FEWEST_IN_A_TRIAL:
            return
        (values, firsts), known = block_means(values, trials, 2), block_means(known, trials, 2)[0]
        unusable, times, size = (
            unusable[firsts] | unusable[firsts + 1],
            times[firsts] // 2,
            2 * size,
        )
        ends = np.cumsum(lengths).tolist()
        trials = [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]


def seldom_seen(seen: Bools) -> Bools:
    """By channel: whether most of its values follow a gap. It is whole only in longer means."""
    return np.asarray((seen[1:] & seen[:-1]).sum(axis=0) < seen.sum(axis=0) / 2)


def _persistent(series: Floats, memory: Floats, slow_terms: int) -> Bools:
    """The memory of a long record is measured on a stretch of it."""
    found = memory > _SLOW
    if found.any():
        part = series[:_SAMPLE, found].T
        own = own_lags(np.nan_to_num(part), ~np.isnan(part + np.roll(part, 1, axis=1)), 2)
        nearest = np.maximum(own.memory, memory[found])
        found[found] = len(series) * (1 - nearest) < _RETURNS + _RETURNS_A_TERM * slow_terms
    return np.asarray(found)


def _long_gaps(seen: Bools) -> Floats:
    """A column for each channel's long gaps, so that its absence cannot pass for a level."""
    if seen.all():
        return np.zeros((len(seen), 0))
    absent = ages(seen) > SHORT_GAP
    return np.asarray(1.0 * absent[:, absent.sum(axis=0) > ROWS_A_COLUMN * SHORT_GAP])
