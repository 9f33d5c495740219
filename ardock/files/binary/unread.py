"""Formats that are known but not read, each with a way to convert it."""

import re
from pathlib import Path

from ardock.engine.core.errors import InputError

_UNPACK = "Unpack it, and open the file in it"
_EXPORT = "Save its table as CSV, xlsx or Parquet"
_MNE = "Give ardock.as_recording the result of mne.io.read_raw, or save that as FIF"
_PANDAS = "Convert it with pandas.{}(...).to_csv"
_OBSPY = "Read it with obspy.read, and save the traces as CSV"
_XARRAY = "Open it with xarray's {} engine, and save it with to_netcdf"
_COMTRADE = (
    "a COMTRADE record, whose scales and rate stand apart from its numbers",
    "Convert it with comtrade.load_as_dataframe(the .cfg or .cff file).to_csv",
)
_WFDB = "a WFDB record", "Convert it with wfdb.rdrecord(its name).to_dataframe().to_csv"
_COMTRADE_START = rb"(-+ ?file type.*?\n)?[^\n]*,[^\n]*\n *\d+ *, *\d+ *[Aa] *, *\d+ *[Dd]\s"
# (a pattern for the first bytes, the suffixes that tell it if the content is binary, name, remedy)
_KNOWN = (
    (rb"ULog\x01\x12\x35", "", "a PX4 ULog file", "Convert it with ulog2csv, from pyulog"),
    (rb"\xa3\x95\x80", "tlog", "an ArduPilot log", "Convert it with mavlogdump.py --format csv"),
    (rb"#ROSBAG|\x89MCAP", "", "a ROS bag or MCAP file", "Export a topic as CSV with PlotJuggler"),
    (rb"(MDF {5}|UnFinMF )\d", "", "an ASAM MDF file", "Export it as CSV or Parquet with asammdf"),
    (rb"LOGG.\0", "", "a Vector BLF log", "Decode it with cantools, and save the signals as CSV"),
    (rb'"TOB[123]"', "", "a Campbell TOB file", "Convert it to TOA5 with CardConvert"),
    (rb"[\x0c\x0e].{7}\.FIT", "", "a Garmin FIT file", "Convert it with Garmin's FitCSVTool"),
    (_COMTRADE_START, "", *_COMTRADE),
    (rb"SQLite format 3\0", "", "an SQLite database", "Export a table with sqlite3 -csv -header"),
    (rb"\$FL[23]@", "", "an SPSS file", _PANDAS.format("read_spss")),
    (rb"HEADER RECORD\*{7}LIB", "sas7bdat", "a SAS file", _PANDAS.format("read_sas")),
    (rb"ORC[\0-\x1f]", "orc", "an ORC file", _PANDAS.format("read_orc")),
    (rb"Obj\x01", "", "an Avro file", "Convert it with polars.read_avro(...).write_parquet"),
    (rb"GRIB...[\1\2]", "", "a GRIB file", _XARRAY.format("cfgrib")),
    (rb"CDF\x05", "", "a netCDF file of the kind CDF-5", "Convert it with nccopy -k nc4"),
    (rb"\x0e\x03\x13\x01", "", "an HDF4 file", "Convert it with h4toh5"),
    (rb"\xcd[\xf2\xf3][\x00\x60]", "", "a NASA CDF file", "Read it with cdflib's cdf_to_xarray"),
    (rb"SIMPLE  = {20}T", "", "a FITS file", "Write its table as CSV with astropy.table"),
    (rb"[\d ]{6}[DRQM].{12}\x07|MS\x03", "mseed sac segy sgy", "a seismic record", _OBSPY),
    (rb"GDF \d\.\d", "", "a GDF recording", _MNE),
    (rb"XDF:.[\0-\xff]\0", "xdf", "an XDF recording", "Read it with pyxdf, and save a stream"),
    (rb"ABF[ 2].{0,3}\0", "abf", "an Axon ABF file", "Read it with pyabf, and save the sweeps"),
    (b"", "cnt mff nxe ns3 ns5 sqd con", "an EEG or MEG recording", _MNE),
    (b"", "acq", "a BIOPAC file", "Convert it with acq2mat, from bioread"),
    (b"", "c3d", "a C3D motion capture", "Export it as TRC or CSV, as with Mokka or ezc3d"),
    (b"", "fdt", "the values of an EEGLAB set", "Open the .set file that goes with it"),
    (rb"Brain ?Vision[^\n]*Marker", "eeg", "part of a BrainVision record", "Open its .vhdr file"),
    (rb"fLaC\0|OggS\0|ID3[\2-\4]", "mp3 m4a aiff", "a sound file", "Convert it to WAV with ffmpeg"),
    (rb"\x80[\x02-\x05]", "", "a Python pickle, which is never loaded", _EXPORT),
    (rb"%PDF", "", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "", "a rich text document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "", "a picture", "Open the data behind it"),
    (rb".{257}ustar[\0 ]", "", "a tar archive", _UNPACK),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d",
        "",
        "a 7z, RAR, zstd or Z archive",
        _UNPACK,
    ),
)


def refuse_known(start: bytes, path: Path) -> None:
    """Raise an error if the first bytes, the suffix or a header beside the file name its format."""
    suffix, binary = path.suffix[1:].lower(), b"\0" in start
    for pattern, suffixes, name, remedy in _KNOWN:
        signed = pattern and re.match(pattern, start, re.DOTALL)
        if signed or (binary and suffix in suffixes.split()):
            raise InputError(f"This is {name}. {remedy}.")
    if suffix == "dat" and re.match(_COMTRADE_START, _beside(path, ".cfg")):
        raise InputError("This is {}. {}.".format(*_COMTRADE))
    if suffix == "hea" or (suffix == "dat" and binary and _beside(path, ".hea")):
        raise InputError("This is {}. {}.".format(*_WFDB))


def _beside(path: Path, suffix: str) -> bytes:
    for other in map(path.with_suffix, (suffix, suffix.upper())):
        if other.is_file():
            with other.open("rb") as file:
                return file.read(4096)
    return b""
