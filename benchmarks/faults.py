"""How often compare rings on simulated sound records, and how well it finds simulated faults."""

import numpy as np

import ardock
from benchmarks.timing import Row
from tests.engine.faulty import FAULTS, bursts, heavy, normal, record, with_gaps
from tests.engine.systems import random_system

SOUND = {
    "normal noise": {},
    "t(3) noise": {"noise": heavy},
    "bursts of volatility": {"noise": bursts},
    "a model from 60 rows": {"fitted": 60},
    "a model from 60 rows, t(3) noise": {"fitted": 60, "noise": heavy},
    "a model from 100 rows, root 0.99, 2,000 new rows": {
        "fitted": 100,
        "radius": 0.99,
        "new": 2000,
    },
    "12 channels, a model from 150 rows": {"channels": 12, "fitted": 150},
    "10% gaps in both records, t(3) noise": {"gaps": 0.1, "noise": heavy},
    "a model of too low an order": {"order": 1},
    "values rounded to 3 deviations of the noise": {"quantum": 3},
    "ridge, 20 channels from 60 rows": {"channels": 20, "fitted": 60, "ridge": True},
    "20,000 new rows": {"new": 20_000},
}


def rings(seed, channels=4, fitted=500, new=600, radius=0.9, noise=normal, **options):
    plant, random = random_system(channels, 2, radius, seed), np.random.default_rng([seed, 1])
    records = [record(plant, rows, random, noise) for rows in (fitted, new)]
    if quantum := options.get("quantum"):
        records = [np.round(values / quantum) for values in records]
    earlier, later = (with_gaps(values, options.get("gaps", 0), random) for values in records)
    ridge = options.get("ridge", False)
    model = ardock.fit(earlier, options.get("order", 3), maximise=False, ridge=ridge)
    return ardock.compare(model, later).start is not None


def found(seed, kind, channels=8, rows=600, start=300):
    """(dated within 20 rows, origin first, origin among the first three, kind named)."""
    plant = random_system(channels, 2, 0.9, seed, density=0.3)
    random, origin = np.random.default_rng([seed, 2]), seed % channels
    model = ardock.fit(record(plant, rows, random), 3)
    result = ardock.compare(model, record(plant, rows, random, fault=(kind, origin, start)))
    if result.start is None:
        return False, False, False, False
    named = any(one[:1] == (origin,) and one.kind == FAULTS[kind] for one in result.changes)
    dated = abs(result.start - start) <= 20
    return dated, result.origins[0] == origin, origin in result.origins[:3], named


def run(full=False):
    count = 1000 if full else 200
    for name, options in SOUND.items():
        share = np.mean([rings(seed, **options) for seed in range(count)])
        yield Row(f"False alarms, {name}", f"{share:.1%} of {count}", "5%", share <= 0.05)
    for kind in FAULTS:
        dated, first, three, named = np.mean([found(s, kind) for s in range(count // 2)], axis=0)
        shares = f"dated {dated:.0%}, first {first:.0%}, in three {three:.0%}, kind {named:.0%}"
        yield Row(f"Fault: {kind}", f"{shares} of {count // 2}", "90% in three", three >= 0.9)
