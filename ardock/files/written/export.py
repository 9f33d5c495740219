"""A result's numbers as CSV, in full precision."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from ardock.files.core.faults import visible
from ardock.files.written.output import encoded

_ROWS_A_CHUNK = 10_000


def format_csv(columns: Sequence[tuple[str, Iterable[Any]]]) -> Iterator[bytes]:
    names, values = zip(*columns, strict=True)
    rows = chain([names], zip(*values, strict=True))
    while chunk := list(islice(rows, _ROWS_A_CHUNK)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in chunk)
        yield encoded(text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        formula = value.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(r"-[\d.]+", value)
        return "'" * formula + visible(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return value
