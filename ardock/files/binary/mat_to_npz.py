"""A script for matlab.py: a MATLAB file on standard input, and its arrays on the output.

The first line written is the number of objects that cannot be read. An .npz file follows.
"""

import io
import sys
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque


def _arrays(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Structures become groups. Cells of text, and a field of many structures, become vectors."""
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque):
        yield path, None
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _arrays(
                f"{path}/{field}", value[field].item() if value.size == 1 else value[field]
            )
    elif not value.dtype.hasobject:
        yield path, value
    elif value.size and all(map(_is_scalar, value.flat)):
        yield path, np.array([cell.item() for cell in value.ravel(order="F")])
    else:
        for number, cell in enumerate(value.ravel(order="F"), 1):
            yield from _arrays(f"{path}/{number}", cell)


def _is_scalar(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.size == 1 and not cell.dtype.hasobject


def main() -> None:
    content = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    arrays = [pair for name in content if name[:2] != "__" for pair in _arrays(name, content[name])]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, array in arrays:
            if array is not None:
                with archive.open(f"{path}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
    sys.stdout.buffer.write(b"%d\n" % sum(array is None for _, array in arrays))
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main()
