"""Lags across gaps. A missing value is replaced by a forecast, which never looks ahead."""

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, spread_out
from ardock.engine.screening.findings import fitted_weights
from ardock.engine.screening.own_lags import neighbour_correlation

SHORT_GAP = 3  # rows; each pass carries the forecasts one row further
_FITTED_ROWS, _ROWS_A_COLUMN = 20_000, 5


def ages(seen: Bools) -> Ints:
    """[row, channel]: the rows since the channel was last seen."""
    rows = np.arange(len(seen), dtype=np.int32)[:, None]
    return np.asarray(rows - np.maximum.accumulate(np.where(seen, rows, -len(seen)), axis=0))


def filled(series: Floats) -> Floats:
    """`series` [row, channel] has mean 0. A long gap decays from its last value towards that.

    A short one takes its expectation given the earlier rows and the rest of its own, under a short
    autoregression. So what is missing from a lag is uncorrelated with the other regressors.
    """
    seen, (length, channels) = ~np.isnan(series), series.shape
    if seen.all():
        return series
    age, (rows, columns) = ages(seen), np.nonzero(~seen)
    result, since = np.nan_to_num(series), age[rows, columns]
    memory = neighbour_correlation(series).clip(0)[columns]
    result[rows, columns] = result[np.maximum(rows - since, 0), columns] * memory**since
    order = min(length // (_ROWS_A_COLUMN * channels), 2)
    short = ~seen & (age <= SHORT_GAP)
    gapped = order + np.flatnonzero(short[order:].any(axis=1))

    def lags(at: Ints) -> Floats:
        return np.hstack([np.ones((len(at), 1)), *(result[at - 1 - lag] for lag in range(order))])

    sample = spread_out(np.arange(order, length), _FITTED_ROWS)
    for _ in range(SHORT_GAP if order else 0):
        past = lags(sample)
        weights = fitted_weights(past, series[sample])
        errors = np.nan_to_num(series[sample] - past @ weights)
        precision = np.linalg.inv(errors.T @ errors + 1e-6 * np.eye(channels))
        expected = lags(gapped) @ weights
        expected -= np.nan_to_num(series[gapped] - expected) @ precision / np.diag(precision)
        result[gapped] = np.where(short[gapped], expected, result[gapped])
    return result
