"""Autodock's ratios and signs, and its strongest findings in words."""

import numpy as np

from ardock.display.view import (
    Arrow,
    Columns,
    Fields,
    Network,
    Note,
    Part,
    Table,
    View,
    fixed,
    matrix,
    number,
    warning,
)
from ardock.engine.analysis.autodock import Autodock
from ardock.engine.core.arrays import Floats

_MEANINGS = {".": "neutral", "-": "damps", "+": "feeds", "*": "both"}
_EACH_MATRIX_CHANNELS, _SUMMARY_CHANNELS, _STRONGEST = 6, 12, 15


def _ratio(value: float) -> str:
    return "unstable" if np.isinf(value) else fixed(value) if value < 1e5 else number(value, 3)


def _ratio_table(title: str, found: Autodock, ratios: Floats) -> Table:
    return matrix(title, found.labels, lambda i, j: "" if i == j else _ratio(ratios[i, j]))


def network(found: Autodock) -> Network:
    arrows = []
    for source, target, _, ratio in found.findings(len(found.labels) ** 2):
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


def _ratio_parts(found: Autodock) -> list[Part]:
    labels, watched = found.labels, found.ratio[list(found.watching)]
    parts: list[Part] = [
        Note("Each figure is a variance with one path cut, over that with none cut.", "hint")
    ]
    if len(labels) <= _EACH_MATRIX_CHANNELS or len(watched) == 1:
        title = "Variance ratio of {} (path from column to row)"
        parts += [
            _ratio_table(title.format(labels[k]), found, found.ratio[k]) for k in found.watching
        ]
    if len(watched) > 1 and len(labels) <= _SUMMARY_CHANNELS:
        for name, extreme in (("Maximum", watched.max(axis=0)), ("Minimum", watched.min(axis=0))):
            title = f"{name} over the watching set (path from column to row)"
            parts.append(_ratio_table(title, found, extreme))
    elif len(watched) > 1:
        rows = [
            [labels[j], labels[i], labels[k], _ratio(r)]
            for j, i, k, r in found.findings(_STRONGEST)
        ]
        title = "The strongest paths; save FILE.csv gives all"
        parts.append(Table(title, ["from", "to", "watched", "ratio"], rows, 3))
    return parts


def autodock_view(found: Autodock, stationary: bool) -> View:
    labels, agreement, parts = found.labels, found.agreement, _ratio_parts(found)
    record: Fields = {"kind": "autodock", "ratio": found.ratio, "signs": found.signs}
    record["watching"] = [k + 1 for k in found.watching]
    if agreement is not None:
        title = "Share of the draws that agree with each sign (from column to row)"
        parts.append(matrix(title, labels, lambda i, j: "" if i == j else f"{agreement[i, j]:.0%}"))
        record["agreement"] = agreement
    title = "Diagram, from column to row: - damps, + feeds, * both, . neither"
    parts += [matrix(title, labels, lambda i, j: found.signs[i][j], narrow=True), network(found)]
    findings = [_finding(found, *finding) for finding in found.findings()]
    parts += findings or [Note("No cut changes a watched variance by more than 10%.", "finding")]
    if not stationary:
        parts.append(warning("the model is not stationary, so these are ratios of growing powers."))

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

    return View("Autodock", parts, record, columns)
