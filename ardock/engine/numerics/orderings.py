"""Innovations split into independent shocks, and the mean of Cholesky's split over all orders.

With Sigma = B B', a shock is a unit vector u, and its impact is B u. If the set S comes before
channel k, k's u is row k of B, less its projection on the rows in S. That does not depend on the
order within S, so 2^K sets stand for the K! orders.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from math import comb

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints

MOST_EXACT_CHANNELS = 12
# `order_effect` tries every order of so many blocks, and of more only a few with their reverses.
_MOST_PERMUTED_BLOCKS, _PAIRS_FOR_A_WARNING = 5, 4
# It averages over the shares that move most, lest many idle channels hide a correlated pair.
_MOST_MOVED = 4
_CHUNK_VALUES = 2_000_000


def ordered_cholesky(sigma: Floats, orders: Ints) -> Floats:
    """[..., i, k]: the impacts when channels come in an order; for a stack of either."""
    if np.array_equal(orders, np.arange(sigma.shape[-1])):
        return np.linalg.cholesky(sigma)
    rows, columns = orders[..., :, None], orders[..., None, :]
    factor = np.linalg.cholesky(sigma[..., rows, columns])
    places = np.argsort(orders)
    factor = np.take_along_axis(factor, np.broadcast_to(places[..., :, None], factor.shape), -2)
    return np.take_along_axis(factor, np.broadcast_to(places[..., None, :], factor.shape), -1)


def sampled_orders(channels: int) -> int:
    """How many orders the mean is taken over; 0 where it is exact."""
    if channels <= MOST_EXACT_CHANNELS:
        return 0
    return 2 * int(np.clip(2**19 // channels**2, 16, 512))


def _order_pairs(size: int, pairs: int, seed: int) -> Ints:
    """Each order comes with its reverse, which cancels most of the sampling error."""
    orders = np.random.default_rng(seed).permuted(np.tile(np.arange(size), (pairs, 1)), axis=1)
    return np.vstack([orders, orders[:, ::-1]])


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(np.einsum("...j,...j->...", vectors, vectors))[..., None])


def _set_weights(sets: Ints, precedence: Bools) -> Floats:
    """[k, case]: the share of the allowed orders in which exactly that set comes before k."""
    channels = len(precedence)
    bits = 1 << np.arange(channels)
    every, needs = np.arange(2**channels)[:, None], precedence @ bits
    can_follow = (every & bits == 0) & (every & needs == needs)  # [set, k]
    beginnings, endings = np.zeros((2, len(every)))
    beginnings[0] = endings[-1] = 1
    for done, following in enumerate(can_follow):
        beginnings[done | bits[following]] += beginnings[done]
    for done in reversed(range(len(every) - 1)):
        endings[done] = endings[done | bits[can_follow[done]]].sum()
    allowed = can_follow[sets, np.arange(channels)[:, None]]
    return np.asarray(beginnings[sets] * allowed * endings[sets | bits[:, None]] / endings[0])


def _repaired(orders: Ints, precedence: Bools) -> Ints:
    """With each channel put off until all that must precede it have come."""
    places = np.argsort(orders)
    ready = np.column_stack(
        [places[:, own].max(axis=1) for own in precedence | np.eye(len(precedence), dtype=bool)]
    )
    return np.lexsort((places, np.broadcast_to(precedence.sum(axis=1), places.shape), ready))


def _every_set(root: Floats, precedence: Bools | None) -> tuple[Floats, Floats]:
    channels = root.shape[-1]
    left = np.empty((*root.shape[:-2], 2**channels, channels, channels))
    left[..., 0, :, :] = root
    for k in range(channels):  # the sets with bit k are those before them, with k added
        without = left[..., : 2**k, :, :]
        own = _unit(without[..., k : k + 1, :])
        np.subtract(without, (without @ own.mT) * own, out=left[..., 2**k : 2 ** (k + 1), :, :])
    others, own_bit = np.arange(2 ** (channels - 1)), np.arange(channels)[:, None]
    sets = others + (others >> own_bit << own_bit)
    by_size = [1 / (channels * comb(channels - 1, size)) for size in range(channels)]
    weights = (
        np.take(by_size, np.bitwise_count(others))
        if precedence is None
        else _set_weights(sets, precedence)
    )
    return _unit(left[..., sets, own_bit, :]), weights


def _some_orders(root: Floats, seed: int, precedence: Bools | None) -> tuple[Floats, Floats]:
    count, inverse = sampled_orders(root.shape[-1]), np.linalg.inv(root)
    orders = _order_pairs(root.shape[-1], count // 2, seed)
    orders = orders if precedence is None else _repaired(orders, precedence)
    impacts = ordered_cholesky(root @ root.mT, orders)
    drawn = np.moveaxis(impacts, -1, -3) @ inverse.mT[..., None, :, :]
    if precedence is not None:
        return drawn, np.full(count, 1 / count)
    # Coming first or last is often the extreme, so both are tried, but with no weight in the mean.
    ends = _unit(np.stack([root, inverse.mT], axis=-2))
    return np.concatenate([drawn, ends], axis=-2), np.r_[np.full(count, 1 / count), 0, 0]


@dataclass(frozen=True, eq=False)
class Split:
    """The shocks of one model or a stack: the columns of `root`, or else the mean over orders."""

    root: Floats
    averaged: bool = False
    seed: int = 0
    precedence: Bools | None = None  # [i, j]: only orders in which j comes before i

    @cached_property
    def _directions(self) -> tuple[Floats, Floats]:
        """(u [..., shock, case, j], the weight of each case, perhaps by shock)."""
        if sampled_orders(self.root.shape[-1]):
            return _some_orders(self.root, self.seed, self.precedence)
        return _every_set(self.root, self.precedence)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The means of u, as [..., shock, j], and of u u', as [..., shock, j, j]."""
        channels = self.root.shape[-1]
        chunk = max(_CHUNK_VALUES // (channels**2 * (sampled_orders(channels) or 2**channels)), 1)
        if self.root.ndim > 2 and len(self.root) > chunk:
            roots = np.split(self.root, range(chunk, len(self.root), chunk))
            first, second = zip(*(replace(self, root=r)._moments for r in roots), strict=True)
            return np.concatenate(first), np.concatenate(second)
        directions, weights = self._directions
        weighted = directions.mT * weights[..., None, :]
        return weighted.sum(axis=-1), weighted @ directions

    @property
    def impact(self) -> Floats:
        """[..., i, k]: what shock k does to channel i within its row."""
        return self.root @ self._moments[0].mT if self.averaged else self.root

    def power(self, rows: Floats) -> Floats:
        """[..., row, shock]: each shock's part in the variance of a combination of innovations."""
        white = rows @ self.root
        if not self.averaged:
            return white**2
        spread = white[..., None, :, :] @ self._moments[1]
        return np.asarray(np.einsum("...krj,...rj->...rk", spread, white).clip(0))

    def parts(self, errors: Floats) -> Floats:
        """[..., shock, row, channel]: innovations [..., row, channel] as a sum over shocks."""
        white, impacts = errors @ np.linalg.inv(self.root).mT, self.root.mT
        if not self.averaged:
            return white.mT[..., None] * impacts[..., None, :]
        return white[..., None, :, :] @ (self._moments[1] @ impacts[..., None, :, :])

    def extremes(
        self, rows: Floats, measure: Callable[[Floats], Floats], shocks: Sequence[int] | None = None
    ) -> tuple[Floats, Floats]:
        """The least and greatest over the orders, as [shock, ...], for one averaged model.

        `measure` turns the shock's effects on `rows`, [row, case], into [..., case].
        """
        white, (directions, weights) = rows @ self.root, self._directions
        least, greatest = [], []
        for k in range(len(directions)) if shocks is None else shocks:
            cases = directions[k] if weights.ndim == 1 else directions[k, weights[k] > 0]
            values = measure(white @ cases.T)
            least.append(values.min(axis=-1))
            greatest.append(values.max(axis=-1))
        return np.array(least), np.array(greatest)


def order_effect(sigma: Floats, blocks: Sequence[slice], rows: Floats) -> float:
    """How far the order of the blocks moves a share, on average over the points of `rows`.

    `rows` is [point, term, channel], and a point's variance is the sum of those of its terms. Of
    many blocks a few orders are tried, and the four shares that move most are counted.
    """
    count, members = len(blocks), [np.arange(len(sigma))[block] for block in blocks]
    few = count <= _MOST_PERMUTED_BLOCKS
    block_orders = (
        permutations(range(count)) if few else _order_pairs(count, _PAIRS_FOR_A_WARNING, 0)
    )
    orders = np.array([np.concatenate([members[b] for b in order]) for order in block_orders])
    rows = rows[np.isfinite(rows).all(axis=(1, 2))]
    with np.errstate(all="ignore"):
        effects = rows.reshape(-1, len(sigma)) @ ordered_cholesky(sigma, orders)
        power = (effects**2).reshape(len(orders), *rows.shape).sum(axis=2)
        shares = np.add.reduceat(power, [block.start for block in blocks], axis=-1)
        moved = np.ptp(shares / power.sum(axis=-1, keepdims=True), axis=0)
    moved = np.sort(moved[np.isfinite(moved).all(axis=1)])[:, -_MOST_MOVED:]
    return float(moved.mean()) if moved.size else 0.0
