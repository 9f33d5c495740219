"""The longest order that is tried unless another is asked for."""

import numpy as np

from ardock.engine.data.recording import Recording
from ardock.engine.ols.regression import span_of, usable_rows


def default_order(data: Recording, initial: int | None = None) -> int:
    """A maximum order that leaves about six complete rows for each coefficient of an equation."""
    longest = min(20, int(np.sqrt(span_of(data))), max(640 // data.channels, 1))
    for order in range(longest if initial is None else min(longest, initial), 1, -1):
        if usable_rows(data, initial or order, order).sum() >= 6 * order * data.channels:
            return order
    room = data.rows - len(data.trials) * (initial or 1) >= 2 * data.channels + 1
    return int(room and initial != 0)
