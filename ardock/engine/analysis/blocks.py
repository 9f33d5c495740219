"""Block-diagonal forms of the innovation covariance, and what they cost in AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.model.ar_model import ARModel

# A model this far above the best AIC has essentially no support.
LARGE_D_AIC = 10.0


@dataclass(frozen=True)
class Blocks:
    """Each block's last channel, counted from 1, and the AIC lost by ignoring what lies between."""

    boundaries: tuple[int, ...]
    d_aic: float | None


def block_slices(channels: int, boundaries: Sequence[int] | None) -> list[slice]:
    ends = [0, *(range(1, channels + 1) if boundaries is None else boundaries)]
    if ends[-1] != channels or any(low >= high for low, high in pairwise(ends)):
        raise InputError(f"The block boundaries must rise, and end with {channels}.")
    return [slice(low, high) for low, high in pairwise(ends)]


def _growing_costs(model: ARModel, members: Sequence[int]) -> Floats:
    """A block's part of AIC as it takes in each member, less their own variances, which cancel."""
    block, sizes = model.sigma[np.ix_(members, members)], np.arange(1, len(members) + 1)
    log_dets = np.log(np.diag(np.linalg.cholesky(block)) ** 2 / np.diag(block)).cumsum()
    return np.asarray((model.rows or 0) * log_dets + sizes * (sizes + 1))


def _cost(model: ARModel, members: Sequence[int]) -> float:
    return float(_growing_costs(model, members)[-1])


def _d_aic(model: ARModel, groups: Sequence[Sequence[int]]) -> float:
    return sum(_cost(model, group) for group in groups) - _cost(model, range(model.channels))


@self_comment(2)
def blocks(model: ARModel, boundaries: Sequence[int] | None = None) -> Blocks:
    """d_AIC of a block structure against the full Sigma; None without the number of rows."""
    slices = block_slices(model.channels, boundaries)
    groups = [range(block.start, block.stop) for block in slices]
    d_aic = None if model.rows is None else _d_aic(model, groups)
    return Blocks(tuple(block.stop for block in slices), d_aic)


@self_comment(1)
def best_blocks(model: ARModel) -> Blocks:
    """The block structure of least d_AIC in the present channel order, by dynamic programming."""
    if model.rows is None:
        raise InputError(
            "d_AIC needs the length of the data, which this AR file does not give. "
            "Add length= to the file, or set the blocks with B."
        )
    costs = [_growing_costs(model, range(k, model.channels)) for k in range(model.channels)]
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for end in range(1, model.channels + 1):
        best.append(
            min(
                (cost + costs[start][end - start - 1], (*boundaries, end))
                for start, (cost, boundaries) in enumerate(best)
            )
        )
    return blocks(model, best[-1][1])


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
    return (groups, least) if least < d_aic - 0.5 else None
