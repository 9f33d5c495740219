"""How correlated innovations are treated: in blocks, or split into shocks."""

import numpy as np

from ardock.display.view import (
    Columns,
    Fields,
    Note,
    Part,
    View,
    caveats,
    fixed,
    matrix,
    number,
    view_of,
)
from ardock.engine.analysis.blocks import LARGE_EFFECT, Blocks
from ardock.engine.analysis.shocks import Shocks

_MOST_CHANNELS_SHOWN = 12
_ASSUMPTIONS = {
    "blocks": "P ignores the correlation between blocks. fevd, irf and history take Cholesky's "
    "shocks in the order {}.",
    "cholesky": "Within a row, each channel acts only on those after it in the order {}.",
    "average": "Each result is the mean over all orders in which the channels could act within a "
    "row, and comes with the least and the greatest.",
    "longrun": "A shock's summed effect is zero on the channels before its own in the order {}.",
    "ica": "The shocks are independent and not Gaussian. Each is named after a channel that it "
    "moves strongly.",
}


def slight_correlation(effect: float | None) -> list[Part]:
    """What is at stake where it is too little for a warning."""
    if effect is None or effect >= LARGE_EFFECT:
        return []
    points = f"{100 * effect:.0f} points" if effect >= 0.015 else "about a point or less"
    return [Note(f"Correlated innovations matter little: the order moves a share by {points}.")]


@view_of.register
def blocks(found: Blocks) -> View:
    text = f"Block diagonal model: {' '.join(map(str, found.boundaries))}"
    cost = "no d_AIC without a length" if found.d_aic is None else f"d_AIC = {fixed(found.d_aic)}"
    parts: list[Part] = [Note(f"{text} ({cost})"), *caveats(found)]
    parts += slight_correlation(found.order_effect)
    record: Fields = {"kind": "blocks", "boundaries": found.boundaries, "d_aic": found.d_aic}
    return View(
        "Blocks",
        parts,
        record,
        lambda: [("block", found.names), ("last channel", found.boundaries)],
    )


@view_of.register
def shocks(found: Shocks) -> View:
    labels, order = found.labels, ", ".join(found.labels[k] for k in found.ordering)
    parts: list[Part] = []
    if len(labels) <= _MOST_CHANNELS_SHOWN:
        title = "Impact of a shock of one deviation, in the data's units (from column to row)"
        # What is left of a zero after rounding is no impact.
        sizes = np.abs(found.impact)
        impact = np.where(sizes > 1e-12 * sizes.max(axis=1, keepdims=True), found.impact, 0)
        parts.append(matrix(title, labels, lambda i, j: number(impact[i, j], 3)))
    else:
        parts.append(Note("save FILE.csv gives each shock's impact on each channel.", "hint"))
    parts.append(Note(f"Shocks: {found.method}. {_ASSUMPTIONS[found.method].format(order)}"))
    if found.assumed:
        parts.append(Note("Only the orders that your assumptions allow are counted."))
    if found.sampled:
        text = f"The orders are too many to list, so {found.sampled:,} are sampled."
        parts.append(Note(f"{text} Others may go beyond the least and the greatest."))
    arrays = {"impact": found.impact, "least": found.least, "greatest": found.greatest}
    fields = {name: array for name, array in arrays.items() if array is not None}

    def columns() -> Columns:
        source, to = np.indices(found.impact.shape).reshape(2, -1)
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [*names, *((name, array[to, source]) for name, array in fields.items())]

    record: Fields = {"kind": "shocks", "method": found.method, **fields}
    record["ordering"] = [k + 1 for k in found.ordering]
    return View("Shocks", [*parts, *caveats(found)], record, columns, keys=2)
