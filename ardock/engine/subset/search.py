"""The exhaustive search for the lag set of least AICc.

A lag set is a bit mask. The sets whose top lag is k extend all the sets below 2^(k-1), so the
search goes lag by lag, and keeps only coefficients.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.subset.fit import SubsetFit, subset
from ardock.engine.subset.likelihood import aicc, score
from ardock.engine.subset.recursion import Nodes, Series, extend

SHOWN = 10
_VALUES_A_JOB = 200_000
_JOBS_A_BATCH = 16


@dataclass(frozen=True, eq=False, repr=False)
class SubsetSearch:
    """The best fit, and the ten best (lags, AICc). With `ml` only Burg's ten best are refitted."""

    best: SubsetFit
    ranking: tuple[tuple[tuple[int, ...], float], ...]
    tried: int
    noncausal: int
    exhaustive: bool

    def __repr__(self) -> str:
        return f"<SubsetSearch of {self.tried} lag sets: {self.best!r}>"


def longest_searchable(channels: int) -> int:
    """The highest top lag whose 2^lag sets take about a minute or less."""
    if channels == 1:
        return 22
    work = {lag: 2**lag * ((channels * lag) ** 3 + channels**6 / 100) for lag in range(1, 23)}
    return max((lag for lag in work if work[lag] <= 2.5e9), default=0)


def _level_part(
    series: Series, products: tuple[Floats, Floats], method: str, job: tuple[Nodes, Nodes]
) -> tuple[Nodes, Nodes, Floats]:
    forward, backward = extend(*job, products[method == "yw"], len(series.values), method)
    return forward, backward, score(forward, series, products[0]).best_deviance


def _mirrored(masks: Ints, bits: int) -> Ints:
    return sum((((masks >> bit) & 1) << (bits - 1 - bit) for bit in range(bits)), 0 * masks)


@self_comment(1)
def subset_search(
    data: Recording,
    max_lag: int,
    method: str = "burg",
    *,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> SubsetSearch:
    """Fit every set of lags up to `max_lag`, and rank the causal ones by AICc."""
    channels, longest = data.channels, longest_searchable(data.channels)
    if not 1 <= max_lag <= longest:
        raise InputError(
            f"A search with {channels} channel{'s' * (channels > 1)} takes a top lag from 1 to "
            f"{longest}: each lag doubles the work. Lower it, or name the lags."
        )
    series, kept = Series.of(data, max_lag, method), 2 ** (max_lag - 1)
    tables = [
        Nodes(
            np.zeros((kept, max_lag - 1, channels, channels)),
            series.empty().variance.repeat(kept, 0),
        )
        for _ in range(min(channels, 2))
    ]
    deviance = np.empty(2**max_lag)
    deviance[0] = score(series.empty(), series, series.products(0)).best_deviance[0]
    for top in range(1, max_lag + 1):
        half, products = 2 ** (top - 1), (series.products(top), series.products(top, True))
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
            parts = run_jobs(partial(_level_part, series, products, method), jobs, executor)
            for both, (*nodes, found) in zip(sets, parts, strict=True):
                deviance[half + both[0]] = found
                for table, where, part in zip(tables * (top < max_lag), both, nodes, strict=False):
                    table.ar[half + where, :top], table.variance[half + where] = part
    criterion = aicc(deviance, np.bitwise_count(np.arange(len(deviance))).astype(int), series)
    ranking = [
        (tuple(lag + 1 for lag in range(max_lag) if mask >> lag & 1), float(criterion[mask]))
        for mask in np.argsort(criterion, kind="stable")[:SHOWN]
        if np.isfinite(criterion[mask])
    ]
    if method == "ml":
        fits = run_jobs(
            partial(subset, data, method="ml"),
            [lags for lags, _ in ranking],
            executor,
            progress,
            "subset ml",
        )
        ranking = sorted(((fit.lags, fit.aicc) for fit in fits), key=lambda entry: entry[1])
    best, noncausal = subset(data, ranking[0][0], method), int(np.isnan(deviance).sum())
    return SubsetSearch(best, tuple(ranking), len(deviance), noncausal, method != "ml")


def _picked(table: Nodes, masks: Ints, top: int) -> Nodes:
    return Nodes(table.ar[masks, : top - 1], table.variance[masks])
