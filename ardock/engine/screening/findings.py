"""All that the search finds in a record's mean, with the terms that treat it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, spread_out, standardised
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Pulse, Step, Term, cycle_frequencies
from ardock.engine.data.units import SECONDS, time_unit
from ardock.engine.model.polynomial import polynomial_basis
from ardock.engine.screening.cycles import SAME_LINE, SLOW_PERIODS, Periodic, find_cycles, waves
from ardock.engine.screening.levels import TREND, TRIALS, LevelSearch
from ardock.engine.screening.signals import Signals, find_signals

FEWEST_ROWS = 30
_MOST_BLOCKS = 1_500  # a level shows in the span of a record, so longer ones are averaged
_FITTED_ROWS, _BLOCK_VALUES = 20_000, 1_000_000
_CYCLE_ROWS = 100_000  # a period from so many is exact enough for ten times more
_MOST_TRIALS = 200
# What a model's terms may take of the rows, and of time and memory beyond a few columns.
_ROWS_A_COLUMN, _MODEL_VALUES, _FEW_COLUMNS = 5, 3_000_000, 24
_FEW = 4  # periods: the answer to a step test can pass for so few
_ABRUPT = 4.0  # in the usual changes from row to row
_YEAR = 365.25 * SECONDS["day"]


class Finding(NamedTuple):
    """`cause` is trend, cycle, step, levels, spikes or unit root."""

    cause: str
    channels: tuple[int, ...]
    terms: tuple[Term, ...] = ()
    degree: int = 0
    cycle: Periodic | None = None


class Findings(NamedTuple):
    found: tuple[Finding, ...]
    signals: Signals

    @property
    def degree(self) -> int:
        return max((one.degree for one in self.found), default=0)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(term for one in self.found for term in one.terms))


def calendar_periods(data: Recording) -> dict[str, float]:
    """The rows in a day, a week and a year, if the data have a unit of time."""
    unit, timeline = time_unit(data.unit) or "", data.timeline
    if timeline and timeline.weekdays:
        return {"week": 5.0}
    sizes = SECONDS | {"year": _YEAR, "quarter": _YEAR / 4, "month": _YEAR / 12}
    if unit not in sizes:
        return {}
    rows = {name: sizes[name] / sizes[unit] / data.sampling for name in ("day", "week", "year")}
    return {name: round(period, 6) for name, period in rows.items() if period >= 2}


def block_means(values: Floats, trials: Sequence[slice], size: int) -> tuple[Floats, Ints]:
    """(the means of what was seen in each `size` rows of a trial, each block's first row)."""
    if size == 1:
        return values, np.arange(len(values))
    firsts = np.concatenate([np.arange(one.start, one.stop - size + 1, size) for one in trials])
    whole = (values[one.start : one.stop - (one.stop - one.start) % size] for one in trials)
    means = []
    for blocks in (part.reshape(len(part) // size, size, values.shape[1]) for part in whole):
        means.append(np.ones(size) @ blocks / size)
        for k in np.flatnonzero(np.isnan(means[-1]).any(axis=0)):
            counts = (~np.isnan(blocks[..., k])).sum(axis=1)
            means[-1][:, k] = np.nansum(blocks[..., k], axis=1) / np.where(counts, counts, np.nan)
    return np.vstack(means), firsts


def without_waves(series: Floats, times: Ints, frequencies: Floats, known: Floats) -> Floats:
    """`series` [row, channel] less its waves, which are fitted beside the `known` columns."""
    if not len(frequencies):
        return series
    step = _BLOCK_VALUES // (2 * len(frequencies))
    blocks = [slice(first, first + step) for first in range(0, len(series), step)]
    # A sample of rows would not do: it spreads a channel's slow changes over all frequencies.
    pieces = ((np.hstack([waves(times[k], frequencies), known[k]]), series[k]) for k in blocks)
    weights, left = _least_squares(pieces)[: 2 * len(frequencies)], series.copy()
    for block in blocks:
        left[block] -= waves(times[block], frequencies) @ weights
    return left


def fitted_weights(columns: Floats, series: Floats) -> Floats:
    """[column, channel], by least squares on each channel's observed rows."""
    return _least_squares([(columns, series)])


def _least_squares(pieces: Iterable[tuple[Floats, Floats]]) -> Floats:
    products, right, lost = np.zeros(()), np.zeros(()), dict[int, Floats]()
    for columns, series in pieces:
        products = products + columns.T @ columns + 1e-9 * len(columns) * np.eye(columns.shape[1])
        right = right + columns.T @ np.nan_to_num(series)
        for k in np.flatnonzero(np.isnan(series).any(axis=0)).tolist():
            unseen = columns[np.isnan(series[:, k])]
            lost[k] = lost.get(k, 0) + unseen.T @ unseen
    weights = np.linalg.solve(products, right)
    for k, part in lost.items():
        weights[:, k] = np.linalg.solve(products - part, right[:, k])
    return weights


def examine(data: Recording, degree: int = 0, cycle_rows: int = _CYCLE_ROWS) -> Findings:
    """What a record holds beyond a polynomial and its own terms and inputs.

    Fast cycles and test signals are sought in `cycle_rows` alone, which spares time.
    """
    series, calendar = standardised(data.values), tuple(calendar_periods(data).values())
    signals = find_signals(series[:cycle_rows], calendar)
    gaps = np.isnan(series)
    counts = data.rows - gaps.sum(axis=0) if gaps.any() else data.rows
    measured = np.flatnonzero(~signals.switched & (counts >= FEWEST_ROWS))
    if not len(measured):
        return Findings((), signals)
    series = series if len(measured) == data.channels else series[:, measured]
    search = _Search(data, series, signals, degree, cycle_rows)
    found = [
        one._replace(channels=tuple(measured[list(one.channels)].tolist()))
        for one in search.findings(calendar)
    ]
    return Findings(tuple(found), signals)


class _Search:
    def __init__(
        self, data: Recording, series: Floats, signals: Signals, degree: int, cycle_rows: int
    ) -> None:
        self.data, self.series, self.signals, self.degree = data, series, signals, degree
        self.times, self.recent = data.times(), slice(-cycle_rows, None)
        self.known = data.regressor_columns(np.arange(data.rows), self.times)
        usual = int(np.median([one.stop - one.start for one in data.trials]))
        self.size = min(-(-data.rows // _MOST_BLOCKS), max(usual // FEWEST_ROWS, 1))

    def _columns(self, found: Sequence[Finding]) -> Floats:
        """The known columns, with those of the trend and steps among these findings."""
        degree, rows = max([self.degree, *(one.degree for one in found)]), np.arange(self.data.rows)
        steps = [term.row for one in found for term in one.terms if isinstance(term, Step)]
        powers = polynomial_basis(self.times, degree + 1, self.data.span)
        return np.hstack([powers, self.known, rows[:, None] >= np.array(steps)])

    def _cycles(self, columns: Floats, calendar: Sequence[float]) -> list[Periodic]:
        series, columns = self.series[self.recent], columns[self.recent]
        times = self.times[self.recent]
        rows = spread_out(np.arange(len(series)), _FITTED_ROWS)
        left = series - columns @ fitted_weights(columns[rows], series[rows])
        found = find_cycles(left, times - times.min(), calendar) if np.ptp(times) > 8 else []
        if len(series) < self.data.rows and len(self.data.trials) == 1:
            means = block_means(self.series, self.data.trials, self.size)[0]
            slow = find_cycles(means, np.arange(len(means)), [one / self.size for one in calendar])
            slow = [one._replace(period=one.period * self.size) for one in slow]
            found = [one for one in found if len(series) >= SLOW_PERIODS * one.period]
            found += [one for one in slow if len(series) < SLOW_PERIODS * one.period]
        if self.signals.periodic:
            return [one for one in found if one.period in calendar]
        stepped = bool(len(self.signals.jumps))
        return [one for one in found if not (stepped and self.data.span < _FEW * one.period)]

    def findings(self, calendar: Sequence[float]) -> list[Finding]:
        """Steps and trends hide cycles, and cycles hide them, so each search follows the other."""
        cycles = self._cycles(self._columns([]), calendar)
        found = self._beside(cycles)
        if any(one.cause != "cycle" for one in found):
            again = self._cycles(self._columns(found), calendar)
            if [one[:2] for one in again] != [one[:2] for one in cycles]:
                found = self._beside(again)
        return _with_cycle_terms(self.data, found)

    def _beside(self, cycles: Sequence[Periodic]) -> list[Finding]:
        data, trials = self.data, self.data.trials
        slow = [one for one in cycles if data.span < SLOW_PERIODS * one.period]
        fast = [one for one in cycles if one not in slow]
        lines = [one.frequencies for one in cycles]
        frequencies = np.concatenate([[], *lines])
        gradual = frequencies * data.span < SLOW_PERIODS
        series = without_waves(self.series, self.times, frequencies[~gradual], self._columns([]))
        values, firsts = block_means(series, trials, self.size)
        times, groups = self.times[firsts], dict[object, Floats]()
        for one in slow:
            own = one.frequencies[one.frequencies * data.span < SLOW_PERIODS]
            if len(own):
                groups[one] = waves(times, own)
        if 1 < len(trials) <= min(_MOST_TRIALS, len(firsts) // _ROWS_A_COLUMN):
            groups[TRIALS] = 1.0 * (firsts[:, None] >= np.array(data.trial_starts[1:]))
        known = block_means(self.known, trials, self.size)[0]
        switches = np.searchsorted(firsts, self.signals.jumps)
        search = LevelSearch(values, times // self.size, known, self.degree, groups, switches)
        mean, parts = search.choose()
        # A slow cycle with sharp edges has fast harmonics, which no steps or trend could fake.
        fast += [one for one in slow if one not in parts and _is_sharp(one, data.span)]
        found = [Finding("cycle", one.channels, cycle=one) for one in fast]
        for part, (_, channels) in parts.items():
            if part == TREND:
                found.append(Finding("trend", channels, degree=self.degree + mean.degree))
            elif part == TRIALS:
                found.append(Finding("levels", channels, tuple(map(Step, data.trial_starts[1:]))))
            elif isinstance(part, Periodic):
                found.append(Finding("cycle", channels, cycle=part))
            elif isinstance(part, int):
                found.append(Finding("step", channels, self._step(series, firsts[part], channels)))
        return found

    def _step(self, series: Floats, row: int, channels: Sequence[int]) -> tuple[Term, ...]:
        """The step at its exact row. Lags carry a level over, so an abrupt one needs a pulse."""
        reach = max(2 * self.size, FEWEST_ROWS)
        first = max(row - reach, 0)
        near = series[first : row + reach, list(channels)]
        changes = np.abs(np.nan_to_num(np.diff(near, axis=0)))
        usual = changes.mean(axis=0) + 1e-300
        if self.size > 1:
            before = np.arange(1, len(near))
            sums = np.cumsum(np.nan_to_num(standardised(near)), axis=0)[:-1]
            row = (
                first + 1 + int(((sums**2).sum(axis=1) / (before * (len(near) - before))).argmax())
            )
        abrupt = (changes[row - first - 1] > _ABRUPT * usual).any()
        return (Step(int(row)), Pulse(int(row))) if abrupt else (Step(int(row)),)


def _is_sharp(cycle: Periodic, span: int) -> bool:
    return bool(np.sum(cycle.frequencies[:3] * span >= SLOW_PERIODS) == len(cycle.harmonics[:3]))


def _with_cycle_terms(data: Recording, found: Sequence[Finding]) -> list[Finding]:
    """Each cycle as terms, so that no line is in two. Simple ones go first, to be sure of room."""
    taken = [0.0, *cycle_frequencies(data.terms)]
    room = min(data.rows // _ROWS_A_COLUMN, max(_MODEL_VALUES // data.rows, _FEW_COLUMNS)) // 2 + 1

    def claim(frequency: float) -> bool:
        free = np.abs(np.array(taken) - frequency).min() * data.span > SAME_LINE
        taken.extend([frequency] if free and len(taken) <= room else [])
        return bool(free) and taken[-1] == frequency

    def terms(cycle: Periodic) -> Iterator[Term]:
        wanted = [number for number in cycle.harmonics if 2 * number <= cycle.period]
        # A run of harmonics is one term, but is not worth it where most are empty.
        count, most = 0, min(max(wanted, default=0), 4 * len(wanted))
        while count < most <= room and claim((count + 1) / cycle.period):
            count += 1
        yield from [Cycle(cycle.period, count)] if count else []
        yield from (Cycle(1 / one) for one in cycle.frequencies.tolist() if claim(one))

    cycles = [(one.cycle, one) for one in found if one.cycle]
    cycles.sort(key=lambda pair: len(pair[0].harmonics))
    placed = [one._replace(terms=tuple(terms(cycle))) for cycle, one in cycles]
    others = sorted((one for one in found if not one.cycle), key=lambda one: one.cause != "trend")
    return [*(one for one in placed if one.terms), *others]


def fittable(terms: Sequence[Term], usable: Bools) -> tuple[Term, ...]:
    """Without the pulses and steps that the usable rows cannot tell from nothing or each other."""
    usable, kept, last = usable.copy(), set[Term](), 0
    pulses = [term for term in terms if isinstance(term, Pulse) and usable[term.row]]
    usable[[pulse.row for pulse in pulses]] = False
    for step in sorted((term for term in terms if isinstance(term, Step)), key=lambda s: s.row):
        if usable[last : step.row].any() and usable[step.row :].any():
            kept.add(step)
            last = step.row
    return tuple(term for term in terms if isinstance(term, Cycle) or term in {*kept, *pulses})
