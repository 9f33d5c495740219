"""Spectral causality and the variance decomposition."""

from dataclasses import replace

import numpy as np

from ardock.display.abridge import Listing
from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    View,
    caveats,
    fixed,
    matrix,
    number,
    percent,
    view_of,
)
from ardock.display.views.curves import (
    at_frequency,
    columns_of,
    fields_of,
    lines_of,
    order_note,
    reservations,
    share_panels,
    stacked,
)
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.shock_responses import VarianceShares
from ardock.engine.analysis.spectral_causality import SpectralCausality
from ardock.engine.core.arrays import Floats

_MOST_TARGETS = 5
_MEASURES = ("pdc", "dtf", "geweke")
_BY_IMPORTANCE = ("geweke", "pdc", "dtf")  # a small window shows only the first


def _causality_graph(curve: Curve, targets: list[int]) -> Graph:
    title, drawn, squared = curve.name, curve.fine or curve, not curve.name.startswith("Geweke")
    lines = [Line(drawn.x, drawn.y[k], curve.rows[k]) for k in targets]
    if len(targets) == 1:
        title, lines = f"{title} {curve.rows[targets[0]]}", lines_of(curve.part("", targets[0]))
    graph = Graph(title, curve.x_unit, "", lines, figtype="spectrum")
    graph = replace(graph, ylabel="squared", limits=(0.0, 1.0)) if squared else graph
    return replace(graph, numbers=[k + 1 for k in targets])


def _strongest(found: SpectralCausality, targets: list[int], places: Floats) -> list[Part]:
    if not targets:
        return []
    labels, evidence = found.geweke.labels, found.evidence()
    path, passing = f"from {labels[found.source]}", evidence.paths[:, found.source]
    for k in targets:
        if passing[k]:
            where = at_frequency(found.geweke.x_unit, places[k])
            text = f"Strongest {path} to {labels[k]}, {where}."
            return [Note(text, "finding"), *reservations(evidence)]
    return [Note(f"No path {path} passes the corrected Granger test.", "finding")]


@view_of.register
def spectral(found: SpectralCausality, look: int | None = None) -> View:
    """With bands or a mask one target is drawn: the looking channel, or else the most affected."""
    labels, source, unit = found.geweke.labels, found.source, found.geweke.x_unit
    curves: dict[str, Curve] = {measure: getattr(found, measure) for measure in _MEASURES}
    others = [k for k in np.argsort(-np.nan_to_num(found.total), kind="stable") if k != source]
    record: Fields = {"kind": "spectral", "source": source + 1, "x": found.geweke.x}
    record["total"], columns = found.total, [(unit, found.geweke.x)]
    for measure, curve in curves.items():
        record |= {measure: curve.y, **fields_of(curve, f"{measure}_")}
        for k in sorted(others) or [source]:
            columns += columns_of(curve.part("", k), f"{curve.name} to {labels[k]}")
    title = f"Spectral causality from {labels[source]}"
    if not others:
        alone = Note(f"There is no other channel for {labels[source]} to act on.", "finding")
        return View(title, [alone], record, lambda: columns)
    targets = sorted(others[:_MOST_TARGETS])
    if fields_of(found.geweke):
        targets = [others[0] if look in (None, source) else look]
    places, peaks = (np.nan_to_num(np.asarray(values)) for values in found.geweke.peak)
    rows = [
        [
            labels[k],
            fixed(found.total[k], 4),
            fixed(peaks[k], 4),
            number(places[k], 3) if peaks[k] else "",
        ]
        for k in others
    ]
    parts: list[Part] = [_causality_graph(curves[name], targets) for name in _BY_IMPORTANCE]
    parts.append(
        Listing("", [f"Geweke from {labels[source]} to", "in time", "peak", f"at {unit}"], rows)
    )
    if not found.geweke.caveats:
        parts += _strongest(found, [k for k in others if peaks[k]], places)
    even = [_causality_graph(replace(curve, fine=None), targets) for curve in curves.values()]
    return View(title, [*parts, *caveats(found)], record, lambda: columns, even)


def _share_table(found: VarianceShares) -> list[Part]:
    low, high, within = found.least, found.greatest, "the least and greatest over the orders"
    if found.lower is not None:
        low, high, within = found.lower, found.upper, f"the {percent(found.level)} band"

    def cell(i: int, j: int) -> str:
        share = fixed(100 * found.y[i, j, -1], 1)
        if low is None or high is None:
            return share
        return f"{share} ({fixed(100 * low[i, j, -1], 0)}-{fixed(100 * high[i, j, -1], 0)})"

    title = (
        f"{found.name[0].upper()}{found.name[1:]}, % at step {len(found.x)} (from column to row)"
    )
    table = matrix(title, found.labels, cell)
    return [table] if low is None else [table, Note(f"In brackets: {within}.")]


@view_of.register
def fevd(found: VarianceShares, look: int = 0) -> View:
    labels, steps, generalized = found.labels, len(found.x), found.shocks == "generalized"
    own = found.part(f"shares of the forecast error of {labels[look]}", look)
    parts: list[Part] = []
    if steps > 1 and (generalized or own.lower is not None):
        parts += share_panels(own, labels[look])
    elif steps > 1:
        areas = [replace(area, label=f"from {area.label}") for area, _ in stacked(own)]
        parts.append(Graph(own.name, own.x_unit, "", areas, (0, 1)))
    parts += _share_table(found)
    if generalized:
        parts.append(Note("These shares overlap, and need not add up to 100.", "hint"))
    parts += caveats(found) or order_note(found.shocks)
    arrays = {"share": found.y, **fields_of(found)}
    fields = {name: array.transpose(2, 0, 1) for name, array in arrays.items()}

    def columns() -> Columns:
        step, to, source = np.indices((steps, len(labels), len(labels))).reshape(3, -1)
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [("step", step + 1), *names, *((name, a.ravel()) for name, a in fields.items())]

    record = {"kind": "fevd", "generalized": generalized, "shocks": found.shocks, **fields}
    return View(found.name, parts, record, columns, keys=3)
