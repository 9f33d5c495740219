"""A glance at a record that spares a clean one the search. It errs towards a closer look."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, interpolated
from ardock.engine.data.recording import Recording
from ardock.engine.model.polynomial import polynomial_basis
from ardock.engine.screening.evidence import beside_a_line, overlap_of, pooled_surprise
from ardock.engine.screening.panel import cholesky

_ORDER = 4
_FEWEST_ROWS = 300  # below this the search is quick, and lags hide too much from a glance
_SUSPECT = 5.5  # -log of a p-value, corrected for the places tried
_SLOW_RETURNS, _RETURNS = 60, 25  # rows times the damping at frequency 0, and at any other
_SLOW_WAVES = 8
_JUMP = 4.8
_STRONG_LINE, _BESIDE = 40, (2, 12)  # times the mean of the ordinates between these distances


class Glance(NamedTuple):
    terms: bool  # a trend, cycle, step or unit root may be there
    glitches: bool


def glance(data: Recording, picked: slice, degree: int) -> Glance:
    """From the residuals of a short autoregression of each channel, in the `picked` rows."""
    values = data.values[picked]
    if len(values) < _FEWEST_ROWS or np.isnan(values).mean(axis=0).max() > 0.5:
        return Glance(True, True)
    repeats = values[1:] == values[:-1]
    stuck = bool((repeats[3:] & repeats[2:-1] & repeats[1:-2] & repeats[:-3]).any())
    series = np.array(interpolated(values).T, order="C")
    series -= series.mean(axis=1, keepdims=True)
    if degree or data.regressors:
        rows, times = np.arange(data.rows)[picked], data.times()[picked]
        known = [
            polynomial_basis(times, degree + 1, data.span),
            data.regressor_columns(rows, times),
        ]
        series -= (np.hstack(known) @ np.linalg.lstsq(np.hstack(known), series.T, 1e-9)[0]).T
    series /= np.abs(series).max(axis=1, keepdims=True) + 1e-300
    ar, errors = _autoregression(series)
    errors -= errors.mean(axis=1, keepdims=True)
    size = np.abs(errors)
    jumps = bool((size.max(axis=1) > _JUMP * 1.25 * size.mean(axis=1)).any())
    errors /= np.sqrt(np.einsum("kt,kt->k", errors, errors))[:, None] + 1e-300
    returns = len(values) * np.abs(np.fft.rfft(np.insert(-ar, 0, 1, axis=1), 256))
    near_a_root = returns[:, 0].min() < _SLOW_RETURNS or returns.min() < _RETURNS
    several = len(data.trial_starts) > 1
    terms = near_a_root or several or _has_strong_line(series) or _has_pattern(errors)
    return Glance(bool(terms), stuck or jumps)


def _autoregression(series: Floats) -> tuple[Floats, Floats]:
    """(coefficients [channel, lag], residuals [channel, row])."""
    windows = np.lib.stride_tricks.sliding_window_view(series, series.shape[1] - _ORDER, axis=1)
    lagged = windows.copy()  # the oldest lag first, and the present last
    factor = cholesky(lagged @ lagged.mT)
    weights = np.linalg.solve(factor[:, :-1, :-1].mT, factor[:, -1, :-1, None]).mT
    return weights[:, 0, ::-1], lagged[:, -1] - (weights @ lagged[:, :-1])[:, 0]


def _has_strong_line(series: Floats) -> bool:
    """An ordinate far above its neighbours. Lags absorb such a cycle, and leave no residual."""
    power = np.abs(np.fft.rfft(series * np.hanning(series.shape[1]))) ** 2
    near, far = _BESIDE
    sums = np.cumsum(np.pad(power, ((0, 0), (far + 1, far)), mode="reflect"), axis=1)
    places = far + 1 + np.arange(power.shape[1])
    beside = sums[:, places + far] - sums[:, places + near] + sums[:, places - near - 1]
    beside -= sums[:, places - far - 1]
    return bool((power > _STRONG_LINE * beside / (2 * (far - near))).any())


def _has_pattern(errors: Floats) -> bool:
    """A line in the spectrum, much power in the slowest waves, or a shift in the running sum."""
    rows = errors.shape[1]
    size = 1 << (2 * rows - 1).bit_length()
    transform = np.fft.rfft(errors, size)
    lines = 2 * (transform.real**2 + transform.imag**2)
    before = np.arange(1, rows)
    shifts = np.cumsum(errors[:, :-1], axis=1) ** 2 * (rows**2 / (before * (rows - before)))
    slow = lines[:, np.arange(1, _SLOW_WAVES + 1) * size // rows].sum(axis=1, keepdims=True)
    overlap = overlap_of(errors)

    def suspects(
        statistics: Floats, dof: int, tries: int, overlap: float = overlap
    ) -> Iterator[int]:
        for place in {statistics.sum(axis=0).argmax(), statistics.max(axis=0).argmax()}:
            if pooled_surprise(statistics[:, place], dof, overlap) > _SUSPECT + math.log(tries):
                yield int(place)

    for place in suspects(lines, 2, rows):
        height, local = beside_a_line(errors, np.arange(rows), place / size)
        if list(suspects(lines[:, [place]] / height[:, None], 2, rows, max(local, overlap))):
            return True
    return bool([*suspects(shifts[:, 10:-10], 1, 20), *suspects(slow, 2 * _SLOW_WAVES, 1)])
