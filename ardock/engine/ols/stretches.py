"""Least squares in many stretches of one record, from running sums of products.

A stretch costs one subtraction and one small factorisation, however long it is.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, r_factor
from ardock.engine.ols.lagged import Lagged

_BATCH_VALUES, _SUM_VALUES = 1_000_000, 20_000_000
# A sum of squares that is this small a share of its running sum has lost too many digits.
_LOST = 1e-9
# In a stretch's QR factor, known columns and channels are dependent below these relative sizes.
_DEPENDENT_KNOWN, _DEPENDENT_CHANNEL = 1e-10, 1e-12
# `best_cut` tries so many rows in a pass, and stops when a pass keeps this share of their range.
_CANDIDATES, _HARDLY_NARROWER = 64, 0.7


def most_edges(lagged: Lagged) -> int:
    """How many running sums may be held at once."""
    return max(_SUM_VALUES // lagged.size**2, 4)


class Fits(NamedTuple):
    """By stretch: R of [lags, x] given the known columns, the rows, and rows less regressors.

    Where a stretch cannot be fitted, `dof` is NaN and the factor a mere identity.
    """

    factor: Floats
    rows: Ints
    dof: Floats


class Sums:
    """Running sums of a regression's products, kept at these positions."""

    def __init__(self, lagged: Lagged, edges: Ints) -> None:
        self.lagged, self.edges = lagged, np.unique(edges)
        self.totals = np.zeros((len(self.edges), lagged.size, lagged.size))
        first, stop = self.edges[[0, -1]].tolist()
        for low, block in lagged.blocks(first, stop) if stop > first else ():
            after, end = np.searchsorted(self.edges, [low + 1, low + len(block)]).tolist()
            cuts = [0, *(self.edges[after:end] - low).tolist(), len(block)]
            for edge, (start, cut) in enumerate(pairwise(cuts), after):
                self.totals[edge] += block[start:cut].T @ block[start:cut]
        np.cumsum(self.totals, axis=0, out=self.totals)

    def each(self, measure: Callable[[Fits], Floats], first: Ints, stop: Ints) -> Floats:
        """A measure of the fit from each `first` up to its `stop`, in batches that spare memory."""
        return np.concatenate(
            [measure(self.fits(first[part], stop[part])) for part in self.batches(len(first))]
        )

    def batches(self, count: int) -> list[slice]:
        step = max(_BATCH_VALUES // self.lagged.size**2, 1)
        return [slice(start, start + step) for start in range(0, count, step)]

    def fits(self, first: Ints, stop: Ints) -> Fits:
        lagged, rows = self.lagged, stop - first
        products = self.totals[np.searchsorted(self.edges, stop)]
        floor = _LOST * np.diagonal(products, axis1=1, axis2=2)
        products -= self.totals[np.searchsorted(self.edges, first)]
        known, doubtful = lagged.known.shape[1], np.zeros(len(rows), dtype=bool)
        dof = rows - float(lagged.width)
        for k in range(known):
            # A step, a pulse or an input that does not vary in a stretch is no regressor there.
            idle = products[:, 0, 0] <= floor[:, k]
            pivot = np.where(idle, np.inf, products[:, 0, 0])[:, None, None]
            products = products[:, 1:, 1:] - products[:, 1:, :1] / pivot * products[:, :1, 1:]
            doubtful |= idle & (k < lagged.terms)
            dof += idle
        factor = _cholesky(products).mT
        doubtful |= ~(np.diagonal(factor, axis1=1, axis2=2) ** 2 > floor[:, known:]).all(axis=1)
        for k in np.flatnonzero(doubtful & (dof >= lagged.channels)).tolist():
            factor[k], dof[k] = _from_rows(lagged, int(first[k]), int(stop[k]))
        failed = ~(dof >= lagged.channels)
        factor[failed], dof[failed] = np.eye(factor.shape[-1]), np.nan
        return Fits(factor, rows, dof)


def _cholesky(products: Floats) -> Floats:
    """Zeros for each matrix that is not positive definite."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.cholesky(products)
    if len(products) == 1:
        return np.zeros_like(products)
    return np.concatenate([_cholesky(half) for half in np.array_split(products, 2)])


def _from_rows(lagged: Lagged, first: int, stop: int) -> tuple[Floats, float]:
    """(factor, dof) to full accuracy, for smooth data and for stretches far from the mean."""
    known, rest = np.hsplit(lagged.factor(first, stop), [lagged.known.shape[1]])
    basis, sizes, _ = np.linalg.svd(known, full_matrices=False)
    basis = basis[:, sizes > _DEPENDENT_KNOWN * sizes.max(initial=0)]
    factor = r_factor(rest - basis @ (basis.T @ rest))
    if not (np.abs(np.diag(factor)) > _DEPENDENT_CHANNEL * np.linalg.norm(rest, axis=0)).all():
        return factor, np.nan
    return factor, stop - first - basis.shape[1] - len(lagged.lags) * lagged.channels


def best_cut(
    lagged: Lagged,
    deviance: Callable[[Sums, Ints, Ints], Floats],
    first: int,
    stop: int,
    least: int,
) -> int:
    """Where to cut a stretch in two of `least` rows or more: the median of the cut's likelihood.

    The median lies nearer to the truth than the peak does. Each pass narrows the candidates.
    """
    low, high = first + least, stop - least
    while True:
        count = min(_CANDIDATES, max(most_edges(lagged), 8), high - low + 1)
        cuts = np.linspace(low, high, count).round().astype(int)
        sums, ends = Sums(lagged, np.r_[first, cuts, stop]), np.ones_like(cuts)
        costs = deviance(sums, first * ends, cuts) + deviance(sums, cuts, stop * ends)
        if not np.isfinite(costs).any():
            return (low + high) // 2
        mass = np.cumsum(np.nan_to_num(np.exp((np.nanmin(costs) - costs) / 2)))
        left, middle, right = np.searchsorted(mass / mass[-1], [0.001, 0.5, 0.999])
        near = int(cuts[max(left - 1, 0)]), int(cuts[min(right + 1, count - 1)])
        if count > high - low or near[1] - near[0] > _HARDLY_NARROWER * (high - low):
            return int(cuts[middle])
        low, high = near
