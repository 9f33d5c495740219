"""Wide tables, with a row for each channel and time across the columns."""

import re
from itertools import zip_longest

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.engine.data.clock.moments import UNREAD
from ardock.engine.data.recording import default_labels
from ardock.files.plain_text.numerals import is_gap
from ardock.files.reading.headings import may_be_time
from ardock.files.reading.options import FileOptions
from ardock.files.tables.cells import Kind, Row, kind_of
from ardock.files.tables.decimals import table_number
from ardock.files.times.behaviour import FEWEST_ROWS, is_ramp
from ardock.files.times.dates import is_moment, read_moments

_NO_SERIES = "No row holds numbers across the columns. Give layout=table, or header=."
_SEARCHED_ROWS = 50  # for the row of times
_YEAR = re.compile(
    r"(?:[A-Z]{1,2} ?)?(1[6-9]\d\d|2[01]\d\d)(?: \[\w+\])?"
)  # also Y1990, 1990 [YR1990]
_FLAGGED = re.compile(r"(.*[\d:]) +[a-z]{1,3}")  # as statistics offices mark 1.5 p as provisional


def is_wide(rows: list[Row], options: FileOptions, whole: bool) -> bool:
    """By a row of dates or years; or by a few rows that hold nothing but many numbers."""
    if options.layout:
        return options.layout == "wide"
    filled = [
        row
        for row in rows[: _SEARCHED_ROWS + limits.CHANNELS]
        if any(row.cells) and not row.comment
    ]
    if _row_of_times(filled, options):
        return True
    if (
        not whole
        or len(filled) < 2
        or min(len(row.cells) for row in filled) <= max(20, 2 * len(rows))
    ):
        return False
    numeric = all(kind_of(cell) is Kind.NUMBER for cell in filled[0].cells[1:20])
    return numeric and kind_of(filled[-1].cells[0]) is not Kind.MOMENT


def _time(cell: str) -> str:
    year = _YEAR.fullmatch(cell)
    if year:
        return year[1]
    return cell if is_moment(cell) and (cell.isdecimal() or kind_of(cell) is Kind.MOMENT) else ""


def _row_of_times(filled: list[Row], options: FileOptions) -> Row | None:
    for row in filled[:_SEARCHED_ROWS]:
        if len(row.cells) < FEWEST_ROWS or options.header not in (None, row.line):
            continue
        times = list(filter(None, map(_time, row.cells[:200])))
        if len(times) < max(FEWEST_ROWS, sum(map(bool, row.cells[:200])) / 2):
            continue
        if all(len(time) == 4 and time.isdecimal() for time in times):
            readings: list[Ints] = [np.array(times, dtype=np.int64)]
        else:
            readings = [m.local for m in read_moments(times) if UNREAD not in m.local]
        # Wavelengths and the like rise evenly too, but their rows have times of their own.
        first = kind_of(filled[-1].cells[0])
        dated = first is Kind.MOMENT or (first is Kind.NUMBER and may_be_time(row.cells[0]))
        if any(is_ramp(np.diff(r).astype(float), 0.6, 0.15) for r in readings) and not dated:
            return row
    return None


def turned(rows: list[Row], options: FileOptions, notes: list[str]) -> tuple[list[Row], str]:
    """(rows with time running down and the names in the first, the title)."""
    filled = [row for row in rows if any(row.cells) and not row.comment]
    header = _row_of_times(filled, options) or _other_header(filled, options)
    start = (header.line if header else 0) + (options.skip or 0)
    body = [row.cells for row in filled if row.line > start and _has_values(row)]
    columns = _columns(body)
    times = [*(header.cells if header else []), *[""] * len(columns)][: len(columns)]
    if header and len(header.cells) == len(columns) - 1 and _is_text(columns[0]):
        times = ["", *header.cells]  # R gives its row names no heading
    kept = [k for k, cell in enumerate(times) if _time(cell)]
    timed = len(kept) >= len(columns) / 2
    if not timed:
        kept = [
            k for k, cells in enumerate(columns) if not _is_text(cells) and (times[k] or not header)
        ]
        timed = all(kind_of(times[k]) is Kind.NUMBER for k in kept)
    valued = [k for k in kept if any(not is_gap(cell, options.gap_words) for cell in columns[k])]
    if not valued:
        raise InputError(_NO_SERIES)
    names = _names([*columns[: kept[0]], *filter(_is_text, columns[kept[-1] + 1 :])], len(body))
    notes.append("Time runs across the columns, so the table was turned; layout=table keeps it.")
    if passed := len(filled) - len(body) - bool(header):
        notes.append(f"Skipped {counted(passed, 'line')} without a series.")
    if any(cell != _unflagged(cell) for cells in body for cell in cells[kept[0] :]):
        notes.append("Letters that follow a value, as in 1.5 p, were skipped.")
    below = [
        Row(k + (1 if kept[0] else 2), [_time(times[k]) or times[k]] * timed + list(columns[k]))
        for k in kept
        if valued[0] <= k <= valued[-1]  # the years before and after only frame the table
    ]
    titles = [
        ", ".join(filter(None, row.cells)) for row in filled if header and row.line < header.line
    ]
    names = names if any(names) else list(default_labels(len(body)))
    return [Row(1, ["time"] * timed + names), *below], titles[0][:200] if titles else ""


def _columns(body: list[list[str]]) -> list[tuple[str, ...]]:
    if not body:
        raise InputError(_NO_SERIES)
    limits.require_at_most(len(body), limits.COLUMNS, "The number of series", "Use fewer.")
    room = min(limits.VALUES, 10**6 + 20 * sum(map(len, body)))
    cells = len(body) * max(map(len, body))
    limits.require_at_most(cells, room, "The number of cells", "Fill the rows.")
    return list(zip_longest(*(map(_unflagged, row) for row in body), fillvalue=""))


def _other_header(filled: list[Row], options: FileOptions) -> Row | None:
    """The last row of words above the numbers, or a first row of numbers that rise evenly."""
    if options.header is not None:
        return next((row for row in filled if row.line == options.header), None)
    first = next((k for k, row in enumerate(filled) if _has_values(row)), 0)
    numbers = [table_number(cell, ".") for cell in filled[first].cells[:200]] if filled else []
    steps = np.diff(np.clip([number for number in numbers if number is not None], -1e150, 1e150))
    if len(filled) > first + 1 and is_ramp(steps, 0.9):
        return filled[first]
    wide = first and len(filled[first - 1].cells) >= len(filled[first].cells) - 1
    return filled[first - 1] if wide else None


def _unflagged(cell: str) -> str:
    flagged = _FLAGGED.fullmatch(cell) if cell[-1:].isalpha() else None
    return flagged[1] if flagged and kind_of(flagged[1]) is not Kind.WORD else cell


def _has_values(row: Row) -> bool:
    numbers = (cell for cell in row.cells if kind_of(_unflagged(cell)) is Kind.NUMBER)
    return next(numbers, None) is not None and next(numbers, None) is not None


def _is_text(cells: tuple[str, ...]) -> bool:
    return 2 * sum(kind_of(cell) is Kind.WORD for cell in cells[:10]) > len(cells[:10])


def _names(described: list[tuple[str, ...]], count: int) -> list[str]:
    """From the columns beside the values: as few of them as tell the rows apart, words first."""
    names = [""] * count
    for cells in sorted(described, key=lambda cells: not _is_text(cells)):
        longer = [f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        if len(set(longer) - {""}) > len(set(names) - {""}) and (len(set(cells)) > 1 or count == 1):
            names = longer
    return names
