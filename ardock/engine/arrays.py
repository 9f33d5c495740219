"""Names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def transposed(matrices: NDArray[Any]) -> NDArray[Any]:
    """Each matrix of a stack, transposed."""
    return np.swapaxes(matrices, -1, -2)


def triangle(matrices: Floats) -> Floats:
    """The R of each matrix's QR factorisation."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))
