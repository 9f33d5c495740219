"""Which lags enter the tests: all up to one order, and single longer ones that earn a place."""

import math
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.explain.design import Design
from ardock.engine.screening.panel import cholesky, spread_out

_SELECTION_VALUES, _SELECTION_ROWS = 10_000_000, 20_000
_ROWS_A_COLUMN = 4
_OWN_LAG = 7.0  # the chi-squared at which a channel's own longer lag enters


class Lags(NamedTuple):
    order: int
    columns: Ints


def choose_lags(design: Design, persistent: Bools) -> Lags:
    """A persistent source gets one lag beyond the order (Toda and Yamamoto)."""
    channels, known = design.channels, design.known_width
    every = np.arange(design.longest * channels)
    sample = spread_out(design.rows, max(_SELECTION_VALUES // len(every), _SELECTION_ROWS))
    equations = [
        (targets, len(rows), design.products(rows, every, targets))
        for targets, rows in design.equations(sample, len(every))
    ]
    room = min(count for _, count, _ in equations) // _ROWS_A_COLUMN - known
    order = _order(design, equations, int(np.clip(room // channels, 1, design.longest - 1)))
    base = known + order * channels
    gains = np.zeros(len(every))
    for targets, count, products in equations:
        explained = np.linalg.solve(cholesky(products[:base, :base]), products[:base, base:])
        left = products[base:, base:] - explained.T @ explained
        longer = len(every) - order * channels
        for place, target in enumerate(targets, longer):
            kept = np.append(np.arange(longer), place)
            own = np.arange(longer) % channels == target
            needed = np.where(own, _OWN_LAG, 2 * math.log(longer * channels) + 3)
            found = _forward(left[np.ix_(kept, kept)], count - base, needed)
            gains[order * channels :] = np.maximum(gains[order * channels :], found)
    earned = np.argsort(-gains)[: min(np.count_nonzero(gains), max(room - order * channels, 0))]
    added = order * channels + np.flatnonzero(persistent)
    return Lags(order, np.unique(np.concatenate([every[: order * channels], earned, added])))


def _order(design: Design, equations: list[tuple[Ints, int, Floats]], highest: int) -> int:
    """By Hannan and Quinn's criterion, summed over the equations, with a small-sample term."""
    widths = design.known_width + design.channels * np.arange(1, highest + 1)
    criterion = np.zeros(highest)
    for targets, count, products in equations:
        kept = np.r_[: widths[-1], len(products) - len(targets) : len(products)]
        lower = cholesky(products[np.ix_(kept, kept)])[widths[-1] :]
        left = np.cumsum(lower[:, ::-1] ** 2, axis=1)[:, ::-1][:, widths]
        price = 2 * math.log(math.log(max(count, 16))) * count / np.maximum(count - widths - 2, 1)
        criterion += count * np.log(left).sum(axis=0) + len(targets) * widths * price
    return int(criterion.argmin()) + 1


def _forward(products: Floats, freedom: int, needed: Floats) -> Floats:
    """Forward selection for the last column: each entrant's chi-squared, and 0 for the others."""
    gains, floor = np.zeros(len(needed)), 1e-9 * np.abs(np.diag(products)) + 1e-300
    while freedom > 2:
        sizes = np.diag(products)
        explained = products[-1, :-1] ** 2 / np.maximum(sizes, floor)[:-1] * (sizes > floor)[:-1]
        statistics = freedom * explained / np.maximum(sizes[-1] - explained, floor[-1])
        best = int(np.argmax(statistics - needed))
        if statistics[best] < needed[best] or sizes[-1] < floor[-1]:
            break
        gains[best], freedom = statistics[best], freedom - 1
        products = products - np.outer(products[best], products[best] / sizes[best])
    return gains
