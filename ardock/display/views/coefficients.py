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
    caveats,
    matrix,
    percent,
    view_of,
    with_margin,
)
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.uncertainty import Coefficients


def _cell(value: float, margin: float) -> str:
    return with_margin(value, margin, 3) + ("*" if abs(value) > margin > 0 else " ")


@view_of.register
def coefficients(found: Coefficients) -> View:
    labels, ar, margin = found.labels, found.ar, found.margin

    def lag_table(m: int) -> Table:
        title = f"Lag {m + 1} (from column to row)"
        return replace(
            matrix(title, labels, lambda i, j: _cell(ar[m, i, j], margin[m, i, j])), gap=1
        )

    parts: list[Part] = [lag_table(m) for m in range(len(ar)) if ar[m].any()]
    record: Fields = {"kind": "coef", "ar": ar, "margin": margin, "level": found.level}
    if found.intercept is not None:
        record |= {"intercept": found.intercept, "intercept_margin": found.intercept_margin}
    if found.names:
        rows = [
            [label, *map(_cell, found.weights[:, i], found.weight_margin[:, i])]
            for i, label in enumerate(labels)
        ]
        title = "t is 1 in a trial's first row" if "t" in found.names else ""
        parts.append(Table(title, ["equation", *(f"{name} " for name in found.names)], rows))
        record |= {name: getattr(found, name) for name in ("names", "weights", "weight_margin")}
    if not len(ar):
        parts.append(Note("A model of order 0 has no AR coefficients."))
    if np.isfinite(margin).any() or np.isfinite(found.weight_margin).any():
        level = percent(found.level)
        parts.append(Note(f"+- is the {level} margin, and * marks a coefficient outside it."))

    def columns() -> Columns:
        lag, to, source = np.indices(ar.shape).reshape(3, -1).tolist()
        # A plain constant is in the record alone, so that this table holds just the lags.
        weights, margins = (
            a[found.names == ("constant",) :] for a in (found.weights, found.weight_margin)
        )
        regressor, equation = np.indices(weights.shape).reshape(2, -1).tolist()
        return [
            ("lag", [m + 1 for m in lag] + [0] * len(regressor)),
            ("from", [labels[j] for j in source] + [found.names[r] for r in regressor]),
            ("to", [labels[i] for i in to + equation]),
            ("coefficient", np.append(ar, weights)),
            ("margin", np.append(margin, margins)),
        ]

    return View("Coefficients", parts, record, columns, keys=3)


@view_of.register
def draws(found: Draws) -> View:
    facts = [f"{percent(found.level)} bands are on: {found.asked:,} draws by {found.source}"]
    facts.append(f"{found.not_stationary:,} not stationary")
    if len(found) < found.asked - found.failed:
        facts[-1] += " and left out"
    if found.failed:
        facts.append(f"{found.failed:,} could not be fitted")

    def columns() -> Columns:
        labels = found.model.labels if found.model else range(found.sigma.shape[-1])
        named = [
            (f"lag {m + 1} from {labels[j]} to {labels[i]}", found.ar[:, m, i, j])
            for m, i, j in np.ndindex(found.ar.shape[1:])
        ]
        return [("draw", range(len(found))), *named]

    return View("Draws", [Note(", ".join(facts) + "."), *caveats(found)], columns=columns)
