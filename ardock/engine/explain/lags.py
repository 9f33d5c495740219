"""Which lags enter the tests: all up to one order, and single longer ones that earn a place."""

import math
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, floored_cholesky, spread_out
from ardock.engine.ols.lagged import Lagged

ROWS_A_COLUMN = 4
_SELECTION_WORK, _SELECTION_ROWS = 1e9, 5_000  # multiplications; the fewest rows of a sample
_OWN_LAG = 7.0  # the chi-squared, at 1%, at which a channel's own longer lag enters
_EXACT = 1e-9  # a column of which less than this share is left adds only rounding


def choose_lags(lagged: Lagged, extra: Bools) -> tuple[int, Ints]:
    """(the order, the columns). The `extra` sources get one lag beyond the order."""
    channels, known, longest = lagged.channels, lagged.known.shape[1], len(lagged.lags)
    most = max(int(_SELECTION_WORK / lagged.size**2), _SELECTION_ROWS)
    sample = replace(lagged, rows=spread_out(lagged.rows, most))
    rows, products = len(sample.rows), sample.products()
    room = rows // ROWS_A_COLUMN - known
    factor = floored_cholesky(products)
    order = _order(factor, rows, known, channels, int(np.clip(room // channels, 1, longest - 1)))
    base = known + order * channels
    longer = (order + 1) * channels + np.arange(lagged.width - base)
    own = longer % channels == np.arange(channels)[:, None]
    left = factor[base:, base:] @ factor[base:, base:].T
    spare = max(room - order * channels, 0)
    earned = forward_selection(left, np.diag(products)[base:], rows - base, own, spare)
    added = (order + 1) * channels + np.flatnonzero(extra)
    return order, np.unique(np.r_[channels : (order + 1) * channels, longer[earned], added])


def _order(factor: Floats, rows: int, known: int, channels: int, highest: int) -> int:
    """By Hannan and Quinn's criterion, summed over the equations, with a small-sample term."""
    widths = known + channels * np.arange(1, highest + 1)
    left = np.cumsum(factor[-channels:, ::-1] ** 2, axis=1)[:, ::-1][:, widths]
    price = 2 * math.log(math.log(max(rows, 16))) * rows / np.maximum(rows - widths - 2, 1)
    fit = np.log(left + _EXACT * rows).sum(axis=0)
    return int((rows * fit + channels * widths * price).argmin()) + 1


def forward_selection(products: Floats, sizes: Floats, freedom: int, own: Bools, most: int) -> Ints:
    """The candidates that some target needs. `products` are those of [candidates, targets].

    `own` is [target, candidate], and `sizes` are the sums of squares before any was removed.
    Another channel's column must pass at about 5% after Bonferroni's correction.
    """
    targets, count = own.shape
    needed = np.where(own, _OWN_LAG, 2 * math.log(max(count * targets, 1)) + 3)
    floor, chosen = _EXACT * sizes + 1e-300, list[int]()
    while len(chosen) < min(most, freedom - 2, count):
        left = np.diag(products) + floor
        explained = products[count:, :count] ** 2 / left[:count]
        remaining = np.maximum(left[count:, None] - explained, floor[count:, None])
        excess = ((freedom - len(chosen)) * explained / remaining - needed).max(axis=0)
        if excess.max() < 0:
            break
        chosen.append(best := int(excess.argmax()))
        products = products - np.outer(products[best], products[best] / left[best])
    return np.array(chosen, dtype=int)
