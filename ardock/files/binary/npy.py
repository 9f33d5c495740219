"""NumPy's .npy files: one array of rows by channels, or of records with named fields."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.files.core.faults import PlacedError
from ardock.files.reading.channels import require_size, unique_labels
from ardock.files.reading.options import Options

_AGAIN = "Save it again with numpy.save."


def read_npy(raw: bytes, options: Options) -> Recording:
    """The header is read apart, so that nothing is unpickled and no claimed size is allocated."""
    file = io.BytesIO(raw)
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(file)[0]
            read_header = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
            shape, column_major, kind = read_header(file)
        if version == 3 and kind.names:  # version 2 but for UTF-8 names
            kind.names = tuple(name.encode("latin-1").decode() for name in kind.names)
    except Exception:  # the header is Python text, and fails in as many ways as that can
        raise InputError(f"Its .npy header is damaged. {_AGAIN}") from None
    names = kind.names or ()
    if any(part.kind not in "fiub" for part in [kind[name] for name in names] or [kind]):
        raise InputError("The array does not hold real numbers. Save an array of floats.")
    if len(shape) not in ((1,) if names else (1, 2)) or min(shape) < 0:
        raise InputError(f"The array has shape {shape}. Save rows by channels, a file a trial.")
    require_size(shape[0], len(names) or math.prod(shape[1:]))
    if math.prod(shape) * kind.itemsize > len(raw) - file.tell():
        raise InputError(f"It is too short for an array of shape {shape}. {_AGAIN}")
    array = np.frombuffer(raw, kind, math.prod(shape), file.tell())
    if names:
        array = np.column_stack([array[name] for name in names])
    else:
        array = array.reshape((shape[0], -1), order="F" if column_major else "C")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(array, dtype=float, order="C")
        if options.missing_number is not None:
            values[array == options.missing_number] = np.nan  # compared in the array's precision
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0] + 1
        raise PlacedError(
            f"row {row}, column {column}", "The value is infinite. Use NaN for a gap."
        )
    notes: list[str] = []
    labels = unique_labels(names, values.shape[1], notes)
    if options.sampling is None:
        notes.append(f"An array carries no times, so the interval is 1 {options.unit or 'step'}.")
    return Recording(values, labels, notes=tuple(notes))
