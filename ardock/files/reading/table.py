"""What every reader yields: typed columns, and what the file states about them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.data.clock.moments import Moments
from ardock.engine.data.units import time_unit
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.reading.headings import words_of


class Words(NamedTuple):
    """A column of text: row k holds levels[codes[k]]."""

    codes: Ints
    levels: list[str]


class Stated(NamedTuple):
    """The interval and the start that a header gives."""

    interval: float | None = None
    unit: str = "sec"
    start: datetime | None = None


@dataclass
class DataTable:
    """Columns are known by their position in the file. Each stage takes out those that it uses."""

    names: list[str]  # empty where there is none
    lines: Ints  # where each row stands in the file
    numbers: dict[int, Floats] = field(default_factory=dict)
    moments: dict[int, list[Moments]] = field(default_factory=dict)  # every possible reading
    words: dict[int, Words | None] = field(default_factory=dict)  # None for free text
    faults: dict[int, PlacedError] = field(default_factory=dict)  # raised if the column is used
    empty: list[int] = field(default_factory=list)  # named columns without any value
    units: dict[int, str] = field(default_factory=dict)
    index: list[int] = field(default_factory=list)  # the columns that were a frame's index
    clocks: set[int] | None = None  # the only numbers that may tell the time, if not all
    trials: Ints | None = None  # each row's
    breaks: list[int] = field(default_factory=list)  # lines at which the logger broke off
    stated: Stated = field(default_factory=Stated)
    title: str = ""
    notes: list[str] = field(default_factory=list)
    blank_note: str = ""  # on skipped blank rows, which matter only if nothing tells the time
    padded: bool = False  # empty rows at the end only fill the file
    declared: bool = False  # the header makes every column a channel
    marked: bool = False  # the reader has applied missing=, by its format's own rule
    line_word: str = "row"

    @property
    def rows(self) -> int:
        return len(self.lines)

    @property
    def starts(self) -> list[int]:
        if self.trials is None:
            return [0]
        return [0, *(np.flatnonzero(np.diff(self.trials)) + 1).tolist()]

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def time_unit(self, column: int) -> str:
        """The unit of time in the column's name, or else in the row of units."""
        words = [*words_of(self.names[column]), self.units.get(column, "")]
        return next(filter(None, map(time_unit, words)), "")

    def place(self, row: int, column: int | None = None) -> str:
        return place_of(f"{self.line_word} {self.lines[row]}", self.names, column)

    def copy(self) -> "DataTable":
        """One that the stages can change, though it shares the arrays."""
        held: dict[str, Any] = {
            k: copy(v) for k, v in vars(self).items() if isinstance(v, dict | list)
        }
        return replace(self, **held)

    def keep_rows(self, rows: Ints | Bools) -> None:
        self.lines = self.lines[rows]
        self.trials = None if self.trials is None else self.trials[rows]
        self.numbers = {k: values[rows] for k, values in self.numbers.items()}
        self.moments = {k: [m.select(rows) for m in all] for k, all in self.moments.items()}
        self.words = {k: w and Words(w.codes[rows], w.levels) for k, w in self.words.items()}

    def remove(self, *columns: int) -> None:
        for column in columns:
            for kind in (self.numbers, self.moments, self.words):
                kind.pop(column, None)


def declared_table(
    values: Floats, labels: Sequence[str], notes: list[str], title: str
) -> DataTable:
    """The table of a format whose header says which channels there are."""
    numbers = dict(enumerate(values.T))
    lines = np.arange(1, len(values) + 1)
    return DataTable(
        list(labels), lines, numbers, title=title, notes=notes, declared=True, marked=True
    )


def place_of(row: str, names: list[str], column: int | None) -> str:
    if column is None:
        return row
    if row.startswith("column"):  # the table was turned
        return f"{row} of the row {quoted(names[column])}"
    return f"{row}, column {column + 1}" + (f" ({quoted(names[column])})" if names[column] else "")


def words_of_cells(cells: list[str]) -> Words:
    levels: dict[str, int] = {}
    codes = np.fromiter((levels.setdefault(c, len(levels)) for c in cells), np.int32, len(cells))
    return Words(codes, list(levels))
