"""The blocks of correlated innovations."""

from collections.abc import Sequence

from ardock.display.view import (
    Fields,
    Note,
    Part,
    View,
    fixed,
    warning,
)
from ardock.engine.analysis.blocks import LARGE_D_AIC, Blocks


def doubtful(found: Blocks) -> bool:
    return found.d_aic is not None and found.d_aic > LARGE_D_AIC


def blocks(found: Blocks, more: Sequence[Part] = ()) -> View:
    text = f"Block diagonal model: {' '.join(map(str, found.boundaries))}"
    cost = "no d_AIC without a length" if found.d_aic is None else f"d_AIC = {fixed(found.d_aic)}"
    parts: list[Part] = [Note(f"{text} ({cost})"), *more]
    if doubtful(found):
        parts.append(
            warning("the blocks are correlated, so contributions are doubtful. Try B auto.")
        )
    record: Fields = {"kind": "blocks", "boundaries": found.boundaries, "d_aic": found.d_aic}
    return View("Blocks", parts, record)
