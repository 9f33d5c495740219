"""A designed controller: what it gains, what it costs, and its table of gains."""

from collections.abc import Sequence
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
from ardock.display.views.one_screen import one_screen
from ardock.engine.analysis.control import Control

_WIDEST_EFFORT = 2.5  # times the greater of the record's and the law's


def _table(found: Control, most: int) -> Table:
    """The controls, and the channels that change most."""
    before, after = np.sqrt(found.before), np.sqrt(found.variances)
    changed = sorted(found.others, key=lambda k: -abs(np.log(after[k] / before[k])))
    controls = found.controls[: max(most - len(changed), most // 2)]
    shown = [*sorted(changed[: most - len(controls)]), *controls]
    rows = [
        [
            found.labels[k] + (" (set)" if k in controls else ""),
            *(number(value) for value in (before[k], after[k])),
            "" if np.isnan(before[k]) else f"{after[k] / before[k] - 1:+.0%}".replace("-0%", "+0%"),
            number(found.weights[k], 3),
        ]
        for k in shown
    ]
    name = "channel" if len(shown) == len(before) else f"{len(shown)} of {len(before)}; add all"
    return Table("", [name, "deviation now", "under the law", "change", "weight"], rows)


def _graph(found: Control) -> Graph | None:
    if np.isnan(found.calm).any():
        return None
    effort, calm = found.point
    near = found.effort <= _WIDEST_EFFORT * max(effort, 1)
    lines = [
        Line(found.effort[near], found.calm[near], "best laws"),
        Line(np.array([effort]), np.array([calm]), "this law", "points"),
        Line(np.array([0.0, 1, 1]), np.array([1, 1, found.calm.min()]), "now", "reference"),
    ]
    title, axis = "calm against effort", "the controls' deviation"
    return Graph(title, axis, "the other channels' deviation; 1 is now", lines)


def _findings(found: Control) -> Note:
    (low, high), (weakest, strongest) = found.calm_range, found.gain_margin
    calm, texts = found.point[1], []
    if not np.isnan(calm):
        span = "" if np.isnan(low) else f" (95% of draws: {fixed(low)} to {fixed(high)})"
        texts.append(f"The law leaves {fixed(calm)} of the others' deviation{span}.")
    stable = f"with the controls {weakest:g} to {strongest:g} times as strong"
    if found.draw_count:
        share = f"{np.floor(100 * found.stable_share):.0f}% of {found.draw_count} draws"
        texts.append(f"It is stable on {share}, and {stable}.")
    else:
        texts.append(f"It is stable {stable}. This model has no draws to try it on.")
    return Note(" ".join(texts), "finding")


def _columns(found: Control) -> Columns:
    """A row for each control, lag and channel that has a gain."""
    labels, controls = found.labels, found.controls
    places = [
        (lag, n, k)
        for n in range(len(controls))
        for lag in range(len(found.gains))
        for k in range(len(labels))
        if lag or k not in controls
    ]
    equation = "{}[t] = control offset + the sum of gain x (channel[t - lag] - channel offset)"
    return [
        ("control", [labels[controls[n]] for _, n, _ in places]),
        ("channel", [labels[k] for *_, k in places]),
        ("lag", [lag for lag, *_ in places]),
        ("gain", np.array([found.gains[place] for place in places])),
        ("channel offset", found.offsets[[k for *_, k in places]]),
        ("control offset", found.offsets[[controls[n] for _, n, _ in places]]),
        (
            f"lag in {found.model.unit}",
            np.array([lag * found.model.sampling for lag, *_ in places]),
        ),
        ("equation", [equation.format(labels[controls[n]]) for _, n, _ in places]),
    ]


@view_of.register(Control)
def control(found: Control, more: Sequence[Note] = (), brief: bool = False) -> View:
    graph, notes = _graph(found), [_findings(found), *caveats(found), *more]
    parts: list[Part] = [*filter(None, [graph]), _table(found, len(found.labels)), *notes]
    if brief:
        parts = one_screen(graph, partial(_table, found), notes)
    record: Fields = {"kind": "control", "channels": found.labels}
    record["controls"] = [k + 1 for k in found.controls]
    names = "gains offsets weights variances before effort calm gain_margin stable_share calm_range"
    record |= {name: getattr(found, name) for name in names.split()}
    title = f"Control law for {', '.join(found.labels[k] for k in found.controls)}"
    return View(title, parts, record, lambda: _columns(found), keys=3)
