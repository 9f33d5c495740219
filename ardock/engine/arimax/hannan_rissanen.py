"""A first ARMA estimate from the autocovariances alone."""

import numpy as np

from ardock.engine.core.arrays import Floats

_FURTHER_LAGS = 10  # of the long AR model, beyond p + q


def hannan_rissanen(series: Floats, p: int, q: int) -> Floats:
    """(phi, theta), by regressing a series of mean 0 on its past and on a long AR model's errors.

    The regression's moments follow from the autocovariances, which can be estimated across gaps.
    """
    longest, count = p + q + (_FURTHER_LAGS if q else 0), len(series)
    lags, both = np.arange(longest + 1), (np.nan_to_num(series), 1.0 - np.isnan(series))
    sums, pairs = (np.array([part[k:] @ part[: count - k] for k in lags]) for part in both)
    gamma = sums / np.maximum(pairs, 1)
    apart = lags[:, None] - lags
    autocovariances = gamma[np.abs(apart)]
    # The inverse's first column is the long model's filter, over its errors' variance.
    filter_ = np.linalg.solve(autocovariances, lags == 0)
    # [i, j]: the covariance of the series at t - i with the error at t - j.
    crossed = np.linalg.inv(np.triu(filter_[np.abs(apart)]))
    moments = np.block([[autocovariances, crossed], [crossed.T, np.eye(len(lags)) / filter_[0]]])
    chosen = np.r_[1 : p + 1, longest + 2 : longest + 2 + q]
    weights = np.linalg.solve(moments[np.ix_(chosen, chosen)], moments[chosen, 0])
    return np.asarray(weights * np.repeat([1, -1], [p, q]))
