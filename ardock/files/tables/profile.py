"""What a table's rows of data look like, and so where they start and stop."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.files.plain_text.faults import quoted
from ardock.files.plain_text.numerals import Marks
from ardock.files.tables.cells import Kind, Row, kind_of, split_line

VALUES = (Kind.NUMBER, Kind.MOMENT)
_PROFILE_ROWS = 60
_FOOTER_ROWS = 100
_TABLE_ROWS = 20  # so many rows of values are a table, and no longer a header's settings
_SUMMARY = re.compile(
    r"(grand )?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|stdev|count", re.I
)


@dataclass(frozen=True)
class Profile:
    """What rows of data look like, learnt from the later rows, which are past any preamble."""

    kinds: list[Kind]
    marks: Marks
    counts_rows: bool = False  # the first column goes up by one a row

    def tally(self, row: Row) -> tuple[int, int]:
        """(values, words) in the columns that should hold values."""
        found = [
            (kind_of(cell, self.marks), usual)
            for cell, usual in zip(row.cells, self.kinds, strict=False)
            if usual is not Kind.WORD
        ]
        words = sum(kind is Kind.WORD and usual is not Kind.GAP for kind, usual in found)
        return sum(kind in VALUES for kind, _ in found), words

    def is_data(self, row: Row) -> bool:
        values, words = self.tally(row)
        return values > 0 and not words

    def names_columns(self, row: Row) -> bool:
        values, words = self.tally(row)
        return not values and 2 * words > sum(kind in VALUES for kind in self.kinds)

    def is_heading(self, row: Row) -> bool:
        values, words = self.tally(row)
        return self.names_columns(row) or words > max(values, 1)

    def is_full(self, row: Row) -> bool:
        """Data in most columns, and no key of a setting before them."""
        keyed = self.kinds[0] is Kind.GAP and kind_of(row.cells[0], self.marks) is Kind.WORD
        most = 2 * self.tally(row)[0] > sum(kind in VALUES for kind in self.kinds)
        return most and self.is_data(row) and not keyed

    def revived(self, row: Row, separator: str) -> Row:
        """A row of data whose first cell is text that starts with #, and so seemed a comment."""
        if not row.comment or self.kinds[0] is not Kind.WORD:
            return row
        whole = Row(row.line, split_line(row.raw, separator), False, row.raw)
        return whole if len(whole.cells) == len(self.kinds) and self.is_data(whole) else row


def profile_of(rows: list[Row], separator: str, marks: Marks) -> Profile:
    filled = [row for row in _first_table(rows, marks) if any(row.cells) and not row.comment]
    if not any(_has_value(row, marks) for row in filled):  # every row may start with #
        signed = (Row(r.line, split_line(r.raw, separator)) for r in rows if r.comment)
        filled = [row for row in signed if " " not in row.cells[0] and len(row.cells[0]) > 1]
    firsts = [row.cells[0] for row in filled[-4:]]
    numbers = [int(cell) for cell in firsts if cell.isdecimal() and len(cell) < 10]
    counts_rows = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1)[:4])
    return Profile(_column_kinds(filled, marks), marks, counts_rows)


def _has_value(row: Row, marks: Marks) -> bool:
    return any(kind_of(cell, marks) in VALUES for cell in row.cells)


def _first_table(rows: list[Row], marks: Marks) -> list[Row]:
    """The rows above any second table, which starts with words after a blank line."""
    run, blank = 0, False
    for position, row in enumerate(rows):
        if row.comment:
            continue
        if not any(row.cells):
            blank = True
        elif blank and run >= _TABLE_ROWS and not _has_value(row, marks):
            return rows[:position]
        else:
            run, blank = (run + 1) * (kind_of(row.cells[0], marks) in VALUES), False
    return rows


def _column_kinds(filled: list[Row], marks: Marks) -> list[Kind]:
    valued = [row for row in filled if _has_value(row, marks)]
    if not valued:
        raise InputError(
            "It has no rows of numbers. Give a table with a row for each time, or a tparam file."
        )
    later = valued[len(valued) // 2 :] if len(valued) > 5 else valued[::-1]
    width = Counter(len(row.cells) for row in later).most_common(1)[0][0]
    sample = [row.cells for row in later if len(row.cells) == width]
    sample = sample[:: 1 + len(sample) // _PROFILE_ROWS]
    kinds = []
    for cells in zip(*sample, strict=True):
        tally = Counter(kind_of(cell, marks) for cell in cells)
        usual = max((*VALUES, Kind.WORD), key=tally.__getitem__)
        kinds.append(usual if tally[usual] else Kind.GAP)
    return kinds


def first_data_row(filled: list[Row], profile: Profile) -> int:
    """A faulty first row must count as data, so that its fault is reported and not skipped."""
    width = len(profile.kinds)
    sound = (k for k, row in enumerate(filled) if len(row.cells) >= width and profile.is_data(row))
    start = next(sound, len(filled) - 1)
    # A header's settings may stand in the data's columns, but then the names follow them.
    doubtful = takewhile(lambda k: not profile.is_full(filled[k]), range(start, len(filled) - 1))
    start = max([start, *(k + 1 for k in doubtful if profile.is_heading(filled[k]))])
    while start:
        row = filled[start - 1]
        values, words = profile.tally(row)
        headed = any(profile.names_columns(earlier) for earlier in filled[: start - 1][-100:])
        if words:
            wide = len(row.cells) >= width - headed
            if not (wide and values and _is_faulty_data(row, profile, headed)):
                break
        elif not headed and not (
            (values and row.line + 1 == filled[start].line and 2 * len(row.cells) > width)
            or all(kind_of(cell, profile.marks) is Kind.GAP for cell in row.cells)
        ):
            break
        start -= 1
    return start


def _is_faulty_data(row: Row, profile: Profile, headed: bool) -> bool:
    """Numbers among words make a row of data, or names such as date,1,2,3, or a setting."""
    kinds = [kind_of(cell, profile.marks) for cell in row.cells]
    if any(
        found is usual is Kind.MOMENT for found, usual in zip(kinds, profile.kinds, strict=False)
    ):
        return True
    values, words = profile.tally(row)
    if headed and _holds_codes(row, kinds, profile):
        return False
    if headed:
        return values >= words
    numbers = [cell for cell, kind in zip(row.cells, kinds, strict=True) if kind is Kind.NUMBER]
    whole = all(map(str.isdecimal, numbers))
    return values >= words and not (kinds[0] is Kind.WORD and (whole or values == 1))


def _holds_codes(row: Row, kinds: list[Kind], profile: Profile) -> bool:
    """Such as Transform:,5,6,2, whose title stands where the rows of data have their time."""
    title = row.cells[0]
    if kinds[0] is not Kind.WORD or re.search(r"\d", title):
        return False
    whole = all(cell.isdecimal() for cell in row.cells[1:] if cell)
    return profile.kinds[0] is Kind.MOMENT or title.endswith(":") or (whole and len(title) > 3)


def without_footer(rows: list[Row], profile: Profile, notes: list[str]) -> list[Row]:
    """The rows without the blank ones, totals and remarks that follow the data."""
    end = len(rows)
    skipped: list[Row] = []
    while end and len(skipped) < _FOOTER_ROWS:
        row = rows[end - 1]
        if any(row.cells):
            set_apart = end > 1 and not any(rows[end - 2].cells)
            if not (row.comment or _is_footer(row, profile, set_apart)):
                break
            skipped.append(row)
        end -= 1
    if skipped:
        text = " ".join(filter(None, skipped[-1].cells))
        notes.append(
            f"Skipped {counted(len(skipped), 'line')} below the data, "
            f"from line {skipped[-1].line}: {quoted(text)}."
        )
    return rows[:end]


def _is_footer(row: Row, profile: Profile, set_apart: bool) -> bool:
    first = next(cell for cell in row.cells if cell)
    if kind_of(first, profile.marks) is not Kind.WORD:
        return False
    if _SUMMARY.fullmatch(first.rstrip(":")):
        return True
    values, words = profile.tally(row)
    if len(profile.kinds) == 1:  # a lone word there is more likely a faulty value
        return set_apart or len(first.split()) > 2 or first == "```"
    if values:
        return bool(words) and (set_apart or first.endswith(":"))
    return bool(words) or not any(row.cells[1:])
