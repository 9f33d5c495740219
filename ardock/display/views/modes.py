"""A model's eigenmodes."""

import numpy as np

from ardock.display.abridge import Detail, Listing
from ardock.display.view import (
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    percent,
    view_of,
    with_margin,
)
from ardock.engine.analysis.modes import Modes

_MOST_MODES, _MOST_SHAPES = 40, 4


def _root_graph(found: Modes) -> Graph:
    turn = np.linspace(0, 2 * np.pi, 121)
    roots = np.append(found.root, found.root.conj())
    reach = max(1.0, float(np.ceil(np.abs(roots).max(initial=0) * 2) / 2))
    lines = [Line(np.cos(turn), np.sin(turn), "", "band" if len(roots) else "curve")]
    if len(roots):
        lines.append(Line(roots.real, roots.imag, "", "points"))
    return Graph("roots in the unit circle", "real part", "", lines, (-reach, reach), square=True)


def _shapes(found: Modes) -> Table:
    chosen = np.argsort(-np.nan_to_num(found.excitation), kind="stable")[:_MOST_SHAPES]
    rows = [
        [
            "" if k else str(mode + 1),
            label,
            with_margin(found.amplitude[mode, k], found.amplitude_margin[mode, k], 3),
            with_margin(
                np.round(found.phase[mode, k], 1), np.round(found.phase_margin[mode, k], 1)
            ),
        ]
        for mode in sorted(chosen)
        for k, label in enumerate(found.labels)
    ]
    title = "Shapes of the most excited modes, in standard deviations; save FILE.csv has all"
    return Detail(title, ["mode", "channel", "amplitude", "phase, degrees"], rows, 2)


def _parts(found: Modes) -> list[Part]:
    rows = [
        [
            str(k + 1),
            fixed(abs(found.root[k]), 3),
            "none" if np.isinf(period) else with_margin(period, found.period_margin[k]),
            "never"
            if np.isinf(found.damping[k])
            else with_margin(found.damping[k], found.damping_margin[k]),
            "" if np.isnan(found.excitation[k]) else f"{found.excitation[k]:.1%}",
        ]
        for k, period in enumerate(found.period[:_MOST_MODES])
    ]
    header = [
        "mode",
        "|root|",
        f"period, {found.unit}",
        f"damping time, {found.unit}",
        "excitation",
    ]
    title = f"Modes{' under the mask' if found.masked else ''}, the longest-lived first"
    if len(rows) < len(found.root):
        title += f": {len(rows)} of {len(found.root)}"
    known = not np.isnan(found.damping_margin).all()
    if known:
        title += f", with {percent(found.level)} margins"
    parts: list[Part] = [_shapes(found)] if len(found.labels) > 1 else []
    parts += [_root_graph(found), Listing(title, header, rows)]
    if not known:
        parts.append(Note("There are no margins, since this model has no standard errors.", "hint"))
    if lasting := int(np.isinf(found.damping).sum()):
        parts.append(
            Note(f"Unit roots, which never die out: {lasting}. So there are no excitations.")
        )
    return [*parts, *caveats(found)]


@view_of.register
def modes(found: Modes) -> View:
    white = Note("There are no modes: no value depends on an earlier one.", "finding")
    parts: list[Part] = _parts(found) if len(found.root) else [_root_graph(found), white]
    names = ("period", "period_margin", "damping", "damping_margin", "excitation")
    shapes = ("amplitude", "amplitude_margin", "phase", "phase_margin")
    record: Fields = {"kind": "modes", **{name: getattr(found, name) for name in names + shapes}}
    record["level"] = found.level
    columns = [(name, getattr(found, name)) for name in names] + [
        (f"{name} of {label}", getattr(found, name)[:, k])
        for k, label in enumerate(found.labels)
        for name in shapes
    ]
    return View("Modes", parts, record, lambda: columns, even=[], keys=0)
