"""Channels that a logger computed from others by a smooth formula, as a length or a dew point."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, floored_cholesky, spread_out, standardised
from ardock.engine.data.recording import Recording
from ardock.engine.data.rounding import resolution
from ardock.engine.data.usable import LeftOut

_ROWS, _ROWS_A_FEATURE = 1_000, 4
_MOST_WITH_PRODUCTS, _MOST_PARENTS = 12, 4
# A formula leaves less than this share of what the channel's own past leaves. Two sensors of one
# quantity seldom agree so well, since each has noise of its own.
_LEFT = 0.03**2
_ROUNDINGS = 4  # or no more than its own rounding and its parents' explain, if that is as slight
_FEWEST_LEVELS = 20


def _features(values: Floats, products: bool) -> tuple[Floats, list[tuple[int, ...]]]:
    """(each channel, its square and its logarithm, and the products; the channels in each)."""
    count, series = values.shape[1], standardised(values)
    columns = [*series.T, *series.T**2, *(np.log(x) if x.min() > 0 else 0 * x for x in values.T)]
    pairs = list(combinations(range(count), 2)) if products else []
    columns += [series[:, one] * series[:, other] for one, other in pairs]
    singles = [(k,) for k in range(count)]
    return standardised(np.column_stack(columns)), [*singles * 3, *pairs]


def _left(values: Floats, products: bool) -> Floats:
    """By channel, the least share of its variance that the others leave, on any of its scales."""
    features, owners = _features(values, products)
    count = values.shape[1]
    inverse = np.linalg.inv(floored_cholesky(features.T @ features / len(features)))
    precision, found = inverse.T @ inverse, np.ones(count)
    for k in range(count):
        own = [place for place, channels in enumerate(owners) if k in channels]
        given_others = np.linalg.inv(precision[np.ix_(own, own)])
        # The square of the channel itself mixes that of its standardised form with a line.
        square = values[:, k] ** 2 - np.mean(values[:, k] ** 2)
        mixture = np.linalg.lstsq(features[:, own[:2]], square / (square.std() or 1))[0]
        # Only for a channel of one sign does its square or its logarithm fix it.
        squared = [mixture @ given_others[:2, :2] @ mixture] * int(values[:, k].min() >= 0)
        logged = [given_others[2, 2]] * int(values[:, k].min() > 0)
        found[k] = min([given_others[0, 0], *squared, *logged])
    return np.asarray(found * len(features) / (len(features) - len(owners)))


def _own_noise(values: Floats, rows: Ints) -> Floats:
    """By channel, the share of its variance that its last two values leave, jumps aside."""
    now, last, before = (values[rows - lag] for lag in range(3))
    errors = np.abs([now - now.mean(axis=0), now - last, now - 2 * last + before])
    return np.asarray((np.median(errors, axis=1).min(axis=0) / 0.675) ** 2 / now.var(axis=0))


def computed_channels(data: Recording, among: Sequence[int], rows: Ints) -> tuple[LeftOut, ...]:
    """A line in one other channel is a link, and no formula.

    Most formulas can be solved for any of their channels. The result is the one without which the
    rest are least correlated, or else the last.
    """
    rows = spread_out(rows[rows >= 2], 4 * _ROWS)
    whole = np.isfinite([data.values[np.ix_(rows - lag, np.array(among))] for lag in range(3)]).all(
        axis=(0, 2)
    )
    rows = spread_out(rows[whole], _ROWS)
    kept = [k for k in among if len(np.unique(data.values[rows, k])) >= _FEWEST_LEVELS]
    values, found = data.values[rows], list[LeftOut]()
    allowed = np.zeros(data.channels)
    allowed[kept] = _LEFT * _own_noise(data.values[:, kept], rows) if kept else 0
    for k in kept:
        rounding = _ROUNDINGS * resolution(values[:, k]) ** 2 / 12 / values[:, k].var()
        allowed[k] = max(allowed[k], min(rounding, _LEFT))

    def left(channels: Sequence[int]) -> Floats:
        size = len(channels)
        products = (
            size <= _MOST_WITH_PRODUCTS and len(rows) >= _ROWS_A_FEATURE * size * (size + 5) / 2
        )
        if size < 2 or len(rows) < _ROWS_A_FEATURE * 3 * size:
            return np.full(size, np.inf)
        return np.asarray(_left(values[:, channels], products) / (allowed[channels] + 1e-300))

    suspects = [k for k, share in zip(kept, left(kept), strict=True) if share < 1]
    if not suspects:
        return ()
    changes = standardised((values - data.values[rows - 1])[:, kept])
    root = np.linalg.inv(floored_cholesky(changes.T @ changes))
    # Without a channel, the determinant of the rest is the whole one times this diagonal.
    freed = np.log((root**2).sum(axis=0))[np.isin(kept, suspects)].round(2)
    for _, channel in sorted(zip(freed.tolist(), suspects, strict=True), reverse=True):
        others, parents = [k for k in kept if k != channel], list[int]()
        if left([*others, channel])[-1] >= 1:
            continue
        for candidate in others[::-1]:  # those that the formula can do without go one by one
            rest = [*others[: others.index(candidate)], *parents]
            parents += [candidate] if left([*rest, channel])[-1] >= 1 else []
        line = (
            len(parents) == 1
            and np.asarray(np.corrcoef(values[:, [channel, *parents]].T))[0, 1] ** 2
            > 1 - 2 * allowed[channel]
        )
        if len(parents) <= _MOST_PARENTS and not line:
            names = ", ".join(data.labels[k] for k in sorted(parents))
            found.append(LeftOut(channel, "computed", f"computed from {names}"))
            kept = others
    return tuple(found)
