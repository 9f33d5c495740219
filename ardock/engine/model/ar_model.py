"""The one model type that every fit yields and every analysis takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.results import Result
from ardock.engine.data.recording import Channel, Recording, channel_position
from ardock.engine.model.parts import Components as Components
from ardock.engine.model.parts import Controller as Controller
from ardock.engine.model.parts import LongRun, Tests
from ardock.engine.model.parts import Noise as Noise
from ardock.engine.model.polynomial import Polynomial as Polynomial
from ardock.engine.model.polynomial import known_columns as known_columns
from ardock.engine.numerics.companion import UNIT_ROOT, rescaled, roots_of, stationary_variances

LEAST_SQUARES = "least squares"
FIRST_GUESS = "first guess"
LIKELIHOOD = "maximum likelihood"
FROM_FILE = "AR file"
RIDGE = "ridge"
REDUCED_RANK = "reduced rank"
CLOSED_LOOP = "optimal control"  # the method of a model whose controls follow a designed law
# A subset-lag model's method is its estimator: yw, burg, morf, nutt or ml.

# The methods that DALL leaves alone, and why.
NOT_FOR_DALL = {
    RIDGE: "A ridge fit is final: to maximise the likelihood would undo its shrinkage.",
    REDUCED_RANK: "Johansen's estimate is the maximum likelihood of the complete rows already.",
}
_FEW_RIDGE_ROWS = 50
_WRITTEN_UNIT_ROOT = 1e-5  # how far the digits of an AR file can move a root from 1


def back_to_the_fit() -> str:
    """The remedy where a closed loop will not do."""
    return either(prompt="Type undo for the fitted model.", python="Use the fitted model.")


@dataclass(frozen=True, eq=False, repr=False)
class ARModel(Result):
    """x[t] = known terms + A[0] x[t-1] + ... + A[M-1] x[t-M] + e[t], and how it was fitted.

    It has K channels and order M. The known terms are a polynomial, cycles, steps and inputs.

    Attributes
    ----------
    ar
        (M, K, K). `ar[m, i, j]` acts from channel j to channel i, after m + 1 rows.
    sigma
        (K, K), the covariance of the innovations e.
    labels, sampling, unit, title
        As in the data.
    restriction
        The SAR index matrix [to, from], if any path is held at zero.
    subset
        The lags, if they are not all those up to the order.
    polynomial, components
        A polynomial mean, or else stochastic trends and seasons.
    noise
        Observation noise, if any.
    controller
        The cost that the last channels minimise, if any.
    method
        The estimator.
    data
        The modelled channels, with their terms and inputs. An AR file has none.
    initial
        N0, the rows at the start of a trial that the likelihood leaves out.
    max_order
        Least squares dropped the rows with a gap this many lags back.
    rows
        N1, the rows that the likelihood counts.
    loglik, npar, aic
        The log likelihood, the number of parameters, and -2 loglik + 2 npar.
    converged
        For a likelihood fit, whether it ended at a maximum.
    regressor_weights
        [column, channel], for `data.regressor_columns`. `input_weights` has the inputs' own units.
    notes
        Doubts that arose during the fit.
    undetermined, boundary
        At a maximum of the likelihood: the parameters that lie along a flat direction, and those
        at the end of their range.
    ridge, effective_coefficients
        A ridge fit's weight, and how many free AR coefficients its shrunken ones are worth. Its
        `sigma` is that of errors on new rows, and it has no `npar` or `aic`.
    long_run
        The relations of a fit of reduced `rank`. Its `unit_roots` are a property, and no fault.
    explained
        What `explain` tested, which every command then reads as `tests`.
    precedence
        [i, j] is True where, within a row, channel j is assumed to come before channel i.

    Examples
    --------
    >>> fitted = ardock.fit(data, 2, criterion="fixed")
    >>> fitted.ar.shape, fitted.stationary
    ((2, 4, 4), True)
    """

    ar: Floats
    sigma: Floats
    labels: tuple[str, ...]
    sampling: float = 1.0
    unit: str = "step"
    title: str = ""
    restriction: Bools | None = None
    subset: tuple[int, ...] | None = None
    polynomial: Polynomial | None = None
    components: Components | None = None
    noise: Noise | None = None
    controller: Controller | None = None
    method: str = FROM_FILE
    data: Recording | None = None
    initial: int = 0
    max_order: int = 0
    rows: int | None = None
    loglik: float | None = None
    npar: int | None = None
    aic: float | None = None
    converged: bool | None = None
    regressor_weights: Floats | None = None
    notes: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()
    boundary: tuple[str, ...] = ()
    ridge: float | None = None
    effective_coefficients: float | None = None
    long_run: LongRun | None = None
    explained: Tests | None = None
    precedence: Bools | None = None

    @property
    def tests(self) -> Tests | None:
        """The tests of `explain`. A model that was made from its one, as by a cut, has none."""
        return self.explained if self.explained and self.explained.made_for(self.ar) else None

    @property
    def caveats(self) -> tuple[str, ...]:
        found = list(self.notes)
        if self.unit_roots and not self.stable:
            found.append(
                "Beside its unit roots the model has a root of size "
                f"{np.abs(self.free_roots).max():.4f}, so it explodes. Try a lower rank, or logs."
            )
        elif not self.stable:
            differences = either(prompt="transform diff", python="ardock.differenced")
            remedy = f"Try a trend in the mean, or {differences}."
            if self.data is None:
                remedy = "An AR file holds no rank. If the fit had one, resume it from its WK file."
                if np.abs(self.roots - 1).min() > _WRITTEN_UNIT_ROOT:
                    remedy = "Fit its data again, with a trend in the mean or with differences."
            found.append(
                f"The model is not stationary (largest root {np.abs(self.roots).max():.4f}). "
                "Responses are scaled by the innovations, and spectra have no physical meaning. "
                + remedy
            )
        if self.ridge and (self.rows or 0) < _FEW_RIDGE_ROWS:
            found.append(
                f"On fewer than {_FEW_RIDGE_ROWS} rows, ridge understates its errors on new data, "
                "so forecast intervals are too narrow. Use a longer record if you can."
            )
        if self.converged is False:
            found.append("The likelihood was not maximised to the end. Try a simpler model.")
        return tuple(found)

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
    def known_weights(self) -> Floats:
        """[column, channel], for `known_columns`: the polynomial's, then the regressors'."""
        parts = (self.polynomial.coefficients if self.polynomial else None, self.regressor_weights)
        return np.vstack([self.sigma[:0], *(part for part in parts if part is not None)])

    def with_known_weights(self, weights: Floats) -> "ARModel":
        terms, polynomial = self.terms, self.polynomial
        return replace(
            self,
            polynomial=polynomial and replace(polynomial, coefficients=weights[:terms]),
            regressor_weights=weights[terms:] if len(weights) > terms else None,
        )

    @property
    def input_weights(self) -> Floats:
        """[regressor, channel] in the data's units: the inputs in their order, with lags rising."""
        scales = self.data.input_scales if self.data else np.zeros(0)
        weights = self.known_weights
        return np.asarray(weights[len(weights) - len(scales) :] / scales[:, None])

    @property
    def trend(self) -> Floats | None:
        """[power, channel]: the polynomial that each channel varies about, in t from 1.

        Inputs are taken at their means. A model that is not stationary has no such polynomial.
        """
        if not (self.polynomial and self.terms and self.stationary):
            return None
        return self.polynomial.to_powers @ self.polynomial.mean(self.ar).coefficients

    @property
    def mean_polynomial(self) -> Polynomial | None:
        """The polynomial that obeys the equation without noise or regressors, in Legendre form.

        Unit roots raise its degree by one, and leave its level free: it is laid through the data.
        """
        if not (self.polynomial and self.terms and self.unit_roots):
            return self.polynomial and self.polynomial.mean(self.ar)
        data, scales = self.recording("The mean"), np.sqrt(np.diag(self.sigma))
        ar, _ = rescaled(self.ar, self.sigma, scales)
        term = replace(self.polynomial, coefficients=self.polynomial.coefficients / scales)
        mean = term.drifting_mean(ar, self.unit_roots, data.times(), data.values / scales)
        return replace(mean, coefficients=mean.coefficients * scales)

    def drift(self, ahead: int = 0) -> Floats:
        """[row, channel]: the sum of the equation's known terms, and `ahead` rows more of it."""
        return known_columns(self.recording("The mean"), self.terms, ahead) @ self.known_weights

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
    def rank(self) -> int | None:
        """The number of long-run relations, if the model was fitted with a reduced rank."""
        return len(self.long_run.relations) if self.long_run else None

    @property
    def unit_roots(self) -> int:
        """How many roots are held at 1 by a reduced rank. They are the common trends."""
        return 0 if self.rank is None else self.channels - self.rank

    @property
    def free_roots(self) -> Complexes:
        """The roots other than the `unit_roots`."""
        return np.delete(self.roots, np.argsort(np.abs(self.roots - 1))[: self.unit_roots])

    @property
    def stable(self) -> bool:
        """Whether all `free_roots` lie inside the unit circle."""
        return bool(np.abs(self.free_roots).max(initial=0) < UNIT_ROOT)

    @property
    def stationary(self) -> bool:
        return self.stable and not self.unit_roots

    @property
    def coefficient_count(self) -> int:
        """The free AR coefficients, or what they are worth: a residual test's loss of dof."""
        if self.effective_coefficients is not None:
            return round(self.effective_coefficients)
        return int(self.free.sum()) - self.channels * self.unit_roots

    @property
    def parameter_count(self) -> int:
        """The npar of AIC. A trend counts its two starting values; a season counts none."""
        controls = self.controller.size if self.controller else 0
        blocks = (self.channels - controls, controls)
        count = self.coefficient_count + (self.rank or 0) * self.unit_roots
        count += sum(size * (size + 1) // 2 for size in blocks)
        count += 2 * self.channels if self.controller else 0
        count += self.known_weights.size
        count += int(self.noise.chosen.sum()) if self.noise else 0
        periods = self.components.periods if self.components else ()
        return count + sum(1 if period == 0 else 3 + (period > 1) for period in periods)

    def scored(self, loglik: float) -> "ARModel":
        """The model with this log likelihood, and the AIC that follows."""
        if self.method == RIDGE:
            return replace(self, loglik=loglik)
        npar = self.parameter_count
        return replace(self, loglik=loglik, npar=npar, aic=2 * npar - 2 * loglik)

    def masked(self, mask: Bools | None) -> "ARModel":
        """The model without the paths that the mask cuts. It was not fitted, so it has no AIC."""
        if mask is None:
            return self
        if np.shape(mask) != self.sigma.shape:
            raise InputError(f"The mask has shape {np.shape(mask)}. It must be {self.sigma.shape}.")
        if not np.isin(mask, (0, 1)).all():
            raise InputError("A mask keeps a path whole or cuts it. Give True or False for each.")
        if np.all(mask):
            return self
        ar = self.ar * np.asarray(mask, dtype=bool)
        cut = replace(self, ar=ar, long_run=None, notes=())  # a cut breaks the long-run relations
        return replace(cut, loglik=None, npar=None, aic=None, converged=None)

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
        if self.data is None and self.method == CLOSED_LOOP:
            raise InputError(
                f"{purpose} needs data, and a closed loop has none. {back_to_the_fit()}"
            )
        if self.data is None:
            raise InputError(
                f"{purpose} needs data, and this model comes without any. "
                + either(
                    prompt="Open the data file and fit a model to it.", python="Use ardock.fit."
                )
            )
        return self.data

    def __repr__(self) -> str:
        aic = "" if self.aic is None else f", AIC {self.aic:.2f}"
        state = "stationary" if self.stationary else "not stationary"
        if self.unit_roots and self.stable:
            state = f"{self.unit_roots} unit root{'s' if self.unit_roots > 1 else ''}"
        return (
            f"<ARModel of {', '.join(self.labels)}: "
            f"order {self.order}, {self.method}{aic}, {state}>"
        )
