"""EEGLAB, BrainVision, FIF and SNIRF recordings, by MNE."""

import shutil
import struct
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.data.objects import mne_contents
from ardock.files.binary.typed import add_column
from ardock.files.plain_text.faults import quoted
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Stated

_SI = "The values are in MNE's units, such as volts."


def read_brainvision(file: BinaryIO, options: FileOptions) -> DataTable:
    return _by_mne(file, ".vhdr", options)


def read_fif(file: BinaryIO, options: FileOptions) -> DataTable:
    """MNE would follow the tags of a damaged file in a circle for ever, so check them first."""
    place, seen = 0, set()
    while place >= 0 and len(tag := file.read(16)) == 16:
        seen.add(place)
        size, following = struct.unpack(">8xii", tag)
        place = following or place + len(tag) + size
        if place in seen:
            raise ValueError("its tags form a circle")
        file.seek(max(place, 0))
    return _by_mne(file, ".fif", options)


def by_mne_or_else(
    file: BinaryIO, suffix: str, options: FileOptions, plainly: Callable[[], DataTable] | None
) -> DataTable:
    """`plainly` reads the file as a container of arrays, which variable= asks for."""
    if plainly and options.variable:
        return plainly()
    try:
        return _by_mne(file, suffix, options)
    except Exception as error:
        if not plainly or isinstance(error, InputError | MemoryError):
            raise
        table = plainly()
        cause = quoted(str(error))
        table.notes.append(f"Warning: MNE did not read it ({cause}), so its events were not used.")
        return table


def _by_mne(file: BinaryIO, suffix: str, options: FileOptions) -> DataTable:
    import mne

    # MNE wants a path with the format's suffix, and seeks the other files beside it.
    path = Path(str(getattr(file, "name", "")))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if path.suffix.lower() != suffix:
            path = Path(folder, f"recording{suffix}")
            file.seek(0)
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
        try:
            with mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
                trials, facts, notes = mne_contents(_opened(mne, path), bool(options.channels))
        except FileNotFoundError as error:
            others = ".fdt" if suffix == ".set" else ".eeg, .vmrk"
            raise InputError(
                f"It needs another file ({others}), which is not beside it under the name that it "
                "states. Put them in one folder."
            ) from error
    values = np.vstack(trials)
    if suffix == ".set":  # back to EEGLAB's own microvolts, which it keeps in single precision
        single = (values := values * 1e6).astype(np.float32)
        values = single if np.allclose(single, values, 1e-14, 0, equal_nan=True) else values
    start = facts["timeline"].start if "timeline" in facts else None
    table = DataTable([], np.arange(1, len(values) + 1), declared=True)
    table.stated = Stated(facts["sampling"], "sec", start)
    table.notes = notes + [_SI] * (suffix != ".set")
    table.trials = np.repeat(np.arange(len(trials)), [*map(len, trials)])
    for label, column in zip(facts["labels"], values.T, strict=True):
        add_column(table, label, column)
    return table


def _opened(mne: Any, path: Path) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".fif":
        kind = mne.what(path)
        if kind == "epochs":
            return mne.read_epochs(path, preload=False)
        if kind != "raw":
            raise InputError(f"This FIF file holds {quoted(kind)}. Open one of Raw or Epochs.")
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how it tells that a set holds epochs
        if suffix != ".set":
            raise
        return mne.read_epochs_eeglab(path)
