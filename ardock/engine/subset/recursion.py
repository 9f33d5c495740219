"""One step of the Brockwell-Dahlhaus-Trindade recursion, for many lag sets at once.

A prediction error is a filter of the data, so its sums of products are quadratic forms in one
matrix of lagged products. No residual series is ever stored.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.numerics.companion import side_by_side
from ardock.engine.subset.lagged_sums import Series

METHODS = ("yw", "burg", "morf", "nutt", "ml")


class Nodes(NamedTuple):
    """Forward or backward models, one for each lag set."""

    ar: Floats  # (sets, lags, K, K), zero at the lags outside the set
    variance: Floats  # (sets, K, K)


def empty(series: Series) -> Nodes:
    """The model on no lags."""
    channels = series.data.channels
    return Nodes(np.zeros((1, 0, channels, channels)), series.autocovariances(0)[None])


def products_for(series: Series, method: str) -> Callable[[int], Floats]:
    """From a top lag to the matrix that `extend` takes."""
    return series.autocovariances if method == "yw" else series.products


def padded_to(ar: Floats, lags: int) -> Floats:
    return np.pad(ar[:, :lags], ((0, 0), (0, max(lags - ar.shape[1], 0)), (0, 0), (0, 0)))


def error_filters(ar: Floats) -> Floats:
    """(I, -A1, ..., -AM) for each set."""
    identity = np.broadcast_to(np.eye(ar.shape[-1]), (len(ar), 1, *ar.shape[2:]))
    return np.concatenate([identity, -ar], axis=1)


def quadratic(left: Floats, products: Floats, right: Floats) -> Floats:
    """The sum of products of two stacks of filters' outputs."""
    left, right = side_by_side(left), side_by_side(right)
    weighted = (left.reshape(-1, len(products)) @ products).reshape(left.shape)
    return np.asarray(np.einsum("sia,sja->sij", weighted, right))


def _solve_or_nan(matrices: Floats, right: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return right / matrices
    broken = ~(np.abs(np.linalg.slogdet(matrices)[1]) < np.inf)[:, None, None]
    usable = np.where(broken, np.eye(matrices.shape[-1]), matrices)
    return np.where(broken, np.nan, np.linalg.solve(usable, right))


def _inverse(matrices: Floats) -> Floats:
    return _solve_or_nan(matrices, np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape))


def _symmetric_root(matrices: Floats) -> Floats:
    """The symmetric square root; NaN unless the matrix is positive definite.

    In different units the small eigenvalues drown in rounding. So a root is taken of the
    correlations, scaled back, and then turned until it is symmetric.
    """
    if matrices.shape[-1] == 1:
        return np.sqrt(matrices)
    deviations = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))[:, :, None]
    correlations = matrices / (deviations * deviations.mT)
    sizes, directions = np.linalg.eigh(np.nan_to_num(correlations, nan=-1.0))
    root = deviations * directions * np.sqrt(sizes)[:, None, :]
    largest_first = np.argsort(-np.nan_to_num(deviations), axis=1)
    left, _, right = np.linalg.svd(np.take_along_axis(np.nan_to_num(root), largest_first, axis=1))
    left = np.take_along_axis(left, np.argsort(largest_first, axis=1), axis=1)
    return np.asarray(root @ (left @ right).mT)


def _sylvester(
    first: tuple[Floats, Floats], second: tuple[Floats, Floats], right: Floats
) -> Floats:
    """X with a X b + c X d = right, for first = (a, b) and second = (c, d)."""
    sets, size = len(right), right[0].size
    system = sum(np.einsum("sik,slj->sijkl", *pair) for pair in (first, second))
    system = np.reshape(system, (sets, size, size))
    # Rows and columns differ by powers of the channels' units; pivoting needs them alike.
    unit = np.abs(np.diagonal(system, axis1=1, axis2=2))[:, :, None] ** -0.5
    answer = _solve_or_nan(system * unit * unit.mT, right.reshape(sets, size, 1) * unit)
    return np.asarray(answer * unit).reshape(right.shape)


def extend(forward: Nodes, backward: Nodes, products: Floats, method: str) -> tuple[Nodes, Nodes]:
    """Add the top lag of `products` to each forward model on J and backward model on J*."""
    channels = forward.variance.shape[-1]
    top = len(products) // channels - 1
    ahead, behind = (error_filters(padded_to(nodes.ar, top)) for nodes in (forward, backward))
    mirrored, u, v = behind[:, ::-1], forward.variance, backward.variance
    with np.errstate(all="ignore"):
        mixed, u_inverse, v_inverse = quadratic(ahead, products, mirrored), _inverse(u), _inverse(v)
        reflection: Floats
        if method == "yw":
            reflection = mixed @ v_inverse
        else:
            errors = quadratic(ahead, products, ahead)
            backward_errors = quadratic(mirrored, products, mirrored)
            identity = np.broadcast_to(np.eye(channels), u.shape)
            if method == "morf":
                partial = (
                    _inverse(_symmetric_root(errors))
                    @ mixed
                    @ _inverse(_symmetric_root(backward_errors)).mT
                )
                reflection = _symmetric_root(u) @ partial @ _inverse(_symmetric_root(v))
            elif method == "nutt":
                reflection = _sylvester(
                    (errors @ u_inverse, v), (identity, backward_errors), 2 * mixed
                )
            else:
                # Solved for Phi V, the equation stays well conditioned however the units differ.
                left, right = (
                    u_inverse @ errors @ u_inverse,
                    v_inverse @ backward_errors @ v_inverse,
                )
                target = mixed @ v_inverse + u_inverse @ mixed
                reflection = _sylvester((identity, right), (left, identity), target) @ v_inverse
        backward_reflection = v @ reflection.mT @ u_inverse
        return (
            _reflected(ahead, mirrored, reflection, u, v),
            _reflected(behind, ahead[:, ::-1], backward_reflection, v, u),
        )


def _reflected(own: Floats, other: Floats, reflection: Floats, u: Floats, v: Floats) -> Nodes:
    ar = np.einsum("sij,smjk->smik", reflection, other[:, 1:]) - own[:, 1:]
    variance = u - reflection @ v @ reflection.mT
    return Nodes(ar, (variance + variance.mT) / 2)
