"""Transfer models: one output, lagged inputs and ARIMA noise, by exact maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ardock.engine.analysis.forecast import Forecast, continued
from ardock.engine.analysis.responses import require_steps
from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, Recording, channel_position
from ardock.engine.inference.residuals import Whiteness, whiteness
from ardock.engine.ols.regression import require_variation, trial_times

HIGHEST_ORDER, MOST_DIFFERENCES, MOST_WEIGHTS = 60, 3, 500


@dataclass(frozen=True, eq=False, repr=False)
class TransferFit:
    """`estimates`, `se`, `names` and `correlation` run through ar, ma, constant, weights, variance.

    Moving-average terms are 1 - theta B. The parameters in `unidentified` have NaN as `se`.
    """

    data: Recording
    output: int
    orders: tuple[int, int, int]
    inputs: tuple[tuple[int, int], ...]  # (channel, lag) of each weight
    names: tuple[str, ...]
    estimates: Floats
    se: Floats
    correlation: Floats
    unidentified: tuple[str, ...]
    loglik: float
    used: int
    converged: bool
    residuals: Floats = field(repr=False)  # in units of their own deviation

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
    def weights(self) -> Floats:
        return self.estimates[-1 - len(self.inputs) : -1]

    @property
    def variance(self) -> float:
        return float(self.estimates[-1])

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik

    def __repr__(self) -> str:
        return (
            f"<TransferFit of {self.data.labels[self.output]}: ARIMA{self.orders}, "
            f"{len(self.inputs)} weights, AIC {self.aic:.2f}>"
        )

    def check(self, lags: int | None = None) -> Whiteness:
        """The Li-McLeod test of the residuals."""
        fitted, label = len(self.ar) + len(self.ma), self.data.labels[self.output]
        trials = [self.residuals[trial, None] for trial in self.data.trials]
        return whiteness(trials, (label,), fitted, fitted, lags)

    def forecast(self, steps: int) -> Forecast:
        """Continue from the output's last value, for as many of the steps as the inputs reach."""
        from ardock.engine.arimax.arima import Arima

        require_steps(steps)
        values = self.data.values[self.data.trials[-1]]
        last = int(np.flatnonzero(~np.isnan(values[:, self.output])).max(initial=-1)) + 1
        extended = np.pad(values, ((0, steps), (0, 0)), constant_values=np.nan)
        design = _lagged(extended, np.arange(len(extended)), self.inputs)
        steps = int(np.append(np.isnan(design[last : last + steps]).any(axis=1), True).argmax())
        if not steps:
            channel, lag = self.inputs[int(np.isnan(design[last]).argmax())]
            raise InputError(
                f"The first forecast needs {self.data.labels[channel]} at lag {lag}, which is not "
                "in the data. Add rows with future inputs and an empty output, or use later lags."
            )
        known = design[: last + steps] @ self.weights + (self.constant or 0)
        summed = self.data.transforms and self.data.transforms[self.output].differences
        if summed and np.isnan(known[max((lag for _, lag in self.inputs), default=0) :]).any():
            raise InputError(
                "A differenced output cannot be summed back across gaps in the inputs. "
                "Open the data again, and difference with d in arima=p,d,q instead."
            )
        first = int(np.argmin(np.isnan(known)))
        system = Arima(self.orders, []).system(np.r_[self.ar, self.ma, 1.0])
        scale = np.sqrt([self.variance])
        return continued(
            system, self.data, [self.output], known[:, None], scale, first, last, steps
        )


def _lagged(values: Floats, times: Ints, inputs: Sequence[tuple[int, int]]) -> Floats:
    columns = [np.where(times >= lag, np.roll(values[:, k], lag), np.nan) for k, lag in inputs]
    return np.array(columns).reshape(len(inputs), len(values)).T


def _require_orders(
    orders: tuple[int, int, int], inputs: Sequence[tuple[int, int]], output: int
) -> None:
    p, d, q = orders
    if not (0 <= p <= HIGHEST_ORDER and 0 <= q <= HIGHEST_ORDER and 0 <= d <= MOST_DIFFERENCES):
        raise InputError(
            f"Give p and q from 0 to {HIGHEST_ORDER}, and d from 0 to {MOST_DIFFERENCES}."
        )
    limits.require_at_most(len(inputs), MOST_WEIGHTS, "The number of weights", "Use fewer lags.")
    for channel, lag in inputs:
        limits.require_at_most(lag, limits.LAGS, "An input's lag", "Use a shorter one.")
        if lag < (channel == output):
            raise InputError("An input's lag must be 0 or more, and the output's own 1 or more.")


@self_comment(1)
def transfer(
    data: Recording,
    output: Channel,
    orders: tuple[int, int, int],
    inputs: Sequence[tuple[Channel, int]] = (),
    *,
    progress: Progress = silent,
) -> TransferFit:
    """Fit output = sum of weight * input[t - lag] + ARIMA(p, d, q) noise. Gaps may be anywhere.

    `inputs` holds one (channel, lag) for each weight.
    """
    from ardock.engine.arimax.arima import Arima
    from ardock.engine.arimax.search import search

    k, (p, d, q) = channel_position(data.labels, output), orders
    terms = tuple((channel_position(data.labels, channel), lag) for channel, lag in inputs)
    _require_orders(orders, terms, k)
    require_variation(data.select([k]))
    limits.require_at_most(data.rows * len(terms), limits.VALUES, "Rows x weights", "Use fewer.")
    names = [f"ar {m + 1}" for m in range(p)] + [f"ma {m + 1}" for m in range(q)]
    names += ["constant"] * (not d) + [f"{data.labels[j]}:{lag}" for j, lag in terms] + ["variance"]
    design = _lagged(data.values, trial_times(data), terms)
    seen = ~np.isnan(data.values[:, k]) & ~np.isnan(design).any(axis=1)
    if seen.sum() <= len(names) + d * len(data.trials):
        raise InputError(
            f"Only {seen.sum()} rows have {data.labels[k]} and all inputs, which is too few for "
            f"{len(names)} parameters. Use fewer inputs or lower orders."
        )

    # The search runs on centred, scaled columns; `back` turns its weights into the data's.
    centre, level = design[seen].mean(axis=0), data.values[seen, k].mean()
    columns = np.where(seen[:, None] & (np.ptp(design[seen], axis=0) > 0), design - centre, 0)
    sizes = np.sqrt((np.diff(columns[seen], d, axis=0) ** 2).mean(axis=0))
    sizes[sizes <= 1e-10 * np.abs(design[seen]).max(axis=0, initial=0)] = 1
    columns, back = columns / sizes, np.diag(1 / sizes)
    if not d:
        columns = np.column_stack([seen, columns])
        back = np.block([[1, -centre / sizes], [np.zeros((len(terms), 1)), back]])
    series = np.where(seen, data.values[:, k] - level, np.nan)
    changes, wanted = np.diff(columns[seen], d, axis=0), np.diff(series[seen], d)
    beta = np.linalg.lstsq(changes, wanted, 1e-10)[0]
    scale = float(np.sqrt(np.mean((wanted - changes @ beta) ** 2)))
    if scale <= 1e-10 * np.nanstd(series):
        raise InputError(f"{data.labels[k]} is explained exactly, without noise. Drop an input.")
    arima = Arima(orders, [(series[t] / scale, columns[t]) for t in data.trials])
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    metric = directions.T / np.where(sizes > 1e-8 * sizes.max(initial=0), sizes, np.inf)
    peak = search(arima, beta / scale, metric, int(seen.sum()), progress)

    natural, residuals, summit = peak.natural, peak.residuals, peak.summit
    jacobian = np.eye(len(names))
    jacobian[p + q : -1, p + q : -1], jacobian[-1, -1] = back * scale, natural[-1] * scale**2
    estimates = jacobian @ natural
    estimates[p + q] += level * (not d)
    jacobian[-1, -1] *= 2
    firm, flat = jacobian @ peak.root[:, ~peak.flat], jacobian @ peak.root[:, peak.flat]
    lost = np.linalg.norm(flat, axis=1) > np.linalg.norm(firm, axis=1)
    se = np.where(lost, np.nan, np.linalg.norm(firm, axis=1))
    used = int((~np.isnan(residuals)).sum())
    return TransferFit(
        *(data, k, orders, terms, tuple(names), estimates, se, firm @ firm.T / np.outer(se, se)),
        tuple(names[position] for position in np.flatnonzero(lost)),
        summit.value - used * float(np.log(scale)),
        used,
        summit.converged,
        residuals,
    )
