"""From the rows' times to an even grid: direction, interval and skipped rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.data.timeline import Timeline
from ardock.files.core.faults import PlacedError
from ardock.files.tables.dates import DAY, SECOND, first_days

Times = NDArray[Any]  # floats, or whole microseconds

_JITTER = 0.2  # of an interval
_SPARSEST = 50  # rows of the grid for each row of the file
_EVENLY = "or give sampling= to take the rows as evenly spaced"


@dataclass(frozen=True)
class Rows:
    """Where trials start, and how to name the place of a row's time."""

    starts: tuple[int, ...]
    place: Callable[[int], str]

    def within(self, count: int) -> Bools:
        """Whether each row but the last has the next one in its trial."""
        within = np.ones(count - 1, dtype=bool)
        within[np.array(self.starts[1:], dtype=int) - 1] = False
        return within


@dataclass(frozen=True)
class Spacing:
    timeline: Timeline  # of the first trial
    strides: Ints  # intervals from each row to the next; 1 from one trial to the next
    turned: Ints | None = None  # the order of the rows, if they came newest first
    unbroken: bool = True  # each trial starts one interval after the one before
    notes: list[str] = field(default_factory=list)

    @property
    def skipped(self) -> int:
        return int(self.strides.sum()) - len(self.strides)


def space_numbers(times: Floats, rows: Rows) -> Spacing:
    times, rows, turned = _oldest_first(times, rows)
    step, strides, unbroken, notes = _grid(times, rows)
    return Spacing(Timeline(float(times[0]), step), strides, turned, unbroken, notes)


def space_dates(moments: Ints, rows: Rows) -> Spacing:
    """Months and weekdays are counted as such; any other interval is a fixed number of seconds."""
    moments, rows, turned = _oldest_first(moments, rows)
    try:
        start = datetime(1970, 1, 1) + timedelta(microseconds=int(moments[0]))
    except OverflowError:
        raise PlacedError(rows.place(0), "The year is not from 1 to 9999. Correct it.") from None
    within = rows.within(len(moments))
    shortest = np.diff(moments).min(where=within, initial=10_000 * DAY)
    months = _month_counts(moments, within) if shortest >= 25 * DAY else None
    if months is not None:
        step, strides, unbroken, notes = _grid(months, rows, exact=True)
        return Spacing(Timeline(start, months=round(step)), strides, turned, unbroken, notes)
    weekdays = _weekday_counts(moments, within) if shortest == DAY else None
    if weekdays is not None:
        _, strides, unbroken, _ = _grid(weekdays, rows, exact=True)
        notes = ["The dates are weekdays only, and count as evenly spaced."]
        return Spacing(Timeline(start, weekdays=True), strides, turned, unbroken, notes)
    whole_days = shortest >= DAY and not (np.diff(moments)[within] % DAY).any()
    step, strides, unbroken, notes = _grid(moments, rows, exact=bool(whole_days))
    return Spacing(Timeline(start, step / SECOND), strides, turned, unbroken, notes)


def _oldest_first(times: Times, rows: Rows) -> tuple[Times, Rows, Ints | None]:
    within = rows.within(len(times))
    rising, falling = (times[1:] > times[:-1]) & within, (times[1:] < times[:-1]) & within
    newest_first = np.count_nonzero(falling) > np.count_nonzero(rising)
    wrong = within & ~(falling if newest_first else rising)
    if wrong.any():
        row = int(wrong.argmax()) + 1
        start = max(start for start in rows.starts if start <= row)
        if times[row] in times[start:row]:
            problem = "This time is repeated. Remove the row, name a column of trials with trial="
        else:
            problem = "This time is out of order. Correct it, sort the rows"
        raise PlacedError(rows.place(row), f"{problem}, {_EVENLY}.")
    if not newest_first:
        return times, rows, None
    trials = pairwise((*rows.starts, len(times)))
    turned = np.concatenate([np.arange(start, stop)[::-1] for start, stop in trials])
    return times[turned], Rows(rows.starts, lambda row: rows.place(int(turned[row]))), turned


def _month_counts(moments: Ints, within: Bools) -> Ints | None:
    """Each row's month, if rows keep their place in the month but for weekends and holidays."""
    days = moments // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    spread = min(np.ptp(days - first_days(months)), np.ptp(first_days(months + 1) - days))
    four_weekly = spread > 0 and not (np.diff(days)[within] % 28).any()
    distinct = (np.diff(months)[within] > 0).all()
    return months if spread <= 4 and distinct and not four_weekly else None


def _weekday_counts(moments: Ints, within: Bools) -> Ints | None:
    weeks, weekday = np.divmod(moments // DAY + 3, 7)  # 1970 began on a Thursday
    if np.ptp(moments % DAY) or weekday.max() > 4 or not np.diff(weeks)[within].any():
        return None
    return 5 * weeks + weekday if len(np.unique(weekday)) == 5 else None


def _grid(times: Times, rows: Rows, exact: bool = False) -> tuple[float, Ints, bool, list[str]]:
    """(interval, strides, whether the trials follow on, notes). `exact` times are counts."""
    within = rows.within(len(times))
    differences = np.diff(times)
    gaps = differences if len(rows.starts) == 1 else differences[within]
    strides = np.ones(len(within), dtype=np.int64)
    notes: list[str] = []
    if gaps.min() == gaps.max():
        step = _rounded(float(gaps[0]), 0)
    else:
        step, counts, slack = _interval(gaps, exact)
        row_after = np.flatnonzero(within) + 1
        if slack.max() > _JITTER:
            raise PlacedError(
                rows.place(int(row_after[np.argmax(slack > _JITTER)])),
                f"The times are not evenly spaced here. Resample the data, {_EVENLY}.",
            )
        if counts.sum() > _SPARSEST * len(times) + 2000:
            odd = counts.argmax() if np.median(counts) < _SPARSEST else counts.argmin()
            raise PlacedError(
                rows.place(int(row_after[odd])),
                f"The step to this time would leave nearly all rows empty. Correct it, {_EVENLY}.",
            )
        if slack.max() > 1e-3:
            notes.append(f"The times stray from even spacing by up to {slack.max():.1%} of a step.")
        strides[within] = counts
    unbroken = bool((np.abs(differences[~within] - step) <= _JITTER * step).all())
    return step, strides, unbroken, notes


def _interval(gaps: Times, exact: bool) -> tuple[float, Floats, Floats]:
    """(interval, how many of them each gap is, by how much of one it misses that)."""
    if exact:
        step = float(np.gcd.reduce(gaps))
        return step, gaps / step, np.zeros(len(gaps))
    fits = []
    for guess in (float(np.quantile(gaps, 0.5, method="lower")), float(gaps.min())):
        # Times are often rounded, so the mean of the single steps is a better guess.
        guess = float(gaps[np.abs(gaps - guess) <= 0.4 * guess].mean())
        counts = np.maximum(np.rint(np.minimum(gaps, guess * 1e12) / guess), 1)
        step = float(gaps.sum() / counts.sum())
        slack = np.abs(np.minimum(gaps, step * 1e13) / step - counts)
        fits.append((_rounded(step, slack.max() / counts.sum()), counts, slack))
    usual, finest = fits
    # Uneven times always lie near the multiples of some tiny step, so that one must fit closely.
    return finest if usual[2].max() > _JITTER and finest[2].max() < 0.01 else usual


def _rounded(step: float, relative_error: float) -> float:
    """The simplest interval or rate, such as 0.1 or 1/12, that the times' precision allows."""
    tolerance = max(2 * relative_error, 1e-13) * step
    for digits in range(1, 14):
        rate = float(f"{1 / step:.{digits}g}")
        simple = [float(f"{step:.{digits}g}"), *([1 / rate] if rate > 1 else [])]
        nearest = min(simple, key=lambda interval: abs(interval - step))
        if abs(nearest - step) <= tolerance:
            return nearest
    return step
