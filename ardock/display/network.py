"""A network diagram as boxes, curves and texts, and its form as SVG."""

from collections.abc import Sequence
from html import escape
from itertools import pairwise
from textwrap import wrap
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from ardock.display.layered import Edge, Layout, layout
from ardock.display.text import printable
from ardock.display.view import Arrow, Network
from ardock.engine.core.wording import listed


class Pen(NamedTuple):
    colour: str
    dashes: tuple[int, ...] = ()  # so that print without colour keeps the meaning


# Colours after Okabe and Ito, which stay distinct for colour-blind readers.
PENS = {
    "firm": Pen("#00604a"),
    "tentative": Pen("#b36b00", (6, 4)),
    "together": Pen("#666666", (2, 3)),
    "damps": Pen("#0072b2"),
    "feeds": Pen("#d55e00", (6, 4)),
    "both": Pen("#cc79a7", (2, 3)),
    "acts": Pen("#333333"),
}
BOX_FILL, INK = "#eef2f5", "#222222"
NODE_TYPE, ARROW_TYPE, LEADING = 13, 12, 1.2  # pixels, and lines
_MOST_ARROWS, _NAME_CELLS, _NAME_LINES = 60, 20, 3
_MARGIN, _PADDING, _HEAD = 4 + 4j, 14 + 10j, 8
# Beyond this size a printed page would shrink the type below 6 points. Narrower layers make more
# of them, and so more rows for the arrows' labels.
_WIDEST, _TALLEST, _LAYER_WIDTHS = 1000, 1100, (640, 480, 360, 240)
_PHONE = 330  # the width left for a diagram
_USUAL_SCALE, _SMALLEST_SCALE = 1.15, 0.85  # a narrower window scrolls


class Text(NamedTuple):
    lines: Sequence[str]
    centre: complex
    size: complex


class Stroke(NamedTuple):
    pen: Pen
    width: float
    curve: list[complex]  # a start, then two control points and an end for each cubic piece
    head: list[complex]
    label: Text


class Drawing(NamedTuple):
    """In pixels. A point is x + iy, with y running down."""

    size: complex
    boxes: list[Text]
    strokes: list[Stroke]
    key: dict[str, Pen]
    caption: str


def _name(network: Network, channel: int) -> list[str]:
    """On a few lines. One that is too long keeps both its ends, after its number."""

    def broken(text: str) -> list[str]:
        return [
            piece for line in wrap(text, _NAME_CELLS) for piece in chop_cells(line, _NAME_CELLS)
        ]

    label = printable(network.labels[channel])
    if len(lines := broken(label)) <= _NAME_LINES:
        return lines or [""]
    return [*broken(f"{channel + 1}: {label}")[: _NAME_LINES - 1], f"…{lines[-1]}"]


def _extent(lines: Sequence[str], type_size: int) -> complex:
    """Generous, since the reader's font is unknown."""

    def ems(letter: str) -> float:
        if cell_len(letter) > 1 or letter in "mwMW%@…":
            return 1.0
        return 0.4 if letter in " .,:()[]ijlrtf" else 0.66 if letter.islower() else 0.76

    widest = max(sum(map(ems, line)) for line in lines)
    return type_size * complex(widest, LEADING * len(lines) * bool(widest))


def _stroke(arrow: Arrow, route: Sequence[complex], label: complex) -> Stroke:
    points, head = [point + _MARGIN for point in route], []
    if arrow.meaning != "together":
        tip, back = points[-1], _HEAD * (1j if points[0].imag > points[-1].imag else -1j)
        head = [tip, tip + back * (1 + 0.55j), tip + back * (1 - 0.55j)]
        points = [*(p for p in points if abs((p - tip).imag) > _HEAD), tip + back]
    curve = points[:1]
    for start, end in pairwise(points):
        half = 0.5j * (end - start).imag
        curve += [start + half, end - half, end]
    text = Text([printable(arrow.label)], label + _MARGIN, _extent([arrow.label], ARROW_TYPE))
    return Stroke(PENS[arrow.meaning], 1.1 + 1.9 * arrow.weight, curve, head, text)


def _legible(sizes: Sequence[complex], arrows: Sequence[Arrow]) -> Layout:
    """Of as many of the first arrows as a page has room for."""
    edges = [Edge(a.source, a.target, _extent([a.label], ARROW_TYPE)) for a in arrows]
    while True:
        for width in _LAYER_WIDTHS:
            laid = layout(sizes, edges, width)
            if laid.size.real <= _WIDEST:
                break
        if len(edges) < 2 or (laid.size.real <= _WIDEST and laid.size.imag <= _TALLEST):
            return laid
        edges = edges[: len(edges) * 9 // 10]


def _caption(network: Network, drawn: int) -> str:
    count, linked = len(network.arrows), {k for a in network.arrows for k in (a.source, a.target)}
    if not count:
        return "There is no link to draw."
    alone = [label for k, label in enumerate(network.labels) if k not in linked]
    sentences = [
        "Arrows run down from cause to effect, unless they close a loop. Thicker is stronger.",
        network.legend,
        f"There is room for the {drawn} clearest of {count}." * (drawn < count),
        f"Without a link: {listed(alone, 12)}." if alone else "",
    ]
    return printable(" ".join(filter(None, sentences)))


def drawing(network: Network) -> Drawing:
    names = [_name(network, k) for k in range(len(network.labels))]
    sizes = [_extent(name, NODE_TYPE) + _PADDING for name in names]
    arrows = network.arrows[:_MOST_ARROWS]
    for k, size in enumerate(sizes):  # room for the heads of its arrows, side by side
        ends = sum(k in (arrow.source, arrow.target) for arrow in arrows)
        sizes[k] = complex(max(size.real, (ends + 1) * (_HEAD + 2)), size.imag)
    laid = _legible(sizes, arrows)
    arrows = arrows[: len(laid.routes)]
    return Drawing(
        laid.size + 2 * _MARGIN,
        [Text(names[k], centre + _MARGIN, sizes[k]) for k, centre in laid.nodes.items()],
        list(map(_stroke, arrows, laid.routes, laid.labels)),
        {name: pen for name, pen in PENS.items() if any(a.meaning == name for a in arrows)},
        _caption(network, len(arrows)),
    )


def _points(points: Sequence[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _svg_line(path: str, pen: Pen, width: float) -> str:
    dashes = " ".join(map(str, pen.dashes)) or "none"
    return (
        f'<path d="{path}" fill="none" stroke="{pen.colour}" stroke-width="{width:.1f}" '
        f'stroke-dasharray="{dashes}"/>'
    )


def _svg_text(text: Text, kind: str, type_size: int, box: str) -> str:
    corner, x = text.centre - text.size / 2, text.centre.real
    first = text.centre.imag + type_size * (0.35 - LEADING * (len(text.lines) - 1) / 2)
    lines = "".join(
        f'<text x="{x:.1f}" y="{first + k * LEADING * type_size:.1f}">{escape(line)}</text>'
        for k, line in enumerate(text.lines)
    )
    return (
        f'<g class="{kind}" font-size="{type_size}"><rect x="{corner.real:.1f}" '
        f'y="{corner.imag:.1f}" width="{text.size.real:.1f}" height="{text.size.imag:.1f}" '
        f'rx="4" {box}/>{lines}</g>'
    )


def as_html(network: Network) -> str:
    drawn = drawing(network)
    if not drawn.strokes:
        return f'<p class="hint">{escape(drawn.caption)}</p>'
    parts = []
    for pen, width, curve, head, _ in reversed(drawn.strokes):
        parts.append(_svg_line(f"M{_points(curve[:1])}C{_points(curve[1:])}", pen, width))
        parts.append(f'<polygon points="{_points(head)}" fill="{pen.colour}"/>' if head else "")
    labels = [stroke.label for stroke in drawn.strokes if stroke.label.size]
    parts += [_svg_text(label, "arrow", ARROW_TYPE, 'fill="#fff"') for label in labels]
    box = f'fill="{BOX_FILL}" stroke="{INK}"'
    parts += [_svg_text(name, "channel", NODE_TYPE, box) for name in drawn.boxes]
    key = "".join(
        f'<span><svg width="34" height="10">{_svg_line("M0,5H30", pen, 2)}</svg>{name}</span> '
        for name, pen in drawn.key.items()
    )
    width, height = drawn.size.real, drawn.size.imag
    wide = " wide" * (_SMALLEST_SCALE * width > _PHONE)
    return (
        f'<figure class="network{wide}"><div class="scrolls">'
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" '
        f'width="{_USUAL_SCALE * width:.0f}" '
        f'style="min-width:{_SMALLEST_SCALE * width:.0f}px;background:#fff" '
        f'role="img" aria-label="{escape(printable(network.title))}" text-anchor="middle" '
        f'fill="{INK}">{"".join(parts)}</svg></div>'
        f"<figcaption>{key}{escape(drawn.caption)}</figcaption></figure>"
    )
