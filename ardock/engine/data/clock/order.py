"""Rows into the order of their times: turned, unwrapped, sorted, and cut where a clock restarts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.wording import counted
from ardock.engine.data.clock.summer import without_changes

Ticks = NDArray[Any]  # floats, or whole microseconds

MOST_TIES = 0.05  # of the rows; more show a coarse clock, and are left for the spacing to judge
_PERIODS = sorted(
    {*(2**k for k in range(4, 33)), *(10**k for k in range(2, 10)), 60, 3600, 86_400, 604_800}
)
_NOTES = {
    "turned": "The newest row came first, so the rows were turned round.",
    "summer": "Followed {changes} of the clock to or from summer time.",
    "wrapped": "The count starts over at {place}, and was continued.",
    "restarted": "Warning: the time starts again at {place}, so each stretch is a trial.",
    "sorted": "The rows were sorted by time; the first out of order is at {place}.",
    "twice": "Dropped {rows} that came twice, the first at {place}.",
    "moved": "Moved {rows} from a repeated time to a free one beside it, the first at {place}.",
    "clashing": "Warning: dropped {rows} with an earlier row's time but other values, the first "
    "at {place}.",
    "stray": "Warning: dropped {rows} with a time far from all others, the first at {place}.",
}
_OPTIONS = {
    "summer": " calendar=fixed does not.",
    "restarted": " If they are different channels, give layout=long.",
}


@dataclass
class Sorter:
    """Puts one trial after another in order, and remembers what that took."""

    columns: list[Floats]
    period: float | None = None  # after which the times are known to start again
    counting: bool = False  # the times are plain numbers, which may wrap
    local: bool = False  # they are dates on a clock that may change in summer
    unordered: bool = False
    done: dict[str, tuple[int, int]] = field(default_factory=dict)  # (the first row, how many)

    def notes(self, place: Callable[[int], str], options: bool) -> list[str]:
        return [
            _NOTES[what].format(
                place=place(row), rows=counted(n, "row"), changes=counted(n, "change")
            )
            + (_OPTIONS.get(what, "") if options else "")
            for what, (row, n) in self.done.items()
        ]

    def _record(self, what: str, rows: Ints) -> None:
        if len(rows):
            first, count = self.done.get(what, (int(rows.min()), 0))
            self.done[what] = first, count + len(rows)

    def stretches(self, times: Ticks, rows: Ints) -> list[tuple[Ticks, Ints]]:
        """The trial's times and rows, oldest first: one stretch, unless the clock restarts."""
        steps = np.diff(times)
        if not len(steps) or 0 < steps.max() <= 1.2 * steps.min():
            return [(times, rows)]
        if self.unordered:
            order = np.argsort(times, kind="stable")
            times, rows = times[order], rows[order]
        elif np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
            self._record("turned", rows[:1])
            times, rows = times[::-1], rows[::-1]
        if self.local:
            times, changes = without_changes(times)
            self._record("summer", np.zeros(changes, dtype=int))
        times = self._unwrapped(times, rows)
        falls = np.flatnonzero(np.diff(times) < 0) + 1
        if not len(falls):
            return [self._tidied(times, rows)]
        order = np.argsort(times, kind="stable")
        if len(falls) <= len(times) / 4:
            crowded = np.flatnonzero(np.diff(times[order]) <= _usual(times) / 2)
            run = np.searchsorted(falls, order, "right")
            crowded = crowded[run[crowded] != run[crowded + 1]]
            differing = ~self._same(rows[order[crowded]], rows[order[crowded + 1]])
            if differing.sum() >= max(2 * len(falls), len(crowded) / 2):
                self._record("restarted", rows[falls])
                ends = pairwise([0, *falls, len(times)])
                return [self._tidied(times[a:b], rows[a:b]) for a, b in ends]
        self._record("sorted", rows[falls])
        return [self._tidied(times[order], rows[order])]

    def _same(self, rows: Ints, others: Ints) -> Bools:
        same = np.ones(len(rows), dtype=bool)
        for column in self.columns:
            first, second = column[rows], column[others]
            same &= (first == second) | np.isnan(first) | np.isnan(second)
        return same

    def _unwrapped(self, times: Ticks, rows: Ints) -> Ticks:
        steps, span = np.diff(times), np.ptp(times)
        falls = steps < -(self.period or span) / 2
        if not falls.any() or not (self.period or self.counting):
            return times
        period, usual = self.period, _usual(times)
        if not period:
            # Trials of one length start again as a counter does, but are whole at both ends.
            midway = times[0] > times.min() + 2 * usual
            whole = not midway and times[-1] > times.max() - 2 * usual
            periods = [p for p in _PERIODS if p > span and p >= times.max()][:1] + [
                span + usual
            ] * int(midway and falls.sum() > 1)
            fitting = (p for p in periods if np.median(steps[falls] + p) <= 3 * usual)
            period = None if whole or np.mean(steps < 0) > 1 / 8 else next(fitting, None)
        if not period:
            return times
        self._record("wrapped", rows[1:][falls])
        turns: Ints = np.cumsum(falls) - np.cumsum((steps > 0.9 * period) & (np.cumsum(falls) > 0))
        return np.asarray(times + np.concatenate([[0], turns]) * times.dtype.type(period))

    def _tidied(self, times: Ticks, rows: Ints) -> tuple[Ticks, Ints]:
        """Sorted rows without those that came twice, that clash, or that lie far outside."""
        tied = np.flatnonzero(np.diff(times) == 0) + 1
        twice = self._same(rows[tied], rows[tied - 1])
        if len(tied) and (~twice).sum() <= max(2, MOST_TIES * len(times)):
            self._record("twice", rows[tied[twice]])
            times, rows = np.delete(times, tied[twice]), np.delete(rows, tied[twice])
            times, rows = self._untied(times, rows)
        if len(times) > 4:
            far = np.flatnonzero(np.diff(times) > max(len(times), 2_000) * _usual(times)) + 1
            start, stop = (
                far[far <= 2].max(initial=0),
                far[far >= len(times) - 2].min(initial=len(times)),
            )
            self._record("stray", np.concatenate([rows[:start], rows[stop:]]))
            times, rows = times[start:stop], rows[start:stop]
        return times, rows

    def _untied(self, times: Ticks, rows: Ints) -> tuple[Ticks, Ints]:
        """A rounded clock gives 7, 7, 9 for 7, 8, 9. Any other repeated time is a clash."""
        usual, steps = _usual(times), np.diff(times, prepend=times[0], append=times[-1])
        tied = np.flatnonzero(steps[1:-1] == 0) + 1
        later = np.abs(steps[tied + 1] - 2 * usual) < usual / 4
        earlier = ~later & (np.abs(steps[tied - 1] - 2 * usual) < usual / 4)
        times = times.copy()
        times[tied[later]] += usual
        times[tied[earlier] - 1] -= usual
        self._record("moved", rows[tied[later | earlier]])
        clashing = np.flatnonzero(np.diff(times) <= 0) + 1
        self._record("clashing", rows[clashing])
        return np.delete(times, clashing), np.delete(rows, clashing)


def _usual(times: Ticks) -> Any:
    steps = np.diff(times)
    return np.quantile(steps[steps > 0], 0.5, method="lower") if (steps > 0).any() else 1
