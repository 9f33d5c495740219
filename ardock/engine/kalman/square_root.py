"""The square-root covariance filter, for x[t+1] = A x[t] + B w[t] and y[t] = C x[t] + v[t].

Covariances are carried as lower triangular roots and changed only by orthogonal transformations,
so they stay positive semi-definite whatever the rounding.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.kalman.estimates import Estimate, Run, Update
from ardock.engine.numerics.companion import lyapunov


def _array(name: str, given: ArrayLike, *shape: int | None, gaps: bool = False) -> Floats:
    """The argument as an array of this shape, in which None stands for any length."""
    try:
        array = np.array(given, dtype=float, ndmin=len(shape))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    wanted = tuple(
        have if want is None else want for want, have in zip(shape, array.shape, strict=False)
    )
    if array.shape != wanted:
        raise InputError(f"{name} must have shape {wanted}, and has {array.shape}.")
    if (np.isinf(array) if gaps else ~np.isfinite(array)).any():
        raise InputError(f"{name} must hold finite numbers.")
    return array


def _square(name: str, given: ArrayLike) -> Floats:
    size = len(_array(name, given, None, None))
    return _array(name, given, size, size)


def _dynamics(
    transition: ArrayLike, loading: ArrayLike, root: ArrayLike | None, size: int | None = None
) -> tuple[Floats, Floats]:
    """(A, B Q^1/2)."""
    size = size or len(_square("transition", transition))
    dynamics, noise = (
        _array("transition", transition, size, size),
        _array("loading", loading, size, None),
    )
    if root is not None:
        noise = noise @ _array("noise_root", root, noise.shape[1], noise.shape[1])
    return dynamics, noise


def _state(estimate: Estimate) -> tuple[Floats, Floats]:
    if not isinstance(estimate, Estimate):
        raise InputError("The estimate must be a square_root.Estimate(state, root).")
    state = _array("The estimate's state", estimate.state, None)
    return state, _array("The estimate's root", estimate.root, len(state), None)


def triangularised(array: ArrayLike) -> Floats:
    """The lower triangular L with L L' = M M' and no negative diagonal element, by QR.

    Parameters
    ----------
    array
        M, (n, any).

    Returns
    -------
    ndarray
        (n, n).

    Examples
    --------
    >>> ardock.square_root.triangularised([[3, 4]])
    array([[5.]])
    """
    array = _array("array", array, None, None)
    rows, columns = array.shape
    padded = np.pad(array, ((0, 0), (0, max(rows - columns, 0)))).T
    lower = r_factor(padded).T
    return np.asarray(lower * np.where(np.diag(lower) < 0, -1, 1))


def triangular_root(covariance: ArrayLike) -> Floats:
    """The lower triangular S with S S' = P: like a Cholesky factor, but a singular P has one too.

    Parameters
    ----------
    covariance
        P, (n, n). Negative eigenvalues count as zero.

    Returns
    -------
    ndarray
        (n, n).

    Examples
    --------
    >>> ardock.square_root.triangular_root([[4, 0], [0, 0]]).diagonal()
    array([2., 0.])
    """
    covariance = _square("covariance", covariance)
    scales = np.sqrt(np.maximum(np.diag(covariance), 0))
    scales[scales == 0] = 1
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    return triangularised(scales[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def stationary_start(
    transition: ArrayLike, loading: ArrayLike, *, noise_root: ArrayLike | None = None
) -> Estimate:
    """The stationary law of the state: a mean of zero, and P = A P A' + B Q B'.

    Parameters
    ----------
    transition, loading
        A, (n, n), and B, (n, r).
    noise_root
        The root of Q, (r, r). By default Q is the identity.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> ardock.square_root.stationary_start([[0.6]], [[0.8]]).covariance.round(9)
    array([[1.]])
    """
    transition, noise = _dynamics(transition, loading, noise_root)
    covariance = lyapunov(transition, noise @ noise.T)
    if np.isnan(covariance).any():
        raise InputError(
            "The system is not stationary: the transition has an eigenvalue of modulus 1 or more. "
            "Give a starting covariance of your own."
        )
    return Estimate(np.zeros(len(transition)), triangular_root(covariance))


def predict(
    estimate: Estimate,
    transition: ArrayLike,
    loading: ArrayLike,
    *,
    noise_root: ArrayLike | None = None,
) -> Estimate:
    """One step without an observation: [A S, B Q^1/2] is rotated into [S, 0].

    Parameters
    ----------
    estimate
        That of the present state.
    transition, loading
        A, (n, n), and B, (n, r).
    noise_root
        The root of Q, (r, r). By default Q is the identity.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> sr = ardock.square_root
    >>> sr.predict(sr.Estimate([2], [[6]]), [[0.5]], [[4]]).root
    array([[5.]])
    """
    state, root = _state(estimate)
    transition, noise = _dynamics(transition, loading, noise_root, len(state))
    return Estimate(transition @ state, triangularised(np.hstack([transition @ root, noise])))


def step(
    estimate: Estimate,
    observed: ArrayLike,
    transition: ArrayLike,
    loading: ArrayLike,
    observation: ArrayLike,
    error_root: ArrayLike,
    *,
    noise_root: ArrayLike | None = None,
    tolerance: float = 0.0,
) -> Update:
    """One update and prediction. The matrices may differ at each step.

    [[R^1/2, C S, 0], [0, A S, B Q^1/2]] is rotated into [[H^1/2, 0, 0], [G, S, 0]].

    Parameters
    ----------
    estimate
        That of the present state.
    observed
        y, (K,). Values that are NaN are left out.
    transition, loading
        A, (n, n), and B, (n, r).
    observation, error_root
        C, (K, n), and the root of R, (K, K). R may be zero.
    noise_root
        The root of Q, (r, r). By default Q is the identity.
    tolerance
        H counts as singular if the inverse condition number of its root is below this.

    Returns
    -------
    Update

    Examples
    --------
    >>> sr = ardock.square_root
    >>> sr.step(sr.Estimate([0], [[1]]), [2], [[1]], [[0]], [[1]], [[1]]).estimate.state.round(9)
    array([1.])
    """
    (state, root), observed = _state(estimate), _array("observed", observed, None, gaps=True)
    size, channels = len(state), len(observed)
    transition, noise = _dynamics(transition, loading, noise_root, size)
    observation = _array("observation", observation, channels, size)
    error_root = _array("error_root", error_root, channels, channels)
    seen = ~np.isnan(observed)
    count = int(seen.sum())
    upper = [error_root[seen], observation[seen] @ root, np.zeros((count, noise.shape[1]))]
    lower = [np.zeros((size, channels)), transition @ root, noise]
    after = triangularised(np.block([upper, lower]))
    residual_root = after[:count, :count]
    singular = np.linalg.svd(residual_root, compute_uv=False)
    if count and singular[-1] <= singular[0] * max(tolerance, count**2 * np.finfo(float).eps):
        raise InputError(
            "The residuals' covariance is singular, so there is no gain. "
            "Drop an observation that the others determine, or give it some noise."
        )
    residual = observed - observation @ state
    gain = np.linalg.solve(residual_root.T, after[count:, :count].T).T
    standard = np.linalg.solve(residual_root, residual[seen])
    deviance = float(standard @ standard + 2 * np.log(np.diag(residual_root)).sum())
    following = Estimate(transition @ state + gain @ residual[seen], after[count:, count:])
    return Update(following, residual, residual_root, gain, deviance)


def observer_hessenberg(transition: ArrayLike, observation: ArrayLike) -> Floats:
    """The orthogonal U that makes [C U'; U A U'] lower trapezoidal, by Householder reflections.

    Parameters
    ----------
    transition, observation
        A, (n, n), and C, (K, n).

    Returns
    -------
    ndarray
        U, (n, n).

    Examples
    --------
    >>> u = ardock.square_root.observer_hessenberg(np.eye(2), [[3, 4]])
    >>> abs([3, 4] @ u.T).round(9)
    array([5., 0.])
    """
    transition = _square("transition", transition)
    observation = _array("observation", observation, None, len(transition))
    size, channels = len(transition), len(observation)
    compound, transformation = np.vstack([observation, transition]), np.eye(size)
    for row in range(size - 1):
        reflector = np.where(np.arange(size) >= row, compound[row], 0)
        if reflector[row + 1 :].any():
            reflector[row] += np.copysign(np.linalg.norm(reflector), reflector[row])
            reflector *= np.sqrt(2) / np.linalg.norm(reflector)
            compound -= np.outer(compound @ reflector, reflector)
            compound[channels:] -= np.outer(reflector, reflector @ compound[channels:])
            transformation -= np.outer(reflector, reflector @ transformation)
    return transformation


def invariant_filter(
    estimate: Estimate,
    series: Any,
    transition: ArrayLike,
    loading: ArrayLike,
    observation: ArrayLike,
    error_root: ArrayLike,
    *,
    noise_root: ArrayLike | None = None,
    tolerance: float = 0.0,
) -> Run:
    """Repeat `step` over a series under constant matrices, in observer-Hessenberg coordinates.

    Parameters
    ----------
    estimate
        That of the first state.
    series
        One trial: an array [row, channel], a DataFrame or a Recording. NaN is a gap.
    transition, loading
        A, (n, n), and B, (n, r).
    observation, error_root
        C, (K, n), and the root of R, (K, K). R may be zero.
    noise_root
        The root of Q, (r, r). By default Q is the identity.
    tolerance
        H counts as singular if the inverse condition number of its root is below this.

    Returns
    -------
    Run
        In the original coordinates.

    Examples
    --------
    >>> sr = ardock.square_root
    >>> start = sr.stationary_start([[0.3]], [[3]])
    >>> sr.invariant_filter(start, data.select(0), [[0.3]], [[3]], [[1]], [[0]]).residuals.shape
    (202, 1)
    """
    (state, root), data = _state(estimate), as_recording(series)
    if len(data.trials) > 1:
        raise InputError("The series has several trials. Filter each from its own start.")
    transition, noise = _dynamics(transition, loading, noise_root, len(state))
    observation = _array("observation", observation, data.channels, len(state))
    transformation = observer_hessenberg(transition, observation)
    reduced = (
        np.tril(transformation @ transition @ transformation.T, len(observation)),
        transformation @ noise,
        np.tril(observation @ transformation.T),
    )
    estimate = Estimate(transformation @ state, triangularised(transformation @ root))
    residuals, deviance = np.empty(data.values.shape), 0.0
    for t, observed in enumerate(data.values):
        update = step(estimate, observed, *reduced, error_root, tolerance=tolerance)
        estimate, residuals[t] = update.estimate, update.residual
        deviance += update.deviance
    final = Estimate(
        transformation.T @ estimate.state, triangularised(transformation.T @ estimate.root)
    )
    return Run(final, residuals, deviance, transformation, data)
