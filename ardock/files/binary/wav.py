"""WAV files, by scipy.io."""

import io
import warnings
from typing import BinaryIO

import numpy as np
from scipy.io import wavfile

from ardock.files.binary.typed import add_column
from ardock.files.reading.channels import require_size
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Stated


def read_wav(file: BinaryIO, options: FileOptions) -> DataTable:
    """Whole numbers are scaled so that full scale is 1, as sound programs do."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        rate, samples = wavfile.read(io.BytesIO(file.read()))
    require_size(len(samples), samples[0].size)
    table = DataTable([], np.arange(1, len(samples) + 1), stated=Stated(1 / rate), declared=True)
    full = 1 if samples.dtype.kind == "f" else 2.0 ** (8 * samples.dtype.itemsize - 1)
    for channel in samples.reshape(len(samples), -1).T:
        add_column(table, "", channel / full - (samples.dtype.kind == "u"))
    if any("EOF" in str(one.message) for one in raised or ()):
        table.notes.append("Warning: the file ends before its header says; all of it was read.")
    return table
