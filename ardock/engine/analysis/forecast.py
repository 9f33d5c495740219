"""Forecasts with intervals, in the units that the data had before any transform."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ardock.engine.analysis.other_data import Placed, placed, with_mean_of
from ardock.engine.analysis.plans import with_plan
from ardock.engine.analysis.prediction_errors import started
from ardock.engine.analysis.responses import require_steps
from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, Transform
from ardock.engine.inference.significance import normal_quantile
from ardock.engine.kalman.state_space import StateSpace, integrated, undifferencing
from ardock.engine.model.ar_model import ARModel

_NO_MEAN = "This model came without a mean, so the forecast returns to that of these data."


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
    planned
        [step, channel], with NaN for what is free; None if no channel has a plan.
    doubts
        The caveats that concern other data.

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
    planned: Floats | None = None
    doubts: tuple[str, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        found = list(self.doubts)
        if len(self.mean) < self.asked:
            found.append(
                f"The inputs reach only {len(self.mean)} of the {self.asked} steps. For more, add "
                "rows that hold the future inputs alone."
            )
        if self.planned is not None:
            chosen = np.flatnonzero(~np.isnan(self.planned).all(axis=0))
            names = ", ".join(self.labels[k] for k in chosen)
            found.append(
                f"This is conditioning on {names} turning out as planned. Setting a channel that "
                "has drivers of its own differs; for that, fit it as an input."
            )
        return tuple(found)

    def __repr__(self) -> str:
        return f"<Forecast of {', '.join(self.labels)}: {self.times[0]} to {self.times[-1]}>"


@self_comment(1)
def forecast(
    model: ARModel, steps: int, data: Any = None, given: Any = None, *, level: float = 0.95
) -> Forecast:
    """Continue the last trial by the Kalman filter. The intervals take the parameters as known.

    Parameters
    ----------
    model
        A fit to data. Its terms go on. Its inputs come from last rows that hold inputs alone.
    steps
        The number of rows ahead.
    data
        Another record to continue, with no refit. It has the model's channels and inputs by label,
        as they were before any log or difference.
    given
        A dict of planned values by channel or input: one for all steps, or a list by step, where
        NaN is free. The forecast is conditional on them. That differs from setting a channel that
        has drivers of its own, since its plan also counts as news of those.
    level
        The intervals' confidence level.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> ardock.forecast(model, 4, level=0.8)
    <Forecast of growth, inflation, unemployment, rate: 2009-10 to 2010-07>
    >>> ardock.forecast(model, 2, ardock.rows(data, "1959", "1999"), {"rate": 3}).mean[:, 3]
    array([3., 3.])
    """
    require_steps(steps)
    limits.require_at_most(
        steps * model.channels, limits.RESULT_VALUES // 10, "Steps x channels", "Ask for fewer."
    )
    record = Placed(model.recording("forecast")) if data is None else placed(model, data)
    if model.data is None:
        model = with_mean_of(model, record.data)
        record = replace(record, doubts=(*record.doubts, _NO_MEAN))
    recording, planned = with_plan(record.data, {} if given is None else given, steps)
    asked, steps = steps, _steps_with_inputs(recording, steps)
    trial = recording.trials[-1]
    columns = replace(record, data=recording).known_columns(model, steps)[trial.start :]
    values = recording.values[trial]
    first = _last_known_state(values, model, recording)
    system, centre, scale, first = started(model, values, columns, first)
    channels, rows = range(model.channels), (first, len(values), steps)
    found = continued(system, recording, channels, centre, scale, *rows, level, planned[:steps])
    return replace(found, asked=asked, doubts=record.doubts)


def _steps_with_inputs(data: Recording, steps: int) -> int:
    rows, times = np.arange(steps) + data.rows, data.times(steps)[data.rows :]
    for one in data.inputs:
        steps = min(steps, int(np.append(one.known(rows, times), False).argmin()))
        if not steps:
            lag = next(m for m in one.lags if not replace(one, lags=(m,)).known(rows, times)[0])
            raise InputError(
                f"The first forecast needs {one.label} at {data.stamp(data.rows - lag)}, which the "
                "data lack. Plan its values, add rows that hold the future inputs alone, or use "
                "later lags."
            )
    return steps


def _last_known_state(values: Floats, model: ARModel, data: Recording) -> int:
    """The latest row before which all that a forecast needs was observed without noise."""
    if model.noise:
        return min(model.initial, len(values))
    memory, gaps = model.order, np.isnan(values).any(axis=1)
    for transform in data.transforms:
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
    planned: Floats | None = None,
) -> Forecast:
    """Filter rows `first` to `last` of the last trial, and then `steps` rows, `planned` or empty.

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
    plan = np.full((steps, len(transforms)), np.nan) if planned is None else planned
    for k, transform in enumerate(transforms):
        levels = np.log(transform.original) if transform.log else transform.original
        start = len(levels) - len(recorded) + first
        observed[: last - first, k] = levels[start : start + last - first]
        observed[-steps:, k] = np.log(plan[:, k]) if transform.log else plan[:, k]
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
    held = ~np.isnan(plan)
    mean[held], se[held] = observed[-steps:][held], 0  # the smoother leaves rounding there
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
    found = Forecast(
        labels, tuple(times), mean, se, lower, upper, history, level, steps, deepcopy(data)
    )
    return replace(found, planned=plan) if held.any() else found


def _undifferenced(series: Floats, lags: Sequence[int]) -> Floats:
    for lag in lags:
        series = (
            np.pad(series, (0, -len(series) % lag))
            .reshape(-1, lag)
            .cumsum(0)
            .ravel()[: len(series)]
        )
    return series
