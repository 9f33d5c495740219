"""The fast way through the middle of a large table, by Arrow's CSV parser on several threads.

A block that is anything but plain is handed back, so that one reader alone judges odd cells.
"""

import os
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as arrow
from pyarrow import csv

from ardock.files.plain_text.numerals import GAP_WORDS
from ardock.files.reading.table import Words
from ardock.files.tables.cells import NO_SEPARATOR, SPACES
from ardock.files.tables.columns import ColumnReader, Dates, Piece

_THREADS = min(os.cpu_count() or 1, 4)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_GAPS = sorted({"NaN", *GAP_WORDS, *map(str.upper, GAP_WORDS), *map(str.title, GAP_WORDS)})
_NEWLINE, _SPACE = ord("\n"), ord(" ")


def parse_blocks(
    blocks: Iterator[bytes], reader: ColumnReader, first: Piece
) -> Iterator[Piece | bytes]:
    """Each block in order: as a piece with lines counted from 0, or else as it came."""
    iso = {k for k in reader.dated if all(_ISO.fullmatch(str(c)) for c in first.dates[k][:20])}
    parser = _Parser(reader, iso)
    pending: deque[tuple[bytes, set[str], Future[Piece | None]]] = deque()

    def signs() -> set[str]:
        return set(reader.signs.values()) or {"."}

    def oldest() -> Piece | bytes:
        block, assumed, future = pending.popleft()
        piece = future.result()
        return piece if piece and assumed == signs() else block

    with ThreadPoolExecutor(_THREADS) as pool:
        for block in blocks:
            pending.append((block, signs(), pool.submit(parser.parse, block, signs())))
            if len(pending) > 2 * _THREADS:
                yield oldest()
        while pending:
            yield oldest()


@dataclass
class _Parser:
    reader: ColumnReader
    iso: set[int]  # the columns of ISO dates
    # Looking for gap words costs a tenth of the parsing, so it starts once one is met.
    has_gap_words: bool = False

    def parse(self, block: bytes, signs: set[str]) -> Piece | None:
        reader = self.reader
        commented = any(
            sign in block and b"\n" + sign in b"\n" + block for sign in (b"#", b"%", b"//")
        )
        if len(signs) > 1 or commented or not reader.numeric:
            return None
        if reader.separator == SPACES:
            block = _single_spaced(block)
        try:
            batch = self._table(block, min(signs)).combine_chunks().to_batches()[0]
        except (arrow.ArrowException, ValueError, IndexError):
            return None
        numeric = batch.select([*map(str, reader.numeric)])
        numbers = np.asarray(numeric.to_tensor(null_to_nan=True, row_major=False)).T.copy()
        lines = np.count_nonzero(np.frombuffer(block, np.uint8) == _NEWLINE)
        if numbers.shape[1] != lines or np.isinf(numbers).any():
            return None
        dates: dict[int, Dates] = {}
        for column in reader.dated:
            cells = batch.column(str(column))
            if column not in self.iso:
                dates[column] = reader.date_cells(column, list(map(str.strip, cells.to_pylist())))
            elif cells.null_count:
                return None
            else:
                dates[column] = np.frombuffer(cells.buffers()[1], np.int64, len(cells)).copy()
        words = {k: reader.kept_words(k, _words(batch.column(str(k)))) for k in reader.worded}
        return Piece(numbers, dates, words, np.arange(lines))

    def _table(self, block: bytes, sign: str) -> arrow.Table:
        mark = [mark.text for mark in self.reader.options.marks if mark.number is None]
        if not self.has_gap_words:
            try:
                return self._table_with_gaps(block, sign, ["", *mark])
            except arrow.ArrowInvalid:
                self.has_gap_words = True
        return self._table_with_gaps(block, sign, [*_GAPS, *mark])

    def _table_with_gaps(self, block: bytes, sign: str, gaps: list[str]) -> arrow.Table:
        reader = self.reader
        types = {str(k): arrow.float64() for k in reader.numeric}
        types |= {str(k): arrow.dictionary(arrow.int32(), arrow.string()) for k in reader.worded}
        for k in reader.dated:
            types[str(k)] = arrow.timestamp("us") if k in self.iso else arrow.string()
        names = [str(k) for k in range(reader.layout.width)]
        return csv.read_csv(
            arrow.BufferReader(block),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=len(block) + 1),
            csv.ParseOptions(
                delimiter="\x1f" if reader.separator == NO_SEPARATOR else reader.separator,
                ignore_empty_lines=len(names) > 1,
            ),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=gaps,
                decimal_point=sign,
            ),
        )


def _words(cells: arrow.DictionaryArray) -> Words:
    codes = np.frombuffer(cells.indices.buffers()[1], np.int32, len(cells)).copy()
    return Words(codes, list(map(str.strip, cells.dictionary.to_pylist())))


def _single_spaced(block: bytes) -> bytes:
    """Aligned columns with one space between cells, and none at either end of a line."""
    text = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    space = text == _SPACE
    surplus = space & np.concatenate([[True], space[:-1] | (text[:-1] == _NEWLINE)])
    text = text[~surplus] if surplus.any() else text
    last = np.append((text[:-1] == _SPACE) & (text[1:] == _NEWLINE), False)
    return (text[~last] if last.any() else text).tobytes()
