"""Names for array types, and helpers that every package needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_NOISE_FLOOR = 1e-11  # of a variance: well above the rounding of sums over a million rows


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


def floored_cholesky(products: Floats) -> Floats:
    """The lower factor of sums of products, as if each column held a trace of noise.

    So collinear columns share their weight, and an exact fit leaves an error to divide by.
    """
    sizes = np.diagonal(products, axis1=-2, axis2=-1) + 1e-9
    return np.linalg.cholesky(products + _NOISE_FLOOR * sizes[..., None] * np.eye(sizes.shape[-1]))


def spread_out(rows: Ints, most: int) -> Ints:
    """At most so many of the rows, at uneven spacings, which no cycle can hide between."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def standardised(values: Floats) -> Floats:
    """Each column at mean 0 and deviation 1, whatever its gaps."""
    if not np.isnan(values).any():
        series: Floats = np.subtract(values, np.ones(len(values)) @ values / len(values), order="C")
        deviations = np.sqrt(np.einsum("tk,tk->k", series, series) / len(values))
        series /= np.where(deviations > 0, deviations, 1)
        return series
    series = np.array(values, order="C")
    for column in series.T:
        if (seen := ~np.isnan(column)).any():
            column[seen] = standardised(column[seen, None])[:, 0]
    return series
