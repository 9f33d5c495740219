"""Dates and times as whole microseconds from 1970."""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Bools, Ints

SECOND = 1_000_000
DAY = 86_400 * SECOND
UNREAD = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Moments:
    """One reading of a column of dates, in microseconds from 1970. A faulty cell is UNREAD."""

    local: Ints
    offsets: Ints | None = None  # from UTC, where cells give them
    order: str = ""  # of day and month, where the spelling leaves it open
    customary: bool = False  # dots between the parts go with the day first
    clock: bool = False  # times without a date
    utc: bool = False  # on a clock that is known never to change

    def select(self, rows: Ints | Bools) -> "Moments":
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, local=self.local[rows], offsets=offsets)

    def steady(self) -> Ints:
        """The times on a clock that does not jump in summer, unless the rows jump with it."""
        if self.offsets is None or not np.ptp(self.local % DAY):
            return self.local
        return np.asarray(self.local - self.offsets + self.offsets[self.local.argmin()])


def months_of(days: Ints) -> Ints:
    """The month of each day, both counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    """The day on which each month starts, both counted from 1970."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
