"""From the rows' times to an even grid: each row's place, the interval, and the timeline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.engine.data.clock.moments import DAY, SECOND, Moments, first_days, months_of
from ardock.engine.data.clock.order import Sorter, Ticks
from ardock.engine.data.clock.spacing import Spacing, bins, even_rows, even_spacing
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.units import SECONDS, interval_in, natural_interval

_SPARSEST = 50  # rows of the grid for each row of the file; past that, holes part trials
_SHARED = (
    "This time is repeated, as most are. Name all columns of the time with time=, or a column of "
    "trials with trial=, or give layout=long if a column names the channels."
)


class TimeError(InputError):
    """Times that make no grid, and the row that shows it."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = int(row)


@dataclass(frozen=True)
class Rows:
    """The rows to put on a grid, and what is known about their clock."""

    columns: list[Floats]
    starts: Sequence[int]  # of trials
    place: Callable[[int], str]  # of a row, for a note
    in_file: bool = False  # so notes may name the options of files
    period: float | None = None  # after which the times start again
    unordered: bool = False  # the order of the rows means nothing
    calendar: str | None = None
    gapless: bool = False  # no hole gets rows
    vouched_by: str = ""  # what says that the rows are evenly spaced, whatever their times
    resample: str | None = None  # the interval for irregular times
    unit: str = ""  # of times that are numbers


@dataclass(frozen=True)
class Grid:
    rows: Ints  # oldest first
    slots: Ints  # where each of them goes
    starts: list[int]  # the slots at which trials start
    timeline: Timeline  # of the first trial
    unbroken: bool  # the timeline dates every slot
    averaged: bool  # rows may share a slot
    mended: bool  # rows were out of order
    notes: list[str]
    sampling: float = 1.0
    unit: str = "step"

    @property
    def size(self) -> int:
        return int(self.slots[-1]) + 1

    @property
    def skipped(self) -> int:
        return self.size - 1 - int(np.count_nonzero(np.diff(self.slots)))

    def all_notes(self) -> list[str]:
        skipped = self.skipped
        warning = "Warning: " if skipped > len(self.rows) else ""
        what = "date" if self.unit in ("day", "week", "month", "year") else "time"
        gaps = f"{warning}{counted(skipped, f'skipped {what}')} became gaps."
        return [*self.notes, gaps] if skipped else self.notes

    def placed(self, columns: list[Floats]) -> list[Floats]:
        if self.size == len(columns[0]) == len(self.rows) and (self.rows == self.slots).all():
            return columns
        return [self._placed(column[self.rows]) for column in columns]

    def _placed(self, values: Floats) -> Floats:
        placed = np.full(self.size, np.nan)
        if not self.averaged:
            placed[self.slots] = values
            return placed
        slots, values = self.slots[~np.isnan(values)], values[~np.isnan(values)]
        counts = np.bincount(slots, minlength=self.size)
        placed[counts > 0] = np.bincount(slots, values / counts[slots], self.size)[counts > 0]
        return placed


def grid_of(times: Moments | Floats, rows: Rows) -> Grid:
    """Times that are numbers leave the grid's unit for the caller to name."""
    if not isinstance(times, Moments):
        return _Builder(times, rows, rows.period).of_numbers()
    daily = times.clock and 0 <= times.local.min() <= times.local.max() <= DAY
    fixed = times.clock or times.utc or times.offsets is not None or rows.calendar == "fixed"
    builder = _Builder(times.steady(), rows, DAY if daily else None, local=not fixed)
    return builder.of_clock() if times.clock else builder.of_dates()


class _Builder:
    def __init__(
        self, ticks: Ticks, given: Rows, period: float | None, local: bool = False
    ) -> None:
        self.given, self.dated, self.averaged = given, ticks.dtype.kind == "i", False
        sorter = Sorter(given.columns, period, not self.dated, local, given.unordered)
        stretches = [
            stretch
            for start, stop in pairwise([*given.starts, len(ticks)])
            for stretch in sorter.stretches(ticks[start:stop], np.arange(start, stop))
        ]
        self.ticks, self.rows = (np.concatenate(part) for part in zip(*stretches, strict=True))
        self.within = np.ones(len(self.rows) - 1, dtype=bool)  # the next row is in the same trial
        self.within[np.cumsum([len(rows) for _, rows in stretches[:-1]], dtype=int) - 1] = False
        self.notes = sorter.notes(given.place, given.in_file)
        self.mended = bool(sorter.done.keys() & {"sorted", "restarted", "stray"})
        self.steps: Floats = np.diff(self.ticks) / (SECOND if self.dated else 1)
        if not self.steps[self.within].any():
            raise TimeError(0, _SHARED)

    def of_numbers(self) -> Grid:
        spacing = self._spacing()
        grid = self._grid(spacing, self.steps, Timeline(float(self.ticks[0]), spacing.step))
        return replace(grid, sampling=spacing.step)

    def of_clock(self) -> Grid:
        spacing = self._spacing()
        sampling, unit = natural_interval(Timeline(0.0, spacing.step))
        first = self.ticks[0] % DAY if self.ticks[0] > 10_000 * DAY else self.ticks[0]
        timeline = Timeline(float(first / SECOND / SECONDS[unit]), sampling)
        return replace(self._grid(spacing, self.steps, timeline), sampling=sampling, unit=unit)

    def of_dates(self) -> Grid:
        """Months and weekdays are counted as such; any other interval is a number of seconds."""
        moments, within = self.ticks, self.within
        shortest = np.diff(moments).min(where=within, initial=10_000 * DAY)
        months = _month_counts(moments, within) if shortest >= 25 * DAY else None
        weekdays = _weekday_counts(moments, within) if shortest == DAY else None
        if months is not None:
            steps = np.diff(months)
            step = int(np.gcd.reduce(steps[within]))
            spacing, timeline = (
                Spacing(step, steps[within] / step),
                Timeline(self._date(0), months=step),
            )
        elif weekdays is not None:
            steps, note = (
                np.diff(weekdays),
                "The dates are weekdays only, and count as evenly spaced.",
            )
            if steps[within].max() > 1 and self.given.in_file and not self.given.calendar:
                note += " With calendar=trading, holidays are no gaps."
            spacing, timeline = (
                Spacing(1, steps[within] / 1, note),
                Timeline(self._date(0), weekdays=True),
            )
        else:
            steps, spacing = self.steps, self._spacing()
            timeline = Timeline(self._date(0), spacing.step)
        sampling, unit = natural_interval(timeline)
        return replace(self._grid(spacing, steps, timeline), sampling=sampling, unit=unit)

    def _date(self, position: int) -> datetime:
        try:
            return datetime(1970, 1, 1) + timedelta(microseconds=int(self.ticks[position]))
        except OverflowError:
            raise TimeError(
                self.rows[position], "The year is not from 1 to 9999. Correct it."
            ) from None

    def _spacing(self) -> Spacing:
        steps, given = self.steps[self.within], self.given
        found = even_spacing(steps, whole=self.dated and not (steps % SECONDS["day"]).any())
        # Short bursts that leave nine places in ten empty are packets, stamped as they arrived.
        if found and not (found.counts.mean() > 10 and np.mean(found.counts > 10) > 1 / 64):
            return found
        # Rows that share a second or a minute are one series. Those that share a day are several.
        coarse = not self.dated or np.median(steps[steps > 0]) <= 60
        found = (even_rows(steps) if coarse else None) or found
        if not found and given.vouched_by and (forced := even_rows(steps, forced=True)):
            note = f"Warning: the times are uneven, but by {given.vouched_by} the rows are even."
            found = forced._replace(note=note)
        if not found and not coarse and np.mean(steps == 0) > 0.1:
            raise TimeError(self.rows[np.argmax((self.steps == 0) & self.within) + 1], _SHARED)
        return found or self._bins(steps)

    def _bins(self, steps: Floats) -> Spacing:
        self.averaged, spacing = True, bins(steps, self.dated)
        if not self.given.resample:
            return spacing._replace(
                note="Warning: the times are irregular, so the rows within each interval were "
                "averaged, and shorter delays cannot show. resample= sets another interval."
            )
        unit = natural_interval(Timeline(0.0, spacing.step))[1] if self.dated else self.given.unit
        size = interval_in(self.given.resample, unit or "step") * (
            SECONDS[unit] if self.dated else 1
        )
        note = "The times are irregular, and the rows within each interval were averaged."
        return bins(steps, self.dated, size)._replace(note=note)

    def _grid(self, spacing: Spacing, steps: Ticks, timeline: Timeline) -> Grid:
        """`steps` are in the unit of the spacing, and include those from one trial to the next."""
        within, rows = self.within.copy(), self.rows
        self.notes += filter(None, [spacing.note])
        strides = np.ones(len(within))
        strides[within] = spacing.counts
        unbroken = bool((np.abs(steps[~within] - spacing.step) <= 0.2 * spacing.step).all())
        if self.given.calendar == "trading" or (self.given.gapless and strides.max() > 1):
            closed = strides > 1
            if self.dated and not self.given.gapless:  # within a day, a missing time is still a gap
                closed &= np.diff(self.ticks // DAY) > 0
            unbroken = unbroken and (isinstance(timeline.start, datetime) or not closed.any())
            timeline = timeline.without(
                np.cumsum(strides)[closed] - strides[closed] + 1, strides[closed] - 1
            )
            strides[closed] = 1
            self.notes.append(
                f"Dates without a row are no gaps: {counted(int(closed.sum()), 'hole')} closed."
            )
        if strides.sum() > _SPARSEST * len(rows) + 2000:
            holes = self._long_holes(strides)
            strides[holes], within[holes], unbroken = 1, False, False
        slots = np.concatenate([[0], np.cumsum(strides)]).astype(np.int64)
        starts = [0, *slots[1:][~within].tolist()]
        if spacing.strays is not None and not strides.all():
            extra = self._extra_rows(spacing.strays, slots)
            rows, slots = np.delete(rows, extra), np.delete(slots, extra)
        return Grid(rows, slots, starts, timeline, unbroken, self.averaged, self.mended, self.notes)

    def _long_holes(self, strides: Floats) -> Bools:
        holes = strides > _SPARSEST
        if holes.mean() > 1 / 3:
            raise TimeError(
                self.rows[np.argmin(np.where(self.within, strides, np.inf)) + 1],
                "The step to this time would leave nearly all rows empty. Correct it, or name the "
                "right column with time=.",
            )
        place = self.given.place(int(self.rows[holes.argmax() + 1]))
        self.notes.append(f"The record breaks off for long at {place}, so each stretch is a trial.")
        return holes

    def _extra_rows(self, strays: Floats, slots: Ints) -> Ints:
        """Of the rows that share a slot, all but the nearest."""
        distance = np.zeros(len(slots))
        distance[1:][self.within] = strays
        order = np.lexsort((distance, slots))
        extra = np.sort(order[1:][np.diff(slots[order]) == 0])
        self.notes.append(
            f"Warning: dropped {counted(len(extra), 'row')} between the regular times, the first "
            f"at {self.given.place(int(self.rows[extra[0]]))}."
        )
        return extra


def _month_counts(moments: Ints, within: Bools) -> Ints | None:
    """Each row's month, if rows keep their place in the month but for weekends and holidays."""
    days = moments // DAY
    months = months_of(days)
    spread = min(np.ptp(days - first_days(months)), np.ptp(first_days(months + 1) - days))
    four_weekly = spread > 0 and not (np.diff(days)[within] % 28).any()
    distinct = (np.diff(months)[within] > 0).all()
    return months if spread <= 4 and distinct and not four_weekly else None


def _weekday_counts(moments: Ints, within: Bools) -> Ints | None:
    weeks, weekday = np.divmod(moments // DAY + 3, 7)  # 1970 began on a Thursday
    if np.ptp(moments % DAY) or weekday.max() > 4 or not np.diff(weeks)[within].any():
        return None
    return 5 * weeks + weekday if len(np.unique(weekday)) == 5 else None
