"""How far a control law can be trusted: what the record shows of its controls, and other plants."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ardock.engine.analysis.regulator import Plant
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress
from ardock.engine.inference.bootstrap import draw
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.granger import granger
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.gaussian import correlation_matrix

# A control's effect is told only from the part of its movement that nothing else predicts. Below
# this share of its variance, a slight error in the model of its law passes for an effect.
_LEAST_FREE_SHARE = 0.01
_NO_EFFECT = 0.05  # the p-value above which the record shows none
_SAFE_SHARE = 0.95
_WEAKER = (0.9, 0.8, 0.7, 0.5, 0.3, 0.1, 0.0)
_STRONGER = (1.1, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0)
# A draw costs the cube of the state's size, so a large model gets the fewest for a 95% range.
_MOST_DRAWS, _FEWEST_DRAWS, _WORK = 200, 40, 2e8
_CHUNK_VALUES = 1_000_000


class Robustness(NamedTuple):
    stable_share: float = np.nan
    calm_range: tuple[float, float] = (np.nan, np.nan)
    doubts: tuple[str, ...] = ()


def effect_doubts(
    model: ARModel, controls: Sequence[int], before: Floats, insisting: bool
) -> list[str]:
    """Where the record cannot tell a control's effect. One that it shows to be nil is refused."""
    if model.data is None:
        return []
    others = [k for k in range(model.channels) if k not in controls]
    deviations = np.sqrt(np.diag(model.sigma))
    precision = np.linalg.inv(correlation_matrix(model.sigma))
    free, doubts = deviations**2 / np.diag(precision) / before, []
    for k in controls:
        label, p_value = model.labels[k], 0.0
        if free[k] < _LEAST_FREE_SHARE:
            doubts.append(
                f"Only {100 * free[k]:.2g}% of the variance of {label} is free movement, as under "
                "a noiseless controller: too little to tell its effect. Record again with a test "
                "signal added to it."
            )
            continue
        with suppress(InputError):  # a ridge fit has no test
            p_value = granger(model, k, others).p_value
        if p_value > _NO_EFFECT:
            text = f"{label} reaches nothing, as far as the record shows (p = {p_value:.2f})"
            if not insisting:
                raise InputError(f"{text}. Choose another control, or give weights to go on.")
            doubts.append(f"{text}, so its gains may answer chance alone.")
    return doubts


def usual_draws(model: ARModel, seed: int, progress: Progress) -> Draws | None:
    """By the normal law where the fit has one, since that needs no refits."""
    count = int(np.clip(_WORK / (model.order * model.channels) ** 3, _FEWEST_DRAWS, _MOST_DRAWS))
    for method in ("normal", None):
        with suppress(InputError):
            return draw(model, count, method=method, seed=seed, progress=progress)
    return None


def robustness(
    plant_of: Callable[[Floats, Floats], Plant],
    gains: Floats,
    weights: Floats,
    before: Floats,
    draws: Draws | None,
    progress: Progress,
) -> Robustness:
    """This same law on each draw. `before` holds the variances without it, by draw or for all."""
    if draws is None:
        return Robustness()
    chunk, size = max(_CHUNK_VALUES // gains.shape[1] ** 2, 1), len(weights) - len(gains)
    costs = np.empty(len(draws))
    for first in range(0, len(draws), chunk):
        progress("trying the law", first / len(draws))
        part = slice(first, first + chunk)
        variances = plant_of(draws.ar[part], draws.sigma[part]).variances(gains)
        costs[part] = variances[:, :size] @ weights[:size]
    calm = np.sqrt(costs / (before[..., :size] @ weights[:size]))[~np.isnan(costs)]
    low, high = np.quantile(calm, [0.025, 0.975]) if len(calm) else (np.nan, np.nan)
    share, doubts = len(calm) / len(draws), []
    if share < _SAFE_SHARE:
        doubts.append(
            f"This law is unstable on {1 - share:.0%} of the plants that fit the record. "
            "Give the controls more weight, or record for longer."
        )
    return Robustness(share, (float(low), float(high)), tuple(doubts))


def gain_margin(plant: Plant, gains: Floats) -> tuple[float, float]:
    """The least and the greatest factor on the controls' effect that leave the loop stable."""

    def stable(factor: float) -> bool:
        ar = plant.ar.copy()
        ar[..., plant.size :] *= factor
        return not np.isnan(replace(plant, ar=ar).variances(gains)).any()

    return min([1.0, *takewhile(stable, _WEAKER)]), max([1.0, *takewhile(stable, _STRONGER)])
