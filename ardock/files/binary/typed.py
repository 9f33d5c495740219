"""A typed array as a column of a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.data.clock.moments import Moments
from ardock.files.plain_text.faults import PlacedError
from ardock.files.plain_text.numerals import is_gap
from ardock.files.reading.table import DataTable, words_of_cells
from ardock.files.times.dates import is_moment, read_moments


def text_of(value: Any) -> str:
    text = (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else str("" if value is None else value)
    )
    return text.strip("\0").strip()


def add_column(
    table: DataTable, name: str, array: NDArray[Any], offsets: NDArray[Any] | None = None
) -> None:
    column, kind = len(table.names), array.dtype.kind
    table.names.append(name)
    if kind in "Mm":
        ticks = array.astype(f"{kind}8[us]").astype(np.int64)  # NaT becomes UNREAD
        table.moments[column] = [Moments(ticks, offsets, clock=kind == "m")]
    elif kind in "fiub":
        with np.errstate(over="ignore", invalid="ignore"):
            _add_numbers(table, column, array.astype(float))
    elif kind in "SUOT":
        cells = [text_of(cell) for cell in array.tolist()]
        sample = [cell for cell in cells[:: 1 + len(cells) // 50] if not is_gap(cell)]
        if 2 * sum(map(is_moment, sample)) > len(sample):
            table.moments[column] = read_moments(cells)
        else:
            table.words[column] = words_of_cells(cells)
    else:
        table.words[column] = None


def _add_numbers(table: DataTable, column: int, values: NDArray[np.float64]) -> None:
    if np.isnan(values[:1]).all() and np.isnan(values).all() and table.names[column]:
        table.empty.append(column)
        return
    table.numbers[column] = values
    if (infinite := np.isinf(values)).any():
        place = table.place(int(infinite.argmax()), column)
        remedy = "Use NaN for a gap, or leave the column out with channels=."
        table.faults[column] = PlacedError(place, f"The value is infinite. {remedy}")
        values[infinite] = np.nan
