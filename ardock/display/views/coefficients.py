"""A model's coefficients, with their margins."""

from dataclasses import replace

import numpy as np

from ardock.display.view import (
    Columns,
    Fields,
    Note,
    Part,
    Table,
    View,
    matrix,
    with_margin,
)
from ardock.engine.inference.uncertainty import Coefficients
from ardock.engine.model.ar_model import ARModel


def coefficients(model: ARModel, found: Coefficients | None) -> View:
    """Without `found`, the coefficients are shown bare."""
    labels, ar = model.labels, model.ar
    margin = found.margin if found else np.full_like(ar, np.nan)

    def lag_table(m: int) -> Table:
        def cell(i: int, j: int) -> str:
            clear = abs(ar[m, i, j]) > margin[m, i, j] > 0
            return with_margin(ar[m, i, j], margin[m, i, j], 3) + " *"[bool(clear)]

        return replace(matrix(f"Lag {m + 1} (from column to row)", labels, cell), gap=1)

    parts: list[Part] = [lag_table(m) for m in range(model.order) if ar[m].any()]
    record: Fields = {"kind": "coef", "ar": ar, "margin": margin}
    if found and found.intercept is not None and found.intercept_margin is not None:
        cells = map(with_margin, found.intercept, found.intercept_margin)
        parts.append(Table("", ["equation", "constant"], list(zip(labels, cells, strict=True))))
        record |= {"intercept": found.intercept, "intercept_margin": found.intercept_margin}
    if not model.order:
        parts.append(Note("A model of order 0 has no AR coefficients."))
    elif found:
        parts.append(Note("+- is the 95% margin, and * marks a coefficient outside it.", "hint"))

    def columns() -> Columns:
        lag, to, source = np.indices(ar.shape).reshape(3, -1)
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [("lag", lag + 1), *names, ("coefficient", ar.ravel()), ("margin", margin.ravel())]

    return View("Coefficients", parts, record, columns)
