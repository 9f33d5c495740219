"""Evidence as -log p, which adds and never underflows. It needs no scipy, which is slow to load."""

import math

import numpy as np

from ardock.engine.core.arrays import Complexes, Floats

LEVEL = 0.001  # of each search for a term, after correction for the places tried


def minus_log_p(statistic: Floats | float, dof: float) -> Floats:
    """About -log P(chi-squared > statistic). It is close in the tail, where it is used."""
    shape = dof / 2
    half = np.maximum(statistic / 2, shape)
    log_density = shape * np.log(half) - half - math.lgamma(shape)
    return np.asarray(np.maximum(np.log(half - shape + 1) - log_density, 0))


def evidence(statistics: Floats, joint: Floats | float, dof: float, overlap: float = 1) -> Floats:
    """-log p of the clearest channel alone or of all jointly, whichever is more.

    `statistics` are [channel, ...]. `overlap` channels tell the same story, so the joint statistic
    is a scaled chi-squared (Satterthwaite).
    """
    count = len(statistics)
    alone = minus_log_p(statistics.max(axis=0), dof) - math.log(count)
    return np.asarray(np.maximum(alone, minus_log_p(joint / overlap, dof * count / overlap)))


def overlap(samples: Floats | Complexes) -> float:
    """How many channels tell the same story: the mean sum of squared correlations, less chance."""
    channels, count = samples.shape
    products = np.abs(samples @ samples.conj().T)
    sizes = np.diag(products) + 1e-300
    total = float((products / sizes * products / sizes[:, None]).sum()) / channels
    return max(total - (channels - 1) / max(count, 1), 1.0)


def needed(tries: float) -> float:
    """The evidence that passes, for the best of so many tries."""
    return math.log(tries / LEVEL)


def showing(statistics: Floats, dof: float) -> tuple[int, ...]:
    """The channels that show a term by themselves: at 1%, or nearly as well as the clearest."""
    clear = minus_log_p(statistics, dof) > -math.log(0.01)
    return tuple(np.flatnonzero(clear | (statistics >= 0.6 * statistics.max())).tolist())
