"""HDF5 files, by h5py: plain ones and those of MATLAB 7.3. netCDF-4 and SNIRF are handed on."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary import netcdf
from ardock.files.binary.container import table_of
from ardock.files.binary.matlab import matlab_table
from ardock.files.binary.neuro import by_mne_or_else
from ardock.files.binary.typed import text_of
from ardock.files.binary.variables import Variable
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

_NETCDF_MARKS = {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
# The first cells show whether a cell array holds arrays, or only words and numbers.
_CELLS_SEEN = 8


def read_hdf5(file: BinaryIO, options: FileOptions) -> DataTable:
    with h5py.File(file, "r") as root:
        items = list(_items("", root, set()))
        if any("pandas_type" in item.attrs for _, item in items if isinstance(item, h5py.Group)):
            raise InputError(
                "Pandas keeps its HDF5 tables partly as pickles, which are never loaded. Save the "
                "frame with to_parquet."
            )
        datasets = [(path, item) for path, item in items if isinstance(item, h5py.Dataset)]
        is_netcdf = any(_NETCDF_MARKS.intersection(item.attrs) for _, item in items if item)
        if is_netcdf and all(item is not None for _, item in items):
            with suppress(netcdf.NotNetcdf):
                return netcdf.read_netcdf(file, options)
        variables = [_variable(*pair, is_netcdf) for pair in datasets if not _is_object(pair[1])]
        if any("MATLAB_class" in item.attrs for _, item in datasets):
            return matlab_table(file, variables, len(variables) < len(datasets), options)
        plainly = partial(table_of, variables, options)
        snirf = "formatVersion" in root and any(path.startswith("nirs") for path, _ in items)
        return by_mne_or_else(file, ".snirf", options, plainly) if snirf else plainly()


def _items(path: str, item: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Groups, arrays and what cells hold. None stands for whatever lies in another file."""
    if isinstance(item, h5py.Dataset) and not _is_inside(item):
        yield path, None
    elif item.id not in seen and getattr(item, "shape", ()) is not None:
        seen.add(item.id)
        if _holds_arrays(item):
            for number, reference in enumerate(np.ravel(item), 1):
                yield from _items(f"{path}/{number}", item.file[reference], seen)
            return
        yield path, item
        for name in item if isinstance(item, h5py.Group) else ():
            link, inner = item.get(name, getlink=True), f"{path}/{text_of(name)}".strip("/")
            if isinstance(link, h5py.ExternalLink):
                yield inner, None
            elif isinstance(link, h5py.HardLink) and not inner.startswith("#"):  # MATLAB's own
                yield from _items(inner, item[name], seen)


def _is_inside(dataset: Any) -> bool:
    return not dataset.external and not dataset.is_virtual


def _is_object(dataset: Any) -> bool:
    return "MATLAB_object_decode" in dataset.attrs or "MATLAB_sparse" in dataset.parent.attrs


def _is_text(item: Any) -> bool:
    return text_of(item.attrs.get("MATLAB_class")) == "char"


def _holds_arrays(item: Any) -> bool:
    if not (isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)):
        return False
    references = np.ravel(item)[:_CELLS_SEEN] if item.size <= limits.COLUMNS else ()
    cells = (item.file[reference] for reference in references if reference)
    # An empty array is stored as its two sides.
    return any(getattr(cell, "size", 3) > 2 and not _is_text(cell) for cell in cells)


def _attributes(item: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # of a type that numpy lacks
            found[text_of(key)] = item.attrs[key]
    return found


def _variable(path: str, dataset: Any, is_netcdf: bool) -> Variable:
    group, _, name = path.rpartition("/")
    own, shape, kind = _attributes(dataset), dataset.shape, dataset.dtype
    load = partial(np.asarray, dataset)
    if own.get("MATLAB_empty"):
        shape = (0,)
    elif _is_text(dataset) or h5py.check_ref_dtype(kind):
        shape = shape[1:] if _is_text(dataset) else shape
        kind, load = np.dtype(object), partial(_texts, dataset)
    elif "MATLAB_class" in own:  # its arrays are stored column by column
        kind = np.dtype(complex) if kind.names else kind
        shape, load = shape[::-1], partial(np.transpose, dataset)
    attributes, holder = dict(own), dataset
    while holder.name != "/":  # a group's rate or labels hold for its arrays, but not its scale
        holder = holder.parent
        attributes |= {k: v for k, v in _attributes(holder).items() if k not in attributes}
    return netcdf.decoded(
        Variable(name, shape, kind, load, group, attributes), own, [] if is_netcdf else None
    )


def _texts(dataset: Any) -> NDArray[Any]:
    """MATLAB's text is in UTF-16, and a cell refers to an array of it."""
    if not h5py.check_ref_dtype(dataset.dtype):
        codes = np.atleast_2d(np.transpose(dataset))
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in codes], object
        )

    def text(cell: Any) -> str:
        small = isinstance(cell, h5py.Dataset) and _is_inside(cell) and cell.size < limits.COLUMNS
        readable = small and _is_text(cell) and cell.dtype.kind == "u"
        return "".join(_texts(cell)) if readable and "MATLAB_empty" not in cell.attrs else ""

    return np.array([text(dataset.file[reference]) for reference in np.ravel(dataset)], object)
