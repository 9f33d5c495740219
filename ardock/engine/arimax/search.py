"""Finding the maximum of an ARIMA likelihood, and the covariance of its estimates."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ardock.engine.arimax.arima import Arima
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.jobs import Progress
from ardock.engine.numerics.optimiser import NEGLIGIBLE_GAIN, OptimiserResult, bfgs, curvature

# The first partial autocorrelations to try, as they stand in the free vector.
_AR_GRID, _MA_GRID = (-0.6, 0.3, 1.0, 2.2), (-0.6, 0.0, 0.8)
_BEST_OF_GRID, _RANDOM_STARTS = 5, 6
_SHARP_SE, _WHITE_LAGS = 0.15, 20


@dataclass(frozen=True, eq=False)
class ArimaMaximum:
    """A maximum. The columns of `root` are the principal axes of the estimates' covariance."""

    summit: OptimiserResult
    natural: Floats
    residuals: Floats  # in units of their own deviation
    root: Floats
    flat: Bools  # the axes that the data do not determine


def _scored(arima: Arima, partials: Floats, beta: Floats) -> tuple[float, Floats]:
    """(deviance a value, free vector) at the best variance for these partials."""
    start = np.concatenate([partials, beta, [0]])
    errors, variances = arima.innovations(arima.natural(start)[0])
    seen = ~np.isnan(errors)
    start[-1] = np.log(np.mean(errors[seen] ** 2 / variances[seen])) / 2
    return 2 * start[-1] + np.log(variances[seen]).mean(), start


def _grid(p: int, q: int) -> Floats:
    pairs = np.array(list(product(_AR_GRID if p else (0,), _MA_GRID if q else (0,))))
    return np.hstack([pairs[:, :1] * np.eye(1, p), pairs[:, 1:] * np.eye(1, q)])


def _peak(arima: Arima, summit: OptimiserResult, count: int) -> ArimaMaximum:
    natural = arima.natural(summit.point)[0]
    steps = np.eye(len(natural)) / np.sqrt(count)
    bends, axes = np.linalg.eigh(curvature(arima.objective, natural, steps, one_sided=True))
    if bends[0] < 1e-3 * max(bends[-1], 1):
        # Sharp bends near the unit circle swamp the others, and flat ones need every digit. So the
        # curvature is taken again, with the steps shortened where it is sharp.
        steps = steps @ axes / np.sqrt(np.maximum(np.abs(bends), 1))
        bends, axes = np.linalg.eigh(curvature(arima.objective, natural, steps))
    errors, variances = arima.innovations(natural)
    root = steps @ axes / np.sqrt(np.maximum(np.abs(bends), 1e-12))
    return ArimaMaximum(summit, natural, errors / np.sqrt(variances), root, bends <= 1e-7)


def _is_settled(peak: ArimaMaximum, terms: int) -> bool:
    """Rival maxima come from terms that nearly cancel, or from a pattern left in the residuals."""
    errors, lags = peak.residuals[~np.isnan(peak.residuals)], _WHITE_LAGS + terms
    squares = sum((errors[lag:] @ errors[:-lag]) ** 2 for lag in range(1, lags + 1)) / len(errors)
    sharp = (np.linalg.norm(peak.root[:terms], axis=1) < _SHARP_SE).all()
    return bool(len(errors) > 500 and sharp and squares < 2 * _WHITE_LAGS)


def search(
    arima: Arima, beta: Floats, metric: Floats, count: int, progress: Progress
) -> ArimaMaximum:
    """Climb from the best point of a grid, and from more unless that leaves no doubt.

    `beta` and `metric` are the least-squares weights and the root of their covariance.
    """
    terms = arima.p + arima.q

    def climb(start: Floats) -> OptimiserResult:
        spread = np.eye(len(start)) / np.sqrt(count)
        spread[:terms, :terms] = arima.metric(start) / np.sqrt(count)
        spread[terms:-1, terms:-1], spread[-1, -1] = metric * np.exp(start[-1]), (2 * count) ** -0.5
        return bfgs(arima.free_objective, start, spread, NEGLIGIBLE_GAIN, 300 + 30 * len(start))

    progress("transfer", 0.0)
    scored = [_scored(arima, partials, beta) for partials in _grid(arima.p, arima.q)]
    first, *others = [start for _, start in sorted(scored, key=lambda pair: pair[0])]
    peak = _peak(arima, best := climb(first), count)
    if peak.summit.converged and _is_settled(peak, terms):
        return peak
    others = others[: _BEST_OF_GRID - 1]
    if arima.q and terms > 2:
        sizes = 1 / np.sqrt(np.r_[1 : arima.p + 1, 1 : arima.q + 1])
        drawn = sizes * np.random.default_rng(0).normal(size=(_RANDOM_STARTS, terms))
        others += [_scored(arima, partials, beta)[1] for partials in drawn]
    for number, start in enumerate(others, 1):
        progress("transfer", number / (len(others) + 1))
        if (summit := climb(start)).value > best.value + 1e-6:
            best = summit
    return peak if best is peak.summit else _peak(arima, best, count)
