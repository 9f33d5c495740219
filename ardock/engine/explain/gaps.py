"""What was known of each row's lags just before it, by the Kalman filter of an AR model."""

import numpy as np

from ardock.engine.core.arrays import Floats, Ints

_LARGEST_VARIANCE = 100.0  # of a standardised channel, which stops an unstable model in a long gap


def filtered_lags(
    series: Floats, times: Ints, drift: Floats, ar: Floats, sigma: Floats, lags: int
) -> Floats:
    """[row, (lag - 1) * channels + source]: each lag's expectation, given all earlier rows.

    `series` is standardised, with NaN for gaps. `ar` is [target, lag column], and `drift` holds the
    known terms of the AR equation.
    """
    channels, used = ar.shape
    size = lags * channels
    states = np.zeros((len(series), size))
    seen = ~np.isnan(series)
    complete = np.asarray(seen.all(axis=1))
    sigma = sigma + 1e-9 * np.diag(np.diag(sigma) + 1e-12)
    state, covariance, certain = np.zeros(size), np.eye(size), 0
    for row, values in enumerate(series):
        if not times[row]:
            state, covariance, certain = np.zeros(size), np.eye(size), 0
        states[row] = state
        certain = certain + 1 if complete[row] else 0
        state = np.concatenate([drift[row] + ar @ state[:used], state[:-channels]])
        if certain > lags:  # no gap is within reach, so nothing is uncertain
            state[:channels] = values
            continue
        top = ar @ covariance[:used]
        covariance[channels:, channels:] = covariance[:-channels, :-channels].copy()
        covariance[:channels, channels:] = top[:, :-channels]
        covariance[channels:, :channels] = top[:, :-channels].T
        covariance[:channels, :channels] = top[:, :used] @ ar.T + sigma
        observed = np.flatnonzero(seen[row])
        shared = covariance[observed]
        gain = np.linalg.solve(shared[:, observed], shared).T
        state += gain @ (values[observed] - state[observed])
        covariance -= gain @ shared
        covariance[observed] = covariance[:, observed] = 0
        if covariance[:channels, :channels].max() > _LARGEST_VARIANCE:
            state, covariance = np.clip(state, -10, 10), np.diag(np.diag(covariance).clip(0, 1))
    return states
