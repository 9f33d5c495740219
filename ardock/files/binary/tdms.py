"""National Instruments' TDMS files, by npTDMS, which also applies their scaling."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ardock.engine.data.units import time_unit
from ardock.files.binary.variables import Variable, table_of
from ardock.files.core.faults import visible
from ardock.files.reading.options import Options
from ardock.files.reading.table import Stated, Table


def read_tdms(file: BinaryIO, options: Options) -> Table:
    with _complaints() as complaints, TdmsFile.open(file) as root:
        variables = [
            Variable(
                channel.name,
                (len(channel),),
                channel.dtype,
                channel.read_data,
                group.name,
                {**root.properties, **group.properties, **channel.properties},
                _stated(channel.properties),
            )
            for group in root.groups()
            for channel in group.channels()
        ]
        table = table_of(variables, options)
        if root.file_status.incomplete_final_segment:
            table.notes.append("Warning: the file is cut short; all that it holds was read.")
    table.notes += [f"Warning: npTDMS says: {visible(text[:120])}" for text in complaints[:1]]
    return table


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
    dated = isinstance(moment, datetime) and moment.year > 1904  # LabVIEW's zero stands for none
    return Stated(
        float(step),
        time_unit(str(properties.get("wf_xunit_string"))) or "sec",
        moment if dated else None,
    )
