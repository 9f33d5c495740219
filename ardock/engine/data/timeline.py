"""When each row was recorded, so that forecasts can carry the data's dates."""

import calendar
from dataclasses import dataclass
from datetime import datetime, time, timedelta


@dataclass(frozen=True)
class Timeline:
    """Row 0 is at `start`. Dates advance by `months`, by `weekdays`, or else by `step` seconds.

    A numeric `start` advances by `step` in its own unit.
    """

    start: datetime | float
    step: float = 0.0
    months: int = 0
    weekdays: bool = False  # a row for each of Monday to Friday

    def at(self, row: int) -> datetime | float:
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
