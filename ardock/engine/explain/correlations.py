"""Contemporaneous correlations of the innovations, alone and given the others, and tests."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats

_CHUNK = 50_000
_ROWS_A_CHANNEL = 5
_LEAST_EIGENVALUE = 0.02  # where the correlations come from different rows, or from few


class Correlations(NamedTuple):
    """Symmetric matrices. `partial` is given all other innovations."""

    marginal: Floats
    marginal_p: Floats
    partial: Floats
    partial_p: Floats
    precision: Floats
    deviations: Floats


def correlations_of(errors: Floats, fitted: float) -> Correlations:
    """`errors` [row, channel] have NaN for gaps. `fitted` counts the regressors of an equation."""
    rows, channels = errors.shape
    marginal, marginal_p, scale = _tested(errors, None, fitted)
    if rows - fitted < _ROWS_A_CHANNEL * channels:
        return Correlations(marginal, marginal_p, marginal, marginal_p, np.diag(scale**-2), scale)
    sizes, directions = np.linalg.eigh(marginal)
    least = 1e-12 if sizes[0] > 0 else _LEAST_EIGENVALUE
    precision = (directions / np.maximum(sizes, least)) @ directions.T / np.outer(scale, scale)
    dual, partial_p, _ = _tested(errors, precision, fitted + channels - 2)
    return Correlations(marginal, marginal_p, -dual, partial_p, precision, scale)


def _tested(errors: Floats, precision: Floats | None, fitted: float) -> tuple[Floats, ...]:
    """(correlations, p-values, deviations) of the errors, or of those times the precision."""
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
    correlation = np.clip(products / np.sqrt(sizes), -1, 1) * (counts > _ROWS_A_CHANNEL)
    np.fill_diagonal(correlation, 1)
    # Noise that swells in both channels at once widens the correlation's error.
    swelling = np.maximum(counts * fourth / sizes / (1 + 2 * correlation**2), 1)
    freedom = np.maximum(counts * (1 - fitted / max(counts.max(), 1)) - 1, 1)
    statistic = correlation**2 * freedom / np.maximum(1 - correlation**2, 1e-12) / swelling
    chance = 2 * stdtr(freedom, -np.sqrt(statistic))
    np.fill_diagonal(chance, np.nan)
    return correlation, chance, np.sqrt(np.diag(squares) / np.diag(counts).clip(1)) + 1e-100
