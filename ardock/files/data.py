"""Opening a data file of any format."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.data.resampling import resample as resampled
from ardock.files.assembly.pipeline import recording_of
from ardock.files.assembly.trials import join_files
from ardock.files.classic.described import Description, parse_description
from ardock.files.formats import read_table
from ardock.files.plain_text.decoding import opened, read_text, require_path
from ardock.files.plain_text.faults import naming
from ardock.files.reading.options import FileOptions, checked_options

_HEAD_BYTES = 1 << 16
_FEW_CHANNELS = 10


def read_data(
    path: str | os.PathLike[str],
    *,
    sampling: float | None = None,
    unit: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    description: str | os.PathLike[str] | None = None,
    trial: str | int | None = None,
    layout: str | None = None,
    time: str | int | Sequence[str | int] | None = None,
    header: int | str | None = None,
    skip: int | None = None,
    channels: str | int | Sequence[str | int] | None = None,
    calendar: str | None = None,
    variable: str | None = None,
    dates: str | None = None,
    resample: str | float | None = None,
) -> Recording:
    """Read a data file onto an even grid of times. Its format is told from its content.

    docs/files.md lists the formats, among them text tables, workbooks, JSON, MATLAB, HDF5, netCDF,
    EDF, Parquet and TDMS. Options override what the file says. They count lines and columns from
    1, as messages and flags do.

    Parameters
    ----------
    path
        The file, or a pattern such as "run*.csv" that makes each file a trial.
    sampling
        The interval between rows.
    unit
        The unit of the interval.
    missing
        A number or word that marks a gap, or several. "CHANNEL:MARK" holds for one channel.
        "none" keeps numbers such as -999 that would be taken for marks.
    encoding
        Of text, such as "shift_jis".
    sheet
        A worksheet's name or number.
    description
        The file that describes a file of records.
    trial
        The column that says which trial a row belongs to.
    layout
        "table"; "wide", with time across the columns; or "long", with a row for each time and name.
        For a 3-D array, the order of its axes, such as "channel,time,trial".
    time
        The column or columns that give the time, or "none".
    header
        The line with the names, or "none".
    skip
        The number of lines to pass over below the names.
    channels
        The columns to keep, by name or number.
    calendar
        "trading" if dates that the file lacks are not gaps; "fixed" if its clock never changes.
    variable
        The array, group, rate or packed file to read, where none is plainly the signal.
    dates
        "dmy", "mdy" or "ymd", where the order of day and month is open.
    resample
        A coarser interval, such as "10min". Irregular times are averaged within it.

    Returns
    -------
    Recording
        Its `notes` say what was skipped or assumed. Those that start with "Warning" are its
        `caveats`, and are raised as ArdockWarning.

    Examples
    --------
    >>> ardock.read_data(ardock.sample("bjsales.csv"), channels="sales", sampling=2, unit="week")
    <Recording of sales: 150 rows, every 2 week, 0 gaps>
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "description")}
    return read_recording(path, checked_options(given), description)


def read_recording(
    path: str | os.PathLike[str], options: FileOptions, description: str | os.PathLike[str] | None
) -> Recording:
    require_path(path)
    described = None
    if description is not None:
        with naming(os.fspath(description)):
            described = parse_description(read_text(Path(description), options.encoding))
    files = data_files(path)
    with naming(os.fspath(path)):
        if not files and _is_pattern(path):
            raise InputError("No file matches this pattern. Check it and the folder.")
        files = files or [Path(path)]
        recording = join_files([_read_file(file, options, described) for file in files], files)
        notes = recording.notes
        if recording.channels > max(recording.rows, _FEW_CHANNELS):
            notes += (
                "Warning: there are more channels than rows. Choose some with channels=, or give "
                "layout=wide if time runs across the columns.",
            )
        recording = replace(
            recording,
            sampling=options.sampling or recording.sampling,
            unit=options.unit or recording.unit,
            notes=notes,
        )
        return resampled(recording, options.resample) if options.resample else recording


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


def _read_file(path: Path, options: FileOptions, described: Description | None) -> Recording:
    with opened(path) as file:
        return recording_of(read_table(file, path, options, described), options)
