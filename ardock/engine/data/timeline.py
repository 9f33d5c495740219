"""When each row was recorded, so that forecasts can carry the data's dates."""

import calendar
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Timeline:
    """Row 0 is at `start`. Dates advance by `months`, by `weekdays`, or else by `step` seconds.

    A numeric `start` advances by `step` in its own unit.
    """

    start: datetime | float
    step: float = 0.0
    months: int = 0
    weekdays: bool = False  # a row for each of Monday to Friday
    # Stretches that have no rows, as holidays: the first time of each, and its number of intervals.
    closed: tuple[tuple[datetime | float, int], ...] = field(default=(), repr=False)

    def without(self, firsts: Iterable[float], counts: Iterable[float]) -> "Timeline":
        """The timeline that lacks so many rows from each of these."""
        pairs = zip(firsts, counts, strict=True)
        return replace(self, closed=tuple((self.at(int(row)), int(n)) for row, n in pairs))

    def at(self, row: int) -> datetime | float:
        rows, lacking = self._closures
        return self._after(row + lacking[bisect_right(rows, row)])

    @cached_property
    def _closures(self) -> tuple[list[int], list[int]]:
        """(the row after each closed stretch; 0 and then the intervals lacking after each)."""
        rows, lacking, place = [], [0], 0
        first: Any
        for first, count in self.closed:
            reach = 1
            while self._after(place + reach) < first:
                reach *= 2
            place = bisect_left(range(place + reach), first, place, key=self._after)
            if first > self.start:
                rows.append(place - lacking[-1])
                lacking.append(lacking[-1] + count)
        return rows, lacking

    def _after(self, row: int) -> datetime | float:
        start = self.start
        if not isinstance(start, datetime):
            return start + row * self.step
        if self.months:
            year, month = divmod(start.year * 12 + start.month - 1 + row * self.months, 12)
            last = calendar.monthrange(year, month + 1)[1]
            at_month_end = start.day == calendar.monthrange(start.year, start.month)[1]
            return start.replace(year, month + 1, last if at_month_end else min(start.day, last))
        if self.weekdays:
            weeks, day = divmod(start.weekday() + row, 5)
            return start + timedelta(days=7 * weeks + day - start.weekday())
        return start + timedelta(seconds=row * self.step)

    def stamp(self, row: int) -> str:
        """The row's time as text, no finer than the data need."""
        try:
            moment = self.at(row)
        except (OverflowError, ValueError):  # past the year 9999
            return f"row {row + 1}"
        if not isinstance(moment, datetime):
            return f"{moment:.12g}"
        if self.step % 86400 or moment.time() != time():
            return moment.isoformat(sep=" ")
        day = moment.date().isoformat()
        return day[:7] if self.months and moment.day == 1 else day
