"""Stata's files, by pandas, and R's, by rdata."""

import io
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from ardock.files.binary.container import table_of
from ardock.files.binary.nested import loaded
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

_OBJECTS = "R's functions, models and S4 objects cannot be read. Save data as a data.frame."


def read_stata(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = file.read()
    # A value of one byte becomes a float, and is copied a few times.
    return table_of(loaded(load_stata, raw, 4 * len(raw))[0], options)


def read_r(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = file.read()
    variables, objects = loaded(load_r, raw, 4 * len(raw))
    return table_of(variables, options, matlab=True, unread=_OBJECTS * objects)


def load_stata(raw: bytes) -> Any:
    """A column whose every value has a label is text, such as the names in a panel."""
    import pandas as pd

    frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    with suppress(ValueError):  # labels may repeat
        for name, column in pd.read_stata(io.BytesIO(raw)).select_dtypes("category").items():
            if all(isinstance(level, str) for level in column.cat.categories):
                frame[name] = column
    return frame


def load_r(raw: bytes) -> Any:
    import rdata

    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes |= {"Date": _days, "POSIXct": _seconds, "ts": _series, "zoo": _series}
    classes |= {"data.frame": _frame}
    suffix = ".rda" if raw.startswith(b"RD") else ".rds"
    node = rdata.parser.parse_data(raw, extension=suffix).object
    convert = rdata.conversion.SimpleConverter(classes, default_encoding="utf-8").convert
    if suffix == ".rds":
        return _plain(convert(node))
    workspace: dict[str, Any] = {}
    while node.tag:  # one by one, since rdata fails on some functions and fitted models
        name = convert(node.tag)
        workspace[name] = None
        with suppress(AssertionError, NotImplementedError, ValueError, TypeError):
            workspace[name] = _plain(convert(node.value[0]))
        node = node.value[1]
    return workspace


def _plain(value: Any) -> Any:
    """rdata gives a matrix with names as a DataArray. It becomes a frame, if time runs down it."""
    if isinstance(value, dict | list):
        return (
            {k: _plain(v) for k, v in value.items()}
            if isinstance(value, dict)
            else [*map(_plain, value)]
        )
    if not hasattr(value, "coords"):
        return value
    if value.ndim == 2 and value.shape[0] >= value.shape[1] and value.dims[1] in value.coords:
        columns = dict(zip(value[value.dims[1]].values, value.values.T, strict=True))
        return _frame(columns, {"row.names": value[value.dims[0]].values})
    return value.values


def _frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
    # A column may itself be a series, whose times are then the frame's.
    timed = {k: c for k, c in columns.items() if isinstance(c, dict) and c.keys() == {"time", "x"}}
    for name, series in timed.items():
        columns = {"time": series["time"], **columns, name: series["x"]}
    names = np.asarray(attributes.get("row.names", ()))
    return {"row names": names, **columns} if names.dtype.kind == "U" else columns


def _floats(numbers: Any) -> Any:
    return np.ma.filled(np.ma.asarray(numbers, float), np.nan)


def _days(days: Any, attributes: Mapping[str, Any]) -> Any:
    return _seconds(_floats(days) * 86_400, {})


def _seconds(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    """On the clock of R's time zone if they are all its midnights, and else in UTC."""
    import pandas as pd

    times = pd.to_datetime(np.rint(_floats(seconds) * 1e6), unit="us", utc=True)
    with suppress(LookupError, ValueError):
        local = times.tz_convert(str(attributes["tzone"][0]) or "UTC").tz_localize(None)
        if local.equals(local.normalize()):
            return local.to_numpy()
    return times.tz_localize(None).to_numpy()


def _series(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Of the classes ts, zoo and xts, whose times are an attribute."""
    if "tsp" in attributes:
        start, _, frequency = attributes["tsp"]
        times = start + np.arange(len(values)) / frequency
        if frequency in (4, 12) and start > 1000:  # quarters or months, and not cycles from 1
            times = np.rint((times - 1970) * 12).astype("M8[M]")
    elif "xts" in attributes["class"]:
        times = _seconds(attributes["index"], attributes)
    else:
        times = attributes["index"]
    columns = _plain(values)
    return {"time": times} | (columns if isinstance(columns, dict) else {"x": columns})
