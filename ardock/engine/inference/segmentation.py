"""The search for changes: stretches that each follow one AR model, by an information criterion."""

from functools import cache
from itertools import pairwise

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.jobs import Progress
from ardock.engine.inference.baseline import Baseline, surrogates
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.stretches import Fits, Sums, best_cut

# The chance that one cut at one given row pays its penalty, if nothing has changed. The search
# over all rows raises it to a few in 100 records.
_CHANCE = 3e-4
MARGIN = 1.8  # of the penalty, over what splits a simulated record without changes
SHORTEST = 30
_MOST_CELLS, _FEWEST_CELLS, _WORK = 50, 10, 1e10
_NEAR_ONE = 30  # over the rows: a root this near to 1 counts as half a unit root


def _centred_deviance(root: Floats, rows: Ints, dof: Floats) -> Floats:
    """N log det Sigma from roots of sums of squares, less its mean if Sigma were the identity.

    So a stretch gains nothing on average from its parameters, however short it is.
    """
    from scipy.special import digamma

    expected = digamma((dof[:, None] - np.arange(root.shape[-1])) / 2) + np.log(2)
    found = np.log(np.diagonal(root, axis1=1, axis2=2) ** 2)
    return np.asarray(rows * (found - expected).sum(axis=1))


class Criterion:
    """The stretches' deviances, plus a penalty for each break."""

    def __init__(self, baseline: Baseline, roots: Floats, cells: int = _MOST_CELLS) -> None:
        from scipy.special import chdtri

        self.lagged = lagged = baseline.lagged
        self.roots, self.cells, self._costs = roots, cells, cache(self._grid_costs)
        channels, residuals = lagged.channels, baseline.white
        squares = (residuals**2).mean(axis=1, keepdims=True)
        of_coefficients = baseline.inflation(np.eye(lagged.width)[None], squares).item()
        self.inflation = of_coefficients, baseline.noise_inflation()
        places = np.arange(len(residuals))
        self.noise = Lagged(residuals, residuals[:, :0], 0, places, places[:0], places)
        self.shortest = max(SHORTEST, 2 * lagged.size)
        # A channel that wanders fits its own stretch by chance, as in Johansen's test.
        wandering = float((1 / (1 + ((1 - roots).clip(0) * len(places) / _NEAR_ONE) ** 2)).sum())
        excess = wandering * (wandering + 1)
        self.coefficients = channels * lagged.width
        parameters = self.coefficients + channels * (channels + 1) // 2
        self.penalty = float(chdtri(parameters + excess, _CHANCE)) - parameters
        self.clear = float(chdtri(self.coefficients + excess, 0.01)) - self.coefficients

    def parts(self, sums: Sums, first: Ints, stop: Ints) -> Floats:
        """[part, stretch]: what its own coefficients add to its deviance, and its own noise."""
        channels = self.lagged.channels

        def deviance(fits: Fits) -> Floats:
            return _centred_deviance(fits.factor[:, -channels:, -channels:], fits.rows, fits.dof)

        noise = Sums(self.noise, sums.edges).each(deviance, first, stop)
        coefficients = sums.each(deviance, first, stop) - noise
        return np.array([coefficients / self.inflation[0], noise / self.inflation[1]])

    def deviance(self, sums: Sums, first: Ints, stop: Ints) -> Floats:
        return np.asarray(self.parts(sums, first, stop).sum(axis=0))

    def gains(self, edges: list[int]) -> tuple[Floats, Floats]:
        """What each inner edge saves, and how much of that the coefficients do."""
        at = np.array(edges)
        if len(at) < 3:
            return np.zeros(0), np.zeros(0)
        sums = Sums(self.lagged, at)
        apart = self.parts(sums, at[:-1], at[1:])
        coefficients, noise = self.parts(sums, at[:-2], at[2:]) - apart[:, :-1] - apart[:, 1:]
        return coefficients + noise, coefficients

    def _grid_costs(self, first: int, stop: int) -> tuple[Ints, Floats]:
        """(a grid, the deviance from each of its points to each later one)."""
        lagged = self.lagged
        cells = int(np.clip(np.sqrt(_WORK / lagged.size**3), _FEWEST_CELLS, self.cells))
        grid = np.unique(np.linspace(first, stop, cells + 1).round().astype(int))
        low, high = np.nonzero(grid - grid[:, None] >= self.shortest)
        costs = np.full((len(grid), len(grid)), np.inf)
        costs[low, high] = self.deviance(Sums(lagged, grid), grid[low], grid[high])
        return grid, np.where(np.isnan(costs), np.inf, costs)

    def split(self, first: int, stop: int) -> list[int]:
        """The edges of the best of all splits on a grid, by dynamic programming."""
        grid, costs = self._costs(first, stop)
        best, before = np.zeros(len(grid)), [0]
        for end in range(1, len(grid)):
            totals = best[:end] + costs[:end, end] + self.penalty
            before.append(int(totals.argmin()))
            best[end] = totals.min()
        chosen = [len(grid) - 1]
        while chosen[0]:
            chosen.insert(0, before[chosen[0]])
        return [int(edge) for edge in grid[chosen]]

    def least_penalty(self) -> float:
        """That which leaves the record whole: the most that any split gains for each break."""
        _, costs = self._costs(0, len(self.lagged.rows))
        reached, found = costs[0], 0.0
        for count in range(1, len(costs) if np.isfinite(costs[0, -1]) else 0):
            reached = (reached[:, None] + costs).min(axis=0)
            found = max(found, (costs[0, -1] - reached[-1]) / count)
        return float(found)

    def sees_a_change(self, model: ARModel) -> bool:
        """If so, the penalty is first raised above what splits records that do not change."""
        if self.least_penalty() <= self.penalty:
            return False
        by_chance = [
            Criterion(Baseline(one), self.roots, self.cells).least_penalty()
            for one in surrogates(model, self.lagged)
        ]
        self.penalty = max(self.penalty, MARGIN * float(np.mean(by_chance or 0)))
        return True

    def total(self, edges: list[int]) -> float:
        at = np.array(edges)
        deviances = self.deviance(Sums(self.lagged, at), at[:-1], at[1:])
        return float(deviances.sum() + self.penalty * len(deviances))

    def cut(self, first: int, stop: int) -> int:
        return best_cut(self.lagged, self.deviance, first, stop, self.shortest)

    def settled(self, edges: list[int]) -> list[int]:
        """With each break at its best row, and without those that then do not pay."""
        # A grid can put a break on each side of one sharp change.
        for k in reversed(range(len(edges) - 3)):
            around = edges[k : k + 4]
            merged = [around[0], self.cut(around[0], around[-1]), around[-1]]
            if self.total(merged) < self.total(around):
                edges[k : k + 4] = merged
        while len(edges) > 2:
            for k in range(1, len(edges) - 1):
                edges[k] = self.cut(edges[k - 1], edges[k + 1])
            gains = np.nan_to_num(self.gains(edges)[0])
            if gains.min() > self.penalty:
                break
            del edges[1 + int(gains.argmin())]
        return edges


def all_edges(criterion: Criterion, progress: Progress) -> list[int]:
    """Each stretch that is found is searched again, on a finer grid of its own."""
    rows = len(criterion.lagged.rows)
    waiting, edges = [(0, rows)], [0]
    while waiting:
        first, stop = waiting.pop()
        progress("breaks", first / rows)
        long = stop - first >= 2 * criterion.shortest
        found = criterion.settled(criterion.split(first, stop)) if long else []
        if len(found) > 2:
            waiting += reversed(list(pairwise(found)))
        else:
            edges.append(stop)
    return criterion.settled(edges)
