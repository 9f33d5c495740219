"""Confidence levels, and p-values corrected for their number."""

from numbers import Real
from statistics import NormalDist

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError


def require_level(level: float) -> None:
    if not (isinstance(level, Real) and 0.5 <= level <= 0.9999):
        raise InputError(f"The confidence level is {level}. Give 0.5 to 0.9999, as in 0.9 for 90%.")


def normal_quantile(level: float) -> float:
    """The margin of a normal estimate, in standard errors."""
    require_level(level)
    return NormalDist().inv_cdf((1 + level) / 2)


def quantile(level: float, dof: Floats) -> Floats:
    """The same by Student's t."""
    from scipy.special import stdtrit

    require_level(level)
    return np.asarray(stdtrit(np.clip(dof, 1, 1e18), (1 + level) / 2))


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values, over all that are not NaN."""
    tested = ~np.isnan(p_values)
    order = np.argsort(p_values[tested])
    scaled = p_values[tested][order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(np.shape(p_values), np.nan)
    adjusted[tested] = np.minimum.accumulate(scaled[::-1])[::-1][np.argsort(order)]
    return adjusted
