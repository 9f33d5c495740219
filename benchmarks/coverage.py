"""How often the 95% bands hold the true curve, on data simulated from known models."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import ardock
from benchmarks.timing import Row
from tests.engine.heavy_tails import heavy_tailed
from tests.engine.systems import fixed, random_system, values_of

RECORDS, SHORT, LONG = 300, 500, 10_000
# With 199 draws a band ends at the 5th from each side, which a further draw passes 5% of the time.
DRAWS = 199
LOWEST, HIGHEST = 0.92, 0.97
STEPS, FREQUENCIES = 12, np.linspace(0, 0.5, 9)
SYSTEMS = random_system(3, 2, 0.8, seed=1), random_system(3, 3, 0.95, seed=2)


def _curves(model, draws=None):
    in_time = {"steps": STEPS, "draws": draws}
    in_frequency = {"frequencies": FREQUENCIES, "draws": draws}
    power, irf = ardock.spectrum(model, 1, **in_frequency), partial(ardock.irf, model, **in_time)
    averaged = ardock.spectrum(model, 1, shocks="average", **in_frequency)
    impulse = partial(ardock.impulse_response, model, 0, 1, **in_time)
    return {
        "impulse response": impulse(),
        "impulse response under a mask": impulse(mask=ardock.cut(model, (1, 2))),
        "step response": ardock.step_response(model, 0, 1, **in_time),
        "power building": ardock.power_building(model, 1, **in_time),
        "spectrum": power.power,
        "power contribution": power.contribution,
        "power contribution, shocks average": averaged.contribution,
        "coherency": ardock.coherency(model, 0, 1, **in_frequency),
        "frequency response": ardock.frequency_response(model, 0, 1, **in_frequency),
        "fevd": ardock.fevd(model, **in_time),
        "fevd, shocks average": ardock.fevd(model, shocks="average", **in_time),
        "irf": irf(0, 1),
        "irf, cumulative": irf(0, 1, cumulative=True),
        "irf, shocks average": irf(2, 1, shocks="average"),
        "irf, shocks longrun": irf(0, 1, shocks="longrun"),
    }


def _held(truth, true, simulate, rows, method, seed):
    """By curve, whether the band of one simulated record holds each point that is not fixed."""
    model = fixed(simulate(truth, rows, seed), truth.order)
    curves = _curves(model, ardock.draw(model, DRAWS, method=method, seed=seed))
    return {
        name: ((c.lower <= true[name]) & (true[name] <= c.upper))[c.upper - c.lower > 1e-12]
        for name, c in curves.items()
    }


def _coverage(pool, truth, simulate, rows, method):
    true = {name: curve.y for name, curve in _curves(truth).items()}
    work = partial(_held, truth, true, simulate, rows, method)
    held = list(pool.map(work, range(RECORDS), chunksize=10))
    return {name: np.mean([record[name] for record in held], axis=0) for name in true}


def _rows(work, cases):
    """A row for each curve: the mean over its points in each case, with the least and greatest."""
    for name in cases[0]:
        shares = [100 * case[name] for case in cases]
        yield Row(
            f"{work}: {name}",
            "; ".join(f"{s.mean():.1f} ({s.min():.0f} to {s.max():.0f})" for s in shares),
            f"{LOWEST:.0%} to {HIGHEST:.0%}",
            all(LOWEST <= case[name].mean() <= HIGHEST for case in cases),
        )


def run():
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        cases = [_coverage(pool, truth, values_of, SHORT, "bootstrap") for truth in SYSTEMS]
        yield from _rows(
            f"Percent covered, {SHORT} rows, bootstrap (largest root 0.8; 0.95)", cases
        )
        cases = [
            _coverage(pool, SYSTEMS[1], heavy_tailed, LONG, method)
            for method in ("bootstrap", "normal")
        ]
        work = f"Percent covered, {LONG:,} rows, root 0.95, heavy tails (bootstrap; normal law)"
        yield from _rows(work, cases)
