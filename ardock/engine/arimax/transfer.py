"""Transfer models: one output, lagged inputs and ARIMA noise, by exact maximum likelihood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ardock.engine.arimax.result import TransferFit as TransferFit
from ardock.engine.arimax.result import design_of, inverse_roots
from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import (
    Channel,
    Recording,
    channel_position,
    recording_with,
)
from ardock.engine.data.regressors import Input, Term
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.keywords import as_inputs, as_terms
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import require_variation

HIGHEST_ORDER, MOST_DIFFERENCES, MOST_WEIGHTS = 60, 3, 500
# A variation this small beside the values is rounding.
_ROUNDING = 1e-10
# Inputs are collinear along a singular value below this share of the largest.
_COLLINEAR = 1e-8


def _orders(orders: Any) -> tuple[int, int, int]:
    most = HIGHEST_ORDER, MOST_DIFFERENCES, HIGHEST_ORDER
    if np.shape(orders) != (3,) or not all(
        isinstance(order, int | np.integer) and 0 <= order <= highest
        for order, highest in zip(orders, most, strict=True)
    ):
        raise InputError(
            f"Give the orders p, d, q: p and q from 0 to {HIGHEST_ORDER}, and d from 0 to "
            f"{MOST_DIFFERENCES}."
        )
    return int(orders[0]), int(orders[1]), int(orders[2])


def _inputs_in_order(inputs: Any) -> Sequence[Input]:
    """A channel that is named twice keeps both places."""
    whole = isinstance(inputs, Mapping | Input | str | Real)
    return as_inputs(inputs) if whole else [one for part in inputs for one in as_inputs([part])]


def _lagged_inputs(
    data: Recording, named: Sequence[Input], output: int
) -> tuple[tuple[int, int], ...]:
    """(channel, lag) of each weight, in the order given."""
    found = tuple(
        (channel_position(data.labels, one.channel), k) for one in named for k in one.lags
    )
    limits.require_at_most(len(found), MOST_WEIGHTS, "The number of weights", "Use fewer lags.")
    if (output, 0) in found:
        raise InputError("An input's lag must be 0 or more, and the output's own 1 or more.")
    return found


@dataclass(frozen=True, eq=False)
class _ScaledRegression:
    """The regression on centred, scaled columns, on which the search runs, and its first fit."""

    output: Floats
    columns: Floats
    scale: float  # the output's
    to_data: Floats  # the data's weights are to_data @ weights + offset
    offset: Floats
    beta: Floats  # the weights by least squares on the differences
    metric: Floats  # the root of their covariance

    @classmethod
    def of(
        cls, output: Floats, design: Floats, seen: Bools, d: int, label: str
    ) -> "_ScaledRegression":
        known, level = np.asfortranarray(design[seen]), output[seen].mean()
        centre, varied = known.mean(axis=0), np.ptp(known, axis=0) > 0
        sizes = np.sqrt((np.diff(known - centre, d, axis=0) ** 2).mean(axis=0))
        sizes[sizes <= _ROUNDING * np.abs(known).max(axis=0, initial=0)] = 1
        columns = np.where(seen[:, None] & varied, (design - centre) / sizes, 0)
        to_data, offset = np.diag(1 / sizes), np.zeros(len(sizes))
        if not d:
            columns, offset = np.column_stack([seen, columns]), np.append(level, offset)
            to_data = np.block([[1, -centre / sizes], [np.zeros((len(sizes), 1)), to_data]])
        series = np.where(seen, output - level, np.nan)
        changes, wanted = np.diff(columns[seen], d, axis=0), np.diff(series[seen], d)
        basis, sizes, directions = np.linalg.svd(changes, full_matrices=False)
        metric = directions.T / np.where(sizes > _COLLINEAR * sizes.max(initial=0), sizes, np.inf)
        beta = metric @ (wanted @ basis)
        scale = float(np.sqrt(np.mean((wanted - changes @ beta) ** 2)))
        if scale <= _ROUNDING * series[seen].std():
            raise InputError(f"{label} is explained exactly, without noise. Drop an input.")
        return cls(series / scale, columns, scale, to_data * scale, offset, beta / scale, metric)


def _starting_values(
    start: Sequence[float] | Mapping[str, float], names: list[str], usual: Floats
) -> Floats:
    """In the data's units, with the `usual` ones for those that are not given."""
    values = usual.copy()
    try:
        if isinstance(start, Mapping):
            values[[names.index(name) for name in start]] = list(start.values())
        else:
            values[np.arange(np.size(start))] = start
    except (IndexError, TypeError, ValueError):
        values[:] = np.nan
    if not np.isfinite(values).all():
        raise InputError(f"Give numbers as starting values, for at most: {', '.join(names)}.")
    return values


def _on_the_circle(terms: Floats, count: int) -> bool:
    """Whether a root is nearer to the unit circle than so many values can tell."""
    resolution = 0.1 / count  # a root near the circle has a standard error of order 1 / count
    held_off = 2e-6  # the search itself keeps a moving average's roots about 1e-6 away
    return bool(np.abs(inverse_roots(terms)).max(initial=0) > 1 - resolution - held_off)


@self_comment(1)
def transfer(
    data: Any,
    output: Channel,
    orders: tuple[int, int, int],
    inputs: Any = (),
    *,
    terms: Term | Iterable[Term] = (),
    start: Sequence[float] | Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> TransferFit:
    """Fit y[t] = constant + terms + sum of weight * input[t - lag] + ARIMA noise (Damsleth, 1987).

    The noise n obeys phi(B) (1 - B)^d n[t] = theta(B) a[t]. The likelihood is exact, and gaps may
    be anywhere. There is a constant only if d = 0.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a list of trials or a Recording.
    output
        A label, or a position from 0.
    orders
        (p, d, q).
    inputs
        A list of (channel, lag) or (channel, lags), or anything else that `fit` takes as inputs.
    terms
        Cycles, steps and pulses. Each adds to the output itself.
    start
        Starting values, by name or in the order of the result's `names`, less the variance. ARMA
        terms that are left out start at 0, and weights at least squares. The result is then the
        nearest maximum, and no other start is tried.
    progress
        Called with a message and the share done.

    Returns
    -------
    TransferFit

    Examples
    --------
    >>> sales = ardock.read_data(ardock.sample("bjsales.csv"))
    >>> ardock.transfer(sales, "sales", (0, 1, 1), [("lead", 3)], start={"ma 1": -0.5}).ma.round(2)
    array([-0.62])
    """
    from ardock.engine.arimax.arima import Arima
    from ardock.engine.arimax.maximisation import ArimaSearch

    inputs = _inputs_in_order(inputs)
    named = [output, *(one.channel for one in inputs)]
    data = modelled(recording_with(data, named), FitSpec(terms=as_terms(terms)))
    k, (p, d, q) = channel_position(data.labels, output), _orders(orders)
    lagged, label = _lagged_inputs(data, inputs, k), data.labels[k]
    require_variation(data.select(k))
    ar, ma = ([f"{part} {m + 1}" for m in range(order)] for part, order in (("ar", p), ("ma", q)))
    columns = [*data.regressor_names, *(f"{data.labels[j]}:{lag}" for j, lag in lagged)]
    names = [*ar, *ma, *([] if d else ["constant"]), *columns, "variance"]
    limits.require_at_most(data.rows * len(columns), limits.VALUES, "Rows x weights", "Use fewer.")
    design = design_of(data, lagged)
    seen = ~np.isnan(data.values[:, k] + design.sum(axis=1))
    if (count := int(seen.sum())) <= len(names) + d * len(data.trials):
        raise InputError(
            f"Only {count} rows have {label} and all inputs, which is too few for "
            f"{len(names)} parameters. Use fewer inputs or lower orders."
        )
    scaled = _ScaledRegression.of(data.values[:, k], design, seen, d, label)
    jacobian, offset = np.eye(len(names)), np.zeros(len(names))
    jacobian[p + q : -1, p + q : -1], offset[p + q : -1] = scaled.to_data, scaled.offset
    arima = Arima((p, d, q), [(scaled.output[t], scaled.columns[t]) for t in data.trials])
    search = ArimaSearch(arima, scaled.beta, scaled.metric, count)
    if start is None:
        maximum = search.best(progress)
    else:
        usual = np.append(np.zeros(p + q), scaled.to_data @ scaled.beta + scaled.offset)
        given = _starting_values(start, names[:-1], usual)
        beta = np.linalg.solve(scaled.to_data, given[p + q :] - scaled.offset)
        maximum = search.from_start(arima.free_terms(given[: p + q]), beta)

    jacobian[-1, -1] = maximum.natural[-1] * scaled.scale**2
    estimates = jacobian @ maximum.natural + offset
    jacobian[-1, -1] *= 2
    boundary = [*ar] if _on_the_circle(estimates[:p], count) else []
    boundary += ma if _on_the_circle(estimates[p : p + q], count) else []
    root, flat = jacobian @ maximum.root[:, ~maximum.flat], jacobian @ maximum.root[:, maximum.flat]
    se = np.linalg.norm(root, axis=1)
    lost = np.linalg.norm(flat, axis=1) > se
    se[lost | [name in boundary for name in names]] = np.nan
    used = int((~np.isnan(maximum.residuals)).sum())
    return TransferFit(
        data=data,
        output=k,
        orders=(p, d, q),
        inputs=lagged,
        names=tuple(names),
        estimates=estimates,
        se=se,
        correlation=root @ root.T / np.outer(se, se),
        unidentified=tuple(names[position] for position in np.flatnonzero(lost)),
        loglik=maximum.search.value - used * float(np.log(scaled.scale)),
        used=used,
        converged=maximum.search.converged,
        residuals=maximum.residuals,
        boundary=tuple(boundary),
    )
