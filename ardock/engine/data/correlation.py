"""Auto- and cross-correlations of series with gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, channel_position, recording_with

FEWEST_PAIRS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Plotted):
    """At lag k, the first series at t with the second at t - k, over the pairs that exist.

    Attributes
    ----------
    labels
        The two series.
    lag, r, n
        [lag]: the correlation and its number of pairs. `r` is NaN below three pairs.
    mean, variance
        [lag, series], over the same pairs.
    above_zero
        Whether only values above zero were used.

    Examples
    --------
    >>> pair = ardock.correlation(data, "rate", "inflation", 2)
    >>> pair.n
    array([200, 201, 202, 201, 200])
    """

    labels: tuple[str, str]
    lag: Ints
    r: Floats
    n: Ints
    mean: Floats
    variance: Floats
    above_zero: bool = False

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
    data: Any,
    first: Channel,
    second: Channel,
    lags: int | None = None,
    *,
    above_zero: bool = False,
) -> Correlation:
    """Correlate at each lag the pairs that were both observed (Damsleth, 1987, equation 3).

    r[k] is the correlation of the first series at t with the second at t - k, about those pairs'
    own means. So a peak at a positive lag says that the second leads.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a list of trials or a Recording. NaN is a gap.
    first, second
        A label, or a position from 0. The same one twice gives the autocorrelation.
    lags
        They run from -lags to lags, or from 0 for a channel with itself. By default 15.
    above_zero
        Use only the values above zero, such as the rainy days.

    Returns
    -------
    Correlation

    Examples
    --------
    >>> ardock.correlation(data, "inflation", "inflation", 2).r.round(2)
    array([1.  , 0.64, 0.6 ])
    """
    data = recording_with(data, [first, second])
    i, j = channel_position(data.labels, first), channel_position(data.labels, second)
    most = max(trial.stop - trial.start for trial in data.trials) - 1
    lags = min(15, most) if lags is None else lags
    if not (isinstance(lags, int | np.integer) and 0 <= lags <= most):
        raise InputError(f"There can be no lag {lags} in these data. Give 0 to {most}.")
    limits.require_at_most(lags, limits.LAGS, "The number of lags", "Ask for fewer.")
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
    return Correlation((data.labels[i], data.labels[j]), lag, r, n, mean, variance, above_zero)
