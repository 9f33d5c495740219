"""The classic graphs. Their frames follow the unmasked model, so that masks can be compared."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.display import axes
from ardock.display.view import Fields, Graph, Line, Note, Part, View, fixed, number, warning
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.spectra import Spectrum
from ardock.engine.core.arrays import Floats
from ardock.engine.model.ar_model import ARModel

MOST_AREAS = 7
_SCALED = "standard deviations"
_UNITS = {
    "pbp": "share of its variance",
    "impulse": _SCALED,
    "step": _SCALED,
    "noise": _SCALED,
    "frequency": "gain, in standard deviations",
    "coherency": "squared",
}


def cycles(model: ARModel) -> str:
    return f"cycles per {model.unit}"


def at_frequency(model: ARModel, frequency: float) -> str:
    if frequency == 0:
        return "at frequency 0 (slow changes)"
    period = f"{number(1 / frequency, 3)} {model.unit}"
    return f"at {number(frequency, 3)} {cycles(model)} (period {period})"


def band_lines(x: Floats, lower: Floats | None, upper: Floats | None) -> list[Line]:
    if lower is None or upper is None:
        return []
    return [Line(x, lower, "95% band", "band"), Line(x, upper, "", "band")]


def lines_of(curve: Curve, drawn: Curve | None = None) -> list[Line]:
    """The curve, its unmasked form and its band. `drawn` is the same on a finer grid."""
    drawn = drawn or curve
    lines = [Line(drawn.x, drawn.y, "masked" * (drawn.unmasked is not None))]
    if drawn.unmasked is not None:
        lines.append(Line(drawn.x, drawn.unmasked, "unmasked", "reference"))
    return lines + band_lines(curve.x, curve.lower, curve.upper)


def fields_of(curve: Curve, prefix: str = "") -> dict[str, Floats]:
    found = {name: getattr(curve, name) for name in ("unmasked", "lower", "upper")}
    return {prefix + name: array for name, array in found.items() if array is not None}


def _framed(curve: Curve, drawn: Curve) -> list[Floats]:
    """What the frame has to hold: the unmasked curve, and its band if it has one."""
    if drawn.unmasked is not None:
        return [drawn.unmasked]
    return [drawn.y, *fields_of(curve).values()]


def _limits(kind: str, framed: list[Floats]) -> tuple[float, float]:
    if kind == "coherency":
        return 0.0, 1.0
    low, high = axes.extent(*framed, np.zeros(1))
    # Room is left for a masked curve to differ.
    if kind in ("pbp", "frequency"):
        return axes.rounded(0, high * 1.5)
    room = (high - low) / 4
    return axes.rounded(low - room, high + room)


def meaningless(model: ARModel, stable: bool) -> list[Part]:
    if stable:
        return []
    which = "masked model" if model.stationary else "model"
    return [warning(f"the {which} is not stationary: this has no physical meaning.")]


def _look(model: ARModel, look: int) -> dict[str, Any]:
    return {"look": look + 1, "channel": model.labels[look]}


def curve_view(
    kind: str,
    model: ARModel,
    look: int,
    curve: Curve,
    fine: Curve | None = None,
    stable: bool = True,
) -> View:
    """`fine` is given for the graphs along frequency."""
    drawn, unit = fine or curve, cycles(model) if fine else model.unit
    graph = Graph(
        curve.name,
        unit,
        _UNITS[kind],
        lines_of(curve, drawn),
        _limits(kind, _framed(curve, drawn)),
        figtype="spectrum" if fine else "timeseries",
        numbers=[look + 1],
        subject=model.labels[look],
    )
    record: Fields = {
        "kind": kind,
        "x": curve.x,
        "y": curve.y,
        **_look(model, look),
        **fields_of(curve),
    }
    columns = [(unit, curve.x), (curve.name, curve.y), *fields_of(curve).items()]
    even = [replace(graph, lines=lines_of(curve))]
    parts = [graph, *meaningless(model, stable)]
    if kind == "pbp" and curve.unmasked is not None:
        ends = (
            f"{number(curve.y[-1], 3)} with the mask, and {number(curve.unmasked[-1], 3)} without"
        )
        parts.append(Note(f"The power reaches {ends}.", "finding"))
    return View(curve.name, parts, record, lambda: columns, even)


def block_names(labels: Sequence[str], boundaries: Sequence[int]) -> list[str]:
    groups = (labels[low:high] for low, high in zip((0, *boundaries), boundaries, strict=False))
    return ["+".join(g) if len(g) < 4 else f"{g[0]} to {g[-1]}" for g in groups]


def largest(shares: Floats, count: int) -> list[int]:
    """The rows of greatest mean, in their own order."""
    means = np.nan_to_num(shares).mean(axis=1)
    return sorted(np.argsort(-means, kind="stable")[:count].tolist())


def share_graphs(
    shares: Curve, drawn: Curve, names: Sequence[str], unit: str, *, stacked: bool
) -> list[Graph]:
    """Shares [source, x] as one stack, or in a panel each where they have bands or overlap."""
    if stacked and shares.lower is None:
        shown = largest(drawn.y, MOST_AREAS + (len(names) == MOST_AREAS + 1))
        areas = [Line(drawn.x, drawn.y[k], f"from {names[k]}", "area") for k in shown]
        if len(shown) < len(names):
            rest = np.delete(drawn.y, shown, axis=0).sum(axis=0)
            areas.append(Line(drawn.x, rest, f"from the other {len(names) - len(shown)}", "area"))
        return [Graph(shares.name, unit, "", areas, (0, 1))]
    return [
        Graph(
            f"share from {names[k]}",
            unit,
            "",
            lines_of(shares.part("", k), drawn.part("", k)),
            (0, 1),
        )
        for k in largest(drawn.y, MOST_AREAS)
    ]


def _strongest_outside(model: ARModel, look: int, fine: Spectrum, names: list[str]) -> list[Part]:
    shares, own = (
        np.nan_to_num(fine.contribution.y),
        int(np.searchsorted(fine.boundaries, look + 1)),
    )
    if len(shares) < 2:
        one = "One block cannot be split by source. Try spectral k, or B for smaller blocks."
        return [Note(one, "hint")] * (model.channels > 1)
    shares[own] = 0
    block, place = np.unravel_index(shares.argmax(), shares.shape)
    if shares[block, place] < 0.005:
        return [Note(f"No power comes to {model.labels[look]} from outside its block.", "finding")]
    where = at_frequency(model, fine.power.x[place])
    text = (
        f"From {names[block]} to {model.labels[look]}: up to {shares[block, place]:.0%}, {where}."
    )
    return [Note(text, "finding")]


def spectrum_view(
    model: ARModel, look: int, found: Spectrum, fine: Spectrum, stable: bool, doubt: float | None
) -> View:
    """`doubt` is d_AIC, where it is large."""
    power, shares, unit = found.power, found.contribution, cycles(model)
    names, lines = block_names(model.labels, found.boundaries), lines_of(power, fine.power)
    framed = _framed(power, fine.power)
    if doubt is not None:
        lines[0] = replace(lines[0], label=lines[0].label or "blocks")
        lines.insert(1, Line(fine.full.x, fine.full.y, "full covariance"))
        framed.append(fine.full.y if fine.full.unmasked is None else fine.full.unmasked)
    low, high = axes.extent(*map(axes.logarithm, framed))
    limits = 10 ** np.floor(low - 0.2), 10 ** np.ceil(high + 0.2)
    graph = Graph(
        power.name, unit, "log", lines, limits, True, figtype="spectrum", numbers=[look + 1]
    )
    parts: list[Part] = [graph]
    if len(names) > 1:
        parts += share_graphs(
            replace(shares, name="relative power contribution"),
            fine.contribution,
            names,
            unit,
            stacked=True,
        )
    if stable:
        parts += _strongest_outside(model, look, fine, names)
    if doubt is not None:
        parts.append(
            warning(f"d_AIC is {fixed(doubt, 0)}, so the shares are doubtful. Try B auto.")
        )
    record: Fields = {"kind": "spectrum", "x": power.x, "y": power.y, "y_full": found.full.y}
    record |= {"contribution": shares.y, "boundaries": found.boundaries, **_look(model, look)}
    record |= fields_of(power) | fields_of(shares, "contribution_")
    columns = [(unit, power.x), (power.name, power.y), (found.full.name, found.full.y)]
    columns += fields_of(power).items()
    for k, name in enumerate(names):
        columns.append((f"share from {name}", shares.y[k]))
        columns += fields_of(shares.part("", k), f"share from {name}, ").items()
    # A gfile holds the shares cumulated, without the last sum, which is 1.
    sums = [Line(power.x, level) for level in shares.y.cumsum(axis=0)[:-1]]
    even = [replace(graph, lines=lines_of(power), limits=(0, 10**high), subject=model.labels[look])]
    if sums:
        stack = Graph(shares.name, unit, model.labels[look], sums, (0, 1), figtype="contribution")
        even.append(replace(stack, numbers=found.boundaries))
    return View(power.name, [*parts, *meaningless(model, stable)], record, lambda: columns, even)
