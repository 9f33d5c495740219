"""The square-root covariance filter, for x[t+1] = A x[t] + B w[t] and y[t] = C x[t] + v[t].

Covariances are carried as lower triangular roots and changed only by orthogonal transformations,
so they stay positive semi-definite whatever the rounding.
"""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.numerics.companion import lyapunov


@dataclass(frozen=True, eq=False)
class Estimate:
    """The prediction of the state, and the root S of its covariance."""

    state: Floats
    root: Floats

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T


@dataclass(frozen=True, eq=False)
class Update:
    """One observation's outcome. `gain` is A K, and `deviance` is -2 log L without its constant."""

    estimate: Estimate
    residual: Floats
    residual_root: Floats
    gain: Floats
    deviance: float


@dataclass(frozen=True, eq=False)
class Run:
    """A whole series' outcome. `transformation` is the U of the observer-Hessenberg form."""

    estimate: Estimate
    residuals: Floats
    deviance: float
    transformation: Floats


def triangularised(array: Floats) -> Floats:
    """The lower triangular L with L L' = array @ array.T and no negative diagonal element."""
    rows, columns = array.shape
    padded = np.pad(array, ((0, 0), (0, max(rows - columns, 0)))).T
    lower = np.transpose(np.linalg.qr(padded, mode="r"))
    return np.asarray(lower * np.where(np.diag(lower) < 0, -1, 1))


def triangular_root(covariance: Floats) -> Floats:
    """Like a Cholesky factor, but a singular covariance has one too."""
    scales = np.sqrt(np.maximum(np.diag(covariance), 0))
    scales[scales == 0] = 1
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    return triangularised(scales[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def _require_shape(name: str, array: Floats, *wanted: int) -> None:
    if np.shape(array) != wanted:
        raise InputError(f"{name} must have shape {wanted}, and has {np.shape(array)}.")


def _state_noise(size: int, transition: Floats, loading: Floats, root: Floats | None) -> Floats:
    """B Q^1/2, with the shapes checked."""
    inputs = np.shape(loading)[-1]
    _require_shape("transition", transition, size, size)
    _require_shape("loading", loading, size, inputs)
    if root is None:
        return loading
    _require_shape("noise_root", root, inputs, inputs)
    return loading @ root


def stationary_start(
    transition: Floats, loading: Floats, *, noise_root: Floats | None = None
) -> Estimate:
    """P = A P A' + B Q B', with a zero state. Q is the identity unless its root is given."""
    noise = _state_noise(len(transition), transition, loading, noise_root)
    covariance = lyapunov(transition, noise @ noise.T)
    if np.isnan(covariance).any():
        raise InputError(
            "The system is not stationary: the transition has an eigenvalue of modulus 1 or more. "
            "Give a starting covariance of your own."
        )
    return Estimate(np.zeros(len(transition)), triangular_root(covariance))


def predict(
    estimate: Estimate, transition: Floats, loading: Floats, *, noise_root: Floats | None = None
) -> Estimate:
    """[A S, B Q^1/2] -> [S, 0]: one step without an observation."""
    noise = _state_noise(len(estimate.state), transition, loading, noise_root)
    root = triangularised(np.hstack([transition @ estimate.root, noise]))
    return Estimate(transition @ estimate.state, root)


def step(
    estimate: Estimate,
    observed: Floats,
    transition: Floats,
    loading: Floats,
    observation: Floats,
    error_root: Floats,
    *,
    noise_root: Floats | None = None,
    tolerance: float = 0.0,
) -> Update:
    """[[R^1/2, C S, 0], [0, A S, B Q^1/2]] -> [[H^1/2, 0, 0], [G, S, 0]]: update, then predict.

    The matrices may differ at each step, and R may be zero. Observed values that are NaN are left
    out. H counts as singular if the inverse condition number of its root is below `tolerance`.
    """
    size, channels = len(estimate.state), len(observed)
    noise = _state_noise(size, transition, loading, noise_root)
    _require_shape("observation", observation, channels, size)
    _require_shape("error_root", error_root, channels, channels)
    seen = ~np.isnan(observed)
    count = int(seen.sum())
    upper = [error_root[seen], observation[seen] @ estimate.root, np.zeros((count, noise.shape[1]))]
    lower = [np.zeros((size, channels)), transition @ estimate.root, noise]
    after = triangularised(np.block([upper, lower]))
    residual_root = after[:count, :count]
    singular = np.linalg.svd(residual_root, compute_uv=False)
    if count and singular[-1] <= singular[0] * max(tolerance, count**2 * np.finfo(float).eps):
        raise InputError(
            "The residuals' covariance is singular, so there is no gain. "
            "Drop an observation that the others determine, or give it some noise."
        )
    residual = observed - observation @ estimate.state
    gain = np.linalg.solve(residual_root.T, after[count:, :count].T).T
    standard = np.linalg.solve(residual_root, residual[seen])
    deviance = float(standard @ standard + 2 * np.log(np.diag(residual_root)).sum())
    following = Estimate(transition @ estimate.state + gain @ residual[seen], after[count:, count:])
    return Update(following, residual, residual_root, gain, deviance)


def observer_hessenberg(transition: Floats, observation: Floats) -> Floats:
    """The orthogonal U that makes [C U'; U A U'] lower trapezoidal."""
    size, channels = len(transition), len(observation)
    _require_shape("observation", observation, channels, size)
    compound, transformation = np.vstack([observation, transition]).astype(float), np.eye(size)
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
    series: Floats,
    transition: Floats,
    loading: Floats,
    observation: Floats,
    error_root: Floats,
    *,
    noise_root: Floats | None = None,
    tolerance: float = 0.0,
) -> Run:
    """Filter a series [row, channel] under constant matrices, in observer-Hessenberg coordinates.

    The results are in the original coordinates.
    """
    noise = _state_noise(len(estimate.state), transition, loading, noise_root)
    turn = observer_hessenberg(transition, observation)
    reduced = (
        np.tril(turn @ transition @ turn.T, len(observation)),
        turn @ noise,
        np.tril(observation @ turn.T),
    )
    estimate = Estimate(turn @ estimate.state, triangularised(turn @ estimate.root))
    residuals, deviance = np.empty(np.shape(series)), 0.0
    for t, observed in enumerate(series):
        update = step(estimate, observed, *reduced, error_root, tolerance=tolerance)
        estimate, residuals[t] = update.estimate, update.residual
        deviance += update.deviance
    final = Estimate(turn.T @ estimate.state, triangularised(turn.T @ estimate.root))
    return Run(final, residuals, deviance, turn)
