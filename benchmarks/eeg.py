"""A simulated 64-channel EEG through the fit, the SAR search, a spectrum and autodock."""

import json
import tempfile
from pathlib import Path

import numpy as np

from ardock import autodock, fit
from benchmarks.timing import Row, process, require
from tests.engine import plain
from tests.engine.systems import eeg

CHANNELS, ROWS, ORDER = 64, 50_000, 10

_STAGES = f"""
import json, sys, time, numpy
from ardock import autodock, fit, spectrum

values, seconds = numpy.load(sys.argv[1]), {{}}

def stage(name, function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    seconds[name] = time.perf_counter() - start
    return result

model = stage("fit", fit, values, {ORDER}, criterion="fixed")
stage("fit with SAR search", fit, values, {ORDER}, criterion="fixed", sar=True)
stage("first spectrum with contributions", spectrum, model, 0)
stage("a further spectrum", spectrum, model, 1)
stage("autodock", autodock, model)
print(json.dumps(seconds))
"""


def _check_some_paths(values):
    """One Lyapunov solve for each of 4,032 paths would take over an hour."""
    model = fit(values, ORDER, criterion="fixed")
    ratio, whole = autodock(model).ratio, plain.variances(model.ar, model.sigma)
    for i, j in np.argwhere(np.isfinite(ratio[0]) & (ratio[0] != 1))[::1000]:
        expected = plain.variances(plain.without(model.ar, i, j), model.sigma) / whole
        require(np.allclose(ratio[:, i, j], expected, 1e-6, 0), f"the cut from {j} to {i}")


def run() -> list[Row]:
    values = eeg(CHANNELS, ROWS).values
    _check_some_paths(values)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "eeg.npy")
        np.save(path, values)
        seconds, megabytes, output = process(["-W", "ignore", "-c", _STAGES, path])
    work = f"Simulated EEG, {ROWS:,} x {CHANNELS}, order {ORDER}"
    return [
        *(Row(f"{work}: {name}", f"{taken:.3g} s") for name, taken in json.loads(output).items()),
        Row(f"{work}: all as one process", f"{seconds:.3g} s, {megabytes:.0f} MB"),
    ]
