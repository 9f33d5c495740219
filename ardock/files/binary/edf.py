"""EDF and BDF recordings, by edfio."""

import re
import warnings
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

import edfio
import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.wording import counted
from ardock.files.binary.container import table_of
from ardock.files.binary.variables import Variable
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Stated


def read_edf(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = file.read()
    read = edfio.read_bdf if raw.startswith(b"\xff") else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as raised:
        recording = read(raw, header_encoding=options.encoding or "latin-1")
        start = None
        with suppress(ValueError):  # the date may be anonymised
            start = recording.startdatetime
        variables = [
            Variable(
                signal.label,
                (signal.samples_per_data_record * recording.num_data_records,),
                np.dtype(float),
                partial(getattr, signal, "data"),
                stated=Stated(1 / signal.sampling_frequency, "sec", start),
            )
            for signal in recording.signals
        ]
        table = table_of(variables, options)
    doubts = dict.fromkeys(str(one.message).rstrip(".") for one in raised or ())
    table.notes += [f"Warning: {' '.join(doubt.split())}." for doubt in doubts]
    table.declared = True
    if not recording.is_continuous:
        pauses = (
            np.abs(np.diff(_onsets(recording)) - recording.data_record_duration)
            > (table.stated.interval or 0) / 2
        )
        table.trials = np.repeat(
            np.cumsum([False, *pauses]), table.rows // recording.num_data_records
        )
        if pauses.any():
            table.stated = table.stated._replace(start=None)
            table.notes.append("The recording was paused, so each stretch is a trial.")
    with suppress(ValueError):
        if recording.annotations:
            table.notes.append(f"Skipped {counted(len(recording.annotations), 'annotation')}.")
    return table


def _onsets(recording: Any) -> Floats:
    """Each record's annotations begin with its time. edfio has no public way to them."""
    records = recording._timekeeping_signal.digital.reshape(recording.num_data_records, -1)
    return np.array([float(re.split(b"[\x14\x15]", record.tobytes())[0]) for record in records])
