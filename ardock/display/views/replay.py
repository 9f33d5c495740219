"""The record split by shock, and the record replayed with paths cut, on the data's dates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.display import axes
from ardock.display.tiers import Tier
from ardock.display.view import Columns, Fields, Line, Note, Part, View, caveats, number, view_of
from ardock.display.views.curves import band_lines, largest, order_note, reservations
from ardock.display.views.data import along_time, dated, stamps, transformed_labels
from ardock.engine.analysis.replay import History, WhatIf
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.data.recording import Recording

_MOST_PARTS, _MOST_CUTS_NAMED = 6, 2


def _bands(found: History | WhatIf) -> dict[str, Floats]:
    if found.lower is None or found.upper is None:
        return {}
    return {"lower": found.lower, "upper": found.upper}


def _when(record: Recording, row: int) -> str:
    return f"at {record.stamp(row)}" if dated(record) else f"in row {row + 1}"


def _spread(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.std(values, axis=-1))


def _tier(found: History | WhatIf, title: str, lines: Sequence[Line]) -> Tier:
    graph = along_time(found.record, title, lines, found.channel)
    return Tier(**vars(replace(graph, limits=axes.extent(*(line.y for line in lines)))))


def _within(tier: Tier, low: float, high: float) -> Tier:
    return replace(tier, limits=axes.extent(np.clip(axes.frame(tier)[1], low, high)))


def _part_names(found: History) -> list[str]:
    shocks = len(found.names) - found.inputs
    return [f"shocks in {a}" if k < shocks else f"input {a}" for k, a in enumerate(found.names)]


@view_of.register
def history(found: History) -> View:
    record, names, bands = found.record, _part_names(found), _bands(found)
    rows, values, label = np.arange(float(record.rows)), record.values[:, 0], record.labels[0]
    lines = [Line(rows, values, "record"), Line(rows, found.base, "base", "reference")]
    title = f"history of {transformed_labels(record)[0]}, and its parts"
    spreads = _spread(found.parts)
    shown = largest(spreads[:, None], _MOST_PARTS)
    # One scale for all parts, so that a small part looks small.
    limits = axes.extent(*(array[shown] for array in (found.parts, *bands.values())))
    parts: list[Part] = [_tier(found, title, lines)]
    for k in shown:
        ends = band_lines(rows, bands["lower"][k], bands["upper"][k], found.level) if bands else []
        tier = _tier(found, f"from {names[k]}", [Line(rows, found.parts[k]), *ends])
        parts.append(replace(tier, limits=limits, remarks=[f"deviation {number(spreads[k], 3)}"]))
    if len(shown) < len(names):
        text = f"These are the largest {len(shown)} of {len(names)}; save FILE.csv gives all."
        parts.append(Note(text, "hint"))
    if np.isfinite(spreads).all() and not found.caveats:
        k = int(spreads.argmax())
        row = int(np.abs(found.parts[k]).argmax())
        most = f"most of all {_when(record, row)} ({number(found.parts[k, row], 3)})"
        parts.append(Note(f"The largest part is from {names[k]}, {most}.", "finding"))
    parts += [*order_note(found.shocks), *caveats(found)]
    fields: Fields = {"kind": "history", "parts": found.parts, "base": found.base, **bands}
    fields |= {"names": found.names, "shocks": found.shocks}
    fields |= {"look": found.channel + 1, "channel": label}

    def columns() -> Columns:
        named = [(label, values), ("base", found.base)]
        for k, name in enumerate(names):
            named.append((f"from {name}", found.parts[k]))
            named += [(f"from {name}, {side}", end[k]) for side, end in bands.items()]
        return [("time", stamps(record)), *named]

    return View(f"History of {label}", parts, fields, columns)


def cut_paths(labels: Sequence[str], mask: Bools) -> list[str]:
    return [f"from {labels[j]} to {labels[i]}" for i, j in np.argwhere(~mask)]


def _difference(found: WhatIf) -> list[Part]:
    label, change = found.record.labels[0], found.y - found.actual
    if found.mask.all():
        return [
            Note("No path is cut, so this is the record itself."),
            Note("m cuts paths.", "hint"),
        ]
    if not change.any():
        return [Note(f"Nothing that is cut reaches {label}: it would be the same.", "finding")]
    if not np.isfinite(spread := _spread(found.y)):
        return []
    row = int(np.abs(change).argmax())
    sizes = f"{number(float(spread), 3)}, not {number(float(_spread(found.actual)), 3)}"
    values = f"{number(found.y[row], 4)}, not {number(found.actual[row], 4)}"
    parts: list[Part] = [
        Note(f"The standard deviation of {label} would have been {sizes}.", "finding"),
        Note(f"It differs most {_when(found.record, row)}: {values}.", "finding"),
    ]
    evidence = found.evidence()
    if evidence.tested and not evidence.paths[~found.mask].any():
        parts.append(Note("No cut path passes the Granger test, so this may be chance."))
    return [*parts, *reservations(evidence)]


@view_of.register
def whatif(found: WhatIf) -> View:
    record, cuts, bands = found.record, cut_paths(found.labels, found.mask), _bands(found)
    rows, label = np.arange(float(record.rows)), record.labels[0]
    paths = "the path " + " and that ".join(cuts)
    if not 1 <= len(cuts) <= _MOST_CUTS_NAMED:
        paths = f"{len(cuts)} paths"
    title = f"{transformed_labels(record)[0]} {f'without {paths}' if cuts else 'as it was'}"
    lines = [Line(rows, found.y, "what if"), Line(rows, record.values[:, 0], "record", "reference")]
    change = [Line(rows, found.y - found.actual)]
    if bands:
        change += band_lines(
            rows, bands["lower"] - found.actual, bands["upper"] - found.actual, found.level
        )
    # A replay that runs away must not flatten the record that it is compared with.
    low, high = axes.extent(found.actual)
    reach = 2 * (high - low)
    top, bottom = (
        _tier(found, f"what if: {title}", lines),
        _tier(found, "what if, less the record", change),
    )
    parts: list[Part] = [
        _within(top, low - reach, high + reach),
        replace(_within(bottom, -reach, reach), weight=0.6),
    ]
    parts += [*_difference(found), *caveats(found)]
    fields: Fields = {"kind": "whatif", "x": found.x, "y": found.y, "actual": found.actual, **bands}
    fields |= {"look": found.channel + 1, "channel": label}
    columns = [("what if", found.y), (label, record.values[:, 0]), *bands.items()]
    return View(f"What if: {title}", parts, fields, lambda: [("time", stamps(record)), *columns])
