"""Wald tests of every lagged path, with errors that hold under uneven noise (HC3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.explain.design import Design
from ardock.engine.explain.lags import Lags

_TIME_BLOCKS = 60
_SINGLE_SHARE, _LEVEL_SHARE = 0.2, 0.05  # of the tests' level


class Stretch(NamedTuple):
    """The regressions on one stretch of rows. Matrices are [target, source or column]."""

    rows: Ints
    freedom: Floats  # [target]
    coefficients: Floats  # of the lag columns
    single: Floats  # chi-squared of each lag column
    block: Floats  # chi-squared of the lags up to the order
    whole: Floats  # chi-squared of all of the source's lags
    share: Floats  # of the target's prediction error that the source removes
    scores: Floats  # [sum or sum of squares, block of time, target, source], of the first lags


def regress(design: Design, lags: Lags, rows: Ints, errors: Floats) -> Stretch:
    """Fit and test. The weighted residuals go into `errors` [row, target]."""
    channels, known, columns = design.channels, design.known_width, lags.columns
    width = known + len(columns)
    of_source = [np.flatnonzero(columns % channels == j) for j in range(channels)]
    freedom = np.zeros(channels)
    coefficients, single = np.zeros((2, channels, len(columns)))
    block, whole, share = np.zeros((3, channels, channels))
    scores = np.zeros((2, _TIME_BLOCKS, channels, channels))
    edges = rows[np.arange(_TIME_BLOCKS) * len(rows) // _TIME_BLOCKS]
    for targets, used in design.equations(rows, width):
        factor = design.factor(used, columns, targets)
        root = np.linalg.inv(factor[:width, :width])
        weights = root.T @ factor[width:, :width].T
        robust = [np.zeros((len(targets), len(places) ** 2)) for places in of_source]
        squares, fitted = np.zeros(len(targets)), 0.0
        for chosen, regressors, present in design.blocks(used, columns, targets):
            residuals = present - regressors @ weights
            whitened = root @ regressors.T
            leverage = np.einsum("ct,ct->t", whitened, whitened)
            influence = root[known:, known:].T @ whitened[known:]
            inflated = (residuals.T / np.maximum(1 - leverage, 0.05)) ** 2
            for total, places in zip(robust, of_source, strict=True):
                own = influence[places]
                total += inflated @ (own[:, None] * own).reshape(-1, len(chosen)).T
            squares, fitted = squares + (residuals**2).sum(axis=0), fitted + leverage.sum()
            errors[chosen[:, None], targets] = residuals
            first = root[known : known + channels] @ regressors.T
            first = root[known : known + channels, known : known + channels].T @ first
            _add_scores(scores, np.searchsorted(chosen, edges), targets, residuals, first)
        freedom[targets] = free = max(len(used) - fitted, 1)
        coefficients[targets] = weights[known:].T
        variance = (squares / free + 1e-30)[:, None, None]
        for j, places in enumerate(of_source):
            part, size = root[:, known + places], len(places)
            usual, estimates = variance * (part.T @ part), weights[known + places].T
            # The larger of the two errors counts, since the robust one is noisy.
            both = np.stack([usual, robust[j].reshape(usual.shape) + 1e-6 * usual])
            variances = np.diagonal(both, axis1=2, axis2=3).max(axis=0)
            single[targets[:, None], places] = estimates**2 / variances
            block[targets, j] = _wald(estimates, both, lags.order).min(axis=0)
            plain, guarded = _wald(estimates, both, size)
            whole[targets, j] = np.minimum(plain, guarded)
            share[targets, j] = np.maximum(plain - size, 0) / (plain + free)
    return Stretch(rows, freedom, coefficients, single, block, whole, share, scores)


def _add_scores(
    scores: Floats, starts: Ints, targets: Ints, residuals: Floats, regressors: Floats
) -> None:
    stops = [*starts[1:], len(residuals)]
    for block, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        if stop > start:
            errors, part = residuals[start:stop].T, regressors[:, start:stop].T
            scores[0, block, targets] += errors @ part
            scores[1, block, targets] += errors**2 @ part**2


def _wald(estimates: Floats, covariances: Floats, size: int) -> Floats:
    """[kind of error, target]: the statistic of the first so many estimates."""
    covariances, estimates = covariances[..., :size, :size], estimates[:, :size]
    ridge = np.eye(size) * (1e-13 * covariances + 1e-300)
    solved = np.linalg.solve(covariances + ridge, estimates[None, ..., None])[..., 0]
    return np.asarray(np.maximum((solved * estimates).sum(axis=-1), 0))


def _harmonic_sum(design: Design) -> float:
    return sum(1 / lag for lag in range(1, design.longest + 1))


def block_share(design: Design, lags: Lags) -> float:
    """The joint test's share of the level. At order 1 it is the first lag's test, and has both."""
    return 1 - _SINGLE_SHARE + (_SINGLE_SHARE / _harmonic_sum(design) if lags.order == 1 else 0)


def p_values(
    design: Design, lags: Lags, stretches: Sequence[Stretch], persistent: Bools, slow_terms: int
) -> Floats:
    """[target, source], with NaN on the diagonal. The stretches' statistics add up.

    Bonferroni's rule joins three tests: of the lags up to the order together; of the best single
    lag, for a late link; and for a persistent source, of all its lags, for a pull on its level.
    That last statistic is not chi-squared, and is held to one of more degrees of freedom.
    """
    from scipy.special import fdtrc

    channels, count = design.channels, len(stretches)
    freedom = np.sum([one.freedom for one in stretches], axis=0)[:, None]

    def tail(field: str, dof: Floats | int) -> Floats:
        statistic = np.sum([getattr(one, field) for one in stretches], axis=0)
        return np.asarray(fdtrc(count * dof, freedom, statistic / (count * dof)))

    delays, sources = np.divmod(lags.columns, channels)
    # Short delays are the likelier, so lag m gets a share of the level that falls as 1 / m.
    singles = tail("single", 1) * (delays + 1) * _harmonic_sum(design)
    best = np.column_stack([singles[:, sources == j].min(axis=1) for j in range(channels)])
    chance = np.minimum(tail("block", lags.order) / block_share(design, lags), best / _SINGLE_SHARE)
    bound = np.bincount(sources) + 2 + 2 * slow_terms + persistent.sum()
    chance = np.where(
        persistent,
        np.minimum(chance / (1 - _LEVEL_SHARE), tail("whole", bound) / _LEVEL_SHARE),
        chance,
    )
    np.fill_diagonal(chance, np.nan)
    return np.asarray(np.minimum(chance, 1))
