"""ARIMA noise with inputs and gaps, on simulated records, against statsmodels' SARIMAX.

Both programs find their own starting values, and give standard errors.
"""

import warnings

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.api import SARIMAX

from ardock.engine.arimax.transfer import transfer
from ardock.engine.data.recording import as_recording
from benchmarks.timing import Row, require, speedup, timed

ROWS, MISSING, WEIGHTS = 1_500, 0.2, (2.0, -1.0, 0.5)


def _compare(orders):
    (p, d, q), random = orders, np.random.default_rng(0)
    inputs = lfilter([1], [1, -0.5], random.normal(size=(ROWS, len(WEIGHTS))), axis=0)
    noise = lfilter([1, 0.4][: q + 1], [1, -0.7, 0.2][: p + 1], random.normal(size=ROWS))
    output = 10 + inputs @ WEIGHTS + (noise.cumsum() if d else noise)
    output[1:][random.random(ROWS - 1) < MISSING] = np.nan
    data, terms = as_recording(np.column_stack([output, inputs])), [(1, 0), (2, 0), (3, 0)]
    ours, fit = timed(lambda: transfer(data, 0, orders, terms), repeats=10)
    regressors = inputs if d else np.column_stack([np.ones(ROWS), inputs])
    with warnings.catch_warnings(action="ignore"):
        peer, found = timed(lambda: SARIMAX(output, regressors, orders).fit(disp=0, maxiter=500))
    # SARIMAX starts a level with a large variance and not an infinite one, hence the margin.
    require(fit.converged and fit.loglik > found.llf - 1e-3, f"the maximum of ARIMA{orders}")
    estimates = np.r_[fit.estimates[p + q : -1], fit.ar, -fit.ma, fit.variance]
    require(np.allclose(estimates, found.params, atol=5e-3), f"the estimates of ARIMA{orders}")
    work = f"ARIMA{orders} with 3 inputs, {ROWS:,} rows, {MISSING:.0%} missing (simulated)"
    return speedup(work, ours, peer, 5)


def run() -> list[Row]:
    return [_compare(orders) for orders in ((1, 0, 0), (2, 0, 1), (1, 1, 1))]
