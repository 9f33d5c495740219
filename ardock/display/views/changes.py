"""A system that changes: its paths through time, and its breaks."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ardock.display.abridge import Listing
from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Role,
    Table,
    View,
    caveats,
    fixed,
    view_of,
)
from ardock.display.views.data import along_time, dated, stamps
from ardock.display.views.one_screen import one_screen
from ardock.engine.analysis.breaks import Breaks
from ardock.engine.analysis.rolling import Rolling
from ardock.engine.core.arrays import Floats
from ardock.engine.core.wording import counted
from ardock.engine.data.recording import Recording
from ardock.engine.inference.path_changes import LinkChange

_SHADES, _LEVELS = ".:+*#", (0.02, 0.05, 0.1, 0.2)
_MAP_WIDTH, _MAP_PATHS, _MAP_LABEL = 44, 6, 14  # for a screen of 80 by 24
_MOST_CURVES, _MOST_GRAPHS, _MOST_FINDINGS = 4, 6, 8
_FIELDS = ("statistic", "p_value", "strength")


def _moment(data: Recording, row: int) -> str:
    return f"{data.stamp(row)} (row {row + 1})" if dated(data) else f"row {row + 1}"


def _ranked_paths(found: Rolling) -> list[tuple[int, int]]:
    """(target, source): first the paths that change, and then the strongest."""
    changed = {(one.target, one.source) for one in found.changes or ()}
    total = np.nansum(found.strength, axis=0)
    paths = [(i, j) for i, j in np.argwhere(np.isfinite(found.strength).any(axis=0)).tolist()]
    return sorted(paths, key=lambda path: (path not in changed, -total[path]))


def _curves(found: Rolling, target: int, sources: Sequence[int]) -> Graph:
    middles, labels = found.start + (found.window - 1) / 2, found.labels
    role: Role = "curve" if len(middles) > 1 else "points"
    lines = [Line(middles, 100 * found.strength[:, target, j], labels[j], role) for j in sources]
    title = f"% of {labels[target]}'s prediction error that each path removes"
    return along_time(found.data, title, lines, target)


def _shade(strengths: Floats) -> str:
    known = strengths[np.isfinite(strengths)]
    return _SHADES[int(np.searchsorted(_LEVELS, known.mean()))] if len(known) else " "


def _heat_map(found: Rolling, paths: Sequence[tuple[int, int]], most: int = _MAP_PATHS) -> Table:
    labels = [
        a if len(a) <= _MAP_LABEL else f"{a[: _MAP_LABEL - 5]}~{a[-4:]}" for a in found.labels
    ]
    count = len(found.start)
    edges = np.arange(_MAP_WIDTH + 1) * count // _MAP_WIDTH
    cells = [slice(low, max(high, low + 1)) for low, high in pairwise(edges)]
    middles = (found.start[[0, -1]] + found.window // 2).tolist()
    first, last = (found.data.stamp(r) if dated(found.data) else f"row {r + 1}" for r in middles)
    rows = [
        [f"{labels[j]} -> {labels[i]}", "".join(_shade(found.strength[c, i, j]) for c in cells)]
        for i, j in paths[: min(most, _MAP_PATHS)]
    ]
    key = "  ".join(f"{s} over {level:.0%}" for s, level in zip(_SHADES[1:], _LEVELS, strict=True))
    which = f"{len(rows)} of {len(paths)} paths" if len(rows) < len(paths) else "Each path"
    header = ["window's middle", first + last.rjust(_MAP_WIDTH - len(first))]
    return Table(f"{which}, by strength:  {key}", header, rows)


def _statement(found: Rolling, change: LinkChange) -> Note:
    source, target = found.labels[change.source], found.labels[change.target]
    kind = "disappears" if change.kind == "goes" else change.kind
    return Note(
        f"The link from {source} to {target} {kind} near {_moment(found.data, change.row)}: "
        f"strength {change.before:.0%} before, {change.after:.0%} after.",
        "finding",
    )


def _statements(found: Rolling) -> list[Note]:
    if found.changes is None:
        return []
    if not found.changes:
        return [
            Note("No link clearly appears, goes or changes: curves move by chance too.", "finding")
        ]
    clearest = sorted(found.changes, key=lambda change: change.p_value)[:_MOST_FINDINGS]
    notes = [_statement(found, change) for change in found.changes if change in clearest]
    if len(notes) < len(found.changes):
        notes.append(Note(f"These are the clearest of {len(found.changes)} changes."))
    return notes


@view_of.register(Rolling)
def rolling(found: Rolling, look: int | None = None) -> View:
    """With curves of the paths into the looking channel, or else into each."""
    labels, paths = found.labels, _ranked_paths(found)
    targets = sorted(list(dict.fromkeys(i for i, _ in paths if look in (None, i)))[:_MOST_GRAPHS])
    graphs = [_curves(found, k, [j for i, j in paths if i == k][:_MOST_CURVES]) for k in targets]
    title = f"{counted(len(found.start), 'window')} of {found.window:,} rows"
    heading, notes = Note(title, "heading"), [*_statements(found), *caveats(found)]
    parts: list[Part] = [heading, *graphs, _heat_map(found, paths), *notes]
    if look is not None:
        heat_map = partial(_heat_map, found, paths)
        parts = one_screen(graphs[0] if graphs else None, heat_map, notes, heading)
    fields = {name: getattr(found, name) for name in _FIELDS}
    record: Fields = {"kind": "rolling", "start": found.start + 1, "window": found.window, **fields}
    record["changes"] = found.changes and [
        {"source": one.source + 1, "target": one.target + 1, "row": one.row + 1, "kind": one.kind}
        for one in found.changes
    ]

    def columns() -> Columns:
        times = np.array(list(stamps(found.data)))[found.start + found.window // 2].tolist()
        curves = [
            (f"from {labels[j]} to {labels[i]}", found.strength[:, i, j]) for i, j in sorted(paths)
        ]
        return [("time", times), *curves]

    return View("Paths through time", parts, record, columns)


def _marked(found: Breaks, channel: int) -> Graph:
    values = found.data.values[:, channel]
    x = np.repeat(found.starts[1:], 3).astype(float)
    y = np.resize([np.nanmin(values), np.nanmax(values), np.nan], len(x))
    lines = [Line(np.arange(float(len(values))), values, role="reference" if len(x) else "curve")]
    lines += [Line(x, y, "break")] if len(x) else []
    return along_time(found.data, f"series {found.data.labels[channel]}", lines, channel)


@view_of.register(Breaks)
def breaks(found: Breaks, look: int | None = None) -> View:
    data, count = found.data, len(found.gain)
    first, last = (found.starts + 1).tolist(), found.stops.tolist()
    changes = [""] + [
        "the level" if level else "the dynamics" if dynamics else "mostly the noise"
        for level, dynamics in zip(found.level, found.dynamics, strict=True)
    ]
    gain = np.append(np.nan, found.gain)
    shown = range(min(data.channels, _MOST_GRAPHS)) if look is None else [look]
    parts: list[Part] = [_marked(found, channel) for channel in shown]
    if count:
        table = {"stretch": [f"rows {a} {b}" for a, b in zip(first, last, strict=True)]}
        if dated(data):
            table |= {
                "from": [data.stamp(a - 1) for a in first],
                "to": [data.stamp(b - 1) for b in last],
            }
        table |= {"gain": [fixed(one, 1) for one in gain], "what changes": changes}
        title = f"Stretches of order {found.order}; a break must gain {fixed(found.penalty, 1)}"
        moments = ", ".join(_moment(data, row - 1) for row in first[1:][:_MOST_FINDINGS])
        more = ", ..." if count > _MOST_FINDINGS else "."
        parts += [
            Listing(title, list(table), list(zip(*table.values(), strict=True))),
            Note(f"The record changes near {moments}{more}", "finding"),
            Note(
                f"To fit a stretch alone, type its command, as in rows {first[-1]} {last[-1]}, and "
                "fit again. undo brings all rows back.",
                "hint",
            ),
        ]
    else:
        verdict = f"No break is found: one model of order {found.order} serves the whole record."
        limit = (
            f"A small change can go unseen, and so can a stretch of under {found.shortest} rows."
        )
        if found.order > 2:
            limit += " A lower order sees more."
        parts += [Note(verdict, "finding"), Note(limit)]
    record: Fields = {"kind": "breaks", "rows": first[1:], "first": first, "last": last}
    record |= {"gain": found.gain, "penalty": found.penalty, "dynamics": found.dynamics}
    record["level"] = found.level

    def columns() -> Columns:
        times = np.array(list(stamps(data)))[found.starts].tolist()
        rows = found.stops - found.starts
        return [("time", times), ("rows", rows), ("gain", gain), ("what changes", changes)]

    return View("Breaks", [*parts, *caveats(found)], record, columns)
