"""MATLAB files up to version 7, by scipy.io. Those of version 7.3 are HDF5 files."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary.variables import Variable, loaded, table_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Table

OBJECTS = "MATLAB's tables, timetables and datetimes cannot be read outside it"
_HEADER_BYTES, _COMPRESSED, _CHUNK = 128, 15, 1 << 14


def read_matlab(file: BinaryIO, options: Options) -> Table:
    _require_unpacked_size(file)
    file.seek(0)
    content = {name: value for name, value in loadmat(file).items() if not name.startswith("__")}
    variables = [one for name, value in content.items() for one in _variables(name, value, "")]
    objects = any(isinstance(value, MatlabOpaque) for value in content.values())
    if objects and not any(one.is_numeric and one.sides for one in variables):
        raise InputError(f"{OBJECTS}. Save the numbers as a matrix, or use writetable.")
    table = table_of(variables, options)
    table.notes += [f"Warning: {OBJECTS}, and were skipped."] if objects else []
    return table


def _require_unpacked_size(file: BinaryIO) -> None:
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


def _variables(name: str, value: Any, group: str) -> Iterator[Variable]:
    """Structures become groups. Cells of text, and a field of many structures, become vectors."""
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque):
        return
    path = f"{group}/{name}".strip("/")
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _variables(
                field, value[field].item() if value.size == 1 else value[field], path
            )
    elif value.dtype.hasobject:
        cells = value.ravel(order="F").tolist()
        if cells and all(
            isinstance(cell, np.ndarray) and cell.size == 1 and not cell.dtype.hasobject
            for cell in cells
        ):
            yield loaded(name, np.array([cell.item() for cell in cells]), group)
        else:
            for number, cell in enumerate(cells, 1):
                yield from _variables(str(number), cell, path)
    else:
        yield loaded(name, value, group)
