"""The exact likelihood of a simulated record with scattered gaps, against statsmodels' VARMAX.

The peer's fit takes minutes, so without --full it only confirms the maximum.
"""

import warnings

import numpy as np
from statsmodels.tsa.api import VARMAX

import ardock
from benchmarks.timing import Row, require, speedup, timed

ROWS, CHANNELS, ORDER, MISSING = 2_000, 5, 3, 0.1


def _simulated():
    random = np.random.default_rng(0)
    ar = 0.1 * random.normal(size=(ORDER, CHANNELS, CHANNELS))
    ar[0] += 0.4 * np.eye(CHANNELS)
    values = random.multivariate_normal(np.ones(CHANNELS), 0.7 * np.eye(CHANNELS) + 0.3, ROWS)
    for t in range(ORDER, ROWS):
        values[t] += np.hstack(ar[::-1]) @ values[t - ORDER : t].ravel()
    # The first rows stay whole, so that both programs can be conditional on them.
    values[ORDER:][random.random((ROWS - ORDER, CHANNELS)) < MISSING] = np.nan
    return values


def run(full=False) -> list[Row]:
    values = _simulated()
    ours, model = timed(
        lambda: ardock.fit(values, ORDER, criterion="fixed", maximise=True), repeats=5
    )
    # Leaving stationarity unenforced spares the peer a costly change of parameters.
    peer = VARMAX(values, order=(ORDER, 0), enforce_stationarity=False, loglikelihood_burn=ORDER)
    root = np.linalg.cholesky(model.sigma)[np.tril_indices(CHANNELS)]
    vector = np.r_[model.polynomial.coefficients[0], np.hstack(model.ar).ravel(), root]
    require(abs(peer.loglike(vector) - model.loglik) < 1e-5, "the likelihood at ardock's maximum")
    require(model.converged and np.abs(peer.score(vector)).max() < 0.01, "the gradient there")
    work = f"Exact likelihood, {ROWS:,} x {CHANNELS}, order {ORDER}, {MISSING:.0%} missing"
    if not full:
        return [Row(f"{work} (simulated)", f"{ours:.3g} s; the peer is timed by --full")]
    with warnings.catch_warnings(action="ignore"):
        seconds, found = timed(lambda: peer.fit(maxiter=500, disp=0, return_params=True), repeats=1)
    require(model.loglik > peer.loglike(found) - 1e-5, "the maximum with gaps")
    return [speedup(f"{work} (simulated)", ours, seconds, 50)]
