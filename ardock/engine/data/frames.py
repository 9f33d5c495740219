"""The values, names and times of an array, or of a pandas or polars frame, importing neither."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.grid import Grid, Rows, TimeError, grid_of
from ardock.engine.data.clock.moments import UNREAD, Moments


class Frame(NamedTuple):
    values: Floats  # [row, channel]; a copy
    names: tuple[str, ...] | None
    times: Moments | None


def frame_of(table: Any) -> Frame:
    """An index of dates gives the times, or else a lone column of them."""
    names, times = getattr(table, "columns", None), _moments(getattr(table, "index", None))
    if names is not None:
        names = list(names)
        if len(set(map(str, names))) < len(names):
            raise InputError("Two columns have the same name. Give each its own.")
        for name, kind in zip(list(names), table.dtypes, strict=True):
            if _is_numeric(kind):
                continue
            if times or not (times := _moments(table[name])):
                raise InputError(f"Column {name} is not numeric. Drop it, or make it the index.")
            names.remove(name)
        table = table[names] if len(names) < len(table.columns) else table
    return Frame(_values(table), None if names is None else tuple(map(str, names)), times)


def frame_grid(values: Floats, times: Moments, even: bool) -> Grid | None:
    """The grid that a file with these times would get; None if they are irregular."""
    if UNREAD in times.local:
        return None
    rows = Rows(list(values.T), [0], "position {}".format, vouched_by="sampling" if even else "")
    try:
        grid = grid_of(times, rows)
    except TimeError:
        return None
    return None if grid.averaged or grid.size * values.shape[1] > limits.VALUES else grid


def _moments(column: Any) -> Moments | None:
    """Those of an index or a column, if it holds dates, periods or durations."""
    kind = str(getattr(column, "dtype", "")).lower()
    if kind == "object" and len(column) and all(type(cell) is date for cell in column):
        return Moments(_ticks(np.array(list(column), "M8[D]")))
    if not kind.startswith(("date", "timestamp", "period", "timedelta", "duration")):
        return None
    parts = getattr(column, "dt", column)
    if kind.startswith("period"):
        return Moments(_ticks(parts.to_timestamp()), utc=True)
    if getattr(column.dtype, "time_zone", None):  # polars
        local, utc = _ticks(parts.replace_time_zone(None)), _ticks(column)
    elif getattr(parts, "tz", None):
        local, utc = _ticks(parts.tz_localize(None)), _ticks(parts.tz_convert(None))
    else:
        return Moments(_ticks(column), clock=kind.startswith(("timedelta", "duration")))
    return Moments(local, local - utc)


def _ticks(column: Any) -> Any:
    array = np.asarray(column)
    return array.astype("m8[us]" if array.dtype.kind == "m" else "M8[us]").astype(np.int64)


def _is_numeric(kind: Any) -> bool:
    """For a column's type in pandas or polars."""
    if hasattr(kind, "is_numeric"):
        return bool(kind.is_numeric()) or str(kind) == "Boolean"
    return getattr(kind, "kind", "f") in "fiub"


def _values(table: Any) -> Floats:
    try:
        if np.iscomplexobj(table):
            raise TypeError("they are complex; give real and imaginary parts as two channels")
        if hasattr(table, "index") and hasattr(table, "to_numpy"):
            table = table.to_numpy(dtype=float, na_value=np.nan)
        values: Floats = np.ma.filled(np.ma.asarray(table, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data are not a table of numbers: {str(error).rstrip('.')}."
        ) from error
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"The data have shape {values.shape}. Give rows by channels.")
    values = np.array(values.reshape(len(values), -1), order="C")
    limits.require_at_most(
        values.shape[1], limits.CHANNELS, "The number of channels", "Time must run down the rows."
    )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(f"The value at [{row}, {column}] is infinite. Use NaN for a gap.")
    return values
