"""The pieces that were read, joined into a table, with notes on what was passed over."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.engine.data.clock.moments import UNREAD, Moments
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.reading.headings import is_time_name
from ardock.files.reading.marks import MOST_MARKS, is_mark_word, word_marks_note
from ardock.files.reading.table import DataTable, Words
from ardock.files.tables.cells import Kind
from ardock.files.tables.columns import ColumnReader, Dates, Piece
from ardock.files.times.dates import read_moments

_FEWEST_MARKS = 3  # a word that stands among numbers this often is the logger's, and no slip


def assembled(reader: ColumnReader, pieces: list[Piece]) -> DataTable:
    layout = reader.layout
    if not any(len(piece.lines) for piece in pieces):
        raise InputError("No rows of data are left below its header. Check header= and skip=.")
    table = DataTable(
        list(layout.names),
        np.concatenate([piece.lines for piece in pieces]),
        words={k: _words([piece.words[k] for piece in pieces]) for k in reader.worded},
        units=dict(enumerate(layout.units)),
        breaks=[row.line for row in reader.interruptions],
        stated=layout.stated,
        title=layout.title,
        notes=reader.notes,
        line_word=reader.line_word,
    )
    for column in reader.dated:
        readings = _moments([piece.dates[column] for piece in pieces])
        # Serial numbers such as 4711-08-15 and 2024-0001 have the shape of dates.
        unread = min(np.count_nonzero(reading.local == UNREAD) for reading in readings)
        if 2 * unread > table.rows and not is_time_name(layout.names[column]):
            table.words[column] = None
        else:
            table.moments[column] = readings
    table.numbers = dict(
        zip(reader.numeric, np.hstack([piece.numbers for piece in pieces]), strict=True)
    )
    pieces.clear()
    _judge_columns(reader, table)
    _note_rows(reader, table)
    if table.rows > 20 and {values[0] for values in table.numbers.values()} == {table.rows - 1}:
        table.notes.append(f"Skipped {table.place(0)}, which counts the rows below it.")
        table.keep_rows(np.arange(1, table.rows))
    return table


def _words(parts: Sequence[Words | None]) -> Words | None:
    levels: dict[str, int] = {}
    codes = []
    for part in parts:
        if part is None:
            return None
        joint = [levels.setdefault(level, len(levels)) for level in part.levels]
        codes.append(np.array(joint, dtype=np.int32)[part.codes])
    return Words(np.concatenate(codes), list(levels))


def _moments(parts: Sequence[Dates]) -> list[Moments]:
    if all(isinstance(part, list) for part in parts):
        return read_moments([cell for part in parts if isinstance(part, list) for cell in part])
    read = [read_moments(p)[0].local if isinstance(p, list) else p for p in parts if len(p)]
    return [Moments(np.concatenate(read))]


def _marks(words: Counter[str]) -> Counter[str]:
    return Counter({w: n for w, n in words.items() if n >= _FEWEST_MARKS and is_mark_word(w)})


def _judge_columns(reader: ColumnReader, table: DataTable) -> None:
    """Columns prove to be text or empty. A few words among numbers are marks, or else a fault."""
    marks = Counter[str]()
    for column, values in list(table.numbers.items()):
        strays = reader.strays.get(column, Counter())
        count = np.count_nonzero(~np.isnan(values)) if strays or np.isnan(values[:1]).all() else 1
        remarks = strays.total() - (
            _marks(strays).total() if count and len(strays) <= MOST_MARKS else 0
        )
        beside = remarks and reader.layout.kinds[column] is Kind.GAP and count < table.rows / 10
        if remarks > count or beside:
            table.remove(column)
            table.words[column] = None
        elif not count:
            table.remove(column)
            table.empty += [column] if table.names[column] else []
        else:
            marks += strays
    marks = _marks(marks)
    for (column, cell), line in sorted(reader.stray_lines.items(), key=lambda item: item[1]):
        if cell not in marks and column not in table.faults:
            table.faults[column] = PlacedError(
                reader.place(line, column),
                f"{quoted(cell)} is not a finite number. Correct it, give it as missing= if it "
                "marks a gap, or leave the column out with channels=.",
            )
    if marks:
        table.notes.append(word_marks_note(list(marks), marks.total()))
    if "," in reader.signs.values():
        table.notes.append("Commas in numbers were read as decimal commas.")


def _note_rows(reader: ColumnReader, table: DataTable) -> None:
    if reader.short_rows:
        table.notes.append(
            f"Warning: {counted(len(reader.short_rows), 'row')} ended early, the first at "
            f"{reader.place(reader.short_rows[0])}. The cells that they lack became gaps."
        )
    for rows, what in ((reader.comments, "comment line"), (reader.interruptions, "line")):
        if rows:
            # A row of data that was commented out leaves a hole that only a clock can show.
            doubt = rows is reader.interruptions or any(map(reader.layout.profile.is_data, rows))
            table.notes.append(
                f"{'Warning: skipped' if doubt else 'Skipped'} {counted(len(rows), what)} among "
                f"the data, from {reader.place(rows[0].line)}: "
                f"{quoted(rows[0].raw or ' '.join(rows[0].cells))}."
            )
    if reader.first_blank and table.rows and reader.first_blank < table.lines[-1]:
        table.blank_note = (
            f"{'Warning: blank' if reader.line_word == 'row' else 'Blank'} rows were skipped, the "
            f"first at {reader.place(reader.first_blank)}. If they are gaps, write NA in their "
            "cells."
        )
