"""The best division of a record into stretches of constant level, for each number of steps."""

import numpy as np

from ardock.engine.core.arrays import Bools, Floats

_BLOCKS = 125


def segmentations(series: Floats, valid: Bools, most: int, shortest: int) -> list[list[int]]:
    """The places of 2, 3, ... steps in `series` [channel, place], which is 0 where not valid.

    Steps that go up and down hide each other from a search for one at a time. So they are placed
    together, by dynamic programming over blocks, and then each to the row.
    """
    length = series.shape[1]
    edges = np.unique(np.linspace(0, length, min(_BLOCKS, length // 2) + 1).astype(int))
    sums, counts = (
        np.pad(
            np.add.reduceat(part, edges[:-1], axis=1, dtype=float).cumsum(axis=1), ((0, 0), (1, 0))
        )
        for part in (series, valid)
    )
    fitted = np.zeros((len(edges),) * 2)  # [first edge, last edge]
    for total, count in zip(sums, counts, strict=True):
        fitted += (total - total[:, None]) ** 2 / np.maximum(count - count[:, None], 1)
    fitted[edges - edges[:, None] < shortest] = -np.inf
    best, earlier, found = fitted[0], [], []
    for _ in range(most):
        options = best[:, None] + fitted
        best = options.max(axis=0)
        earlier.append(options.argmax(axis=0))
        if not np.isfinite(best[-1]):
            break
        chosen = [len(edges) - 1]
        for choice in reversed(earlier):
            chosen.insert(0, int(choice[chosen[0]]))
        found.append([0, *chosen])
    exact: dict[tuple[int, ...], int] = {}
    for chosen in found[1:]:
        for three in zip(chosen, chosen[1:], chosen[2:], strict=False):
            if three not in exact:
                levels = np.diff(sums[:, three]) / np.maximum(np.diff(counts[:, three]), 1)
                near = slice(edges[three[1] - 1], edges[three[1] + 1])
                exact[three] = near.start + _split(series[:, near], valid[:, near], levels)
    return [
        sorted({exact[three] for three in zip(chosen, chosen[1:], chosen[2:], strict=False)})
        for chosen in found[1:]
    ]


def _split(series: Floats, valid: Bools, levels: Floats) -> int:
    """The first place that belongs to the second of the levels [channel, 2]."""
    before, after = levels.T
    for_first = (before - after) @ series - (before**2 - after**2) / 2 @ valid
    return int(np.append(0, np.cumsum(for_first)).argmax())
