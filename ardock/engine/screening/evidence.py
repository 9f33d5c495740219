"""Chi-squared statistics of several channels as one measure of evidence, without scipy."""

import math

import numpy as np

from ardock.engine.core.arrays import Complexes, Floats, Ints


def surprise(statistic: float, dof: float) -> float:
    """About -log P(chi-squared > statistic). It is close in the tail, where it is used."""
    if statistic <= dof:
        return 0.0
    half, shape = statistic / 2, dof / 2
    log_density = shape * math.log(half) - half - math.lgamma(shape)
    return max(math.log(half - shape + 1) - log_density, 0.0)


def pooled_surprise(statistics: Floats, dof: float, overlap: float) -> float:
    """The evidence of one channel alone or of all together, whichever is more.

    `overlap` is the number of channels that tell the same story: 1 if they are independent. The
    sum is then a scaled chi-squared (Satterthwaite).
    """
    count = len(statistics)
    alone = surprise(float(statistics.max()), dof) - math.log(count)
    return max(alone, surprise(float(statistics.sum()) / overlap, dof * count / overlap))


def overlap_of(series: Floats | Complexes) -> float:
    """The mean row sum of the squared correlations of series [channel, row], less chance's part."""
    channels, rows = series.shape
    products = np.abs(series @ series.conj().T)
    sizes = np.maximum(np.diag(products), 1e-300)
    total = float((products / sizes * products / sizes[:, None]).sum()) / channels
    return max(total - (channels - 1) / max(rows, 1), 1.0)


def beside_a_line(errors: Floats, times: Ints, frequency: float) -> tuple[Floats, float]:
    """(by channel, how much the spectrum beside a frequency inflates a test there; its overlap).

    A cycle is a line, with nothing beside it. A resonance has a width, over which its channels
    move together. The power of 1.5 allows for the error of so few ordinates.
    """
    offsets = np.r_[-10:-1, 2:11] / (np.ptp(times) + 1)
    angles = 2 * np.pi * np.outer(times, frequency + offsets)
    waves = errors @ np.cos(angles) + 1j * (errors @ np.sin(angles))
    power = (np.abs(waves) ** 2).mean(axis=1) / ((errors**2).sum(axis=1) + 1e-300)
    return np.maximum(power / 1.2, 1) ** 1.5, overlap_of(waves)
