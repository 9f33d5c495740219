"""The steps of a fit: the order table, the SAR search, BAYSEA and DALL."""

from collections.abc import Sequence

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
    warning,
)
from ardock.display.views.data import along_time, stamps
from ardock.engine.core.arrays import Bools
from ardock.engine.data.recording import Recording
from ardock.engine.mle.baysea import Adjustment
from ardock.engine.mle.multistart import Maximisation
from ardock.engine.ols.least_squares import Orders
from ardock.engine.ols.path_selection import Causality, Step

_FULL_TRACE_CHANNELS = 6
_MOST_PARAMETERS_SHOWN = 60


def orders(found: Orders) -> View:
    criteria = {"AIC": found.aic, "SBC": found.sbc, "HQ": found.hq, "log FPE": found.log_fpe}
    highest = len(found.aic) - 1
    rows = [
        [str(order)]
        + [
            fixed(scores[order], 4 if "FPE" in name else 2) + " *"[order == int(scores.argmin())]
            for name, scores in criteria.items()
        ]
        for order in range(highest + 1)
    ]
    header = ["order", *(name + " " for name in criteria)]
    how = "as asked" if found.criterion == "fixed" else f"by {found.criterion.upper()}"
    dropped = f"; {found.dropped:,} rows with gaps were dropped" if found.dropped else ""
    parts: list[Part] = [
        Table("Order selection (* is the least)", header, rows),
        Note(f"Order {found.chosen} is chosen {how}, on {found.rows:,} rows{dropped}.", "finding"),
    ]
    if found.criterion != "fixed" and found.chosen == highest > 0:
        parts.append(warning("the chosen order is the maximum tried. A higher one may fit better."))
    record: Fields = {"kind": "orders", "aic": found.aic, "chosen": found.chosen}
    record |= {"sbc": found.sbc, "hq": found.hq, "log_fpe": found.log_fpe, "rows": found.rows}
    columns: Columns = [("order", range(highest + 1)), *criteria.items()]
    return View("Order selection", parts, record | {"dropped": found.dropped}, lambda: columns)


def flags(title: str, labels: Sequence[str], kept: Bools) -> Table:
    title += " (from column to row)"
    return matrix(title, labels, lambda i, j: str(int(kept[i, j])), narrow=True)


def _trace(k: int, label: str, steps: Sequence[Step], order: int) -> Table:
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


def causality(found: Causality, labels: Sequence[str], order: int, searched: bool) -> View:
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
    columns = [("to", labels), *((f"from {a}", found.degree[:, j]) for j, a in enumerate(labels))]
    return View("SAR structure", parts, record, lambda: columns)


def weights_table(labels: Sequence[str], found: Sequence[Sequence[Adjustment]]) -> Table:
    rows = [
        [label, str(one.period), number(one.dd), number(one.rigid), fixed(one.abic)]
        for label, trials in zip(labels, found, strict=True)
        for one in trials
    ]
    return Table("", ["BAYSEA", "period", "DD", "RIGID", "ABIC"], rows)


def adjustment(data: Recording, channel: int, trials: Sequence[Adjustment]) -> View:
    trend, seasonal, irregular = (
        np.concatenate([getattr(one, part) for one in trials])
        for part in ("trend", "seasonal", "irregular")
    )
    rows, label, values = np.arange(float(data.rows)), data.labels[channel], data.values[:, channel]
    lines = [Line(rows, trend, "trend"), Line(rows, values, "data", "reference")]
    graphs = [along_time(data, f"trend of {label}", lines, channel)]
    if trials[0].period > 1:
        graphs.append(
            along_time(data, f"seasonal part of {label}", [Line(rows, seasonal)], channel)
        )
    record: Fields = {"kind": "baysea", "channel": label, "trend": trend, "seasonal": seasonal}
    record |= {"dd": trials[0].dd, "rigid": trials[0].rigid, "abic": sum(t.abic for t in trials)}
    parts = {label: values, "trend": trend, "seasonal": seasonal, "irregular": irregular}
    return View(
        f"Seasonal adjustment of {label}",
        [*graphs, weights_table([label], [trials])],
        record,
        lambda: [("time", stamps(data)), *parts.items()],
    )


def maximisation(found: Maximisation) -> View:
    model, start = found.model, found.start_loglik
    assert model.loglik is not None
    rows = [
        [name, number(before, 5), number(after, 5)]
        for name, before, after in zip(found.names, found.before, found.after, strict=True)
    ]
    title = "Parameters"
    if len(rows) > _MOST_PARAMETERS_SHOWN:
        title += f": the last {_MOST_PARAMETERS_SHOWN} of {len(rows)}; coef shows the AR part"
    parts: list[Part] = [Table(title, ["", "start", "end"], rows[-_MOST_PARAMETERS_SHOWN:])]
    if len(found.profile):
        profile = Line(np.linspace(0, 1, len(found.profile)), found.profile)
        parts.append(Graph("profile", "from the start (0) to the end (1)", "log L", [profile]))
    parts.append(
        Note(
            f"log L went from {fixed(start, 3)} to {fixed(model.loglik, 3)}: a gain of "
            f"{fixed(model.loglik - start, 3)}, in {found.evaluations:,} evaluations."
        )
    )
    if found.interrupted:
        parts.append(warning("interrupted. The best point so far is kept, and y goes on from it."))
    elif model.converged:
        several = bool(found.maxima) and max(found.maxima) - min(found.maxima) > 0.05
        others = " It is the best of several that different starts led to." * several
        parts.append(Note(f"Converged: this is a maximum.{others}", "finding"))
    else:
        parts.append(warning("DALL did not converge. Answer y to go on, or fit a simpler model."))
    columns: Columns = [("parameter", found.names), ("start", found.before), ("end", found.after)]
    return View("Likelihood maximisation", parts, columns=lambda: columns)
