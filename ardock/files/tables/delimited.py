"""CSV, TSV and columns of numbers, read block by block."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ardock.engine.core import limits
from ardock.files.plain_text.faults import PlacedError
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.tables.cells import SPACES, Row, cells_by_position, find_separator, split_rows
from ardock.files.tables.columns import ColumnReader, Piece
from ardock.files.tables.joining import assembled
from ardock.files.tables.layout import find_layout
from ardock.files.tables.profile import without_footer
from ardock.files.tables.wide import is_wide, turned

# The layout is judged from these first lines, so the data must begin within them.
HEAD_LINES = 1_000
TAIL_LINES = 200  # may hold a footer
_FEWEST_LINES = 30  # that the head must have, however long they are


def read_delimited(
    blocks: Iterator[bytes], options: FileOptions, in_sheet: bool = False
) -> DataTable:
    """`blocks` are UTF-8 and end with a line. A worksheet comes as CSV with a line for each row."""
    notes: list[str] = []
    passed = (options.header or 0) + (options.skip or 0)
    head, rest = _head(blocks, passed)
    lines = _lines(head)
    sample = lines[passed : passed + HEAD_LINES] if passed < len(lines) else lines[:HEAD_LINES]
    separator = "," if in_sheet else find_separator(sample, options.gap_words, notes)
    lines[: not passed] = sample[: not passed]  # a line that declares the separator is now blank
    first = max((options.header or 0) - _FEWEST_LINES, 0)
    if first:
        notes.append(f"The lines above line {first + 1} were not read.")
    _require_few_cells(lines, separator, options)
    rows = list(split_rows(lines[first:], separator, first + 1))
    line_word = "row" if in_sheet else "line"
    if is_wide(rows, options, whole=rest is None):
        more = split_rows(_lines(b"".join(rest or [])), separator, len(lines) + 1)
        return read_wide([*rows, *more], separator, options, notes)
    return _read_rows(rows, rest, len(lines) + 1, separator, options, notes, line_word)


def read_wide(rows: list[Row], separator: str, options: FileOptions, notes: list[str]) -> DataTable:
    """A table with time across its columns is turned, and then read as any other."""
    rows, title = turned(rows, options, notes)
    below = replace(options, header=1, skip=None)
    table = _read_rows(rows, None, 0, separator.replace(SPACES, "\t"), below, notes, "column")
    return replace(table, title=title)


def _read_rows(
    rows: list[Row],
    rest: Iterator[bytes] | None,
    line: int,
    separator: str,
    options: FileOptions,
    notes: list[str],
    line_word: str,
) -> DataTable:
    """`rest` follows the rows, from `line` on."""
    last = (options.header or 0) + (options.skip or 0) + HEAD_LINES
    layout = find_layout([row for row in rows if row.line <= last], separator, options, notes)
    reader = ColumnReader(layout, separator, options, notes, line_word)
    rows = [row for row in rows if row.line >= layout.first_line]
    pieces: list[Piece] = []
    if rest is not None:
        pieces.append(reader.read(rows))
        rows = _read_middle(rest, reader, pieces, line)
    # More empty rows may follow the data than the search for a footer sees.
    padded = rest is not None and not any(any(row.cells) for row in rows)
    rows = [layout.profile.revived(row, separator) for row in rows]
    rows = without_footer(rows, layout.profile, notes)
    if separator == SPACES and len(rows) > 2 and _is_cut_short(rows[-1], rows[-2]):
        notes.append(
            f"Warning: skipped the last row, {reader.place(rows.pop().line)}, which ends early."
        )
    pieces.append(reader.read(rows))
    return replace(assembled(reader, pieces), padded=padded)


def _is_cut_short(last: Row, before: Row) -> bool:
    """As a logger leaves its last line when the power fails."""
    return len(last.cells) < len(before.cells) and not cells_by_position(last, before)


def _head(blocks: Iterator[bytes], passed: int) -> tuple[bytes, Iterator[bytes] | None]:
    """(the lines that show the layout, the blocks after them unless that is the whole file)."""
    held: list[bytes] = []
    count = 0
    for block in blocks:
        if held and count >= passed + _FEWEST_LINES:
            head = b"".join(held)
            cut = _after_lines(head, passed + HEAD_LINES)
            return head[:cut], chain([head[cut:], block], blocks)
        held.append(block)
        count += block.count(b"\n")
    return b"".join(held), None


def _require_few_cells(lines: list[str], separator: str, options: FileOptions) -> None:
    """Each column costs far more than a cell, so a table this wide is read only on its side."""
    for number, line in enumerate(lines if options.layout != "wide" else (), 1):
        if (
            len(line) > limits.COLUMNS
            and len(line.split(separator.strip(SPACES) or None, limits.COLUMNS)) > limits.COLUMNS
        ):
            raise PlacedError(
                f"line {number}",
                f"It has over {limits.COLUMNS:,} cells, and the limit is {limits.CHANNELS:,} "
                "channels. Give layout=wide if time runs across the columns.",
            )


def _read_middle(
    blocks: Iterator[bytes], reader: ColumnReader, pieces: list[Piece], line: int
) -> list[Row]:
    """Add all but the last lines to `pieces`, and return those."""
    from ardock.files.tables.bulk import parse_blocks  # only a large file pays for importing Arrow

    tail: list[bytes] = []
    rows = 0
    for parsed in parse_blocks(_holding_back(blocks, tail), reader, pieces[0]):
        if reader.ended:
            return []
        if isinstance(parsed, Piece):
            pieces.append(replace(parsed, lines=parsed.lines + line))
            line += len(parsed.lines)
        else:
            lines = _lines(parsed)
            pieces.append(reader.read(list(split_rows(lines, reader.separator, line))))
            line += len(lines)
        rows += len(pieces[-1].lines)
        size = rows * len(reader.numeric)
        limits.require_at_most(size, limits.VALUES, "The number of values read", "Use fewer.")
    return list(split_rows(_lines(b"".join(tail)), reader.separator, line))


def _holding_back(blocks: Iterator[bytes], tail: list[bytes]) -> Iterator[bytes]:
    """The blocks without their last lines, which go to `tail`."""
    held: list[bytes] = []
    for block in filter(None, blocks):
        held.append(block)
        if len(held) > 2:
            yield held.pop(0)
    last = b"".join(held)
    kept = len(last.rsplit(b"\n", TAIL_LINES)[0]) if last.count(b"\n") > TAIL_LINES else -1
    cut = _outside_quotes(last, kept + 1)
    if cut:
        yield last[:cut]
    tail.append(last[cut:])


def _after_lines(block: bytes, count: int) -> int:
    parts = block.split(b"\n", count)
    return _outside_quotes(block, len(block) - len(parts[-1])) if len(parts) > count else len(block)


def _outside_quotes(block: bytes, cut: int) -> int:
    """The first line start from `cut` that does not fall within a quoted cell."""
    if block.count(b'"', 0, cut) % 2 == 0 or (closing := block.find(b'"', cut)) < 0:
        return cut
    while block.count(b'"', cut, end := block.find(b"\n", closing) + 1 or len(block)) % 2 == 0:
        if (closing := block.find(b'"', end)) < 0 or end - cut > 10_000:
            return cut
    return end


def _lines(block: bytes) -> list[str]:
    return block.decode().removesuffix("\n").split("\n") if block else []
