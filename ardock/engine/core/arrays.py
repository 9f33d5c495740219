"""Names for array types, and helpers that every package needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def r_factor(matrices: Floats) -> Floats:
    """The R of each matrix's QR factorisation."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def interpolated(values: Floats) -> Floats:
    """The values with straight lines drawn across the gaps."""
    if not np.isnan(values).any():
        return values
    rows = np.arange(len(values))
    known = ~np.isnan(values.T)
    return np.column_stack(
        [
            np.interp(rows, rows[seen], column[seen])
            for column, seen in zip(values.T, known, strict=True)
        ]
    )
