"""Dickey and Fuller's test of each channel, beside a model's own mean and terms."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle
from ardock.engine.ols.reduced_rank import error_correction_factor
from ardock.engine.ols.regression import factorise
from ardock.engine.screening.cycles import SLOW_PERIODS


class _Law(NamedTuple):
    """The p-value's normal quantile is a polynomial in tau, between each two of the `knots`."""

    lower_tail: tuple[float, ...]
    upper_tail: tuple[float, ...]
    knots: tuple[float, float, float]
    five_percent: tuple[float, ...]  # a polynomial in 1 / rows


# With a constant, a line and a parabola. The tails are MacKinnon's (1994), J. Bus. Econ. Stat. 12,
# 167-176, and the 5% values his (2010), Queen's Economics Department working paper 1227.
_LAWS = (
    _Law(
        (2.1659, 1.4412, 0.038269),
        (1.7339, 0.93202, -0.12745, -0.010368),
        (-18.83, -1.61, 2.74),
        (-2.86154, -2.8903, -4.234, -40.04),
    ),
    _Law(
        (3.2512, 1.6047, 0.049588),
        (2.5261, 0.61654, -0.37956, -0.060285),
        (-16.18, -2.89, 0.7),
        (-3.41049, -4.3904, -9.036, -45.374),
    ),
    _Law(
        (4.0003, 1.658, 0.048288),
        (3.0778, 0.49529, -0.41477, -0.059359),
        (-17.17, -3.21, 0.54),
        (-3.83239, -5.9057, -12.49, -118.284),
    ),
)
# The squared 5% value rises by 3.4 and then 3.0 along these laws. Each further slow term is taken
# to add as much, which tests/engine/test_rank.py checks by simulation.
_RISE_A_TERM = 3.0
_UNITS_A_SLOW_CYCLE = 2
LEVEL = 0.05


class DickeyFuller(NamedTuple):
    tau: float
    p_value: float
    critical: float


def p_value(tau: float, slow_terms: int = 0) -> float:
    """`slow_terms` count the powers of time, steps and slow waves beside the constant."""
    law, further = _LAWS[min(slow_terms, 2)], _RISE_A_TERM * max(slow_terms - 2, 0)
    tau = float(np.sign(tau) * np.sqrt(max(tau**2 - further, 0)))
    least, middle, greatest = law.knots
    tail = law.lower_tail if tau <= middle else law.upper_tail
    return math.erfc(-polyval(np.clip(tau, least, greatest), tail) / math.sqrt(2)) / 2


def slow_terms(data: Recording, polynomial_terms: int) -> int:
    """The terms that can follow a random walk. Seasons and pulses leave the law as it is."""
    cycles = [term for term in data.terms if isinstance(term, Cycle)]
    slow = sum(min(int(SLOW_PERIODS * one.period / data.span), one.harmonics) for one in cycles)
    return max(polynomial_terms - 1, 0) + len(data.step_rows) + _UNITS_A_SLOW_CYCLE * slow


def dickey_fuller(data: Recording, channel: int, order: int, polynomial_terms: int) -> DickeyFuller:
    """The t statistic of the level in the regression of the change. Inputs are left out."""
    alone = replace(data.select(channel), inputs=())
    regression = factorise(alone, order, order, max(polynomial_terms, 1))
    (level, mixed), (_, residual) = error_correction_factor(regression, order)[-2:, -2:]
    deviation = abs(residual) / np.sqrt(regression.rows - regression.width(order))
    tau, slow = float(np.sign(level) * mixed / deviation), slow_terms(data, polynomial_terms)
    critical = polyval(1 / regression.rows, _LAWS[min(slow, 2)].five_percent)
    critical = -np.sqrt(critical**2 + _RISE_A_TERM * max(slow - 2, 0))
    return DickeyFuller(tau, p_value(tau, slow), float(critical))


def wandering(data: Recording, among: Bools, order: int, polynomial_terms: int) -> tuple[int, ...]:
    """The channels `among` these that can be tested, and whose unit root is not rejected."""
    found = []
    for channel in np.flatnonzero(among).tolist():
        with suppress(InputError):
            if dickey_fuller(data, channel, order, polynomial_terms).p_value >= LEVEL:
                found.append(channel)
    return tuple(found)
