"""Each path's test in a stretch of the record, and the test of whether a path has changed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, r_factor
from ardock.engine.core.jobs import Progress
from ardock.engine.inference.baseline import Baseline, raised_bar, surrogates
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.stretches import Fits, Sums, best_cut, most_edges
from ardock.engine.ols.wald import wald

_FALSE_ALARMS = 0.05  # the chance, at most, that an unchanged record gets any statement
_MOST_PATHS = 40
_PRESENT = 0.01
_SHORTEST, _ROWS_A_REGRESSOR, _MOST_CELLS = 30, 3, 512
_NOTABLE_RATIO, _NOTABLE_DISCOUNT = 1.5, 1e4


@dataclass(frozen=True)
class LinkChange:
    """A path whose coefficients differ before and after a row, by more than chance explains.

    Attributes
    ----------
    source, target
        Positions, from 0.
    row
        The first row after the change, from 0. It is an estimate.
    kind
        "appears", "goes", "strengthens", "weakens", "reverses" or "changes".
    before, after
        The share of the target's prediction error that the path removes, as far as the path's
        neighbouring changes or the record's ends.
    p_value
        Corrected for all paths and all rows that were tried.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((600, 2))
    >>> x[300:, 1] += 2 * x[299:-1, 0]
    >>> (change,) = ardock.rolling(ardock.fit(x, 1, criterion="fixed"), 100).changes
    >>> change.source, change.target, change.kind, abs(change.row - 300) < 25
    (0, 1, 'appears', True)
    """

    source: int
    target: int
    row: int
    kind: str
    before: float
    after: float
    p_value: float


class Paths(NamedTuple):
    """By stretch: the coefficients of each source, and what their covariance is made of."""

    coefficients: Floats  # [stretch, source, lag, target]
    spread: Floats  # [stretch, source, lag, lag]: their covariance is R'R times the variance
    variance: Floats  # [stretch, target]
    dof: Floats

    @classmethod
    def of(cls, fits: Fits, channels: int, tested: int) -> "Paths":
        """Of the first `tested` lags."""
        inverse = np.linalg.inv(fits.factor[:, :-channels, :-channels])[:, : tested * channels]
        inverse = inverse.reshape(len(inverse), tested, channels, -1).swapaxes(1, 2)
        variance = (fits.factor[:, -channels:, -channels:] ** 2).sum(axis=1) / fits.dof[:, None]
        coefficients = inverse @ fits.factor[:, None, :-channels, -channels:]
        return cls(coefficients, r_factor(inverse.mT), variance, fits.dof)

    def wald(self) -> Floats:
        """[stretch, target, source], as in `granger`."""
        statistics = wald(self.spread.mT, self.coefficients)[:, :, -1]
        return np.asarray(statistics.mT / self.variance[:, :, None])

    def contrast(self, other: "Paths") -> Floats:
        """[stretch, target, source]: Wald's statistic for equal coefficients in the two."""
        inverse = np.linalg.inv(self.spread.mT)
        axes, ratios, _ = np.linalg.svd(inverse @ other.spread.mT)
        differences = axes.mT @ inverse @ (self.coefficients - other.coefficients)
        own, others = (paths.variance[:, None, None, :] for paths in (self, other))
        return np.asarray((differences**2 / (own + others * ratios[..., None] ** 2)).sum(axis=2).mT)


def _inflation(baseline: Baseline, tested: int) -> Floats:
    """[target, source]."""
    channels, known = baseline.lagged.channels, baseline.lagged.known.shape[1]
    own = baseline.inverse[known : known + tested * channels].reshape(tested, channels, -1)
    squares = baseline.residuals**2
    directions = np.linalg.qr(own.transpose(1, 2, 0))[0]
    return baseline.inflation(directions, squares / squares.mean(axis=0)).T


def shortest_side(lagged: Lagged) -> int:
    return max(_SHORTEST, _ROWS_A_REGRESSOR * lagged.width + lagged.channels)


def _comparisons(lagged: Lagged, window: int) -> Ints:
    """[comparison, (first, cut, stop)]: neighbouring stretches of doubling length."""
    rows = len(lagged.rows)
    side = max(shortest_side(lagged), min(window // 2, rows // 16))
    cells = min(2 * rows // side, _MOST_CELLS, most_edges(lagged))
    found, reach = [], 2
    while reach < 2 * cells:
        for cut in range(2, cells - 1, max(min(reach // 4, cells // 16), 1)):
            found.append((max(cut - reach, 0), cut, min(cut + reach, cells)))
        reach *= 2
    return np.linspace(0, rows, cells + 1).round().astype(int)[np.unique(found, axis=0)]


def _kind(strength: Floats, present: Bools, agreement: float) -> str:
    if present[0] != present[1]:
        return "appears" if present[1] else "goes"
    if agreement < 0:
        return "reverses"
    if strength.max() < _NOTABLE_RATIO * strength.min():
        return "changes"
    return "strengthens" if strength[1] > strength[0] else "weakens"


class _Search:
    """All comparisons of all paths, with Bonferroni's correction for their number."""

    def __init__(self, model: ARModel, lagged: Lagged, window: int) -> None:
        baseline, self.tested = Baseline(lagged), len(model.subset or model.ar)
        self.lagged, self.inflation = baseline.lagged, _inflation(baseline, self.tested)
        self.free = model.index & ~np.eye(model.channels, dtype=bool)
        self.comparisons = _comparisons(lagged, window)
        self.p_values, self.discount = self._scan(self.lagged), 1.0
        if self.p_values.min() < _FALSE_ALARMS:
            # What a record without changes also shows is no evidence.
            least = [self._scan(one).min() for one in surrogates(model, lagged)] or [1]
            self.discount = float(np.exp(min(-2 * np.log(np.clip(least, 1e-300, 1)).mean(), 690)))
            self.p_values = np.clip(self.p_values, 1e-300, 1) * self.discount

    def _scan(self, lagged: Lagged) -> Floats:
        """[comparison, target, source]: the corrected p-values."""
        sums, parts = Sums(lagged, self.comparisons), []
        for batch in sums.batches(len(self.comparisons)):
            first, cut, stop = self.comparisons[batch].T
            before, after = self._paths(sums, first, cut), self._paths(sums, cut, stop)
            parts.append(self._p_values(before.contrast(after), np.minimum(before.dof, after.dof)))
        tests = len(self.comparisons) * self.free.sum()
        return np.where(self.free, np.nan_to_num(np.concatenate(parts), nan=1) * tests, 1)

    def _paths(self, sums: Sums, first: Ints, stop: Ints) -> Paths:
        return Paths.of(sums.fits(first, stop), self.lagged.channels, self.tested)

    def _p_values(self, statistic: Floats, dof: Floats) -> Floats:
        from scipy.special import fdtrc

        ratio = statistic / self.inflation / self.tested
        return np.asarray(fdtrc(self.tested, dof[:, None, None], ratio))

    def cuts(self, target: int, source: int) -> list[tuple[int, float]]:
        """(position, p-value) of each change. The narrowest comparison is likeliest to hold one."""
        channels, least = (
            self.lagged.channels,
            shortest_side(self.lagged) // 2 + self.lagged.channels,
        )

        def deviance(fits: Fits) -> Floats:
            squares = (fits.factor[:, -channels:, target - channels] ** 2).sum(axis=1)
            return np.asarray(fits.rows * np.log(squares / fits.dof))

        p_values, (first, _, stop) = self.p_values[:, target, source], self.comparisons.T
        left, found = p_values < _FALSE_ALARMS, []
        while left.any():
            narrow = left & (stop - first < 1.5 * (stop - first)[left].min())
            best = np.flatnonzero(narrow)[p_values[narrow].argmin()]
            ends = int(first[best]), int(stop[best])
            cut = best_cut(self.lagged, lambda sums, *at: sums.each(deviance, *at), *ends, least)
            across = left & (first < cut) & (cut < stop)
            found.append((cut, float(p_values[across].min())))
            left &= ~across
        return sorted(found)

    def changes(self, target: int, source: int) -> list[LinkChange]:
        cuts = self.cuts(target, source)
        edges = np.array([0, *(cut for cut, _ in cuts), len(self.lagged.rows)])
        paths = self._paths(Sums(self.lagged, edges), edges[:-1], edges[1:])
        statistic = paths.wald()
        present = self._p_values(statistic, paths.dof)[:, target, source] < _PRESENT
        strength = statistic[:, target, source] / (statistic[:, target, source] + paths.dof)
        found = []
        for k, pair in enumerate(pairwise(paths.coefficients[:, source, :, target])):
            sides, (cut, p_value) = slice(k, k + 2), cuts[k]
            if present[sides].any() and np.isfinite(strength[sides]).all():
                kind = _kind(strength[sides], present[sides], float(np.dot(*pair)))
                row, (before, after) = int(self.lagged.rows[cut]), strength[sides].tolist()
                found.append(LinkChange(source, target, row, kind, before, after, p_value))
        return found


def path_changes(
    model: ARModel, lagged: Lagged, window: int, progress: Progress
) -> tuple[tuple[LinkChange, ...], list[str]]:
    """(the changes of the clearest paths, in time order; caveats).

    All other coefficients and the noise may differ too, so that their changes are not blamed on
    the path. The record must be twice `shortest_side` long.
    """
    search = _Search(model, lagged, window)
    least = search.p_values.min(axis=0)
    changed = np.argwhere(least < _FALSE_ALARMS)[np.argsort(least[least < _FALSE_ALARMS])].tolist()
    found = []
    for done, (target, source) in enumerate(changed[:_MOST_PATHS]):
        progress("dating the changes", done / len(changed[:_MOST_PATHS]))
        found += search.changes(target, source)
    caveats = [raised_bar()] if search.discount > _NOTABLE_DISCOUNT else []
    if more := len(changed[_MOST_PATHS:]):
        caveats.append(
            f"{more:,} more paths change, less clearly. Select fewer channels to see them."
        )
    return tuple(sorted(found, key=lambda change: change.row)), caveats
