"""How finely a channel's values were rounded when they were stored."""

import numpy as np

from ardock.engine.core.arrays import Floats

_SAMPLE = 2_000
_MOST_DIGITS = 9


def resolution(values: Floats) -> float:
    """The step between the values that the channel can take, or 0 if none shows.

    It comes from a number of decimals or of significant digits, a converter's step, or single
    precision. Where the step grows with the value, this is its root mean square.
    """
    values = values[~np.isnan(values)]
    values = np.unique(values[:: 1 + len(values) // _SAMPLE])
    nonzero = values[values != 0]
    if len(values) < 2 or not 1e-100 < np.abs(nonzero).min() <= np.abs(nonzero).max() < 1e100:
        return 0.0
    decades = 10 ** np.floor(np.log10(np.abs(nonzero)))
    steps = [0.0]
    for scale in (decades, np.full_like(decades, decades.max())):
        tried = (scale / 10**digits for digits in range(_MOST_DIGITS))
        step = next((step for step in tried if _are_whole(nonzero / step)), np.zeros(1))
        steps.append(float(np.sqrt(np.mean(step**2))))
    differences = np.diff(values)
    if np.ptp(values) < 1e7 * differences.min() and _are_whole(differences / differences.min()):
        steps.append(float(differences.min()))
    if decades.max() < 1e37 and np.array_equal(single := values.astype(np.float32), values):
        steps.append(float(np.sqrt(np.mean(np.spacing(single).astype(float) ** 2))))
    return max(steps)


def _are_whole(multiples: Floats) -> bool:
    nearest = np.rint(multiples)
    return bool((np.abs(multiples - nearest) < 1e-4).all() and nearest.all())
