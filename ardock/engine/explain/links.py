"""From the tests to links: lagged ones, and those within a row."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.data.recording import Recording
from ardock.engine.explain.direction import by_dynamics, by_noise, on_a_skewed_scale
from ardock.engine.explain.effects import effect
from ardock.engine.explain.explanation import FIRM, LINEAR, TENTATIVE, WEAK, Link
from ardock.engine.explain.grading import LEAST_BESIDE_A_CORRELATION, LEVEL, Grades, Joined
from ardock.engine.explain.path_tests import Paths
from ardock.engine.inference.significance import q_values
from ardock.engine.model.assumptions import Constraints

_ANY_CORRELATION = 0.03  # the level of this second family of tests as a whole
_UNSEEN = 0.01  # a p-value
_LEAST_OWN_PART = 1 / 8  # of a pair's whole correlation, squared; the rest it shares with others


def deviations(data: Recording) -> Floats:
    return np.array([np.nanstd(column) for column in data.values.T])


def lagged_links(data: Recording, tests: Joined, grades: Grades, unaided: Grades) -> Iterator[Link]:
    """`unaided` are the grades without the user's assumptions."""
    scales = deviations(data)
    for target, source in np.argwhere(grades.q_value < LEVEL).tolist():
        (grade, doubts), found = grades.of(target, source), effect(tests, target, source)
        alone = unaided.q_value[target, source] < LEVEL and unaided.of(target, source)[0] == grade
        yield Link(
            source=source,
            target=target,
            source_label=data.labels[source],
            target_label=data.labels[target],
            same_row=False,
            directed=True,
            grade=grade,
            strength=float(grades.strength[target, source]),
            q_value=float(grades.q_value[target, source]),
            delay=float(found.delay * data.sampling),
            sign=found.sign,
            frequency=found.frequency / data.sampling,
            doubts=doubts,
            effect=float(found.size * scales[target] / scales[source]),
            effect_time=float(found.reached * data.sampling),
            scale=tests.scales[tests.strongest[target, source]].size,
            assumed=not alone,
        )


def without_blurred(
    links: Sequence[Link], paths: Paths, noisy: Bools, sampling: float
) -> list[Link]:
    """Means of several rows blur a chain or a common driver into a link of its own.

    The rows themselves are not fooled, and can miss a true link only if it is later than their lags
    or a channel is read with noise. Any other link that they do not show is an echo.
    """

    def blurred(link: Link) -> bool:
        unseen = paths.p_value[link.target, link.source] > _UNSEEN and link.scale > 1
        within_reach = round(link.delay / sampling) <= paths.longest
        return bool(unseen and within_reach and not noisy[[link.source, link.target]].any())

    return [replace(k, grade=WEAK, doubts=("indirect",)) if blurred(k) else k for k in links]


def beside_shapes(links: Sequence[Link]) -> list[Link]:
    """A channel that answers a driver nonlinearly can stand in for it towards its other targets."""
    named = [link for link in links if link.grade != WEAK and not link.same_row]
    driven = {(link.source, link.target): link.strength for link in named}
    bent = [link for link in named if link.shape != LINEAR]

    def stands_in(link: Link) -> bool:
        drivers = (k.source for k in bent if k.target == link.source)
        return any(driven.get((k, link.target), 0) > link.strength for k in drivers)

    return [
        replace(k, grade=TENTATIVE, doubts=("indirect",))
        if k.grade == FIRM and not k.same_row and stands_in(k)
        else k
        for k in links
    ]


def without_indirect(links: Sequence[Link], noisy: Bools) -> list[Link]:
    """A noisy reading hides part of what a channel passes on, and its neighbours show the rest.

    So a link is an echo if it skips such a channel in a chain of two stronger firm ones, and in
    doubt if such a channel drives both of its ends more strongly. `noisy` is [channel, seen from].
    """
    named = {(k.source, k.target): k for k in links if k.grade == FIRM}

    def regraded(link: Link) -> Link:
        for middle in np.flatnonzero(noisy[:, link.target]).tolist():
            onward = named.get((middle, link.target))
            if link.grade == WEAK or not onward or onward.strength < link.strength:
                continue
            before, beside = named.get((link.source, middle)), named.get((middle, link.source))
            doubts = (*link.doubts, "indirect")
            if before and before.strength > link.strength and link.delay > onward.delay:
                return replace(link, grade=WEAK, doubts=doubts)
            if beside and beside.strength > link.strength:
                return replace(link, grade=TENTATIVE, doubts=doubts)
        return link

    return list(map(regraded, links))


def same_row_links(
    data: Recording, paths: Paths, errors: Floats, lagged: Sequence[Link], known: Constraints
) -> Iterator[Link]:
    """A pair must be correlated both alone and given the others, or a common effect could do it."""
    tied, channels = paths.correlations, data.channels
    chance = np.maximum(tied.marginal_p, tied.partial_p)
    chance = np.where(tied.marginal * tied.partial > 0, chance, 1)
    chance[np.tri(channels, dtype=bool) | (known.forbidden & known.forbidden.T)] = np.nan
    q_value = q_values(chance)
    if not (q_value < _ANY_CORRELATION).any():
        return
    firm, passing = np.zeros((2, channels, channels), dtype=int)
    for link in lagged:
        for table, counts in ((firm, link.grade == FIRM), (passing, True)):
            table[link.source, link.target] += counts
            table[link.target, link.source] -= counts
    ruled_out, scales = known.forbidden | known.precedence.T, deviations(data)
    skewed = [on_a_skewed_scale(column) for column in data.values.T]

    def direction(i: int, j: int) -> int:
        """A same-row link is most likely the fast part of a lagged one."""
        if firm[i, j]:
            return int(firm[i, j])
        shaped, dynamics = skewed[i] or skewed[j], by_dynamics(paths, i, j)
        verdict, leaning = by_noise(errors, tied.precision, i, j, shaped)
        return dynamics * shaped or verdict or leaning or dynamics or int(passing[i, j])

    for i, j in np.argwhere(q_value < LEVEL).tolist():
        if ruled_out[i, j] and ruled_out[j, i]:
            continue
        strength, told = float(tied.partial[i, j] ** 2), int(ruled_out[i, j]) - int(ruled_out[j, i])
        matters = strength >= max(
            LEAST_BESIDE_A_CORRELATION, _LEAST_OWN_PART * tied.marginal[i, j] ** 2
        )
        way = told or (direction(i, j) if matters else 0)
        source, target = (j, i) if way < 0 else (i, j)
        spread = (tied.deviations * scales)[[source, target]]
        yield Link(
            source=source,
            target=target,
            source_label=data.labels[source],
            target_label=data.labels[target],
            same_row=True,
            directed=way != 0,
            grade=WEAK if not matters else FIRM if told else TENTATIVE,
            strength=strength,
            q_value=float(q_value[i, j]),
            delay=0.0,
            sign=int(np.sign(tied.partial[i, j])),
            frequency=math.nan,
            doubts=("same row",) if matters and not told else (),
            effect=float(tied.marginal[i, j] * spread[1] / spread[0]) if way else math.nan,
            effect_time=0.0,
            assumed=bool(told),
        )
