"""Columns that pass for text because most of their cells hold a logger's word for a gap."""

import numpy as np

from ardock.files.plain_text.numerals import is_gap
from ardock.files.reading.channels import position_of
from ardock.files.reading.marks import MOST_MARKS, is_mark_word, word_marks_note
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.tables.decimals import decimal_sign, is_number, table_number


def numbers_among_marks(table: DataTable, options: FileOptions) -> None:
    """Such a column becomes a channel with gaps. One with only a few numbers holds codes."""
    trial = position_of(table.names, options.trial or "")
    for column, words in list(table.words.items()):
        if not words or column == trial:
            continue
        others = (w for w in words.levels if not (is_number(w) or is_gap(w, options.gap_words)))
        marks = [word for word, _ in zip(others, range(MOST_MARKS + 1), strict=False)]
        if not 0 < len(marks) <= MOST_MARKS or not all(map(is_mark_word, marks)):
            continue
        sign = decimal_sign(words.levels)[0] or "."
        levels = np.array([table_number(word, sign) for word in words.levels], dtype=float)
        if np.count_nonzero(~np.isnan(levels)) > 2 * len(marks):
            table.remove(column)
            table.numbers = dict(sorted({**table.numbers, column: levels[words.codes]}.items()))
            count = np.isin(words.codes, [*map(words.levels.index, marks)]).sum()
            table.notes.append(word_marks_note(marks, int(count)))
