"""National Instruments' TDMS files, by npTDMS, which also applies their scaling."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import NDArray

from ardock.engine.core.wording import visible
from ardock.engine.data.units import convert_interval, time_unit
from ardock.files.binary.container import table_of
from ardock.files.binary.variables import Variable
from ardock.files.plain_text.faults import quoted
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Stated

_OUT_OF_STEP = 0.1  # of a row; a smaller delay is usual where one converter scans the channels


def read_tdms(file: BinaryIO, options: FileOptions) -> DataTable:
    with _complaints() as complaints, TdmsFile.open(file) as root:
        variables = [
            Variable(
                name=channel.name,
                shape=(len(channel),),
                dtype=channel.dtype,
                load=channel.read_data,
                group=group.name,
                attributes={**root.properties, **group.properties, **channel.properties},
                stated=_stated(channel.properties),
            )
            for group in root.groups()
            for channel in group.channels()
        ]
        notes: dict[str, str] = {}
        table = table_of(_aligned(variables, notes), options)
        read = {name.rpartition("/")[2] for name in table.names}
        table.notes += sorted(note for name, note in notes.items() if name in read)[-1:]
        if root.file_status.incomplete_final_segment:
            table.notes.append("Warning: the file is cut short; all that it holds was read.")
    table.notes += [f"Warning: npTDMS says: {visible(text[:120])}" for text in complaints[:1]]
    return table


def _aligned(variables: list[Variable], notes: dict[str, str]) -> list[Variable]:
    """Waveforms of one rate that mostly overlap go on one time axis, with gaps at their ends."""
    sets: list[list[Variable]] = []
    for one in (v for v in variables if v.stated.interval and v.size > 1 and v.is_numeric):
        for members in sets:
            first = members[0]
            place = one.stated.interval, bool(one.stated.start) or one.group
            if place == (first.stated.interval, bool(first.stated.start) or first.group):
                shift = _shift(one, first)
                if 2 * (min(first.size, shift + one.size) - max(shift, 0)) >= max(
                    first.size, one.size
                ):
                    members.append(one)
                    break
        else:
            sets.append([one])
    placed = {}
    for number, members in enumerate(sets):
        first = min(members, key=lambda one: _shift(one, members[0]))
        rows = max(round(_shift(one, first)) + one.size for one in members)
        for one in members:
            shift = _shift(one, first)
            ends = round(shift), rows - round(shift) - one.size
            load = partial(_padded, one, ends)
            placed[one] = replace(
                one, shape=(rows,), load=load, stated=first.stated, axis=f"{number}"
            )
            if abs(shift - ends[0]) > _OUT_OF_STEP:
                notes[one.name] = (
                    f"Warning: {quoted(one.name)} was sampled between the rows of "
                    f"{quoted(first.name)}, and was moved by {ends[0] - shift:.2g} of a row."
                )
            elif any(ends):
                notes[one.name] = (
                    "The channels were aligned by their starts, with gaps at the ends."
                )
    # Other channels of that length, such as times or text, stay with their group's waveforms.
    axes = {(one.group, one.size): one.axis for one in placed.values()}
    return [placed.get(v) or replace(v, axis=axes.get((v.group, v.size), "")) for v in variables]


def _shift(one: Variable, first: Variable) -> float:
    """By how many rows it starts later."""
    origin = np.datetime64("1904-01-01")  # LabVIEW's, from which relative times count too
    starts = [v.attributes.get("wf_start_time") for v in (one, first)]
    start, before = (s if isinstance(s, np.datetime64) else origin for s in starts)
    later = (
        (start - before) / np.timedelta64(1, "s")
        + _offset(one.attributes)
        - _offset(first.attributes)
    )
    return float(later / convert_interval(first.stated.interval or 1, first.stated.unit, "sec"))


def _offset(properties: Mapping[str, Any]) -> float:
    offset = properties.get("wf_start_offset")
    return float(offset) if isinstance(offset, float | int) and np.isfinite(offset) else 0.0


def _padded(one: Variable, ends: tuple[int, int]) -> NDArray[Any]:
    return np.pad(one.load().astype(float), ends, constant_values=np.nan)


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """What npTDMS would print past the screen, such as that it cannot apply a scale."""
    said: list[str] = []

    def held_back(record: logging.LogRecord) -> bool:
        said.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(held_back)
    try:
        yield said
    finally:
        log_manager.console_handler.removeFilter(held_back)


def _stated(properties: dict[str, Any]) -> Stated:
    step, start = properties.get("wf_increment"), properties.get("wf_start_time")
    if not (isinstance(step, float | int) and 0 < step < np.inf):
        return Stated()
    moment = start.astype("M8[us]").item() if isinstance(start, np.datetime64) else None
    unit = time_unit(str(properties.get("wf_xunit_string"))) or "sec"
    if isinstance(moment, datetime) and moment.year > 1904:  # LabVIEW's zero stands for none
        return Stated(float(step), unit, moment + timedelta(seconds=_offset(properties)))
    return Stated(float(step), unit)
