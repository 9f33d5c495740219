"""Simulated records of a plant, sound or with a fault, for the tests and benchmarks of compare."""

import numpy as np

from ardock.engine.model.simulation import run_in_place

RUN_IN = 200
# Each fault, and the kind that it should be called.
FAULTS = {"level": "level", "noise": "noise", "path": "path", "sensor": "level", "stuck": "noise"}


def normal(random, shape):
    return random.standard_normal(shape)


def heavy(random, shape):
    return random.standard_t(3, shape)


def bursts(random, shape):
    """GARCH(1, 1) with weights 0.1 and 0.85."""
    values, variance = random.standard_normal(shape), np.ones(shape[1])
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return values


def with_gaps(values, share, random):
    return np.where(random.random(values.shape) < share, np.nan, values)


def record(plant, rows, random, noise=normal, fault=(None, 0, 0)):
    """`fault` is (kind, channel, row). Its sizes are in deviations of that channel's innovation."""
    kind, channel, start = fault
    values = noise(random, (RUN_IN + rows, plant.channels)) @ np.linalg.cholesky(plant.sigma).T
    start, size, later = RUN_IN + start, np.sqrt(plant.sigma[channel, channel]), plant.ar.copy()
    if kind == "level":
        values[start:, channel] += 1.5 * size
    elif kind == "noise":
        values[start:, channel] *= 2
    elif kind == "path":
        later = _with_changed_path(plant, channel, size)
    run_in_place(plant.ar, values[:start])
    run_in_place(later, values[start - plant.order :])
    if kind == "sensor":
        values[start:, channel] += 4 * size
    elif kind == "stuck":
        values[start:, channel] = 0
    return values[RUN_IN:]


def _with_changed_path(plant, channel, size):
    """From the first other channel with which the plant stays stable."""
    for source in np.roll(np.arange(plant.channels), -channel)[1:]:
        for sign in (1, -1):
            ar = plant.ar.copy()
            ar[0, channel, source] += sign * 0.8 * size / plant.scales[source]
            if np.abs(type(plant)(ar, plant.sigma, plant.labels).roots).max() < 0.97:
                return ar
    raise AssertionError("no stable change")
