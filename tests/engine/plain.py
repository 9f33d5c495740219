"""The least-squares methods as the textbooks state them: slow, and with no code of the engine."""

from functools import cache

import numpy as np
from scipy.linalg import solve_discrete_lyapunov


def design(trials, order, initial=None, terms=1):
    """(regressors [1, t, ..., x[t-1], ...], targets) of the complete rows past `initial`."""
    initial = order if initial is None else initial
    rows = [
        np.r_[(t / 100) ** np.arange(terms), trial[t - order : t][::-1].ravel(), trial[t]]
        for trial in trials
        for t in range(initial, len(trial))
        if not np.isnan(trial[t - initial : t + 1]).any()
    ]
    return np.hsplit(np.array(rows), [-trials[0].shape[1]])


def regress(regressors, targets):
    weights = np.linalg.lstsq(regressors, targets, rcond=None)[0]
    return weights, targets - regressors @ weights


def transition(ar):
    size = len(ar) * ar.shape[1]
    return np.vstack([np.hstack(ar), np.eye(size - ar.shape[1], size)])


def state_covariance(ar, sigma):
    noise = np.pad(sigma, (0, (len(ar) - 1) * len(sigma)))
    return solve_discrete_lyapunov(transition(ar), noise)


def variances(ar, sigma):
    return np.diag(state_covariance(ar, sigma))[: len(sigma)]


def without(ar, target, source):
    ar = ar.copy()
    ar[:, target, source] = 0
    return ar


def cut_ratios(ar, sigma):
    """[k, i, j] by one Lyapunov equation a path. An unstable cut is infinite in every channel."""
    whole, ratio = variances(ar, sigma), np.ones((len(sigma),) * 3)
    for i, j in np.argwhere(~np.eye(len(sigma), dtype=bool)):
        state = state_covariance(without(ar, i, j), sigma)
        # The formal solution is positive definite exactly if the cut is stable.
        stable = np.linalg.eigvalsh(state)[0] > 0
        ratio[:, i, j] = np.diag(state)[: len(sigma)] / whole if stable else np.inf
    return ratio


def built_up(ar, sigma, steps):
    """[step, channel]: the variances from rest, by the covariance recursion."""
    step, noise = transition(ar), np.pad(sigma, (0, (len(ar) - 1) * len(sigma)))
    state, found = np.zeros_like(noise), []
    for _ in range(steps):
        state = step @ state @ step.T + noise
        found.append(np.diag(state)[: len(sigma)])
    return np.array(found)


def exact_deviance(centred, ar, sigma):
    """-2 log L of a stationary series: its first rows together, then the one-step errors."""
    order = len(ar)
    regressors, targets = design([centred], order, terms=0)
    errors = targets - regressors @ np.hstack(ar).T
    first, start = centred[:order][::-1].ravel(), state_covariance(ar, sigma)
    return (
        centred.size * np.log(2 * np.pi)
        + np.linalg.slogdet(start)[1]
        + first @ np.linalg.solve(start, first)
        + len(errors) * np.linalg.slogdet(sigma)[1]
        + (errors @ np.linalg.inv(sigma) * errors).sum()
    )


def burg_search(series, top):
    """{lags: AICc, or NaN if not causal} of one channel, by memoised subset Burg fits."""
    series, rows = series - series.mean(), len(series)

    @cache
    def node(lags):
        """(coefficients by lag, variance, forward errors, backward errors)."""
        if not lags:
            return np.zeros(top + 1), series @ series / rows, series, series
        last = lags[-1]
        own, u, forward, _ = node(lags[:-1])
        other, v, _, backward = node(tuple(last - lag for lag in reversed(lags[:-1])))
        e, h = forward[last:], backward[:-last]
        reflection = (1 + v / u) * (e @ h) / (h @ h + (v / u) ** 2 * (e @ e))
        weights = own.copy()
        weights[1:last] -= reflection * other[1:last][::-1]
        weights[last] = reflection
        errors = np.r_[1, -weights[1:]]
        ahead, behind = (np.convolve(x, errors)[:rows] for x in (series, series[::-1]))
        return weights, u - reflection**2 * v, ahead, behind[::-1]

    def aicc(lags):
        weights, _, errors, _ = node(lags)
        order = max(lags, default=1)
        ar = weights[1 : order + 1, None, None]
        if np.abs(np.linalg.eigvals(transition(ar))).max() >= 1:
            return np.nan
        first, start = series[:order], state_covariance(ar, np.eye(1))
        squares = first @ np.linalg.solve(start, first) + errors[order:] @ errors[order:]
        deviance = rows * (np.log(2 * np.pi * squares / rows) + 1) + np.linalg.slogdet(start)[1]
        return deviance + 2 * (len(lags) + 1) * rows / (rows - len(lags) - 2)

    sets = (tuple(lag + 1 for lag in range(top) if mask >> lag & 1) for mask in range(2**top))
    return {lags: aicc(lags) for lags in sets}
