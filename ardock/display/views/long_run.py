"""The long-run relations of a cointegrated model."""

import numpy as np

from ardock.display.view import Note, Part, Table, number, with_margin
from ardock.engine.core.arrays import Floats
from ardock.engine.core.wording import counted
from ardock.engine.inference.significance import normal_quantile
from ardock.engine.model.ar_model import ARModel


def _equation(model: ARModel, weights: Floats, errors: Floats) -> str:
    """The relation solved for its own channel, at its mean in the data."""
    own = int(np.flatnonzero((errors == 0) & (weights != 0))[0])
    level = float(np.nanmean(model.recording("A relation").values @ weights))
    terms = [(-weights[k], f" {model.labels[k]}") for k in np.flatnonzero(errors)] + [(level, "")]
    text = " ".join(f"{'-' if w < 0 else '+'} {number(abs(w))}{name}" for w, name in terms)
    return f"{model.labels[own]} = {text[2:] if text[0] == '+' else '-' + text[2:]}"


def long_run(model: ARModel) -> list[Part]:
    found, rank = model.long_run, model.rank or 0
    if not found:
        return []
    roots = f"The model has {counted(model.unit_roots, 'unit root')} by design: shocks can last."
    if not rank:
        return [Note(f"{roots} No long-run relation ties the channels together.", "finding")]
    multiple = normal_quantile(0.95)

    def cell(value: float, error: float) -> str:
        return with_margin(value, multiple * error) + " *"[bool(abs(value) > multiple * error > 0)]

    header, columns = ["channel"], []
    for k in range(rank):
        header += [f"relation {k + 1} ", f"loading {k + 1} "]
        columns.append(map(cell, found.relations[k], found.relation_errors[k]))
        columns.append(map(cell, found.loadings[:, k], found.loading_errors[:, k]))
    rows = list(zip(model.labels, *columns, strict=True))
    parts: list[Part] = [
        Table("Long-run relations, with 95% margins (* lies outside its margin)", header, rows),
        Note("A loading is a channel's move in one row, for each unit that a relation is off."),
    ]
    for pair in zip(found.relations, found.relation_errors, strict=True):
        parts.append(Note(f"In the long run, {_equation(model, *pair)}.", "finding"))
    return [*parts, Note(roots)]
