"""Starting points that lie in the different basins of an E-MARTS likelihood."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.mle.parameters import Parts, encoded
from ardock.engine.numerics.companion import damped, side_by_side, spectral_radius
from ardock.engine.ols.least_squares import least_squares
from ardock.engine.ols.regression import factorise

# The powers of ten between which the trend's, the season's and the noise's deviations are drawn.
_DEVIATION_EXPONENTS = ((-3.5, 0.0), (-2.0, -0.3), (-1.5, 0.0))
# A start's roots stay this far inside the unit circle.
_LARGEST_ROOT = 0.98
# A trend's deviation when it is stiff, moderate and flexible, in standardised units.
_TREND_DEVIATIONS = (0.0, 0.01, 0.2)


def varied(likelihood: Likelihood, point: Floats, **changes: Floats) -> Floats:
    """The point with some parts changed, and no deviation so small that a search cannot move it."""
    parameters = likelihood.parameters
    point = parameters.vector(replace(parameters.arrays(point), **changes))
    deviations = parameters.slices["deviations"]
    point[deviations] = np.maximum(np.abs(point[deviations]), likelihood.resolution)
    weights = np.abs(point[parameters.slices["weights"]])
    point[parameters.slices["weights"]] = np.maximum(weights, 1e-4 * weights.max(initial=0))
    return point


def _stationary(ar: Floats) -> Floats:
    return damped(ar, _LARGEST_ROOT / max(spectral_radius(ar), _LARGEST_ROOT))


def _with_ar_refitted(likelihood: Likelihood, point: Floats) -> Floats:
    """The point with its AR part fitted afresh to what its trends and seasons leave."""
    model = likelihood.model
    if not model.components:
        return point
    with suppress(InputError, np.linalg.LinAlgError):
        data = replace(model.recording("DALL"), values=likelihood.dynamic_part(point))
        fitted = least_squares(
            factorise(data, model.order, model.order, 0), model.order, model.index
        )
        ar = _stationary(fitted.ar)
        root = np.linalg.cholesky(fitted.sigma)
        equations = np.hstack([fitted.known_weights.T, side_by_side(ar)])
        candidate = varied(likelihood, point, equations=equations, root=root)
        if likelihood.value(candidate) > likelihood.value(point):
            return candidate
    return point


def other_starts(likelihood: Likelihood) -> list[Floats]:
    """Slow movement can be put in the trends or in the AR part, and a cost in values or changes."""
    parameters, start, starts = likelihood.parameters, likelihood.start, []
    parts, model = parameters.parts(start)[0], likelihood.model
    if model.components or model.noise:
        stiff, flexible = (
            np.broadcast_to([[trend], [0.05], [noise]], parts.deviations.shape)
            for trend, noise in ((0.0, 0.1), (0.3, 0.6))
        )
        starts.append(_with_ar_refitted(likelihood, varied(likelihood, start, deviations=stiff)))
        weak = parts.equations.copy()
        weak[:, parameters.terms :] = side_by_side(damped(parameters.ar(parts), 0.3))
        starts.append(varied(likelihood, start, deviations=flexible, equations=weak))
        if model.components and model.order:
            walks = 0.95 * np.eye(model.channels, parts.equations.shape[1], parameters.terms)
            root = np.eye(model.channels)
            starts.append(varied(likelihood, start, deviations=stiff, equations=walks, root=root))
    if parameters.controls:
        for sight, changes in ((0.9, 1.0), (0.5, 16.0), (0.99, 0.06)):
            s, u = encoded(sight, np.ones_like(parts.weights) * [[1], [changes]])
            starts.append(varied(likelihood, start, sight=s, weights=u))
    return starts


def _alike(first: float, second: float) -> bool:
    """Whether two trend deviations are within a factor of 5. Those below 0.001 are all stiff."""
    return (first + 0.001) / 5 < second + 0.001 < (first + 0.001) * 5


def neighbours(likelihood: Likelihood, point: Floats) -> list[Floats]:
    """The point with each trend in turn made stiff if it was flexible, and the reverse."""
    deviations, starts = np.abs(likelihood.parameters.arrays(point).deviations), []
    for k in np.flatnonzero(likelihood.parameters.free["deviations"][0]):
        for other in _TREND_DEVIATIONS:
            if not _alike(deviations[0, k], other):
                changed = deviations.copy()
                changed[0, k] = other
                starts.append(
                    _with_ar_refitted(likelihood, varied(likelihood, point, deviations=changed))
                )
    return starts


def _random_parts(likelihood: Likelihood, random: np.random.Generator) -> Parts:
    parameters, model = likelihood.parameters, likelihood.model
    parts = parameters.parts(likelihood.start)[0]
    if parameters.controls:
        weights = 10 ** random.uniform(-4, 0, parts.weights.shape)
        parts.sight, parts.weights = encoded(random.uniform(0.1, 1) ** 2, weights)
    if model.components or model.noise:
        exponents = [random.uniform(*ends, model.channels) for ends in _DEVIATION_EXPONENTS]
        parts.deviations = 10 ** np.array(exponents)
        parts.root = np.diag(10 ** random.uniform(-0.7, 0, model.channels))
        ar = 0.15 * random.normal(size=model.ar.shape) * model.index
        ar[:1] += np.diag(random.uniform(-0.5, 1, model.channels))
        parts.equations[:, parameters.terms :] = side_by_side(_stationary(ar))
    return parts


def random_starts(
    likelihood: Likelihood, best: Floats, count: int, random: np.random.Generator
) -> list[Floats]:
    """In turn: a random point, one with its AR part refitted, `best` with one channel random."""
    parameters, starts = likelihood.parameters, []
    for number in range(count):
        parts = _random_parts(likelihood, random)
        if number % 3 == 2:
            kept, k = parameters.arrays(best), random.integers(likelihood.model.channels)
            others = np.arange(likelihood.model.channels) != k
            parts.equations[others], parts.root[others] = kept.equations[others], kept.root[others]
            parts.deviations[:, others] = kept.deviations[:, others]
            if parameters.controls:
                parts.weights[:, others] = kept.weights[:, others] / np.abs(kept.weights).max()
            if likelihood.model.components:
                parts.equations[:, parameters.terms :] = side_by_side(
                    _stationary(parameters.ar(parts))
                )
        point = varied(likelihood, parameters.vector(parts))
        starts.append(_with_ar_refitted(likelihood, point) if number % 3 == 1 else point)
    return starts
