"""CSV, TSV and columns of numbers, read block by block."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ardock.engine.core import limits
from ardock.engine.data.recording import Recording
from ardock.files.reading.options import Options
from ardock.files.tables.columns import ColumnReader, Piece
from ardock.files.tables.layout import find_layout, without_footer
from ardock.files.tables.rows import Row, find_separator, split_rows
from ardock.files.tables.table import build_recording

HEAD_LINES = 1_000  # show the layout, and so bound the preamble
TAIL_LINES = 200  # may hold a footer


def read_delimited(blocks: Iterator[bytes], options: Options, in_sheet: bool = False) -> Recording:
    """`blocks` are UTF-8 and end with a line. A worksheet comes as CSV with a line for each row."""
    notes: list[str] = []
    mark = options.missing_word
    head, following = next(blocks, b""), next(blocks, None)
    rest: Iterator[bytes] | None = None
    if following is not None:
        cut = _after_lines(head, HEAD_LINES)
        head, rest = head[:cut], chain([head[cut:], following], blocks)
    lines = _lines(head)
    sample = lines[:HEAD_LINES]
    separator = "," if in_sheet else find_separator(sample, mark, notes)
    rows = list(split_rows(sample[:1] + lines[1:], separator, 1))
    layout = find_layout(rows[:HEAD_LINES], separator, mark, notes)
    reader = ColumnReader(layout, separator, options, notes, in_sheet)
    rows = [row for row in rows if row.line >= layout.first_line]
    pieces: list[Piece] = []
    if rest is not None:
        pieces.append(reader.read(rows))
        rows = _read_middle(rest, reader, pieces, len(lines) + 1)
        reader.padded = not any(any(row.cells) for row in rows)
    pieces.append(reader.read(without_footer(rows, layout, mark, notes)))
    return build_recording(reader, pieces)


def _read_middle(
    blocks: Iterator[bytes], reader: ColumnReader, pieces: list[Piece], line: int
) -> list[Row]:
    """Add all but the last lines to `pieces`, and return those."""
    from ardock.files.tables.bulk import parse_blocks  # only a large file pays for importing Arrow

    tail: list[bytes] = []
    rows = 0
    for parsed in parse_blocks(_holding_back(blocks, tail), reader, pieces[0]):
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
