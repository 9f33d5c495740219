"""How a link's target moves in explain's model, when its source rises by 1 and is held there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.explain.effects import PART_OF_THE_LINK
from ardock.engine.explain.explanation import Link
from ardock.engine.inference.estimators import LeastSquares, estimator_of
from ardock.engine.inference.normal_law import RegressionNormalLaw
from ardock.engine.inference.samplers import Sampler, Stack
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import side_by_side

LEVEL, _DRAWS = 0.95, 200
_FEWEST_STEPS, _MOST_STEPS = 10, 3_000
_BEYOND = 2  # times the link's own time, so that its end is seen
_CHUNK_VALUES = 2_000_000


class HeldStep(NamedTuple):
    time: Floats
    response: Floats
    band: Floats | None  # [lower or upper, time]; none if the estimator has no margins


def _draws(model: ARModel, seed: int) -> Stack | None:
    """From the estimates' normal law. `draw` would spend far longer on their stationarity."""
    estimator = estimator_of(model)
    try:
        estimator.require(model, "A band")
        sampler: Sampler
        if isinstance(estimator, LeastSquares):
            sampler = RegressionNormalLaw.of(model, estimator.dof_correction(model))
        else:
            sampler = estimator.sampler(model)
        return sampler(np.random.default_rng(seed), _DRAWS)
    except (InputError, np.linalg.LinAlgError):
        return None


def _responses(
    model: ARModel, ar: Floats, sigma: Floats, links: Sequence[Link], steps: int
) -> Floats:
    """[draw, step, link], for a stack of models. Each step's shock keeps the source at 1."""
    sources, targets = np.array([(link.source, link.target) for link in links]).T
    each, spread = np.arange(len(links)), np.sqrt(np.diag(model.sigma))
    at_once = (np.abs(model.sigma) > PART_OF_THE_LINK * np.outer(spread, spread))[:, sources]
    at_once[targets, each] |= np.array([link.same_row for link in links])
    lags, found = model.order, []
    chunk = max(_CHUNK_VALUES // ((lags + steps) * at_once.size), 1)
    for part in (slice(first, first + chunk) for first in range(0, len(ar), chunk)):
        impact = at_once * sigma[part][..., sources] / sigma[part][:, None, sources, sources]
        weights = side_by_side(ar[part, ::-1])
        values = np.zeros((len(weights), lags + steps, *at_once.shape))
        for step in range(lags, lags + steps):
            past = values[:, step - lags : step].reshape(len(weights), -1, len(links))
            expected = weights @ past
            values[:, step] = expected + impact * (1 - expected[:, None, sources, each])
        found.append(values[:, lags:, targets, each])
    return np.concatenate(found)


def held_steps(model: ARModel, links: Sequence[Link], seed: int = 0) -> list[HeldStep]:
    """All other channels respond freely, as they do for a link's `effect`."""
    draws, found = _draws(model, seed) if links else None, {}
    wanted = [_BEYOND * link.effect_time / model.sampling for link in links]
    lengths = np.clip(wanted, _FEWEST_STEPS, _MOST_STEPS).round().astype(int) + 1
    # Links of a like length share a run, so that one slow link does not prolong them all.
    octaves = np.log2(lengths).astype(int)
    for octave in np.unique(octaves):
        own = np.flatnonzero(octaves == octave).tolist()
        run, band = ([links[k] for k in own], int(lengths[own].max())), None
        with np.errstate(all="ignore"):
            (fitted,) = _responses(model, model.ar[None], model.sigma[None], *run)
            if draws is not None:
                drawn = _responses(model, draws.ar, draws.sigma, *run)
                band = np.quantile(drawn, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], 0, method="weibull")
        for place, (k, steps) in enumerate(zip(own, lengths[own], strict=True)):
            ends = None if band is None else band[:, :steps, place]
            found[k] = HeldStep(np.arange(steps) * model.sampling, fitted[:steps, place], ends)
    return [found[k] for k in range(len(links))]
