"""Links in simulated nonlinear systems: explain, PCMCI+ and, with --full, PCMCI with CMIknn.

Each system returns (values [row, channel], truth [target, source]).
"""

import time
import warnings
from functools import partial
from unittest import mock

import numpy as np

import ardock
from benchmarks import causal_peers
from benchmarks.peers import Missing, skipped
from benchmarks.timing import Row, at_most, timed
from benchmarks.traps import by_explain

RECORDS, ROWS, WARM_UP, LAGS = 10, 1000, 200, 2
SMALL_RECORDS, SMALL_ROWS = 2, 300  # as much as CMIknn finishes in minutes


def lorenz_96(rng, rows, channels=6):
    """Lorenz (1996) at a forcing of 10, read every 0.05 units of time with 1% noise."""
    state, values = rng.normal(size=channels), []
    for _ in range(rows + WARM_UP):
        for _ in range(10):
            flow = (np.roll(state, -1) - np.roll(state, 2)) * np.roll(state, 1) - state + 10
            state = state + 0.005 * flow + 0.07 * rng.normal(size=channels)
        values.append(state)
    truth = sum(np.roll(np.eye(channels), shift, axis=1) for shift in (1, -1, -2)) > 0
    return np.array(values[WARM_UP:]) + 0.04 * rng.normal(size=(rows, channels)), truth


def logistic_maps(rng, rows):
    """Three chaotic maps, of which each but the last drives the next."""
    state, values, coupling = rng.uniform(0.2, 0.8, 3), [], 0.15 * np.eye(3, k=-1)
    rates = rng.uniform(3.7, 3.8, 3)
    for _ in range(rows + WARM_UP):
        state = state * (rates * (1 - state) - coupling @ state) + 0.005 * rng.normal(size=3)
        values.append(state := state.clip(0.01, 0.99))
    return np.array(values[WARM_UP:]), coupling > 0


def dead_band_valve(rng, rows):
    """A demand opens a valve only beyond its dead band, and the flow fills a tank."""
    values = rng.normal(size=(rows + WARM_UP, 3)) * [1, 0.5, 0.5]
    for row in range(1, len(values)):
        demand, flow, level = values[row - 1]
        values[row] += (
            0.6 * demand,
            0.3 * flow + demand - np.clip(demand, -2, 2),
            0.9 * level + 0.4 * flow,
        )
    return values[WARM_UP:], np.eye(3, k=-1) > 0


SYSTEMS = {"Lorenz 96": lorenz_96, "Logistic maps": logistic_maps, "Dead band": dead_band_valve}


def ours(values):
    return by_explain(values, ("firm", "tentative"))[0]


def _score(method, system, records, rows):
    right = wrong = true = 0
    start = time.process_time()
    for seed in range(records):
        values, truth = system(np.random.default_rng(seed), rows)
        with warnings.catch_warnings(action="ignore"):
            claims = method(values) & ~np.eye(len(truth), dtype=bool)
        right, wrong, true = (
            right + (claims & truth).sum(),
            wrong + (claims & ~truth).sum(),
            true + truth.sum(),
        )
    seconds = (time.process_time() - start) / records
    f1 = 2 * right / (right + wrong + true)
    return f"F1 {f1:.2f} ({right} of {true}, {wrong} false, {seconds:.2g} s)"


def _compared(name, label, peer, records, rows):
    system, work = SYSTEMS[name], f"{name}, {records} records of {rows} rows"
    try:
        theirs = _score(partial(peer, lags=LAGS), system, records, rows)
    except Missing as reason:
        return skipped(work, reason)
    return Row(work, f"explain {_score(ours, system, records, rows)}; {label} {theirs}")


def _cost():
    values = lorenz_96(np.random.default_rng(0), 4 * ROWS, 12)[0]
    whole = timed(lambda: ardock.explain(values))[0]
    with mock.patch("ardock.engine.explain.examination.nonlinear_paths", return_value=[]):
        linear = timed(lambda: ardock.explain(values))[0]
    return at_most("explain on Lorenz 96, 4,000 x 12", whole, linear, "times its linear part", 2)


def run(full=False):
    yield _cost()
    for name in SYSTEMS:
        yield _compared(name, "PCMCI+", causal_peers.pcmci_plus, RECORDS, ROWS)
    for name in list(SYSTEMS)[1:] if full else ():
        yield _compared(name, "CMIknn", causal_peers.pcmci_neighbours, SMALL_RECORDS, SMALL_ROWS)
