"""control, compare and backtest on simulated plants, against scipy, a fit and statsmodels."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are

import ardock
from ardock.engine.numerics.companion import companion
from benchmarks.timing import Row, at_most, bare_fit, require, speedup, timed
from tests.engine.plain_backtest import statsmodels_backtest
from tests.engine.systems import fixed, random_system, values_of


def _control(controls):
    model = fixed(values_of(random_system(20, 10), 10_000), 10)
    # A copy has not found its roots and variances yet, so that their cost is counted.
    ours, found = timed(lambda: ardock.control(replace(model), controls), 2)
    a, put = companion(model.ar), np.eye(200)[:, controls]
    a[controls] = 0
    q = np.diag(np.pad(found.weights, (0, 180)))
    b, r = a @ put, put.T @ q @ put
    peer, cost = timed(lambda: solve_discrete_are(a, b, q, r), 2)
    gains = -np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)
    gains[:, controls] = 0
    require(np.allclose(np.hstack(found.gains), gains, 1e-6, 1e-8), "gains")
    work = f"control by {len(controls)} of 20 channels, order 10, with its search, curve and draws"
    return at_most(work, ours, peer, "Riccati solves", 10)


def _compare(channels, order, rows):
    plant = random_system(channels, order)
    earlier, later = (values_of(plant, rows, seed) for seed in (0, 1))
    later[rows // 2 :, 1] += 2 * np.random.default_rng(0).standard_normal(rows // 2)
    model = ardock.fit(earlier, order)
    unit = timed(lambda: bare_fit(earlier, order, criterion="aic"), 5)[0]
    ours, found = timed(lambda: ardock.compare(model, later), 5)
    require(abs(found.start - rows // 2) <= 20 and 1 in found.origins[:3], "the fault")
    work = f"compare, {channels} channels, order {order}, {rows:,} rows with a fault"
    return at_most(work, ours, unit, "fits", 2)


def _growth():
    plant = random_system(10, 5)
    model, later = fixed(values_of(plant, 2000), 5), values_of(plant, 400_000, 1)
    short, long = (timed(lambda n=n: ardock.compare(model, later[:n]))[0] for n in (100_000, None))
    measured = f"{long / short:.2f} times as long ({long:.3g} s)"
    return Row("compare, 4 times 100,000 rows", measured, "at most 5", long <= 5 * short)


def _backtest():
    values = values_of(random_system(5, 4), 4000)
    model = fixed(values, 4)
    same = ardock.backtest(model, 10, criterion="fixed")
    peer, expected = timed(lambda: statsmodels_backtest(values, 4, 10, same.cuts), 1)
    require(np.allclose([same.error, same.own_error, same.coverage], expected, 1e-8), "errors")
    ours, _ = timed(lambda: ardock.backtest(model, 10))
    work = "backtest, 5 channels, order 4, 10 steps from 2,000 origins; the peer refits as often"
    return speedup(work, ours, peer, 20)


def run():
    yield from (_control(controls) for controls in ([3], [3, 8, 11, 19]))
    yield from (_compare(*size) for size in ((30, 3, 1000), (10, 5, 50_000), (20, 10, 100_000)))
    yield _growth()
    yield _backtest()
