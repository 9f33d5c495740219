"""BAYSEA: a series as trend + seasonal + irregular, smoothed by the weights of least ABIC."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import sqrt
from numbers import Integral, Real
from typing import Any

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.mle.abic import Banded, Spectral, Weights

FIRST_GUESS_ABUSE = 30.0
LONG_PERIOD = 50
EVALUATIONS = 80  # about what one search takes
# Beyond this ratio of two weights the smoothing is total, and the equations lose their digits.
_STIFFEST = 1e5
# Up to this many rows x columns, a few evaluations cost little more than one.
_BATCHED_VALUES = 10_000
# The search ends at a step of this many decades, and ignores a fall in ABIC smaller than this.
_FINEST_STEP, _NEGLIGIBLE_ABIC = 0.002, 1e-4

Point = tuple[float, float]  # (log DD, log u), in decades


@dataclass(frozen=True, eq=False, repr=False)
class Adjustment(Plotted):
    """One series as trend + seasonal + irregular.

    Attributes
    ----------
    period
        The season's length in rows; 1 for a trend alone.
    dd, rigid, abuse
        The weights.
    abic
        That of `dd` and `rigid` at abuse factor 1.
    trend, seasonal, irregular
        [row]. Only the irregular part has the series' gaps.
    searched
        Whether `dd` was chosen by ABIC.
    at_floor
        Whether that search ended at its least weight, 1.
    data
        The series, with its label and dates.

    Examples
    --------
    >>> parts = ardock.baysea(data.select("inflation"), 4)
    >>> list(parts.to_frame())
    ['inflation', 'trend', 'seasonal', 'irregular']
    """

    period: int
    dd: float
    rigid: float
    abuse: float
    abic: float
    trend: Floats
    seasonal: Floats
    irregular: Floats
    searched: bool = False
    at_floor: bool = False
    data: Recording | None = None

    @property
    def caveats(self) -> tuple[str, ...]:
        if not (self.at_floor and self.abuse == 1 and self.data):
            return ()
        remedy = either(prompt="mean component s", python="ardock.fit with periods=")
        return (
            f"The weights of {self.data.labels[0]} are at their floor of 1: ABIC takes the "
            "irregular part to be white, so the components of a smooth series hold its dynamics "
            f"too. To tell them apart, fit an AR model with {remedy}.",
        )

    def __repr__(self) -> str:
        return (
            f"<Adjustment: period {self.period}, DD {self.dd:.4g}, RIGID {self.rigid:.4g}, "
            f"ABIC {self.abic:.2f}>"
        )


def cycle_for(period: int) -> str:
    """The term that can stand for a long season."""
    return either(prompt=f"term cycle {period} 3", python=f"terms=ardock.Cycle({period}, 3)")


def require_period(values: Floats, period: int, label: str) -> None:
    """Refuse a period whose trend and season the observed values cannot determine."""
    if not isinstance(period, Integral) or period < 1:
        raise InputError(f"The period is {period}. Give 1 for a trend alone, or more for a season.")
    if period > len(values) / 2:
        raise InputError(
            f"Period {period} of {label} is longer than half of the {len(values)} rows, so a "
            f"season cannot be told from noise. The longest possible is {len(values) // 2}. "
            f"A smooth season needs fewer rows as a cycle: {cycle_for(period)}."
        )
    remedy = f"Use a shorter record, or {cycle_for(period)}."
    limits.require_at_most(4 * period * len(values), limits.VALUES, "4 x period x rows", remedy)
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) < period + 4:
        raise InputError(
            f"{label} has {len(observed)} values, and period {period} needs {period + 4}. "
            "Choose a shorter period, or leave the channel out."
        )
    unseen = np.flatnonzero(np.bincount(observed % period, minlength=period) == 0)
    if len(unseen):
        raise InputError(
            f"{label} is never observed at position {unseen[0] + 1} of period {period}, so its "
            "season is not determined. Choose another period."
        )


def _level_weight(period: int, w: float) -> float:
    """The weakest weight that fixes the trend's level: the data's 1, or that on a season's sums."""
    return min(w * period, 1) if period > 1 else 1


def _weights(period: int, dd: float, rigid: float, abuse: float = 1.0) -> Weights:
    """(u, v, w). The abuse factor stiffens the trend only as far as can be solved for."""
    w = dd * rigid / sqrt(period)
    return min(abuse * dd / rigid, max(dd / rigid, 3 * _STIFFEST * _level_weight(period, w))), dd, w


class _CompassSearch:
    """A compass search for the least ABIC, over log DD and, unless RIGID is given, log u.

    Neither goes below 0. ABIC takes the irregular part to be white, so with looser weights the
    trend of a smooth series would follow every value.
    """

    def __init__(
        self, criterion: Banded | Spectral, rigid: float | None, progress: Progress
    ) -> None:
        self.criterion, self.rigid, self.progress = criterion, rigid, progress
        self.batched = isinstance(criterion, Spectral) and criterion.columns.size < _BATCHED_VALUES
        self.scores: dict[Point, float] = {}

    def dd_and_rigid(self, point: Point) -> tuple[float, float]:
        return 10 ** point[0], self.rigid or 10 ** (point[0] - point[1])

    def _evaluate(self, points: list[Point]) -> None:
        self.progress("BAYSEA search", min(len(self.scores) / EVALUATIONS, 1))
        period, solvable = self.criterion.period, {}
        for point in points:
            if point not in self.scores:
                self.scores[point] = np.inf
                u, v, w = _weights(period, *self.dd_and_rigid(point))
                if min(point) >= 0 and max(u, v, w) <= _STIFFEST * min(u, _level_weight(period, w)):
                    solvable[point] = u, v, w
        if solvable:
            found = self.criterion.abic(list(solvable.values()))
            self.scores.update(zip(solvable, found.tolist(), strict=True))

    def _abic(self, point: Point, coming: list[Point]) -> float:
        if point not in self.scores:
            self._evaluate(coming if self.batched else [point])
        return self.scores[point]

    def _descend(self, point: Point, step: float) -> Point:
        moves = [*product((-1, 0, 1), (0,) if self.rigid else (-1, 0, 1))]
        while step > _FINEST_STEP:
            near = [(point[0] + step * a, point[1] + step * b) for a, b in moves]
            enough = self.scores[point] - _NEGLIGIBLE_ABIC
            better = next((other for other in near if self._abic(other, near) < enough), None)
            point, step = (better, step) if better else (point, step / 4)
        return point

    def best(self) -> Point:
        places = (0.0, 0.5, 1.5, 2.5)
        grid = [*product(places, (0.0,) if self.rigid else places)]
        point = self._descend(min(grid, key=lambda point: self._abic(point, grid)), 0.5)
        if self.scores[point] == np.inf:
            raise InputError(
                f"RIGID {self.rigid:g} is too extreme to search with. Choose it nearer to 1."
            )
        # ABIC is flat at large DD, where the season is fixed, and a search can stall there. So DD
        # is scanned in quarter decades, and each other local minimum is followed down.
        line = [(quarter / 4, point[1]) for quarter in range(-1, 13)]
        scores = [self._abic(place, line) for place in line]
        dips = [
            line[k] for k in range(1, len(line) - 1) if scores[k - 1] > scores[k] < scores[k + 1]
        ]
        others = [self._descend(dip, 0.125) for dip in dips if abs(dip[0] - point[0]) > 0.25]
        return min([point, *others], key=self.scores.__getitem__)


def _searched(
    values: Floats, equations: Banded, rigid: float | None, progress: Progress
) -> tuple[float, float, bool]:
    """(DD, RIGID, whether they are at the floor)."""
    period, gaps = equations.period, np.count_nonzero(np.isnan(values))
    search, point = _CompassSearch(equations, rigid, progress), None
    few_gaps = gaps <= 2 * period + 10  # each gap adds a column to the spectral form
    if period > 1 and few_gaps:
        # The spectral form is singular for a series without noise. The banded one is not.
        with suppress(np.linalg.LinAlgError):
            point = _CompassSearch(Spectral(values, period), rigid, progress).best()
    point = point or search.best()
    return *search.dd_and_rigid(point), 0 in point[: 1 if rigid else 2]


@self_comment(1)
def baysea(
    values: Any,
    period: int,
    *,
    dd: float | None = None,
    rigid: float | None = None,
    abuse: float = 1.0,
    label: str = "the series",
    progress: Progress = silent,
) -> Adjustment:
    """Split one series into trend T, season S and an irregular part (Akaike and Ishiguro, 1980).

    It minimises sum (y - T - S)^2 + u^2 (second differences of T)^2 + v^2 (S[t] - S[t-L])^2
    + w^2 (sums of L successive S)^2, with u = abuse DD / RIGID, v = DD and w = DD RIGID / sqrt(L).

    Parameters
    ----------
    values
        One channel of one trial: an array [row], Series, DataFrame or Recording. NaN is a gap.
    period
        L, in rows. 1 gives a trend alone.
    dd
        The stiffness of both components. By default it is that of least ABIC, from 1 up.
    rigid
        The season's stiffness against the trend's. By default it is chosen with `dd`, up to `dd`
        itself, or is 1 if `dd` is given.
    abuse
        Above 1 it then stiffens the trend, which leaves slow dynamics in the irregular part.
    label
        The series' name, if it has none of its own or is to have another.
    progress
        Called with a message and the share done.

    Returns
    -------
    Adjustment

    Examples
    --------
    >>> belts = ardock.read_data(ardock.sample("seatbelts.dat"))
    >>> ardock.baysea(belts.select(0), 12)
    <Adjustment: period 12, DD 8.817, RIGID 0.3587, ABIC 742.00>
    """
    data = as_recording(values)
    if data.channels > 1 or len(data.trials) > 1:
        raise InputError(
            f"BAYSEA takes one series, and these data have {data.channels} channels in "
            f"{len(data.trials)} trials. Select one channel of one trial."
        )
    if label != "the series" or data.labels == ("x1",):
        data = replace(data, labels=(label,))
    series = data.values[:, 0]
    require_period(series, period, data.labels[0])
    for name, weight in (("DD", dd), ("RIGID", rigid), ("The abuse factor", abuse)):
        if weight is not None and not (isinstance(weight, Real) and 1e-6 <= weight <= 1e6):
            raise InputError(f"{name} is {weight}. Give a number from 1e-6 to 1e6.")
    equations, searched, at_floor = Banded(series, period), dd is None, False
    if dd is None:
        rigid = rigid or (1.0 if period == 1 else None)
        dd, rigid, at_floor = _searched(series, equations, rigid, progress)
    rigid = rigid or 1.0
    abic, trend, seasonal = equations.solve(*_weights(period, dd, rigid))
    abused = abic
    if abuse != 1:
        abused, trend, seasonal = equations.solve(*_weights(period, dd, rigid, abuse))
    if not np.isfinite(abic + abused):
        raise InputError("These weights are too extreme to solve for. Choose them nearer to 1.")
    irregular = series - trend - seasonal
    return Adjustment(
        period, dd, rigid, abuse, abic, trend, seasonal, irregular, searched, at_floor, data
    )
