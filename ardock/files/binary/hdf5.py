"""HDF5 files, by h5py: plain ones, netCDF-4, and those of MATLAB 7.3."""

import re
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.moments import SECOND, UNREAD
from ardock.engine.data.units import SECONDS, time_unit
from ardock.files.binary.typed import text_of
from ardock.files.binary.variables import Variable, table_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Table
from ardock.files.times.dates import read_moments

_SINCE = re.compile(r"(\w+) since (.+)")


def read_hdf5(file: BinaryIO, options: Options) -> Table:
    variables: list[Variable] = []

    def visit(path: str, item: Any) -> None:
        # Only hard links are visited, and nothing is read that lies in another file.
        stored = isinstance(item, h5py.Dataset) and item.shape is not None and _is_inside(item)
        if stored and not text_of(path).startswith("#"):  # there MATLAB keeps what cells hold
            variables.append(_variable(path, item))

    with h5py.File(file, "r") as root:
        if any("pandas_type" in group.attrs for group in _groups(root)):
            raise InputError(
                "Pandas keeps its HDF5 tables partly as pickles, which are never loaded. Save the "
                "frame with to_parquet."
            )
        root.visititems(visit)
        return table_of(variables, options)


def _groups(root: Any) -> list[Any]:
    inside = (name for name in root if isinstance(root.get(name, getlink=True), h5py.HardLink))
    return [root[name] for name in inside]


def _is_inside(dataset: Any) -> bool:
    return not dataset.external and not dataset.is_virtual


def _attributes(item: Any) -> dict[str, Any]:
    """Its own, and then those of the groups that hold it."""
    found: dict[str, Any] = {}
    while True:
        for key in item.attrs:
            with suppress(OSError, TypeError):  # of a type that numpy lacks
                found.setdefault(text_of(key), item.attrs[key])
        if item.name == "/":
            return found
        item = item.parent


def _variable(path: str, dataset: Any) -> Variable:
    group, _, name = text_of(path).rpartition("/")
    attributes, shape, kind = _attributes(dataset), dataset.shape, dataset.dtype
    load = partial(np.asarray, dataset)
    since = _SINCE.fullmatch(text_of(dataset.attrs.get("units")))
    matlab = text_of(dataset.attrs.get("MATLAB_class"))
    if dataset.attrs.get("MATLAB_empty"):
        shape = (0,)
    elif matlab == "char" or h5py.check_ref_dtype(kind):
        shape = shape[1:] if matlab == "char" else shape
        kind, load = np.dtype(object), partial(_texts, dataset)
    elif matlab:  # its arrays are stored column by column
        shape, load = shape[::-1], partial(np.transpose, dataset)
    elif since and time_unit(since[1]) in SECONDS and kind.kind in "fiu":
        origin = int(read_moments([re.sub(r":0\.0$", ":00", since[2])])[0].local[0])
        if origin != UNREAD:
            step = SECONDS[time_unit(since[1]) or ""] * SECOND
            kind, load = np.dtype("M8[us]"), partial(_dates, dataset, origin, step)
    return Variable(name, shape, kind, load, group, attributes)


def _dates(dataset: Any, origin: int, step: float) -> NDArray[Any]:
    return np.asarray(np.rint(np.asarray(dataset) * step).astype(np.int64) + origin, "M8[us]")


def _texts(dataset: Any) -> NDArray[Any]:
    """MATLAB's text is in UTF-16, and a cell refers to an array of it."""
    if not h5py.check_ref_dtype(dataset.dtype):
        codes = np.atleast_2d(np.transpose(dataset))
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in codes], object
        )
    cells = [dataset.file[reference] for reference in np.ravel(dataset)]
    readable = (
        isinstance(c, h5py.Dataset)
        and _is_inside(c)
        and c.size < limits.COLUMNS
        and text_of(c.attrs.get("MATLAB_class")) == "char"
        and c.dtype.kind == "u"
        for c in cells
    )
    return np.array(
        ["".join(_texts(cell)) if text else "" for cell, text in zip(cells, readable, strict=True)],
        object,
    )
