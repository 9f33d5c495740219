"""The columns of a frame of pandas, polars or Arrow. Only those that are no numbers are costly."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.frame_values import values_of
from ardock.files.assembly.index import is_numeric_time
from ardock.files.reading.table import DataTable


class Columns(NamedTuple):
    names: list[str]  # of all, in the frame's order
    values: Floats  # [row, column of numbers]; a copy
    labels: list[str]  # of those
    rest: DataTable  # the other columns, and an index that may tell times or trials


def columns_of(frame: Any, with_index: bool) -> Columns:
    if hasattr(frame, "iloc"):
        if frame.ndim == 1:
            stacked = frame.index.nlevels > 1 and frame.name is None
            frame = frame.to_frame("value" if stacked else "x1")
        return _of_pandas(frame, with_index)
    import pyarrow

    polars = hasattr(frame, "collect_schema")
    try:
        source = frame.lazy().collect().to_arrow() if polars else pyarrow.table(frame)
    except pyarrow.ArrowException as error:
        raise InputError(
            f"The frame cannot be read ({error}). Cast its columns to floats."
        ) from None
    return _of_arrow(source)


def _distinct(columns: Any) -> list[str]:
    names = [*map(str, columns)]
    if len(set(names)) < len(names):
        raise InputError("Two columns have the same name. Give each its own.")
    return names


def _of_pandas(frame: Any, with_index: bool) -> Columns:
    names, index = _distinct(frame.columns), frame.index
    numeric = [k for k, kind in enumerate(frame.dtypes) if getattr(kind, "kind", "f") in "fiub"]
    others = sorted({*range(len(names))} - {*numeric})
    values = values_of(frame.iloc[:, numeric] if others else frame, allow_none=bool(others))
    levels = ["" if name is None else str(name) for name in index.names] if with_index else []
    if len(levels) == 1 and index.dtype.kind in "fiu":
        head = index[:100].to_numpy(float, na_value=np.nan)
        levels = levels if is_numeric_time(levels[0], head) else []
    cells = [*map(index.get_level_values, range(len(levels))), *(frame.iloc[:, k] for k in others)]
    rest = _typed({str(k): _arrow_cells(one.infer_objects().array) for k, one in enumerate(cells)})
    rest.names, rest.index = levels + [names[k] for k in others], [*range(len(levels))]
    return Columns(names, values, [names[k] for k in numeric], rest)


def _arrow_cells(cells: Any) -> Any:
    import pyarrow

    if str(cells.dtype) == "category":
        cells = cells.categories.array.take(cells.codes, allow_fill=bool((cells.codes < 0).any()))
    with suppress(pyarrow.ArrowException, OverflowError, TypeError):  # cells of several kinds
        typed = pyarrow.array(getattr(cells, "to_timestamp", lambda: cells)(), from_pandas=True)
        if not pyarrow.types.is_nested(getattr(typed.type, "storage_type", typed.type)):
            return typed
    return pyarrow.array(map(str, cells))


def _of_arrow(source: Any) -> Columns:
    from pyarrow import types

    names = _distinct(source.column_names)
    index = (source.schema.pandas_metadata or {}).get("index_columns", [])
    kinds = (types.is_floating, types.is_integer, types.is_boolean, types.is_null)
    labels = [
        field.name
        for field in source.schema
        if field.name not in index and any(is_kind(field.type) for is_kind in kinds)
    ]
    columns = [source[label].cast("float64", safe=False).to_numpy() for label in labels]
    values = np.reshape(columns, (len(labels), source.num_rows)).T
    rest = _typed(source.drop_columns(labels))
    return Columns(names, values_of(values, allow_none=bool(rest.names)), labels, rest)


def _typed(columns: Any) -> DataTable:
    if not len(columns):
        return DataTable([], np.arange(0))
    import pyarrow

    from ardock.files.binary.arrow import arrow_table

    return arrow_table(pyarrow.table(columns) if isinstance(columns, dict) else columns)
