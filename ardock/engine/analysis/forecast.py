"""Forecasts with intervals, in the units that the data had before any transform."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.analysis.responses import require_steps
from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, Transform
from ardock.engine.inference.levels import normal_quantile
from ardock.engine.inference.uncertainty import unbiased_sigma
from ardock.engine.kalman.state_space import StateSpace, integrated, undifferencing
from ardock.engine.mle.components import deviations_of, standardised, system_of
from ardock.engine.model.ar_model import ARModel


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Plotted):
    """Forecasts in the units that the data had before any log or difference.

    Attributes
    ----------
    labels, times
        The channels, and the date or row of each step.
    mean, se, lower, upper
        [step, channel]. For a logged channel `mean` is the median, and `se` is by the delta method.
    history
        [row, channel], the record up to the first step.
    level
        The intervals' confidence level.
    asked
        The steps that were asked for. There are fewer where the inputs end sooner.
    data
        The recording that is continued.

    Examples
    --------
    >>> ahead = ardock.forecast(model, 4)
    >>> ahead.to_frame().index[0]
    Timestamp('2009-10-01 00:00:00')
    """

    labels: tuple[str, ...]
    times: tuple[str, ...]
    mean: Floats
    se: Floats
    lower: Floats
    upper: Floats
    history: Floats
    level: float
    asked: int
    data: Recording

    @property
    def caveats(self) -> tuple[str, ...]:
        if len(self.mean) < self.asked:
            return (
                f"The inputs reach only {len(self.mean)} of the {self.asked} steps. For more, add "
                "rows that hold the future inputs alone.",
            )
        return ()

    def __repr__(self) -> str:
        return f"<Forecast of {', '.join(self.labels)}: {self.times[0]} to {self.times[-1]}>"


@self_comment(1)
def forecast(model: ARModel, steps: int, *, level: float = 0.95) -> Forecast:
    """Continue the last trial by the Kalman filter. The intervals take the parameters as known.

    Parameters
    ----------
    model
        A fit to data. Its terms go on. Its inputs come from last rows that hold inputs alone.
    steps
        The number of rows ahead.
    level
        The intervals' confidence level.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> ardock.forecast(model, 4, level=0.8)
    <Forecast of growth, inflation, unemployment, rate: 2009-10 to 2010-07>
    """
    data, asked = model.recording("forecast"), steps
    require_steps(steps)
    limits.require_at_most(
        steps * model.channels, limits.RESULT_VALUES // 10, "Steps x channels", "Ask for fewer."
    )
    steps = _steps_with_inputs(data, steps)
    standard, centre, scale = standardised(replace(model, sigma=unbiased_sigma(model)))
    layout, system = system_of(standard)
    values = (data.values[data.trials[-1]] - centre) / scale
    first = 0
    if standard.polynomial:
        first = _last_known_state(values, model)
        system = layout.conditional_start(system, values[:first], deviations_of(standard)[2])
    else:
        system = layout.stationary_start(system)
    system = replace(system, drift=standard.drift(steps)[data.trial_starts[-1] + first :])
    channels = range(data.channels)
    found = continued(system, data, channels, centre, scale, first, len(values), steps, level)
    return replace(found, asked=asked)


def _steps_with_inputs(data: Recording, steps: int) -> int:
    rows, times = np.arange(steps) + data.rows, data.times(steps)[data.rows :]
    for one in data.inputs:
        steps = min(steps, int(np.append(one.known(rows, times), False).argmin()))
        if not steps:
            lag = next(m for m in one.lags if not replace(one, lags=(m,)).known(rows, times)[0])
            raise InputError(
                f"The first forecast needs {one.label} at {data.stamp(data.rows - lag)}, which the "
                "data lack. Add rows that hold the future inputs alone, or use later lags."
            )
    return steps


def _last_known_state(values: Floats, model: ARModel) -> int:
    """The latest row before which all that a forecast needs was observed without noise."""
    if model.noise:
        return min(model.initial, len(values))
    transforms, memory = model.recording("forecast").transforms, model.order
    gaps = np.isnan(values).any(axis=1)
    for transform in transforms:
        memory = max(memory, sum(transform.differences))
    counts = np.append(0, np.cumsum(gaps))
    clear = np.flatnonzero(counts[memory:] == counts[: max(len(counts) - memory, 0)])
    return int(clear[-1]) + memory if len(clear) else min(model.order, len(values))


def continued(
    system: StateSpace,
    data: Recording,
    channels: Sequence[int],
    offset: Floats,
    scale: Floats,
    first: int,
    last: int,
    steps: int,
    level: float = 0.95,
) -> Forecast:
    """Filter rows `first` to `last` of the last trial, and then `steps` rows without values.

    The system observes (data - offset) / scale. For a differenced channel it is made to observe
    the level instead, so that levels, their errors and their gaps all come from the one filter.
    """
    from ardock.engine.kalman.filter import Kalman

    recorded = data.values[data.trials[-1]][:, list(channels)]
    transforms = [
        data.transforms[k] if data.transforms else Transform(column)
        for k, column in zip(channels, recorded.T, strict=True)
    ]
    shape = (last + steps, len(transforms))
    known = np.array(np.broadcast_to(offset, shape)[first:])
    observed = np.full_like(known, np.nan)
    for k, transform in enumerate(transforms):
        levels = np.log(transform.original) if transform.log else transform.original
        start = len(levels) - len(recorded) + first
        observed[: last - first, k] = levels[start : start + last - first]
        if transform.differences:
            weights = undifferencing(transform.differences)
            before = levels[:start][::-1][: len(weights)]
            system = integrated(system, k, weights, before / scale[k])
            known[:, k] = _undifferenced(known[:, k], transform.differences)
    means, variances = Kalman((observed - known) / scale).smooth(system, system.observation)
    with np.errstate(over="ignore"):
        mean, se = (means * scale + known)[-steps:], np.sqrt(variances[-steps:]) * scale
    if not np.isfinite([mean, se]).all():
        raise InputError(
            "The forecast is not finite: the model is not stationary, or the last trial has too "
            "few values to fix its level. Ask for fewer steps, or give more data."
        )
    margin = normal_quantile(level) * se
    lower, upper = mean - margin, mean + margin
    logs = [transform.log for transform in transforms]
    with np.errstate(over="ignore", invalid="ignore"):
        for array in (mean, lower, upper):
            array[:, logs] = np.exp(array[:, logs])
        se[:, logs] *= mean[:, logs]
    dated = len(data.trials) == 1
    times = (data.stamp(last + h) if dated else f"+{h + 1}" for h in range(steps))
    history = np.column_stack([t.original[-len(recorded) :][:last] for t in transforms])
    labels = tuple(data.labels[k] for k in channels)
    return Forecast(
        labels, tuple(times), mean, se, lower, upper, history, level, steps, deepcopy(data)
    )


def _undifferenced(series: Floats, lags: Sequence[int]) -> Floats:
    for lag in lags:
        series = (
            np.pad(series, (0, -len(series) % lag))
            .reshape(-1, lag)
            .cumsum(0)
            .ravel()[: len(series)]
        )
    return series
