"""Starting points that lie in the different basins of an E-MARTS likelihood."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ardock.engine.arrays import Floats
from ardock.engine.errors import InputError
from ardock.engine.least_squares import least_squares
from ardock.engine.likelihood import Likelihood
from ardock.engine.regression import factorise
from ardock.engine.stationary import damped, side_by_side


def varied(likelihood: Likelihood, point: Floats, **changes: Floats) -> Floats:
    """The point with some parts changed, and no deviation so small that a search cannot move it."""
    parameters = likelihood.parameters
    point = parameters.vector(replace(parameters.parts(point)[0], **changes))
    deviations = parameters.slices["deviations"]
    point[deviations] = np.maximum(np.abs(point[deviations]), likelihood.faint)
    return point


def _refitted(likelihood: Likelihood, point: Floats) -> Floats:
    """The point with its AR part fitted afresh to what its trends and seasons leave."""
    model = likelihood.model
    if not model.components:
        return point
    with suppress(InputError, np.linalg.LinAlgError):
        data = replace(model.recording("DALL"), values=likelihood.dynamic_part(point))
        fitted = least_squares(
            factorise(data, model.order, model.order, 0), model.order, model.index
        )
        ar = damped(fitted.ar, 0.98 / max(float(np.abs(fitted.roots).max()), 0.98))
        root = np.linalg.cholesky(fitted.sigma)
        candidate = varied(likelihood, point, equations=side_by_side(ar), root=root)
        if likelihood.value(candidate) > likelihood.value(point):
            return candidate
    return point


def other_starts(likelihood: Likelihood) -> list[Floats]:
    """Slow movement can be put in the trends or in the AR part, and a cost in values or changes."""
    parameters, start, starts = likelihood.parameters, likelihood.start, []
    parts = parameters.parts(start)[0]
    if parameters.free["deviations"].any():
        stiff, supple = (
            np.broadcast_to([[trend], [0.05], [noise]], parts.deviations.shape)
            for trend, noise in ((0.0, 0.1), (0.3, 0.6))
        )
        starts.append(_refitted(likelihood, varied(likelihood, start, deviations=stiff)))
        calm = parts.equations.copy()
        calm[:, parameters.terms :] = side_by_side(damped(parameters.ar(parts), 0.3))
        starts.append(varied(likelihood, start, deviations=supple, equations=calm))
    if parameters.controls:
        for sight, changes in ((0.3, 1.0), (1.0, 4.0), (0.1, 0.25)):
            weights = np.ones_like(parts.weights) * [[1], [changes]] / max(changes, 1)
            starts.append(varied(likelihood, start, sight=np.array([sight]), weights=weights))
    return starts


def neighbours(likelihood: Likelihood, point: Floats) -> list[Floats]:
    """The point with each trend in turn made stiff if it was supple, and the reverse."""
    deviations, starts = np.abs(likelihood.parameters.parts(point)[0].deviations), []
    for k in np.flatnonzero(likelihood.parameters.free["deviations"][0]):
        trend = deviations[0, k]
        for other in (0.0, 0.01, 0.2):
            if not (trend + 0.001) / 5 < other + 0.001 < (trend + 0.001) * 5:
                changed = deviations.copy()
                changed[0, k] = other
                starts.append(_refitted(likelihood, varied(likelihood, point, deviations=changed)))
    return starts
