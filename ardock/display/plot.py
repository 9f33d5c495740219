"""The one adapter to plotext. Only finite values within the frame reach it: a NaN would abort."""

from typing import Any

import numpy as np
import plotext
from rich.text import Text

from ardock.display import axes
from ardock.display.text import Capabilities
from ardock.display.view import Graph, Line, number
from ardock.engine.core.arrays import Floats

_COLOURS = ("cyan", "yellow", "magenta", "green", "blue", "red", "white", "bright_black")
# Numbers in the terminal's own palette, which follow its theme.
_CODES = dict(zip(_COLOURS, (6, 3, 5, 2, 4, 1, 7, 8), strict=True))
_CURVE_MARKS, _AREA_MARKS, _SHADES = "*o+x#%@=", "#.+o=:x%", "█░▓▒#+o="
_ASCII_BOX = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_Layer = tuple[Line, tuple[str, str], Floats, Floats]
_BEHIND = ("band", "reference", "area", "stems", "curve", "points")


def styles(graph: Graph, look: Capabilities) -> list[tuple[str, str]]:
    """(marker, colour) of each line. Without colour, the markers alone tell them apart."""
    found, place = [], 0
    fine = look.unicode and look.colour
    for line in graph.lines:
        colour = _COLOURS[place % len(_COLOURS)]
        if line.role == "band":
            found.append(("braille" if fine else "-", "bright_black"))
        elif line.role == "reference":
            found.append(("braille" if fine else ".", "yellow"))
        elif line.role == "area":
            marks = _SHADES if look.unicode else _AREA_MARKS
            found.append((marks[place % len(marks)], colour))
        elif line.role == "stems":
            found.append(("┃" if look.unicode else "|", colour))
        elif line.role == "points":
            found.append(("o", "magenta"))
        else:
            smooth = fine or (look.unicode and not place)
            found.append(("braille" if smooth else _CURVE_MARKS[place % len(_CURVE_MARKS)], colour))
        place += line.role in ("curve", "area", "stems")
    return found


def legend(graph: Graph, look: Capabilities) -> list[Text]:
    return [
        Text.assemble(
            ("⠤⠤" if marker == "braille" else marker * 2, colour), " ", look.safe(line.label)
        )
        for line, (marker, colour) in zip(graph.lines, styles(graph, look), strict=True)
        if line.label
    ]


def plot_lines(graph: Graph, look: Capabilities, width: int, height: int) -> list[Text]:
    """The frame with its ticks and curves. It is drawn on the unit square, whatever the units."""
    (left, right), (low, high) = axes.frame(graph)
    if graph.log:
        low, high = np.log10([low, high]).tolist()
    heights = axes.ticks(low, high, min((height - 4) / 2, 8), 1 if graph.log else 0)
    # Two ticks on one row would overprint, so the one nearer to zero stays.
    rows = {
        round((h - low) / (high - low) * (height - 4)): h for h in sorted(heights, key=abs)[::-1]
    }
    heights = sorted(rows.values())
    names = [number(10.0**power) for power in heights] if graph.log else axes.tick_labels(heights)
    margin = max(map(len, names)) + 2
    if graph.square:
        width = min(width, margin + 2 * (height - 3))
    columns = max(width - margin, 4)
    places, labels = _x_ticks(graph, left, right, columns)

    figure = plotext.figure
    plotext.terminal.limit(False, False)
    figure.clear()
    figure.plot_size(margin + columns, height)
    figure.theme("simple")
    figure.legend(False)
    for axis, spots, texts, start, end in (
        ("x", places, labels, left, right),
        ("y", heights, names, low, high),
    ):
        figure.ruler(axis).lim(0, 1)
        shares = [min(max((spot - start) / (end - start), 0), 1) for spot in spots]
        figure.ruler(axis).ticks(shares, texts)
    zero = min(max(-low / (high - low), 0.0), 1.0)
    if 0 < zero < 1 and not graph.log:
        figure.line(zero)
    for line, style, x, y in _layers(graph, look, columns):
        with np.errstate(all="ignore"):
            y = ((axes.logarithm(y) if graph.log else y) - low) / (high - low)
        _draw(figure, line, style, (x - left) / (right - left), y, zero)
    text = figure.build().string(colorless=not look.colour).rstrip("\n")
    if not look.unicode:
        text = text.translate(_ASCII_BOX)
    return [Text.from_ansi(row) if look.colour else Text(row) for row in text.split("\n")]


def _x_ticks(
    graph: Graph, left: float, right: float, columns: int
) -> tuple[list[float], list[str]]:
    most, whole = min(columns / 7, 10), any(line.role == "stems" for line in graph.lines)
    while True:
        places = axes.ticks(left, right, most, 1 if graph.stamp or whole else 0)
        stamp = graph.stamp
        labels = [stamp(round(place)) for place in places] if stamp else axes.tick_labels(places)
        if most <= 1 or sum(len(label) + 3 for label in labels) <= columns:
            return places, labels
        most -= 1


def _layers(graph: Graph, look: Capabilities, columns: int) -> list[_Layer]:
    """The lines from back to front. Areas are cumulated, and each is painted over the next."""
    layers: list[_Layer] = []
    level = np.zeros(columns)
    for line, style in zip(graph.lines, styles(graph, look), strict=True):
        if line.role == "area":
            x = np.linspace(line.x[0], line.x[-1], columns)
            share = np.interp(x, line.x, line.y)
            level = level + np.nan_to_num(share)
            layers.insert(0, (line, style, x, np.where(level > 0.02, level, np.nan)))
        else:
            layers.append((line, style, *axes.thinned(line, 2 * columns)))
    return sorted(layers, key=lambda layer: _BEHIND.index(layer[0].role))


def _draw(
    figure: Any, line: Line, style: tuple[str, str], x: Floats, y: Floats, zero: float
) -> None:
    def signal(symbol: str, colour: str, across: Floats, up: Floats) -> Any:
        marker = plotext.marker(symbol, plotext.pixel(_CODES[colour]))
        return figure.signal(across.clip(0, 1).tolist(), up.clip(0, 1).tolist(), marker=marker)

    known = np.isfinite(x) & ~np.isnan(y)
    above, below = known & (y > 1 + 1e-9), known & (y < -1e-9)
    inside = known & ~above & ~below
    if line.role == "stems":
        for place, value in zip(x[known], y[known], strict=True):
            figure.draw(signal(*style, np.array([place, place]), np.array([zero, value])).lines())
        return
    # The first point outside is kept, so that the curve is seen to run into the frame's edge.
    kept = np.flatnonzero(known & (np.convolve(inside, [1, 1, 1])[1:-1] > 0))
    if len(kept):
        drawn = signal(*style, x[kept], y[kept])
        if line.role == "area":
            drawn = drawn.fillx()
        elif line.role != "points":
            drawn = drawn.lines()
            for position in np.flatnonzero(np.diff(kept) > 1) + 1:
                drawn.line(int(position), False)
        figure.draw(drawn)
    for outside, symbol in ((above, "^"), (below, "v")):
        if outside.any():
            colour = style[1] if line.role == "band" else "red"
            figure.draw(signal(symbol, colour, x[outside], y[outside]))
