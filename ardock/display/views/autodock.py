"""Autodock's ratios and signs, and its strongest findings in words."""

from collections.abc import Sequence

import numpy as np

from ardock.display.abridge import Detail, Listing
from ardock.display.view import (
    Arrow,
    Columns,
    Fields,
    Network,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    matrix,
    number,
    view_of,
)
from ardock.display.views.curves import reservations
from ardock.engine.analysis.autodock import Autodock
from ardock.engine.core.arrays import Floats

_MEANINGS = {".": "neutral", "-": "damps", "+": "feeds", "*": "both"}
_MOST_FINDINGS, _SUMMARY_CHANNELS, _STRONGEST = 4, 12, 15


def _ratio(value: float) -> str:
    return "unstable" if np.isinf(value) else fixed(value) if value < 1e5 else number(value, 3)


def _ratio_table(title: str, found: Autodock, ratios: Floats) -> Table:
    return matrix(title, found.labels, lambda i, j: "" if i == j else _ratio(ratios[i, j]))


def _diagram(title: str, found: Autodock, signs: Sequence[str]) -> Table:
    title += ", from column to row: - damps, + feeds, * both, . neither"
    return matrix(title, found.labels, lambda i, j: signs[i][j], narrow=True)


def _tested_findings(found: Autodock) -> tuple[list[tuple[int, int, int, float]], int]:
    """(the signed paths that pass the Granger test, the number of those that do not)."""
    signed = found.findings(len(found.labels) ** 2)
    passing = found.evidence().paths if signed else np.zeros(0)
    kept = [path for path in signed if passing[path[1], path[0]]]
    return kept, len(signed) - len(kept)


def network(found: Autodock) -> Network:
    arrows = []
    for source, target, _, ratio in _tested_findings(found)[0]:
        weight = abs(np.log10(np.clip(ratio, 0.2, 5))) / np.log10(5)
        arrows.append(Arrow(source, target, _MEANINGS[found.signs[target][source]], weight))
    return Network("Feedback network", found.labels, arrows)


def _finding(found: Autodock, source: int, target: int, watched: int, ratio: float) -> Note:
    labels, sure = found.labels, ""
    if found.agreement is not None:
        sure = f" ({found.agreement[target, source]:.0%} of draws agree)"
    effect = "unstable" if np.isinf(ratio) else f"variance x{_ratio(ratio)}"
    verb = "damps" if ratio > 1 else "feeds"
    path = f"Path from {labels[source]} to {labels[target]}"
    return Note(f"{path} {verb} {labels[watched]}: {effect} if cut{sure}.", "finding")


def _findings(found: Autodock) -> list[Part]:
    kept, failed = _tested_findings(found)
    parts: list[Part] = [_finding(found, *path) for path in kept[:_MOST_FINDINGS]]
    if not (kept or failed):
        return [Note("No cut changes a watched variance by more than 10%.", "finding")]
    if not kept:
        return [
            Note(
                "No signed path passes the corrected Granger test, so all may be chance.", "finding"
            )
        ]
    if failed:
        count = f"Of the {failed + len(kept)} signed paths, {failed} did not pass"
        parts.append(Note(f"{count} the Granger test, and may be chance."))
    return [*parts, *reservations(found.evidence())]


def _ratio_parts(found: Autodock, each: bool) -> list[Part]:
    labels, watched, several = (
        found.labels,
        found.ratio[list(found.watching)],
        len(found.watching) > 1,
    )
    parts: list[Part] = []
    for k in found.watching if each or not several else ():
        title = f"Variance ratio of {labels[k]} (path from column to row)"
        parts.append(_ratio_table(title, found, found.ratio[k]))
        if several:
            parts.append(_diagram(labels[k], found, found.diagram(k)))
    if several and len(labels) <= _SUMMARY_CHANNELS:
        for name, extreme in (("Maximum", watched.max(axis=0)), ("Minimum", watched.min(axis=0))):
            title = f"{name} over the watching set (path from column to row)"
            parts.append(Detail(**vars(_ratio_table(title, found, extreme))))
    elif several:
        rows = [
            [labels[j], labels[i], labels[k], _ratio(r)]
            for j, i, k, r in _tested_findings(found)[0][:_STRONGEST]
        ]
        title = "The strongest paths; save FILE.csv gives all"
        parts += [Listing(title, ["from", "to", "watched", "ratio"], rows, 3)] if rows else []
    return parts


@view_of.register
def autodock_view(found: Autodock, each: bool = False) -> View:
    """With `each`, every watched channel has its own matrix and diagram before the summary."""
    labels, agreement = found.labels, found.agreement
    meaning = Note("Each figure is a variance with one path cut, over that with none cut.", "hint")
    parts = [meaning, *_ratio_parts(found, each)]
    record: Fields = {"kind": "autodock", "ratio": found.ratio, "signs": found.signs}
    record["watching"] = [k + 1 for k in found.watching]
    if agreement is not None:
        title = "Share of the draws that agree with each sign (from column to row)"
        shares = matrix(title, labels, lambda i, j: "" if i == j else f"{agreement[i, j]:.0%}")
        parts.append(Detail(**vars(shares)))
        record["agreement"] = agreement
    parts += [_diagram("Diagram", found, found.signs), network(found), *_findings(found)]
    if len(found.watching) > 1 and not each:
        parts.append(
            Note("For a channel's own matrix and diagram, type a CHANNEL, or a all.", "hint")
        )
    if not (found.stationary or found.caveats):
        parts.append(
            Note("With common trends the variances grow, so these ratios are their limits.")
        )
    parts += caveats(found)

    def columns() -> Columns:
        to, source = np.nonzero(~np.eye(len(labels), dtype=bool))
        signs = [_MEANINGS[found.signs[i][j]] for i, j in zip(to, source, strict=True)]
        return [
            ("from", [labels[j] for j in source]),
            ("to", [labels[i] for i in to]),
            ("sign", signs),
            *([] if agreement is None else [("agreement", agreement[to, source])]),
            *((f"ratio of {label}", found.ratio[k, to, source]) for k, label in enumerate(labels)),
        ]

    return View("Autodock", parts, record, columns, keys=2)
