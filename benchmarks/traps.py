"""Simulated records with known links, each with a feature that misleads a plain Granger test.

A trap takes a random generator and draws its own length, channels, persistence and network.
It returns (values [row, channel], truth [target, source]).
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

import ardock

WARM_UP = 200


class Trap(NamedTuple):
    draw: object
    causes: tuple  # what `explain` should name
    curable: bool


TRAPS = {}


def trap(*causes, curable=True):
    def register(draw):
        TRAPS[draw.__name__.replace("_", " ")] = Trap(draw, causes, curable)
        return draw

    return register


def network(rng, own=(0.2, 0.7), delays=(1, 1), weight=(0.25, 0.4)):
    """(ar [lag, target, source], rows): three to six channels, with up to two links."""
    channels = rng.integers(3, 7)
    ar = np.zeros((max(delays[1], 2), channels, channels))
    ar[0] = np.diag(rng.uniform(*own, channels))
    for _ in range(rng.integers(3)):
        source, target = np.sort(rng.choice(channels, 2, replace=False))
        lag = rng.integers(delays[0], delays[1] + 1)
        ar[lag - 1, target, source] = rng.choice([-1, 1]) * rng.uniform(*weight)
    return ar, int(rng.integers(400, 1200))


def simulate(ar, shocks):
    order, channels = len(ar), ar.shape[1]
    values, stacked = np.vstack([np.zeros((order, channels)), shocks]), np.hstack(ar[::-1])
    for row in range(order, len(values)):
        values[row] += stacked @ values[row - order : row].ravel()
    return values[order + WARM_UP :], ar.any(axis=0) & ~np.eye(channels, dtype=bool)


def record(rng, shocks=None, **shape):
    ar, rows = network(rng, **shape)
    size = (rows + WARM_UP, ar.shape[1])
    return simulate(ar, shocks(size) if shocks else rng.normal(size=size))


def loadings(rng, values, low, high):
    """Sizes of a shared feature. Most channels carry it, and the first two always do."""
    carried = (rng.random(values.shape[1]) < 0.8) | (np.arange(values.shape[1]) < 2)
    return rng.uniform(low, high, len(carried)) * rng.choice([-1, 1, 1], len(carried)) * carried


def with_drift(rng, values):
    time = np.linspace(0, 1, len(values))
    shapes = [time, np.exp(3 * time) / 19, np.sqrt(time), np.sin(rng.uniform(3, 8) * time)]
    shapes += [np.abs(time - 0.4) / 0.6, 1 / (1 + np.exp(6 - 12 * time))]
    return values + np.outer(shapes[rng.integers(len(shapes))], loadings(rng, values, 3, 12))


def with_cycle(rng, values, periods=(5, 70)):
    period = rng.choice([rng.uniform(*periods), rng.integers(*periods)])
    delays = rng.uniform(0, 0.3, values.shape[1])
    phase = (np.arange(len(values))[:, None] / period + delays) % 1
    wave = np.sin(2 * np.pi * phase)
    shapes = [wave, np.sign(wave), 2 * phase - 1, 2 * np.maximum(wave, 0), 3 * np.exp(4 * wave - 4)]
    return values + shapes[rng.integers(len(shapes))] * loadings(rng, values, 1.5, 4)


def with_steps(rng, values):
    for place in rng.choice(np.arange(1, 8), rng.integers(1, 5), replace=False):
        row = int(len(values) * (place + rng.uniform(-0.2, 0.2)) / 8)
        values = values + np.outer(np.arange(len(values)) >= row, loadings(rng, values, 2, 6))
    return values


def with_glitches(rng, values, longest=1):
    values = values.copy()
    for row in rng.choice(len(values) - longest, rng.integers(2, 7), replace=False):
        values[row : row + rng.integers(1, longest + 1)] += loadings(rng, values, 9, 25)
    return values


def with_gaps(rng, values):
    values = np.where(rng.random(values.shape) < rng.uniform(0.02, 0.2), np.nan, values)
    row = rng.integers(len(values) - 40)
    values[row : row + 40, rng.integers(values.shape[1])] = np.nan
    return values


def changed(rng, *changes, **shape):
    values, truth = record(rng, **shape)
    for change in changes:
        values = change(rng, values)
    return values, truth


@trap()
def clean(rng):
    return record(rng)


@trap()
def persistent(rng):
    return record(rng, own=(0.8, 0.92))


@trap()
def long_delays(rng):
    return record(rng, delays=(2, 8), weight=(0.3, 0.45))


@trap()
def resonances(rng):
    ar, rows = network(rng)
    for k in range(2):
        radius, angle = rng.uniform(0.9, 0.98), 2 * np.pi / rng.uniform(5, 30)
        ar[:2, k, k] = 2 * radius * np.cos(angle), -(radius**2)
    return simulate(ar, rng.normal(size=(rows + WARM_UP, ar.shape[1])))


@trap()
def heavy_tails(rng):
    return record(rng, lambda size: rng.standard_t(rng.uniform(3, 7), size))


@trap()
def skewed_noise(rng):
    return record(rng, lambda size: rng.exponential(size=size))


@trap("gaps")
def gaps(rng):
    return changed(rng, with_gaps)


@trap("trend")
def drift(rng):
    return changed(rng, with_drift)


@trap("cycle")
def one_cycle(rng):
    return changed(rng, with_cycle)


@trap("cycle")
def two_cycles(rng):
    return changed(rng, with_cycle, lambda rng, values: with_cycle(rng, values, (70, 130)))


@trap("step")
def steps(rng):
    return changed(rng, with_steps)


@trap("spikes")
def spikes(rng):
    return changed(rng, with_glitches)


@trap("spikes")
def bad_runs(rng):
    return changed(rng, lambda rng, values: with_glitches(rng, values, 15))


@trap("spikes")
def stuck_sensors(rng):
    values, truth = record(rng)
    for row in rng.choice(len(values) - 50, 2):
        values[row : row + rng.integers(10, 50), :3] = values[row, :3] * rng.integers(2)
    return values, truth


@trap("unit root")
def drifting_walks(rng):
    values, truth = record(rng, own=(0, 0.4))
    return (values + rng.integers(2) * loadings(rng, values, 0.05, 0.4)).cumsum(axis=0), truth


@trap("unit root")
def cointegration(rng):
    ar, rows = network(rng, weight=(0, 0))
    ar[0, 0, 0] = ar[0, -1, -1] = 1
    ar[0, 1, 0] = rng.uniform(0.05, 0.4)
    ar[0, 1, 1] = 1 - ar[0, 1, 0]
    return simulate(ar, rng.normal(size=(rows + WARM_UP, ar.shape[1])))


@trap("volatility")
def garch(rng):
    def shocks(size):
        noise, variance, shared = rng.normal(size=size), np.ones(size[1]), rng.integers(2)
        for row in noise:
            row *= np.sqrt(variance)
            variance = 0.03 + 0.25 * (np.mean(row**2) if shared else row**2) + 0.73 * variance
        return noise

    return record(rng, shocks)


@trap("volatility")
def noisy_stretches(rng):
    def shocks(size):
        loud = (np.arange(size[0]) // rng.integers(40, 200)) % 3 == 2
        return rng.normal(size=size) * np.where(loud, rng.uniform(2, 6), 1)[:, None]

    return record(rng, shocks)


@trap("change")
def changing_dynamics(rng):
    ar, rows = network(rng, own=(-0.2, 0.3))
    later, channels = ar.copy(), ar.shape[1]
    later[0, range(channels), range(channels)] = rng.uniform(0.7, 0.9, channels)
    first = int(rows * rng.uniform(0.3, 0.7))
    (before, truth), (after, _) = (
        simulate(part, rng.normal(size=(count + WARM_UP, channels)))
        for part, count in ((ar, first), (later, rows - first))
    )
    return np.vstack([before, after]), truth


@trap("cycle", "spikes", "gaps")
def everything(rng):
    return changed(rng, with_drift, with_cycle, with_steps, with_glitches, with_gaps)


@trap("unit root", "cycle")
def seasonal_walks(rng):
    values, truth = record(rng, own=(0, 0.3))
    return with_cycle(rng, values.cumsum(axis=0), (5, 25)), truth


@trap("smooth", curable=False)
def filtered(rng):
    values, truth = record(rng, weight=(0.4, 0.6))
    lowpass = signal.butter(rng.integers(2, 6), rng.uniform(0.2, 0.6))
    width, kind = rng.integers(3, 8), rng.integers(3)
    if kind == 0:
        values = signal.lfilter(np.ones(width) / width, 1, values, axis=0)
    else:
        values = (signal.lfilter, signal.filtfilt)[kind - 1](*lowpass, values, axis=0)
    return values[30:-30].round(rng.integers(3, 7)), truth


def fork(rng, rows):
    """A persistent channel 0 drives 1 and 2."""
    ar = np.diag([rng.uniform(0.8, 0.95), *rng.uniform(0.2, 0.6, 4)])[None]
    ar[0, 1:3, 0] = rng.uniform(0.4, 0.7, 2)
    return simulate(ar, rng.normal(size=(rows + WARM_UP, 5)))


@trap("same row", curable=False)
def hidden_driver(rng):
    values, truth = fork(rng, rng.integers(400, 1200))
    return values[:, 1:], truth[1:, 1:]


@trap("same row", curable=False)
def measurement_noise(rng):
    values, truth = fork(rng, rng.integers(400, 1200))
    values[:, 0] += rng.uniform(0.5, 1.2) * values[:, 0].std() * rng.normal(size=len(values))
    return values, truth


@trap("same row", curable=False)
def slow_sampling(rng):
    every = rng.integers(2, 6)
    values, truth = fork(rng, 500 * every)
    blocks = values.reshape(500, every, -1)
    return (blocks.mean(axis=1) if rng.integers(2) else blocks[:, 0]), truth


def claimed(links, channels, grades):
    """[target, source] of the links of these grades. One without a direction counts both ways."""
    found = np.zeros((channels, channels), dtype=bool)
    for link in links:
        if link.grade in grades:
            found[link.target, link.source] = True
            found[link.source, link.target] |= not link.directed
    return found


class Score(NamedTuple):
    """Shares: of absent links claimed, of true links claimed, and of records named rightly.

    `found` is None where the records hold no true link.
    """

    false: float
    found: float | None
    named: float

    def __str__(self):
        found = "no true link" if self.found is None else f"{self.found:.0%} found"
        return f"{self.false:.1%} false, {found}"


def by_explain(values, grades=("firm",)):
    """(the links of these grades, the notes' causes)."""
    answer = ardock.explain(values)
    return claimed(answer.links, values.shape[1], grades), {note.cause for note in answer.notes}


def score(name, records, method=by_explain):
    """A record is named rightly if it gets the trap's causes, or no note where there are none."""
    draw, causes, _ = TRAPS[name]
    false, found, named = [], [], []
    for seed in range(records):
        values, truth = draw(np.random.default_rng(seed))
        claims, noted = method(values)
        false += list(claims[~truth & ~np.eye(len(truth), dtype=bool)])
        found += list(claims[truth])
        named.append(noted >= set(causes) if causes else not noted)
    return Score(np.mean(false), np.mean(found) if found else None, np.mean(named))
