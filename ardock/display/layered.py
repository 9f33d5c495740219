"""A directed graph in layers, with its arrows running down (Sugiyama, Tagawa and Toda 1981).

Each arrow's label takes a place of its own in a row between two layers, as in Graphviz's dot, so
nothing can overlap. Graphviz is no Python package, and grandalf keeps no room for labels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# Lengths are in pixels, and a point is x + iy with y running down.
_BESIDE, _BETWEEN_ROWS, _BETWEEN_PARTS = 12, 24, 24
_SLOPE = 0.22  # the height that an arrow gets for each pixel that it runs sideways
_TALLEST_GAP, _SWEEPS = 64, 12


class Edge(NamedTuple):
    source: int
    target: int
    label: complex  # its size


class Layout(NamedTuple):
    size: complex
    nodes: dict[int, complex]  # the centres of those that have an edge
    routes: list[list[complex]]  # by edge, from its source; each step starts and ends upright
    labels: list[complex]


@dataclass(eq=False)
class _Place:
    """A node, a label, or the point at which an edge passes a row."""

    row: int
    size: complex = 0j
    x: float = 0.0
    above: list["_Place"] = field(default_factory=list)
    below: list["_Place"] = field(default_factory=list)


def _downward(edges: Sequence[Edge]) -> list[tuple[int, int]]:
    """(upper, lower) of each edge. One that would close a loop of earlier ones runs up."""
    under = {node: {node} for edge in edges for node in edge[:2]}
    pairs = []
    for source, target, _ in edges:
        upper, lower = (target, source) if source in under[target] else (source, target)
        pairs.append((upper, lower))
        for nodes in under.values():
            if upper in nodes:
                nodes |= under[lower]
    return pairs


def _layers(
    pairs: Sequence[tuple[int, int]], sizes: Sequence[complex], width: float
) -> dict[int, int]:
    """Each node in the first layer below its causes that has room, then as near its effects."""
    waiting = list(dict.fromkeys(node for pair in pairs for node in pair))
    layers: dict[int, int] = {}

    def fits(node: int, layer: int) -> bool:
        others = [sizes[k].real + _BESIDE for k in layers if layers[k] == layer and k != node]
        return not others or sum(others) + sizes[node].real <= width

    while waiting:
        node = next(k for k in waiting if all(a in layers for a, b in pairs if b == k))
        waiting.remove(node)
        layer = max((layers[a] + 1 for a, b in pairs if b == node), default=0)
        while not fits(node, layer):
            layer += 1
        layers[node] = layer
    for node in sorted(layers, key=lambda k: -layers[k]):
        effects = [layers[b] for a, b in pairs if a == node]
        if len(effects) > sum(b == node for _, b in pairs):
            lower = range(min(effects) - 1, layers[node], -1)
            layers[node] = next((layer for layer in lower if fits(node, layer)), layers[node])
    used = sorted(set(layers.values()))
    return {node: used.index(layer) for node, layer in layers.items()}


def _span(row: Sequence[_Place]) -> float:
    return sum(place.size.real + _BESIDE for place in row)


def _crossings(rows: Sequence[Sequence[_Place]]) -> int:
    count = 0
    for row in rows[:-1]:
        ends = np.array([(place.x, lower.x) for place in row for lower in place.below])
        count += int(((ends[:, None] - ends).prod(axis=2) < 0).sum())
    return count // 2


def _mean_x(places: Sequence[_Place], otherwise: float) -> float:
    return sum(place.x for place in places) / len(places) if places else otherwise


def _settle(row: Sequence[_Place], wanted: Sequence[float], width: float) -> None:
    """As near the wanted places as the row's order and the width allow, by least squares."""
    from scipy.optimize import isotonic_regression

    spans = np.array([place.size.real + _BESIDE for place in row])
    packed = spans.cumsum() - spans / 2
    shifts = isotonic_regression(wanted - packed).x.clip(0, max(width - spans.sum(), 0))
    for place, x in zip(row, (packed + shifts).tolist(), strict=True):
        place.x = x


def _arrange(rows: list[list[_Place]]) -> float:
    """Order each row by its neighbours' mean place, down and up in turn. Returns the width."""
    width = max(map(_span, rows))
    for row in rows:
        _settle(row, [width / 2] * len(row), width)
    tried = []
    for sweep in range(_SWEEPS):
        for row in rows[:: -1 if sweep % 2 else 1]:
            wanted = {p: _mean_x(p.below if sweep % 2 else p.above, p.x) for p in row}
            row.sort(key=wanted.__getitem__)
            _settle(row, [wanted[place] for place in row], width)
        tried.append((_crossings(rows), [list(row) for row in rows]))
    rows[:] = min(tried, key=lambda one: one[0])[1]
    for _ in range(_SWEEPS):
        for row in (*rows, *reversed(rows)):
            _settle(row, [_mean_x(p.above + p.below, p.x) for p in row], width)
    return width


def _connected(sizes: Sequence[complex], edges: Sequence[Edge], width: float) -> Layout:
    pairs = _downward(edges)
    nodes = {k: _Place(2 * layer, sizes[k]) for k, layer in _layers(pairs, sizes, width).items()}
    depth = max(place.row for place in nodes.values()) + 1
    rows = [[place for place in nodes.values() if place.row == row] for row in range(depth)]
    chains = [
        [nodes[a], *map(_Place, range(nodes[a].row + 1, nodes[b].row)), nodes[b]] for a, b in pairs
    ]
    labels = {}
    for k in sorted(range(len(edges)), key=lambda k: len(chains[k])):
        labels[k] = min(chains[k][1:-1:2], key=lambda place: _span(rows[place.row]))
        labels[k].size = edges[k].label
        for place in chains[k][1:-1]:
            rows[place.row].append(place)
        for upper, lower in pairwise(chains[k]):
            upper.below.append(lower)
            lower.above.append(upper)
    width, top, middles, heights = _arrange(rows), 0.0, [], []
    for row in rows:
        heights.append(max(place.size.imag for place in row))
        middles.append(top + heights[-1] / 2)
        run = max((abs(place.x - lower.x) for place in row for lower in place.below), default=0)
        top += heights[-1] + min(max(_BETWEEN_ROWS, _SLOPE * run), _TALLEST_GAP)

    def centre(place: _Place) -> complex:
        return complex(place.x, middles[place.row])

    def port(node: _Place, toward: _Place, side: int) -> list[complex]:
        """Edges share a node's side evenly. They run upright until clear of its row."""
        others = sorted(node.below if side > 0 else node.above, key=lambda place: place.x)
        across = ((others.index(toward) + 1) / (len(others) + 1) - 0.5) * node.size.real
        reaches = dict.fromkeys((node.size.imag, heights[node.row]))
        return [centre(node) + complex(across, side * reach / 2) for reach in reaches]

    routes = []
    for edge, (start, *passed, end) in zip(edges, chains, strict=True):
        middle = [centre(p) + side * 0.5j * heights[p.row] for p in passed for side in (-1, 1)]
        route = [*port(start, passed[0], 1), *middle, *reversed(port(end, passed[-1], -1))]
        routes.append(route if start is nodes[edge.source] else route[::-1])
    return Layout(
        complex(width, middles[-1] + heights[-1] / 2),
        {k: centre(place) for k, place in nodes.items()},
        routes,
        [centre(labels[k]) for k in range(len(edges))],
    )


def _parts(edges: Sequence[Edge]) -> Iterator[list[int]]:
    """The positions of the edges of each connected part."""
    left = list(range(len(edges)))
    while left:
        nodes = set(edges[left[0]][:2])
        while more := {n for k in left if nodes & set(edges[k][:2]) for n in edges[k][:2]} - nodes:
            nodes |= more
        yield [k for k in left if edges[k].source in nodes]
        left = [k for k in left if edges[k].source not in nodes]


def layout(sizes: Sequence[complex], edges: Sequence[Edge], width: float) -> Layout:
    """The edges come in order of importance. Separate parts stand side by side within `width`.

    Labels can make a part wider than that.
    """
    nodes: dict[int, complex] = {}
    routes, labels, corner, size = {}, {}, 0j, 0j
    for own in _parts(edges):
        part = _connected(sizes, [edges[k] for k in own], width)
        if corner.real and (corner + part.size).real > width:
            corner = 1j * (size.imag + _BETWEEN_PARTS)
        nodes |= {k: corner + point for k, point in part.nodes.items()}
        for k, route, label in zip(own, part.routes, part.labels, strict=True):
            routes[k], labels[k] = [corner + point for point in route], corner + label
        far = corner + part.size
        size = complex(max(size.real, far.real), max(size.imag, far.imag))
        corner += part.size.real + _BETWEEN_PARTS
    order = range(len(edges))
    return Layout(size, nodes, [routes[k] for k in order], [labels[k] for k in order])
