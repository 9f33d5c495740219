"""BAYSEA: a series as trend + seasonal + irregular, smoothed by the weights of least ABIC.

It minimises sum (y - T - S)^2 + u^2 (second differences of T)^2 + v^2 (S[t] - S[t-L])^2
+ w^2 (sums of L successive S)^2, with u = abuse DD / RIGID, v = DD and w = DD RIGID / sqrt(L).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment

FIRST_GUESS_ABUSE = 30.0
EVALUATIONS = 120  # about what one search takes
# Beyond this ratio of two weights the smoothing is total, and the equations lose their digits.
_STIFFEST = 1e5
# Below this one nothing is smoothed, and ABIC no longer changes.
_SLACKEST = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Adjustment:
    """The components, and the ABIC of DD and RIGID, which is always that for abuse factor 1."""

    period: int
    dd: float
    rigid: float
    abuse: float
    abic: float
    trend: Floats
    seasonal: Floats
    irregular: Floats

    def __repr__(self) -> str:
        return (
            f"<Adjustment: period {self.period}, DD {self.dd:.4g}, RIGID {self.rigid:.4g}, "
            f"ABIC {self.abic:.2f}>"
        )


def require_period(values: Floats, period: int, label: str) -> None:
    """Refuse a period whose trend and season the observed values cannot determine."""
    if period < 1:
        raise InputError(f"The period is {period}. Give 1 for a trend alone, or more for a season.")
    if period > len(values) / 2:
        raise InputError(
            f"Period {period} of {label} is longer than half of the {len(values)} rows, so a "
            f"season cannot be told from noise. The longest possible is {len(values) // 2}."
        )
    limits.require_at_most(
        4 * period * len(values), limits.VALUES, "4 x period x rows", "Use a shorter record."
    )
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) < period + 4:
        raise InputError(
            f"{label} has {len(observed)} values, and period {period} needs {period + 4}. "
            "Choose a shorter period, or leave the channel out."
        )
    unseen = np.setdiff1d(np.arange(period), observed % period)
    if len(unseen):
        raise InputError(
            f"{label} is never observed at position {unseen[0] + 1} of period {period}, so its "
            "season is not determined. Choose another period."
        )


def _penalty_band(stencil: Floats, length: int) -> Floats:
    """[offset, column]: the lower band of D'D, where D slides the stencil along the series."""
    band, width = np.zeros((len(stencil), length)), len(stencil)
    columns = np.arange(length)
    for offset in range(width):
        sums = np.append(0, np.cumsum(stencil[: width - offset] * stencil[offset:]))
        last = np.minimum(columns + 1, width - offset)
        band[offset] = sums[last] - sums[np.minimum(np.maximum(columns - length + width, 0), last)]
    return band


class _Problem:
    """The normal equations, with T and S interleaved so that they are banded."""

    def __init__(self, values: Floats, period: int) -> None:
        from scipy.linalg import cholesky_banded

        length, self.period, self.seen = len(values), period, ~np.isnan(values)
        self.level = float(np.nanmean(values))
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
            self.constant += 2 * np.log(cholesky_banded(overlaps, lower=True)[0]).sum()
            self.eigenvalues = 4 * np.sin(np.pi * np.arange(sums) / (2 * sums)) ** 2

    def _support(self, w: float) -> float:
        """The weight that holds the trend's level: the data's, or a slack season's on its sums."""
        return min(w * self.period, 1) if self.period > 1 else 1

    def solve(self, dd: float, rigid: float, abuse: float = 1.0) -> tuple[float, Floats, Floats]:
        """(ABIC, trend, seasonal)."""
        from scipy.linalg.lapack import dpbsv

        period, stride, length = self.period, self.stride, len(self.values)
        v, w = dd, dd * rigid / np.sqrt(period)
        u = min(abuse * dd / rigid, max(dd / rigid, 3 * _STIFFEST * self._support(w)))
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

    def best(self, rigid: float | None, progress: Progress) -> tuple[float, float]:
        """(DD, RIGID) of least ABIC, by a compass search over log DD and log u."""
        scores: dict[tuple[float, float], float] = {}

        def weights(point: tuple[float, float]) -> tuple[float, float]:
            return 10 ** point[0], rigid or 10 ** (point[0] - point[1])

        def abic(point: tuple[float, float]) -> float:
            if point not in scores:
                progress("BAYSEA search", min(len(scores) / EVALUATIONS, 1))
                dd, ratio = weights(point)
                u, w = dd / ratio, dd * ratio / np.sqrt(self.period)
                fits = min(u, dd) >= _SLACKEST
                fits &= max(u, dd, w) <= _STIFFEST * min(u, self._support(w))
                scores[point] = self.solve(dd, ratio)[0] if fits else np.inf
            return scores[point]

        def descend(point: tuple[float, float], step: float) -> tuple[float, float]:
            moves = [
                (a, b) for a, b in product((-1, 0, 1), (0,) if rigid else (-1, 0, 1)) if a or b
            ]
            while step > 0.002:
                near = ((point[0] + step * a, point[1] + step * b) for a, b in moves)
                better = next((other for other in near if abic(other) < abic(point) - 1e-4), None)
                point, step = (better, step) if better else (point, step / 4)
            return point

        grid = (-0.5, 0.5, 1.5, 2.5)
        point = descend(min(product(grid, (0.0,) if rigid else grid), key=abic), 0.5)
        if abic(point) == np.inf:
            raise InputError(
                f"RIGID {rigid:g} is too extreme to search with. Choose it nearer to 1."
            )
        # ABIC is level where the season is fixed, and a search that gets there can miss a dip.
        line = [(quarter / 4, point[1]) for quarter in range(-6, 13)]
        dips = [
            b
            for a, b, c in zip(line, line[1:], line[2:], strict=False)
            if abic(a) > abic(b) < abic(c)
        ]
        others = [descend(dip, 0.125) for dip in dips if abs(dip[0] - point[0]) > 0.25]
        return weights(min([point, *others], key=abic))


@self_comment(1)
def baysea(
    values: Floats,
    period: int,
    *,
    dd: float | None = None,
    rigid: float | None = None,
    abuse: float = 1.0,
    label: str = "the series",
    progress: Progress = silent,
) -> Adjustment:
    """Split one series, gaps allowed, into trend, seasonal and irregular parts.

    Without `dd`, it is chosen by ABIC, and so is `rigid` unless given. An abuse factor above 1
    then stiffens the trend, which leaves the slow dynamics in the irregular part.
    """
    values = np.asarray(values, dtype=float)
    require_period(values, period, label)
    for name, weight in (("DD", dd), ("RIGID", rigid), ("The abuse factor", abuse)):
        if weight is not None and not 1e-6 <= weight <= 1e6:
            raise InputError(f"{name} is {weight:g}. Give a number from 1e-6 to 1e6.")
    problem = _Problem(values, period)
    if dd is None:
        dd, rigid = problem.best(rigid or (1.0 if period == 1 else None), progress)
    rigid = rigid or 1.0
    abic, trend, seasonal = problem.solve(dd, rigid)
    abused = abic
    if abuse != 1:
        abused, trend, seasonal = problem.solve(dd, rigid, abuse)
    if not np.isfinite(abic + abused):
        raise InputError("These weights are too extreme to solve for. Choose them nearer to 1.")
    return Adjustment(period, dd, rigid, abuse, abic, trend, seasonal, values - trend - seasonal)
