"""Names for array types."""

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
