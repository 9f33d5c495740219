"""The values of an array, and what tells a frame of pandas, polars or Arrow, importing none."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError


class Timing(NamedTuple):
    """How far a frame's times count."""

    timed: bool = True  # at all
    even: bool = False  # the caller gives the interval, so no row is added or dropped
    by_numbers: bool = True  # a column of numbers may be the clock, and then is no channel


def is_frame(table: Any) -> bool:
    """Asked of its type, since a lazy frame works out its columns when it is asked for them."""
    has = partial(hasattr, type(table))
    if has("iloc"):
        return hasattr(table.index, "nlevels")
    return has("collect_schema") or (
        has("__arrow_c_stream__") and (has("columns") or has("schema"))
    )


def values_of(table: Any, allow_none: bool = False) -> Floats:
    """[row, channel], as a copy. With `allow_none`, there may be no channel."""
    try:
        if np.iscomplexobj(table):
            raise TypeError("they are complex; give real and imaginary parts as two channels")
        if hasattr(table, "nunique"):  # pandas, whose NA is no float
            table = table.to_numpy(dtype=float, na_value=np.nan)
        values: Floats = np.ma.filled(np.ma.asarray(table, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data are not a table of numbers: {str(error).rstrip('.')}."
        ) from error
    if values.ndim not in (1, 2) or not (values.size or (allow_none and len(values))):
        raise InputError(f"The data have shape {values.shape}. Give rows by channels.")
    values = np.array(values if values.ndim == 2 else values[:, None], order="C")
    limits.require_at_most(
        values.shape[1], limits.CHANNELS, "The number of channels", "Time must run down the rows."
    )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(f"The value at [{row}, {column}] is infinite. Use NaN for a gap.")
    return values
