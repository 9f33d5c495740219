"""A text file in blocks of whole lines, so that a large one is never in memory all at once."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.decoding import is_wide, to_utf8
from ardock.files.reading.options import FileOptions

BLOCK_BYTES = 1 << 20
LINES_IN_A_CELL = 500
_SAMPLE_BYTES = 1 << 15


def text_blocks(
    file: BinaryIO, path: Path, encoding: str | None, notes: list[str]
) -> Iterator[bytes]:
    """What `to_utf8` makes of the file, in blocks. Its notes are added to `notes`."""

    def decoded(raw: bytes) -> bytes:
        text, new = to_utf8(raw, str(path), encoding)
        notes.extend(note for note in new if note not in notes)
        return text

    head = file.read(BLOCK_BYTES)
    file.seek(0)
    if b"\0" in head.rstrip(b"\0") and not (encoding or is_wide(head)):
        decoded(head)  # fails, before all of a large binary file is read
    # In UTF-16 and the like, a line feed's byte need not be the end of a line.
    if encoding or b"\0" in head or b"\n" not in head:
        yield from cut_into_blocks(io.BytesIO(decoded(file.read())))
        return
    for block in cut_into_blocks(file):
        try:
            text = decoded(block)
        except InputError:
            file.seek(0)
            decoded(file.read())  # fails too, and counts lines from the top
            raise
        yield text


def require_within_limits(file: IO[bytes], options: FileOptions, text: bool = True) -> None:
    """Pass through a file, keeping nothing, and refuse it as soon as it is over a limit."""
    size = cells = line = 0
    while block := file.read(BLOCK_BYTES):
        size += len(block)
        if text:
            end = max(block.rfind(b"\n"), block.rfind(b"\r"))
            line = line + len(block) if end < 0 else len(block) - end
            limits.require_at_most(line, limits.LINE_BYTES, "A line's size in bytes", "Split it.")
            cells += _cells(block)
        limits.require_unpacked(size, cells if text else None)
        if cells > limits.VALUES and not options.channels:
            raise InputError(
                f"Its number of values is over the limit of {limits.VALUES:,}. Use part of it, or "
                "choose some with channels=."
            )


def _cells(block: bytes) -> int:
    """Estimated from the block's first bytes: to count all takes as long as to unpack them."""
    sample = block[:_SAMPLE_BYTES].replace(b"\0", b"")
    lines = max(sample.count(b"\n"), sample.count(b"\r"))
    marks = next(filter(None, map(sample.count, (b";", b"\t", b"|", b","))), 0)
    cells = lines + marks if marks else max(lines, len(sample.split()))
    return cells * len(block) // min(len(block), _SAMPLE_BYTES)


def cut_into_blocks(file: BinaryIO) -> Iterator[bytes]:
    while block := file.read(BLOCK_BYTES):
        block += file.readline()
        if b'"' in block and block.count(b'"') % 2:  # a quoted cell may run on
            more = []
            for _ in range(LINES_IN_A_CELL):
                more.append(file.readline())
                if more[-1].count(b'"') % 2:
                    break
            block += b"".join(more)
        yield block
