"""Where a step or a cycle is most likely, from a fit's residuals at every row."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.screening.panel import OUTLIER, STRADDLING, Fit, Panel
from ardock.engine.screening.segments import segmentations

FEWEST_PERIODS = 1.9  # a slower wave is a drift
_BAND = 40  # Fourier frequencies, over which the background is taken
_SHORTEST_LEVEL = 8  # rows
_MOST_AT_ONCE = 10


class Proposals(NamedTuple):
    steps: list[int]
    step_sets: list[list[int]]
    periods: list[float]
    background: Floats  # [channel, band]: the residuals' spectrum, over that of white noise

    def excess(self, frequency: float) -> Floats:
        """By channel, how much colour left in the residuals inflates a test at this frequency."""
        bands = self.background.shape[1]
        return self.background[:, min(int(2 * frequency * bands), bands - 1)]


def propose(panel: Panel, fit: Fit) -> Proposals:
    errors = panel.residuals(fit)
    steps = step_rows(panel, fit, errors)
    np.clip(errors, -2 * OUTLIER, 2 * OUTLIER, out=errors)
    peak, background = _peak(panel, errors, tapered=False)
    del errors
    # Lags cancel a strong cycle almost entirely, so it shows only in the series itself.
    deviations = panel.residuals(fit, lags=False)
    strong, _ = _peak(panel, deviations, tapered=True)
    deviations /= np.maximum(deviations[:, :: len(panel.rows) // 5000 + 1].std(axis=1), 1e-9)[
        :, None
    ]
    places = segmentations(deviations, panel.valid, _MOST_AT_ONCE, STRADDLING + _SHORTEST_LEVEL)
    step_sets = [panel.rows[np.minimum(one, len(panel.rows) - 1)].tolist() for one in places]
    periods = [period for period in (peak, strong) if period]
    if len(periods) == 2 and abs(1 / peak - 1 / strong) * panel.span < 0.1:
        periods.pop(0)
    return Proposals(
        steps, step_sets, periods, 1 + panel.share * np.maximum(background / 1.2 - 1, 0)
    )


def step_rows(panel: Panel, fit: Fit, errors: Floats) -> list[int]:
    """The rows of greatest score for a shift in level, with and without outliers clipped."""
    count = errors.shape[1]
    places = np.arange(count)
    taken = [
        term.row
        for term in (*fit.mean.terms(panel.data), *panel.data.terms)
        if hasattr(term, "row")
    ]
    edges = np.unique([0, *np.searchsorted(panel.rows, taken), count])
    segment = np.searchsorted(edges, places, side="right")
    before, after = places - edges[segment - 1], edges[segment] - places
    spread, lengths = before * after / (before + after), np.diff(edges)
    scores = np.zeros((2, count))
    for ar, order, error in zip(fit.ar, fit.orders, errors, strict=True):
        lag_filter = np.append(1, -ar[:order])
        response = np.cumsum(lag_filter)
        variance = response[:-1] @ response[:-1] + response[-1] ** 2 * spread
        for score, limit in zip(scores, (np.inf, 2.5), strict=True):
            clipped = np.clip(error, -limit, limit)
            clipped[(before < order) & (segment > 1)] = 0
            clipped -= np.repeat(np.add.reduceat(clipped, edges[:-1]) / lengths, lengths)
            later = np.cumsum(clipped[::-1])[::-1]
            total = np.correlate(np.append(later, np.zeros(order)), lag_filter)
            score += np.maximum(total**2 / variance - 1, 0)
    scores[
        :, (before < panel.order + _SHORTEST_LEVEL) | (after < panel.order + _SHORTEST_LEVEL)
    ] = 0
    rows = set()
    for row in panel.rows[scores.argmax(axis=1)[scores.max(axis=1) > 0]].tolist():
        start = min(panel.data.trial_starts, key=lambda start: abs(start - row))
        near_start = start and abs(start - row) <= (panel.order + _SHORTEST_LEVEL) * panel.stride
        rows.add(start if near_start else row)
    return sorted(rows.difference(taken))


def _peak(panel: Panel, series: Floats, *, tapered: bool) -> tuple[float, Floats]:
    """(the period that stands out most from its background or 0, that background)."""
    times = (panel.times - panel.first_time) // panel.stride
    length = int(times.max()) + 1
    size = 1 << (length * (4 if length < 100_000 else 2) - 1).bit_length()
    bands = max(length // (2 * _BAND), 1)
    width = size // 2 // bands
    band = np.minimum(np.arange(size // 2 + 1) // width, bands - 1)
    taper = np.hanning(length) if tapered else 1
    total, background = np.zeros(len(band)), np.ones((len(series), bands))
    for k, one in enumerate(series):
        summed = np.bincount(times, one, length) * taper  # a cycle starts afresh in each trial
        power = np.abs(np.fft.rfft(summed, size)) ** 2 / max(summed @ summed, 1e-300)
        sample = power[: bands * width].reshape(bands, width)[:, :: size // length]
        background[k] = np.median(sample, axis=1) / np.log(2)
        total += np.maximum(power / np.maximum(background[k], 1e-30 if tapered else 1)[band] - 1, 0)
    lowest = int(np.ceil(FEWEST_PERIODS * size / length))
    if lowest >= len(total) or not total[lowest:].any():
        return 0.0, background
    peak = lowest + int(total[lowest:].argmax())
    below, top, above = np.log1p(np.append(total, total[-2])[peak - 1 : peak + 2])
    vertex = (above - below) / (4 * top - 2 * (above + below)) if top > max(above, below) else 0
    return float(size * panel.stride / (peak + vertex)), background
