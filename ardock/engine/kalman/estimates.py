"""What the square-root filter takes and gives."""

from dataclasses import dataclass

from ardock.engine.core.arrays import Floats
from ardock.engine.core.results import Result
from ardock.engine.data.recording import Recording


@dataclass(frozen=True, eq=False)
class Estimate(Result):
    """The prediction of n states, with the `covariance` S S'.

    Attributes
    ----------
    state
        (n,).
    root
        (n, n), the lower triangular S.

    Examples
    --------
    >>> guess = ardock.square_root.Estimate(np.zeros(2), np.diag([2.0, 3.0]))
    >>> guess.covariance.diagonal()
    array([4., 9.])
    """

    state: Floats
    root: Floats

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T


@dataclass(frozen=True, eq=False)
class Update(Result):
    """The outcome of one `step`, in which m of the K values were observed.

    Attributes
    ----------
    estimate
        That of the next state.
    residual
        (K,), y - C x. NaN for a missing value.
    residual_root
        (m, m), the root of the residuals' covariance H.
    gain
        (n, m), the transition times the Kalman gain.
    deviance
        log det H + r' inv(H) r, which is -2 log L without its constant.

    Examples
    --------
    >>> sr = ardock.square_root
    >>> update = sr.step(sr.Estimate([0], [[1]]), [2], [[0.5]], [[1]], [[1]], [[1]])
    >>> update.residual, update.gain.round(2)
    (array([2.]), array([[0.25]]))
    """

    estimate: Estimate
    residual: Floats
    residual_root: Floats
    gain: Floats
    deviance: float


@dataclass(frozen=True, eq=False)
class Run(Result):
    """The outcome of `invariant_filter`.

    Attributes
    ----------
    estimate
        That of the state after the last row.
    residuals
        [row, channel].
    deviance
        The sum of the steps' deviances.
    transformation
        (n, n), the U of the observer-Hessenberg form.
    data
        The series, with its labels and dates.

    Examples
    --------
    >>> sr = ardock.square_root
    >>> run = sr.invariant_filter(sr.Estimate([0], [[1]]), [2, 1], [[0.5]], [[1]], [[1]], [[0]])
    >>> run.residuals.ravel().round(9)
    array([2., 0.])
    """

    estimate: Estimate
    residuals: Floats
    deviance: float
    transformation: Floats
    data: Recording | None = None
