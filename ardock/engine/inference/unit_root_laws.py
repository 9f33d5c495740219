"""The laws of Dickey and Fuller's and of Johansen's statistics, by published response surfaces."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ardock.engine.core.arrays import Floats, Ints

# MacKinnon (1994), J. Bus. Econ. Stat. 12, 167-176: with a constant, the p-value's normal quantile
# is a polynomial in tau. There is one for each tail, and each holds between its two ends.
_LOWER_TAIL, _UPPER_TAIL = (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)
_LEAST_TAU, _MIDDLE_TAU, _GREATEST_TAU = -18.83, -1.61, 2.74
# MacKinnon (2010), Queen's Economics Department working paper 1227: the 5% value, in 1 / rows.
_FIVE_PERCENT = (-2.86154, -2.8903, -4.234, -40.04)
# Doornik (1998), J. Econ. Surveys 12, 573-593: the trace is near to a gamma law. Its mean and its
# variance are these multiples of [n^2, n, 1, n = 1, n = 2] for n unit roots.
_WITH_DRIFT = (2, 1.05, -1.55, -0.50, -0.23), (3, 1.80, 0, -2.8, -1.1)
_WITHOUT_DRIFT = (2, 2.01, 0, 0.06, 0.05), (3, 3.60, 0.75, -0.4, -0.3)


def dickey_fuller_p_value(tau: Floats) -> Floats:
    from scipy.special import ndtr

    tau = np.clip(tau, _LEAST_TAU, _GREATEST_TAU)
    tails = polyval(tau, _LOWER_TAIL), polyval(tau, _UPPER_TAIL)
    return np.asarray(ndtr(np.where(tau <= _MIDDLE_TAU, *tails)))


def dickey_fuller_critical(rows: Floats) -> Floats:
    return np.asarray(polyval(1 / rows, _FIVE_PERCENT))


def trace_law(trace: Floats, unit_roots: Ints, drift: bool) -> tuple[Floats, Floats]:
    """(p-values, 5% values). Without `drift` the constant is restricted to the relations."""
    from scipy.special import gammaincc, gammainccinv

    n = unit_roots
    mean, variance = np.array(_WITH_DRIFT if drift else _WITHOUT_DRIFT) @ np.array(
        [n**2, n, n**0, n == 1, n == 2]
    )
    shape, scale = mean**2 / variance, variance / mean
    return gammaincc(shape, trace / scale), gammainccinv(shape, 0.05) * scale
