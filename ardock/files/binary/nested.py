"""Formats whose libraries load a whole file, as nested lists, structures and frames.

A damaged file can crash such a library or fill the memory, so it runs in a child process, with
this file as the script. That writes a line of JSON, and then the arrays as an .npz file.
"""

import io
import json
import sys
import zipfile
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.files.binary.numpy_arrays import SLASH, variables_in
from ardock.files.binary.variables import Variable
from ardock.files.plain_text.child import output_of


def loaded(
    load: Callable[..., Any], raw: bytes, size: int, *arguments: str
) -> tuple[list[Variable], bool]:
    """(the arrays in what `load(raw, *arguments)` gives; whether it held other objects too)."""
    output = output_of(Path(__file__), raw, size, load.__module__, load.__name__, *arguments)
    if output is None:
        raise ValueError("its library failed or ran out of memory")
    report, _, packed = output.partition(b"\n")
    error, missing, objects = json.loads(report)
    if error:
        raise ModuleNotFoundError(name=missing) if missing else ValueError(error)
    return variables_in(zipfile.ZipFile(io.BytesIO(packed))), objects


def _arrays(path: str, value: Any) -> Iterator[tuple[str, NDArray[Any] | None]]:
    """Structures and frames become groups, and cells of single words or numbers become vectors."""
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        for key, inner in value.items():
            yield from _arrays(f"{path}/{str(key).replace('/', SLASH)}", inner)
    elif hasattr(value, "isna"):  # a column of a frame
        numeric = value.dtype.kind in "fiub"
        if numeric or value.dtype.kind in "Mm":
            yield path, value.to_numpy(float, na_value=np.nan) if numeric else value.to_numpy()
        else:
            yield path, np.where(value.isna(), "", np.asarray(value, object)).astype(str)
    elif isinstance(value, list):
        for number, cell in enumerate(value, 1):
            yield from _arrays(f"{path}/{number}", cell)
    elif np.ma.isMaskedArray(value) and value.dtype.kind in "fiub":
        yield path, np.ma.filled(value.astype(float), np.nan)
    elif type(value).__name__ == "MatlabOpaque" or not isinstance(value, np.ndarray):
        yield path, None
    elif value.dtype.names:
        fields = {k: value[k].item() if value.size == 1 else value[k] for k in value.dtype.names}
        yield from _arrays(path, fields)
    elif not value.dtype.hasobject:
        yield path, np.asarray(value)
    elif value.size and all(map(_is_scalar, value.flat)):
        cells = map(np.ravel, value.ravel(order="F"))
        yield path, np.array([c[0] if c.size and c[0] is not None else "" for c in cells])
    else:
        yield from _arrays(path, list(value.ravel(order="F")))


def _is_scalar(cell: Any) -> bool:
    if isinstance(cell, np.ndarray):
        return cell.size <= 1 and not cell.dtype.hasobject
    return cell is None or isinstance(cell, str)


def main() -> None:
    module, function, *arguments = sys.argv[1:]
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        content = getattr(import_module(module), function)(sys.stdin.buffer.read(), *arguments)
        arrays = dict(_arrays("", content))
    except Exception as error:
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        output.write(json.dumps([str(error) or type(error).__name__, missing, False]).encode())
        return
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, array in arrays.items():
            if array is not None:
                with archive.open(f"{path[1:]}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
    objects = any(array is None for array in arrays.values())
    output.write(json.dumps([None, None, objects]).encode() + b"\n")
    output.write(packed.getbuffer())


if __name__ == "__main__":
    main()
