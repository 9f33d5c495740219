"""The steps of a fit: the order table, ridge's cross-validation, the SAR search."""

from collections.abc import Sequence

import numpy as np

from ardock.display.view import (
    Columns,
    Fields,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    matrix,
    number,
    view_of,
    warning,
)
from ardock.engine.core.arrays import Bools
from ardock.engine.ols.least_squares import Orders
from ardock.engine.ols.path_selection import Causality, SearchStep
from ardock.engine.ols.ridge import Validation

_FULL_TRACE_CHANNELS = 6


def _lost(dropped: int) -> str:
    return f"; {dropped:,} rows with gaps were dropped" if dropped else ""


@view_of.register
def orders(found: Orders) -> View:
    criteria = {"AIC": found.aic, "SBC": found.sbc, "HQ": found.hq, "log FPE": found.log_fpe}
    highest = len(found.aic) - 1
    rows = [
        [str(order)]
        + [
            fixed(scores[order], 4 if "FPE" in name else 2)
            + " *"[order == found.least + int(scores[found.least :].argmin())]
            for name, scores in criteria.items()
        ]
        for order in range(found.least, highest + 1)
    ]
    header = ["order", *(name + " " for name in criteria)]
    how = "as asked" if found.criterion == "fixed" else f"by {found.criterion.upper()}"
    parts: list[Part] = [
        Table("Order selection (* is the least)", header, rows),
        Note(
            f"Order {found.chosen} is chosen {how}, on {found.rows:,} rows{_lost(found.dropped)}.",
            "finding",
        ),
    ]
    parts += caveats(found)
    record: Fields = {"kind": "orders", "aic": found.aic, "chosen": found.chosen}
    record |= {"sbc": found.sbc, "hq": found.hq, "log_fpe": found.log_fpe, "rows": found.rows}
    columns: Columns = [("order", range(highest + 1)), *criteria.items()]
    return View("Order selection", parts, record | {"dropped": found.dropped}, lambda: columns)


def validation(found: Validation) -> View:
    tried = range(found.least, found.least + len(found.errors))
    rows = [
        [str(order), number(weight, 3) if order else "", number(error) + " *"[order == found.order]]
        for order, weight, error in zip(tried, found.weights, found.errors, strict=True)
    ]
    title = "Ridge: squared error on later rows, as a share of the variance (* is the least)"
    weight = f" with weight {number(found.weight, 3)}" if found.order else ""
    verdict = (
        f"Order {found.order}{weight} is used. Each of the last {found.predicted:,} of "
        f"{found.rows:,} rows was predicted by a fit to earlier rows{_lost(found.dropped)}."
    )
    parts: list[Part] = [
        Table(title, ["order", "weight", "error "], rows),
        Note(verdict, "finding"),
    ]
    parts += map(warning, found.caveats)
    columns: Columns = [("order", tried), ("weight", found.weights), ("error", found.errors)]
    record: Fields = {"kind": "ridge", "chosen": found.order, "rows": found.rows}
    record |= {"orders": list(tried), "weights": found.weights, "errors": found.errors}
    return View("Ridge cross-validation", parts, record, lambda: columns)


def flags(title: str, labels: Sequence[str], kept: Bools) -> Table:
    title += " (from column to row)"
    return matrix(title, labels, lambda i, j: str(int(kept[i, j])), narrow=True)


def _trace(k: int, label: str, steps: Sequence[SearchStep], order: int) -> Table:
    def digits(sources: Bools) -> str:
        return "".join(map(str, sources.astype(int)))

    rows = []
    for step in steps:
        rows.append(["kept", fixed(step.aic), str(step.npar), digits(step.sources)])
        for source, aic in zip(np.flatnonzero(step.sources), step.without, strict=True):
            fewer = step.sources & (np.arange(len(step.sources)) != source)
            rows.append(["  tried", fixed(aic), str(step.npar - order), digits(fewer)])
    title = f"Search for the sources of {k + 1} {label}"
    return Table(title, ["", "AIC", "parameters", "sources"], rows)


@view_of.register
def causality(found: Causality) -> View:
    labels, order, searched = found.labels, found.order, found.searched
    parts: list[Part] = []
    if searched and len(labels) <= _FULL_TRACE_CHANNELS:
        parts += [_trace(k, labels[k], steps, order) for k, steps in enumerate(found.trace)]
    elif searched:
        rows = [
            [f"{k + 1} {labels[k]}", fixed(steps[0].aic), str(len(steps) - 1), fixed(steps[-1].aic)]
            for k, steps in enumerate(found.trace)
        ]
        header = ["equation", "AIC with all", "sources dropped", "AIC after"]
        parts.append(Table("Search for each channel's sources", header, rows))
    title = "Causality degree: the AIC that each path saves (from column to row)"
    parts.append(flags("System structure", labels, found.index))
    parts.append(matrix(title, labels, lambda i, j: fixed(found.degree[i, j], 1)))
    record: Fields = {"kind": "causality", "index": found.index.astype(int), "degree": found.degree}
    degrees = [(f"from {label}", found.degree[:, j]) for j, label in enumerate(labels)]
    columns: Columns = [("to", labels), *degrees]
    return View("SAR structure", parts, record, lambda: columns)
