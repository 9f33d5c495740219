"""The monograph's experiments in time, in standard deviations of the unmasked model's channels."""

import numpy as np

from ardock.engine.analysis.conditions import Conditions, Kernel, System, scale_name
from ardock.engine.analysis.curves import Curve
from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import generator_of, require_count, respond


def require_steps(steps: int) -> None:
    require_count(steps, "The number of steps")
    limits.require_at_most(steps, limits.HORIZON, "The number of steps", "Ask for fewer.")


def moving_average_row(ar: Floats, target: int, steps: int) -> Floats:
    """[..., step, source]: the response of one channel to a unit innovation in each."""
    # The transposed model yields the whole row in one run.
    impulse = np.zeros((steps, ar.shape[-1]))
    impulse[0, target] = 1
    return respond(ar.mT, impulse)


def along_time(
    conditions: Conditions, kind: str, name: str, channel: int, steps: int, kernel: Kernel
) -> Curve:
    """A kernel's curve at `steps` times from 0."""
    require_steps(steps)
    model = conditions.model
    units = {"pbp": "share of its variance", "irf": "in the data's units"}
    if not model.stationary:
        units["pbp"] = "times its innovation's variance"
    return conditions.curve(
        name,
        np.arange(steps) * float(model.sampling),
        kernel,
        kind=kind,
        x_unit=model.unit,
        y_unit=units.get(kind, scale_name(model)),
        channel=channel,
        doubts=conditions.growth(),
    )


@self_comment(1)
def power_building(
    model: ARModel,
    channel: Channel,
    *,
    steps: int = 100,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """The variance that a channel builds up from rest, over its stationary variance.

    At step t that is the sum of (Psi_s Sigma Psi_s')_kk up to s = t, for the moving-average weights
    Psi. Under a mask it tends to autodock's ratio.

    Parameters
    ----------
    model, channel
        The model, and the channel's label or position.
    steps
        The number of points, from time 0.
    mask, draws, progress
        The paths to keep, (K, K) from `cut`; models for a band, from `draw`; a progress callback.

    Returns
    -------
    Curve

    Examples
    --------
    >>> print(f"{ardock.power_building(model, 'growth', steps=400).y[-1]:.3f}")
    1.000
    """
    k = model.position(channel)

    def kernel(system: System) -> Floats:
        weights = moving_average_row(system.ar, k, steps)
        power = ((weights @ system.sigma) * weights).sum(axis=-1).cumsum(axis=-1)
        return np.asarray(power / system.scales[..., k, None] ** 2)

    name = f"power building profile of {model.labels[k]}"
    return along_time(Conditions(model, mask, draws, progress), "pbp", name, k, steps, kernel)


def _response(
    kind: str, conditions: Conditions, source: Channel, target: Channel, steps: int
) -> Curve:
    model = conditions.model
    k, j = model.position(source), model.position(target)

    def kernel(system: System) -> Floats:
        ar, scales = system.ar, system.scales
        weights = moving_average_row(ar, j, steps)[..., k]
        response = weights.copy()
        for lag in range(1, min(model.order + 1, steps)):
            response[..., lag:] -= ar[..., lag - 1, k, k, None] * weights[..., :-lag]
        response *= (scales[..., k] / scales[..., j])[..., None]
        return response.cumsum(axis=-1) if kind == "step" else response

    name = f"{kind} response from {model.labels[k]} to {model.labels[j]}"
    return along_time(conditions, kind, name, j, steps, kernel)


@self_comment(1)
def impulse_response(
    model: ARModel,
    source: Channel,
    target: Channel,
    *,
    steps: int = 100,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """The monograph's impulse response, and not the econometric one: for that, see `irf`.

    The impulse is in u_k, the motion that originates in the source k, and not in its innovation.
    So this is the moving-average response filtered by 1 - sum A_kk(m) B^m, and the source moves
    afterwards only through feedback (monograph, equations 50 to 53).

    Parameters
    ----------
    model, source, target
        The model, and two channels by label or position.
    steps, mask, draws, progress
        As for `power_building`.

    Returns
    -------
    Curve
        In the target's standard deviations, for an impulse of one of the source's.

    Examples
    --------
    >>> ardock.impulse_response(model, "rate", "inflation", steps=3).y.round(2)
    array([ 0.  ,  0.58, -0.26])
    """
    return _response("impulse", Conditions(model, mask, draws, progress), source, target, steps)


@self_comment(1)
def step_response(
    model: ARModel,
    source: Channel,
    target: Channel,
    *,
    steps: int = 100,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """The response to a lasting shift in the source: `impulse_response`, summed (monograph, 60).

    Parameters
    ----------
    model, source, target, steps, mask, draws, progress
        As for `impulse_response`.

    Returns
    -------
    Curve
        In the target's standard deviations, for a shift of one of the source's.

    Examples
    --------
    >>> ardock.step_response(model, "inflation", "rate", steps=41)
    <Curve: step response from inflation to rate, 41 points from 0 to 10>
    """
    return _response("step", Conditions(model, mask, draws, progress), source, target, steps)


@self_comment(1)
def noise_response(
    model: ARModel,
    channel: Channel,
    *,
    steps: int = 1000,
    seed: int | tuple[int, ...] = 0,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """A channel as x[t] = sum A_m x[t-m] + e[t] generates it from rest, with Gaussian e.

    Parameters
    ----------
    model, channel, steps, mask, draws, progress
        As for `power_building`.
    seed
        One seed is one noise, with and without the mask.

    Returns
    -------
    Curve
        In the channel's standard deviations.

    Examples
    --------
    >>> ardock.noise_response(model, "growth", seed=1).y.shape
    (1000,)
    """
    require_steps(steps)
    k, noise = model.position(channel), generator_of(seed).standard_normal((steps, model.channels))

    def kernel(system: System) -> Floats:
        series = respond(system.ar, noise @ np.linalg.cholesky(system.sigma).mT)
        return series[..., k] / system.scales[..., k, None]

    name = f"simulation of {model.labels[k]} with generated noise"
    return along_time(Conditions(model, mask, draws, progress), "noise", name, k, steps, kernel)
