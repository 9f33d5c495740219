"""Each channel's own autoregression: the background against which a term must stand out."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ardock.engine.core.arrays import Bools, Floats, floored_cholesky


class OwnLags(NamedTuple):
    errors: Floats  # [channel, row], and 0 in the rows not fitted
    criterion: Floats  # Schwarz's, by channel
    memory: Floats  # the sum of each channel's coefficients, which is 1 at a unit root


def own_lags(series: Floats, valid: Bools, longest: int) -> OwnLags:
    """Fit `series` [channel, row] in its `valid` rows, each at the order of least criterion."""
    windows = sliding_window_view(series, series.shape[1] - longest, axis=1)
    lagged = windows[:, np.r_[longest - 1 : -1 : -1, longest]] * valid[:, None, longest:]
    factor = floored_cholesky(lagged @ lagged.mT)
    rows = np.maximum(valid[:, longest:].sum(axis=1, keepdims=True), 2)
    left = np.cumsum(factor[:, -1, ::-1] ** 2, axis=1)[:, ::-1]
    criteria = rows * np.log(left) + np.log(rows) * np.arange(longest + 1)
    used = np.arange(longest) < criteria.argmin(axis=1)[:, None]
    weights = np.linalg.solve(factor[:, :-1, :-1].mT, (factor[:, -1, :-1] * used)[..., None])
    errors = np.zeros(series.shape)
    errors[:, longest:] = lagged[:, -1] - (weights.mT @ lagged[:, :-1])[:, 0]
    return OwnLags(errors, criteria.min(axis=1), weights.sum(axis=(1, 2)))


def neighbour_correlation(series: Floats) -> Floats:
    """By column of `series` [row, channel], whose mean is 0: that of each value with the next."""
    filled = np.nan_to_num(series)
    pairs = np.count_nonzero(~np.isnan(series[1:] + series[:-1]), axis=0)
    variance = np.einsum("tk,tk->k", filled, filled) / np.maximum((~np.isnan(series)).sum(0), 1)
    products = np.einsum("tk,tk->k", filled[1:], filled[:-1]) / np.maximum(pairs, 1)
    return np.asarray(np.clip(products / (variance + 1e-300), -1, 1))
