"""The responses of econometrics: to a shock or an input, and the shocks' shares of an error."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ardock.engine.analysis.blocks import block_slices, order_doubts
from ardock.engine.analysis.conditions import Conditions, System
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.responses import along_time, moving_average_row, require_steps
from ardock.engine.analysis.shocks import Shocks, identified
from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, Recording, channel_position
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import require_count
from ardock.engine.numerics.orderings import Split

USUAL_STEPS = 40


@dataclass(frozen=True, eq=False, repr=False)
class VarianceShares(Curve):
    """A `Curve` whose `y[i, j, h]` is shock j's share of channel i's error, h + 1 steps ahead.

    Attributes
    ----------
    name, x, y, unmasked, lower, upper, level, least, greatest, fine, kind, x_unit, y_unit
        As in `Curve`.
    labels, channel, rows, shocks, doubts
        As in `Curve`.

    Examples
    --------
    >>> shares = ardock.fevd(model, 4)
    >>> print(shares.to_frame().loc[1, "growth", "growth"].share)
    1.0
    """


def input_columns(data: Recording) -> list[slice]:
    """Each input's rows of `regressor_weights`."""
    ends = np.cumsum([0, *(one.width for one in data.regressors)])[len(data.terms) :].tolist()
    return list(map(slice, ends[:-1], ends[1:]))


def input_labels(model: ARModel) -> tuple[str, ...]:
    return tuple(one.label for one in model.data.inputs) if model.data else ()


def _input_position(model: ARModel, source: Channel) -> int:
    labels = input_labels(model)
    if not labels:
        remedy = either(prompt="Type input CHANNEL, and then refit", python="Fit it with inputs=")
        raise InputError(f"This model has no inputs. {remedy}.")
    if isinstance(source, Integral) and not 0 <= source < len(labels):
        raise InputError(f"There is no input at {source}. Use 0 to {len(labels) - 1}, or a label.")
    return channel_position(labels, source)


def _input_effect(data: Recording, number: int, system: System, rows: Floats) -> Floats:
    """[..., step], from a channel's responses [..., step, channel] to unit innovations."""
    assert system.regressor_weights is not None
    one, steps = data.inputs[number], rows.shape[-2]
    by_lag = rows @ system.regressor_weights[..., input_columns(data)[number], :].mT / one.scale
    total = np.zeros(rows.shape[:-1])
    for column, lag in enumerate(one.lags):
        total[..., lag:] += by_lag[..., : max(steps - lag, 0), column]
    return total


@self_comment(1)
def irf(
    model: ARModel,
    source: Channel,
    target: Channel,
    steps: int = USUAL_STEPS,
    *,
    shocks: str | Shocks = "blocks",
    unit: bool = False,
    cumulative: bool = False,
    input: bool = False,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """The impulse response of econometrics, (Psi_t B)[target, source], as in vars and statsmodels.

    Psi_t are the moving-average weights, and B is the shocks' impact. The source goes on to move by
    its own dynamics, which in the monograph's `impulse_response` it does not.

    Parameters
    ----------
    model, source, target
        The model, and two channels by label or position. The source may be an input's label.
    steps
        The last step. The curve starts at step 0.
    shocks
        A method's name, or a result of `shocks`. "blocks" is Cholesky's in the model's order.
    unit
        An innovation of 1 in the source alone, in place of a shock of one deviation: B = I.
    cumulative
        The running sum, which for a differenced target is the response of its level.
    input
        The source is one of the model's inputs, which gets a pulse of 1.
    mask, draws, progress
        The paths to keep, (K, K) from `cut`; models for a band, from `draw`; a progress callback.

    Returns
    -------
    Curve
        In the data's units. Under "average" it has `least` and `greatest`.

    Examples
    --------
    >>> ardock.irf(model, "inflation", "rate", 3).y.round(2)
    array([0.31, 0.3 , 0.42, 0.44])
    """
    require_count(steps, "The last step", 0)
    j, chosen = model.position(target), identified(model, shocks)
    input = input or source in input_labels(model)
    k = _input_position(model, source) if input else model.position(source)
    if (unit or input) and chosen.method != "blocks":
        raise InputError("A unit innovation or an input's pulse is no shock. Leave shocks= out.")
    conditions = Conditions(model, mask, draws, progress, None if unit or input else chosen)

    def responses(system: System) -> Floats:
        rows = moving_average_row(system.ar, j, steps + 1)
        return rows.cumsum(axis=-2) if cumulative else rows

    def kernel(system: System) -> Floats:
        rows = responses(system)
        if input:
            return _input_effect(model.recording("irf"), k, system, rows)
        return rows[..., k] if unit else (rows @ system.split.impact[..., k, None])[..., 0]

    cause = f"a {'unit innovation' if unit else 'shock'} in {model.labels[k]}" if not input else ""
    cause = cause or f"a unit pulse in {input_labels(model)[k]}"
    name = f"{'cumulative response' if cumulative else 'response'} of {model.labels[j]} to {cause}"
    curve = along_time(conditions, "irf", name, j, steps + 1, kernel)
    if curve.shocks != "average":
        return curve
    with np.errstate(all="ignore"):
        least, greatest = chosen.split.extremes(responses(conditions.system), np.asarray, [k])
    return replace(curve, least=least[0], greatest=greatest[0])


def _error_weights(ar: Floats, steps: int) -> Floats:
    """[..., target, step, source]."""
    return np.stack([moving_average_row(ar, k, steps) for k in range(ar.shape[-1])], axis=-3)


def _accumulated(split: Split, weights: Floats) -> Floats:
    """[..., target, step, shock]: each shock's part of the forecast error's variance."""
    rows = weights.reshape(*weights.shape[:-3], -1, weights.shape[-1])
    return split.power(rows).reshape(weights.shape).cumsum(axis=-2)


def _share_extremes(split: Split, weights: Floats) -> tuple[Floats, Floats]:
    total = _accumulated(Split(split.root), weights).sum(axis=-1, keepdims=True)

    def shares(effects: Floats) -> Floats:
        return np.asarray((effects**2).reshape(*total.shape[:2], -1).cumsum(axis=1) / total)

    least, greatest = split.extremes(weights.reshape(-1, len(weights)), shares)
    return least.swapaxes(0, 1), greatest.swapaxes(0, 1)


@self_comment(1)
def fevd(
    model: ARModel,
    steps: int = 10,
    *,
    shocks: str | Shocks = "blocks",
    generalized: bool = False,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> VarianceShares:
    """Each shock's share of a forecast error's variance: the sum of (Psi_t B)^2 over the steps.

    Parameters
    ----------
    model, steps
        The model, and the longest horizon.
    shocks, mask, draws, progress
        As for `irf`.
    generalized
        The shares of Pesaran and Shin instead. They have no order, and need not add up to 1.

    Returns
    -------
    VarianceShares
        `y[i, j, h]` is the share of shock j in the error of channel i, h + 1 steps ahead.

    Examples
    --------
    >>> ardock.fevd(model, 8, shocks="average").y[1, :, -1].round(2)
    array([0.01, 0.79, 0.03, 0.17])
    """
    require_steps(steps)
    size, chosen = steps * model.channels**2, identified(model, shocks)
    size *= model.channels if chosen.method == "average" else 1
    limits.require_at_most(size, limits.RESULT_VALUES, "Steps x shares", "Ask for fewer steps.")
    usual = chosen.method == "blocks"
    if generalized and not usual:
        raise InputError("Generalized shares have shocks of their own. Leave shocks= out.")
    conditions = Conditions(model, mask, draws, progress, None if usual else chosen)

    def kernel(system: System) -> Floats:
        weights, sigma = _error_weights(system.ar, steps), system.sigma
        parts = _accumulated(system.split, weights)
        total = parts.sum(axis=-1, keepdims=True)
        if generalized:
            deviations = np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))[..., None, :]
            parts = _accumulated(Split(sigma / deviations), weights)
        return np.asarray(parts / total).mT

    method = "generalized" if generalized else chosen.method
    title = {"blocks": "Cholesky", "cholesky": "Cholesky", "longrun": "long-run", "ica": "ICA"}
    name = f"{title.get(method, method)} variance decomposition"
    fields = {"kind": "fevd", "x_unit": "steps ahead", "rows": model.labels}
    curve = VarianceShares(
        **vars(conditions.curve(name, np.arange(1.0, steps + 1), kernel, **fields))
    )
    curve = replace(curve, shocks=method, doubts=conditions.growth())
    with np.errstate(all="ignore"):
        if method == "average":
            ends = _share_extremes(chosen.split, _error_weights(conditions.masked.ar, steps))
            return replace(curve, least=ends[0], greatest=ends[1])
    if method == "blocks":
        singles, ar = block_slices(model.channels, None), conditions.masked.ar
        _, more = order_doubts(model, singles, lambda: _error_weights(ar, steps), regroup=False)
        return replace(curve, doubts=curve.doubts + more)
    return curve
