"""The one adapter to plotext. Only finite values within the frame reach it: a NaN would abort."""

import math
from typing import Any

import numpy as np
import plotext
from rich.text import Text

from ardock.display import axes
from ardock.display.areas import area_rows
from ardock.display.text import Capabilities
from ardock.display.view import Graph, Line, number
from ardock.engine.core.arrays import Floats

_COLOURS = ("cyan", "yellow", "magenta", "green", "blue", "red", "white", "bright_black")
# Numbers in the terminal's own palette, which follow its theme.
_CODES = dict(zip(_COLOURS, (6, 3, 5, 2, 4, 1, 7, 8), strict=True))
_CURVE_MARKS, _AREA_MARKS, _SHADES = "*o+x#%@=", "#o+=x%:.", "█▒▓#+o=░"
_ASCII_BOX = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_Layer = tuple[Line, tuple[str, str], Floats, Floats]
_BEHIND = ("band", "reference", "stems", "curve", "points")
FRAME_ROWS = 3  # its top, its bottom and the ticks' labels


def styles(graph: Graph, terminal: Capabilities) -> list[tuple[str, str]]:
    """(marker, colour) of each line. Without colour, the markers alone tell them apart."""
    found, place, references = [], 0, 0
    fine, quiet = terminal.unicode and terminal.colour, getattr(graph, "quiet", None)
    for position, line in enumerate(graph.lines):
        colour = _COLOURS[place % len(_COLOURS)]
        if line.role == "band":
            found.append(("braille" if fine else "-", "bright_black"))
        elif line.role == "reference":
            references += bool(line.label)
            mark, colour = (":", "magenta") if references > 1 else (".", "yellow")
            found.append(("braille" if fine else mark, colour))
        elif line.role == "area":
            marks = "█" if fine else _SHADES if terminal.unicode else _AREA_MARKS
            own = -1 if position == quiet else place
            found.append((marks[own % len(marks)], _COLOURS[own % len(_COLOURS)]))
        elif line.role == "stems":
            found.append(("┃" if terminal.unicode else "|", colour))
        elif line.role == "points":
            found.append(("o", "magenta"))
        else:
            smooth = fine or (terminal.unicode and not place)
            found.append(("braille" if smooth else _CURVE_MARKS[place % len(_CURVE_MARKS)], colour))
        place += line.role in ("curve", "area", "stems")
    return found


def legend(graph: Graph, terminal: Capabilities) -> list[Text]:
    return [
        Text.assemble(
            ("⠤⠤" if marker == "braille" else marker * 2, colour), " ", terminal.safe(line.label)
        )
        for line, (marker, colour) in zip(graph.lines, styles(graph, terminal), strict=True)
        if line.label
    ]


def boxed(text: str, terminal: Capabilities) -> str:
    return text if terminal.unicode else text.translate(_ASCII_BOX)


def _y_range(graph: Graph) -> tuple[float, float]:
    low, high = axes.frame(graph)[1]
    return (math.log10(low), math.log10(high)) if graph.log else (low, high)


def _row(share: float, rows: int) -> int:
    """As plotext rounds: a tie goes towards the middle, and the middle itself goes down."""
    place = share * (rows - 1)
    return round(place + (1e-9 if share < 0.5 - 1e-9 else -1e-9))


def y_ticks(graph: Graph, rows: int) -> tuple[list[float], list[str]]:
    """(heights, labels) for a frame with so many rows inside."""
    if any(line.role == "area" for line in graph.lines):
        shares = [0.0, 0.5, 1.0] if rows % 2 or rows > 8 else [0.0, 1.0]
        return shares, [f"{share:.0%}" for share in shares]
    (low, high), most = _y_range(graph), min((rows - 1) / 2, 8)
    heights = axes.log_ticks(low, high, most) if graph.log else axes.ticks(low, high, most)
    # Two ticks on one row would overprint, so the one nearer to zero stays.
    by_row = {_row((h - low) / (high - low), rows): h for h in sorted(heights, key=abs)[::-1]}
    heights = sorted(by_row.values())
    return heights, [number(10.0**h) for h in heights] if graph.log else axes.tick_labels(heights)


def plot_lines(graph: Graph, terminal: Capabilities, width: int, height: int) -> list[Text]:
    """The frame with its ticks and curves. It is drawn on the unit square, whatever the units."""
    (left, right), (low, high) = axes.frame(graph)[0], _y_range(graph)
    heights, names = y_ticks(graph, height - FRAME_ROWS)
    margin = max(map(len, names)) + 2
    if graph.square:
        width = min(width, margin + 2 * (height - FRAME_ROWS))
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
        figure.line(zero, pixel=plotext.pixel(_CODES["bright_black"]))
    for line, style, x, y in _layers(graph, terminal, columns):
        with np.errstate(all="ignore"):
            y = ((axes.logarithm(y) if graph.log else y) - low) / (high - low)
        _draw(figure, line, style, (x - left) / (right - left), y, zero)
    text = boxed(figure.build().string(colorless=not terminal.colour).rstrip("\n"), terminal)
    rows = [Text.from_ansi(row) if terminal.colour else Text(row) for row in text.split("\n")]
    return _with_areas(rows, graph, terminal, margin - 1, columns)


def _with_areas(
    rows: list[Text], graph: Graph, terminal: Capabilities, left: int, columns: int
) -> list[Text]:
    """plotext fills whole characters only, so areas are painted into its empty frame."""
    styled = zip(graph.lines, styles(graph, terminal), strict=True)
    areas = {line: style for line, style in styled if line.role == "area"}
    if areas:
        fine, height = terminal.unicode and terminal.colour, len(rows) - FRAME_ROWS
        painted = area_rows(list(areas), list(areas.values()), columns, height, fine)
        for k, row in enumerate(painted, 1):
            rows[k] = rows[k][:left] + row + rows[k][left + columns :]
    return rows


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


def _layers(graph: Graph, terminal: Capabilities, columns: int) -> list[_Layer]:
    """The lines from back to front."""
    layers = [
        (line, style, *axes.thinned(line, 2 * columns))
        for line, style in zip(graph.lines, styles(graph, terminal), strict=True)
        if line.role != "area"
    ]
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
        if line.role != "points":
            drawn = drawn.lines()
            for position in np.flatnonzero(np.diff(kept) > 1) + 1:
                drawn.line(int(position), False)
        figure.draw(drawn)
    for outside, symbol in ((above, "^"), (below, "v")):
        if outside.any():
            colour = style[1] if line.role == "band" else "red"
            figure.draw(signal(symbol, colour, x[outside], y[outside]))
