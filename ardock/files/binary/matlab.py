"""MATLAB files of versions 4 to 7, by scipy.io. Version 7.3 is HDF5."""

import io
import struct
import zlib
from functools import partial
from typing import Any, BinaryIO

from ardock.engine.core import limits
from ardock.files.binary.container import table_of
from ardock.files.binary.nested import loaded
from ardock.files.binary.neuro import by_mne_or_else
from ardock.files.binary.variables import Variable
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

_OBJECTS = (
    "MATLAB's tables, timetables, datetimes, strings and sparse matrices cannot be read. Save the "
    "numbers as a matrix, or use writetable."
)
_EEGLAB_FIELDS = {"nbchan", "pnts", "srate", "data"}
_HEADER_BYTES, _COMPRESSED, _CHUNK = 128, 15, 1 << 14


def read_matlab(file: BinaryIO, options: FileOptions) -> DataTable:
    size = _unpacked_size(file)
    file.seek(0)
    raw = file.read()
    return matlab_table(file, *loaded(load_matlab, raw, len(raw) + size), options)


def load_matlab(raw: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(io.BytesIO(raw)).items() if name[:2] != "__"}


def matlab_table(
    file: BinaryIO, variables: list[Variable], objects: bool, options: FileOptions
) -> DataTable:
    plainly = partial(table_of, variables, options, matlab=True, unread=_OBJECTS * objects)
    fields = {v.name: v for v in variables if v.group in ("", "EEG")}
    if fields.keys() >= _EEGLAB_FIELDS:  # its field `data` may only name the .fdt file
        return by_mne_or_else(file, ".set", options, plainly if fields["data"].is_numeric else None)
    return plainly()


def _unpacked_size(file: BinaryIO) -> int:
    """From version 7, each variable is compressed on its own, and does not say how large it is."""
    order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
    total = 0
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end, unpacker = file.tell() + size, zlib.decompressobj()
        while kind == _COMPRESSED and (packed := file.read(min(_CHUNK, end - file.tell()))):
            total += len(unpacker.decompress(packed))
            limits.require_unpacked(total)
        file.seek(end)
    return total
