"""The SAR search of a large model, by sweeping one inverse instead of factorising each equation."""

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.ols.regression import Regression


def reduced_factor(regression: Regression, order: int) -> Floats:
    """The R factor of [lags up to this order, targets], with the known columns taken out."""
    terms, width, channels = regression.terms, regression.width(order), regression.data.channels
    size = width - terms
    factor = np.zeros((size + channels, size + channels))
    factor[:size, :size] = regression.factor[terms:width, terms:width]
    factor[:size, size:] = regression.targets[terms:width]
    factor[size:, size:] = r_factor(regression.targets[width:])
    return factor


class Sweep:
    """An `Elimination` on C, the lags' block of the inverse of the regressors' products.

    With b the coefficients, dropping source j adds b_j' inv(C_jj) b_j to the sum of squares, and
    is one step of a block Cholesky factorisation of C. A finished equation's residual joins the
    regressors of the later ones, which changes C by rank one. Products square the condition
    number, so this suits only a well-conditioned `reduced_factor`.
    """

    def __init__(self, factor: Floats, channels: int) -> None:
        from scipy.linalg.lapack import dtrtri

        size = len(factor) - channels
        self._order, self._noise_root = size // channels, factor[size:, size:]
        by_source = np.arange(size).reshape(-1, channels).T.ravel()
        root = dtrtri(factor[:size, :size])[0][by_source]
        self._inverse: Floats = root @ root.T
        self._unrestricted: Floats = (root @ factor[:size, size:]).T  # [equation, coefficient]
        self._cholesky = np.empty((size, size))  # a block of rows for each dropped source
        self._equation = -1

    def begin(self, sources: Bools) -> None:
        self._equation += 1
        k, channels, order = self._equation, len(sources), self._order
        self.squares = float(self._noise_root[k, k] ** 2)
        self._weights = self._unrestricted[k].reshape(channels, order).copy()
        each = np.arange(channels)
        self._blocks = self._inverse.reshape(channels, order, channels, order)[each, :, each]
        self._kept = np.ones(channels, dtype=bool)
        self._dropped: list[int] = []
        self._scores: list[Floats] = []
        for source in np.flatnonzero(~sources).tolist():
            self.drop(source)

    def losses(self) -> Floats:
        return _quadratic_forms(self._blocks[self._kept], self._weights[self._kept])

    def drop(self, source: int) -> None:
        from scipy.linalg.lapack import dtrtri

        order = self._order
        done, own = len(self._dropped) * order, slice(source * order, (source + 1) * order)
        earlier = self._cholesky[:done]
        rows = self._inverse[own] - earlier[:, own].T @ earlier
        whitening = dtrtri(np.linalg.cholesky(rows[:, own]), lower=1)[0]
        rows = np.matmul(whitening, rows, out=self._cholesky[done : done + order])
        score = whitening @ self._weights[source]
        self._weights -= (score @ rows).reshape(-1, order)
        by_source = rows.reshape(order, -1, order).transpose(1, 0, 2)
        self._blocks -= by_source.mT.copy() @ by_source
        self.squares += float(score @ score)
        self._kept[source] = False
        self._dropped.append(source)
        self._scores.append(score)

    def finish(self) -> Floats:
        k, root = self._equation, self._noise_root
        shift = (self._unrestricted[k] - self._weights.ravel()) / root[k, k]
        self._inverse += np.outer(shift, shift)
        self._unrestricted[k + 1 :] -= np.outer(root[k, k + 1 :], shift)
        return self._gains() if self._dropped else np.zeros(0)

    def _gains(self) -> Floats:
        """The inverse of C's dropped part holds those lags' products, given the kept ones."""
        from scipy.linalg.lapack import dtrtri

        order, dropped = self._order, np.array(self._dropped)
        columns = (dropped[:, None] * order + np.arange(order)).ravel()
        inverse = np.triu(dtrtri(self._cholesky[: len(columns), columns])[0])
        spans = inverse.reshape(len(dropped), order, -1)
        gains = _quadratic_forms(spans @ spans.mT, spans @ np.concatenate(self._scores))
        return np.asarray(gains[np.argsort(dropped)] / self.squares)


def _quadratic_forms(matrices: Floats, vectors: Floats) -> Floats:
    """v' inv(M) v for each of a stack."""
    return np.asarray((np.linalg.solve(matrices, vectors[..., None])[..., 0] * vectors).sum(-1))
