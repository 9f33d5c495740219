"""Finding the maximum of an ARIMA likelihood, and the covariance of its estimates."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from ardock.engine.arimax.arima import Arima
from ardock.engine.arimax.hannan_rissanen import hannan_rissanen
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress
from ardock.engine.numerics.optimiser import NEGLIGIBLE_GAIN, OptimiserResult, bfgs, curvature

# The first partial autocorrelations to try, as they stand in the free vector.
_AR_GRID, _MA_GRID = (-0.6, 0.3, 1.0, 2.2), (-0.6, 0.0, 0.8)
_GRID_STARTS, _RANDOM_STARTS = 5, 6
# With more values than this, one start may do: if no ARMA term has a larger standard error than
# this, and the residuals are white over so many lags beyond the model's.
_LONG_RECORD, _SMALL_SE, _WHITE_LAGS = 500, 0.15, 20
# Eigenvalues of the information in one value: the least share of the largest that a forward
# difference resolves, and the size of a flat direction.
_RESOLVED_SHARE, _FLAT = 1e-3, 1e-7
# Among searches that end this close in log L, one that converged is preferred.
_SAME_MAXIMUM = 1e-6


@dataclass(frozen=True, eq=False)
class ArimaMaximum:
    """A maximum. The columns of `root` are the principal axes of the estimates' covariance."""

    search: OptimiserResult
    natural: Floats
    residuals: Floats  # in units of their own deviation
    root: Floats
    flat: Bools  # the axes that the data do not determine


def _information(arima: Arima, natural: Floats, count: int) -> Floats:
    """Minus the Hessian at a maximum, by forward differences of the gradient.

    On a long record it pays to take the weights' and the variance's block in closed form.
    """
    size, step, centre = len(natural), 1e-5 / np.sqrt(count), arima.objective(natural)[1]
    differenced, information = size, np.zeros((size, size))
    if count > _LONG_RECORD:
        differenced, inputs = arima.p + arima.q, arima.whitened(natural)[:, 1:]
        information[differenced:-1, differenced:-1] = inputs.T @ inputs
        information[-1, -1] = 2 * len(inputs) / natural[-1] ** 2
    for k, change in enumerate(step * np.eye(differenced, size)):
        information[k] = (centre - arima.objective(natural + change)[1]) / step
    information[differenced:, :differenced] = information[:differenced, differenced:].T
    return (information + information.T) / 2


def _examined(arima: Arima, found: OptimiserResult, count: int) -> ArimaMaximum:
    natural = arima.natural(found.point)[0]
    steps: Floats = np.eye(len(natural)) / np.sqrt(count)
    try:
        information: Floats = _information(arima, natural, count) / count
    except InputError:  # a step has crossed the unit circle
        information = curvature(arima.objective, natural, steps)
    eigenvalues, axes = np.linalg.eigh(information)
    if eigenvalues[0] < _RESOLVED_SHARE * max(eigenvalues[-1], 1):
        # Large eigenvalues near the unit circle swamp the others, and small ones need every digit.
        # So the Hessian is taken again, with the steps shortened along the large ones.
        steps = steps @ axes / np.sqrt(np.maximum(np.abs(eigenvalues), 1))
        eigenvalues, axes = np.linalg.eigh(curvature(arima.objective, natural, steps))
    errors, variances = arima.innovations(natural)
    root = steps @ axes / np.sqrt(np.maximum(np.abs(eigenvalues), 1e-12))
    return ArimaMaximum(found, natural, errors / np.sqrt(variances), root, eigenvalues <= _FLAT)


def _is_settled(maximum: ArimaMaximum, terms: int) -> bool:
    """Rival maxima come from terms that nearly cancel, or from a pattern left in the residuals."""
    errors, lags = maximum.residuals[~np.isnan(maximum.residuals)], _WHITE_LAGS + terms
    box_pierce = sum((errors[k:] @ errors[:-k]) ** 2 for k in range(1, lags + 1)) / len(errors)
    white = box_pierce < 2 * _WHITE_LAGS  # twice its mean, which chance exceeds once in 200
    precise = (np.linalg.norm(maximum.root[:terms], axis=1) < _SMALL_SE).all()
    return bool(maximum.search.converged and precise and white)


class ArimaSearch:
    """`beta` and `metric` are the least-squares weights, and the root of their covariance."""

    def __init__(self, arima: Arima, beta: Floats, metric: Floats, count: int) -> None:
        self.arima, self.beta, self.metric, self.count = arima, beta, metric, count
        self.terms = arima.p + arima.q

    def _scored(self, partials: Floats, beta: Floats) -> tuple[float, Floats]:
        """(deviance a value, free vector) at the best variance."""
        start = np.concatenate([partials, beta, [0]])
        errors, variances = self.arima.innovations(self.arima.natural(start)[0])
        seen = ~np.isnan(errors)
        start[-1] = np.log(np.mean(errors[seen] ** 2 / variances[seen])) / 2
        return 2 * start[-1] + np.log(variances[seen]).mean(), start

    def _maximise(self, start: Floats, metric: Floats) -> OptimiserResult:
        terms, root = self.terms, np.zeros((len(start), len(start)))
        root[:terms, :terms] = self.arima.metric(start) / np.sqrt(self.count)
        root[terms:-1, terms:-1], root[-1, -1] = (
            metric * np.exp(start[-1]),
            (2 * self.count) ** -0.5,
        )
        return bfgs(self.arima.free_objective, start, root, NEGLIGIBLE_GAIN, 300 + 30 * len(start))

    def from_start(self, partials: Floats, beta: Floats) -> ArimaMaximum:
        """The maximum nearest to a start of the user's."""
        found = self._maximise(self._scored(partials, beta)[1], self.metric)
        return _examined(self.arima, found, self.count)

    def _from_moments(self) -> ArimaMaximum:
        """The maximum nearest to Hannan and Rissanen's estimate, with generalised least squares."""
        arima = self.arima
        changes = np.diff(arima.noise(self.beta), arima.d)
        start = np.r_[arima.free_terms(hannan_rissanen(changes, arima.p, arima.q)), self.beta, 0]
        white = arima.whitened(arima.natural(start)[0])
        errors, columns = white[:, 0], white[:, 1:]
        metric = np.linalg.inv(np.linalg.cholesky(columns.T @ columns)).T
        change = metric @ (errors @ columns @ metric)
        start[self.terms : -1] += change
        start[-1] = np.log(np.mean((errors - columns @ change) ** 2)) / 2
        return _examined(arima, self._maximise(start, metric), self.count)

    def _starts(self) -> list[Floats]:
        """The best of a grid, and random ones for a model with many terms."""
        p, q = self.arima.p, self.arima.q
        pairs = np.array(list(product(_AR_GRID if p else (0,), _MA_GRID if q else (0,))))
        grid = np.hstack([pairs[:, :1] * np.eye(1, p), pairs[:, 1:] * np.eye(1, q)])
        scored = [self._scored(row, self.beta) for row in grid]
        # Where the likelihood is flat, starts tie. The grid's order must rank them, not rounding.
        scored.sort(key=lambda pair: round(pair[0], 9))
        del scored[_GRID_STARTS:]
        if q and self.terms > 2:
            drawn = np.random.default_rng(0).normal(size=(_RANDOM_STARTS, self.terms))
            drawn /= np.sqrt(np.r_[1 : p + 1, 1 : q + 1])
            scored += [self._scored(row, self.beta) for row in drawn]
        return [start for _, start in scored]

    def best(self, progress: Progress) -> ArimaMaximum:
        """Search from many starts, unless a long record leaves no doubt after one."""
        progress("transfer", 0.0)
        found = []
        if self.count > _LONG_RECORD:
            with suppress(InputError, np.linalg.LinAlgError):
                maximum = self._from_moments()
                if _is_settled(maximum, self.terms):
                    return maximum
                found.append(maximum.search)
        starts = self._starts()
        for number, start in enumerate(starts, 1):
            found.append(self._maximise(start, self.metric))
            progress("transfer", number / len(starts))
        highest = max(one.value for one in found)
        best = max(found, key=lambda one: (one.value >= highest - _SAME_MAXIMUM, one.converged))
        return _examined(self.arima, best, self.count)
