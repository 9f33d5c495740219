"""Parquet and Feather files, by pyarrow."""

import json
import re
from typing import Any, BinaryIO

import numpy as np
import pyarrow as arrow
from pyarrow import compute, dataset, feather, parquet

from ardock.engine.core import limits
from ardock.files.binary.typed import add_column, text_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Table
from ardock.files.times.stated import stated_in

_PERIOD = re.compile(r"period\[([A-Z])")
_PERIOD_UNITS = {"Y": "Y", "A": "Y", "Q": "3M", "M": "M", "D": "D"}


def read_parquet(file: BinaryIO, options: Options) -> Table:
    source = parquet.ParquetFile(arrow.BufferReader(file.read()))
    sizes = source.metadata
    groups = [sizes.row_group(k) for k in range(sizes.num_row_groups)]
    columns = [group.column(k) for group in groups for k in range(group.num_columns)]
    _require_size(sum(column.num_values for column in columns), sizes.num_columns)
    limits.require_unpacked(sum(column.total_uncompressed_size for column in columns))
    # As dictionaries, texts that repeat take no more room than they did in the file.
    texts = [field.name for field in source.schema_arrow if _is_text(field.type)]
    file.seek(0)
    return _table(
        parquet.ParquetFile(arrow.BufferReader(file.read()), read_dictionary=texts).read()
    )


def read_feather(file: BinaryIO, options: Options) -> Table:
    raw = file.read()
    if raw.startswith(b"ARROW1"):  # the first version was never compressed
        fragment = dataset.IpcFileFormat().make_fragment(arrow.py_buffer(raw))
        width = len(fragment.physical_schema)
        _require_size(fragment.count_rows() * width, width)
    return _table(feather.read_table(arrow.BufferReader(raw)))


def _require_size(values: int, columns: int) -> None:
    limits.require_at_most(columns, limits.COLUMNS, "The number of columns", "Use fewer.")
    limits.require_at_most(values, limits.VALUES, "The number of values", "Use fewer.")


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def _table(source: Any) -> Table:
    source.validate(full=True)
    about = {text_of(key): text_of(value) for key, value in (source.schema.metadata or {}).items()}
    described = json.loads(about.pop("pandas", "{}")).get("columns", [])
    periods = {
        one.get("field_name"): _PERIOD.match(str(one.get("numpy_type"))) for one in described
    }
    zones = {
        one.get("field_name"): (one.get("metadata") or {}).get("timezone") for one in described
    }
    stated = stated_in(f"{key}={value}" for key, value in about.items())
    table = Table([], np.arange(1, source.num_rows + 1), stated=stated)
    source = source.flatten()
    for name, chunks in zip(source.column_names, source.columns, strict=True):
        cells, period = chunks.combine_chunks(), periods.get(name)
        cells = getattr(cells, "storage", cells)
        if zones.get(name) and arrow.types.is_timestamp(cells.type):
            cells = cells.cast(arrow.timestamp(cells.type.unit, zones[name]))
        name = "" if name.startswith("__index_level_") else name
        if period and period[1] in _PERIOD_UNITS:  # pandas counts these from 1970
            add_column(table, name, _array(cells).astype(f"M8[{_PERIOD_UNITS[period[1]]}]"))
        elif arrow.types.is_nested(cells.type):
            add_column(table, name, np.empty(len(cells), "V0"))
        elif getattr(cells.type, "tz", None):
            local = _array(compute.local_timestamp(cells))
            add_column(
                table, name, local, (local - _array(cells)).astype("m8[us]").astype(np.int64)
            )
        else:
            add_column(table, name, _array(cells))
    return table


def _array(cells: Any) -> Any:
    kinds = arrow.types
    if kinds.is_dictionary(cells.type):
        levels = _array(
            arrow.concat_arrays([cells.dictionary, arrow.nulls(1, cells.dictionary.type)])
        )
        return levels[_array(cells.indices.cast("int64").fill_null(len(levels) - 1))]
    if kinds.is_time(cells.type):
        cells = cells.cast(arrow.time64("us"), safe=False).cast("int64").cast(arrow.duration("us"))
    elif kinds.is_boolean(cells.type) or kinds.is_decimal(cells.type) or kinds.is_null(cells.type):
        cells = cells.cast("float64", safe=False)
    return cells.to_numpy(zero_copy_only=False)
