"""A text file in blocks of whole lines, so that a large one is never in memory all at once."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ardock.engine.core.errors import InputError
from ardock.files.core.text import to_utf8

BLOCK_BYTES = 1 << 20
LINES_IN_A_CELL = 500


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
