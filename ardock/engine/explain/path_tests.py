"""The test of every lagged path at one time scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, floored_cholesky
from ardock.engine.explain.correlations import Correlations, correlations_of
from ardock.engine.explain.lags import ROWS_A_COLUMN, choose_lags, forward_selection
from ardock.engine.explain.scales import Scale
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.wald import group_tests

LONGEST_LAG = 20
_LONGEST_SLOW_LAG = 6  # of longer means; a later link shows at the next scale
_MOST_LAG_COLUMNS = 640
FEWEST_FREE_ROWS = 8
_AMPLE_ROWS, _NEARLY_ALL = 20_000, 0.95  # complete rows that need no help from the others
_WHOLE_SHARE = 0.2  # of the level, for the test of all of a source's columns
_WALK_DOF = 2  # Dickey and Fuller's squared statistic is about a chi-squared of so many dof more


class Paths(NamedTuple):
    """Matrices are [target, source]. The p-value is NaN where there was no test."""

    size: int
    order: int
    longest: int
    columns: Ints
    ar: Floats  # [lag, target, source], of the standardised series
    scores: Floats  # [target, source, lag]: independent normal scores of the coefficients
    statistic: Floats
    dof: Floats
    p_value: Floats
    share: Floats  # of the target's prediction error that the source removes
    freedom: Floats  # by target
    screened: Bools  # by target: its rows allowed only a few sources
    correlations: Correlations


def padded(groups: Sequence[Ints]) -> Ints:
    table = np.full((len(groups), max(map(len, groups))), -1)
    for row, group in zip(table, groups, strict=True):
        row[: len(group)] = group
    return table


def rows_of(scale: Scale, rows: Ints, target: int, order: int) -> Ints:
    """Those with the target, and with as many of its own lags as half of them have.

    Where its own lags are missing, any channel that it drives would seem to predict it.
    """
    kept = rows[scale.seen[rows, target]]
    least = len(kept) / 2
    for lag in range(1, order + 1):
        fewer = kept[scale.seen[kept - lag, target]]
        if len(fewer) < least:
            break
        kept = fewer
    return np.asarray(kept)


def _equations(scale: Scale, lagged: Lagged, order: int, targets: Ints) -> Iterator[Lagged]:
    """Targets share a regression unless their gaps differ, or their rows are too few for it."""
    rows, shared = lagged.rows, lagged.rows
    if not scale.seen.all():
        complete = np.asarray(scale.seen.all(axis=1))
        shared = rows[np.all([complete[rows - lag] for lag in range(order + 1)], axis=0)]
    enough = len(shared) >= min(_AMPLE_ROWS, _NEARLY_ALL * len(rows))
    if enough and len(shared) >= 2 * lagged.width:
        yield replace(lagged, rows=shared, targets=targets)
        return
    for target in targets[:, None]:
        own = replace(lagged, rows=rows_of(scale, rows, int(target[0]), order), targets=target)
        if len(own.rows) >= 2 * own.width:
            yield own
        elif len(own.rows) >= own.known.shape[1] + FEWEST_FREE_ROWS + 3:
            yield _screened(own, int(target[0]))


def _screened(lagged: Lagged, target: int) -> Lagged:
    """With the target's own last value, and only the columns that then clearly help."""
    assert lagged.columns is not None
    count, base = lagged.series.shape[1], lagged.known.shape[1] + 1
    others = lagged.columns[lagged.columns != count + target]
    products = replace(lagged, columns=np.append(count + target, others)).products()
    explained = np.linalg.solve(floored_cholesky(products[:base, :base]), products[:base, base:])
    left, rows = products[base:, base:] - explained.T @ explained, len(lagged.rows)
    own, room = (others % count == target)[None], (rows - base) // ROWS_A_COLUMN
    earned = forward_selection(left, np.diag(products)[base:], rows - base, own, room)
    return replace(lagged, columns=np.sort(np.append(count + target, others[earned])))


def _regression(scale: Scale) -> tuple[Lagged, int, int]:
    """(with the chosen columns, the order, the longest lag tried)."""
    rows, channels = scale.series.shape
    usual = np.median(np.diff([*np.flatnonzero(scale.times == 0), rows]))
    longest = min(rows**0.5 / 2.2, usual / 5, LONGEST_LAG if scale.size == 1 else _LONGEST_SLOW_LAG)
    longest = max(min(int(longest), _MOST_LAG_COLUMNS // channels), 2)

    def usable(lag: int) -> Ints:
        return np.flatnonzero(scale.usable & (scale.times >= lag))

    lags = np.arange(1, longest + 1)
    lagged = Lagged(scale.series, scale.known, 0, scale.times, lags, usable(longest))
    order, columns = 1, np.arange(channels, 2 * channels)
    if len(lagged.rows) > 2 * (scale.known.shape[1] + channels):
        order, columns = choose_lags(lagged, scale.persistent)
    else:
        columns, longest = np.append(columns, 2 * channels + np.flatnonzero(scale.persistent)), 1
    return replace(lagged, columns=columns, rows=usable(columns.max() // channels)), order, longest


def path_tests(scale: Scale, targets: Ints, weights: Floats | None = None) -> tuple[Paths, Floats]:
    """(the tests, the errors [row, channel] with NaN where there is none).

    Bonferroni's rule joins two tests of a source. One is of its lags up to the order, which holds
    near a unit root because a further lag goes untested (Toda and Yamamoto 1995). The other is of
    all its columns, for a late link or a pull on the target's level.
    """
    from scipy.special import fdtrc

    lagged, order, longest = _regression(scale)
    assert lagged.columns is not None
    channels = lagged.channels
    ar = np.zeros((lagged.columns.max() // channels, channels, channels))
    scores = np.zeros((channels, channels, len(ar)))
    statistic, dof, p_value = np.full((3, channels, channels), np.nan)
    share, errors = np.zeros((channels, channels)), np.full(scale.series.shape, np.nan)
    freedom, screened = np.zeros(channels), np.zeros(channels, dtype=bool)
    for equation in _equations(scale, lagged, order, targets) if len(lagged.rows) else ():
        assert equation.columns is not None and equation.targets is not None
        (lags, owners), tested = np.divmod(equation.columns, channels), equation.targets
        sources = np.unique(owners)
        weighted = replace(equation, weights=None if weights is None else weights[equation.rows])
        found = group_tests(weighted, padded([np.flatnonzero(owners == j) for j in sources]))
        ar[lags[:, None] - 1, tested, owners[:, None]] = found.coefficients
        errors[equation.rows[:, None], tested] = found.errors
        freedom[tested], screened[tested] = found.freedom, len(lags) < len(lagged.columns)
        whole = np.bincount(owners)[sources]
        first = np.bincount(owners, lags <= order).astype(int)[sources]
        each, persistent = np.arange(len(sources)), scale.persistent[sources]
        statistics = np.array([found.statistic[:, each, count - 1] for count in (first, whole)])
        dofs = np.array([first.clip(1), whole + persistent * (_WALK_DOF + 2 * scale.slow_terms)])
        chances = fdtrc(dofs[:, None], found.freedom, statistics / dofs[:, None])
        # Its later lags were chosen as the best of all those tried.
        tries = np.where(whole > first + persistent, max(longest - order, 1), 1)
        chances[0] = np.where(first, chances[0] / np.where(whole > first, 1 - _WHOLE_SHARE, 1), 1)
        chances[1] *= tries / _WHOLE_SHARE
        pairs, better = np.ix_(tested, sources), chances[1] < chances[0]
        p_value[tested] = 1
        p_value[pairs] = np.minimum(chances.min(axis=0), 1)
        statistic[pairs], dof[pairs] = (
            np.where(better, *statistics[::-1]),
            np.where(better, whole, first),
        )
        plain = (found.scores**2).sum(axis=2)
        scores[tested[:, None], sources, : found.scores.shape[2]] = found.scores
        share[pairs] = np.maximum(plain - whole, 0) / (plain + found.freedom)
    p_value[~(scale.slow | scale.slow[:, None]) | np.eye(channels, dtype=bool)] = np.nan
    tied = correlations_of(errors, float(np.max((~np.isnan(errors)).sum(axis=0) - freedom)))
    tests = scores, statistic, dof, p_value, share, freedom, screened
    return Paths(scale.size, order, longest, lagged.columns, ar, *tests, tied), errors
