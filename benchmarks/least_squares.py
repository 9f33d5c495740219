"""The order search and fit of a long simulated record, against statsmodels' VAR."""

import tempfile
from pathlib import Path

import numpy as np
from statsmodels.tsa.api import VAR

from ardock.engine.fit.api import fit
from benchmarks.timing import Row, peak_memory, process, require, speedup, timed
from tests.engine.systems import random_system, values_of

ROWS, CHANNELS, MAX_ORDER = 100_000, 10, 20
MOST_TIMES_LONGER, MOST_MEGABYTES = 11, 600

_FIT = f"""
import sys, numpy
from ardock.engine.fit.api import fit
print(fit(numpy.load(sys.argv[1]), {MAX_ORDER}).order)
"""


def _against_statsmodels(values):
    def search_and_refit():
        # statsmodels fits the chosen order again, to all the rows that this order allows.
        return fit(values, fit(values, MAX_ORDER).order, criterion="fixed")

    ours, model = timed(search_and_refit, repeats=5)
    peer, fitted = timed(lambda: VAR(values).fit(MAX_ORDER, ic="aic"), repeats=2)
    require(model.order == fitted.k_ar, "order")
    require(np.allclose(model.ar, fitted.coefs, 0, 1e-9), "coefficients")
    require(np.allclose(model.sigma, fitted.sigma_u_mle, 1e-9, 0), "covariance")
    return speedup(f"Order search and fit, {ROWS:,} x {CHANNELS}, to {MAX_ORDER}", ours, peer, 20)


def _ten_times_longer(values):
    short, _ = timed(lambda: fit(values[:ROWS], MAX_ORDER), repeats=7)
    long, model = timed(lambda: fit(values, MAX_ORDER), repeats=7)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.npy")
        np.save(path, values)
        _, megabytes, order = process(["-c", _FIT, path])
    require(int(order) == model.order, "order in a process of its own")
    work = f"The same at {len(values):,} rows"
    return [
        Row(
            f"{work}: time",
            f"{long / short:.1f} times as long ({long:.3g} s against {short:.3g} s)",
            f"at most {MOST_TIMES_LONGER}",
            long <= MOST_TIMES_LONGER * short,
        ),
        peak_memory(work, megabytes, MOST_MEGABYTES),
    ]


def run() -> list[Row]:
    values = values_of(random_system(CHANNELS, 8), 10 * ROWS)
    return [_against_statsmodels(values[:ROWS]), *_ten_times_longer(values)]
