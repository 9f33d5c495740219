"""The longest order that is tried unless another is asked for."""

import numpy as np

from ardock.engine.data.recording import Recording
from ardock.engine.ols.regression import usable_rows

_ROWS_A_COEFFICIENT = 6
# These bound the cost of the default fit.
_HIGHEST_ORDER, _MOST_REGRESSORS = 20, 640
_FEW_GAPS = 0.1  # of the rows
_SHORTEST_FOR_GAPS = 4  # below this, too short a model is a greater risk than lost rows


def default_order(data: Recording, initial: int | None = None) -> int:
    """A maximum order that leaves about six complete rows for each coefficient of an equation."""
    longest = min(
        _HIGHEST_ORDER, int(np.sqrt(data.span)), max(_MOST_REGRESSORS // data.channels, 1)
    )
    for order in range(longest if initial is None else min(longest, initial), 1, -1):
        rows = usable_rows(data, initial or order, order).sum()
        if rows >= _ROWS_A_COEFFICIENT * order * data.channels:
            return _sparing_rows(data, initial, order)
    room = data.rows - len(data.trials) * (initial or 1) >= 2 * data.channels + 1
    return int(room and initial != 0)


def _sparing_rows(data: Recording, initial: int | None, order: int) -> int:
    """A lower order, if a few gaps would cost this one over half of the rows.

    Each gap costs as many rows as the order. The lower one keeps three quarters of them.
    """
    if not data.gaps or np.isnan(data.values).any(axis=1).mean() > _FEW_GAPS:
        return order

    def share(tried: int) -> float:
        return float(np.mean(usable_rows(data, 0, tried)[usable_rows(data, initial or order, 0)]))

    if share(order) >= 1 / 2:
        return order
    shorter = range(order, _SHORTEST_FOR_GAPS, -1)
    return next((k for k in shorter if share(k) >= 3 / 4), min(order, _SHORTEST_FOR_GAPS))
