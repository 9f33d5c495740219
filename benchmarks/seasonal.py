"""Trend + season + AR on seatbelts.dat, against the same model on statsmodels' state-space class.

The peer is handed ardock's first guess for nothing, and searches from that one start. ardock's time
includes making the guess, and searching from several starts.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import ardock
from benchmarks import seasonal_peer
from benchmarks.timing import Row, at_most, peak_memory, process, require, speedup, timed

ROOT = Path(__file__).parents[1]
SEATBELTS = ROOT / "samples" / "seatbelts.dat"
ORDER, PERIOD, LONG_ROWS = 2, 12, 100_000
MOST_GROWTH, MOST_MEGABYTES = 11, 1000

_KEYS = f"""\
d)ata, m)odel or g)enerated data ?
d
data file:
"{SEATBELTS}"
select components:
all
Initial data length:
{ORDER}
new model?
y
max AR order:
{ORDER} fixed
mean component: c?l?s?
s
give periods:
{PERIOD} {PERIOD} {PERIOD}
search mode: f?a?m?
f
SAR: a?m?n?
n
TAR controller dim.:
0
DALL?
y
DALL?
n
ARdock:
q
"""
_FIT_LONG = f"""
import sys, numpy, ardock
model = ardock.fit(numpy.load(sys.argv[1]), {ORDER}, criterion="fixed", periods=[{PERIOD}] * 3)
print(model.converged, *model.ar.ravel())
"""


def _fit(data, maximise=True):
    return ardock.fit(data, ORDER, criterion="fixed", periods=[PERIOD] * 3, maximise=maximise)


def _peers_vector(model):
    variances = np.r_[model.components.trend_var, model.components.seasonal_var]
    root = np.linalg.cholesky(model.sigma)[np.tril_indices(3)]
    return np.r_[np.hstack(model.ar).ravel(), root, np.sqrt(variances)]


def _against_the_peer(data, model, folder):
    problem = {"values": data.values, "order": ORDER, "period": PERIOD}
    at_our_maximum = seasonal_peer.SeasonalAR(**problem).loglike(_peers_vector(model))
    require(abs(at_our_maximum - model.loglik) < 1e-6, "the likelihood at ardock's maximum")
    np.savez(folder / "problem.npz", **problem, start=_peers_vector(_fit(data, maximise=False)))
    peer_whole, _, printed = process([seasonal_peer.__file__, folder / "problem.npz"])
    reached, peer = map(float, printed.split())
    ours, _ = timed(lambda: _fit(data), repeats=10)
    (folder / "fit.key").write_text(_KEYS)
    flags = ["--batch", folder / "fit.key", "--out", folder, "--results", folder / "results"]
    whole, _, _ = process(["-m", "ardock", *flags], repeats=3, cwd=ROOT)
    records = map(json.loads, (folder / "results").read_text().splitlines())
    shown = next(record["loglik"] for record in records if record["kind"] == "model")
    require(min(shown, model.loglik) > reached - 1e-6, "the maximum on seatbelts.dat")
    work = "Trend + season + AR on seatbelts.dat"
    return [
        speedup(f"{work}, once compiled", ours, peer, 120),
        speedup(f"{work}, as whole processes", whole, peer_whole, 15),
    ]


def _simulated(model, rows):
    peer = seasonal_peer.SeasonalAR(model.data.values, ORDER, PERIOD)
    shocks = np.random.default_rng(0).normal(size=(rows, peer.ssm.k_posdef))
    peer.update(_peers_vector(model))
    variances, axes = np.linalg.eigh(peer["state_cov"])
    shocks = shocks * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return peer.ssm.simulate(rows, np.zeros((rows, 3)), shocks, np.zeros(peer.k_states))[0]


def _scaling(model, folder, full):
    values = _simulated(model, LONG_ROWS)

    def smoothing_time(rows, calls):
        # The runs are equally long, since the best of short ones would catch the quieter moments.
        models = [replace(model, data=ardock.as_recording(values[:rows]))] * calls
        return timed(lambda: list(map(ardock.decompose, models)), 2)[0] / calls

    long = f"{LONG_ROWS:,} rows simulated from that model"
    times = smoothing_time(LONG_ROWS, 1), smoothing_time(LONG_ROWS // 10, 10)
    yield at_most(f"{long}: `decompose`", *times, "times that for a tenth", MOST_GROWTH)
    if full:
        np.save(folder / "long.npy", values)
        seconds, megabytes, printed = process(["-c", _FIT_LONG, folder / "long.npy"], cwd=ROOT)
        converged, *ar = printed.split()
        recovered = np.allclose(np.array(ar, dtype=float), model.ar.ravel(), atol=0.03)
        require(converged == "True" and recovered, "the coefficients of the long simulated record")
        yield peak_memory(f"{long}, the fit", megabytes, MOST_MEGABYTES, f" (in {seconds:.3g} s)")


def run(full=False) -> list[Row]:
    data = ardock.read_data(SEATBELTS)
    model = _fit(data)
    with tempfile.TemporaryDirectory() as name:
        return [*_against_the_peer(data, model, Path(name)), *_scaling(model, Path(name), full)]
