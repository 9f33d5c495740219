"""The feedback loops among the lagged links, and what cutting one does to the model."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ardock.engine.explain.explanation import WEAK, Link, Loop
from ardock.engine.model.ar_model import ARModel

_MOST_LOOPS = 3


def feedback_loops(model: ARModel, links: Sequence[Link], wandering: bool) -> tuple[Loop, ...]:
    loops = zip(range(_MOST_LOOPS), _cycles(links), strict=False)
    return tuple(_cut(model, channels, wandering) for _, channels in loops)


def shortest_route(targets: Mapping[int, Sequence[int]], first: int, last: int) -> tuple[int, ...]:
    """The channels along it, or nothing. `targets` are those that each channel acts on."""
    routes: list[tuple[int, ...]] = [(first,)]
    reached = {first}
    for route in routes:
        if route[-1] == last:
            return route
        onward = [k for k in targets.get(route[-1], ()) if k not in reached]
        reached.update(onward)
        routes += [(*route, k) for k in onward]
    return ()


def _cycles(links: Sequence[Link]) -> Iterator[tuple[int, ...]]:
    """Links are added from the strongest down. Each that closes a loop gives its shortest one."""
    targets: dict[int, list[int]] = {}
    for link in links:
        if link.same_row or link.grade == WEAK:
            continue
        if route := shortest_route(targets, link.target, link.source):
            yield route
        targets.setdefault(link.source, []).append(link.target)


def _cut(model: ARModel, channels: tuple[int, ...], wandering: bool) -> Loop:
    paths = list(zip(channels, (*channels[1:], channels[0]), strict=True))
    if wandering or not model.stationary:
        return Loop(channels, paths[0], paths[0][1], math.nan)
    options = []
    for source, target in paths:
        mask = np.ones((model.channels,) * 2, dtype=bool)
        mask[target, source] = False
        cut = model.masked(mask)
        if not cut.stationary:
            return Loop(channels, (source, target), target, math.inf)
        ratios = (cut.scales / model.scales) ** 2
        options += [Loop(channels, (source, target), k, float(ratios[k])) for k in channels]
    return max(options, key=lambda loop: abs(math.log(loop.ratio)))
