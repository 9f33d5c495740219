"""ARIMA noise with inputs and gaps, against R's arima and statsmodels' SARIMAX.

The records are simulated. Each program finds its own starting values, and gives standard errors.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.api import SARIMAX

import ardock
from benchmarks import peers
from benchmarks.timing import Row, require, speedup, timed

ROWS, MISSING, WEIGHTS = 1_500, 0.2, (2.0, -1.0, 0.5)
R_GOALS = {(2, 0, 1): 4}

_R = """
data <- as.matrix(read.table("data.txt"))
seconds <- Inf
for (i in 1:10) {{
  began <- Sys.time()
  fit <- arima(data[, 1], c{orders}, xreg = data[, -1])
  seconds <- min(seconds, as.numeric(Sys.time() - began, units = "secs"))
}}
cat(sprintf("%.12g", c(seconds, fit$loglik, fit$coef, sqrt(diag(fit$var.coef)))))
"""


def _simulated(orders):
    (p, d, q), random = orders, np.random.default_rng(0)
    inputs = lfilter([1], [1, -0.5], random.normal(size=(ROWS, len(WEIGHTS))), axis=0)
    noise = lfilter([1, 0.4][: q + 1], [1, -0.7, 0.2][: p + 1], random.normal(size=ROWS))
    output = 10 + inputs @ WEIGHTS + (noise.cumsum() if d else noise)
    output[1:][random.random(ROWS - 1) < MISSING] = np.nan
    return np.column_stack([output, inputs])


def _in_r(values, fit):
    """R's seconds. It starts a level with a large variance and not an infinite one."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "data.txt"), values)
        seconds, loglik, *numbers = map(
            float, peers.r(_R.format(orders=fit.orders), folder).split()
        )
    estimates, se = np.reshape(numbers, (2, -1))
    ours = np.r_[fit.ar, -fit.ma, fit.estimates[len(fit.ar) + len(fit.ma) : -1]]
    require(abs(fit.loglik - loglik) < 1e-2, f"R's maximum of ARIMA{fit.orders}")
    require(np.allclose(ours, estimates, atol=5e-3), f"R's estimates of ARIMA{fit.orders}")
    require(np.allclose(fit.se[:-1], se, rtol=0.01), f"R's standard errors of ARIMA{fit.orders}")
    return seconds


def _in_statsmodels(values, fit):
    (p, d, q), output, inputs = fit.orders, values[:, 0], values[:, 1:]
    regressors = inputs if d else np.column_stack([np.ones(ROWS), inputs])
    with warnings.catch_warnings(action="ignore"):
        seconds, found = timed(
            lambda: SARIMAX(output, regressors, fit.orders).fit(disp=0, maxiter=500)
        )
    require(fit.converged and fit.loglik > found.llf - 1e-3, f"the maximum of ARIMA{fit.orders}")
    estimates = np.r_[fit.estimates[p + q : -1], fit.ar, -fit.ma, fit.variance]
    require(np.allclose(estimates, found.params, atol=5e-3), f"the estimates of ARIMA{fit.orders}")
    return seconds


def _compare(orders):
    values = _simulated(orders)
    ours, fit = timed(lambda: ardock.transfer(values, 0, orders, [1, 2, 3]), repeats=20)
    work = f"ARIMA{orders} with 3 inputs, {ROWS:,} rows, {MISSING:.0%} missing, once compiled"
    try:
        yield speedup(f"{work}, against R", ours, _in_r(values, fit), R_GOALS.get(orders))
    except peers.Missing as reason:
        yield peers.skipped(f"{work}, against R", reason)
    yield speedup("The same, against statsmodels", ours, _in_statsmodels(values, fit), 5)


def run() -> list[Row]:
    return [row for orders in ((1, 0, 0), (2, 0, 1), (1, 1, 1)) for row in _compare(orders)]
