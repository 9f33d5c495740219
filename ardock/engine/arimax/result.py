"""A fitted transfer model: its estimates, what they leave open, its check and its forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ardock.engine.analysis.forecast import Forecast, continued
from ardock.engine.analysis.responses import require_steps
from ardock.engine.core.arrays import Complexes, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Result, warning_of_caveats
from ardock.engine.data.recording import Recording
from ardock.engine.inference.residuals import Whiteness, whiteness
from ardock.engine.numerics.companion import companion

# The 95% point of chi-squared, for the two terms that a common factor costs.
_COMMON_FACTOR = 6.0


def design_of(data: Recording, inputs: Sequence[tuple[int, int]], ahead: int = 0) -> Floats:
    """[row, column]: the terms, and then the lagged inputs, which are NaN where unknown."""
    times = data.times(ahead)
    values = np.concatenate([data.values, np.full((ahead, data.channels), np.nan)])
    lagged = (np.where(times >= lag, np.roll(values[:, k], lag), np.nan) for k, lag in inputs)
    # Sums down the rows are many times faster with each column contiguous.
    return np.vstack([data.regressor_columns(np.arange(len(times)), times).T, *lagged]).T


def inverse_roots(terms: Floats) -> Floats | Complexes:
    """Those of 1 - terms[0] B - terms[1] B^2 - ..., which lie inside the unit circle."""
    return np.linalg.eigvals(companion(terms[:, None, None])) if len(terms) > 1 else terms


@dataclass(frozen=True, eq=False, repr=False)
class TransferFit(Result):
    """One output as a regression on lagged inputs and terms, with ARIMA noise.

    `ar`, `ma`, `constant`, `term_weights`, `weights` and `variance` are the parts of `estimates`,
    in that order. Moving-average terms are 1 - theta B: their sign is opposite to R's.

    Attributes
    ----------
    data, output
        The recording with its terms, and the output's position in it.
    orders
        (p, d, q).
    inputs
        (channel, lag) of each of the `weights`.
    names, estimates, se
        [parameter]. The standard errors are from the observed information.
    correlation
        [parameter, parameter], of the estimates.
    unidentified
        The parameters that lie along a flat direction of the likelihood. Their `se` is NaN.
    loglik, used
        The log likelihood, and the number of values in it.
    converged
        Whether the search ended at a maximum.
    residuals
        [row], the one-step errors in units of their own deviation.
    boundary
        The terms of a polynomial with a root on the unit circle. Their `se` is NaN.

    Examples
    --------
    >>> driven = ardock.transfer(data, "growth", (1, 0, 0), [("rate", 1)])
    >>> list(driven.to_frame().index)
    ['ar 1', 'constant', 'rate:1', 'variance']
    """

    data: Recording
    output: int
    orders: tuple[int, int, int]
    inputs: tuple[tuple[int, int], ...]
    names: tuple[str, ...]
    estimates: Floats
    se: Floats
    correlation: Floats
    unidentified: tuple[str, ...]
    loglik: float
    used: int
    converged: bool
    residuals: Floats = field(repr=False)
    boundary: tuple[str, ...] = ()

    @property
    def ar(self) -> Floats:
        return self.estimates[: self.orders[0]]

    @property
    def ma(self) -> Floats:
        return self.estimates[self.orders[0] : self.orders[0] + self.orders[2]]

    @property
    def constant(self) -> float | None:
        return None if self.orders[1] else float(self.estimates[len(self.ar) + len(self.ma)])

    @property
    def term_weights(self) -> Floats:
        return self.estimates[: -1 - len(self.inputs)][
            len(self.ar) + len(self.ma) + (not self.orders[1]) :
        ]

    @property
    def weights(self) -> Floats:
        return self.estimates[-1 - len(self.inputs) : -1]

    @property
    def variance(self) -> float:
        return float(self.estimates[-1])

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik

    def _has_common_factor(self) -> bool:
        """Whether dropping some AR factor and some MA factor would cost no more than chance.

        For inverse roots a and m, that costs about n |a - m|^2 / (1 - |a|^2) in -2 log L.
        """
        ar, ma = inverse_roots(self.ar)[:, None], inverse_roots(self.ma)
        room = 1 - np.minimum(np.abs(ar), np.abs(ma)) ** 2
        return bool((self.used * np.abs(ar - ma) ** 2 < _COMMON_FACTOR * room).any())

    @property
    def caveats(self) -> tuple[str, ...]:
        found = []
        if self.unidentified:
            lost = ", ".join(self.unidentified)
            found.append(f"The data cannot tell apart {lost}. Drop an input or lower an order.")
        for part, name, remedy in (
            ("ar 1", "stationarity", "Raise d."),
            ("ma 1", "invertibility", "Lower d." if self.orders[1] else "Lower q."),
        ):
            if part in self.boundary:
                terms = ", ".join(term for term in self.boundary if term[:2] == part[:2])
                found.append(
                    f"The estimate of {terms} is at the boundary of {name}, with a root on the "
                    f"unit circle, where a standard error or t means nothing. {remedy}"
                )
        if self._has_common_factor():
            found.append(
                "An AR and an MA factor nearly cancel, so the data hardly determine either, "
                "whatever their t. Lower both p and q."
            )
        if not self.converged:
            found.append("The search did not converge. Try lower orders, or starting values.")
        return tuple(found)

    def __repr__(self) -> str:
        return (
            f"<TransferFit of {self.data.labels[self.output]}: ARIMA{self.orders}, "
            f"{len(self.inputs)} weights, AIC {self.aic:.2f}>"
        )

    @warning_of_caveats
    def check(self, lags: int | None = None) -> Whiteness:
        """The Li-McLeod test of the residuals, over so many lags, as `ardock.check` gives it."""
        fitted, label = len(self.ar) + len(self.ma), self.data.labels[self.output]
        trials = [self.residuals[trial, None].copy() for trial in self.data.trials]
        return whiteness(trials, (label,), fitted, fitted, lags)

    @warning_of_caveats
    def forecast(self, steps: int, *, level: float = 0.95) -> Forecast:
        """Continue from the output's last value, for as many of the steps as the inputs reach.

        The intervals have this confidence level, and take the parameters and inputs as known.
        """
        from ardock.engine.arimax.arima import Arima

        require_steps(steps)
        data, asked = self.data, steps
        output = data.values[data.trials[-1], self.output]
        last = int(np.flatnonzero(~np.isnan(output)).max(initial=-1)) + 1
        design = design_of(data, self.inputs, steps)[data.trial_starts[-1] :]
        steps = int(np.append(np.isnan(design[last : last + steps]).any(axis=1), True).argmax())
        if not steps:
            channel, lag = self.inputs[int(np.isnan(design[last, -len(self.inputs) :]).argmax())]
            raise InputError(
                f"The first forecast needs {data.labels[channel]} at lag {lag}, which is not "
                "in the data. Add rows with future inputs and an empty output, or use later lags."
            )
        weights = np.append(self.term_weights, self.weights)
        known = design[: last + steps] @ weights + (self.constant or 0)
        summed = data.transforms and data.transforms[self.output].differences
        if summed and np.isnan(known[max((lag for _, lag in self.inputs), default=0) :]).any():
            raise InputError(
                "A differenced output cannot be summed back across gaps in the inputs. "
                "Use the data as they were read, and difference with the d of the ARIMA orders."
            )
        first = int(np.argmin(np.isnan(known)))
        system = Arima(self.orders, []).system(np.r_[self.ar, self.ma, 1.0])
        scale = np.sqrt([self.variance])
        found = continued(
            system, data, [self.output], known[:, None], scale, first, last, steps, level
        )
        return replace(found, asked=asked)
