"""The smoothed components of a recording under its model, and its gaps filled in."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle
from ardock.engine.mle.components import deviations_of, standardised, system_of
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import regressor_response, rows_to_fade


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Plotted):
    """A record as trend + seasonal + dynamic part, and with its gaps filled.

    Attributes
    ----------
    trend, seasonal, dynamic
        [row, channel]. Steps, pulses and inputs count as trend, and cycles as seasonal.
    filled
        The data, with estimates in the gaps.
    trend_se, seasonal_se, dynamic_se, filled_se
        Their standard errors, with the parameters taken as known.
    data
        The recording.

    Examples
    --------
    >>> parts = ardock.decompose(model)
    >>> bool(np.allclose(parts.trend + parts.seasonal + parts.dynamic, data.values))
    True
    """

    trend: Floats
    seasonal: Floats
    dynamic: Floats
    filled: Floats
    trend_se: Floats
    seasonal_se: Floats
    dynamic_se: Floats
    filled_se: Floats
    data: Recording

    def __repr__(self) -> str:
        rows, channels = self.trend.shape
        return f"<Decomposition of {rows} rows x {channels}: trend, seasonal, dynamic, filled>"


def _response(model: ARModel, chosen: Bools) -> Floats:
    """[row, channel]: the model's response to the chosen columns of its terms and inputs.

    Under a polynomial mean they have always acted; a stochastic mean starts from rest.
    """
    data = model.recording("The mean")
    if not chosen.any():
        return np.zeros(data.values.shape)
    weights = model.known_weights[model.terms :] * chosen[:, None]
    run_in = rows_to_fade(model, share=1e-12) if model.polynomial and model.stationary else 0
    return regressor_response(model.ar, data, weights, run_in)


def _mean_parts(model: ARModel) -> tuple[Floats, Floats]:
    """(the part of `mean_path` that is no cycle, the cycles')."""
    data = model.recording("The mean")
    cyclic = np.array([isinstance(r, Cycle) for r in data.regressors for _ in range(r.width)], bool)
    trend = _response(model, ~cyclic)
    if mean := model.mean_polynomial:
        trend += mean.at(data.times())
    return trend, _response(model, cyclic)


def mean_path(model: ARModel) -> Floats:
    """[row, channel]: the path that obeys the model's equation without any noise."""
    return np.asarray(np.add(*_mean_parts(model)))


@self_comment(1)
def decompose(model: ARModel) -> Decomposition:
    """Smooth each channel into trend + seasonal + dynamic part, given all of the data.

    Parameters
    ----------
    model
        A fit to data. Its polynomial, terms and inputs are taken as known.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> ardock.decompose(ardock.fit(data, 2, mean="linear"))
    <Decomposition of 202 rows x 4: trend, seasonal, dynamic, filled>
    """
    data = model.recording("decompose")
    standard, centre, scale = standardised(model)
    values = (data.values - centre) / scale
    slow, cycles = _mean_parts(replace(standard, data=replace(data, values=values)))
    path = slow + cycles
    deviations = values - path
    means, variances = np.zeros((2, 4, *deviations.shape))
    means[0] = means[3] = deviations
    if model.components or model.noise or data.gaps:
        from ardock.engine.kalman.filter import Kalman

        layout, system = system_of(standard)
        if model.stationary:
            system = layout.stationary_start(system)
        else:
            unknown = layout.conditional_start(system, path[:0], deviations_of(standard)[2])
            system = replace(system, diffuse=np.vstack([system.diffuse, unknown.diffuse]))
        probe = np.vstack([*layout.probes[:3], system.observation])
        for trial in data.trials:
            smoothed = Kalman(deviations[trial]).smooth(system, probe)
            for whole, part in zip((means, variances), smoothed, strict=True):
                whole[:, trial] = part.reshape(len(part), 4, -1).transpose(1, 0, 2)
    dynamic, trend, seasonal, filled = means * scale
    dynamic_se, trend_se, seasonal_se, filled_se = np.sqrt(variances) * scale
    level, cycles, gaps = slow * scale + centre, cycles * scale, np.isnan(data.values)
    filled = np.where(gaps, filled + level + cycles, data.values)
    return Decomposition(
        trend=trend + level,
        seasonal=seasonal + cycles,
        dynamic=dynamic,
        filled=filled,
        trend_se=trend_se,
        seasonal_se=seasonal_se,
        dynamic_se=dynamic_se,
        filled_se=np.where(gaps, filled_se, 0),
        data=deepcopy(data),
    )
