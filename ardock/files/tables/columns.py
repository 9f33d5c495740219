"""Rows of cells to the columns of a table, one block of rows after another."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.wording import counted
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.plain_text.numerals import is_gap
from ardock.files.reading.channels import position_of
from ardock.files.reading.headings import words_of
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import Words, place_of, words_of_cells
from ardock.files.tables.cells import SPACES, Kind, Row, cells_by_position
from ardock.files.tables.decimals import decimal_sign, is_number, table_number
from ardock.files.tables.layout import Layout
from ardock.files.times.durations import duration

# Cells as text, or ISO dates that were read already, in microseconds.
Dates = list[str] | Ints
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d\.\d\d")
# In a column of numbers, only this many different words are counted separately.
_MOST_STRAYS = 20


@dataclass(frozen=True)
class Piece:
    """Some consecutive rows."""

    numbers: Floats  # [numeric column, row]
    dates: dict[int, Dates]
    words: dict[int, Words | None]
    lines: Ints


@dataclass
class ColumnReader:
    """Reads one block of rows after another, and remembers what they showed."""

    layout: Layout
    separator: str
    options: FileOptions
    notes: list[str]
    line_word: str = "line"
    signs: dict[int, str] = field(default_factory=dict)  # each column's decimal sign, once known
    # The cells of each numeric column that are no numbers, and the line of the first of each.
    strays: dict[int, Counter[str]] = field(default_factory=dict)
    stray_lines: dict[tuple[int, str], int] = field(default_factory=dict)
    short_rows: list[int] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)
    interruptions: list[Row] = field(default_factory=list)
    first_blank: int | None = None  # the first blank line that was skipped
    last_blank: int = 0
    ended: bool = False  # another table has begun

    def __post_init__(self) -> None:
        kinds = self.layout.kinds
        self.trial = position_of(self.layout.names, self.options.trial or "")
        kinds = [Kind.WORD if k == self.trial else kind for k, kind in enumerate(kinds)]
        self.numeric = [k for k, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.GAP)]
        self.dated = [k for k, kind in enumerate(kinds) if kind is Kind.MOMENT]
        self.worded = [k for k, kind in enumerate(kinds) if kind is Kind.WORD]
        above = [row.cells for row in self.layout.above]
        self._header_lines = {tuple(filter(None, cells)) for cells in above}
        self._header_keys = {
            cells[0] for cells in above if cells[0][:1].isalpha() and kinds[0] is not Kind.WORD
        }

    def place(self, line: int, column: int | None = None) -> str:
        return place_of(f"{self.line_word} {line}", self.layout.names, column)

    def name(self, column: int) -> str:
        return self.layout.names[column] or f"column {column + 1}"

    def read(self, rows: list[Row]) -> Piece:
        width = self.layout.width
        # In a single column a blank line is an empty cell, unless the file is double-spaced.
        single = (
            width - self.layout.kinds.count(Kind.GAP) < 2 and sum(map(bool, self.layout.names)) < 2
        )
        rows = self._data_rows(rows, single)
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
        self._settle_signs(columns)
        numbers = np.empty((len(self.numeric), len(rows)))
        for position, column in enumerate(self.numeric):
            numbers[position] = self._numbers(columns[column], column, lines)
        dates: dict[int, Dates] = {k: self.date_cells(k, columns[k]) for k in self.dated}
        words = {k: self.kept_words(k, words_of_cells(list(columns[k]))) for k in self.worded}
        return Piece(numbers, dates, words, lines)

    def _data_rows(self, rows: list[Row], single: bool) -> list[Row]:
        """Without comments and what a logger writes between rows, and only up to another table."""
        profile, kept = self.layout.profile, []
        for row in (profile.revived(row, self.separator) for row in rows):
            if self.ended:
                break
            if not any(row.cells):
                self.last_blank = row.line
            if row.comment:
                self.comments.append(row)
            elif (
                any(row.cells) and not row.cells[0][:1].isdigit() and self._interrupts(row, single)
            ):
                self._note_interruption(row)
            else:
                kept.append(row)
        return kept

    def _interrupts(self, row: Row, single: bool) -> bool:
        if self._is_of_header(row):
            return True
        values, words = self.layout.profile.tally(row)
        remark = (
            len(row.cells) != self.layout.width
            or (words > 1 and len(set(row.cells)) > 1)
            or not any(row.cells[1:])
        )
        return bool(not single and not values and words and remark)

    def _note_interruption(self, row: Row) -> None:
        """After a blank line, words that the header did not have begin another table."""
        if self.last_blank == row.line - 1 and not self._is_of_header(row) and self._is_title(row):
            self.ended = True
            self.notes.append(
                f"Warning: only the rows above {self.place(row.line)} were read, where "
                f"{quoted(' '.join(row.cells))} begins. If another table follows, header= reads it."
            )
        else:
            self.interruptions.append(row)

    def _is_of_header(self, row: Row) -> bool:
        cells = tuple(filter(None, row.cells))
        return row.cells[0] in self._header_keys or cells in self._header_lines

    def _is_title(self, row: Row) -> bool:
        """Names for the columns, or a lone title where the file also began with one."""
        if sum(map(bool, row.cells)) > 1:
            return self.layout.profile.names_columns(row)
        return any(sum(map(bool, first.cells)) == 1 for first in self.layout.above[:1])

    def date_cells(self, column: int, cells: Sequence[str]) -> list[str]:
        """Under the name time, and after a column of dates, 18.00.00 is a time of day."""
        if column not in self.dated[1:] or words_of(self.layout.names[column]) != ["time"]:
            return list(cells)
        return [cell.replace(".", ":") if _DOTTED_CLOCK.fullmatch(cell) else cell for cell in cells]

    def kept_words(self, column: int, words: Words) -> Words | None:
        """Free text names neither channels nor trials, so it need not fill the memory."""
        free = len(words.levels) > max(limits.CHANNELS, 0.9 * len(words.codes))
        if not free or column == self.trial:
            return words
        # Numbers may follow a long run of marks, and times may carry their unit.
        return words if is_number(words.levels[-1]) or duration(words.levels[-1]) else None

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
        sign, marks = self.signs.get(column, "."), self.options.gap_words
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
            if not is_gap(cell, marks):
                value = table_number(cell, sign)
                if value is None:
                    self._note_stray(column, cell, int(lines[row]))
                else:
                    values[row] = value
        return values

    def _note_stray(self, column: int, cell: str, line: int) -> None:
        strays = self.strays.setdefault(column, Counter())
        cell = cell if cell in strays or len(strays) < _MOST_STRAYS else next(reversed(strays))
        strays[cell] += 1
        self.stray_lines.setdefault((column, cell), line)
