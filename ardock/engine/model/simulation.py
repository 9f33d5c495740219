"""Running an AR model forward."""

from numbers import Integral

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import ARModel


def require_count(count: int, what: str, least: int = 1) -> None:
    if not (isinstance(count, Integral) and count >= least):
        raise InputError(f"{what} is {count!r}. Ask for a whole number, at least {least}.")


def generator_of(seed: int | tuple[int, ...]) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 up.") from None


def run_in_place(ar: Floats, series: Floats) -> Floats:
    """Turn [..., time, channel] from M starting values and then inputs into the model's output.

    `ar` is one model, or one for each series of the stack. Overflow gives inf and NaN.
    """
    *stack, length, channels = series.shape
    order = ar.shape[-3]
    flat = series.reshape(*stack, *([1] if ar.ndim > 3 else []), length * channels)
    width = order * channels
    weights = np.ascontiguousarray(ar[..., ::-1, :, :].mT).reshape(*ar.shape[:-3], width, channels)
    with np.errstate(all="ignore"):
        for end in range(width, length * channels if order else 0, channels):
            flat[..., end : end + channels] += flat[..., end - width : end] @ weights
    return flat.reshape(series.shape)


def rows_to_fade(model: ARModel, share: float) -> int:
    """The rows in which a stationary model's slowest mode falls to this share, up to a limit."""
    slowest = max(float(np.abs(model.roots).max()), 0.5)
    return min(int(np.log(share) / np.log(slowest)), limits.HORIZON)


def respond(ar: Floats, inputs: Floats) -> Floats:
    """The output, from rest, for inputs [..., time, channel]."""
    order, (steps, channels) = ar.shape[-3], inputs.shape[-2:]
    stack = np.broadcast_shapes(ar.shape[:-3], inputs.shape[:-2])
    series = np.zeros((*stack, order + steps, channels))
    series[..., order:, :] = inputs
    return run_in_place(ar, series)[..., order:, :]


def regressor_response(ar: Floats, data: Recording, weights: Floats, run_in: int) -> Floats:
    """[row, channel]: the output for the data's terms and inputs alone, with these weights.

    Each trial starts from rest, `run_in` rows before its first.
    """
    parts = []
    for trial in data.trials:
        times = np.arange(-run_in, trial.stop - trial.start)
        columns = data.regressor_columns(trial.start + np.maximum(times, 0), times)
        parts.append(respond(ar, columns @ weights)[run_in:])
    return np.vstack(parts)


@self_comment(1)
def simulate(model: ARModel, length: int, *, seed: int = 0) -> Recording:
    """Generate data from the AR part of a model with Gaussian innovations, around a zero mean.

    A stationary model is first run in, until its start is forgotten. The mean, terms, inputs,
    trends, seasons and observation noise are left out.

    Parameters
    ----------
    model
        Any model.
    length
        The number of rows.
    seed
        One seed gives one record.

    Returns
    -------
    Recording

    Examples
    --------
    >>> ardock.simulate(model, 500, seed=1).values.shape
    (500, 4)
    """
    require_count(length, "The length")
    limits.require_at_most(
        length * model.channels, limits.RESULT_VALUES, "Rows x channels", "Ask for fewer rows."
    )
    run_in = 0
    if model.stationary:
        run_in = model.order + rows_to_fade(model, 1e-6)
    noise = generator_of(seed).standard_normal((run_in + length, model.channels))
    values = respond(model.ar, noise @ np.linalg.cholesky(model.sigma).T)[run_in:]
    if not np.abs(values).max() < 1e100:
        raise InputError("The model is unstable, and its data overflow. Ask for fewer rows.")
    title = f"Simulated from {model.title}" if model.title else "Simulated"
    return Recording(values, model.labels, model.sampling, model.unit, title)
