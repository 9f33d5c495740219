"""A second look at each link, with slow changes and the cycles' changing shapes taken out.

A true link acts on fast changes as on slow ones, so its coefficients stay. One that a leftover
drift or a slow hidden driver has faked shrinks away. The comparison is Hausman's test.
"""

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.data.regressors import Cycle
from ardock.engine.explain.design import Design
from ardock.engine.explain.lags import Lags
from ardock.engine.screening.panel import cholesky, spread_out

_SHORTEST_BLOCK, _MOST_ROWS = 30, 20_000
_SHRUNK, _CHANGED, _STILL_CLEAR = 0.7, 2.0, 3.0  # a ratio, and two normal scores


def rests_on_drift(design: Design, lags: Lags, stretch: Ints, passed: Bools) -> Bools:
    """[target, source], among the paths that have passed, in this stretch of rows."""
    shrunk, faint = np.zeros((2, *passed.shape), dtype=bool)
    known, columns = design.known_width, lags.columns
    width = known + len(columns)
    cycles = [term.period for term in design.data.terms if isinstance(term, Cycle)]
    size = max(_SHORTEST_BLOCK, 6 * lags.order)
    periods = np.array(sorted(period for period in cycles if period < 4 * size)[:2])
    for targets, rows in design.equations(stretch, width):
        count = len(rows) // size
        if not passed[targets].any() or count < 2 or len(rows) < 3 * width:
            continue
        blocks = rows[: count * size].reshape(count, size)
        blocks = blocks[spread_out(np.arange(count), max(_MOST_ROWS // size, 1))]
        (weights, inverse, variances), (local_weights, local_inverse, _) = (
            _solved(products, width, blocks.size)
            for products in _products(design, blocks, columns, targets, periods)
        )
        for place, source in np.argwhere(passed[targets]):
            own = known + np.flatnonzero(columns % design.channels == source)
            whole, local = weights[own, place], local_weights[own, place]
            spread, local_spread = (
                one[np.ix_(own, own)] * variances[place] for one in (inverse, local_inverse)
            )
            weighted = np.linalg.lstsq(local_spread, whole)[0]
            clarity = max(whole @ weighted, 1e-12)
            ratio = local @ weighted / clarity
            variance = 1 / clarity - 1 / max(whole @ np.linalg.lstsq(spread, whole)[0], 1e-12)
            changed = (1 - ratio) ** 2 > _CHANGED**2 * variance
            faint[targets[place], source] = ratio * clarity**0.5 < _STILL_CLEAR
            shrunk[targets[place], source] = changed and ratio < _SHRUNK
    # Where a drift has shown itself, any link that does not stand without it is in doubt.
    suspect = (shrunk & faint).any(axis=0) | (shrunk & faint).any(axis=1)
    return np.asarray(faint & (suspect | suspect[:, None]))


def _products(
    design: Design, blocks: Ints, columns: Ints, targets: Ints, periods: Floats
) -> tuple[Floats, Floats]:
    """The sums of products as they are, and without each block's own line and waves."""
    size = design.known_width + len(columns) + len(targets)
    whole, local = np.zeros((2, size, size))
    for chunk in np.array_split(blocks, blocks.size * size // 500_000 + 1):
        rows = chunk.ravel()
        both = np.hstack([design.matrix(rows, columns), design.series[rows][:, targets]])
        both *= design.weights[rows, None]
        since = (chunk - chunk[:, :1])[..., None]
        angles = 2 * np.pi * since / periods
        basis = np.concatenate([since**0, since, np.cos(angles), np.sin(angles)], axis=2)
        basis = np.linalg.qr(basis * design.weights[chunk, None])[0]
        whole += both.T @ both
        both -= (basis @ (basis.mT @ both.reshape(*chunk.shape, size))).reshape(both.shape)
        local += both.T @ both
    return whole, local + 1e-12 * np.diag(np.diag(whole))


def _solved(products: Floats, width: int, rows: int) -> tuple[Floats, Floats, Floats]:
    """(coefficients [column, target], inverse of the regressors' products, error variances)."""
    factor = cholesky(products)
    root = np.linalg.inv(factor[:width, :width])
    variances = (factor[width:, width:] ** 2).sum(axis=1) / rows
    return root.T @ factor[width:, :width].T, root.T @ root, variances
