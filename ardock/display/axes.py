"""Frames, round ticks and thinning, for every way of drawing a graph."""

import math

import numpy as np

from ardock.display.view import Graph, Line, number
from ardock.engine.core.arrays import Floats

# Beyond this, the difference of two limits would overflow.
_LARGEST = 1e300


def extent(*arrays: Floats) -> tuple[float, float]:
    """The range of the finite values, widened if it would be empty."""
    values = np.concatenate([np.ravel(array) for array in arrays])
    values = values[np.abs(values) < _LARGEST]
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-12 * max(-low, high) + 1 / _LARGEST:
        half = abs(low) / 10 if abs(low) > 1e-290 else 1.0
        return low - half, high + half
    return low, high


def round_step(span: float, most: float) -> float:
    """The least of 1, 2, 5, 10, ... that cuts the span into at most so many parts."""
    rough = span / max(most, 1)
    unit = 10.0 ** math.floor(math.log10(rough))
    return next(step * unit for step in (1, 2, 5, 10, 20) if step * unit >= rough * (1 - 1e-9))


def rounded(low: float, high: float) -> tuple[float, float]:
    step = round_step(high - low, 8)
    return math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step


def ticks(low: float, high: float, most: float, least_step: float = 0) -> list[float]:
    """Two or more round places, unless `least_step` leaves no room for them."""
    while True:
        step = max(round_step(high - low, most), least_step)
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        if last > first or step == least_step:
            return [place * step for place in range(first, last + 1)]
        most = max(most, 1) * 1.5


def log_ticks(low: float, high: float, most: float) -> list[float]:
    """Between two logarithms: whole decades, or round numbers where there are not two of those."""
    decades = ticks(low, high, most, 1)
    if len(decades) > 1:
        return decades
    return [math.log10(place) for place in ticks(10**low, 10**high, max(most, 3)) if place > 0]


def tick_labels(places: list[float]) -> list[str]:
    """With as few digits as tell the places apart and keep each true."""
    step = places[1] - places[0] if len(places) > 1 else 1.0
    for digits in range(4, 17):
        labels = [number(place, digits) for place in places]
        if all(abs(float(a) - b) < step / 100 for a, b in zip(labels, places, strict=True)):
            break
    return labels


def logarithm(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.log10(values)


def frame(graph: Graph) -> tuple[tuple[float, float], tuple[float, float]]:
    """(x limits, y limits), in the data's units."""
    across = extent(*(line.x for line in graph.lines))
    if graph.limits:
        return graph.limits if graph.square else across, graph.limits
    if graph.log:
        low, high = extent(*(logarithm(line.y) for line in graph.lines))
        return across, (10.0 ** max(math.floor(low), -300), 10.0 ** min(math.ceil(high), 300))
    return across, rounded(*extent(*(line.y for line in graph.lines)))


def overflow(graph: Graph) -> str:
    """Says how far the lines go outside the frame, if they do."""
    curves = _overflow(graph, [line for line in graph.lines if line.role != "band"])
    bands = _overflow(graph, list(graph.lines))
    return curves or (bands and f"the band {bands}")


def _overflow(graph: Graph, lines: list[Line]) -> str:
    low, high = frame(graph)[1]
    values = np.concatenate([line.y for line in lines])
    values = values[~np.isnan(values)]
    ends = []
    if (values > high + 1e-9 * abs(high)).any():
        ends.append(f"up to {number(values.max(), 3)}")
    if (values < low - 1e-9 * abs(low)).any():
        ends.append(f"down to {number(values.min(), 3)}")
    return f"leaves the frame, {' and '.join(ends)}" if ends else ""


def thinned(line: Line, columns: int) -> tuple[Floats, Floats]:
    """(x, y) with only the least and the greatest value of each column, so that no peak is lost."""
    if len(line.x) <= 2 * columns:
        return line.x, line.y
    starts = np.linspace(0, len(line.x), columns, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(line.y, starts), np.fmax.reduceat(line.y, starts)])
    falling = line.y[starts] > line.y[np.append(starts[1:], len(line.y)) - 1]
    extremes[falling] = extremes[falling, ::-1]
    return np.repeat(line.x[starts], 2), extremes.ravel()
