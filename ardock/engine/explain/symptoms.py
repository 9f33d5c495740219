"""Signs of moving noise levels, of changing dynamics and of filtering."""

import math

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, interpolated
from ardock.engine.explain.design import Design
from ardock.engine.explain.paths import Stretch
from ardock.engine.screening.evidence import pooled_surprise, surprise
from ardock.engine.screening.panel import cholesky

_NEEDED = -math.log(0.002)
_WINDOWS = (2, 8, 32)  # rows
_TRIM = 0.15
_SPECTRUM_ROWS = 10_000


def _recent(size: Floats) -> Floats:
    """The mean of the sizes before each row, over short and long windows. Their mean is 1."""
    sums = np.concatenate([np.arange(-_WINDOWS[-1], 0), [0], np.cumsum(size)])
    now = sums[_WINDOWS[-1] : -1]
    return np.asarray(sum((now - sums[_WINDOWS[-1] - w : -1 - w]) / w for w in _WINDOWS) / 3)


def _sizes(errors: Floats) -> Floats:
    size = np.abs(errors)
    return np.asarray(np.nan_to_num(size / (np.nanmean(size) + 1e-300), nan=1))


def volatility(errors: Floats, overlap: float) -> tuple[Bools, Floats | None]:
    """(the channels whose noise level moves, row weights if they share it).

    The test asks whether recent errors predict the size of the next. Weights use only earlier rows,
    so that the tests of the paths stay valid.
    """
    channels = errors.shape[1]
    shared, statistics = np.zeros(len(errors)), np.zeros(channels)
    for k in range(channels):
        size = _sizes(errors[:, k])
        shared += size / channels
        statistics[k] = _predictability(np.minimum(size, 4))
    together = _predictability(np.minimum(shared, 4))
    if max(pooled_surprise(statistics, 1, overlap), surprise(together, 1)) < _NEEDED:
        return np.zeros(channels, dtype=bool), None
    moving = (
        statistics >= min(8, statistics.max()) if together < statistics.max() else statistics > 2
    )
    if surprise(together, 1) < _NEEDED:
        return moving, None
    recent = _recent(shared)
    weight = np.clip(np.cov(recent, shared)[0, 1] / recent.var(), 0, 0.95)
    return moving | ~moving.any(), 1 / (1 + weight * (recent - 1))


def _predictability(size: Floats) -> float:
    """One-sided chi-squared of the sizes on their recent past; 0 if too weak to matter."""
    recent, size = _recent(size / size.mean()) - 1, size - size.mean()
    products = recent * size
    if products.sum() <= 0.03 * math.sqrt((recent @ recent) * (size @ size)):
        return 0.0
    spread = max(products @ products, (recent @ recent) * (size @ size) / len(size))
    return float(products.sum() ** 2 / spread)


def change_point(stretch: Stretch, overlap: float) -> tuple[int, Bools] | None:
    """(the place in the stretch's rows, the channels), if the first lags' coefficients change.

    It is Andrews' test over all places, from running sums of the scores.
    """
    sums, variances = np.cumsum(stretch.scores, axis=1)
    blocks, channels = sums.shape[:2]
    share = variances / (variances[-1] + 1e-300)
    statistics = (sums - share * sums[-1]) ** 2 / (variances * (1 - share) + 1e-300)
    statistics *= (share > 0.03) & (share < 0.97)
    best, found = _NEEDED, None
    for block in range(int(_TRIM * blocks), int((1 - _TRIM) * blocks)):
        own, peak = np.diag(statistics[block]), float(statistics[block].max())
        evidence = max(pooled_surprise(own, 1, overlap), surprise(peak, 1) - 2 * math.log(channels))
        if evidence - math.log(30) > best:  # about so many places are independent
            best, found = evidence - math.log(30), block
    if found is None:
        return None
    largest = statistics[found].max(axis=1)
    changed = (np.diag(statistics[found]) > 6) | (largest >= min(largest.max(), 15))
    return (found + 1) * len(stretch.rows) // blocks, changed


def filtered(design: Design) -> Bools:
    """By channel: whether its spectrum has a stop band, a deep trough that takes many lags to fit.

    A resonance falls away as steeply, but a short autoregression describes it.
    """
    rows = design.rows[:_SPECTRUM_ROWS]
    longest = min(16, len(rows) // 12, int(design.times.max()) // 3)
    found = np.zeros(design.channels, dtype=bool)
    if longest < 6:
        return found
    span = np.arange(rows[-1] + 1)[-2 * _SPECTRUM_ROWS :]
    values = design.data.values[span]
    values[:, np.isnan(values).all(axis=0)] = 0
    series, known = interpolated(values), design.known(span)
    series = series - series.mean(axis=0)
    series -= known @ np.linalg.lstsq(known, series, rcond=1e-9)[0]
    rows = rows[(design.times[rows] >= longest) & (rows >= span[0] + longest)]
    for k, column in enumerate(series.T):
        places = rows[design.seen[rows, k]] - span[0]
        lagged = column[places[:, None] - np.roll(np.arange(longest + 1), -1)]
        lagged /= np.abs(lagged).max(initial=1e-300)
        found[k] = len(places) > 4 * longest and _has_stop_band(lagged)
    return found


def _has_stop_band(lagged: Floats) -> bool:
    rows, longest = len(lagged), lagged.shape[1] - 1
    factor = cholesky(lagged.T @ lagged)

    def fitted(order: int) -> tuple[float, Floats]:
        """(innovation variance, log10 of the spectrum)."""
        weights = np.linalg.solve(factor[:order, :order].T, factor[-1, :order])
        variance = float((factor[-1, order:] ** 2).sum()) / (rows - order)
        gain = np.abs(np.fft.rfft(np.append(1, -weights), 256)) ** 2
        return variance, np.log10(variance / (gain + 1e-300))

    (_, plain), (short, _), (long, spectrum) = map(fitted, (2, 4, longest))
    gain, fast = math.log(short / long), slice(12, None)
    depth, trough = spectrum.max() - spectrum[fast].min(), (plain - spectrum)[fast].max()
    many_lags = (
        longest >= 9
        and rows * gain > 20
        and ((gain > 0.14 and trough > 0.5) or (gain > 0.05 and trough > 1))
    )
    return bool(depth > 2.8 and (many_lags or trough > (2 if longest >= 9 else 3)))
