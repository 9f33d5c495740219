"""Graphs as PNG and SVG, by matplotlib."""

import io
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ardock.display import axes, fonts, network
from ardock.display.text import printable
from ardock.display.view import Graph, Network
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import AT_PROMPT, InputError

_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.25), "ncols": 3, "fontsize": 7}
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


def _figure(pictures: Sequence[Graph | Network], create: Callable[..., Any]) -> Any:
    across = 1 if len(pictures) < 4 else 2
    down, first = math.ceil(len(pictures) / across), pictures[0]
    tall = isinstance(first, Network) or first.square
    figure = create(figsize=(7, 4.5 if tall else 0.8 + 2.3 * down), layout="constrained")
    for position, picture in enumerate(pictures, 1):
        panel = figure.add_subplot(down, across, position)
        panel.set_title(printable(picture.title[:1].upper() + picture.title[1:]), loc="left")
        if isinstance(picture, Network):
            _draw_network(panel, picture)
        else:
            _draw_lines(panel, picture, beside=across == 1)
            _draw_frame(panel, picture, across)
    fonts.supply(figure)
    return figure


def render(pictures: Sequence[Graph | Network], form: str) -> bytes:
    """One figure with a panel for each picture. `form` is png or svg. No matplotlibrc counts."""
    content = io.BytesIO()
    with _styled(users_settings=False):
        from matplotlib.figure import Figure

        _figure(pictures, Figure).savefig(
            content, format=form, dpi=300, metadata={"Date": None} if form == "svg" else {}
        )
    return content.getvalue()


def pyplot_figure(pictures: Sequence[Graph | Network]) -> Any:
    """The same figure under pyplot's care, so that a notebook or `pyplot.show` shows it."""
    with _styled(users_settings=True):
        from matplotlib import pyplot

        return _figure(pictures, pyplot.figure)


def _draw_lines(panel: Any, graph: Graph, beside: bool) -> None:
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
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else _BELOW
        panel.legend(*zip(*named, strict=True), **place)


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


def _draw_network(panel: Any, diagram: Network) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    drawn = {}
    for arrow, *points in network.arcs(diagram):
        path = Path([(p.real, p.imag) for p in points], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        style = {"color": network.COLOURS[arrow.meaning], "lw": 0.8 + 2.2 * arrow.weight}
        panel.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=14, **style))
        drawn[arrow.meaning] = panel.plot([], [], color=style["color"])[0]
    sides = {"start": "left", "middle": "center", "end": "right"}
    for label, place in zip(diagram.labels, network.nodes(diagram), strict=True):
        panel.plot(place.real, place.imag, "o", color="#333333")
        side = sides[network.anchor(place)]
        panel.text(1.1 * place.real, 1.1 * place.imag, printable(label), ha=side, va="center")
    if drawn:
        panel.legend(drawn.values(), drawn.keys(), loc="upper left")
    panel.text(0, -1.3, network.caption(diagram), ha="center", color="#555555")
    panel.set(xlim=(-2, 2), ylim=(-1.35, 1.25), aspect="equal")
    panel.set_axis_off()
