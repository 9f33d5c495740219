"""A record against a model of normal running: the evidence through time, and the origin."""

from functools import partial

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
    caveats,
    fixed,
    number,
    view_of,
)
from ardock.display.views.data import along_time, dated
from ardock.display.views.one_screen import one_screen
from ardock.engine.analysis.comparison.diagnosis import Change
from ardock.engine.analysis.comparison.verdict import Comparison

_MOST_NAMED = 3


def _when(found: Comparison, row: int) -> str:
    return found.data.stamp(row - found.lost) if dated(found.data) else f"row {row + 1:,}"


def _graph(found: Comparison) -> Graph:
    strongest = found.origins or np.argsort(-found.evidence[-1], stable=True).tolist()
    rows = np.append(found.compared[0], found.rows) - float(found.lost * dated(found.data))
    lines = [
        Line(rows, np.append(0, found.evidence[:, k]), found.labels[k])
        for k in strongest[:_MOST_NAMED]
    ]
    lines.append(Line(rows, np.ones(len(rows)), "alarm", "reference"))
    return along_time(found.data, "evidence against the model so far", lines, strongest[0])


def _what(found: Comparison, change: Change) -> str:
    if change.kind == "level":
        return f"its level moved {'up' if change.size > 0 else 'down'}"
    if not change.size:
        return "it is stuck at one value"
    if change.kind == "noise":
        return f"its noise {'grew' if change.size > 1 else 'fell'}"
    if change.source == found.labels[change.channel]:
        return "its own dynamics changed"
    return f"the path from {change.source} changed"


def _roles(found: Comparison) -> list[str]:
    """By channel."""
    roles = ["as predicted" if np.isnan(one) else "as usual" for one in found.deviation_ratio]
    for k in found.passing:
        roles[k] = "only passes it on"
    for change in found.changes:
        roles[change.channel] = _what(found, change)
    return roles


def _times(ratio: float) -> str:
    return "" if np.isnan(ratio) else f"{fixed(ratio, 1)}x"


def _table(found: Comparison, most: int) -> Table:
    starts, roles = {one.channel: _when(found, one.start) for one in found.changes}, _roles(found)
    shown = found.origins[:most]
    rows = [
        [
            *(found.labels[k], roles[k], starts.get(k, "")),
            *(_times(ratio[k]) for ratio in (found.error_ratio, found.deviation_ratio)),
        ]
        for k in shown
    ]
    name = "channel" if shown == found.origins else f"{len(shown)} of {len(roles)}"
    return Table("", [name, "finding", "from", "error", "deviation"], rows, labels=3)


def _verdict(found: Comparison) -> str:
    if found.start is None:
        ends = " to ".join(_when(found, row) for row in found.compared)
        return f"The record fits the model, from {ends}."
    when = f"leaves the model at {_when(found, found.start)}"
    if found.start == found.compared[0]:
        when = "differs from the model from its start"
    first = found.changes[0]
    what = _what(found, first)
    if first.kind == "level":
        what += f", by {number(abs(first.size), 3)} a row against the prediction"
    elif first.kind == "noise" and first.size:
        what += f", to {number(first.size, 2)} times the normal"
    label = found.labels[first.channel]
    if len(found.changes) == 1:
        return f"The record {when}. The trouble began in {label}: {what}."
    return (
        f"The record {when}. The equations of {len(found.changes)} channels fail, and the "
        f"likeliest origin is {label}: {what}."
    )


@view_of.register(Comparison)
def comparison(found: Comparison, brief: bool = False) -> View:
    graph, notes = _graph(found), [Note(_verdict(found), "finding"), *caveats(found)]
    if found.refitted:
        notes.append(Note(f"The model was refitted to the {found.refitted:,} rows before these."))
    parts: list[Part] = [graph, *notes]
    if found.changes:
        notes.append(Note("Sizes are against normal running. save FILE.csv lists all.", "hint"))
        parts = [graph, _table(found, len(found.labels)), *notes]
        if brief:
            parts = one_screen(graph, partial(_table, found), notes)
    record: Fields = {"kind": "compare", "channels": found.labels}
    record["start"] = None if found.start is None else found.start + 1
    record["origins"] = [k + 1 for k in found.origins]
    record["changes"] = [
        one._replace(channel=one.channel + 1, start=one.start + 1)._asdict()
        for one in found.changes
    ]
    record |= {"error_ratio": found.error_ratio, "deviation_ratio": found.deviation_ratio}
    record |= {"rows": found.rows + 1, "evidence": found.evidence}

    def columns() -> Columns:
        order, roles = list(found.origins or range(len(found.labels))), _roles(found)
        starts = {one.channel: _when(found, one.start) for one in found.changes}
        return [
            ("channel", [found.labels[k] for k in order]),
            ("finding", [roles[k] for k in order]),
            ("from", [starts.get(k, "") for k in order]),
            ("evidence", found.evidence[-1, order]),
            ("error ratio", found.error_ratio[order]),
            ("deviation ratio", found.deviation_ratio[order]),
        ]

    return View("Comparison with the model", parts, record, columns)
