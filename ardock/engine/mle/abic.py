"""BAYSEA's ABIC for given weights u, v and w, exactly, in two ways.

`Banded` solves the normal equations, and gives the components too. `Spectral` gives ABIC alone, up
to a constant, at a fraction of the cost: as long as the series has a season, and few gaps.
"""

from collections.abc import Sequence
from itertools import count
from math import asinh, exp, expm1, gcd, sinh

import numpy as np

from ardock.engine.core.arrays import Floats

Weights = tuple[float, float, float]


def _penalty_band(stencil: Floats, length: int) -> Floats:
    """[offset, column]: the lower band of D'D, where D slides the stencil along the series."""
    width, columns = len(stencil), np.arange(length)
    lagged = np.concatenate([stencil, 0 * stencil])[columns[:width, None] + columns[:width]]
    sums = np.zeros((width, width + 1))
    np.cumsum(lagged * stencil, axis=1, out=sums[:, 1:])
    first, last = np.maximum(columns - length + width, 0), np.minimum(columns + 1, width)
    return sums.take(last, axis=1) - sums.take(first, axis=1)


class Banded:
    """The normal equations, with T and S interleaved so that they are banded."""

    def __init__(self, values: Floats, period: int) -> None:
        from scipy.linalg.lapack import dpbtrf

        length, self.period, self.seen = len(values), period, ~np.isnan(values)
        self.level = float(values[self.seen].mean())
        self.values = np.where(self.seen, values - self.level, 0)
        self.stride = 2 if period > 1 else 1
        self.curvature = _penalty_band(np.array([1.0, -2, 1]), length)
        self.constant = float(np.log(length**2 * (length**2 - 1) / 12))
        if period > 1:
            self.change = _penalty_band(np.r_[-1.0, np.zeros(period - 1), 1], length)
            self.total = _penalty_band(np.ones(period), length)
            # The seasonal penalty is (v differences; w identity) of the sums, and factors so.
            sums = length - period + 1
            overlaps = np.repeat(np.arange(period, 0.0, -1)[:, None], sums, axis=1)
            self.constant += 2 * np.log(dpbtrf(overlaps, lower=1)[0][0]).sum()
            self.eigenvalues = 4 * np.sin(np.pi * np.arange(sums) / (2 * sums)) ** 2

    def solve(self, u: float, v: float, w: float) -> tuple[float, Floats, Floats]:
        """(ABIC, trend, seasonal)."""
        from scipy.linalg.lapack import dpbsv

        period, stride, length = self.period, self.stride, len(self.values)
        band = np.zeros((stride * max(period, 2) + 1, stride * length), order="F")
        band[: 3 * stride : stride, ::stride] = u**2 * self.curvature
        log_pdet = self.constant + 2 * (length - 2) * np.log(u)
        if period > 1:
            band[::2, 1::2] = v**2 * self.change
            band[:-1:2, 1::2] += w**2 * self.total
            band[1, ::2] = self.seen
            log_pdet += np.log(v**2 * self.eigenvalues + w**2).sum()
        band[0] += np.repeat(self.seen, stride)
        factor, both, failed = dpbsv(band, np.repeat(self.values, stride), lower=1, overwrite_ab=1)
        trend, seasonal = both[::stride], both[1::2] if period > 1 else np.zeros(length)
        if failed:
            return np.inf, trend, seasonal
        squares = ((self.values - trend - seasonal)[self.seen] ** 2).sum()
        squares += u**2 * (np.diff(trend, 2) ** 2).sum()
        squares += v**2 * ((seasonal[period:] - seasonal[:-period]) ** 2).sum()
        squares += w**2 * (np.convolve(seasonal, np.ones(period), "valid") ** 2).sum()
        freedom = self.seen.sum() - period - 1
        fit = freedom * np.log(max(squares, 1e-300) / freedom)
        return float(fit + 2 * np.log(factor[0]).sum() - log_pdet), trend + self.level, seasonal

    def abic(self, weights: Sequence[Weights]) -> Floats:
        return np.array([self.solve(*one)[0] for one in weights])


class Spectral:
    """ABIC as the restricted likelihood of a regression whose errors are stationary on a circle.

    On a circle a little longer than the series, trend, season and noise have a diagonal covariance
    by frequency. The line, the fixed season and each missing value are fixed effects. Three random
    effects restore what the circle leaves out: the mean of the trend's second differences, and the
    two free ends of the season's sums, which are an AR(1) process with root rho.
    """

    def __init__(self, values: Floats, period: int) -> None:
        length, seen = len(values), ~np.isnan(values)
        # No frequency of this circle is a seasonal one, where the season's spectrum is infinite.
        circle = next(size for size in count(length) if gcd(size, 2 * period) == 1)
        self.length, self.period, self.circle = length, period, circle
        self.freedom, times = seen.sum() - period - 1, np.arange(circle)
        gaps = np.append(np.flatnonzero(~seen), times[length:])
        centred, phases = times - (length - 1) / 2, times % period
        # The random effects, the line, the season but for one phase, the gaps, and the series.
        columns = np.zeros((period + len(gaps) + 4, circle))
        columns[3 + phases, times], columns[3 + period + np.arange(len(gaps)), gaps] = 1, 1
        columns[2], columns[3] = centred**2 / 2, centred
        # Taking off a line, which the fixed effects absorb anyway, spares digits.
        rows, level = np.flatnonzero(seen), values[seen] - values[seen].mean()
        line = rows - rows.mean()
        columns[-1, rows] = level - line * (line @ level) / (line @ line)
        angles = 2 * np.pi * np.arange(1, circle // 2 + 1) / circle
        # With time counted from the middle, the two ends are the real and imaginary part of one.
        shifts = (length - 1) / 2 + np.array([[0], [1], [-length], [1 - length]])
        phasors = np.exp(1j * angles * shifts) * np.sqrt(2 / circle)
        spectra = np.fft.rfft(columns)[:, 1:] * phasors[0]
        spectra[0], spectra[1] = 1, 1j
        self.columns, self.phasors = spectra.view(float), phasors.view(float)
        self.difference = 4 * np.sin(angles.repeat(2) / 2) ** 2
        self.trend = self.difference**-2
        self.season = self.difference / (4 * np.sin(angles.repeat(2) * period / 2) ** 2)

    def _scalars(self, u: float, v: float, w: float) -> tuple[float, ...]:
        """All that depends on the weights and not on the frequency.

        In order: the three random effects' precisions; the four coefficients in the numerator of
        the Fourier transform of rho^t, and the two in its denominator; and 1/u^2, v^2 and w^2.
        """
        decay, sums, circle = 2 * asinh(w / v / 2), self.length - self.period + 1, self.circle
        rho, last = exp(-decay), exp(-decay * self.length)
        wrapped = exp(-decay * (circle - sums)) / -expm1(-decay * circle)
        unit = (v * expm1(-decay * self.period) / expm1(-decay)) ** 2 * sinh(decay) / rho
        even = unit / (1 / -expm1(-decay * sums) - wrapped)
        odd = unit / (1 / (1 + exp(-decay * sums)) + wrapped)
        transform = 1, -rho, -last, rho * last, expm1(-decay) ** 2, rho
        return even, odd, u * u * circle, *transform, 1 / u**2, v * v, w * w

    def abic(self, weights: Sequence[Weights]) -> Floats:
        numbers = np.array([self._scalars(*one) for one in weights])
        precisions, terms = numbers[:, :3], numbers[:, 3:7]
        gap, rho, trend, change, total = numbers.T[7:, :, None]
        spectrum = 1 + trend * self.trend + self.season / (change * self.difference + total)
        ends = (terms @ self.phasors / (gap + rho * self.difference))[:, None]
        weighted = self.columns * (1 / spectrum)[:, None]
        weighted[:, :2] *= ends
        # Only the ends change with the weights. They come first, so one product with the fixed
        # columns gives all of the upper triangle but their own squares.
        size = len(self.columns)
        products = (weighted.reshape(-1, len(self.trend)) @ self.columns.T).reshape(-1, size, size)
        diagonals = products.reshape(-1, size * size)[:, :: size + 1]
        diagonals[:, :2] = np.vecdot(weighted[:, :2], ends)
        diagonals[:, :3] += precisions
        logs = np.log(np.linalg.cholesky(products.mT).diagonal(0, 1, 2))
        logs[:, -1] *= self.freedom
        return np.asarray(2 * logs.sum(1) + np.log(spectrum).sum(1) - np.log(precisions.prod(1)))
