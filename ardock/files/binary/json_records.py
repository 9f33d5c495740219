"""JSON and JSON lines. Records, rows or columns are a table, however deep they lie."""

import json
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from ardock.files.binary.container import table_of
from ardock.files.binary.nested import loaded
from ardock.files.plain_text.numerals import Marks, fortran_number, is_gap
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

_SPACE = re.compile(r"([\s,\x1e]|(//|#|```).*)*+")  # between values, with comments and fences
_SHORT_LIST = 16  # within a record, a list of up to so many values gives as many columns
_ROW_NUMBER_DIGITS = 5


def read_json(raw: bytes, options: FileOptions) -> DataTable:
    # Python's objects take several times the room of their text.
    return table_of(loaded(load_json, raw, 3 * len(raw), *options.gap_words)[0], options)


def load_json(raw: bytes, *marks: str) -> Any:
    text, decoder, values, end = raw.decode(), json.JSONDecoder(), [], 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno}, column {error.colno}") from None
        values.append(value)
    return _arrays(values[0] if len(values) == 1 else values, marks)


def _arrays(value: Any, marks: Marks) -> Any:
    if isinstance(value, dict):
        return _object(value, marks)
    if not isinstance(value, list):
        return _column([value], marks)
    kinds = {type(item) for item in value} - {type(None)}
    if kinds == {dict}:
        records = [dict(_fields("", item or {})) for item in value]
        if not any(isinstance(cell, list) for record in records for cell in record.values()):
            names = dict.fromkeys(name for record in records for name in record)
            return {name: _column([r.get(name) for r in records], marks) for name in names}
    elif kinds == {list} and all(map(_is_flat, value)):
        return _rows(value, marks)
    elif _is_flat(value):
        return _column(value, marks)
    return [_arrays(item, marks) for item in value]


def _object(value: dict[str, Any], marks: Marks) -> Any:
    """Also the orients split, index and columns of pandas, which web services use too."""
    names, rows = value.get("columns"), value.get("data", value.get("values"))
    if _is_flat(names) and isinstance(rows, list) and all(map(_is_flat, rows)):
        index = _index([*map(str, value["index"])], marks) if "index" in value else {}
        return index | _rows(rows, marks, names)
    inner = list(value.values())
    if _is_indexed(value) and not any(isinstance(item, list) for item in inner):
        content = _arrays(inner, marks)
        if not isinstance(content, list):
            columns = content if isinstance(content, dict) else {"value": content}
            return _index([*value], marks) | columns
    if inner and all(_is_indexed(item) and _is_flat([*item.values()]) for item in inner):
        keys = [*dict.fromkeys(key for item in inner for key in item)]
        columns = {name: _column([*map(item.get, keys)], marks) for name, item in value.items()}
        return _index(keys, marks) | columns
    return {name: _arrays(item, marks) for name, item in value.items()}


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _is_indexed(value: Any) -> bool:
    """Whether its keys are times or row numbers."""
    return (
        isinstance(value, dict)
        and len(value) > 1
        and all(k[:2].strip("-").isdecimal() for k in value)
    )


def _index(keys: list[str], marks: Marks) -> dict[str, Any]:
    counted = keys and len(keys[0]) <= _ROW_NUMBER_DIGITS and not re.fullmatch(r"\d{4}", keys[0])
    return {"index" if counted else "time": _column(keys, marks)}


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, list) and len(value) <= _SHORT_LIST:
        for k, inner in enumerate(value):
            yield from _fields(f"{name}[{k}]", inner)
    else:
        yield name, value


def _rows(rows: list[Any], marks: Marks, names: Any = None) -> Any:
    if not names and all(isinstance(c, str) and fortran_number(c) is None for c in rows[0]):
        names, *rows = rows
    columns = [_column(cells, marks) for cells in zip_longest(*rows)]
    if not names and columns and all(column.dtype.kind == "f" for column in columns):
        return np.column_stack(columns)
    return dict(zip(names or (f"x{k + 1}" for k in range(len(columns))), columns, strict=False))


def _column(cells: Any, marks: Marks) -> Any:
    """Numbers, even if they are quoted; or else text."""
    cells = [None if isinstance(c, str) and is_gap(c.strip(), marks) else c for c in cells]
    if all(fortran_number(cell.strip()) is not None for cell in cells if isinstance(cell, str)):
        numbers = [fortran_number(c.strip()) if isinstance(c, str) else c for c in cells]
        return np.array(numbers, float)
    return np.array(["" if cell is None else str(cell) for cell in cells])
