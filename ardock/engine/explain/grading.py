"""Grades of the lagged paths: could a suspected cause have faked one of that size and direction?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.explain.explanation import FIRM, LEAST_STRENGTH, TENTATIVE, WEAK, Link
from ardock.engine.explain.path_tests import Paths
from ardock.engine.inference.significance import q_values

LEVEL = 0.05
_ROWS_SHARE = 0.7  # of the level, for the rows' own scale; the slower ones share the rest
FEWEST_FREE_ROWS = 30
# What fakes links mostly fakes them both ways, within this factor of each other.
ONE_SIDED = 3.0
# A hidden driver, measurement noise or slow sampling that correlates two innovations at r fakes
# links whose share is a multiple of r squared: at most the first, for the weaker of the two
# directions below the second, and as a matter of course up to the third.
_MOST_FAKED, _ECHO, _ALWAYS_FAKED = 2.0, 0.7, 0.2
LEAST_BESIDE_A_CORRELATION = 0.02  # of a share that matters there
_TIED = 0.01  # the level at which a correlation is suspected
# Where a model is only an approximation, chance can inflate its statistics by the first factor.
# Where a channel's memory changes, its errors are correlated in each stretch, and it is the second.
_INFLATIONS = (1.5, 2.5)
_MOST_BY_CHANGE = 0.2  # the share that this amounts to in the 150 rows that can show a change


class Joined(NamedTuple):
    """The tests of all time scales as one. Matrices are [target, source]."""

    scales: Sequence[Paths]
    p_value: Floats
    clearest: Ints  # the scale of least p-value
    strongest: Ints  # of those that pass, the scale of the surest large share
    mean_share: Floats  # over the scales

    def at(self, field: str, scale: Ints) -> Floats:
        stacked = np.array([getattr(one, field) for one in self.scales])
        return np.asarray(np.take_along_axis(stacked, scale[None], 0)[0])


class Suspected(NamedTuple):
    """By channel: a filter or measurement noise; changing dynamics; gaps in most own lags."""

    filtered: Bools
    changing: Bools
    sparse: Bools


class Grades(NamedTuple):
    q_value: Floats
    strength: Floats
    doubts: dict[str, Bools]
    echo: Bools  # no more than what a stronger link or a correlation leaves as a rule

    def of(self, target: int, source: int) -> tuple[str, tuple[str, ...]]:
        causes = tuple(cause for cause, holds in self.doubts.items() if holds[target, source])
        if self.echo[target, source]:
            return WEAK, causes
        if self.strength[target, source] < LEAST_STRENGTH:
            return WEAK, ()
        return TENTATIVE if causes else FIRM, causes


def joined(scales: Sequence[Paths]) -> Joined:
    """By Bonferroni's rule."""
    p_values = np.array([one.p_value for one in scales])
    tested = ~np.isnan(p_values)
    slower = tested[1:].sum(axis=0)
    p_values[0] /= np.where(slower, _ROWS_SHARE, 1)
    p_values[1:] *= slower / (1 - _ROWS_SHARE)
    p_values = np.nan_to_num(p_values, nan=np.inf)
    least = np.where(tested.any(axis=0), p_values.min(axis=0).clip(0, 1), np.nan)
    roots = np.sqrt([one.share for one in scales])
    precision = np.sqrt([one.freedom for one in scales])[:, :, None] * tested
    # The root of a share is a correlation, whose standard error is one over the precision.
    surest = np.where(p_values <= np.maximum(least, LEVEL), roots - 2 / precision.clip(1), -np.inf)
    mean = (precision * roots**2).sum(axis=0) / precision.sum(axis=0).clip(1)
    return Joined(scales, least, p_values.argmin(axis=0), surest.argmax(axis=0), mean)


def _within_correlation(tests: Joined, multiple: float) -> Bools:
    """Whether at each scale that shows a link, its share is within this multiple of r squared."""
    within = np.ones(tests.p_value.shape, dtype=bool)
    for place, paths in enumerate(tests.scales):
        tied = paths.correlations
        chance = np.minimum(tied.marginal_p, tied.partial_p)
        squared = np.maximum(tied.marginal**2, tied.partial**2) * (chance < _TIED)
        shows = (paths.p_value < _TIED / len(tests.scales)) | (tests.clearest == place)
        within &= ~shows | (paths.share < multiple * squared)
    return within


def graded(
    tests: Joined, suspected: Suspected, forbidden: Bools, against: Sequence[Link] = ()
) -> Grades:
    """A link escapes a doubt by being too strong for it, or too one-sided.

    One whose reverse is `forbidden` is one-sided, unless the data show that reverse `against` it.
    """
    from scipy.special import chdtrc, chdtri

    p_value = np.where(forbidden, np.nan, tests.p_value)
    q_value, strength = q_values(p_value), tests.at("share", tests.strongest)
    share, reverse = tests.mean_share, np.where(forbidden, 0, tests.mean_share).T
    for link in against:
        reverse[link.source, link.target] = share[link.target, link.source]
    both_ways, weaker = share < ONE_SIDED * reverse, (share < reverse) & (q_value < LEVEL).T
    dof = np.nan_to_num(tests.at("dof", tests.clearest), nan=1).clip(1)
    excess = chdtri(dof, q_value.clip(1e-300)) - dof
    marginal, unsteady = (~(chdtrc(dof, dof + excess / each) < LEVEL) for each in _INFLATIONS)
    filtered = suspected.filtered | suspected.filtered[:, None]
    everywhere = np.ones_like(filtered)
    doubts = {
        "same row": _within_correlation(tests, _MOST_FAKED) & both_ways,
        "smooth": filtered & both_ways,
        "marginal": filtered & marginal,
        "change": suspected.changing[:, None] & unsteady & (strength < _MOST_BY_CHANGE),
        "drift": (np.array([one.size for one in tests.scales])[tests.clearest] > 1) & marginal,
        "gaps": suspected.sparse[:, None] & both_ways,
        "few rows": (tests.scales[0].freedom < FEWEST_FREE_ROWS)[:, None] & everywhere,
    }
    slight = _within_correlation(tests, _ALWAYS_FAKED) & both_ways
    slight |= _within_correlation(tests, 1) & (strength < LEAST_BESIDE_A_CORRELATION)
    doubts["same row"] |= slight
    echo = slight | (weaker & (filtered | _within_correlation(tests, _ECHO)))
    return Grades(q_value, strength, doubts, echo)


def detectable(paths: Paths) -> float:
    """The strength of a lone link that the test finds four times in five."""
    from scipy.special import chdtri, chndtrinc

    level = LEVEL / max(int(np.isfinite(paths.p_value).sum()), 1)
    needed = float(chndtrinc(chdtri(paths.order, level), paths.order, 0.2))
    return needed / (needed + float(np.median(paths.freedom)))
