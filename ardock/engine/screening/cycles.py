"""Cycles: lines in the spectrum, gathered under their fundamentals.

A line has nothing beside it, where a resonance has a width. So each is judged against its
neighbours in frequency, and a resonance stays in the AR part.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Complexes, Floats, Ints, floored_cholesky, spread_out
from ardock.engine.screening import tails
from ardock.engine.screening.own_lags import neighbour_correlation

FEWEST_PERIODS = 1.9  # a slower wave is a drift
SLOW_PERIODS = 8  # a cycle seen fewer times has no neighbours below it, and can be a few steps
SAME_LINE = 0.5  # in bins, the spacing of a record's independent frequencies
_BAND, _BAND_DOF = 32, 15  # bins, whose median is as precise as a mean of so many
_NEIGHBOURS = np.r_[-7:0, 1:8]  # bins
_NEAREST = np.abs(_NEIGHBOURS) <= 3  # a sharp resonance shows only in these
_MOST_LINES, _MOST_REFUSED, _MOST_HARMONICS = 8, 2, 84  # 84 hold any week of hourly rows
_MOST_MULTIPLE = 7  # a fundamental's period, over that of a cycle which is found first
_CALENDAR_HARMONICS, _LONGEST_RUN = 12, 14  # in a week, the day's odd harmonics are 14 apart
_COINCIDENCE = 0.05  # the chance, at most, that unrelated lines pass for harmonics
_COMB_PERIODS, _EMPTY_TOOTH = 5, 0.5  # with fewer periods the teeth are so close as to fit anything
_WORTH_A_TEST = 4  # times the background, in some channel
_TUNED_ROWS, _TUNED_HARMONICS = 8_000, 5
_FINEST = 0.02  # bins: no period is known better, since real cycles are not exactly steady


class Periodic(NamedTuple):
    """A cycle of any shape. Harmonics beyond the Nyquist frequency show at their aliases."""

    period: float
    harmonics: tuple[int, ...]
    error: float = 0.0  # of its frequency
    channels: tuple[int, ...] = ()

    @property
    def frequencies(self) -> Floats:
        return aliased(np.array(self.harmonics) / self.period)


def aliased(frequencies: Floats) -> Floats:
    return np.asarray(np.abs(frequencies - np.round(frequencies)))


def waves(times: Ints, frequencies: Floats) -> Floats:
    """[time, a cosine and a sine for each frequency]."""
    # The wave at a sum of two times is a product, which is far cheaper than a sine for each.
    stride = math.isqrt(int(times.max(initial=0))) + 1
    turns = 2j * np.pi * np.outer(np.arange(stride), frequencies)
    found: Complexes = np.exp(turns * stride)[times // stride] * np.exp(turns)[times % stride]
    return found.view(float)


def _explained(series: Floats, columns: Floats) -> Floats:
    """The least-squares fit of `series` [channel, row]."""
    white = np.linalg.inv(floored_cholesky(columns.T @ columns + 1e-9 * np.eye(columns.shape[1])))
    return np.asarray(series @ columns @ white.T @ white @ columns.T)


class _Spectrum:
    """The periodograms of `series` [channel, time], against the median of the band around."""

    def __init__(self, series: Floats) -> None:
        self.length = length = series.shape[1]
        self.size = 1 << (7 * length // 4).bit_length()
        self.transform = np.fft.rfft(series, self.size)
        self.power = self.transform.real**2 + self.transform.imag**2
        bands = max(length // (2 * _BAND), 1)
        self.width = self.size // 2 // bands
        banded = self.power[:, : bands * self.width].reshape(len(series), bands, -1)
        self.background = np.median(banded[..., :: self.size // length], axis=2) / math.log(2)
        self.background += 1e-12 * length

    def places(self, frequencies: Floats) -> Ints:
        return np.asarray(np.round(aliased(frequencies) * self.size).astype(int))

    def ratios(self, places: Ints) -> Floats:
        band = np.minimum(places // self.width, self.background.shape[1] - 1)
        return np.asarray(self.power[:, places] / self.background[:, band])

    def evidence(self, places: Ints) -> Floats:
        statistics = _chi_squared(self.ratios(places), _BAND_DOF)
        return tails.evidence(statistics, statistics.sum(axis=0), 2)

    def strongest(self, excluded: Sequence[float], memory: float) -> int:
        """The place of the clear line that had the most power before a lag of `memory`; or 0."""
        places = np.arange(math.ceil(FEWEST_PERIODS * self.size / self.length), self.size // 2 + 1)
        places = places[self.ratios(places).max(axis=0) > _WORTH_A_TEST]
        places = places[self.evidence(places) > tails.needed(self.length)]
        for frequency in excluded:
            places = places[np.abs(places / self.size - frequency) * self.length > _NEIGHBOURS[-1]]
        gain = np.abs(1 - memory * np.exp(2j * np.pi * places / self.size)) ** 2
        return (
            int(places[(self.power[:, places].sum(axis=0) / gain).argmax()]) if len(places) else 0
        )


def _chi_squared(ratios: Floats, ordinates: int) -> Floats:
    """On 2 dof, with the p-value of an ordinate's ratio to the mean of so many others."""
    return np.asarray(2 * ordinates * np.log1p(ratios / ordinates))


def _tuned(series: Floats, cycle: Periodic, noise: Floats) -> Periodic:
    """The period of least squared error, by Gauss and Newton. `noise` is each channel's level."""
    length, frequency = series.shape[1], 1 / cycle.period
    times, numbers = spread_out(np.arange(length), _TUNED_ROWS), np.array(cycle.harmonics)
    values, centred = series[:, times], times / length - 0.5
    error = 1 / length
    for _ in range(4):
        columns = np.column_stack([waves(times, numbers * frequency), centred**0, centred])
        weights = np.linalg.lstsq(columns.T @ columns, columns.T @ values.T, 1e-9)[0]
        turned = np.stack([weights[1:-2:2], -weights[:-2:2]], axis=1) * numbers[:, None, None]
        slope = (columns[:, :-2] @ turned.reshape(-1, len(series))).T * centred * 2 * np.pi * length
        slope -= _explained(slope, columns)
        information = float((slope**2).sum(axis=1) @ (1 / noise)) + 1e-300
        step = float((slope * values).sum(axis=1) @ (1 / noise)) / information
        frequency += float(np.clip(step, -0.3 / length, 0.3 / length))
        error = information**-0.5
        if abs(step) < error / 2:
            break
    frequency = float(np.clip(frequency, FEWEST_PERIODS / length, 0.5))
    rounded = (round(1 / frequency, decimals) for decimals in range(12))
    period = next((one for one in rounded if abs(1 / one - frequency) < 3 * error), 1 / frequency)
    return cycle._replace(period=period, error=error)


def _fundamentals(
    line: Periodic, cycles: Sequence[Periodic], calendar: Sequence[float], spectrum: _Spectrum
) -> Iterator[float]:
    """The periods that this line is a harmonic of, the likeliest first."""
    frequency, length = 1 / line.period, spectrum.length

    def fits(period: float, error: float, most: int, risk: float) -> bool:
        numbers = np.arange(1, most + 1)
        within = 3 * np.hypot(numbers * error, line.error) + _FINEST / length
        near = np.abs(aliased(numbers / period) - frequency) < within
        likely = 2 * within * period * np.ceil(2 * numbers / period) < risk
        return bool((near & likely).any())

    # The calendar's cycles are expected, so a far likelier coincidence is borne.
    for period in (one for one in calendar if one <= length / FEWEST_PERIODS):
        itself = abs(frequency - 1 / period) * length < SAME_LINE
        if itself or fits(period, _FINEST / length, min(int(period / 2), _CALENDAR_HARMONICS), 0.5):
            yield period
    for multiple in range(1, _MOST_MULTIPLE + 1):
        for other in cycles:
            period, risk = multiple * other.period, _COINCIDENCE * (4 if multiple == 1 else 1)
            room = multiple == 1 or period * _COMB_PERIODS <= length
            if room and fits(period, other.error / multiple, _MOST_HARMONICS, risk):
                yield period
    yield _comb(spectrum, line.period)


def _comb(spectrum: _Spectrum, period: float) -> float:
    """The multiple of a line's period whose other harmonics show best; it takes two to count."""
    longest = min(int(spectrum.length / _COMB_PERIODS / period), _MOST_HARMONICS // 2)
    multiples, numbers = np.ogrid[1 : max(longest, 1) + 1, 1 : _MOST_HARMONICS + 1]
    frequencies = numbers / (multiples * period)
    tried = (frequencies <= 0.5) & (numbers <= 2 * multiples + 2) & (numbers % multiples > 0)
    found = np.zeros(tried.shape)
    found[tried] = spectrum.evidence(spectrum.places(frequencies[tried]))
    clear = (found > tails.needed(1)).sum(axis=1)
    # An empty tooth counts against a comb, or any finer one would do as well.
    score = np.where(clear >= 2, clear - _EMPTY_TOOTH * (tried.sum(axis=1) - clear), 0)
    return period * (int(score.argmax()) + 1)


def _harmonics(spectrum: _Spectrum, period: float, taken: Floats) -> tuple[int, ...]:
    """The clear harmonics that are not `taken`, the strongest first."""
    numbers = np.arange(1, _MOST_HARMONICS + 1)
    frequencies = aliased(numbers / period)
    near = np.abs(frequencies[:, None] - np.r_[frequencies, 0, taken]) * spectrum.length < SAME_LINE
    near[:, : len(numbers)] &= np.tri(len(numbers), k=-1, dtype=bool)
    # Low harmonics are the likelier, so the n-th counts as the best of n tries.
    found = spectrum.evidence(spectrum.places(frequencies)) - np.log(numbers)
    clear = ~near.any(axis=1) & (found > tails.needed(1) - 1)
    # After a long run of empty ones, a clear line is another cycle's.
    clear[clear] = (
        np.maximum.accumulate(np.diff(numbers[clear], prepend=numbers[clear][:1])) <= _LONGEST_RUN
    )
    strength = spectrum.power[:, spectrum.places(frequencies[clear])].sum(axis=0)
    return tuple(numbers[clear][np.argsort(-strength)].tolist())


def _stands_out(before: _Spectrum, after: _Spectrum, cycle: Periodic) -> tuple[float, Floats]:
    """(evidence, statistics by channel) of its strongest lines against what is left beside them."""
    ratios, beside = [], []
    for frequency in cycle.frequencies[:2]:
        places = after.places(frequency + _NEIGHBOURS / after.length)
        line = before.power[:, before.places(np.array([frequency]))[0]]
        power = after.power[:, places] + 1e-12 * after.length
        level = np.maximum(power.mean(axis=1), power[:, _NEAREST].mean(axis=1))
        ratios.append(_chi_squared(line / level, len(places)))
        beside.append(after.transform[:, places] / np.sqrt(level)[:, None])
    statistics = np.sum(ratios, axis=0)
    # Channels that share a resonance move together beside it too, and count as one.
    overlap = tails.overlap(np.hstack(beside))
    return float(tails.evidence(statistics, statistics.sum(), 2 * len(ratios), overlap)), statistics


def find_cycles(values: Floats, times: Ints, calendar: Sequence[float]) -> list[Periodic]:
    """Of `values` [row, channel], whose mean is 0. The slow ones are only proposed.

    `times` count from the start of each trial, where every cycle starts afresh.
    """
    # One lag flattens the spectrum of a channel that wanders, whose slope would hide lines.
    memory = neighbour_correlation(values).clip(0)
    white = values[1:] - memory * values[:-1]
    white[times[1:] == 0] = np.nan
    length = int(times.max()) + 1
    whole: Floats = np.array(
        [np.bincount(times[1:], np.nan_to_num(one), length) for one in white.T], float
    )
    whole -= _explained(whole, np.vander(np.linspace(-1, 1, length), 2))
    whole /= whole.std(axis=1, keepdims=True) + 1e-300
    cycles, refused = list[Periodic](), list[float]()
    left, spectrum = whole, _Spectrum(whole)
    for _ in range(_MOST_LINES):
        place = spectrum.strongest(refused, float(memory.mean()))
        if not place or len(refused) == _MOST_REFUSED:
            break
        band = min(place // spectrum.width, spectrum.background.shape[1] - 1)
        noise = np.maximum(spectrum.background[:, band], 1e-4 * spectrum.power[:, place]) / length
        line = _tuned(left, Periodic(spectrum.size / place, (1,)), noise)
        period = next(_fundamentals(line, cycles, calendar, spectrum))
        merged = [one for one in cycles if _divides(one.period, period)]
        others = [one for one in cycles if one not in merged]
        taken = np.concatenate([[], *(one.frequencies for one in others)])
        series = _without(whole, others) if merged else left
        before = _Spectrum(series) if merged else spectrum
        cycle = Periodic(
            period, _harmonics(before, period, taken), line.error * line.period / period
        )
        if cycle.harmonics and not any(_divides(one, period) for one in calendar):
            strongest = cycle._replace(harmonics=cycle.harmonics[:_TUNED_HARMONICS])
            period, _, error, _ = _tuned(series, strongest, noise)
            cycle = Periodic(period, _harmonics(before, period, taken), error)
        if cycle.harmonics and cycle[:2] not in [one[:2] for one in merged]:
            rest = _without(series, [cycle])
            after = _Spectrum(rest)
            found, statistics = _stands_out(before, after, cycle)
            if found > tails.needed(length) or length < SLOW_PERIODS * period:
                cycles = [*others, cycle._replace(channels=tails.showing(statistics, 4))]
                left, spectrum = rest, after
                continue
        refused.append(place / spectrum.size)
    return cycles


def _divides(shorter: float, longer: float) -> bool:
    return abs(longer / shorter - round(longer / shorter)) < 1e-9 < round(longer / shorter)


def _without(series: Floats, cycles: Sequence[Periodic]) -> Floats:
    for cycle in cycles:
        # A few lines at a time spare memory; they are all but orthogonal.
        count = math.ceil(len(cycle.harmonics) * series.shape[1] / 200_000)
        for some in np.array_split(cycle.frequencies, min(count, len(cycle.harmonics))):
            series = series - _explained(series, waves(np.arange(series.shape[1]), some))
    return series
