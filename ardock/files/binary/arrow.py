"""Parquet and Feather files, by pyarrow."""

import json
import re
from typing import Any, BinaryIO

import numpy as np
import pyarrow as arrow
from pyarrow import compute, dataset, feather, parquet

from ardock.engine.core import limits
from ardock.files.binary.typed import add_column, text_of
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.times.stated import stated_in

_CODECS = (0x184D2204, 0xFD2FB528)  # the signatures of LZ4 and zstd
_SCHEMA_BYTES = 1 << 23  # within these, a Feather file's first buffer starts
_PERIOD = re.compile(r"period\[(.+)\]")
_PERIOD_UNITS = {"Y": "Y", "A": "Y", "Q": "3M", "M": "M", "D": "D", "H": "h", "T": "m", "S": "s"}
_PERIOD_UNITS |= {"min": "m"} | {unit: unit for unit in ("h", "s", "ms", "us", "ns")}
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")


def read_parquet(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = arrow.py_buffer(file.read())
    source = parquet.ParquetFile(arrow.BufferReader(raw))
    sizes = source.metadata
    groups = [sizes.row_group(k) for k in range(sizes.num_row_groups)]
    columns = [group.column(k) for group in groups for k in range(group.num_columns)]
    values = sum(column.num_values for column in columns)
    _require_size(values, sizes.num_columns, sum(c.total_uncompressed_size for c in columns))
    # As dictionaries, texts that repeat take no more room than they did in the file.
    texts = [leaf.path for leaf in source.schema if leaf.physical_type == "BYTE_ARRAY"]
    return arrow_table(parquet.ParquetFile(arrow.BufferReader(raw), read_dictionary=texts).read())


def read_feather(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = arrow.py_buffer(file.read())
    if raw[:6].to_pybytes() == b"ARROW1":  # the first version was never compressed
        fragment = dataset.IpcFileFormat().make_fragment(raw)
        width = len(fragment.physical_schema)
        _require_size(fragment.count_rows() * width, width, _unpacked_size(raw))
    return arrow_table(feather.read_table(arrow.BufferReader(raw)))


def _unpacked_size(raw: Any) -> int:
    """Of a Feather file. Each packed buffer is aligned, and has its size before its signature."""
    words = np.frombuffer(raw, "<u4", len(raw) // 8 * 2).reshape(-1, 2)
    packed = np.isin(words[1:, 0], _CODECS) & (words[:-1, 1] < 1 << 8)
    if not packed[: _SCHEMA_BYTES // 8].any():  # any that follow are then numbers, by chance
        return len(raw)
    return int(words[:-1][packed].copy().view("<u8").sum())


def _require_size(values: int, columns: int, size: int) -> None:
    limits.require_at_most(columns, limits.COLUMNS, "The number of columns", "Use fewer.")
    limits.require_at_most(values, limits.VALUES, "The number of values", "Use fewer.")
    limits.require_unpacked(size, values)


def arrow_table(source: Any) -> DataTable:
    source.validate(full=True)
    about = {text_of(key): text_of(value) for key, value in (source.schema.metadata or {}).items()}
    pandas = json.loads(about.pop("pandas", "{}"))
    described, index = pandas.get("columns", []), pandas.get("index_columns", [])
    periods = {
        one.get("field_name"): _PERIOD.match(str(one.get("numpy_type"))) for one in described
    }
    zones = {
        one.get("field_name"): (one.get("metadata") or {}).get("timezone") for one in described
    }
    stated = stated_in(f"{key}={value}" for key, value in about.items())
    table = DataTable([], np.arange(1, source.num_rows + 1), stated=stated)
    source = source.flatten()
    for name, chunks in zip(source.column_names, source.columns, strict=True):
        cells, period = chunks.combine_chunks(), periods.get(name)
        cells = getattr(cells, "storage", cells)
        if zones.get(name) and arrow.types.is_timestamp(cells.type):
            cells = cells.cast(arrow.timestamp(cells.type.unit, zones[name]))
        unnamed = name.startswith(("__index_level_", "__null_dask_index"))
        table.index += [len(table.names)] if unnamed or name in index else []
        name = "" if unnamed else name
        if period:
            add_column(table, name, _period_starts(_array(cells), period[1]))
        elif arrow.types.is_nested(cells.type):
            add_column(table, name, np.empty(len(cells), "V0"))
        elif getattr(cells.type, "tz", None):
            local = _array(compute.local_timestamp(cells))
            add_column(
                table, name, local, (local - _array(cells)).astype("m8[us]").astype(np.int64)
            )
        else:
            add_column(table, name, _array(cells))
    # Of an even index, such as years, pandas stores only the range.
    for level in (level for level in index if isinstance(level, dict) and level.get("name")):
        if len(range(level["start"], level["stop"], level["step"])) == table.rows:
            table.index.append(len(table.names))
            add_column(
                table, str(level["name"]), level["start"] + level["step"] * (table.lines - 1)
            )
    return table


def _period_starts(ordinals: Any, frequency: str) -> Any:
    """pandas counts periods from 1970, in the frequency's unit and whatever its multiple."""
    unit, _, anchor = frequency.lstrip("0123456789").partition("-")
    if unit == "W":  # week 0 starts in the week of 1969-12-22
        return np.datetime64("1969-12-22") + _WEEKDAYS.index(anchor or "SUN") + 7 * ordinals
    if unit == "B":
        return np.busday_offset(np.datetime64(0, "D"), ordinals)
    starts = ordinals.astype(f"M8[{_PERIOD_UNITS[unit]}]")
    if anchor:  # the month in which a fiscal year ends
        return starts.astype("M8[M]") - (12 - _MONTHS.index(anchor) // 3 - 1)
    return starts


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
