"""Finding a row from its number or its date."""

import re
from bisect import bisect_left
from datetime import date, datetime, timedelta
from numbers import Integral
from typing import Any

import numpy as np

from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Recording


def _period(when: Any) -> tuple[datetime, datetime]:
    """(start, end) of what a date names: 1980 is a whole year, and 1980-03-01 a whole day."""
    if isinstance(when, datetime):
        when = when.replace(tzinfo=None).isoformat(timespec="microseconds")
    text = when.isoformat() if isinstance(when, date) else str(when).strip().replace("/", "-")
    if quarter := re.fullmatch(r"(\d{4})-?[Qq]([1-4])", text):
        first, length = np.datetime64(f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}"), 3
    else:
        first, length = np.datetime64(re.sub(r"(?<=[-T ])(\d)\b", r"0\1", text)), 1
    ends = (first + np.arange(2) * length).astype("datetime64[us]").tolist()
    if not all(isinstance(end, datetime) for end in ends):
        raise ValueError
    return ends[0], max(ends[1], ends[0] + timedelta(microseconds=1))


def row_at(data: Recording, when: Any, *, last: bool = False) -> int:
    """The row at a position from 0, or the first row of a date or time; with `last`, its last."""
    if isinstance(when, Integral):
        if not 0 <= int(when) < data.rows:
            raise InputError(f"There is no row {when}. Use 0 to {data.rows - 1}.")
        return int(when)
    numbers = either(prompt=f"1 to {data.rows}", python=f"0 to {data.rows - 1}")
    timeline = data.timeline
    if not timeline or len(data.trials) > 1:
        why = "" if str(when).isdecimal() else ", since these data have no single time axis"
        raise InputError(f"There is no row {when}{why}. Use {numbers}.")
    ends: tuple[Any, Any]
    try:
        if isinstance(timeline.start, datetime):
            ends = _period(when)
        else:
            ends = float(when) - 1e-6 * timeline.step, float(when) + 1e-6 * timeline.step
    except (TypeError, ValueError):
        ends = None, None
    else:
        first, stop = (bisect_left(range(data.rows + 1), end, key=timeline.at) for end in ends)
        if stop > 0 and first < data.rows:
            return min(stop, data.rows) - 1 if last else first
    raise InputError(
        f"There is no row {when}. Use {numbers}, or a time from {data.stamp(0)} to "
        f"{data.stamp(data.rows - 1)}."
    )
