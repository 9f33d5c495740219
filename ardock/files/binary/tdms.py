"""National Instruments' TDMS files, by npTDMS, which also applies their scaling."""

import logging
from datetime import datetime
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile

from ardock.engine.data.units import time_unit
from ardock.files.binary.variables import Variable, table_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Stated, Table


def read_tdms(file: BinaryIO, options: Options) -> Table:
    logging.getLogger("nptdms.reader").setLevel(logging.ERROR)  # it would print past the screen
    with TdmsFile.open(file) as root:
        variables = [
            Variable(
                channel.name,
                (len(channel),),
                channel.dtype,
                partial(channel.read_data),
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
    return table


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
