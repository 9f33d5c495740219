"""The errors of a model's forecasts from every row of a trial, with their standard errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.inference.uncertainty import unbiased_sigma
from ardock.engine.kalman.state_space import StateSpace
from ardock.engine.mle.components import deviations_of, standardised, system_of
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import respond
from ardock.engine.numerics.companion import subtract_lags

Differences = Sequence[Sequence[int]]  # the lags, by channel


def started(
    model: ARModel, values: Floats, columns: Floats, first: int
) -> tuple[StateSpace, Floats, Floats, int]:
    """(system, centre, scale, first row) for (values - centre) / scale, from that row on.

    `columns` are the known ones. A stochastic mean starts from row 0, whatever `first` is.
    """
    standard, centre, scale = standardised(replace(model, sigma=unbiased_sigma(model)))
    layout, system = system_of(standard)
    if standard.polynomial:
        past = (values[:first] - centre) / scale
        system = layout.conditional_start(system, past, deviations_of(standard)[2])
    else:
        system, first = layout.stationary_start(system), 0
    return replace(system, drift=columns[first:] @ standard.known_weights), centre, scale, first


def _summed(by_step: Floats, differences: Differences) -> Floats:
    """[step, channel, ...] of differences as that of levels, in place."""
    for k, lags in enumerate(differences):
        for lag in lags:
            for step in range(lag, len(by_step)):
                by_step[step, k] += by_step[step - lag, k]
    return by_step


def _accumulated(responses: Floats, shocks: Floats) -> Floats:
    """[step, channel, origin]: the effect of the shocks [row, source] from the origin's row on."""
    total = np.empty((len(responses), responses.shape[1], len(shocks)))
    for step, response in enumerate(responses):
        np.matmul(response, shocks.T, out=total[step])
        if step:
            total[step, :, :-1] += total[step - 1, :, 1:]
            total[step, :, -1] = np.nan
    return total


def _by_equation(
    model: ARModel, values: Floats, columns: Floats, steps: int, differences: Differences
) -> tuple[Floats, Floats]:
    innovations = subtract_lags(values - columns.dot(model.known_weights), model.ar, values)
    innovations[: model.order] = np.nan
    impulses = np.zeros((model.channels, steps, model.channels))
    impulses[:, 0] = np.eye(model.channels)
    responses = _summed(respond(model.ar, impulses).transpose(1, 2, 0), differences)
    variances = ((responses @ unbiased_sigma(model)) * responses).sum(axis=-1).cumsum(axis=0)
    return _accumulated(responses, innovations), np.sqrt(variances)[..., None]


def _by_filter(
    model: ARModel, values: Floats, columns: Floats, steps: int, differences: Differences
) -> tuple[Floats, Floats]:
    from ardock.engine.kalman.filter import Kalman

    errors, se = np.full((2, steps, model.channels, len(values)), np.nan)
    system, centre, scale, first = started(model, values, columns, model.order)
    if first >= len(values):
        return errors, se
    assert system.drift is not None
    observed, transition = (values[first:] - centre) / scale, system.dense_transition()
    seen = [system.observation]
    for _ in range(steps):
        seen.append(seen[-1] @ transition)
    probes = _summed(np.array(seen[1:]), differences)
    responses = _summed(np.array(seen[:-1]), differences)[..., system.heads]
    means, variances = Kalman(observed).before_each_row(system, np.vstack(list(probes)))
    ahead = np.pad(observed.T, ((0, 0), (0, steps)), constant_values=np.nan)
    targets = np.array([ahead[:, step : step + len(observed)] for step in range(steps)])
    known = _accumulated(responses[..., : model.channels], system.drift)
    noise = ((responses @ system.noise_root) ** 2).sum(axis=-1).cumsum(axis=0)
    errors[..., first:] = _summed(targets, differences) - known - means.T.reshape(known.shape)
    se[..., first:] = np.sqrt(variances.T.reshape(known.shape) + noise[..., None])
    return errors * scale[:, None], se * scale[:, None]


def prediction_errors(
    model: ARModel, values: Floats, columns: Floats, steps: int, differences: Differences = ()
) -> tuple[Floats, Floats]:
    """(errors, standard errors) as [step, channel, origin], for one trial and its known columns.

    The forecasts of an origin begin with that row, and know all rows before it. With `differences`
    they are those of the levels. An error that does not exist is NaN.
    """
    filtered = model.components or model.noise or np.isnan(values).any()
    with np.errstate(over="ignore", invalid="ignore"):
        method = _by_filter if filtered else _by_equation
        errors, se = method(model, values, columns, steps, differences)
    return errors, np.broadcast_to(se, errors.shape)
