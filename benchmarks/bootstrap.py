"""Bands on every response of a fit to simulated data, against statsmodels' errband_mc."""

import numpy as np
from statsmodels.tsa.api import VAR

from ardock.engine.analysis.responses import moving_average_row
from ardock.engine.inference.bootstrap import draw
from benchmarks.timing import Row, require, speedup, timed
from tests.engine.systems import fixed, random_system, values_of

ROWS, CHANNELS, ORDER, DRAWS, STEPS = 1_000, 4, 10, 1_000, 10


def _responses(ar, sigma, scales):
    """[draw, step, to, from]: the moving-average responses, which errband_mc puts bands on."""
    return np.stack([moving_average_row(ar, k, STEPS + 1) for k in range(CHANNELS)], axis=-2)


def run() -> list[Row]:
    values = values_of(random_system(CHANNELS, ORDER), ROWS)
    model, responses = fixed(values, ORDER), VAR(values).fit(ORDER).irf(STEPS)
    size = (STEPS + 1) * CHANNELS**2
    ours, band = timed(lambda: draw(model, DRAWS).band(_responses, size, None), repeats=5)
    peer, expected = timed(lambda: responses.errband_mc(repl=DRAWS), repeats=1)
    # The draws differ, so the bands agree only to the error of a quantile, 3% of their width.
    widths = np.diff(band, axis=0)[0, 1:] / np.diff(expected, axis=0)[0, 1:]
    require(abs(widths.mean() - 1) < 0.05 and np.abs(widths - 1).max() < 0.25, "widths of bands")
    work = f"{DRAWS:,} draws and their bands, {ROWS:,} x {CHANNELS}, order {ORDER}"
    return [speedup(work, ours, peer, 30)]
