"""When a path acts, how much and at which frequency."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.explain.grading import Joined
from ardock.engine.explain.path_tests import Paths

_HORIZON = 30  # steps of the link's own time scale, beyond its lags
_BEGUN, _REACHED = 2 / 3, 0.9  # shares of the greatest response to a pulse, and to a step
_CLEAR = 0.01  # the p-value at which a finer scale can date a link
_FREQUENCIES = 256
PART_OF_THE_LINK = 0.5  # beside so high a correlation, the lags' weights mean nothing without it
_RUNAWAY = 2.0  # a step response whose second half grows more than so many times its first


class Effect(NamedTuple):
    """In rows, and in deviations of the two channels."""

    delay: int
    sign: int
    size: float
    reached: int
    frequency: float


def _onset(paths: Paths, target: int, source: int) -> tuple[int, int]:
    """(delay, sign) of the path alone: its weights, carried on by the target's own lags."""
    own, lags = paths.ar[::-1, target, target], len(paths.ar)
    response = np.pad(paths.ar[:, target, source], (lags, 0))
    for step in range(lags, len(response)):
        response[step] += own @ response[step - lags : step]
    summed = np.cumsum(response)
    sign = 1 if summed[np.abs(summed).argmax()] > 0 else -1
    response = sign * response[lags:]
    return paths.size * (1 + int(np.argmax(response >= _BEGUN * response.max()))), sign


def _step_response(paths: Paths, target: int, source: int, leads: bool) -> Floats:
    """By lag from 0, when the source is raised by 1 and held there, and all else responds.

    Between means of several rows, part of any link acts within the row. That part goes to the
    direction that `leads`.
    """
    lags, channels, tied = len(paths.ar), len(paths.freedom), paths.correlations
    impact = tied.marginal[source] * tied.deviations / tied.deviations[source]
    impact *= leads & ((paths.size > 1) | (np.abs(tied.marginal[source]) > PART_OF_THE_LINK))
    impact[source], weights = 1, np.hstack(list(paths.ar[::-1]))
    values = np.zeros((2 * lags + _HORIZON, channels))
    for step in range(lags, len(values)):
        expected = weights @ values[step - lags : step].ravel()
        values[step] = expected + impact * (1 - expected[source])
    response = values[lags:, target]
    while len(response) > lags + 1:
        early, whole = np.abs(response[: len(response) // 2]).max(), np.abs(response).max()
        if whole <= (1 + _RUNAWAY) * early:
            break
        response = response[: max(len(response) // 2, lags + 1)]
    return response


def effect(tests: Joined, target: int, source: int) -> Effect:
    """Its size at the scale where it is strongest, and its delay at the finest that reaches it."""
    place = int(tests.strongest[target, source])
    leads = bool(tests.mean_share[target, source] > tests.mean_share[source, target])
    if not leads:  # longer means would mix the other direction into it
        clear = (k for k, one in enumerate(tests.scales) if one.p_value[target, source] < _CLEAR)
        place = next(clear, place)
    paths = tests.scales[place]
    steps = _step_response(paths, target, source, leads)
    size = float(steps[np.abs(steps).argmax()])
    reached = paths.size * int(np.argmax(steps * np.sign(size) >= _REACHED * abs(size)))
    delay, sign = _onset(paths, target, source)
    for finer in reversed(tests.scales[:place]):
        if finer.p_value[target, source] < _CLEAR and delay <= finer.size * finer.longest:
            delay, sign = _onset(finer, target, source)
    angles = np.linspace(0, np.pi, _FREQUENCIES + 1)
    waves = np.exp(-1j * np.outer(np.arange(1, len(paths.ar) + 1), angles))
    # The source's own noise, shaped by its own lags, as it arrives in the target's equation.
    path, shaping = paths.ar[:, [target, source], source].T @ waves
    power = np.abs(path) ** 2 / (np.abs(1 - shaping) ** 2 + 1e-12)
    frequency = int(power.argmax()) / (2 * _FREQUENCIES * paths.size)
    return Effect(delay, sign, size, max(reached, delay), frequency)
