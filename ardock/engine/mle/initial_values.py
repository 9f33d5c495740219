"""Assembling a model: its mean, the regression that gives its AR part, and its starting values."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats, interpolated
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle
from ardock.engine.kalman.state_space import require_states
from ardock.engine.mle.baysea import (
    FIRST_GUESS_ABUSE,
    LONG_PERIOD,
    Adjustment,
    baysea,
    cycle_for,
    require_period,
)
from ardock.engine.mle.components import StateLayout
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import FIRST_GUESS, ARModel, Components, Noise
from ardock.engine.numerics.companion import damped
from ardock.engine.ols.regression import (
    Regression,
    factorise,
    require_rows,
    require_variation,
    usable_rows,
)

# Observation noise starts at this share of the innovations' variance.
_FIRST_NOISE_SHARE = 0.1
# A trend needs a stationary AR part. A larger root is shrunk to each of these radii in turn.
_LARGEST_ROOT, _DAMPED_RADII = 0.999, (0.98, 0.9, 0.7, 0.5)
# An irregular part this small beside its channel is rounding.
_NO_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class MeanModel:
    """A polynomial of `terms` terms, or else the channels' periods and their first adjustments."""

    terms: int = 0
    periods: tuple[int, ...] | None = None
    adjustments: tuple[tuple[Adjustment, ...], ...] = ()  # [channel][trial]; none for period 0
    noisy: Bools | None = None


def polynomial_terms(degree: int) -> int:
    if not isinstance(degree, Integral) or degree < 0:
        raise InputError(f"The degree is {degree}. Give a whole number, 0 or more.")
    remedy = either(prompt="Use a trend: mean component s.", python="Use a trend, by periods=.")
    limits.require_at_most(degree, limits.DEGREE, "The degree", remedy)
    return degree + 1


def require_periods(data: Recording, periods: Sequence[int], order: int) -> None:
    if len(periods) != data.channels or min(periods) < 0:
        raise InputError(
            f"Give {data.channels} periods, one for each channel: 0 for a constant mean, "
            "1 for a trend, more for a trend and a season."
        )
    require_variation(data)
    for cycle in (term for term in data.terms if isinstance(term, Cycle)):
        waves = np.outer(periods, np.arange(1, cycle.harmonics + 1)) / cycle.period
        if ((waves >= 1) & np.isclose(waves, waves.round())).any():
            raise InputError(
                f"The cycle of {cycle.period:g} rows repeats part of a season. Use one of the two."
            )
    for k, period in enumerate(periods):
        for trial in data.trials if period else []:
            require_period(data.values[trial, k], period, data.labels[k])
    size = StateLayout(max(order, 1), tuple(periods), (False,) * data.channels).size
    if max(periods) >= LONG_PERIOD:
        remedy = f"Give period 1, and {cycle_for(max(periods))} for the season."
        limits.require_at_most(size, limits.STATES, "The state dimension", remedy)
    require_states(size)


def adjust_channel(
    data: Recording,
    periods: Sequence[int],
    channel: int,
    *,
    dd: float | None = None,
    rigid: float | None = None,
    abuse: float = FIRST_GUESS_ABUSE,
    progress: Progress = silent,
) -> tuple[Adjustment, ...]:
    """BAYSEA for each trial of one channel; nothing if its mean is constant."""
    period, label = periods[channel], data.labels[channel]
    adjust = partial(baysea, dd=dd, rigid=rigid, abuse=abuse, label=label, progress=progress)
    return tuple(adjust(data.values[trial, channel], period) for trial in data.trials if period)


def adjust_all(
    data: Recording,
    periods: Sequence[int],
    executor: Executor | None = None,
    progress: Progress = silent,
) -> tuple[tuple[Adjustment, ...], ...]:
    adjust = partial(adjust_channel, data, periods, progress=silent if executor else progress)
    return tuple(run_jobs(adjust, range(data.channels), executor, progress, "BAYSEA search"))


def irregular_part(data: Recording, mean: MeanModel) -> Recording:
    if mean.periods is None:
        return data
    columns = [
        np.concatenate([part.irregular for part in parts]) if parts else column - np.nanmean(column)
        for column, parts in zip(data.values.T, mean.adjustments, strict=True)
    ]
    for label, column, values in zip(data.labels, columns, data.values.T, strict=True):
        if np.nanstd(column) < _NO_NOISE * np.nanstd(values):
            raise InputError(
                f"Channel {label} is all trend and season, without noise. Leave it out."
            )
    return replace(data, values=np.column_stack(columns))


def needs_interpolation(data: Recording, initial: int, order: int, terms: int) -> bool:
    """Whether dropping the rows with gaps would leave too few to fit at all."""
    complete = usable_rows(data, initial, order).sum()
    return bool(
        data.gaps and complete < (order + 1) * data.channels + terms + len(data.regressor_names)
    )


def regress(
    data: Recording, initial: int, max_order: int, mean: MeanModel, progress: Progress = silent
) -> Regression:
    """The regression for the AR part: on the data, or on what BAYSEA leaves of them."""
    require_rows(data, initial, max_order, mean.terms)
    require_variation(data)
    series = irregular_part(data, mean)
    if needs_interpolation(data, initial, max_order, mean.terms):
        needed = max_order * data.channels + mean.terms + data.channels
        for label, count in zip(data.labels, (~np.isnan(data.values)).sum(axis=0), strict=True):
            if count < needed:
                raise InputError(
                    f"Channel {label} has {count} values, and order {max_order} needs {needed}. "
                    "Choose a lower order, or leave the channel out."
                )
        series = replace(series, values=interpolated(series.values))
    return factorise(series, initial, max_order, mean.terms, progress)


def _mean_squares(parts: Sequence[Floats]) -> float:
    return float(np.mean(np.concatenate(parts) ** 2)) if parts else 0.0


@self_comment(1)
def first_guess(data: Recording, mean: MeanModel, fitted: ARModel) -> tuple[ARModel, bool]:
    """Complete a least-squares AR part to the whole model, and find its exact likelihood.

    Returns (model, whether it had to be damped to be stationary). A plain least-squares fit of the
    data is complete already.
    """
    if fitted.data is data and mean.noisy is None:
        return fitted, False
    model = replace(fitted, data=data, method=FIRST_GUESS)
    if mean.noisy is not None:
        variance = _FIRST_NOISE_SHARE * np.diag(model.sigma) * mean.noisy
        model = replace(model, noise=Noise(mean.noisy, variance))
    if mean.periods is not None:
        trend, seasonal = np.zeros((2, data.channels))
        for k, parts in enumerate(mean.adjustments):
            trend[k] = _mean_squares([np.diff(part.trend, 2) for part in parts])
            window = np.ones(mean.periods[k])
            seasonal[k] = _mean_squares([np.convolve(p.seasonal, window, "valid") for p in parts])
        model = replace(
            model, polynomial=None, components=Components(mean.periods, trend, seasonal)
        )
    likelihood, radius = Likelihood(model), float(np.abs(model.roots).max())
    must_damp = mean.periods is not None and radius > _LARGEST_ROOT
    for factor in np.array(_DAMPED_RADII) / radius if must_damp else [1.0]:
        start = likelihood.pack(replace(model, ar=damped(model.ar, factor)))
        try:
            loglik = likelihood.value(start)
        except InputError:
            if not must_damp:
                raise
        else:
            model = replace(likelihood.unpack(start), controller=fitted.controller)
            return replace(model, rows=likelihood.rows).scored(loglik), must_damp
    raise InputError(
        "The controlled system is not stationary, as trend and season require. "
        "Choose a longer sight, or a polynomial mean."
    )
