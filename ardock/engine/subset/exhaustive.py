"""The exhaustive search for the lag set of least AICc.

A lag set is a bit mask. The sets whose top lag is k extend all the sets below 2^(k-1), so the
search goes lag by lag, and keeps only coefficients.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.regressors import Term
from ardock.engine.subset.chosen_lags import SubsetFit, alarmed, fit_on, prepared
from ardock.engine.subset.lagged_sums import Series
from ardock.engine.subset.recursion import Nodes, empty, extend, products_for
from ardock.engine.subset.scores import aicc, score

SHOWN = 10
_VALUES_A_JOB = 200_000
_JOBS_A_BATCH = 16
# What takes about a minute: the top lag of one channel, and the multiplications of several.
_LONGEST_LAG, _MOST_WORK = 22, 2.5e9


@dataclass(frozen=True, eq=False, repr=False)
class SubsetSearch(Result):
    """The lag sets of least AICc.

    Attributes
    ----------
    best
        The fit on the best set.
    ranking
        (lags, AICc) of the ten best sets.
    tried, noncausal
        How many sets were fitted, and how many of those fits were not causal.
    exhaustive
        False for `ml`, by which only Burg's ten best sets are refitted.

    Examples
    --------
    >>> search = ardock.subset_search(data.select("inflation"), 4)
    >>> search.tried, search.ranking[0][0] == search.best.lags
    (16, True)
    """

    best: SubsetFit
    ranking: tuple[tuple[tuple[int, ...], float], ...]
    tried: int
    noncausal: int
    exhaustive: bool

    @property
    def caveats(self) -> tuple[str, ...]:
        partly = "The search is not exhaustive: only Burg's best sets were refitted by ml."
        return self.best.caveats if self.exhaustive else (partly, *self.best.caveats)

    def __repr__(self) -> str:
        return f"<SubsetSearch of {self.tried} lag sets: {self.best!r}>"


def longest_searchable(channels: int) -> int:
    """The highest top lag whose 2^lag sets take about a minute or less."""
    if channels == 1:
        return _LONGEST_LAG
    # Each set takes a Lyapunov equation in the state, and a linear system in K^2 unknowns.
    lags = range(1, _LONGEST_LAG + 1)
    work = {lag: 2**lag * ((channels * lag) ** 3 + channels**6 / 100) for lag in lags}
    return max((lag for lag in lags if work[lag] <= _MOST_WORK), default=0)


def _extend_and_score(
    series: Series, products: tuple[Floats, Floats], method: str, job: tuple[Nodes, Nodes]
) -> tuple[Nodes, Nodes, Floats]:
    forward, backward = extend(*job, products[0], method)
    return forward, backward, score(forward, series, products[1]).best_deviance


def _mirrored(masks: Ints, bits: int) -> Ints:
    return sum((((masks >> bit) & 1) << (bits - 1 - bit) for bit in range(bits)), 0 * masks)


def _deviances(
    series: Series, method: str, executor: Executor | None, progress: Progress
) -> Floats:
    """-2 log L at the best Sigma for each lag set, by its mask; NaN if the fit is not causal."""
    channels, max_lag = series.data.channels, series.longest
    start, kept = empty(series), 2 ** (max_lag - 1)
    tables = [
        Nodes(
            np.zeros((kept, max_lag - 1, channels, channels)),
            start.variance.repeat(kept, 0),
        )
        for _ in range(min(channels, 2))
    ]
    deviance = np.empty(2**max_lag)
    deviance[0] = score(start, series, series.error_products(0)).best_deviance[0]
    for top in range(1, max_lag + 1):
        half, growing = 2 ** (top - 1), tables if top < max_lag else []
        products = products_for(series, method)(top), series.error_products(top)
        size = max(
            _VALUES_A_JOB // (top if channels == 1 else (top * channels) ** 2 + channels**4), 1
        )
        for first in range(0, half, size * _JOBS_A_BATCH):
            progress(f"subset search, top lag {top}", (half + first) / len(deviance))
            masks = np.arange(first, min(first + size * _JOBS_A_BATCH, half))
            sets = [
                (m, _mirrored(m, top - 1)) for m in np.split(masks, range(size, len(masks), size))
            ]
            jobs = [
                (_picked(tables[0], m, top), _picked(tables[-1], star, top)) for m, star in sets
            ]
            parts = run_jobs(partial(_extend_and_score, series, products, method), jobs, executor)
            for both, (*nodes, found) in zip(sets, parts, strict=True):
                deviance[half + both[0]] = found
                for table, where, part in zip(growing, both, nodes, strict=False):
                    table.ar[half + where, :top], table.variance[half + where] = part
    return deviance


@self_comment(1)
def subset_search(
    data: Any,
    max_lag: int,
    method: str = "burg",
    *,
    mean: str = "constant",
    terms: Term | Iterable[Term] = (),
    inputs: Any = (),
    executor: Executor | None = None,
    progress: Progress = silent,
) -> SubsetSearch:
    """Fit every set of lags up to `max_lag`, and rank the causal ones by AICc (Trindade, 2003).

    With gaps, terms or inputs, all sets are judged on the rows that have `max_lag` lags.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a list of trials or a Recording.
    max_lag
        Up to 22 for one channel, and less for several. Each further lag doubles the work.
    method, mean, terms, inputs
        As in `subset`.
    executor
        Shares the work, without changing the result.
    progress
        Called with a message and the share done.

    Returns
    -------
    SubsetSearch

    Examples
    --------
    >>> lynx = ardock.read_data(ardock.sample("lynx10.tsm"))
    >>> ardock.subset_search(lynx, 12, "yw").best
    <SubsetFit: lags 1 2 4 10 11 by yw, AICc -31.80>
    """
    recording, constant = prepared(data, method, mean, terms, inputs)
    channels, longest = recording.channels, longest_searchable(recording.channels)
    if not (isinstance(max_lag, Integral) and 1 <= max_lag <= longest):
        counted = f"{channels} channels" if channels > 1 else "1 channel"
        raise InputError(
            f"A search with {counted} takes a top lag from 1 to {longest}: each lag doubles the "
            "work. Lower it, or name the lags."
        )
    series = Series.of(recording, range(1, max_lag + 1), constant)
    deviance = _deviances(series, method, executor, progress)
    sizes = np.bitwise_count(np.arange(len(deviance))).astype(int)
    criterion = aicc(deviance, sizes, series, series.rows * channels)
    ranking = [
        (tuple(lag + 1 for lag in range(max_lag) if mask >> lag & 1), float(criterion[mask]))
        for mask in np.argsort(criterion, kind="stable")[:SHOWN]
        if np.isfinite(criterion[mask])
    ]
    sets = [lags for lags, _ in ranking[: SHOWN if method == "ml" else 1]]
    fits = run_jobs(partial(fit_on, series, method=method), sets, executor, progress, "subset")
    fits.sort(key=lambda fit: (np.isnan(fit.aicc), fit.aicc))
    if method == "ml":
        ranking = [(fit.lags, fit.aicc) for fit in fits]
    noncausal = int(np.isnan(deviance).sum())
    return SubsetSearch(alarmed(fits[0]), tuple(ranking), len(deviance), noncausal, method != "ml")


def _picked(table: Nodes, masks: Ints, top: int) -> Nodes:
    return Nodes(table.ar[masks, : top - 1], table.variance[masks])
