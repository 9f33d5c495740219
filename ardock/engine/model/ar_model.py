"""The one model type that every fit yields and every analysis takes.

| Symbol | Name       | Shape     | Meaning                                                   |
| ------ | ---------- | --------- | --------------------------------------------------------- |
| K      | `channels` |           | number of channels                                        |
| M      | `order`    |           | longest lag                                               |
| A      | `ar`       | (M, K, K) | `ar[m, i, j]` acts from channel j to i, after m + 1 steps |
| Sigma  | `sigma`    | (K, K)    | covariance of the innovations                             |
| N0     | `initial`  |           | rows at the start of a trial that the likelihood omits    |
| N1     | `rows`     |           | rows that it counts                                       |
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools, Complexes, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Channel, Recording, channel_position
from ardock.engine.numerics.companion import UNIT_ROOT, roots_of, stationary_variances

LEAST_SQUARES = "least squares"
FIRST_GUESS = "first guess"
LIKELIHOOD = "maximum likelihood"
FROM_FILE = "AR file"
# A subset-lag model's method is its estimator: yw, burg, morf, nutt or ml.


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The polynomial term of the AR equation, in Legendre form so that high degrees are safe."""

    coefficients: Floats  # [term, channel]; no terms is no mean
    span: int = 1  # rows 0 to `span` of a trial are mapped onto [-1, 1]

    @property
    def terms(self) -> int:
        return len(self.coefficients)

    def at(self, rows: Ints) -> Floats:
        return polynomial_basis(rows, self.terms, self.span) @ self.coefficients


def polynomial_basis(rows: Ints | Floats, terms: int, span: int) -> Floats:
    """[row, term], for rows counted from the start of their trial."""
    if terms <= 1:
        return np.ones((len(rows), terms))
    return np.polynomial.legendre.legvander(2 * rows / span - 1, terms - 1)


@dataclass(frozen=True, eq=False)
class Components:
    """Each channel's stochastic mean. Period 0 is a constant, 1 a trend, more a season too."""

    periods: tuple[int, ...]
    trend_var: Floats
    seasonal_var: Floats


@dataclass(frozen=True, eq=False)
class Noise:
    """White observation noise on the chosen channels."""

    chosen: Bools
    variance: Floats


@dataclass(frozen=True, eq=False)
class Controller:
    """The last `size` channels act optimally for a cost with these weights, in the data's units."""

    size: int
    sight: float
    v_weights: Floats  # on the values of channels 2 to K; channel 1 has weight 1
    d_weights: Floats  # on the changes of all K channels


@dataclass(frozen=True, eq=False, repr=False)
class ARModel:
    """x[t] = A[0] x[t-1] + ... + A[M-1] x[t-M] + e[t], with its mean and how it was fitted."""

    ar: Floats
    sigma: Floats
    labels: tuple[str, ...]
    sampling: float = 1.0
    unit: str = "step"
    title: str = ""
    restriction: Bools | None = None  # the SAR index matrix, if any path is held at zero
    subset: tuple[int, ...] | None = None  # the lags, if not all up to the order
    polynomial: Polynomial | None = None
    components: Components | None = None
    noise: Noise | None = None
    controller: Controller | None = None
    method: str = FROM_FILE
    data: Recording | None = None
    initial: int = 0
    max_order: int = 0  # least squares dropped the rows with a gap this many lags back
    rows: int | None = None
    loglik: float | None = None
    npar: int | None = None
    aic: float | None = None
    converged: bool | None = None

    @property
    def order(self) -> int:
        return len(self.ar)

    @property
    def channels(self) -> int:
        return len(self.labels)

    @property
    def nyquist(self) -> float:
        return 0.5 / self.sampling

    @property
    def terms(self) -> int:
        """The number of polynomial terms in each equation."""
        return self.polynomial.terms if self.polynomial else 0

    @property
    def index(self) -> Bools:
        """[i, j] is False where the path from j to i is held at zero."""
        everything = np.ones((self.channels, self.channels), dtype=bool)
        return everything if self.restriction is None else self.restriction

    @property
    def free(self) -> Bools:
        """Which of `ar` were estimated as parameters of their own."""
        free = np.repeat(self.index[None], self.order, axis=0)
        if self.subset is not None:
            free[~np.isin(np.arange(1, self.order + 1), self.subset)] = False
        if self.controller:
            free[:, -self.controller.size :] = False
        return free

    @cached_property
    def roots(self) -> Complexes:
        """The eigenvalues of the companion matrix."""
        return roots_of(self.ar, self.sigma)

    @property
    def stationary(self) -> bool:
        return bool(np.abs(self.roots).max() < UNIT_ROOT)

    @property
    def parameter_count(self) -> int:
        """The npar of AIC. A trend counts its two starting values; a season counts none."""
        controls = self.controller.size if self.controller else 0
        blocks = (self.channels - controls, controls)
        count = int(self.free.sum()) + sum(size * (size + 1) // 2 for size in blocks)
        count += 2 * self.channels if self.controller else 0
        count += self.polynomial.coefficients.size if self.polynomial else 0
        count += int(self.noise.chosen.sum()) if self.noise else 0
        periods = self.components.periods if self.components else ()
        return count + sum(1 if period == 0 else 3 + (period > 1) for period in periods)

    def scored(self, loglik: float) -> "ARModel":
        """The model with this log likelihood, and the AIC that follows."""
        npar = self.parameter_count
        return replace(self, loglik=loglik, npar=npar, aic=2 * npar - 2 * loglik)

    def masked(self, mask: Bools | None) -> "ARModel":
        """The model without the paths that the mask cuts."""
        if mask is None:
            return self
        if np.shape(mask) != self.sigma.shape:
            raise InputError(f"The mask has shape {np.shape(mask)}. It must be {self.sigma.shape}.")
        return self if np.all(mask) else replace(self, ar=self.ar * mask)

    @cached_property
    def scales(self) -> Floats:
        """Each channel's standard deviation; its innovation's, if the model is not stationary."""
        if self.stationary:
            variances = stationary_variances(self.ar, self.sigma)
            # Rounding can put a repeated unit root just inside the circle.
            if (variances > 0).all():
                return np.sqrt(variances)
        return np.sqrt(np.diag(self.sigma))

    def position(self, channel: Channel) -> int:
        return channel_position(self.labels, channel)

    def recording(self, purpose: str) -> Recording:
        """The data behind the model, which `purpose` needs."""
        if self.data is None:
            raise InputError(
                f"{purpose} needs data, and this model comes without any. "
                "Open the data file and fit a model to it."
            )
        return self.data

    def __repr__(self) -> str:
        aic = "" if self.aic is None else f", AIC {self.aic:.2f}"
        state = "stationary" if self.stationary else "not stationary"
        return (
            f"<ARModel of {', '.join(self.labels)}: "
            f"order {self.order}, {self.method}{aic}, {state}>"
        )
