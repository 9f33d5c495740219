"""Signs of what can fake links: moving noise levels, filtering, and changing dynamics."""

from contextlib import suppress

import numpy as np

from ardock.engine.analysis.breaks import clearest_change
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.explain.path_tests import Paths
from ardock.engine.explain.treatment import Treated
from ardock.engine.screening import tails

_ROWS = 20_000
_WINDOWS = (2, 8, 32)  # rows, whose errors foretell the size of the next
_WORTH_WEIGHTS = 0.25  # the noise level's deviation, over its mean
_LARGEST_SIZE = 4  # times the mean, so that one outlier is no burst
_LEAST_CORRELATION = 0.05  # of sizes with their past; less is harmless however clear
# A resonance takes two of its own lags, and three with a slow root. A filter takes many.
_FEW_LAGS, _LEAST_DEEP_SHARE = 3, 0.01


def _sizes(errors: Floats) -> Floats:
    """[channel and then their mean, row]: of the errors, over their usual size, less 1."""
    sizes = np.abs(errors).T
    means = np.nansum(sizes, axis=1) / np.maximum((~np.isnan(sizes)).sum(axis=1), 1)
    sizes = np.nan_to_num(sizes / (means[:, None] + 1e-300), nan=1)
    return np.asarray(np.vstack([sizes, sizes.mean(axis=0)]) - 1)


def _recent(sizes: Floats) -> Floats:
    """The mean of those before each row, over short and long windows."""
    sums = np.cumsum(np.pad(sizes, ((0, 0), (_WINDOWS[-1] + 1, 0))), axis=1)[:, :-1]
    now = sums[:, _WINDOWS[-1] :]
    return np.asarray(np.mean([(now - sums[:, _WINDOWS[-1] - w : -w]) / w for w in _WINDOWS], 0))


def calm_weights(errors: Floats) -> Floats | None:
    """One over each row's noise level, as earlier rows foretell it; None if that moves little."""
    if len(errors) > _ROWS:
        return None  # so many rows need no help
    shared = _sizes(errors)[-1:]
    recent = _recent(shared)[0]
    expected = 1 + recent * np.clip(recent @ shared[0] / (recent @ recent + 1e-300), 0, 0.95)
    return 1 / expected if expected.std() > _WORTH_WEIGHTS else None


def volatile(errors: Floats) -> Bools:
    """By channel: whether recent errors, its own or all channels', predict the next one's size."""
    sizes = np.minimum(_sizes(errors[:_ROWS]), _LARGEST_SIZE - 1)
    sizes -= sizes.mean(axis=1, keepdims=True)
    recent = _recent(sizes)
    products, scale = recent * sizes, (recent**2).sum(axis=1) * (sizes**2).sum(axis=1) + 1e-300
    total = products.sum(axis=1) * (products.sum(axis=1) > _LEAST_CORRELATION * np.sqrt(scale))
    statistics = total**2 / np.maximum((products**2).sum(axis=1), scale / sizes.shape[1])
    clear = tails.minus_log_p(statistics, 1) > tails.needed(len(sizes) / 2)
    return np.asarray(clear[:-1] | (clear[-1] & (statistics[:-1] >= np.median(statistics[:-1]))))


def filtered(paths: Paths) -> Bools:
    """By channel: whether it needs many of its own lags, as a filtered or noisy reading does."""
    from scipy.special import chdtrc

    deep = np.einsum("kkl->kl", paths.scores)[:, _FEW_LAGS:]
    statistic, dof = (deep**2).sum(axis=1), np.count_nonzero(deep, axis=1).clip(1)
    clear = chdtrc(dof, statistic) * len(dof) * paths.longest < tails.LEVEL
    return np.asarray(clear & (statistic - dof > _LEAST_DEEP_SHARE * paths.freedom))


def change(treated: Treated, order: int) -> int | None:
    """The row at which the dynamics change most, where the record is long enough to tell."""
    with suppress(InputError):
        return clearest_change(treated.modelled, treated.findings.degree + 1, order)
    return None
