"""Block-diagonal forms of the innovation covariance: what they cost, and what is at stake."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ardock.engine.analysis.doubts import Doubted
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.tracing import self_comment
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import in_innovation_units
from ardock.engine.numerics.frequency import transfer_rows
from ardock.engine.numerics.gaussian import correlation_matrix
from ardock.engine.numerics.orderings import order_effect

# A model this far above the best AIC has essentially no support.
LARGE_D_AIC = 10.0
# A warning comes if the order of the blocks moves a share of power by this much.
LARGE_EFFECT = 0.1
# In a large model that is judged on so many channels, at the frequencies that this work allows.
_MOST_TARGETS, _WORK = 16, 5_000_000
# Better blocks are sought as a remedy only up to so many channels.
_MOST_SEARCHED = 64
# Another channel order is suggested only if it saves this much AIC.
_WORTH_REORDERING = 0.5


@dataclass(frozen=True)
class Blocks(Doubted):
    """Groups of neighbouring channels, between which innovations are taken as uncorrelated.

    Attributes
    ----------
    boundaries
        Each block's last channel, counted from 1.
    d_aic
        The AIC lost by ignoring what lies between them; None without the number of rows.
    names
        The blocks' names.
    order_effect
        If the blocks are correlated: how far their order would move a share of power, on average.
    doubts
        The caveats.

    Examples
    --------
    >>> halves = ardock.blocks(model, [2, 4])
    >>> halves.names
    ('growth+inflation', 'unemployment+rate')
    """

    boundaries: tuple[int, ...]
    d_aic: float | None
    names: tuple[str, ...] = ()
    order_effect: float | None = None
    doubts: tuple[str, ...] = ()


def block_slices(channels: int, boundaries: Sequence[int] | None) -> list[slice]:
    given = np.arange(1, channels + 1) if boundaries is None else np.ravel(boundaries)
    ends = [0, *given.tolist()] if given.dtype.kind in "iu" else [0]
    if ends[-1] != channels or any(low >= high for low, high in pairwise(ends)):
        raise InputError(
            f"The block boundaries must be numbers that rise, and end with {channels}."
        )
    return [slice(low, high) for low, high in pairwise(ends)]


def block_names(labels: Sequence[str], slices: Sequence[slice]) -> tuple[str, ...]:
    groups = (labels[block] for block in slices)
    return tuple("+".join(g) if len(g) < 4 else f"{g[0]}..{g[-1]}" for g in groups)


def _growing_costs(model: ARModel, members: Sequence[int]) -> Floats:
    """A block's part of AIC as it takes in each member, less their own variances, which cancel."""
    block, sizes = model.sigma[np.ix_(members, members)], np.arange(1, len(members) + 1)
    log_dets = np.log(np.diag(np.linalg.cholesky(block)) ** 2 / np.diag(block)).cumsum()
    return np.asarray((model.rows or 0) * log_dets + sizes * (sizes + 1))


def _cost(model: ARModel, members: Sequence[int]) -> float:
    return float(_growing_costs(model, members)[-1])


def _d_aic(model: ARModel, groups: Sequence[Sequence[int]]) -> float:
    return sum(_cost(model, group) for group in groups) - _cost(model, range(model.channels))


def _cost_of_blocks(model: ARModel, slices: Sequence[slice]) -> float | None:
    groups = [range(block.start, block.stop) for block in slices]
    return None if model.rows is None else _d_aic(model, groups)


def _correlated(model: ARModel, slices: Sequence[slice]) -> bool:
    """Whether the blocks' innovations are correlated beyond chance, in one pair or overall."""
    between = correlation_matrix(model.sigma)
    for block in slices:
        between[block, block] = 0
    if model.rows is None or not between.any():
        return bool(between.any())
    # Among many channels d_AIC can overlook one correlated pair. N r^2 is chi-squared on 1 degree
    # of freedom, and by chance the largest of about K^2 such values is near 2 log K^2.
    largest_by_chance = 4 * np.log(model.channels)
    if model.rows * (between**2).max() > LARGE_D_AIC + largest_by_chance:
        return True
    return (_cost_of_blocks(model, slices) or 0) > LARGE_D_AIC


def order_doubts(
    model: ARModel, slices: Sequence[slice], rows: Callable[[], Floats], regroup: bool = True
) -> tuple[float | None, tuple[str, ...]]:
    """(the order's effect on the shares in `rows` if the blocks are correlated, its caveat).

    With `regroup`, other blocks are offered too if they would cure it and still leave a split.
    """
    if not _correlated(model, slices):
        return None, ()
    shared = rows()
    effect = order_effect(model.sigma, slices, shared)
    if effect < LARGE_EFFECT:
        return effect, ()
    remedy = either(prompt="Type shocks average", python='Use shocks="average"')
    if regroup and model.rows is not None and model.channels <= _MOST_SEARCHED:
        best = block_slices(model.channels, _best_boundaries(model))
        if len(best) > 1 and order_effect(model.sigma, best, shared) < LARGE_EFFECT:
            remedy += either(prompt=", or B auto", python=", or the boundaries of best_blocks")
    moved = f"the channels' order would move a share by {100 * effect:.0f} points on average"
    return effect, (f"The innovations are correlated: {moved}. {remedy}.",)


def _transfer_sample(model: ARModel) -> Floats:
    """[point, real or imaginary, source]: rows of H(f) across the band and the channels."""
    channels, deviations = model.channels, np.sqrt(np.diag(model.sigma))
    count = int(np.clip(_WORK // channels**3, 2, 80))
    targets = np.linspace(0, channels - 1, min(channels, _MOST_TARGETS)).round().astype(int)
    ar, _ = in_innovation_units(model.ar, model.sigma)
    cycles = (np.arange(count) + 0.5) / count / 2
    rows = transfer_rows(ar, cycles, targets.tolist()).reshape(-1, channels) / deviations
    return np.stack([rows.real, rows.imag], axis=1)


@self_comment(2)
def blocks(model: ARModel, boundaries: Sequence[int] | None = None) -> Blocks:
    """What it costs to take Sigma as block diagonal (monograph, equations 71 and 78).

    d_AIC = N1 (sum of log det Sigma_bb - log det Sigma) + sum of n_b (n_b + 1) - K (K + 1)

    Parameters
    ----------
    model
        Any model.
    boundaries
        The blocks' last channels, counted from 1. By default each channel is a block.

    Returns
    -------
    Blocks

    Examples
    --------
    >>> found = ardock.blocks(model)
    >>> round(found.d_aic), round(found.order_effect, 2)
    (139, 0.17)
    """
    slices = block_slices(model.channels, boundaries)
    effect, doubts = order_doubts(model, slices, lambda: _transfer_sample(model))
    ends, names = tuple(block.stop for block in slices), block_names(model.labels, slices)
    return Blocks(ends, _cost_of_blocks(model, slices), names, effect, doubts)


def _best_boundaries(model: ARModel) -> tuple[int, ...]:
    costs = [_growing_costs(model, range(k, model.channels)) for k in range(model.channels)]
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for end in range(1, model.channels + 1):
        best.append(
            min(
                (cost + costs[start][end - start - 1], (*boundaries, end))
                for start, (cost, boundaries) in enumerate(best)
            )
        )
    return best[-1][1]


@self_comment(1)
def best_blocks(model: ARModel) -> Blocks:
    """The block structure of least d_AIC in the present channel order, by dynamic programming.

    Parameters
    ----------
    model
        One that knows the number of its rows.

    Returns
    -------
    Blocks
        Its `boundaries` are for `spectrum`.

    Examples
    --------
    >>> ardock.best_blocks(model).boundaries
    (4,)
    """
    if model.rows is None:
        remedy = either(prompt="set the blocks with B", python="choose the boundaries yourself")
        raise InputError(
            "d_AIC needs the length of the data, which this AR file does not give. "
            f"Add length= to the file, or {remedy}."
        )
    return blocks(model, _best_boundaries(model))


def better_order(model: ARModel, d_aic: float) -> tuple[list[tuple[int, ...]], float] | None:
    """(groups of channels, their d_AIC), if greedy merging in any order beats this d_AIC."""
    costs: dict[tuple[int, ...], float] = {}

    def cost(group: tuple[int, ...]) -> float:
        if group not in costs:
            costs[group] = _cost(model, group)
        return costs[group]

    groups: list[tuple[int, ...]] = [(k,) for k in range(model.channels)]
    stages = [(_d_aic(model, groups), groups)]
    while len(groups) > 1:
        change, a, b = min(
            (cost(a + b) - cost(a) - cost(b), a, b) for a, b in combinations(groups, 2)
        )
        groups = sorted([tuple(sorted(a + b)), *(g for g in groups if g not in (a, b))])
        stages.append((stages[-1][0] + change, groups))
    least, groups = min(stages)
    return (groups, least) if least < d_aic - _WORTH_REORDERING else None
