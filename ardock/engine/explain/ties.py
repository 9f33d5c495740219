"""Ties between innovations: their correlations, alone and given the others, with robust tests."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.screening.panel import cholesky

_CHUNK = 50_000


class Ties(NamedTuple):
    """Symmetric matrices. `partial` is given all other innovations."""

    marginal: Floats
    marginal_p: Floats
    partial: Floats
    partial_p: Floats
    precision: Floats


def find_ties(errors: Floats, fitted: float) -> Ties:
    """`errors` [row, channel] have NaN for gaps. `fitted` counts the regressors of an equation."""
    channels = errors.shape[1]
    marginal, marginal_p = _correlations(errors, None, fitted)
    complete = ~np.isnan(errors).any(axis=1)
    if complete.sum() >= max(5 * channels + fitted, len(errors) / 5):
        errors = errors if complete.all() else errors[complete]
        precision = np.linalg.inv(cholesky(errors.T @ errors / len(errors)))
        precision = precision.T @ precision
    else:
        scale = np.sqrt(np.nanmean(errors**2, axis=0))
        values, vectors = np.linalg.eigh(marginal)
        precision = (vectors / np.maximum(values, 0.02)) @ vectors.T / np.outer(scale, scale)
    dual, partial_p = _correlations(errors, precision, fitted + channels - 2)
    return Ties(marginal, marginal_p, -dual, partial_p, precision)


def _correlations(errors: Floats, precision: Floats | None, fitted: float) -> tuple[Floats, Floats]:
    """(correlations, p-values) of the errors, or of their products with the precision."""
    from scipy.special import stdtr

    counts, products, squares, fourth = np.zeros((4, errors.shape[1], errors.shape[1]))
    for first in range(0, len(errors), _CHUNK):
        part = errors[first : first + _CHUNK]
        seen, part = ~np.isnan(part) * 1.0, np.nan_to_num(part)
        part = part if precision is None else part @ precision * seen
        square = part**2
        counts += seen.T @ seen
        products += part.T @ part
        squares += square.T @ seen
        fourth += square.T @ square
    sizes = np.maximum(squares * squares.T, 1e-300)
    correlation = np.clip(products / np.sqrt(sizes), -1, 1)
    # Noise that swells in both channels at once widens the correlation's error.
    swelling = np.maximum(counts * fourth / sizes / (1 + 2 * correlation**2), 1)
    freedom = np.maximum(counts * (1 - fitted / len(errors)) - 1, 1)
    statistic = correlation**2 * freedom / np.maximum(1 - correlation**2, 1e-12) / swelling
    chance = 2 * stdtr(freedom, -np.sqrt(statistic))
    np.fill_diagonal(chance, np.nan)
    return correlation, chance
