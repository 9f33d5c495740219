"""The smoothed components of a recording under its model, and its gaps filled in."""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.tracing import self_comment
from ardock.engine.mle.components import deviations_of, standardised, system_of
from ardock.engine.model.ar_model import ARModel, polynomial_basis
from ardock.engine.ols.regression import trial_times


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """Each is [row, channel]. `filled` is the data, with estimates in the gaps."""

    trend: Floats
    seasonal: Floats
    dynamic: Floats
    filled: Floats
    trend_se: Floats
    seasonal_se: Floats
    dynamic_se: Floats
    filled_se: Floats

    def __repr__(self) -> str:
        rows, channels = self.trend.shape
        return f"<Decomposition of {rows} rows x {channels}: trend, seasonal, dynamic, filled>"


def mean_path(model: ARModel) -> Floats:
    """[row, channel]: the polynomial m[t] that obeys the model's equation without any noise."""
    times = trial_times(model.recording("The mean"))
    if not model.polynomial or not model.polynomial.terms:
        return np.zeros((len(times), model.channels))
    terms, span = model.polynomial.terms, model.polynomial.span
    nodes = span * (1 + np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    equations = sum(
        np.kron(polynomial_basis(nodes - lag, terms, span), matrix)
        for lag, matrix in enumerate([np.eye(model.channels), *-model.ar])
    )
    right = polynomial_basis(nodes, terms, span) @ model.polynomial.coefficients
    coefficients = np.linalg.lstsq(equations, right.ravel())[0].reshape(terms, -1)
    return polynomial_basis(times, terms, span) @ coefficients


@self_comment(1)
def decompose(model: ARModel) -> Decomposition:
    """Smooth each channel into trend + seasonal + dynamic part, given all of the data.

    A polynomial mean is taken as known, and is the trend.
    """
    data = model.recording("decompose")
    standard, centre, scale = standardised(model)
    path = mean_path(standard)
    deviations = (data.values - centre) / scale - path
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
    (dynamic, trend, seasonal, filled), errors = means * scale, np.sqrt(variances) * scale
    level, gaps = path * scale + centre, np.isnan(data.values)
    return Decomposition(
        *(trend + level, seasonal, dynamic, np.where(gaps, filled + level, data.values)),
        *(errors[1], errors[2], errors[0], np.where(gaps, errors[3], 0)),
    )
