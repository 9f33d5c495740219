"""Opening a data file of any format."""

import glob
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.files.binary.npy import read_npy
from ardock.files.classic.described import (
    Description,
    looks_like_description,
    parse_description,
    read_records,
)
from ardock.files.classic.header import has_header
from ardock.files.classic.tparam import read_tparam
from ardock.files.core.faults import naming
from ardock.files.core.text import NPY_START, WORKBOOK_STARTS, opened, read_text
from ardock.files.reading.blocks import text_blocks
from ardock.files.reading.channels import mark_warnings
from ardock.files.reading.options import Options
from ardock.files.reading.trials import join_files, split_by_channel
from ardock.files.tables.delimited import read_delimited

_HEAD_BYTES = 1 << 16
_FEW_CHANNELS = 10
_OTHER_FORMATS = {
    b"\x1f\x8b": "a gzip archive",
    b"\xfd7zXZ": "an xz archive",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5": "a MATLAB file",
    b"{\\rtf": "a rich text document",
}


def read_data(
    path: str | os.PathLike[str],
    *,
    sampling: float | None = None,
    unit: str | None = None,
    missing: str | float | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    description: str | os.PathLike[str] | None = None,
    trial: str | None = None,
) -> Recording:
    """The recording in a table, workbook, .npy, tparam or records file; see docs/files.md.

    A pattern such as run*.csv makes each file a trial. Options override what the file says.
    """
    mark = None if missing is None else str(missing)
    options = Options(sampling, unit, mark, encoding, sheet, trial)
    layout = None
    if description is not None:
        with naming(os.fspath(description)):
            layout = parse_description(read_text(Path(description), encoding))
    files = data_files(path)
    with naming(os.fspath(path)):
        if not files and _is_pattern(path):
            raise InputError("No file matches this pattern. Check it and the folder.")
        files = files or [Path(path)]
        recording = join_files([_read_file(file, options, layout) for file in files], files)
    notes = (*recording.notes, *mark_warnings(recording.values, recording.labels))
    if recording.channels > max(recording.rows, _FEW_CHANNELS):
        notes += ("Warning: there are more channels than rows. Time must run down the rows.",)
    return replace(
        recording, sampling=sampling or recording.sampling, unit=unit or recording.unit, notes=notes
    )


def data_files(path: str | os.PathLike[str]) -> list[Path]:
    """The file itself, or a pattern's files with run2 before run10. Empty if there are none."""
    name = os.fspath(path)
    if os.path.isfile(name):
        return [Path(name)]
    if not _is_pattern(name) or "\0" in name:
        return []
    folder, pattern = os.path.split(name)
    if os.path.isdir(folder):  # its own name may hold brackets
        name = os.path.join(glob.escape(folder), pattern)
    return [Path(match) for match in sorted(glob.glob(name), key=_natural) if os.path.isfile(match)]


def is_ar_file(path: Path) -> bool:
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return False
    # The keys are ASCII, so dropping zero bytes reads them in any encoding.
    head = head.replace(b"\0", b"").lower()
    return b"tparam" in head and bool(re.search(rb"[\r\n][ \t]*ar(channel|order)[ \t]*=", head))


def _is_pattern(path: str | os.PathLike[str]) -> bool:
    return not os.path.exists(path) and any(sign in os.fspath(path) for sign in "*?[")


def _natural(name: str) -> tuple[list[str | int], str]:
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], name


def _read_file(path: Path, options: Options, layout: Description | None) -> Recording:
    with opened(path) as file:
        start = file.read(8)
        file.seek(0)
        if start.startswith(WORKBOOK_STARTS):
            from ardock.files.tables.workbook import read_workbook

            return read_workbook(file.read(), options)
        options.refuse_sheet()
        if start.startswith(NPY_START):
            return split_by_channel(read_npy(file.read(), options), options.trial)
        for signature, name in _OTHER_FORMATS.items():
            if start.startswith(signature):
                raise InputError(f"This is {name}. Save its table as CSV, xlsx or .npy.")
        notes: list[str] = []
        recording = _read_text(text_blocks(file, path, options.encoding, notes), options, layout)
    return replace(recording, notes=(*notes, *recording.notes))


def _read_text(blocks: Iterator[bytes], options: Options, layout: Description | None) -> Recording:
    head = next(blocks, b"")
    blocks = chain([head], blocks)
    if not head or head.isspace():
        raise InputError("The file is empty. Save or export it again.")
    if has_header(head):
        return split_by_channel(read_tparam(b"".join(blocks).decode(), options), options.trial)
    if len(head) < _HEAD_BYTES and looks_like_description(head.decode()):
        raise InputError(
            "This describes records. Open the records, and name this file with description=."
        )
    if layout:
        recording = read_records(b"".join(blocks).decode(), layout, options)
        return split_by_channel(recording, options.trial)
    if re.match(rb'\s*(<[?!a-z]|[{\[]\s*["{\[])', head, re.IGNORECASE):
        raise InputError("This is HTML, XML or JSON. Save its table as CSV or xlsx.")
    return read_delimited(blocks, options)
