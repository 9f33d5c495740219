"""Wald's test that a group of a regression's columns adds nothing."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, floored_cholesky, r_factor
from ardock.engine.ols.lagged import Lagged

_LEAST_FREE = 1e-3  # of one less a row's leverage, which HC3 divides by


def wald(root: Floats, estimates: Floats) -> Floats:
    """[..., n, set]: the statistic of the first n + 1 estimates, for each set of them.

    `estimates` are [..., n, set], and `root` is the lower triangular root of their covariance.
    """
    return np.asarray(np.cumsum(np.linalg.solve(root, estimates) ** 2, axis=-2))


class GroupTests(NamedTuple):
    """`statistic` is [target, group, n], of the group's first n + 1 columns beside the rest."""

    coefficients: Floats  # [lagged column, target]
    errors: Floats  # [position, target]
    freedom: int
    scores: Floats  # each column's plain normal score, as the group's columns enter in turn
    statistic: Floats


def group_tests(lagged: Lagged, groups: Ints) -> GroupTests:
    """Fit the regression, and test `groups` [group, n] of its lagged columns, padded with -1.

    The statistic is the smaller of the plain one and that of MacKinnon and White's HC3. The first
    fails under uneven noise, and the second where a few rows hold all of the information.
    """
    width, known, size = lagged.width, lagged.known.shape[1], groups.shape[1]
    factor = floored_cholesky(lagged.products())
    whitening = np.linalg.inv(factor[:width, :width])
    fitted = factor[width:, :width].T
    # For each group, orthonormal directions among the whitened regressors, and its estimates there.
    spread = np.where(groups[..., None] < 0, 0, whitening.T[known + groups])
    padding = np.eye(size) * (groups < 0)[:, None]
    columns = np.concatenate([spread.mT, padding], axis=1)
    directions = np.linalg.solve(r_factor(columns).mT, spread)
    scores = directions @ fitted
    in_turn = np.linalg.solve(r_factor(columns[..., ::-1]).mT, spread[:, ::-1] @ fitted)[:, ::-1]
    errors = np.empty((len(lagged.rows), lagged.channels))
    robust = np.zeros((lagged.channels, len(groups), size, size))
    for low, block in lagged.blocks():
        white = whitening @ block[:, :width].T
        residuals = block[:, width:].T - fitted.T @ white
        errors[low : low + len(block)] = residuals.T
        residuals /= np.maximum(1 - np.einsum("ct,ct->t", white, white), _LEAST_FREE)
        influence = (directions.reshape(-1, width) @ white).reshape(len(groups), size, -1)
        for total, residual in zip(robust, residuals, strict=True):
            scaled = influence * residual
            total += scaled @ scaled.mT
    freedom = max(len(errors) - width, 1)
    variance = (factor[width:, width:] ** 2).sum(axis=1) / freedom
    robust = robust / variance[:, None, None, None] + 1e-6 * np.eye(size)
    standard = (scores / np.sqrt(variance)).transpose(2, 0, 1)
    guarded = wald(floored_cholesky(robust), standard[..., None])[..., 0]
    coefficients = (whitening.T @ fitted)[known:]
    statistic = np.minimum(np.cumsum(standard**2, axis=2), guarded)
    in_turn = (in_turn / np.sqrt(variance)).transpose(2, 0, 1)
    return GroupTests(coefficients, errors, freedom, in_turn, statistic)
