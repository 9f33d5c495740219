"""Where the channels and arrows of a network diagram stand, and its form as SVG."""

import cmath
import math
from collections.abc import Iterator
from html import escape

from ardock.display.text import printable
from ardock.display.view import Arrow, Network

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = {"damps": "#0072b2", "feeds": "#d55e00", "both": "#cc79a7", "acts": "#333333"}
COLOURS |= {"firm": "#333333", "tentative": "#e69f00", "same row": "#56b4e9"}
COLOURS |= {"undirected": "#999999"}
MOST_ARROWS = 60


def nodes(network: Network) -> list[complex]:
    """On the unit circle, clockwise from the top left."""
    count = len(network.labels)
    return [cmath.rect(1, math.pi / 2 + (1 - 2 * k) * math.pi / count) for k in range(count)]


def arcs(network: Network) -> Iterator[tuple[Arrow, complex, complex, complex]]:
    """(arrow, start, control point, end). Each bends to its left, so that a loop shows as two."""
    places = nodes(network)
    for arrow in reversed(network.arrows[:MOST_ARROWS]):
        start, end = places[arrow.source], places[arrow.target]
        control = (start + end) / 2 + 0.14j * (end - start)
        first, last = (p + (control - p) * min(0.1 / abs(control - p), 0.4) for p in (start, end))
        yield arrow, first, control, last
        if arrow.meaning == "undirected":  # a head at each end
            yield arrow, last, control, first


def caption(network: Network) -> str:
    count = len(network.arrows)
    shown = f" The {MOST_ARROWS} strongest of {count} are drawn." if count > MOST_ARROWS else ""
    return f"An arrow runs from cause to effect; a thicker one is stronger.{shown}"


def anchor(place: complex) -> str:
    return "middle" if abs(place.real) < 0.02 else "start" if place.real > 0 else "end"


def _marker(meaning: str) -> str:
    return meaning.replace(" ", "-")


def as_svg(network: Network) -> str:
    def at(place: complex) -> tuple[str, str]:
        return f"{170 * place.real:.1f}", f"{-170 * place.imag:.1f}"

    parts = [
        f'<marker id="{_marker(name)}" viewBox="0 0 10 10" refX="7" refY="5" '
        'markerWidth="13" markerHeight="13" markerUnits="userSpaceOnUse" orient="auto">'
        f'<path d="M0 0L10 5L0 10z" fill="{colour}"/></marker>'
        for name, colour in COLOURS.items()
    ]
    for arrow, *points in arcs(network):
        start, control, end = (" ".join(at(point)) for point in points)
        parts.append(
            f'<path d="M{start}Q{control} {end}" fill="none" stroke="{COLOURS[arrow.meaning]}" '
            f'stroke-width="{1 + 3 * arrow.weight:.1f}" '
            f'marker-end="url(#{_marker(arrow.meaning)})"/>'
        )
    size = 15 if len(network.labels) < 20 else 9
    for label, place in zip(network.labels, nodes(network), strict=True):
        (x, y), (left, top) = at(place), at(place * 1.1)
        parts.append(f'<circle cx="{x}" cy="{y}" r="{size * 0.45:.1f}" fill="#333"/>')
        parts.append(
            f'<text x="{left}" y="{top}" dy="0.35em" font-size="{size}" '
            f'text-anchor="{anchor(place)}">{escape(printable(label))}</text>'
        )
    used = [name for name in COLOURS if any(arrow.meaning == name for arrow in network.arrows)]
    for row, name in enumerate(used):
        parts.append(
            f'<text x="-370" y="{20 * row - 180}" fill="{COLOURS[name]}">&#8594; {name}</text>'
        )
    return f'<svg viewBox="-380 -205 760 410" role="img">{"".join(parts)}</svg>'
