"""Auto- and cross-correlations of series with gaps."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, Recording, channel_position

FEWEST_PAIRS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Correlation:
    """At lag k, the first series at t with the second at t - k, over the `n` pairs that exist.

    `mean` and `variance` are [lag, series], over the same pairs. `r` is NaN below three pairs.
    """

    labels: tuple[str, str]
    lag: Ints
    r: Floats
    n: Ints
    mean: Floats
    variance: Floats

    @property
    def limit(self) -> Floats:
        """The size that r stays within 95 times in 100, if the pairs are independent."""
        from scipy.special import stdtrit

        freedom = np.where(self.n >= FEWEST_PAIRS, self.n - 2, np.nan)
        quantile = stdtrit(freedom, 0.975)
        return np.asarray(quantile / np.sqrt(freedom + quantile**2))

    def __repr__(self) -> str:
        return (
            f"<Correlation of {' with '.join(self.labels)}: lags {self.lag[0]} to {self.lag[-1]}>"
        )


@self_comment(1)
def correlation(
    data: Recording,
    first: Channel,
    second: Channel,
    lags: int | None = None,
    *,
    above_zero: bool = False,
) -> Correlation:
    """Correlate at each lag the pairs that were both observed, about their own means.

    Lags run from -lags to lags, or from 0 for a channel with itself.
    """
    i, j = channel_position(data.labels, first), channel_position(data.labels, second)
    most = max(trial.stop - trial.start for trial in data.trials) - 1
    lags = min(15, most) if lags is None else lags
    limits.require_at_most(lags, limits.LAGS, "The number of lags", "Ask for fewer.")
    if not 0 <= lags <= most:
        raise InputError(f"There can be no lag {lags} in these data. Give 0 to {most}.")
    gap = np.full((lags, 2), np.nan)
    parts = (part for trial in data.trials for part in (data.values[trial, [i, j]], gap))
    both = np.vstack([gap, *parts]).T
    if above_zero:
        both[both <= 0] = np.nan
    lag = np.arange(0 if i == j else -lags, lags + 1)
    r, n = np.full(len(lag), np.nan), np.zeros(len(lag), dtype=int)
    mean, variance = np.full((2, len(lag), 2), np.nan)
    for row, shift in enumerate(lag):
        pairs = np.array([both[0], np.roll(both[1], shift)])
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        n[row] = pairs.shape[1]
        if n[row]:
            mean[row], variance[row] = pairs.mean(axis=1), pairs.var(axis=1)
        if n[row] >= FEWEST_PAIRS and np.ptp(pairs, axis=1).all():
            r[row] = np.corrcoef(pairs)[0, 1]
    return Correlation((data.labels[i], data.labels[j]), lag, r, n, mean, variance)
