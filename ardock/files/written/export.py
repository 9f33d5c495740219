"""A result's numbers as CSV, in full precision."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from ardock.engine.core.wording import visible
from ardock.files.written.output import encoded

_ROWS_A_CHUNK = 10_000


def format_csv(columns: Sequence[tuple[str, Iterable[Any]]]) -> Iterator[bytes]:
    """UTF-8, with a byte order mark if it is not all ASCII: Excel would otherwise misread it."""
    names = [name for name, _ in columns]
    values = [cells if _is_numeric(cells) else list(cells) for _, cells in columns]
    texts = chain(names, *(cells for cells in values if not _is_numeric(cells)))
    if not all(cell.isascii() for cell in texts if isinstance(cell, str)):
        yield codecs.BOM_UTF8
    rows = chain([names], zip(*values, strict=True))
    while chunk := list(islice(rows, _ROWS_A_CHUNK)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in chunk)
        yield encoded(text.getvalue())


def _is_numeric(cells: Iterable[Any]) -> bool:
    return hasattr(cells, "dtype") and cells.dtype.kind in "biuf"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        formula = value.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(r"-[\d.]+", value)
        return f"'{visible(value)}" if formula else visible(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return value
