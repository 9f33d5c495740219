"""Tests of every channel's errors in windows of all lengths: their level, size and paths.

Each is a two-sample test against the fitted record. The limit shares the rate of false alarms
among all of them by Bonferroni's rule, so evidence of 1 or more rings.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.analysis.comparison.yardstick import CLIP, Normal, Scores, block_sums
from ardock.engine.core.arrays import Floats, Ints

FALSE_ALARMS = 0.05
_KINDS = 3
_ENDLESS = 1e9  # degrees of freedom
_SHORTEST_BLOCK, _MOST_BLOCKS = 4, 512
# A path needs more rows to show, and there are many paths, so they get longer blocks.
_SHORTEST_PATH_BLOCK, _MOST_PATH_BLOCKS, _MOST_PATH_LAGS = 32, 16, 4
_OVERLAP = 4  # windows of one length begin so many times within that length
_BATCHES = (32, 8)  # of the normal record, for the errors' autocorrelation
_MOST_OUTSIDE = 0.2  # loud noise takes rows outside too, and must not excuse itself by that
_SMALL = 0.25  # of the mean square
_FLAT = 1e-9  # the rounding in the sum of squares of a source that does not move
_PLAINLY = 2.5  # standard errors
_MARGIN = 2.5  # set on the bursts of benchmarks/faults.py


def block_edges(rows: int, shortest: int = _SHORTEST_BLOCK, most: int = _MOST_BLOCKS) -> Ints:
    blocks = int(np.clip(rows // shortest, 1, most))
    return np.arange(blocks + 1) * rows // blocks


@dataclass(frozen=True, eq=False)
class _Windows:
    """Runs of 1, 2, 4... groups of blocks, and the whole."""

    edges: Ints  # the rows between the blocks
    marks: Ints  # the blocks between the groups

    @cached_property
    def _by_length(self) -> list[Ints]:
        blocks = len(self.marks) - 1
        lengths = {min(2**power, blocks) for power in range(blocks.bit_length() + 1)}
        return [
            np.arange(blocks, length - 1, -max(length // _OVERLAP, 1))[:, None] - [length, 0]
            for length in sorted(lengths)
        ]

    @cached_property
    def _blocks(self) -> Ints:
        return np.vstack(self._by_length)

    @property
    def rows(self) -> Ints:
        """[window, (first, stop)]."""
        return self.edges[self.marks][self._blocks]

    def joined(self, by_group: Floats) -> Floats:
        totals = np.concatenate([0 * by_group[:1], by_group.cumsum(axis=0)])
        return np.asarray(totals[self._blocks[:, 1]] - totals[self._blocks[:, 0]])

    def sums(self, by_block: Floats) -> Floats:
        grouped = len(self.marks) < len(self.edges)
        return self.joined(np.add.reduceat(by_block, self.marks[:-1]) if grouped else by_block)

    def limit(self, tests: int, dof: float) -> Floats:
        """[window, 1]: the critical value of Student's t. Each length gets an equal share."""
        from scipy.special import stdtrit

        counts = np.array([len(one) for one in self._by_length])
        chance = FALSE_ALARMS / (2 * _KINDS * tests * len(counts) * counts)
        return np.asarray(np.repeat(-stdtrit(dof, chance), counts)[:, None])


class _Moments:
    """Of a score in normal running, by channel."""

    def __init__(self, scores: Floats, normal: Normal) -> None:
        self.mean = scores.sum(axis=0) / normal.count
        centred = scores - self.mean * normal.scores.present
        self.variance = np.einsum("tk,tk->k", centred, centred) / normal.count
        spreads = []
        for batches in _BATCHES:
            sums = block_sums(centred, block_edges(len(scores), 1, batches))
            spread = (sums**2).sum(axis=0) / normal.count * len(sums) / (len(sums) - 1)
            spreads.append(spread / (self.variance + 1e-300))
        self._batch, (short, long) = len(scores) / _BATCHES[0], spreads
        self._short, self._long = np.maximum(short, 1), np.maximum(np.maximum(short, long), 1)
        # Where scores plainly cluster, as in bursts of volatility, one record seldom holds the
        # worst. So each channel gets at least the mean excess, and that with a margin.
        self.clustered = short.mean() > 1 + _PLAINLY * np.sqrt(2 / (_BATCHES[0] * len(short)))
        if self.clustered:
            self._short, self._long = (
                1 + _MARGIN * (np.maximum(one, one.mean()) - 1) for one in (self._short, self._long)
            )

    def inflation(self, rows: Floats) -> Floats:
        """How much more a sum over so many rows varies than one of independent scores would."""
        return np.asarray(np.where(rows > self._batch, self._long, self._short))


class Evidence(NamedTuple):
    """[window, channel], over the limit."""

    rows: Ints  # [window, (first, stop)]
    strength: Floats
    paths: Ints  # the lag's position x channels + the source of the strongest path; or else -1


class _Scan:
    def __init__(self, normal: Normal, scores: Scores, edges: Ints) -> None:
        self.normal, self.scores, self.dof = normal, scores, float(normal.spare.min())
        self.edges, self.regressors = (
            edges,
            normal.whitened_sums(scores.sources, scores.columns, edges),
        )
        self.counts, self.squares, self.leverages = (
            block_sums(one, edges) for one in (scores.present, scores.squares, scores.leverage)
        )
        self.level = _Moments(normal.scores.clipped, normal)
        self.size = _Moments(normal.scores.squares, normal)

    def _facts(self, windows: _Windows) -> tuple[Floats, Floats, Floats]:
        """(errors, mean leverage, leverage of the mean regressors), by window.

        The last is the variance of the mean error that the coefficients' own errors cause.
        """
        lengths = np.diff(windows.rows)
        leverage = windows.sums(self.leverages)[:, None] / lengths
        shared = (windows.sums(self.regressors) ** 2).sum(axis=1, keepdims=True) / lengths**2
        return windows.sums(self.counts), leverage, shared / (1 + leverage)

    def _quietness(self, windows: _Windows, count: Floats) -> Floats:
        """The deviance of the share of small errors, where it is above the normal share.

        A coarse sensor rests on one value for many rows, and then tiny errors are no surprise.
        """
        normal = self.normal
        small = _SMALL * normal.clipped_size**2
        usual = _Moments(((normal.scores.squares < small) & normal.scores.present) * 1.0, normal)
        quiet = (self.scores.squares < small) & self.scores.present
        share = np.maximum(windows.sums(block_sums(quiet, self.edges)) / count, usual.mean)
        share, expected = (one.clip(1e-9, 1 - 1e-9) for one in (share, usual.mean))
        apart = share * np.log(share / expected) + (1 - share) * np.log(
            (1 - share) / (1 - expected)
        )
        return np.asarray(2 * apart * count / usual.inflation(count))

    def levels_and_sizes(self) -> Evidence:
        normal, clipped, level, size = self.normal, self.scores.clipped, self.level, self.size
        windows = _Windows(self.edges, np.arange(len(self.edges)))
        count, leverage, shared = self._facts(windows)
        some = np.maximum(count, 1)
        mean, square = (
            windows.sums(one) / some for one in (block_sums(clipped, self.edges), self.squares)
        )
        # In a burst the errors vary more, and a run of them with one sign is less of a surprise.
        spread = np.maximum(level.variance, (square - mean**2) * some / np.maximum(some - 1, 1))
        if size.clustered:  # clipped in a burst, they are all large, and so seem not to vary
            spread = np.maximum(spread, square)
        variance = level.inflation(count) * (spread / some + normal.mean_square * shared)
        shift = np.abs(mean - level.mean) / np.sqrt(variance)

        # The mean squares are compared as two gamma laws, by the root of their likelihood ratio.
        ratio = square / size.mean
        # Where the corrections for leverage may overshoot, a fall is judged without them.
        ratio = np.maximum(ratio, np.minimum(ratio * (1 + leverage) * normal.optimism, 1))
        dof = 2 * size.mean**2 / size.variance / size.inflation(count)
        # Rows outside the fitted range share one error of the coefficients, which never averages.
        outside = np.clip((leverage + 1 - normal.optimism) / (1 + leverage), 0, _MOST_OUTSIDE)
        ours, theirs = dof * some, 1 / (1 / (dof * normal.spare) + np.maximum(shared, outside) ** 2)
        pooled = (ours * ratio + theirs) / (ours + theirs)
        deviance = (ours + theirs) * np.log(pooled) - ours * np.log(ratio + 1e-300)
        # That ratio allows for the fitted record's length already, so its limit is a normal law's.
        limit = windows.limit(clipped.shape[1], _ENDLESS)
        if (falling := (ratio < 1) & (deviance >= limit**2)).any():
            deviance[falling] = np.minimum(deviance, self._quietness(windows, some))[falling]
        strength = np.maximum(
            shift / windows.limit(clipped.shape[1], self.dof),
            np.sqrt(np.maximum(deviance, 0)) / limit,
        )
        strength *= count >= _SHORTEST_BLOCK
        return Evidence(windows.rows, strength, np.full(strength.shape, -1))

    def _products(self, scores: Scores, edges: Ints) -> tuple[Floats, Floats]:
        """By block: sums of error x lagged source [channel, path], and of its square [1, path]."""
        lags, sources = self.normal.lags[:_MOST_PATH_LAGS], scores.sources
        padded = np.zeros((lags[-1] + len(sources), sources.shape[1]), order="F")
        sources.clip(-CLIP, CLIP, out=padded[lags[-1] :])
        products, squares = [], []
        for first, stop in pairwise(edges):
            parts = [padded[first + lags[-1] - lag : stop + lags[-1] - lag] for lag in lags]
            products.append(np.hstack([scores.clipped[first:stop].T @ part for part in parts]))
            # The lags share all rows but a few at either end.
            earlier = (padded[edge + lags[-1] - 1 :: -1][: lags[-1]] ** 2 for edge in (first, stop))
            gained, lost = (one.cumsum(axis=0)[lags - 1] for one in earlier)
            power = np.einsum("tk,tk->k", *[padded[first + lags[-1] : stop + lags[-1]]] * 2)
            squares.append(np.maximum(power + gained - lost, 0).reshape(1, -1))
        return np.array(products), np.array(squares)

    def _powers(self, edges: Ints) -> Floats:
        parts = np.split(self.scores.sources, edges[1:-1])
        return np.array([np.einsum("tk,tk->k", part, part) for part in parts])

    def paths(self) -> Evidence:
        normal, scores = self.normal, self.scores
        groups = np.clip(len(scores.clipped) // _SHORTEST_PATH_BLOCK, 1, _MOST_PATH_BLOCKS)
        windows = _Windows(self.edges, block_edges(len(self.edges) - 1, 1, groups))
        edges, rows = self.edges[windows.marks], len(normal.scores.clipped)
        count, _, shared = self._facts(windows)
        products, squares = map(windows.joined, self._products(scores, edges))
        usual, usual_squares = self._products(normal.scores, np.array([0, rows]))
        squares = squares * (count / np.diff(windows.rows))[..., None]
        share = squares / (usual_squares * (normal.count / rows)[:, None])
        # The fitted coefficient's own error counts for more, the farther its source strays.
        reach = np.tile(windows.joined(self._powers(edges)), len(normal.lags[:_MOST_PATH_LAGS]))
        uncertain = reach[:, None] / normal.spare[:, None]
        uncertain = np.maximum(uncertain, (count * shared)[..., None])
        noise = np.maximum(windows.sums(self.squares) / np.maximum(count, 1), self.size.mean)
        noise *= np.maximum(self.level.inflation(count), np.sqrt(self.size.inflation(count)))
        variance = noise[..., None] * squares * (1 + uncertain)
        strength = np.abs(products - share * usual) / np.sqrt(variance + _FLAT)
        strength *= (count >= _SHORTEST_PATH_BLOCK / 2)[..., None]
        limit = windows.limit(strength[0].size, self.dof)
        return Evidence(windows.rows, strength.max(axis=-1) / limit, strength.argmax(axis=-1))


def scan(normal: Normal, scores: Scores, edges: Ints) -> Evidence:
    """The windows come in the order in which they end."""
    tests = _Scan(normal, scores, edges)
    parts = zip(tests.levels_and_sizes(), tests.paths(), strict=True)
    joined: list[Any] = [np.concatenate(pair) for pair in parts]
    order = np.argsort(joined[0][:, 1], stable=True)
    return Evidence(*(part[order] for part in joined))
