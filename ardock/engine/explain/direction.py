"""Which way a same-row link runs. Only noise that is not Gaussian can tell."""

import numpy as np

from ardock.engine.core.arrays import Floats

_ROWS = 50_000
_NOT_GAUSSIAN = 0.1
_DECISIVE = 12.0  # chi-squared
_LEANING = 1.28  # the wrong direction gets so high a score at most one time in ten


def direction(errors: Floats, precision: Floats, i: int, j: int, skewed_scale: bool) -> int:
    """1 if i acts on j, -1 if j acts on i, and 0 where the data do not tell.

    Given the other channels, a regression's residual is independent of its regressor only in the
    causal direction. If one direction fails that test plainly, the other is taken. Otherwise the
    pair's skewness and kurtosis decide (Hyvarinen and Smith 2013), unless that test disagrees.

    A `skewed_scale` gives the noise a shape whichever way the link runs. Then one direction must
    pass the test as plainly as the other fails it.
    """
    sample = errors[:: len(errors) // _ROWS + 1]
    sample = np.nan_to_num(sample[~np.isnan(sample[:, [i, j]]).any(axis=1)])
    if len(sample) < 30:
        return 0
    rows = precision[[i, j]]
    first, second = _standard(np.linalg.lstsq(rows[:, [i, j]], rows @ sample.T)[0])
    forward, backward = _dependence(first, second), _dependence(second, first)
    against = backward - forward
    if skewed_scale:
        return int(np.sign(against)) * (abs(against) > 2 * _DECISIVE > 4 * min(forward, backward))
    if abs(against) > _DECISIVE:
        return int(np.sign(against))
    series = _standard(sample.T)
    if _gaussian(series[[i, j]]) and _gaussian(series):
        return 0
    score = _asymmetry(series[[i, j]], _shape(series).mean(axis=1))
    return int(np.sign(score)) if abs(score) > _LEANING and against * np.sign(score) > -4 else 0


def on_a_skewed_scale(values: Floats) -> bool:
    """Whether a channel is a skewed amount, bounded by 0, whose logarithm would do as well."""
    observed = values[~np.isnan(values)][:_ROWS]
    near_zero = 0 <= observed.min() < observed.mean() / 2
    return bool(near_zero and np.mean(_standard(observed) ** 3) > 0.5)


def _standard(series: Floats) -> Floats:
    centred = series - series.mean(axis=-1, keepdims=True)
    return np.asarray(centred / (centred.std(axis=-1, keepdims=True) + 1e-300))


def _shape(series: Floats) -> Floats:
    """[skewness or excess kurtosis, series], in standard errors under a Gaussian."""
    moments = [(series**3).mean(axis=1) / 6**0.5, ((series**4).mean(axis=1) - 3) / 24**0.5]
    return np.asarray(np.array(moments) * series.shape[1] ** 0.5)


def _gaussian(series: Floats) -> bool:
    """By Jarque and Bera's test, with the series' mean skewness as one more part."""
    from scipy.special import chdtrc

    shape = _shape(series)
    apart, alike = (
        chdtrc(shape.size, (shape**2).sum()),
        chdtrc(1, shape[0].sum() ** 2 / len(series)),
    )
    return bool(2 * min(apart, alike) > _NOT_GAUSSIAN)


def _nonlinear(shapes: Floats, series: Floats) -> Floats:
    """The functions of a standardised series, less their straight lines, at unit deviation."""
    return _standard(shapes - np.outer(shapes @ series / len(series), series))


def _dependence(cause: Floats, effect: Floats) -> float:
    """Chi-squared, of 2 degrees of freedom, for the residual's link to the cause's shape."""
    residual = effect - cause * np.mean(cause * effect)
    moments = _nonlinear(np.stack([np.sqrt(1 + cause**2), np.tanh(cause)]), cause) * residual
    total = moments.sum(axis=1)
    return float(total @ np.linalg.lstsq(moments @ moments.T, total)[0])


def _asymmetry(pair: Floats, usual: Floats) -> float:
    """A normal score, above 0 if the first acts on the second.

    For a positive tie it rests on E[x x y - x y y], which has the sign of the cause's skewness, and
    on its like for kurtosis. A pair's own shape is noisy, so it is drawn towards the `usual` one.
    """
    tie = float(np.mean(pair[0] * pair[1]))
    first, second = pair[0], pair[1] * np.sign(tie)
    total, difference = _standard(np.stack([first + second, first - second]))
    weights = _shape(np.stack([first, second])).mean(axis=1) + 2 * usual * [tie > 0, 1]
    skewed, tailed = difference * _nonlinear(np.stack([total**2, -np.tanh(total)]), total)
    skewed -= (difference**3 - 3 * difference) * (1 - abs(tie)) / (1 + abs(tie)) / 2**0.5
    moments = weights @ [skewed, tailed]
    return float(moments.sum() / np.sqrt(moments @ moments + 1e-300))
