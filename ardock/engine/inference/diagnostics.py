"""Statistics of residuals with gaps and trials. Each reads blocks of rows, and copies no record."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ardock.engine.core.arrays import Floats, Ints, r_factor

_BLOCK_VALUES = 400_000
ARCH_LAGS = 5
MOST_REGRESSORS, _MOST_STRETCHES = 20, 2_000


class Test(NamedTuple):
    """A test made channel by channel gives the worst one, with p corrected for their number."""

    statistic: float
    dof: int
    p_value: float
    channel: int | None = None


def _blocks(trials: Sequence[Floats], lags: int = 0, width: int = 1) -> Iterator[Floats]:
    """Blocks of rows, each with the `lags` rows before it, which are NaN before a trial."""
    for trial in trials:
        size = max(_BLOCK_VALUES // (width * trial.shape[1]), lags, 2 * trial.shape[1])
        for first in range(0, len(trial), size):
            before = np.full((max(lags - first, 0), trial.shape[1]), np.nan)
            yield np.vstack([before, trial[max(first - lags, 0) : first + size]])


def _moments(trials: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """By channel: (count, mean, deviation)."""
    count = np.sum([(~np.isnan(block)).sum(axis=0) for block in _blocks(trials)], axis=0)
    mean = np.sum([np.nansum(block, axis=0) for block in _blocks(trials)], axis=0) / count
    squares = [np.nansum((block - mean) ** 2, axis=0) for block in _blocks(trials)]
    return count, mean, np.sqrt(np.sum(squares, axis=0) / count)


def _whitening(blocks: Iterator[Floats], rows: float) -> Floats:
    """The inverse of the transposed Cholesky factor of centred blocks' covariance, up to signs."""
    factor = r_factor(np.vstack([r_factor(block) for block in blocks]))
    return np.asarray(np.linalg.inv(factor) * np.sqrt(rows))


def lagged_products(trials: Sequence[Floats], lags: int) -> tuple[Floats, Floats, Floats]:
    """By lag from 1: (sums of products [i, j], their numbers of pairs, each channel's own sums).

    The residuals are standardised, and for the first also whitened if their gaps are whole rows.
    """
    (count, mean, deviation), channels = _moments(trials), trials[0].shape[1]

    def standardised(block: Floats) -> Floats:
        return np.asarray(np.where(np.isnan(block), 0, (block - mean) / deviation))

    whitening: Floats = np.eye(channels)
    if all((np.isnan(block) == np.isnan(block[:, :1])).all() for block in _blocks(trials)):
        whitening = _whitening(map(standardised, _blocks(trials)), count[0])
    (sums, pairs), own = np.zeros((2, lags, channels, channels)), np.zeros((lags, channels))
    for block in _blocks(trials, lags):
        plain, seen = standardised(block), (~np.isnan(block)).astype(float)
        white, complete = plain @ whitening, seen.all()
        for lag in range(1, lags + 1):
            past = slice(lags - lag, -lag)
            sums[lag - 1] += white[lags:].T @ white[past]
            pairs[lag - 1] += len(block) - lags if complete else seen[lags:].T @ seen[past]
            own[lag - 1] += np.einsum("tk,tk->k", plain[lags:], plain[past])
    return sums, pairs, own


def normality(trials: Sequence[Floats]) -> Test | None:
    """The multivariate Jarque-Bera test of the complete rows (Luetkepohl 2005, section 4.5)."""
    from scipy.special import chdtrc

    def complete(mean: Floats | float = 0.0) -> Iterator[Floats]:
        return (block[~np.isnan(block).any(axis=1)] - mean for block in _blocks(trials))

    rows, channels = sum(map(len, complete())), trials[0].shape[1]
    if rows < channels + 8:
        return None
    mean = np.sum([block.sum(axis=0) for block in complete()], axis=0) / rows
    whitening, (skewness, kurtosis) = _whitening(complete(mean), rows), np.zeros((2, channels))
    for block in complete(mean):
        white = block @ whitening
        skewness += np.einsum("tk,tk->k", white**2, white) / rows
        kurtosis += np.einsum("tk,tk->k", white**2, white**2) / rows
    statistic = float(rows * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24).sum())
    return Test(statistic, 2 * channels, float(chdtrc(2 * channels, statistic)))


def _worst(tests: Sequence[Test]) -> Test | None:
    worst = min(tests, key=lambda test: (test.p_value, -test.statistic), default=None)
    return worst and worst._replace(p_value=min(worst.p_value * len(tests), 1))


def arch(trials: Sequence[Floats]) -> Test | None:
    """Engle's test: n R^2 of each channel's squared residuals on their own last five."""
    from scipy.special import chdtrc

    (_, _, deviation), size = _moments(trials), ARCH_LAGS + 2
    products, tests = np.zeros((len(deviation), size, size)), []
    for block in _blocks(trials, ARCH_LAGS, size):
        windows = sliding_window_view((block / deviation).T ** 2 - 1, len(block) - ARCH_LAGS, 1)
        columns = np.concatenate([np.ones_like(windows[:, :1]), windows], axis=1)
        if np.isnan(block).any():
            columns = np.where(np.isnan(columns).any(axis=1, keepdims=True), 0, columns)
        products += columns @ columns.mT
    for k, own in enumerate(products):
        rows = own[0, 0]
        centred = own[1:, 1:] - np.outer(own[0, 1:], own[0, 1:]) / max(rows, 1)
        if rows >= 3 * size and centred[-1, -1] > 1e-12 * rows:
            explained = centred[-1, :-1] @ np.linalg.lstsq(centred[:-1, :-1], centred[:-1, -1])[0]
            statistic = float(rows * explained / centred[-1, -1])
            tests.append(Test(statistic, ARCH_LAGS, float(chdtrc(ARCH_LAGS, statistic)), k))
    return _worst(tests)


def nyblom_p_value(statistic: float, dof: int) -> float:
    """By the chi-squared law that has the limit law's cumulants: dof times 1/6, 1/45 and 8/945."""
    from scipy.special import chdtrc

    scale, freedom = 2 / 21, 1.225 * dof
    return float(chdtrc(freedom, max((statistic - dof / 6) / scale + freedom, 0)))


def _nyblom(errors: Floats, past: Floats, centre: Floats, regressors: Ints) -> tuple[float, int]:
    """(statistic, dof) of one equation, from the running sums of its scores."""
    rows = np.flatnonzero(~np.isnan(errors))
    lags, sources = regressors[: max(min(MOST_REGRESSORS, len(rows) // 8) - 1, 0)].T
    stretch, width = max(len(rows) // _MOST_STRETCHES, 1), len(lags) + 1
    size, offsets = (
        stretch * max(_BLOCK_VALUES // (width * stretch), 1),
        sources - lags * len(centre),
    )
    products, sums = np.zeros((width, width)), []
    for block in np.split(rows, range(size, len(rows), size)):
        scores = np.ones((width, len(block)))
        past.take(block * len(centre) + offsets[:, None], out=scores[1:], mode="clip")
        scores[1:] -= centre[sources, None]
        scores[np.isnan(scores)] = 0
        scores *= errors[block]
        products += scores @ scores.T
        sums.append(np.add.reduceat(scores, np.arange(0, len(block), stretch), axis=1))
    running = np.hstack(sums).cumsum(axis=1)
    # The scores of a restricted or a likelihood fit do not quite sum to zero.
    total, shares = running[:, -1:], np.arange(1, running.shape[1] + 1) * stretch / len(rows)
    running, products = running - total * shares.clip(max=1), products - total * total.T / len(rows)
    norms = np.sqrt(np.diag(products)).clip(1e-150)
    sizes, directions = np.linalg.eigh(products / np.outer(norms, norms))
    kept = sizes > 1e-11 * sizes[-1]
    white = (directions[:, kept] / np.sqrt(sizes[kept])).T @ (running / norms[:, None])
    return float((white**2).sum() * stretch / len(rows)), int(kept.sum())


def stability(errors: Floats, past: Floats, regressors: Sequence[Ints]) -> Test | None:
    """Nyblom's test that each equation's coefficients stay the same, in Hansen's robust form.

    An equation's `regressors` are rows of (lag, column of `past`), the most important first. Its
    constant and the first 19 of them are tested.
    """
    past, centre, tests = np.ascontiguousarray(past), _moments([past])[1], []
    for k, own in enumerate(regressors):
        if np.count_nonzero(~np.isnan(errors[:, k])) >= 16:
            statistic, dof = _nyblom(errors[:, k], past, centre, own)
            tests.append(Test(statistic, dof, nyblom_p_value(statistic, dof), k))
    return _worst(tests)
