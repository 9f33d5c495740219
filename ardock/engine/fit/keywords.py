"""A fit from Python: keywords become a specification, as the prompts' answers do."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.data.recording import (
    Channel,
    Recording,
    as_recording,
    channel_list,
    channel_positions,
    recording_with,
)
from ardock.engine.data.regressors import Input, Term
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.estimation import design, estimate
from ardock.engine.mle.initial_values import polynomial_terms
from ardock.engine.model.ar_model import ARModel, Controller
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.least_squares import Orders
from ardock.engine.ols.path_selection import Causality, select_paths
from ardock.engine.screening.alarms import with_alarms

_TERMS = {"none": 0, "constant": 1, "linear": 2}


def as_terms(terms: Term | Iterable[Term]) -> tuple[Term, ...]:
    found = tuple(terms) if isinstance(terms, Iterable) else (terms,)
    if not all(isinstance(term, Term) for term in found):
        raise InputError("Each of terms must be an ardock.Cycle, Step or Pulse.")
    return found


def as_inputs(inputs: Any) -> tuple[Input, ...]:
    """From one input or several, each a channel, (channel, lags) or an Input; or from a dict."""
    if isinstance(inputs, Mapping):
        inputs = inputs.items()
    lags: dict[int | str, list[int]] = {}
    several = isinstance(inputs, Iterable) and not isinstance(inputs, str)
    named: Any = inputs if several else [] if inputs is None else [inputs]
    for one in named:
        if not isinstance(one, Input):
            one = Input(*one) if isinstance(one, tuple | list | np.ndarray) else Input(one)
        lags.setdefault(one.channel, []).extend(one.lags)
    return tuple(Input(*pair) for pair in lags.items())


def whole_number(value: Any, name: str, least: int = 0) -> Any:
    if value is not None and not (
        isinstance(value, int | float | np.integer) and value % 1 == 0 and value >= least
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return value if value is None else int(value)


def _noisy(noise: Any, labels: Sequence[str]) -> Bools | None:
    if noise is None:
        return None
    if np.asarray(noise).dtype.kind == "U":
        noise = np.isin(np.arange(len(labels)), channel_positions(labels, noise))
    if np.shape(noise) not in ((), (len(labels),)) or not np.isin(noise, (0, 1)).all():
        raise InputError(
            f"noise needs {len(labels)} flags, one for each channel, or a single one, or labels."
        )
    return np.full(len(labels), noise, dtype=bool) if np.any(noise) else None


def _channels_meant(
    inputs: Sequence[Input], noise: Any, periods: Any, sar: Any, controller: Controller | None
) -> tuple[list[Channel], int]:
    """(the channels that these arguments name, how many the data have by their lengths)."""
    noisy = channel_list(noise) if np.asarray(noise).dtype.kind == "U" else []
    each: Any = (() if noisy else noise, periods, sar, controller and controller.d_weights)
    longest = max(len(one) if np.ndim(one) else 0 for one in each)
    return [*(one.channel for one in inputs), *noisy], longest + len(inputs)


def fit(
    data: Any,
    max_order: int | None = None,
    *,
    criterion: str = "aic",
    initial: int | None = None,
    min_order: int = 0,
    mean: str | int = "constant",
    periods: int | Sequence[int] | None = None,
    noise: bool | Sequence[bool] | str | Sequence[str] = False,
    terms: Term | Iterable[Term] = (),
    inputs: Any = (),
    sar: bool | Bools = False,
    controller: Controller | None = None,
    maximise: bool | None = None,
    ridge: bool | float = False,
    rank: int | None = None,
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> ARModel:
    """Fit x[t] = known terms + A1 x[t-1] + ... + AM x[t-M] + e[t], as the dialogue does.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a Recording, or a list of these as trials. NaN is a
        gap.
    max_order, min_order
        The highest and the lowest order to try. By default the highest suits the data's length.
    criterion
        "aic", "sbc", "hq" or "fpe" chooses the order. "fixed" takes `max_order` itself.
    initial
        The rows at the start of each trial that serve only as lags. By default `max_order`.
    mean
        "none", "constant", "linear", or a polynomial's degree.
    periods
        A stochastic mean in place of `mean`: for each channel, or for all, 0 is a constant, 1 a
        trend, and more a trend and a season of that many rows.
    noise
        Observation noise: True, a flag for each channel, or labels.
    terms
        One or more of `Cycle`, `Step` and `Pulse`.
    inputs
        Channels that enter every equation and are not modelled: a channel for lag 0, an `Input`,
        a list of these or of (channel, lags), or a dict of lags by channel.
    sar
        True searches for paths to hold at zero. An index matrix [to, from] gives them.
    controller
        The first guess of a cost that the last channels minimise.
    maximise
        Whether to maximise the exact likelihood. By default it is done where least squares is only
        a first guess, and where it would leave out rows with gaps, unless that is very costly.
    ridge
        True shrinks the AR coefficients, for many channels and few rows. The weight, and the order
        unless it is "fixed", are chosen by predicting later rows from earlier ones. A number is the
        weight itself, on channels of unit variance; 0 is least squares.
    rank
        The number of long-run relations, from 0 to one less than the channels: Johansen's estimate
        of a cointegrated model, in levels. `unitroot` suggests it. The mean is unrestricted.
    labels, sampling, unit
        As in `as_recording`.
    executor
        A `concurrent.futures.Executor` to share the work of a likelihood fit.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    ARModel

    Examples
    --------
    >>> ardock.fit(data, 8)
    <ARModel of growth, inflation, unemployment, rate: order 6, least squares, AIC 2223.01,
    stationary>
    """
    inputs = as_inputs(inputs)
    named, count = _channels_meant(inputs, noise, periods, sar, controller)
    recording = recording_with(
        data, named, count=count, labels=labels, sampling=sampling, unit=unit
    )
    if isinstance(mean, str) and mean not in _TERMS:
        raise InputError(f"There is no mean '{mean}'. Use {', '.join(_TERMS)}, or a degree.")
    if periods is not None and mean != "constant":
        raise InputError("periods= is a mean of its own. Give mean= or periods=, and not both.")
    spec = FitSpec(
        max_order=whole_number(max_order, "max_order"),
        criterion=criterion,
        initial=whole_number(initial, "initial"),
        min_order=whole_number(min_order, "min_order"),
        polynomial_terms=_TERMS[mean] if isinstance(mean, str) else polynomial_terms(mean),
        terms=as_terms(terms),
        inputs=inputs,
        sar=sar if np.ndim(sar) else bool(sar),
        controller=controller and _with_copied_weights(controller),
        maximise=maximise,
        ridge=bool(ridge) if ridge is None or isinstance(ridge, np.bool_) else ridge,
        rank=whole_number(rank, "rank"),
    )
    kept = modelled(recording, spec).labels
    if np.shape(sar) not in ((), (len(kept),) * 2):
        raise InputError(
            f"sar has shape {np.shape(sar)}. Give True, or {len(kept)} by {len(kept)}."
        )
    if periods is not None:
        each: Any = [periods] * len(kept) if isinstance(periods, Integral) else periods
        spec = replace(spec, periods=tuple(whole_number(period, "A period") for period in each))
    model = estimate(recording, replace(spec, noisy=_noisy(noise, kept)), executor, progress)
    return with_alarms(model, recording.caveats)


def _with_copied_weights(controller: Controller) -> Controller:
    values, changes = (
        np.array(w, dtype=float) for w in (controller.v_weights, controller.d_weights)
    )
    return replace(controller, v_weights=values, d_weights=changes)


def fitted(model: Any) -> ARModel:
    """A model as it is; or data, fitted at SBC's short order, at which changes show best."""
    if isinstance(model, ARModel):
        return model
    return fit(model, criterion="sbc", min_order=1, maximise=False)


def _structure(data: Any, purpose: str) -> tuple[Recording, FitSpec]:
    """For least squares, whatever method a model was fitted by."""
    if isinstance(data, ARModel):
        return data.recording(purpose), replace(FitSpec.of(data), ridge=False, rank=None)
    return as_recording(data), FitSpec()


def order_table(data: Any, max_order: int | None = None, *, criterion: str = "aic") -> Orders:
    """AIC, SBC, HQ and FPE of every order, by least squares on the same rows.

    Parameters
    ----------
    data
        As for `fit`; or a fitted model, for its data with its mean, terms and inputs.
    max_order
        The highest order. By default the model's own maximum, or what suits the data's length.
    criterion
        The one that fills `chosen`.

    Returns
    -------
    Orders

    Examples
    --------
    >>> ardock.order_table(data, 8, criterion="sbc")
    <Orders 0 to 8: 2 by sbc>
    """
    recording, spec = _structure(data, "The order table")
    if max_order is not None:
        highest = whole_number(max_order, "max_order")
        spec = replace(spec, max_order=highest, initial=max(highest, spec.initial or 0))
    spec = replace(spec, criterion=criterion)
    return design(modelled(recording, spec), spec).orders


def causality(data: Any, *, search: bool | None = None, progress: Progress = silent) -> Causality:
    """The causality degrees: the AIC that each path saves (the monograph's equation 80).

    Parameters
    ----------
    data
        A fitted model; or data as for `fit`, whose order AIC then chooses.
    search
        True first drops the paths that do not pay for themselves, as `fit(sar=True)` does. False
        takes the model's paths as they are. By default only a model with every path is searched.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Causality

    Examples
    --------
    >>> ardock.causality(model, search=False)
    <Causality: 16 of 16 paths are kept>
    """
    recording, spec = _structure(data, "A causality degree")
    made = design(modelled(recording, spec), spec, progress=progress)
    if search is None:
        search = not np.ndim(spec.sar)
    index = np.ones((made.data.channels,) * 2, dtype=bool) & (
        spec.sar if np.ndim(spec.sar) else True
    )
    return select_paths(made.regression, made.order, None if search else index, progress)
