"""The likelihood of the data under many stationary AR models of one order."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.numerics.companion import companion, lyapunov, rescaled, state_noise
from ardock.engine.numerics.gaussian import LOG_2PI
from ardock.engine.subset.lagged_sums import Series
from ardock.engine.subset.recursion import Nodes, error_filters, quadratic

_ITERATIONS = 200
# Scoring ends at a step that is this small a share of Sigma.
_SETTLED = 1e-8
# A rise of the deviance by this much a row is rounding, and does not count against a step.
_ROUNDING = 1e-12


class Scores(NamedTuple):
    """-2 log L at the method's Sigma and at the best Sigma. NaN for a model that is not causal."""

    deviance: Floats
    best_deviance: Floats
    best_sigma: Floats


def aicc(deviance: Floats, lags: Ints, series: Series, size: int) -> Floats:
    """For `size` values. Infinite where the coefficients leave no degrees of freedom."""
    channels = series.data.channels
    count = (lags * channels + len(series.data.regressor_names)) * channels + 1
    penalty = np.where(size > count + 1, 2 * count * size / np.maximum(size - count - 1, 1), np.inf)
    return np.asarray(deviance + penalty)


def score(nodes: Nodes, series: Series, products: Floats) -> Scores:
    """The first rows by their stationary law, and the others by their one-step errors."""
    filters, first, rows = (
        error_filters(nodes.ar),
        series.first_rows(nodes.ar.shape[1]),
        series.rows,
    )
    with np.errstate(all="ignore"):
        squares = quadratic(filters, products, filters)
        if series.data.channels == 1:
            return _one_channel(nodes, squares[:, 0, 0], first[:, :, 0], rows)
        scale = series.values.std(axis=0)
        ar, sigma = rescaled(nodes.ar, nodes.variance, scale)
        states = (first / scale)[:, ::-1].reshape(len(first), nodes.ar[0].size // len(scale))
        found = _several_channels(ar, sigma, squares / np.outer(scale, scale), states, rows)
    units = 2 * rows * np.log(scale).sum()
    return Scores(found[0] + units, found[1] + units, found[2] * np.outer(scale, scale))


def _one_channel(nodes: Nodes, squares: Floats, first: Floats, rows: int) -> Scores:
    """Stepping Levinson's recursion down tests causality, and predicts each of the first rows."""
    weights, alive = nodes.ar[:, :, 0, 0].T, np.arange(len(squares))
    variance_ratio, log_det = np.ones(len(squares)), np.zeros(len(squares))
    for known in reversed(range(len(weights))):
        causal = np.abs(weights[known]) < 1
        if not causal.all():
            weights, alive, squares = weights[:, causal], alive[causal], squares[causal]
            variance_ratio, log_det = variance_ratio[causal], log_det[causal]
        partial, lower = weights[known], weights[:known]
        weights = (lower + partial * lower[::-1]) / (1 - partial**2)
        variance_ratio = variance_ratio * (1 - partial**2)
        errors = first[:, known, None] - first[:, :known][:, ::-1] @ weights
        squares = squares + variance_ratio * (errors**2).sum(axis=0)
        log_det = log_det - len(first) * np.log(variance_ratio)
    deviance, best, sigma = np.full((3, len(nodes.ar)), np.nan)
    variance, sigma[alive] = nodes.variance[alive, 0, 0], squares / rows
    deviance[alive] = rows * (LOG_2PI + np.log(variance)) + log_det + squares / variance
    best[alive] = rows * (LOG_2PI + np.log(sigma[alive]) + 1) + log_det
    return Scores(deviance, best, sigma[:, None, None])


def _several_channels(
    ar: Floats, sigma: Floats, squares: Floats, states: Floats, rows: int
) -> Scores:
    """Fisher scoring finds the best Sigma, each set halving its own step when it fails."""
    channels, transition = sigma.shape[-1], companion(ar)
    later = rows - len(states) * ar.shape[1]

    def evaluate(sets: Ints, sigma: Floats) -> tuple[Floats, Floats]:
        valid = np.linalg.eigvalsh(np.nan_to_num(sigma))[:, 0] > 0
        sigma = np.where(valid[:, None, None], sigma, np.eye(channels))
        inverse = np.linalg.inv(sigma)
        deviance = rows * channels * LOG_2PI + later * np.linalg.slogdet(sigma)[1]
        deviance += (inverse * squares[sets]).sum(axis=(1, 2))
        gradient = later * inverse - inverse @ squares[sets] @ inverse
        if ar.shape[1]:
            start = lyapunov(transition[sets], state_noise(sigma, transition.shape[-1]))
            valid &= np.linalg.slogdet(start)[0] > 0
            start[~valid] = np.eye(transition.shape[-1])
            precision = np.linalg.inv(start)
            weighted = precision @ states.T
            deviance += len(states) * np.linalg.slogdet(start)[1]
            deviance += (weighted * states.T).sum(axis=(1, 2))
            by_start = len(states) * precision - weighted @ weighted.mT
            gradient += lyapunov(transition[sets].mT, by_start)[:, :channels, :channels]
        return np.where(valid, deviance, np.nan), -sigma @ gradient @ sigma / rows

    deviance, _ = evaluate(np.arange(len(ar)), sigma)
    sigma = squares / later
    best, move = evaluate(np.arange(len(ar)), sigma)
    sets = np.flatnonzero(np.isfinite(best))
    for _ in range(_ITERATIONS):
        sets = sets[np.abs(np.linalg.solve(sigma[sets], move[sets])).max(axis=(1, 2)) > _SETTLED]
        if not len(sets):
            break
        reached, following = evaluate(sets, sigma[sets] + move[sets])
        gained = reached <= best[sets] + _ROUNDING * rows
        sigma[sets[gained]] += move[sets[gained]]
        best[sets[gained]], move[sets[gained]] = reached[gained], following[gained]
        move[sets[~gained]] /= 2
    return Scores(deviance, best, np.where(np.isfinite(best)[:, None, None], sigma, np.nan))
