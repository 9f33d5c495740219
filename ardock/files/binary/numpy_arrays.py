"""NumPy's .npy and .npz files. Headers are read apart, so that nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ardock.engine.core.errors import InputError
from ardock.files.binary.container import table_of
from ardock.files.binary.variables import Variable
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

# Stands for a slash within a name, since a real slash separates groups.
SLASH = "\x1f"
_LONGEST_HEADER = 500_000  # bytes; room for the names of as many fields as there may be channels


def read_npy(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = file.read()
    return table_of([_variable("", partial(io.BytesIO, raw))], options)


def read_npz(file: BinaryIO, options: FileOptions) -> DataTable:
    with zipfile.ZipFile(file) as archive:
        return table_of(variables_in(archive), options)


def variables_in(archive: zipfile.ZipFile) -> list[Variable]:
    arrays = (_variable(name[:-4], partial(archive.open, name)) for name in archive.namelist())
    return [array for array in arrays if not array.dtype.hasobject]


def _variable(path: str, opened: Callable[[], IO[bytes]]) -> Variable:
    with opened() as file:
        version = npy.read_magic(file)[0]
        read_header = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
        shape, column_major, kind = read_header(file, max_header_size=_LONGEST_HEADER)
        start = file.tell()
    if version == 3 and kind.names:  # version 2 but for UTF-8 names
        kind.names = tuple(field.encode("latin-1").decode() for field in kind.names)
    if min(shape, default=0) < 0:
        raise ValueError("a negative length")

    def load() -> NDArray[Any]:
        size = math.prod(shape) * kind.itemsize
        with opened() as file:
            file.seek(start)
            raw = file.read(size)
        if kind.hasobject:
            raise InputError("The array holds Python objects, which are never loaded. Save floats.")
        if len(raw) < size:
            raise InputError(f"It is too short for an array of shape {shape}. Save it again.")
        return np.frombuffer(raw, kind).reshape(shape, order="F" if column_major else "C")

    group, _, name = path.rpartition("/")
    return Variable(name.replace(SLASH, "/"), shape, kind, load, group)
