"""Experiments in time. Results are in standard deviations of the unmasked model's channels."""

import numpy as np

from ardock.engine.analysis.curves import Curve, trace
from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel
from ardock.engine.inference.draws import Draws, Kernel
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import respond


def require_steps(steps: int) -> None:
    if steps < 1:
        raise InputError(f"The number of steps is {steps}. Ask for at least 1.")
    limits.require_at_most(steps, limits.HORIZON, "The number of steps", "Ask for fewer.")


def _times(model: ARModel, steps: int) -> Floats:
    require_steps(steps)
    return np.arange(steps) * float(model.sampling)


def moving_average_row(ar: Floats, target: int, steps: int) -> Floats:
    """[..., step, source]: the response of one channel to a unit innovation in each."""
    # The transposed model yields the whole row in one run.
    impulse = np.zeros((steps, ar.shape[-1]))
    impulse[0, target] = 1
    return respond(ar.mT, impulse)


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
    """The variance that a channel builds up from rest, over its stationary variance."""
    k = model.position(channel)

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        weights = moving_average_row(ar, k, steps)
        power = ((weights @ sigma) * weights).sum(axis=-1).cumsum(axis=-1)
        return np.asarray(power / scales[..., k, None] ** 2)

    name = f"power building profile of {model.labels[k]}"
    return trace(name, _times(model, steps), kernel, model, mask, draws, progress)


def _impulse_kernel(source: int, target: int, steps: int) -> Kernel:
    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        weights = moving_average_row(ar, target, steps)[..., source]
        response = weights.copy()
        for lag in range(1, min(ar.shape[-3] + 1, steps)):
            response[..., lag:] -= ar[..., lag - 1, source, source, None] * weights[..., :-lag]
        return np.asarray(response * (scales[..., source] / scales[..., target])[..., None])

    return kernel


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
    """The target's answer to a single kick in the source's own driving noise u.

    That is the moving-average response, filtered by 1 - sum A_kk(m) B^m of the source k.
    """
    k, j = model.position(source), model.position(target)
    name = f"impulse response from {model.labels[k]} to {model.labels[j]}"
    kernel = _impulse_kernel(k, j, steps)
    return trace(name, _times(model, steps), kernel, model, mask, draws, progress)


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
    """The target's answer to a lasting shift in the source: the impulse response, summed."""
    k, j = model.position(source), model.position(target)
    impulse = _impulse_kernel(k, j, steps)

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        return impulse(ar, sigma, scales).cumsum(axis=-1)

    name = f"step response from {model.labels[k]} to {model.labels[j]}"
    return trace(name, _times(model, steps), kernel, model, mask, draws, progress)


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
    """A channel as generated from rest by Gaussian innovations. One seed is one noise."""
    k, times = model.position(channel), _times(model, steps)
    noise = np.random.default_rng(seed).standard_normal((steps, model.channels))

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        series = respond(ar, noise @ np.linalg.cholesky(sigma).mT)
        return series[..., k] / scales[..., k, None]

    name = f"simulation of {model.labels[k]} with generated noise"
    return trace(name, times, kernel, model, mask, draws, progress)


@self_comment(1)
def fevd(
    model: ARModel,
    steps: int = 10,
    *,
    generalized: bool = False,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """y[i, j, h]: the share of channel j's shocks in i's forecast error, h + 1 steps ahead.

    Shocks are Cholesky's, in the channels' order. The generalized shares of Pesaran and Shin
    have no order, and overlap, so they need not add up to 1.
    """
    require_steps(steps)
    limits.require_at_most(
        steps * model.channels**2,
        limits.RESULT_VALUES,
        "Steps x channels^2",
        "Ask for fewer steps.",
    )

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        root = np.linalg.cholesky(sigma)
        rows = [moving_average_row(ar, target, steps) for target in range(model.channels)]
        weights = np.stack(rows, axis=-3)
        parts = ((weights @ root[..., None, :, :]) ** 2).cumsum(axis=-2)
        total = parts.sum(axis=-1, keepdims=True)
        if generalized:
            shocks = sigma / np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))[..., None, :]
            parts = ((weights @ shocks[..., None, :, :]) ** 2).cumsum(axis=-2)
        return np.asarray(parts / total).mT

    name = f"{'generalized' if generalized else 'Cholesky'} variance decomposition"
    return trace(name, np.arange(1.0, steps + 1), kernel, model, mask, draws, progress)
