"""Spectral causality and the variance decomposition."""

from dataclasses import replace

import numpy as np

from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    fixed,
    matrix,
    number,
)
from ardock.display.views.curves import (
    at_frequency,
    cycles,
    fields_of,
    lines_of,
    meaningless,
    share_graphs,
)
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.spectral_causality import SpectralCausality
from ardock.engine.model.ar_model import ARModel

_MOST_TARGETS = 5
_MEASURES = ("pdc", "dtf", "geweke")  # the main one last, where a small screen still shows it


def _causality_graphs(
    model: ARModel, found: SpectralCausality, drawn: SpectralCausality, targets: list[int]
) -> list[Graph]:
    graphs = []
    for measure in _MEASURES:
        curve, fine = getattr(found, measure), getattr(drawn, measure)
        title, limits = curve.name, None if measure == "geweke" else (0.0, 1.0)
        if len(targets) == 1:
            title += f" to {model.labels[targets[0]]}"
            lines = lines_of(curve.part("", targets[0]), fine.part("", targets[0]))
        else:
            lines = [Line(fine.x, fine.y[k], f"to {model.labels[k]}") for k in targets]
        numbers = [k + 1 for k in targets]
        graph = Graph(title, cycles(model), "" if limits is None else "squared", lines, limits)
        graphs.append(replace(graph, figtype="spectrum", numbers=numbers))
    return graphs


def spectral(
    model: ARModel, look: int, found: SpectralCausality, fine: SpectralCausality, stable: bool
) -> View:
    """With bands or a mask one target is drawn: the looking channel, or else the most affected."""
    labels, source, geweke = model.labels, found.source, np.nan_to_num(fine.geweke.y)
    others = [k for k in np.argsort(-np.nan_to_num(found.total), kind="stable") if k != source]
    targets = sorted(others[:_MOST_TARGETS])
    if fields_of(found.geweke):
        targets = [others[0] if look == source else look]
    peaks = fine.geweke.x[geweke.argmax(axis=1)]
    rows = [
        [
            labels[k],
            fixed(found.total[k], 4),
            fixed(geweke[k].max(), 4),
            number(peaks[k], 3) * bool(geweke[k].any()),
        ]
        for k in others
    ]
    parts: list[Part] = [*_causality_graphs(model, found, fine, targets)]
    header = [f"Geweke from {labels[source]} to", "in time", "peak", f"at {cycles(model)}"]
    parts.append(Table("", header, rows))
    if stable and geweke[others[0]].any():
        where = at_frequency(model, peaks[others[0]])
        parts.append(
            Note(f"Strongest from {labels[source]} to {labels[others[0]]}, {where}.", "finding")
        )
    record: Fields = {
        "kind": "spectral",
        "source": source + 1,
        "x": found.geweke.x,
        "total": found.total,
    }
    columns = [(cycles(model), found.geweke.x)]
    for measure in _MEASURES:
        curve = getattr(found, measure)
        record |= {measure: curve.y, **fields_of(curve, f"{measure}_")}
        for k in sorted(others):
            name = f"{curve.name} to {labels[k]}"
            columns += [(name, curve.y[k]), *fields_of(curve.part("", k), f"{name}, ").items()]
    even = _causality_graphs(model, found, found, targets)
    title = f"Spectral causality from {labels[source]}"
    return View(title, [*parts, *meaningless(model, stable)], record, lambda: columns, even)


def fevd(model: ARModel, look: int, found: Curve, generalized: bool) -> View:
    labels, steps = model.labels, len(found.x)

    def cell(i: int, j: int) -> str:
        share = fixed(100 * found.y[i, j, -1], 1)
        if found.lower is None or found.upper is None:
            return share
        low, high = (fixed(100 * end[i, j, -1], 0) for end in (found.lower, found.upper))
        return f"{share} ({low}-{high})"

    own = found.part(f"shares of the forecast error of {labels[look]}", look)
    graphs = share_graphs(own, own, labels, "steps ahead", stacked=not generalized)
    if len(graphs) > 1:
        graphs = [replace(graph, title=f"{graph.title} to {labels[look]}") for graph in graphs]
    title = f"{found.name[0].upper()}{found.name[1:]}, % at step {steps} (from column to row)"
    parts: list[Part] = [*(graphs if steps > 1 else []), matrix(title, labels, cell)]
    caveat = "These shares overlap, and need not add up to 100."
    parts.append(
        Note(caveat if generalized else "These shares depend on the channels' order.", "hint")
    )
    fields = {
        name: a.transpose(2, 0, 1) for name, a in {"share": found.y, **fields_of(found)}.items()
    }

    def columns() -> Columns:
        step, to, source = np.indices((steps, len(labels), len(labels))).reshape(3, -1)
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [("step", step + 1), *names, *((name, a.ravel()) for name, a in fields.items())]

    return View(found.name, parts, {"kind": "fevd", "generalized": generalized, **fields}, columns)
