"""What the user knows about a system, as paths that cannot exist and an order within a row."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Channels, channel_position, channel_positions
from ardock.engine.model.spec import Assumptions


class Constraints(NamedTuple):
    """Both are [target, source]. `precedence` holds where the source comes first within a row."""

    forbidden: Bools
    precedence: Bools


def as_assumptions(
    labels: Sequence[str], outside: Channels, never: Iterable[Any], ordering: Channels
) -> Assumptions:
    """From the library's keywords, with each channel by its label."""

    def named(channels: Channels) -> tuple[str, ...]:
        return tuple(labels[k] for k in channel_positions(labels, channels))

    pairs = []
    for pair in never if isinstance(never, Iterable) else [never]:
        if isinstance(pair, str) or np.shape(pair) != (2,):
            raise InputError("never= is a list of pairs. Give it as never=[(source, target)].")
        source, target = (labels[channel_position(labels, one)] for one in pair)
        pairs.append((source, target))
    return Assumptions(named(outside), tuple(pairs), (named(ordering),) if named(ordering) else ())


def closure(precedence: Bools) -> Bools:
    """With all that follows along chains."""
    closed = precedence.copy()
    for k in range(len(closed)):
        closed |= closed[:, [k]] & closed[k]
    return closed


def constraints(assumed: Assumptions, labels: Sequence[str]) -> Constraints:
    """Refuse a set that cannot hold. What it says of channels that are not here is passed over."""
    place = {label: k for k, label in enumerate(labels)}
    outside = np.array([label in assumed.outside for label in labels])
    forbidden = outside[:, None] & ~outside
    precedence = forbidden.T.copy()
    for source, target in assumed.never:
        if source == target:
            raise InputError(f"A link joins two channels, and {source} is named twice. Name two.")
        if source in place and target in place:
            forbidden[place[target], place[source]] = True
    for ordering in assumed.orderings:
        for first, later in combinations(ordering, 2):
            if first == later:
                raise InputError(f"{first} comes twice in this order. Name each channel once.")
            if first in place and later in place:
                precedence[place[later], place[first]] = True
    precedence = closure(precedence)
    if circle := [labels[k] for k in np.flatnonzero(np.diag(precedence)).tolist()]:
        remedy = either(prompt="Change this one, or type assume off", python="Change one of them")
        raise InputError(
            f"These assumptions cannot all hold: within a row, {circle[0]} would come both before "
            f"and after {circle[1]}. An outside channel comes before all others. {remedy}."
        )
    return Constraints(forbidden, precedence)
