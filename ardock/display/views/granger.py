"""Granger's tests of each path."""

import numpy as np

from ardock.display.view import (
    Arrow,
    Columns,
    Network,
    Note,
    Part,
    View,
    fixed,
    matrix,
    p_value,
)
from ardock.engine.inference.uncertainty import Granger

_MOST_FINDINGS = 6


def granger(found: Granger) -> View:
    labels, chance = found.labels, found.p_value

    def cell(i: int, j: int) -> str:
        held = i != j and np.isnan(chance[i, j])
        return "no path " if held else p_value(chance[i, j]) + " *"[bool(chance[i, j] < 0.05)]

    title = "Wald chi-squared, given all other channels (from column to row)"
    parts: list[Part] = [matrix(title, labels, lambda i, j: fixed(found.statistic[i, j]))]
    parts.append(matrix("p-values, with * below 0.05 (from column to row)", labels, cell))
    clear = sorted(np.argwhere(chance < 0.05).tolist(), key=lambda path: chance[path[0], path[1]])
    arrows = [Arrow(j, i, "acts", -np.log10(max(chance[i, j], 1e-8)) / 8) for i, j in clear]
    parts.append(Network("Granger causality at 5%", labels, arrows))
    parts += [
        Note(f"From {labels[j]} to {labels[i]}: its past helps to predict it.", "finding")
        for i, j in clear[:_MOST_FINDINGS]
    ] or [Note("No channel's past clearly helps to predict another.", "finding")]
    if len(clear) > _MOST_FINDINGS:
        parts.append(Note(f"These are the clearest of {len(clear)} paths.", "hint"))
    fields = {"statistic": found.statistic, "dof": found.dof, "p_value": chance}

    def columns() -> Columns:
        to, source = np.nonzero(~np.eye(len(labels), dtype=bool))
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [*names, *((name, values[to, source]) for name, values in fields.items())]

    return View("Granger causality", parts, {"kind": "granger", **fields}, columns)
