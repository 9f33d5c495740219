"""Planned values of channels and inputs, on which a forecast is conditioned."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.engine.analysis.other_data import transforms_of
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording, channel_position


def _column(label: str, given: Any, steps: int) -> Floats:
    """One value holds for all steps. Steps after a list's last are free."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.inf)
    if values.ndim > 1 or np.isinf(values).any() or np.isnan(values).all():
        raise InputError(f"The plan for {label} must be a number, or a list of them by step.")
    if values.size > steps:
        raise InputError(
            f"The plan for {label} has {values.size} values, and the forecast {steps} steps. "
            "Ask for more steps, or give fewer values."
        )
    if not values.ndim:
        return np.full(steps, values)
    return np.pad(values, (0, steps - len(values)), constant_values=np.nan)


def with_plan(data: Recording, given: Any, steps: int) -> tuple[Recording, Floats]:
    """(the data with the planned inputs, [step, channel] of planned values and NaN)."""
    if not isinstance(given, Mapping):
        raise InputError("given= takes a dict of values by channel, as in {'fuel': [2, 2, 3]}.")
    labels, inputs = (*data.labels, *(one.label for one in data.inputs)), list(data.inputs)
    planned = np.full((steps, data.channels), np.nan)
    for channel, values in given.items():
        k = channel_position(labels, channel)
        column, lags = _column(labels[k], values, steps), dict(transforms_of(data, labels[k]))
        if 0 in lags.values() and (column <= 0).any():
            raise InputError(f"The model takes the log of {labels[k]}. Plan values above 0.")
        if k < data.channels:
            planned[:, k] = column
            continue
        if any(lags.values()):
            raise InputError(
                f"The input {labels[k]} is differenced, so its planned levels must go into the "
                "data: add rows that hold the future inputs alone."
            )
        one = inputs[k - data.channels]
        series = np.pad(one.values, (0, steps), constant_values=np.nan)
        future = series[data.rows : data.rows + steps]
        np.copyto(future, np.log(column) if lags else column, where=~np.isnan(column))
        inputs[k - data.channels] = replace(one, values=series)
    return replace(data, inputs=tuple(inputs)), planned
