"""Bands on every response of a fit to simulated data, against gretl and statsmodels."""

import os
import tempfile
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from statsmodels.tsa.api import VAR

import ardock
from benchmarks import peers
from benchmarks.timing import in_turn, process, require, speedup, timed
from tests.engine.systems import random_system, values_of

ROWS, CHANNELS, ORDER, DRAWS, STEPS = 1_000, 4, 10, 1_000, 10
WORK = f"{DRAWS:,} draws and the bands of all responses, {ROWS:,} x {CHANNELS}, order {ORDER}"

# It prints its seconds, and then [step, to, from, (response, lower, upper)].
_GRETL = f"""
open data.csv --quiet
setobs 1 1 --special-time-series
list channels = dataset
set omp_num_threads THREADS
set seed 1
set horizon {STEPS + 1}
set boot_iters {DRAWS}
var {ORDER} channels --silent
set stopwatch
matrix bands = irf(0, 0, 0.05)
printf "%g\\n%25.15g", $stopwatch, bands
"""
_WHOLE = f"""
import ardock
model = ardock.fit(ardock.read_data("data.csv"), {ORDER}, criterion="fixed")
draws = ardock.draw(model, {DRAWS})
[ardock.irf(model, j, i, {STEPS}, draws=draws) for i in model.labels for j in model.labels]
"""


def _bands(model):
    """[step, to, from, (response, lower, upper)]."""
    draws, each = ardock.draw(model, DRAWS), range(CHANNELS)
    curves = [[ardock.irf(model, j, i, STEPS, draws=draws) for j in each] for i in each]
    return np.moveaxis([[(c.y, c.lower, c.upper) for c in row] for row in curves], -1, 0)


def _require_alike(bands, lower, upper):
    """The draws differ, so the bands agree only to the error of a quantile, 3% of their width."""
    widths = (bands[..., 2] - bands[..., 1])[1:] / (upper - lower)[1:]
    require(abs(widths.mean() - 1) < 0.05 and np.abs(widths - 1).max() < 0.25, "widths of bands")


def _against_gretl(model, bands, folder):
    # gretl's threads can cost more than they gain, so it is timed with one and with all.
    whole, threads = [], cycle([1, os.cpu_count()])

    def gretl():
        script = _GRETL.replace("THREADS", str(next(threads)))
        seconds, printed = timed(partial(peers.gretl, script, folder), repeats=1)
        whole.append(seconds)
        seconds, *numbers = map(float, printed.split())
        response, lower, upper = np.moveaxis(np.reshape(numbers, bands.shape), -1, 0)
        # gretl's shocks come from the covariance without the degrees-of-freedom correction.
        correction = np.sqrt(model.rows / (model.rows - 1 - ORDER * CHANNELS))
        require(np.allclose(bands[..., 0], response * correction, 0, 1e-9), "responses")
        _require_alike(bands, lower * correction, upper * correction)
        return seconds

    ours, peer = in_turn(lambda: timed(partial(_bands, model))[0], gretl, repeats=4)
    yield speedup(f"{WORK}, against gretl's irf", ours, peer, 12)
    ours, _, _ = process(["-c", _WHOLE], 3, folder)
    yield speedup("The same, as whole processes from a CSV", ours, min(whole))


def run():
    values = values_of(random_system(CHANNELS, ORDER), ROWS)
    model = ardock.fit(values, ORDER, criterion="fixed")
    ours, bands = timed(partial(_bands, model), repeats=5)
    with tempfile.TemporaryDirectory() as folder:
        header = ",".join(model.labels)
        np.savetxt(Path(folder, "data.csv"), values, "%.17g", ",", header=header, comments="")
        try:
            yield from _against_gretl(model, bands, folder)
        except peers.Missing as reason:
            yield peers.skipped(f"{WORK}, against gretl's irf", reason)
    responses = VAR(values).fit(ORDER).irf(STEPS)
    peer, expected = timed(lambda: responses.errband_mc(orth=True, repl=DRAWS), repeats=1)
    require(np.allclose(bands[..., 0], responses.orth_irfs, 0, 1e-9), "responses")
    _require_alike(bands, *expected)
    yield speedup(f"{WORK}, against statsmodels' errband_mc", ours, peer, 30)
