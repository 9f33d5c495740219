"""MATLAB files up to version 7, by scipy.io in a child process. Version 7.3 is HDF5."""

import io
import struct
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary.numpy_arrays import variables_in
from ardock.files.binary.variables import table_of
from ardock.files.core.child import output_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Table

_OBJECTS = "tables, timetables, datetimes and sparse matrices in a MATLAB file cannot be read"
_HEADER_BYTES, _COMPRESSED, _CHUNK = 128, 15, 1 << 14


def read_matlab(file: BinaryIO, options: Options) -> Table:
    size = _unpacked_size(file)
    file.seek(0)
    raw = file.read()
    output = output_of(Path(__file__).with_name("mat_to_npz.py"), raw, len(raw) + size)
    if output is None:
        raise InputError("This MATLAB file is damaged or cut short. Save it again.")
    objects, _, packed = output.partition(b"\n")
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        variables = variables_in(archive)
        if int(objects) and not any(one.is_numeric and one.sides for one in variables):
            raise InputError(f"The {_OBJECTS}. Save the numbers as a matrix, or use writetable.")
        table = table_of(variables, options)
    table.notes += [f"Warning: {_OBJECTS}, and were skipped."] if int(objects) else []
    return table


def _unpacked_size(file: BinaryIO) -> int:
    """Each variable is compressed on its own, and does not say how large it is."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    total = 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end, unpacker = file.tell() + size, zlib.decompressobj()
        while kind == _COMPRESSED and (packed := file.read(min(_CHUNK, end - file.tell()))):
            total += len(unpacker.decompress(packed))
            limits.require_unpacked(total)
        file.seek(end)
    return total
