"""Autodock of a fit to simulated data, against one scipy Lyapunov solve for each path."""

from dataclasses import replace

import numpy as np

from ardock.engine.analysis.autodock import autodock, sign_codes
from benchmarks.timing import Row, require, speedup, timed
from tests.engine.plain import cut_ratios
from tests.engine.systems import fixed, random_system, values_of

CHANNELS, ORDER = 10, 20


def _compare(radius):
    model = fixed(values_of(random_system(CHANNELS, ORDER, radius), 20_000), ORDER)
    # A copy has not found its roots yet, so that their cost is counted.
    ours, found = timed(lambda: autodock(replace(model)), repeats=5)
    peer, expected = timed(lambda: cut_ratios(model.ar, model.sigma), repeats=2)
    require(np.allclose(found.ratio, expected, 1e-7, 0), "ratios")
    require(np.array_equal(sign_codes(found.ratio), sign_codes(expected)), "verdicts")
    work = f"Autodock, {CHANNELS} channels, order {ORDER}, largest root near {radius}"
    return speedup(work, ours, peer, 10)


def run() -> list[Row]:
    return [_compare(0.9), _compare(0.999)]
