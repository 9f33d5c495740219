"""The table of formats: how each is known by its content, and what reads it."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary.unread import refuse_known
from ardock.files.classic.described import Description, looks_like_description, read_records
from ardock.files.classic.header import has_header
from ardock.files.classic.tparam import read_tparam
from ardock.files.plain_text.faults import quoted
from ardock.files.reading.line_blocks import require_within_limits, text_blocks
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.tables.delimited import read_delimited


class Format(NamedTuple):
    name: str
    start: bytes  # a pattern for the file's first bytes
    reader: str = ""  # module.function, imported on first use
    options: tuple[str, ...] = ()  # those that it takes, of the ones that only some formats do
    members: str = ""  # a pattern for the names within a zip file


_TEXT = ("header", "skip", "encoding")
_ARRAYS = ("variable",)
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_ARCHIVE = "a zip, gzip, bzip2 or xz archive"
# It has no signature: a type, two sides, whether it is complex, and a name with its length.
_MATLAB_4 = rb"([\0-4]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)[A-Za-z]\w*\0"
FORMATS = (
    Format(
        "a workbook",
        _ZIP,
        "tables.workbook.read_workbook",
        ("sheet", *_TEXT),
        r"(?m)^(xl[/\\]|content\.xml)",
    ),
    Format("a workbook", rb"\xd0\xcf\x11\xe0", "tables.workbook.read_workbook", ("sheet", *_TEXT)),
    Format("an .npz file", _ZIP, "binary.numpy_arrays.read_npz", _ARRAYS, r"\A(.*\.npy\n)+\Z"),
    Format("an .npy file", rb"\x93NUMPY", "binary.numpy_arrays.read_npy"),
    Format(
        "an HDF5 file", rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n", "binary.hdf5.read_hdf5", _ARRAYS
    ),
    Format(
        "a MATLAB file",
        rb"MATLAB.{118}(\x00\x01IM|\x01\x00MI)",
        "binary.matlab.read_matlab",
        _ARRAYS,
    ),
    Format(
        "an EDF file",
        rb"0 {7}.{160}\d\d.\d\d.\d\d[ \d]\d.\d\d.\d\d",
        "binary.edf.read_edf",
        _ARRAYS,
    ),
    Format("a BDF file", rb"\xffBIOSEMI", "binary.edf.read_edf", _ARRAYS),
    Format("a WAV file", rb"(RIFF|RIFX|RF64)....WAVE", "binary.wav.read_wav"),
    Format("a Parquet file", rb"PAR1[\x00-\x08\x15-\x1f]", "binary.arrow.read_parquet"),
    Format("a Feather file", rb"ARROW1\0|FEA1\0", "binary.arrow.read_feather"),
    Format("a TDMS file", rb"TDSm.\0", "binary.tdms.read_tdms", _ARRAYS),
    Format("a MATLAB 4 file", _MATLAB_4, "binary.matlab.read_matlab", _ARRAYS),
    Format("a netCDF file", rb"CDF[\1\2]", "binary.netcdf.read_netcdf", _ARRAYS),
    Format("a FIF file", rb"\0\0\0d\0\0\0\x1f", "binary.neuro.read_fif"),
    Format(
        "a BrainVision file", rb".{0,3}Brain ?Vision[^\n]*Header", "binary.neuro.read_brainvision"
    ),
    Format(
        "a Stata file", rb"<stata_dta>|[h-s][\1\2]\x01.{7}.*\0", "binary.statistical.read_stata"
    ),
    Format(
        "an R file",
        rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n1",
        "binary.statistical.read_r",
        _ARRAYS,
    ),
    Format(_ARCHIVE, _ZIP + rb"|\x1f\x8b|BZh\d1AY|\xfd7zXZ"),
)
_START_BYTES = 4096
_HEAD_BYTES = 1 << 16
_JSON = re.compile(rb'([\s\x1e]|(//|#|```)[^\n]*\n)*+([{\[]\s*["{\[]|\[\s*-?\d[-+.\de]*\s*,)')
_MARKUP = re.compile(
    rb"\s*(<[?!]|<[a-z][^\n]{0,2000}(\n.{0,2000}?)?</|<(html|table)\b)",
    re.IGNORECASE | re.DOTALL,
)


def read_table(
    file: BinaryIO, path: Path, options: FileOptions, layout: Description | None, depth: int = 0
) -> DataTable:
    found = _format_of(file)
    if found is None:
        if not layout:
            refuse_known(file.read(_START_BYTES), path)
        if not depth and file.seek(0, 2) > limits.LINE_BYTES:  # packed text has been measured
            file.seek(0)
            require_within_limits(file, options)
        file.seek(0)
        return _read_text(file, path, options, layout)
    if found.name == _ARCHIVE:
        from ardock.files.binary.archives import unpacked

        if depth > 1:
            raise InputError("It is packed three times over. Unpack it, and open the file in it.")
        with _damage_explained(found):
            content, notes, inner = unpacked(file, options, _is_text)
        table = read_table(content, path, inner, layout, depth + 1)
        table.notes[:0] = notes
        return table
    _refuse_others(options, found.name, found.options)
    module, _, function = found.reader.rpartition(".")
    with _damage_explained(found):
        return cast(
            DataTable, getattr(import_module(f"ardock.files.{module}"), function)(file, options)
        )


def _is_text(start: bytes) -> bool:
    return not any(re.match(one.start, start, re.DOTALL) for one in FORMATS)


def _format_of(file: BinaryIO) -> Format | None:
    start = file.read(_START_BYTES)
    alike = [one for one in FORMATS if re.match(one.start, start, re.DOTALL)]
    names = ""
    if any(one.members for one in alike):
        with _damage_explained(Format("a workbook or an archive", b"")):
            names = "".join(f"{name}\n" for name in zipfile.ZipFile(file).namelist())
    file.seek(0)
    return next((one for one in alike if re.search(one.members, names)), None)


@contextmanager
def _damage_explained(found: Format) -> Iterator[None]:
    """A library fails on a damaged file in more ways than can be listed."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, ModuleNotFoundError):
            raise InputError(
                f"This is {found.name}, which needs {error.name}. Install the extra: pip install "
                '"ardock[formats]"'
            ) from None
        raise InputError(
            f"This is {found.name}, but damaged, cut short or of a kind that cannot be read "
            f"({quoted(str(error) or type(error).__name__)}). Save or export it again."
        ) from None


def _refuse_others(options: FileOptions, name: str, taken: tuple[str, ...]) -> None:
    """An option that a format cannot honour is an error. encoding= also serves key files."""
    for option in ("sheet", "variable", "header", "skip"):
        if option not in taken and getattr(options, option) is not None:
            kind = f"{name}, not a workbook" if option == "sheet" else name
            raise InputError(f"This is {kind}, so {option}= does not apply. Leave it out.")


def _read_text(
    file: BinaryIO, path: Path, options: FileOptions, layout: Description | None
) -> DataTable:
    notes: list[str] = []
    blocks = text_blocks(file, path, options.encoding, notes)
    head = next(blocks, b"")
    blocks = chain([head], blocks)
    if not head or head.isspace():
        raise InputError("The file is empty. Save or export it again.")
    tparam = has_header(head)
    if not tparam and len(head) < _HEAD_BYTES and looks_like_description(head.decode()):
        raise InputError(
            "This describes records. Open the records, and name this file with description=."
        )
    if tparam or layout:
        _refuse_others(options, "a file with a header or description of its own", ())
        if options.layout == "wide":
            raise InputError("Its own header or description gives the layout. Leave out layout=.")
        text = b"".join(blocks).decode()
        table = (
            read_records(text, layout, options)
            if layout and not tparam
            else read_tparam(text, options)
        )
    elif _JSON.match(head):
        from ardock.files.binary.json_records import read_json

        _refuse_others(options, "JSON", _ARRAYS)
        with _damage_explained(Format("JSON", b"")):
            table = read_json(b"".join(blocks), options)
    elif _MARKUP.match(head):
        raise InputError("This is HTML or XML. Save its table as CSV or xlsx.")
    else:
        _refuse_others(options, "text", _TEXT)
        table = read_delimited(blocks, options)
    table.notes[:0] = notes
    return table
