"""The order search and fit of a long simulated record, against statsmodels, gretl and R."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import ardock
from benchmarks import peers
from benchmarks.timing import at_most, peak_memory, process, require, speedup, timed
from tests.engine.systems import random_system, system, values_of

ROWS, CHANNELS, MAX_ORDER = 100_000, 10, 20
MOST_TIMES_LONGER, MOST_MEGABYTES = 11, 600
WORK = f"Order search and fit, {ROWS:,} x {CHANNELS}, to {MAX_ORDER}"

_KEYS = {
    "d)ata or m)odel?": "d",
    "data file:": "data.csv",
    "select components:": "all",
    "Initial data length:": MAX_ORDER,
    "new model?": "y",
    "max AR order:": MAX_ORDER,
    "mean component: c?l?s?": "c",
    "SAR: a?m?n?": "n",
    "TAR controller dim.:": 0,
    "DALL?": "n",
}
# Each peer prints the seconds of its search and fit, and then ar[lag, to, from], flattened.
_STATSMODELS = f"""
import time, pandas
from statsmodels.tsa.api import VAR
values, start = pandas.read_csv("data.csv").to_numpy(), time.perf_counter()
fitted = VAR(values).fit({MAX_ORDER}, ic="aic")
print(time.perf_counter() - start, *fitted.coefs.ravel())
"""
_GRETL = f"""
open data.csv --quiet
setobs 1 1 --special-time-series
list channels = dataset
set stopwatch
var {MAX_ORDER} channels --lagselect --silent
matrix scores = $test
scalar order = iminc(scores[, 1])
var order channels --silent
printf "%g\\n", $stopwatch
matrix rows = $compan[1:{CHANNELS},]
loop m = 0..order-1
    printf "%25.15g", rows[, m * {CHANNELS} + 1 : (m + 1) * {CHANNELS}]
endloop
"""
_R = f"""
values <- as.matrix(read.csv("data.csv", colClasses = "numeric"))
seconds <- system.time(fitted <- ar(values, order.max = {MAX_ORDER}))[["elapsed"]]
cat(seconds, aperm(fitted$ar, 3:1))
"""
_FIT = f"import sys, numpy, ardock; print(ardock.fit(numpy.load(sys.argv[1]), {MAX_ORDER}).order)"


def _python(script, folder):
    return process(["-c", script], cwd=folder)[2]


# (how to run it, how near its coefficients must be, the goals within a process and for a whole one)
_PEERS = {
    "statsmodels' VAR": (partial(_python, _STATSMODELS), 1e-9, 20, 7),
    "gretl's var": (partial(peers.gretl, _GRETL), 1e-9, None, None),
    # R's least squares takes many minutes. Its default estimator differs by a few rows' worth.
    "R's ar (Yule-Walker)": (partial(peers.r, _R), 1e-3, None, None),
}


def _write_record(folder):
    """The last lag matters, so that all programs choose it and fit the same rows."""
    ar = np.random.default_rng(0).normal(0, 0.04, (MAX_ORDER, CHANNELS, CHANNELS))
    data = ardock.simulate(system(ar), ROWS)
    header = ",".join(data.labels)
    np.savetxt(folder / "data.csv", data.values, "%.6f", ",", header=header, comments="")
    (folder / "fit.key").write_text("".join(f"{p}\n{a}\n" for p, a in _KEYS.items()))


def _against_peers(folder):
    _write_record(folder)
    values = ardock.read_data(folder / "data.csv").values
    ours, model = timed(lambda: ardock.fit(values, MAX_ORDER), repeats=7)
    whole, _, _ = process(["-m", "ardock", "--batch", "fit.key", "--results", "out"], 3, folder)
    found = json.loads((folder / "out").read_text().splitlines()[1])["ar"]
    require(np.allclose(found, model.ar, 0, 1e-9), "the program's coefficients and the library's")
    for name, (peer, tolerance, goal, whole_goal) in _PEERS.items():
        try:
            peer_whole, printed = timed(partial(peer, folder), repeats=1)
        except peers.Missing as reason:
            yield peers.skipped(f"{WORK}, against {name}", reason)
            continue
        seconds, *ar = map(float, printed.split())
        require(len(ar) == model.ar.size, f"the order of {name}")
        require(np.allclose(ar, model.ar.ravel(), 0, tolerance), f"the coefficients of {name}")
        yield speedup(f"{WORK}, against {name}", ours, seconds, goal)
        yield speedup("The same, as whole processes from a CSV", whole, peer_whole, whole_goal)


def _ten_times_longer(folder):
    values = values_of(random_system(CHANNELS, 8), 10 * ROWS)
    short, _ = timed(lambda: ardock.fit(values[:ROWS], MAX_ORDER), repeats=7)
    long, model = timed(lambda: ardock.fit(values, MAX_ORDER), repeats=7)
    np.save(folder / "values.npy", values)
    _, megabytes, order = process(["-c", _FIT, folder / "values.npy"])
    require(int(order) == model.order, "order in a process of its own")
    work = f"Order search and fit at {len(values):,} rows"
    yield at_most(f"{work}, against {ROWS:,}", long, short, "times as long", MOST_TIMES_LONGER)
    yield peak_memory(work, megabytes, MOST_MEGABYTES)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from _against_peers(Path(folder))
        yield from _ten_times_longer(Path(folder))
