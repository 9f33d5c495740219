"""Graphs as PNG and SVG, by matplotlib."""

import io
import math
import os
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ardock.display import axes, fonts, network
from ardock.display.text import printable
from ardock.display.view import Graph, Network, number
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import AT_PROMPT, InputError

_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.25), "ncols": 3, "fontsize": 7}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_PIXELS_AN_INCH, _TILE_INCHES, _LEGEND_LETTERS, _HANDLE_LETTERS = 96, 4.0, 54, 7
_COLUMNS_OF_POINTS = 1500
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a label is a dollar
    "text.usetex": False,
    "svg.hashsalt": "ardock",  # the same graph gives the same file
}


def available() -> bool:
    return find_spec("matplotlib") is not None


def _import_without_settings() -> None:
    """matplotlib does not even import with an undecodable matplotlibrc, or a stale MPLBACKEND."""
    os.environ.pop("MPLBACKEND", None)
    os.environ["MATPLOTLIBRC"] = os.devnull
    with ExitStack() as stack:
        if os.path.exists("matplotlibrc"):  # the current folder's goes before all others
            stack.enter_context(chdir(os.path.dirname(__file__)))
        import_module("matplotlib")


@contextmanager
def _styled(*, users_settings: bool) -> Iterator[None]:
    try:
        if AT_PROMPT.get() and "matplotlib" not in sys.modules:
            _import_without_settings()
        import matplotlib
    except ImportError:
        raise InputError(
            "Figures need matplotlib, the extra plot. Install it with: pip install matplotlib"
        ) from None
    defaults = {} if users_settings else matplotlib.rcParamsDefault
    settings = {key: defaults[key] for key in defaults if key != "backend"} | _STYLE
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        # `fonts.supply` has said it once, in plainer words.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def _title(picture: Graph | Network) -> str:
    return printable(picture.title[:1].upper() + picture.title[1:])


def _figure(pictures: Sequence[Graph | Network], create: Callable[..., Any]) -> Any:
    """Networks, each at its own size, stand above the graphs."""
    networks = [(one, network.drawing(one)) for one in pictures if isinstance(one, Network)]
    graphs = [one for one in pictures if isinstance(one, Graph)]
    across = 1 if len(graphs) < 4 else 2
    width = max([7, *(drawn.size.real / _PIXELS_AN_INCH + 0.2 for _, drawn in networks)])
    heights = [drawn.size.imag / _PIXELS_AN_INCH + 1.5 for _, drawn in networks]
    if down := math.ceil(len(graphs) / across):
        heights += [(4.5 if graphs[0].square else 0.8 + 2.3 * down) / down] * down
    figure = create(figsize=(width, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for row, (diagram, drawn) in enumerate(networks):
        _draw_network(figure.add_subplot(grid[row, :]), _title(diagram), drawn)
    for position, graph in enumerate(graphs, across * len(networks)):
        panel = figure.add_subplot(grid[position])
        panel.set_title(_title(graph), loc="left")
        _draw_lines(panel, graph, _BESIDE if across == 1 else _BELOW)
        _draw_frame(panel, graph, across)
    fonts.supply(figure)
    return figure


def _saved(build: Callable[[Any], Any], form: str, **options: Any) -> bytes:
    """No matplotlibrc counts."""
    content = io.BytesIO()
    with _styled(users_settings=False):
        from matplotlib.figure import Figure

        metadata = {"Date": None} if form == "svg" else {}
        build(Figure).savefig(content, format=form, dpi=300, metadata=metadata, **options)
    return content.getvalue()


def render(pictures: Sequence[Graph | Network], form: str) -> bytes:
    """One figure with a panel for each picture. `form` is png or svg."""
    timed = [against_time(one) if isinstance(one, Graph) else one for one in pictures]
    return _saved(partial(_figure, timed), form)


def tile(graph: Graph) -> bytes:
    """One graph as SVG, narrow enough for a phone. The page sets its title.

    Its margins are fixed, since a layout engine would double the time of a page with many.
    """

    def build(create: Callable[..., Any]) -> Any:
        names = [line.label for line in graph.lines if line.label]
        letters = [len(name) + _HANDLE_LETTERS for name in names]
        in_a_row = sum(letters) <= _LEGEND_LETTERS
        columns = max(len(names) if in_a_row else _LEGEND_LETTERS // max(letters), 1)
        below = 0.45 + 0.19 * math.ceil(len(names) / columns)
        height = below + (3 if graph.square else 1.75)
        figure = create(figsize=(_TILE_INCHES, height))
        panel = figure.add_axes((0.16, below / height, 0.79, 1 - (below + 0.18) / height))
        panel.locator_params(nbins=5)
        corner = {"bbox_to_anchor": (0.5, 0), "bbox_transform": figure.transFigure}
        legend = {"loc": "lower center", "ncols": columns, "borderaxespad": 0, "borderpad": 0}
        _draw_lines(panel, graph, legend | corner | {"labelspacing": 0.3, "columnspacing": 1})
        _draw_frame(panel, graph, 2)
        fonts.supply(figure)
        return figure

    return _saved(build, "svg")


def against_time(graph: Graph) -> Graph:
    """The terminal and a gfile keep row numbers, which commands take. A picture shows the time."""
    if not graph.interval:
        return graph
    step, unit = graph.interval
    lines = [replace(line, x=(line.x - 1) * step) for line in graph.lines]
    xlabel = f"time ({unit})" if unit else "time"
    xlabel += f", at {number(step)} a row" * (step != 1)  # the notes may speak of rows
    return replace(graph, lines=lines, xlabel=xlabel, interval=None)


def pyplot_figure(pictures: Sequence[Graph | Network]) -> Any:
    """The same figure under pyplot's care, so that a notebook or `pyplot.show` shows it."""
    with _styled(users_settings=True):
        from matplotlib import pyplot

        return _figure(pictures, pyplot.figure)


def _draw_lines(panel: Any, graph: Graph, legend: dict[str, Any]) -> None:
    colours, lower = iter(_PALETTE * len(graph.lines)), None
    level: Floats | float = 0.0
    named: list[tuple[Any, str]] = []
    for line in graph.lines:
        x, y = axes.thinned(line, _COLUMNS_OF_POINTS)
        label = line.label
        if line.role == "area":
            drawn = panel.fill_between(line.x, level, level + line.y, color=next(colours), lw=0)
            level = level + line.y
        elif line.role == "band" and line.label:
            lower = line.label, y
            continue
        elif line.role == "band" and lower:
            drawn = panel.fill_between(x, lower[1], y, color=_PALETTE[0], alpha=0.18, lw=0)
            label = lower[0]
        elif line.role == "stems":
            drawn = panel.vlines(x, 0, y, color=next(colours), lw=2)
        elif line.role == "points":
            (drawn,) = panel.plot(line.x, line.y, "o", color=_PALETTE[5], ms=4)
        elif line.role == "curve":
            (drawn,) = panel.plot(x, y, color=next(colours), lw=1.4, zorder=3)
        else:
            (drawn,) = panel.plot(
                x, y, color="#777777", lw=0.9, ls="--" if label == "unmasked" else "-"
            )
        if label:
            named.append((drawn, printable(label)))
    if named:
        panel.legend(*zip(*named, strict=True), **legend)


def _draw_frame(panel: Any, graph: Graph, across: int) -> None:
    (left, right), (low, high) = axes.frame(graph)
    if graph.log:
        from matplotlib.ticker import FuncFormatter, NullFormatter

        panel.set_yscale("log")
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
    elif low < 0 < high:
        panel.axhline(0, color="black", lw=0.5)
    marked = any(line.role in ("stems", "points") for line in graph.lines)
    room = 0.02 * (right - left) if marked else 0
    panel.set(xlim=(left - room, right + room), ylim=(low, high))
    ylabel = f"{graph.ylabel} scale" if graph.log else graph.ylabel
    panel.set(xlabel=printable(graph.xlabel), ylabel=printable(ylabel))
    if graph.square:
        panel.set(aspect="equal", ylim=(low - room, high + room))
    if graph.stamp or any(line.role == "stems" for line in graph.lines):
        places = axes.ticks(left, right, (5 if graph.stamp else 12) / across, 1)
        panel.set_xticks(places, [(graph.stamp or str)(round(place)) for place in places])
    if outside := axes.overflow(graph):
        panel.text(
            1, 1, outside, transform=panel.transAxes, ha="right", va="top", color=_PALETTE[5]
        )


def _draw_network(panel: Any, title: str, drawn: network.Drawing) -> None:
    from matplotlib.patches import PathPatch, Polygon, Rectangle
    from matplotlib.path import Path

    points = 72 / _PIXELS_AN_INCH

    def xy(places: Sequence[complex]) -> list[tuple[float, float]]:
        return [(place.real, place.imag) for place in places]

    def style(pen: network.Pen, width: float) -> dict[str, Any]:
        dashes = (0, [length / width for length in pen.dashes]) if pen.dashes else "-"
        return {"color": pen.colour, "lw": width * points, "ls": dashes}

    def write(text: network.Text, type_size: int, **box: str) -> None:
        corner, centre = xy([text.centre - text.size / 2, text.centre])
        panel.add_patch(Rectangle(corner, text.size.real, text.size.imag, lw=0.7, zorder=2, **box))
        panel.text(
            *centre, "\n".join(text.lines), size=type_size * points, ha="center", va="center"
        )

    for pen, width, curve, head, label in reversed(drawn.strokes):
        path = Path(xy(curve), [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)])
        panel.add_patch(PathPatch(path, fill=False, **style(pen, width)))
        if head:
            panel.add_patch(Polygon(xy(head), color=pen.colour, lw=0))
        write(label, network.ARROW_TYPE, fc="white", ec="none")
    for name in drawn.boxes:
        write(name, network.NODE_TYPE, fc=network.BOX_FILL, ec=network.INK)
    if drawn.key:
        samples = [panel.plot([], [], **style(pen, 2))[0] for pen in drawn.key.values()]
        panel.legend(samples, drawn.key, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    panel.set_title(title, pad=24)
    panel.set_xlabel(textwrap.fill(drawn.caption, 95), color="#555555")
    panel.set(xlim=(0, drawn.size.real), ylim=(drawn.size.imag, 0), aspect="equal")
    panel.set(xticks=[], yticks=[], frame_on=False)
