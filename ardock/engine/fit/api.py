"""The whole fit stage of the dialogue as one function."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.data.recording import as_recording
from ardock.engine.mle.initial_values import (
    Mean,
    adjust_all,
    first_guess,
    polynomial_terms,
    regress,
    require_periods,
)
from ardock.engine.mle.multistart import can_improve, dall
from ardock.engine.model.ar_model import FIRST_GUESS, ARModel, Controller
from ardock.engine.ols.control import controlled
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import choose_order, least_squares
from ardock.engine.ols.path_selection import causality

_TERMS = {"none": 0, "constant": 1, "linear": 2}


def fit(
    data: Any,
    max_order: int | None = None,
    *,
    criterion: str = "aic",
    initial: int | None = None,
    mean: str | int = "constant",
    periods: Sequence[int] | None = None,
    noise: bool | Sequence[bool] = False,
    sar: bool | Bools = False,
    controller: Controller | None = None,
    maximise: bool | None = None,
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> ARModel:
    """Fit a multivariate AR model to an array [row, channel], a DataFrame, or a list of trials.

    criterion: aic, sbc, hq or fpe choose the order; fixed takes `max_order` itself.
    initial: rows at the start that only serve as lags. By default `max_order`.
    mean: none, constant, linear, or a polynomial's degree.
    periods: a stochastic mean instead. For each channel 0 is a constant, 1 a trend, and more a
        trend and a season.
    noise: observation noise, on all channels or by channel.
    sar: True searches for paths to hold at zero; an index matrix [to, from] gives them.
    maximise: whether to maximise the exact likelihood. By default, where least squares is only a
        first guess.
    """
    recording = as_recording(data, labels=labels, sampling=sampling, unit=unit)
    channels = recording.channels
    highest = default_order(recording, initial) if max_order is None else max_order
    if isinstance(mean, str) and mean not in _TERMS:
        raise InputError(f"There is no mean '{mean}'. Use {', '.join(_TERMS)}, or a degree.")
    if np.shape(noise) not in ((), (channels,)):
        raise InputError(f"noise needs {channels} flags, one for each channel, or a single one.")
    if np.shape(sar) not in ((), (channels, channels)):
        raise InputError(f"sar has shape {np.shape(sar)}. Give True, or {channels} by {channels}.")
    noisy = np.broadcast_to(np.asarray(noise, dtype=bool), channels) if np.any(noise) else None
    if periods is None:
        parts = Mean(_TERMS[mean] if isinstance(mean, str) else polynomial_terms(mean))
    else:
        require_periods(recording, periods, highest)
        parts = Mean(0, tuple(periods), adjust_all(recording, periods, executor, progress))
    parts = replace(parts, noisy=noisy)
    regression = regress(
        recording, highest if initial is None else initial, highest, parts, progress
    )
    order = choose_order(regression, criterion).chosen
    index = np.asarray(sar, dtype=bool) if np.ndim(sar) else None
    if index is None and sar:
        index = causality(regression, order, progress=progress).index
    model = least_squares(regression, order, index)
    if controller:
        model = controlled(regression, model, controller)
    model, _ = first_guess(recording, parts, model)
    if maximise is None:
        maximise = model.method == FIRST_GUESS
    if maximise and can_improve(model):
        outcome = dall(model, executor=executor, progress=progress)
        if outcome.interrupted:
            raise KeyboardInterrupt
        model = outcome.model
    return model
