"""Trend + season + AR on seatbelts.dat, against the same model on statsmodels' state-space class.

The peer is handed ardock's first guess for nothing, and climbs from that one start. ardock's time
includes making the guess, and climbing from several starts.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ardock.engine.fit.api import fit
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.mle.multistart import dall
from ardock.files.data import read_data
from benchmarks import seasonal_peer
from benchmarks.timing import Row, peak_memory, process, require, speedup, timed

ROOT = Path(__file__).parents[1]
SEATBELTS = ROOT / "samples" / "seatbelts.dat"
ORDER, PERIOD, LONG_ROWS = 2, 12, 100_000
MOST_LIKELIHOODS, MOST_GROWTH, MOST_MEGABYTES = 4, 11, 1000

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


def _guess(data):
    return fit(data, ORDER, criterion="fixed", periods=[PERIOD] * 3, maximise=False)


def _peers_vector(model):
    variances = np.r_[model.components.trend_var, model.components.seasonal_var]
    root = np.linalg.cholesky(model.sigma)[np.tril_indices(3)]
    return np.r_[np.hstack(model.ar).ravel(), root, np.sqrt(variances)]


def _against_the_peer(data, model, folder):
    problem = {"values": data.values, "order": ORDER, "period": PERIOD}
    at_our_maximum = seasonal_peer.SeasonalAR(**problem).loglike(_peers_vector(model))
    require(abs(at_our_maximum - model.loglik) < 1e-6, "the likelihood at ardock's maximum")
    np.savez(folder / "problem.npz", **problem, start=_peers_vector(_guess(data)))
    peer_whole, _, printed = process([seasonal_peer.__file__, folder / "problem.npz"])
    reached, peer = map(float, printed.split())
    ours, _ = timed(lambda: dall(_guess(data)), repeats=5)
    (folder / "fit.key").write_text(_KEYS)
    flags = ["--batch", folder / "fit.key", "--out", folder, "--results", folder / "results"]
    whole, _, _ = process(["-m", "ardock", *flags], repeats=3, cwd=ROOT)
    records = map(json.loads, (folder / "results").read_text().splitlines())
    shown = next(record["loglik"] for record in records if record["kind"] == "model")
    require(min(shown, model.loglik) > reached - 1e-6, "the maximum on seatbelts.dat")
    work = "Trend + season + AR on seatbelts.dat"
    return [
        speedup(f"{work}, once compiled", ours, peer, 50),
        speedup(f"{work}, as whole processes", whole, peer_whole, 15),
    ]


def _simulated(model, rows):
    peer = seasonal_peer.SeasonalAR(model.data.values, ORDER, PERIOD)
    shocks = np.random.default_rng(0).normal(size=(rows, peer.ssm.k_posdef))
    peer.update(_peers_vector(model))
    variances, axes = np.linalg.eigh(peer["state_cov"])
    shocks = shocks * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return peer.ssm.simulate(rows, np.zeros((rows, 3)), shocks, np.zeros(peer.k_states))[0]


def _gradient_time(model, values, calls, repeats):
    """The time of one gradient, from runs of several calls."""
    likelihood = Likelihood(replace(model, data=replace(model.data, values=values)))
    points = [likelihood.start] * calls
    return timed(lambda: list(map(likelihood.value_and_gradient, points)), repeats)[0] / calls


def _scaling(model, folder):
    likelihood, values = Likelihood(model), _simulated(model, LONG_ROWS)
    cost = _gradient_time(model, model.data.values, 1, 300)
    cost /= timed(lambda: likelihood.value(likelihood.start), 300)[0]
    # The runs are equally long, since the best of short ones would catch the quieter moments.
    growth = _gradient_time(model, values, 1, 8)
    growth /= _gradient_time(model, values[: LONG_ROWS // 10], 10, 8)
    np.save(folder / "long.npy", values)
    seconds, megabytes, printed = process(["-c", _FIT_LONG, folder / "long.npy"], cwd=ROOT)
    converged, *ar = printed.split()
    recovered = np.allclose(np.array(ar, dtype=float), model.ar.ravel(), atol=0.03)
    require(converged == "True" and recovered, "the coefficients of the long simulated record")
    long = f"{LONG_ROWS:,} rows simulated from that model"
    return [
        Row(
            "Its likelihood and gradient together",
            f"{cost:.1f} likelihoods",
            f"at most {MOST_LIKELIHOODS}",
            cost <= MOST_LIKELIHOODS,
        ),
        Row(
            f"{long}: one gradient",
            f"{growth:.1f} times that for a tenth of the rows",
            f"at most {MOST_GROWTH}",
            growth <= MOST_GROWTH,
        ),
        peak_memory(f"{long}, the fit", megabytes, MOST_MEGABYTES, f" (in {seconds:.3g} s)"),
    ]


def run() -> list[Row]:
    data = read_data(SEATBELTS)
    model = dall(_guess(data)).model
    with tempfile.TemporaryDirectory() as name:
        return _against_the_peer(data, model, Path(name)) + _scaling(model, Path(name))
