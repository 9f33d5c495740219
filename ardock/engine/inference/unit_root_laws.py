"""The law of Johansen's trace statistic, by a published response surface."""

import numpy as np

from ardock.engine.core.arrays import Floats, Ints

# Doornik (1998), J. Econ. Surveys 12, 573-593: the trace is near to a gamma law. Its mean and its
# variance are these multiples of [n^2, n, 1, n = 1, n = 2, root of n] for n unit roots. They are
# listed by whether there is a trend, and by whether the last power of time is unrestricted.
_MOMENTS = {
    (False, True): ((2, 1.05, -1.55, -0.50, -0.23, 0), (3, 1.80, 0, -2.8, -1.1, 0)),
    (False, False): ((2, 2.01, 0, 0.06, 0.05, 0), (3, 3.60, 0.75, -0.4, -0.3, 0)),
    (True, True): ((2, 2.85, -5.10, -0.10, -0.06, 1.35), (3, 4.00, 0.80, -5.8, -2.66, 0)),
    (True, False): ((2, 4.05, 0.50, -0.23, -0.07, 0), (3, 5.70, 3.20, -1.3, -0.5, 0)),
}


def trace_law(
    trace: Floats, unit_roots: Ints, drift: bool, trend: bool = False
) -> tuple[Floats, Floats]:
    """(p-values, 5% values). Without `drift` the constant or trend is in the relations alone."""
    from scipy.special import gammaincc, gammainccinv

    n = unit_roots
    mean, variance = np.array(_MOMENTS[trend, drift]) @ [n**2, n, n**0, n == 1, n == 2, n**0.5]
    shape, scale = mean**2 / variance, variance / mean
    return gammaincc(shape, trace / scale), gammainccinv(shape, 0.05) * scale
