"""Graphs of one curve. Their frames follow the unmasked model, so that masks can be compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.display import axes
from ardock.display.view import (
    Fields,
    Graph,
    Line,
    Note,
    Part,
    View,
    caveats,
    number,
    percent,
    view_of,
)
from ardock.engine.analysis.curves import COMPANIONS, Curve
from ardock.engine.analysis.evidence import Evidence
from ardock.engine.core.arrays import Floats
from ardock.engine.model.ar_model import ARModel

MOST_AREAS = 7
_COUNTED_UNITS = ("step", "second", "minute", "hour", "day", "week", "month", "quarter", "year")


def cycles(model: ARModel) -> str:
    return f"cycles per {model.unit}"


def lasting(time: float, unit: str) -> str:
    text = number(time, 3)
    return f"{text} {unit}s" if unit in _COUNTED_UNITS and text != "1" else f"{text} {unit}"


def at_period(frequency: float, x_unit: str) -> str:
    if frequency == 0:
        return "in the slowest changes"
    return f"at period {lasting(1 / frequency, x_unit.removeprefix('cycles per '))}"


def at_frequency(model: ARModel | str, frequency: float) -> str:
    """`model` may be just its unit of frequency."""
    if frequency == 0:
        return "at frequency 0 (slow changes)"
    unit = model if isinstance(model, str) else cycles(model)
    return f"at {number(frequency, 3)} {unit} ({at_period(frequency, unit).removeprefix('at ')})"


def band_lines(
    x: Floats, lower: Floats | None, upper: Floats | None, level: float = 0.95
) -> list[Line]:
    if lower is None or upper is None:
        return []
    return [Line(x, lower, f"{percent(level)} band", "band"), Line(x, upper, "", "band")]


def lines_of(curve: Curve) -> list[Line]:
    """The curve on its finest grid, its unmasked form, its range over orders and its band."""
    drawn = curve.fine or curve
    lines = [Line(drawn.x, drawn.y)]
    if drawn.unmasked is not None:
        lines = [
            Line(drawn.x, drawn.y, "masked"),
            Line(drawn.x, drawn.unmasked, "unmasked", "reference"),
        ]
    if drawn.least is not None and drawn.greatest is not None:
        lines.append(Line(drawn.x, drawn.least, "range over orders", "reference"))
        lines.append(Line(drawn.x, drawn.greatest, "", "reference"))
    return lines + band_lines(curve.x, curve.lower, curve.upper, curve.level)


def fields_of(curve: Curve, prefix: str = "") -> dict[str, Floats]:
    found = {name: getattr(curve, name) for name in COMPANIONS}
    return {prefix + name: array for name, array in found.items() if array is not None}


def columns_of(curve: Curve, name: str) -> list[tuple[str, Floats]]:
    return [(name, curve.y), *fields_of(curve, f"{name}, ").items()]


def looking(curve: Curve) -> Fields:
    return {"look": curve.channel + 1, "channel": curve.labels[curve.channel]}


def largest(shares: Floats, count: int) -> list[int]:
    """The rows of greatest mean, in their own order."""
    means = np.nan_to_num(shares).mean(axis=1)
    return sorted(np.argsort(-means, kind="stable")[:count].tolist())


def stacked(shares: Curve, last: int | None = None) -> list[tuple[Line, list[int]]]:
    """Each area with its rows of the shares. The least are merged, and `last` comes on top."""
    drawn, count = shares.fine or shares, len(shares.rows)
    others = [k for k in range(count) if k != last]
    room = MOST_AREAS + (count == MOST_AREAS + 1) - (last is not None)
    groups = [[others[k]] for k in largest(drawn.y[others], room)]
    groups += [[k for k in others if [k] not in groups], [] if last is None else [last]]

    def area(rows: Sequence[int]) -> Line:
        name = shares.rows[rows[0]] if len(rows) == 1 else f"{len(rows)} others"
        return Line(drawn.x, drawn.y[rows].sum(axis=0), name, "area")

    return [(area(rows), rows) for rows in groups if rows]


def share_panels(shares: Curve, target: str) -> list[Graph]:
    """Shares [source, x] in a panel each, which is how they can have bands, or overlap."""
    titles = [f"share from {name} to {target}" for name in shares.rows]
    return [
        Graph(titles[k], shares.x_unit, "", lines_of(shares.part("", k)), (0, 1))
        for k in largest(shares.y, MOST_AREAS)
    ]


def order_note(shocks: str) -> list[Part]:
    if shocks != "blocks":
        return []
    return [Note("Shocks are Cholesky's in the selected order. shocks average needs none.", "hint")]


def reservations(evidence: Evidence) -> list[Part]:
    """What to add to findings that name a path."""
    parts: list[Part] = []
    if evidence.has_data and not evidence.tested:
        parts.append(Note("This fit has no Granger test, so any of this may be chance."))
    if causes := ", ".join(evidence.alarms):
        parts.append(Note(f"What the model ignores ({causes}) can fake a path. Compare explain."))
    return parts


def _limits(curve: Curve) -> tuple[float, float]:
    if curve.kind == "coherency":
        return 0.0, 1.0
    drawn = curve.fine or curve
    framed = [drawn.y, *fields_of(curve).values()]
    if curve.kind == "irf" and not curve.caveats:
        return axes.rounded(*axes.extent(*framed, np.zeros(1)))
    framed = framed if drawn.unmasked is None else [drawn.unmasked]
    low, high = axes.extent(*framed, np.zeros(1))
    # Room is left for a masked curve to differ.
    if curve.kind in ("pbp", "frequency"):
        return axes.rounded(0, high * 1.5)
    room = (high - low) / 4
    return axes.rounded(low - room, high + room)


def _largest_response(curve: Curve) -> str:
    sizes = np.nan_to_num(np.abs(curve.y), posinf=0)
    if not sizes.any():
        return f"{curve.labels[curve.channel]} does not respond."
    step = int(sizes.argmax())
    when = f"after {lasting(curve.x[step], curve.x_unit)}" if step else "at step 0"
    text = f"The response is largest {when}: {number(curve.y[step], 3)}"
    if curve.lower is None or curve.upper is None:
        return f"{text}."
    ends = f"{number(curve.lower[step], 3)} to {number(curve.upper[step], 3)}"
    text += f" ({percent(curve.level)} band {ends})."
    clear = (curve.lower > 0).any() or (curve.upper < 0).any()
    return text if clear else f"{text} The band holds zero throughout."


def _lasting_response(curve: Curve) -> list[str]:
    """That of a running sum, or of a model with unit roots."""
    last, scale = curve.y[-5:], np.abs(curve.y).max()
    if len(curve.y) > 10 and np.isfinite(scale) and np.ptp(last) < scale / 500 < abs(last[-1]) / 50:
        return [f"It levels off at about {number(last[-1], 3)}."]
    return []


def _findings(curve: Curve) -> list[Part]:
    if curve.kind == "irf":
        texts = _largest_response(curve), *_lasting_response(curve)
        return [*(Note(text, "finding") for text in texts), *order_note(curve.shocks)]
    if curve.kind == "pbp" and curve.unmasked is not None:
        ends = (
            f"{number(curve.y[-1], 3)} with the mask, and {number(curve.unmasked[-1], 3)} without"
        )
        return [Note(f"The power reaches {ends}.", "finding")]
    return []


def _stack_view(curve: Curve) -> View:
    drawn, each = curve.fine or curve, [curve.part("", k) for k in range(len(curve.rows))]
    lines = [Line(drawn.x, drawn.y[k], curve.rows[k]) for k in largest(drawn.y, MOST_AREAS)]
    columns = [(curve.x_unit, curve.x)]
    for name, one in zip(curve.rows, each, strict=True):
        columns += columns_of(one, name)
    return View(curve.name, [Graph(curve.name, curve.x_unit, "", lines)], None, lambda: columns)


@view_of.register
def curve_view(curve: Curve) -> View:
    if curve.y.ndim > 1:
        return _stack_view(curve)
    graph = Graph(
        curve.name,
        curve.x_unit,
        curve.y_unit,
        lines_of(curve),
        _limits(curve),
        figtype="spectrum" if curve.x_unit.startswith("cycles") else "timeseries",
        numbers=[curve.channel + 1],
        subject=curve.labels[curve.channel],
    )
    record: Fields = {"kind": curve.kind, "x": curve.x, "y": curve.y}
    record |= looking(curve) | fields_of(curve) | ({"shocks": curve.shocks} if curve.shocks else {})
    columns = [(curve.x_unit, curve.x), (curve.name, curve.y), *fields_of(curve).items()]
    even = [replace(graph, lines=lines_of(replace(curve, fine=None)))]
    parts = [graph, *_findings(curve), *caveats(curve)]
    return View(curve.name, parts, record, lambda: columns, even)
