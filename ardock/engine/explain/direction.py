"""Which way a same-row link runs, as far as the data lean either way."""

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.explain.path_tests import Paths

_ROWS, _FEWEST_ROWS = 50_000, 30
_NOT_GAUSSIAN = 0.1  # the level at which the noise has a shape to go by
_DECISIVE, _DISSENT = 12.0, 4.0  # chi-squared on 2 dof, at 0.25% and at 14%
_LEANING = 1.28  # the wrong direction gets so high a score at most one time in ten
_SIMPLER = 3.0  # times less of the other channel's past that the likelier direction needs


def by_dynamics(paths: Paths, i: int, j: int) -> int:
    """1 if i acts on j, -1 if j acts on i, and 0 where the lags do not tell.

    An effect carries on what its cause gave it, and the cause owes nothing to the effect's past.
    Read the wrong way round, the cause needs the effect's lags just to cancel that memory.
    """
    correlation, scores = paths.correlations.marginal[i, j], paths.scores

    def needed(cause: int, effect: int) -> float:
        beside = scores[effect, cause] - correlation * scores[cause, cause]
        total = beside @ beside / max(1 - correlation**2, 1e-12)
        return float(total + scores[cause, effect] @ scores[cause, effect])

    forward, backward = needed(i, j), needed(j, i)
    clear = max(forward, backward) > _SIMPLER * min(forward, backward) + _DECISIVE
    return int(np.sign(backward - forward)) * clear


def by_noise(errors: Floats, precision: Floats, i: int, j: int, skewed: bool) -> tuple[int, int]:
    """(a plain verdict, a leaning), each as in `by_dynamics`. Gaussian noise gives neither.

    Given the other channels, a regression's residual is independent of its regressor only in the
    causal direction. The leaning is from skewness and kurtosis (Hyvarinen and Smith 2013). A
    `skewed` scale shapes the noise either way, so it gives no leaning and needs twice the evidence.
    """
    sample = errors[:: len(errors) // _ROWS + 1]
    sample = np.nan_to_num(sample[~np.isnan(sample[:, [i, j]]).any(axis=1)])
    if len(sample) < _FEWEST_ROWS:
        return 0, 0
    rows = precision[[i, j]]
    first, second = _standard(np.linalg.lstsq(rows[:, [i, j]], rows @ sample.T)[0])
    forward, backward = _dependence(first, second), _dependence(second, first)
    against = backward - forward
    one_holds = min(forward, backward) < _DECISIVE / 2
    verdict = int(np.sign(against)) * (abs(against) > _DECISIVE * (1 + skewed)) * one_holds
    series = _standard(sample.T)
    if skewed or (_gaussian(series[[i, j]]) and _gaussian(series)):
        return verdict, 0
    score = _asymmetry(series[[i, j]], _shape(series).mean(axis=1))
    leans = abs(score) > _LEANING and against * np.sign(score) > -_DISSENT
    return verdict, int(np.sign(score)) * bool(leans)


def on_a_skewed_scale(values: Floats) -> bool:
    """Whether a channel is a skewed amount, bounded by 0, whose scale gives its noise a shape."""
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

    For a positive correlation it rests on E[x x y - x y y], which has the sign of the cause's
    skewness, and on its like for kurtosis. A pair's own shape is noisy, so it is drawn towards the
    `usual` one.
    """
    correlation = float(np.mean(pair[0] * pair[1]))
    first, second = pair[0], pair[1] * np.sign(correlation)
    total, difference = _standard(np.stack([first + second, first - second]))
    weights = _shape(np.stack([first, second])).mean(axis=1) + 2 * usual * [correlation > 0, 1]
    skewed, tailed = difference * _nonlinear(np.stack([total**2, -np.tanh(total)]), total)
    skewed -= (
        (difference**3 - 3 * difference) * (1 - abs(correlation)) / (1 + abs(correlation)) / 2**0.5
    )
    moments = weights @ [skewed, tailed]
    return float(moments.sum() / np.sqrt(moments @ moments + 1e-300))
