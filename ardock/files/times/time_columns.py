"""What a search for a table's time columns yields, and the tests that its parts share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.wording import counted
from ardock.engine.data.clock.moments import Moments
from ardock.engine.data.clock.spacing import JITTER, NAMED_JITTER, is_jittered_clock
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.reading import headings
from ardock.files.reading.table import DataTable
from ardock.files.times import behaviour, split_columns
from ardock.files.times.codes import unix_scale, year_first_dates

_YEARS = (1700, 2100)  # times without a unit that stay within these are years
_FAULTY_SHARE = 0.05  # of the rows may lack a time, and be skipped
_HEAD_ROWS = 1_000


class FaultyTimes(PlacedError):
    """Times that cannot be mended, and the columns that hold them."""

    def __init__(self, place: str, problem: str, columns: Sequence[int]) -> None:
        super().__init__(place, problem)
        self.columns = columns


@dataclass(frozen=True)
class Times:
    """Each row's time: as dates in every possible reading, or else as numbers."""

    column: int  # the one to name in a message
    readings: list[Moments] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.empty(0))
    unit: str = ""
    period: float | None = None  # after which the numbers are known to start again
    unordered: bool = False  # the order of the rows means nothing
    columns: Sequence[int] = ()  # all that gave the time

    @property
    def keys(self) -> Floats | Ints:
        """Equal for rows of the same time, under any reading."""
        if not self.readings:
            return self.values
        first = self.readings[0]
        return first.local if first.offsets is None else first.local - first.offsets

    @property
    def is_calendar(self) -> bool:
        return not self.readings[0].clock if self.readings else are_years(self.values)

    def select(self, rows: Ints) -> "Times":
        values = self.values if self.readings else self.values[rows]
        return replace(self, readings=[r.select(rows) for r in self.readings], values=values)


def are_years(values: Floats) -> bool:
    return bool(_YEARS[0] <= values.min() and values.max() <= _YEARS[1])


def _is_coded_clock(values: Floats, steps: Floats) -> bool:
    """Unix times, or digits such as 2024013118. A meter can read as much, but grows unevenly."""
    if len(values) < behaviour.FEWEST_ROWS or not (unix_scale(values) or year_first_dates(values)):
        return False
    moves, growth = np.count_nonzero(steps), np.ptp(values) / values.min()
    exact = behaviour.even_steps(steps, 1e-4) >= 0.7 * moves
    jittered = growth < 1e-3 and behaviour.even_steps(steps, 0.2) >= 0.85 * moves
    return bool(values[0] > 1e9 and moves > 4 and (exact or jittered or growth < 1e-5))


@dataclass
class TimeSearch:
    table: DataTable
    chosen: list[int]  # by time=; if there are none, any column may tell the time
    unit: str = ""  # by unit=
    taken: list[int] = field(default_factory=list)

    @property
    def numbers(self) -> split_columns.Columns:
        numbers = self.table.numbers
        allowed = numbers if self.table.clocks is None else sorted(self.table.clocks)
        return {k: numbers[k] for k in self.chosen or allowed if k in numbers}

    def steps(self, column: int) -> Floats:
        """Within trials. Only the first ones if they go up and down, which spares a long pass."""
        values, trials = self.table.numbers[column], self.table.trials
        head = np.diff(np.clip(values[:_HEAD_ROWS], -1e150, 1e150))
        if min(np.mean(head > 0), np.mean(head < 0)) > 0.25:
            return head[~np.isnan(head)]
        steps = np.diff(np.clip(values, -1e150, 1e150))
        within = ~np.isnan(steps)
        return steps[within if trials is None else within & (np.diff(trials) == 0)]

    def stated_unit(self, column: int) -> str:
        """The unit that the column's numbers count, if the file or the user says so."""
        name, unit = self.table.names[column], self.table.time_unit(column)
        if headings.is_date_name(name) or headings.calendar_part(name) in ("week", "day", "hour"):
            return ""  # such names go with dates of any kind
        values, stated = self.table.numbers[column], self.table.stated
        # Numbers of eight digits or more do not spell dates by chance, so no unit overrules them.
        if unit or len(values) < 2 or values.max() > 1e7:
            return unit
        if stated.interval and np.isclose(values[1] - values[0], stated.interval, 0.05, 0):
            return stated.unit
        # A longer unit= more likely asks for the interval of dates in that unit.
        return self.unit if self.unit in ("sec", "ms", "us", "ns") else ""

    def note(self, note: str) -> None:
        self.table.notes.append(note)

    def take(self, *columns: int) -> None:
        self.table.remove(*columns)
        self.taken += columns
        names = ", ".join(quoted(self.table.name(column)) for column in columns)
        self.note(f"The time is taken from {names}; time= names other columns, or none.")

    def keep_timed(self, timed: Bools, column: int) -> None:
        if timed.all():
            return
        place, count = self.table.place(int(timed.argmin()), column), int((~timed).sum())
        if count > max(1, _FAULTY_SHARE * len(timed)) or len(timed) - count < 2:
            raise FaultyTimes(
                place,
                "This is empty, or not a date or time like those above. "
                "Correct it, pass over it with skip=, or name the right column with time=.",
                [*self.taken, column],
            )
        self.note(
            f"Warning: skipped {counted(count, 'row')} without a readable time, the first at "
            f"{place}."
        )
        self.table.keep_rows(timed)

    def leaves_channels(self, columns: list[int]) -> bool:
        return bool(self.table.numbers.keys() - columns)

    def is_ordered(self, column: int) -> bool:
        steps = self.steps(column)
        return behaviour.runs_one_way(steps) or behaviour.sorts_evenly(self.table.numbers[column])

    def is_time(self, column: int) -> bool:
        name, values = self.table.names[column], self.table.numbers[column]
        words, steps = headings.key_words(name), self.steps(column)
        first = column == min(self.table.numbers)
        if words and words <= headings.TIME_WORDS:
            return self.is_ordered(column)
        if headings.may_be_time(name):
            # T may be a temperature, and min a minimum, so such names need even steps.
            doubtful = name.strip() in ("T", "min", "Min", "MIN")
            yearly = headings.calendar_part(name) == "year"
            rounded = (first and not doubtful) or yearly or name == "t"
            if behaviour.is_ramp(steps, 0.7, 0.15 if rounded else 0.05):
                return True
            moves = int(np.count_nonzero(steps))
            plain = headings.ends_in_time(name) and not doubtful and moves >= behaviour.FEWEST_ROWS
            likely = plain and (first or behaviour.even_steps(steps, 0.15) >= 0.7 * len(steps))
            if (likely or (yearly and are_years(values))) and self.is_ordered(column):
                return True
        if behaviour.runs_one_way(steps) and _is_coded_clock(values[~np.isnan(values)], steps):
            return True
        if first and (self.is_bare_date(column) or self.is_lone_ramp(column)):
            return True
        return (first or not (name or behaviour.is_straight(steps))) and self.is_lone_clock(column)

    def is_bare_date(self, column: int) -> bool:
        """Years under no name but an index's, or dates such as 199001 under any name."""
        values, name = self.table.numbers[column], self.table.names[column]
        if len(values) < behaviour.FEWEST_ROWS or not behaviour.is_ramp(self.steps(column), 0.7):
            return False
        if are_years(values):
            return (not name or headings.is_index_name(name)) and self.is_lone_ramp(column)
        return year_first_dates(values) is not None

    def is_lone_clock(self, column: int) -> bool:
        """A name that says nothing of time speaks against a clock, and allows it less jitter."""
        values = self.table.numbers[column]
        jitter = NAMED_JITTER if re.search(r"[^\W\d]{4}", self.table.names[column]) else JITTER
        others = (behaviour.is_ramp(self.steps(k), 0.9, JITTER) for k in self.table.numbers)
        return is_jittered_clock(values[0], self.steps(column), jitter) and not all(others)

    def is_lone_ramp(self, column: int) -> bool:
        others = (behaviour.is_ramp(self.steps(k)) for k in self.table.numbers)
        return behaviour.is_straight(self.steps(column)) and not all(others)
