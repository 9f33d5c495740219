"""Rows of cells to columns of numbers. Dates and trial names stay as text for now."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.files.core.faults import PlacedError, counted, listed, quoted
from ardock.files.core.numerals import is_gap
from ardock.files.reading.channels import trial_column
from ardock.files.reading.options import Options
from ardock.files.tables.dates import is_clock, month_number
from ardock.files.tables.decimals import decimal_sign, table_number
from ardock.files.tables.headings import calendar_part, words_of
from ardock.files.tables.layout import Layout
from ardock.files.tables.rows import SPACES, Kind, Row, cells_by_position

# Cells as text, or ISO dates that were read already, in microseconds.
Texts = list[str] | Ints
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d\.\d\d")


@dataclass(frozen=True)
class Piece:
    """Some consecutive rows."""

    numbers: Floats  # [row, numeric column]
    texts: dict[int, Texts]
    lines: Ints


@dataclass
class Words:
    """The cells of a numeric column that are not numbers: the first, and how many."""

    line: int
    cell: str
    count: int = 0


@dataclass
class ColumnReader:
    """Reads one block of rows after another, and remembers what they showed."""

    layout: Layout
    separator: str
    options: Options
    notes: list[str]
    in_sheet: bool = False
    signs: dict[int, str] = field(default_factory=dict)  # each column's decimal sign, once known
    words: dict[int, Words] = field(default_factory=dict)
    clocks: dict[int, bool] = field(default_factory=dict)  # whether it has times but no dates
    short_rows: list[int] = field(default_factory=list)
    first_blank: int | None = None  # the first blank line that was skipped
    padded: bool = False  # more empty rows follow the data than the search for a footer sees

    def __post_init__(self) -> None:
        kinds, trial = self.layout.kinds, self.options.trial
        self.trial = None if trial is None else trial_column(self.layout.names, trial)
        others = [k for k in range(len(kinds)) if k != self.trial]
        self.named_months = [k for k in others if kinds[k] is Kind.WORD and self._names_months(k)]
        self.numeric = [
            k for k in others if kinds[k] in (Kind.NUMBER, Kind.GAP) or k in self.named_months
        ]
        self.dated = [k for k in others if kinds[k] is Kind.MOMENT]
        self.worded = [k for k in others if kinds[k] is Kind.WORD and k not in self.named_months]
        self.kept = self.dated + ([] if self.trial is None else [self.trial])

    def _names_months(self, column: int) -> bool:
        names = self.layout.names
        part = "month" if names[column].lower() == "period" else calendar_part(names[column])
        return part in ("month", "quarter") and "year" in map(calendar_part, names)

    def place(self, line: int, column: int | None = None) -> str:
        row = f"{'row' if self.in_sheet else 'line'} {line}"
        if column is None:
            return row
        name = self.layout.names[column]
        return f"{row}, column {column + 1}" + (f" ({quoted(name)})" if name else "")

    def name(self, column: int) -> str:
        return self.layout.names[column] or f"column {column + 1}"

    def read(self, rows: list[Row]) -> Piece:
        width = self.layout.width
        rows = [row for row in rows if not row.comment]
        # In a single column a blank line is an empty cell, unless the file is double-spaced.
        single = (
            width - self.layout.kinds.count(Kind.GAP) < 2 and sum(map(bool, self.layout.names)) < 2
        )
        if not single or (len(rows) > 4 and not any(row.cells for row in rows[1::2])):
            self.first_blank = self.first_blank or next((r.line for r in rows if not r.cells), None)
            rows = [row for row in rows if row.cells]
        given = sum(len(row.cells) for row in rows)
        limits.require_at_most(
            len(rows) * width, 1_000_000 + 20 * given, "The number of cells", "Fill the rows."
        )
        full = next((row for row in rows if len(row.cells) == width), None)
        cells = [row.cells if len(row.cells) == width else self._fitted(row, full) for row in rows]
        columns = list(zip(*cells, strict=True)) or [()] * width
        lines = np.array([row.line for row in rows], dtype=np.int64)
        for column in self.named_months:
            columns[column] = tuple(str(month_number(cell) or cell) for cell in columns[column])
        for column in self.dated:
            first = next(filter(None, columns[column]), "")
            self.clocks.setdefault(column, is_clock(self.kept_texts(column, [first])[0]))
        self._settle_signs(columns)
        numbers = np.empty((len(rows), len(self.numeric)))
        for position, column in enumerate(self.numeric):
            numbers[:, position] = self._numbers(columns[column], column, lines)
        return Piece(numbers, {k: self.kept_texts(k, columns[k]) for k in self.kept}, lines)

    def kept_texts(self, column: int, cells: Sequence[str]) -> list[str]:
        """Under the name time, and after a column of dates, 18.00.00 is a time of day."""
        if column not in self.dated[1:] or words_of(self.layout.names[column]) != ["time"]:
            return list(cells)
        return [cell.replace(".", ":") if _DOTTED_CLOCK.fullmatch(cell) else cell for cell in cells]

    def _fitted(self, row: Row, full: Row | None) -> list[str]:
        width, cells = self.layout.width, row.cells
        if self.separator == SPACES and full and (placed := cells_by_position(row, full)):
            return placed
        if any(cells[width:]) or (self.separator == SPACES and len(cells) < width):
            raise PlacedError(
                self.place(row.line),
                f"It has {counted(len(cells), 'cell')} where the table has {width}. Give each "
                "column one cell, with NA for a gap and quotes round any separator within a cell.",
            )
        if any(cells) and any(kind is Kind.NUMBER for kind in self.layout.kinds[len(cells) :]):
            self.short_rows.append(row.line)
        return (cells + [""] * width)[:width]

    def _settle_signs(self, columns: list[tuple[str, ...]]) -> None:
        """A column's own cells decide; failing that the other columns, and then the separator."""
        doubts = {}
        for column in self.numeric:
            if column not in self.signs:
                sign, doubtful = decimal_sign(columns[column])
                if sign:
                    self.signs[column] = sign
                elif doubtful:
                    doubts[column] = doubtful
        proven, warned = set(self.signs.values()), False
        for column, cell in doubts.items():
            written = "," if "," in cell else "."
            if len(proven) == 1:
                (sign,) = proven
            elif written == "," and self.separator != ";":
                grouped = self.separator == "," or any(map(str.isdecimal, columns[column]))
                sign = "." if grouped else ","
            else:
                sign = written
            self.signs[column] = sign
            sure = sign == written and (sign in proven or (sign == "." and self.separator != ";"))
            if not (sure or warned):
                warned = True
                self.notes.append(
                    f"Warning: {quoted(cell)} in {quoted(self.name(column))} was read as "
                    f"{table_number(cell, sign):g}. If that is wrong, save the numbers with "
                    "decimal points and without thousands separators."
                )

    def _numbers(self, cells: tuple[str, ...], column: int, lines: Ints) -> Floats:
        sign, mark = self.signs.get(column, "."), self.options.missing_word
        joined = "\n".join(cells)
        if "_" not in joined and (sign == "." or "." not in joined):
            try:
                plain = joined.replace(sign, ".").split("\n")
                values = np.array([float(cell or "nan") for cell in plain])
                if len(values) == len(cells) and not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        values = np.full(len(cells), math.nan)
        for row, cell in enumerate(cells):
            if not is_gap(cell, mark):
                value = table_number(cell, sign)
                if value is None:
                    self.words.setdefault(column, Words(int(lines[row]), cell)).count += 1
                else:
                    values[row] = value
        return values

    def usable(self, numbers: Floats) -> list[int]:
        """The numeric columns that proved to be so. A few words among numbers are an error."""
        usable, empty, worded = [], [], list(self.worded)
        stray: list[tuple[int, int]] = []
        for position, column in enumerate(self.numeric):
            values, words = numbers[:, position], self.words.get(column)
            if words and words.count > np.count_nonzero(~np.isnan(values)):
                worded.append(column)
            elif words:
                stray.append((words.line, column))
            elif np.isnan(values[:1]).all() and np.isnan(values).all():
                empty += [column] if self.layout.names[column] else []
            else:
                usable.append(column)
        if stray:
            line, column = min(stray)
            raise PlacedError(
                self.place(line, column),
                f"{quoted(self.words[column].cell)} is not a finite number. "
                "Correct it, or give it as missing= if it marks a gap.",
            )
        for kind, skipped in (("Text", sorted(worded)), ("Empty", empty)):
            if skipped:
                self.notes.append(f"{kind} columns skipped: {listed([*map(self.name, skipped)])}.")
        if "," in self.signs.values():
            self.notes.append("Commas in numbers were read as decimal commas.")
        if self.short_rows:
            self.notes.append(
                f"Warning: {counted(len(self.short_rows), 'row')} ended early, the first at "
                f"{self.place(self.short_rows[0])}. The cells that they lack became gaps."
            )
        return usable
