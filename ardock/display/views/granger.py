"""Granger's tests of each path, and of a group."""

import numpy as np

from ardock.display.abridge import Detail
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
    p_value,
    view_of,
)
from ardock.engine.inference.granger import SIGNIFICANCE, Granger, GroupGranger

_MOST_FINDINGS = 6
_FIELDS = ("statistic", "dof", "p_value", "q_value")


def _starred(q_value: float) -> str:
    return p_value(q_value) + ("*" if q_value < SIGNIFICANCE else " ")


def _tables(found: Granger) -> list[Part]:
    def corrected(i: int, j: int) -> str:
        return (
            "no path "
            if i != j and np.isnan(found.q_value[i, j])
            else _starred(found.q_value[i, j])
        )

    labels, count = found.labels, int(np.isfinite(found.p_value).sum())
    title = "Wald chi-squared, given all other channels (from column to row)"
    raw = [
        matrix(title, labels, lambda i, j: fixed(found.statistic[i, j])),
        matrix("p-values", labels, lambda i, j: p_value(found.p_value[i, j])),
    ]
    title = f"p-values corrected for {count} tests, with * below 0.05 (from column to row)"
    return [*(Detail(**vars(table)) for table in raw), matrix(title, labels, corrected)]


def _input_table(found: Granger) -> Table:
    rows = [
        [
            source,
            target,
            fixed(found.statistic[i, j]),
            p_value(found.p_value[i, j]),
            _starred(found.q_value[i, j]),
        ]
        for j, source in enumerate(found.sources)
        for i, target in enumerate(found.labels)
    ]
    return Table("Inputs", ["from", "to", "chi-squared", "p", "corrected "], rows, 2)


def _findings(found: Granger) -> list[Part]:
    clear = sorted(
        (
            tests.p_value[i, j],
            tests.sources[j] + ("'s past" if tests is found else ""),
            found.labels[i],
        )
        for tests in filter(None, (found, found.inputs))
        for i, j in np.argwhere(tests.q_value < SIGNIFICANCE)
    )
    parts: list[Part] = [
        Note(f"{source} helps to predict {target}.", "finding")
        for _, source, target in clear[:_MOST_FINDINGS]
    ]
    if len(clear) > _MOST_FINDINGS:
        parts.append(Note(f"These are the clearest of {len(clear)} paths."))
    if parts:
        return parts
    if len(found.labels) < 2 and not found.inputs:
        return [Note("One channel has no path to test.", "finding")]
    if np.isnan(found.p_value).all() and not found.inputs:
        return [Note("The model has no path between channels, so none is tested.", "finding")]
    return [Note("No channel's past clearly helps to predict another.", "finding")]


@view_of.register
def granger(found: Granger) -> View:
    parts = _tables(found) if np.isfinite(found.p_value).any() else []
    parts += [_input_table(found.inputs)] if found.inputs else []
    arrows = [
        Arrow(j, i, "acts", -np.log10(max(found.q_value[i, j], 1e-8)) / 8)
        for i, j in np.argwhere(found.q_value < SIGNIFICANCE).tolist()
    ]
    arrows.sort(key=lambda arrow: -arrow.weight)
    parts += [
        Network("Granger causality at 5%, corrected", found.labels, arrows),
        *_findings(found),
    ]
    record: Fields = {"kind": "granger", **{name: getattr(found, name) for name in _FIELDS}}
    if found.inputs:
        record |= {f"input_{name}": getattr(found.inputs, name) for name in _FIELDS}

    def columns() -> Columns:
        families = list(filter(None, (found, found.inputs)))
        sources = [label for tests in families for label in tests.sources]
        to, source = np.nonzero(~np.eye(len(found.labels), len(sources), dtype=bool))
        names = [("from", [sources[j] for j in source]), ("to", [found.labels[i] for i in to])]
        whole = {name: np.hstack([getattr(tests, name) for tests in families]) for name in _FIELDS}
        return [*names, *((name, values[to, source]) for name, values in whole.items())]

    return View("Granger causality", parts, record, columns, keys=2)


@view_of.register
def group(found: GroupGranger) -> View:
    sources, targets = ", ".join(found.sources), ", ".join(found.targets)
    parts = [Note(f"The model has no path from {sources} to {targets}.", "finding")]
    if found.dof:
        p = p_value(found.p_value)
        test = f"{fixed(found.statistic)} on {found.dof} dof, p {p if '<' in p else f'= {p}'}"
        verdict = "clearly helps" if found.p_value < SIGNIFICANCE else "does not clearly help"
        parts = [
            Note(f"Wald test from {sources} to {targets}, given the rest: {test}."),
            Note(f"Taken as a whole, the first group {verdict} to predict the second.", "finding"),
        ]
    fields = {name: getattr(found, name) for name in _FIELDS[:3]}
    record = {"kind": "granger_group", "sources": found.sources, "targets": found.targets, **fields}
    columns = [
        (name, [value]) for name, value in {"from": sources, "to": targets, **fields}.items()
    ]
    return View("Granger causality of a group", parts, record, lambda: columns, keys=2)
