"""A controller designed on a fitted model (the monograph's appendix E), and how far to trust it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.regulator import Plant, weights_within
from ardock.engine.analysis.robustness import (
    Robustness,
    effect_doubts,
    gain_margin,
    robustness,
    usual_draws,
)
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channels, channel_positions
from ardock.engine.inference.draws import Draws
from ardock.engine.kalman.state_space import require_states
from ardock.engine.model.ar_model import CLOSED_LOOP, ARModel
from ardock.engine.numerics.companion import by_lag, rescaled

_PRICES = 10.0 ** np.arange(3, -3.1, -0.5)  # of effort along the curve, against the law's own
# Every analysis needs a Sigma of full rank, so the closed loop's controls keep this share of their
# variance as noise.
_DITHER = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class Control(Doubted, Plotted):
    """The law u[t] = offsets + the sum over m of gains[m] @ (x[t-m] - offsets), and its effect.

    Attributes
    ----------
    labels, controls
        The channels, and the positions of those that the law sets.
    gains
        [lag from 0, control, channel], in the data's units.
    offsets
        By channel: the operating point, which is the equilibrium nearest to the record's means.
    weights
        By channel. The law minimises the sum of weights x variances.
    variances, before
        By channel: under the law, and as fitted. A model that is not stationary has the record's.
    effort, calm
        The curve of the best laws, as deviations over those before: the root mean square of the
        controls', and that of the other channels by their weights.
    gain_margin
        (least, greatest): how many times as strong as fitted the controls may act, with the loop
        still stable. Factors up to 10 are tried.
    stable_share, calm_range, draw_count
        Of so many draws of the model, the share on which this law is stable, and the 95% range of
        its calm on those. NaN and 0 if the model has no draws.
    model
        The closed loop. It has no data.
    doubts
        The caveats.

    Examples
    --------
    >>> law = ardock.control(model, "rate")
    >>> law.gains.shape, bool(law.variances[1] < law.before[1])
    ((2, 1, 4), True)
    """

    labels: tuple[str, ...]
    controls: tuple[int, ...]
    gains: Floats
    offsets: Floats
    weights: Floats
    variances: Floats
    before: Floats
    effort: Floats
    calm: Floats
    gain_margin: tuple[float, float]
    stable_share: float
    calm_range: tuple[float, float]
    draw_count: int
    model: ARModel
    doubts: tuple[str, ...]

    @property
    def others(self) -> list[int]:
        """The positions of the channels that are not set."""
        return [k for k in range(len(self.labels)) if k not in self.controls]

    @property
    def point(self) -> tuple[float, float]:
        """This law's (effort, calm)."""
        order = [*self.others, *self.controls]
        parts = self.variances[order], self.before[order], self.weights[order]
        return _effort_and_calm(*parts, len(self.others))

    def __repr__(self) -> str:
        names = ", ".join(self.labels[k] for k in self.controls)
        return f"<Control by {names}: deviations {self.point[1]:.2f} times those before>"


def _effort_and_calm(
    variances: Floats, before: Floats, weights: Floats, size: int
) -> tuple[float, float]:
    effort = np.mean(variances[size:] / before[size:])
    calm = weights[:size] @ variances[:size] / (weights[:size] @ before[:size])
    return float(np.sqrt(effort)), float(np.sqrt(calm))


def _require_plant(model: ARModel, controls: Sequence[int]) -> None:
    if not 0 < len(set(controls)) == len(controls) < model.channels:
        raise InputError("Name each control once, and leave a channel for them to act on.")
    if model.components or model.noise:
        what = "a stochastic trend or season" if model.components else "observation noise"
        raise InputError(
            f"control cannot use a model with {what}, whose state no table of gains can read. "
            "Fit one with a constant mean and no noise; a higher order takes up part of either."
        )
    require_states(model.order * model.channels)
    acting = np.count_nonzero(np.delete(model.ar, controls, axis=1), axis=(0, 1))
    if idle := [model.labels[k] for k in controls if not acting[k]]:
        raise InputError(
            f"{idle[0]} reaches nothing: the model has no path from it to a channel that is not "
            "a control. Choose another control, or fit a model with such a path."
        )


def _variances_before(model: ARModel) -> Floats:
    if model.stationary:
        return model.scales**2
    if model.data is None:
        return np.full(model.channels, np.nan)
    return np.asarray(np.nanvar(model.data.values, axis=0))


def _weights(model: ARModel, given: Any, before: Floats, controls: Sequence[int]) -> Floats:
    """By channel, with NaN for each control whose weight is to be found."""
    weights = 1 / before
    weights[list(controls)] = np.nan
    if given is not None:
        named = isinstance(given, Mapping)
        chosen = channel_positions(model.labels, list(given) if named else None)
        try:
            values = np.array(list(given.values()) if named else given, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != (len(chosen),) or not ((values >= 0) & (values < 1e100)).all():
            raise InputError(
                f"Give {model.channels} weights, one for each channel, or name some as in "
                + either(prompt=f"{model.labels[0]}=2", python=f"{{{model.labels[0]!r}: 2}}")
                + ". Each is 0 or more."
            )
        weights[chosen] = values
    if np.isnan(weights).any() and np.isnan(before).any():
        raise InputError(
            "This model is not stationary and has no data, so there are no variances to weigh by. "
            f"Give {model.channels} weights, one for each channel."
        )
    if not np.delete(weights, controls).any():
        raise InputError("Only the controls have weight. Give another channel a weight above 0.")
    return weights


def _offsets(model: ARModel, others: list[int], scales: Floats) -> Floats:
    """A law about any other point would leave a standing error."""
    if model.data is None or not len(model.known_weights):
        return np.zeros(model.channels)
    means, drift = np.nanmean(model.data.values, axis=0), model.drift().mean(axis=0)
    balance = np.eye(model.channels) - model.ar.sum(axis=0)
    misfit = (drift - balance @ means) / scales
    standard = balance * scales / scales[:, None]
    return np.asarray(means + scales * np.linalg.lstsq(standard[others], misfit[others])[0])


def _curve(plant: Plant, weights: Floats, before: Floats) -> tuple[Floats, Floats]:
    """(effort, calm) as the price of effort falls."""
    size, points = plant.size, []
    # A free control has no price to scale, so it gets a small one.
    prices = np.maximum(weights[size:], 1e-2 * weights[:size].max())
    for factor in _PRICES:
        variances = plant.variances(plant.gains(np.append(weights[:size], prices * factor)))
        points.append(_effort_and_calm(variances, before, weights, size))
    effort, calm = np.array(points).T
    return effort, calm


def _doubts(model: ARModel, over: Iterable[int], trust: Robustness) -> list[str]:
    doubts = [
        f"{model.labels[k]} must move more than it did in the record to hold the plant. "
        "Check that it can."
        for k in over
    ]
    if model.terms > 1 or (model.data and model.data.regressors):
        doubts.append(
            "The law and the deviations leave out the trend, terms and inputs, which the offsets "
            "hold at their means."
        )
    if model.data and any(one.log or one.differences for one in model.data.transforms):
        doubts.append("The law reads and sets the channels as transformed: logs or differences.")
    return [*trust.doubts, *doubts]


@self_comment(1)
def control(
    model: ARModel,
    controls: Channels,
    weights: Any = None,
    *,
    draws: Draws | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Control:
    """The law for the controls that minimises the sum of weight x variance over all channels.

    The other channels' equations, and their block of Sigma, stay as fitted. A control at row t may
    use the other channels up to row t, and the horizon has no end.

    Parameters
    ----------
    model
        Any model without a stochastic mean or observation noise.
    controls
        The channels that can be set, by label or position.
    weights
        One for each channel in the data's units, or a dict of some by channel. By default a control
        has the least weight at which it moves no more than before, and another channel has one over
        its variance.
    draws, seed
        Models from `draw` to try the law on; or else the seed of the few that are drawn here.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Control

    Examples
    --------
    >>> ardock.control(model, "rate", {"growth": 0, "unemployment": 0}).model
    <ARModel of growth, inflation, unemployment, rate: order 2, optimal control, stationary>
    """
    chosen = channel_positions(model.labels, controls)
    _require_plant(model, chosen)
    others = [k for k in range(model.channels) if k not in chosen]
    before = _variances_before(model)
    given = _weights(model, weights, before, chosen)
    doubts = effect_doubts(model, chosen, before, insisting=weights is not None)

    # The regulator has the controls last, and all channels in units of their deviations.
    order, scales = [*others, *chosen], np.where(np.isnan(before), model.scales, np.sqrt(before))
    back, limits = np.argsort(order), (before / scales**2)[order]

    def plant_of(ar: Floats, sigma: Floats) -> Plant:
        ar, sigma = rescaled(ar, sigma, scales)
        return Plant(ar[..., order, :][..., order], sigma[..., order, :][..., order], len(chosen))

    plant, standard = plant_of(model.ar, model.sigma), (given * scales**2)[order]
    try:
        progress("control law", None)
        standard = weights_within(plant, standard, limits)
        gains = plant.gains(standard)
        variances, curve = plant.variances(gains), _curve(plant, standard, limits)
    except (InputError, np.linalg.LinAlgError):
        variances = np.array(np.nan)
    if np.isnan(variances).any():
        raise InputError(
            f"This plant cannot be stabilised by {', '.join(model.labels[k] for k in chosen)}: a "
            "part that grows or wanders is out of reach, or has no weight. Add a control, give "
            "weights above 0, or leave that channel out."
        )

    if draws is not None:
        draws.require(model)
    draws = draws or usual_draws(model, seed, progress)
    drawn = (draws.scales / scales)[:, order] ** 2 if draws and model.stationary else limits
    trust = robustness(plant_of, gains, standard, drawn, draws, progress)
    over = [k for k in chosen if np.isnan(given[k]) and variances[back[k]] > 1.01]

    ar, sigma = plant.closed(gains)
    sigma += np.diag(_DITHER * np.where(np.arange(len(order)) < len(others), 0, 1 + variances))
    ar, sigma = rescaled(ar[:, back][..., back], sigma[back][:, back], 1 / scales)
    title = f"{model.title}, closed loop".removeprefix(", ")
    closed = ARModel(ar, sigma, model.labels, model.sampling, model.unit, title)
    by_channel = by_lag(np.pad(gains, ((len(others), 0), (0, 0))))[:, len(others) :, back]
    return Control(
        labels=model.labels,
        controls=tuple(chosen),
        gains=by_channel * scales[chosen, None] / scales,
        offsets=_offsets(model, others, scales),
        weights=np.where(np.isnan(given), standard[back] / scales**2, given),
        variances=variances[back] * scales**2,
        before=before,
        effort=curve[0],
        calm=curve[1],
        gain_margin=gain_margin(plant, gains),
        stable_share=trust.stable_share,
        calm_range=trust.calm_range,
        draw_count=len(draws or ()),
        model=replace(closed, method=CLOSED_LOOP),
        doubts=(*doubts, *_doubts(model, over, trust)),
    )
