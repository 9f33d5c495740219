"""Binary formats, each written by another library than its reader, where there is one."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import zipfile
from datetime import datetime

import fastparquet
import h5py
import hdf5storage
import numpy as np
import pandas as pd
import polars as pl
import pyedflib
import pytest
import scipy.io
import soundfile
from nptdms import ChannelObject, TdmsWriter

from ardock.engine.core import limits
from ardock.files.data import read_data
from tests.files.making import (
    VALUES,
    assert_holds,
    noted,
    npy,
    read,
    refusal,
    rows,
    warnings,
    write,
)

A, B = VALUES.T
START = datetime(2021, 5, 3, 10)
TEXT = ("a,b\n" + rows()).encode()
NAMES = np.array(["a", "b"], dtype=object)


def edf(path, kind, rates=(20, 20)):
    bits = 24 if kind in (pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS) else 16
    signals = [np.resize(VALUES[:, k % 2], 2 * rate) for k, rate in enumerate(rates)]
    with pyedflib.EdfWriter(str(path), len(rates), kind) as writer:
        for k, rate in enumerate(rates):
            writer.setSignalHeader(
                k,
                {
                    "label": "abc"[k],
                    "dimension": "uV",
                    "sample_frequency": rate,
                    "transducer": "",
                    "prefilter": "",
                }
                | {
                    "physical_min": -10,
                    "physical_max": 30,
                    "digital_min": -(2 ** (bits - 1)),
                    "digital_max": 2 ** (bits - 1) - 1,
                },
            )
        writer.setStartdatetime(START)
        writer.writeSamples(signals)
    return 40 / (2**bits - 1)


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
def test_edf_and_bdf_from_pyedflib(tmp_path, kind):
    step = edf(tmp_path / "x", getattr(pyedflib, f"FILETYPE_{kind}"))
    recording = read_data(tmp_path / "x")
    np.testing.assert_allclose(recording.values, VALUES, atol=step, rtol=0)
    assert (recording.labels, recording.sampling, recording.unit) == (("a", "b"), 0.05, "sec")
    assert recording.timeline.at(0) == START


def test_signals_at_different_rates_get_a_choice(tmp_path):
    edf(tmp_path / "x", pyedflib.FILETYPE_EDFPLUS, (20, 20, 100))
    recording = read_data(tmp_path / "x")
    assert recording.labels == ("a", "b")
    assert "read '20Hz' and not '100Hz'; variable=" in warnings(recording)
    for options in (
        {"variable": "100Hz"},
        {"variable": "100"},
        {"variable": "c"},
        {"channels": "c"},
    ):
        fast = read_data(tmp_path / "x", **options)
        assert (fast.labels, fast.rows, fast.sampling) == (("c",), 200, 0.01)
    assert "of one rate" in refusal(tmp_path, (tmp_path / "x").read_bytes(), channels="a,c")


def test_a_paused_edf_recording_makes_trials(tmp_path):
    edf(tmp_path / "x", pyedflib.FILETYPE_EDFPLUS)
    raw = (
        (tmp_path / "x")
        .read_bytes()
        .replace(b"EDF+C", b"EDF+D")
        .replace(b"+1\x14\x14", b"+9\x14\x14")
    )
    assert read(tmp_path, raw).trial_starts == (0, 20)


MATLAB = {
    "matrix": {"data": VALUES, "labels": NAMES, "fs": 20.0},
    "channels by rows": {"val": VALUES.T, "channel_names": NAMES, "Fs": 20.0},
    "vectors": {"a": A[:, None], "b": B[None, :], "t": np.arange(40) / 20, "srate": 20.0},
    "structure": {"EEG": {"data": VALUES.T, "srate": 20.0, "label": NAMES}, "other": np.eye(3)},
}


@pytest.mark.parametrize("case", MATLAB)
@pytest.mark.parametrize("version", ["7", "7.3"])
def test_matlab(tmp_path, case, version, without_a_child):
    if version == "7":
        scipy.io.savemat(tmp_path / "x.mat", MATLAB[case], do_compression=True)
    else:
        hdf5storage.savemat(str(tmp_path / "x.mat"), MATLAB[case], store_python_metadata=False)
    recording = read_data(tmp_path / "x.mat")
    assert_holds(recording)
    assert (recording.sampling, recording.unit) == (0.05, "sec")


def test_a_matlab_file_packed_by_the_format_s_specification(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    parts = [
        (6, struct.pack("<II", 6, 0)),
        (5, struct.pack("<ii", 40, 2)),
        (1, b"x"),
        (9, VALUES.tobytes("F")),
    ]
    matrix = element(14, b"".join(element(*part) for part in parts))
    assert_holds(read(tmp_path, b"MATLAB 5.0".ljust(124) + b"\0\1IM" + matrix), labels=("x1", "x2"))


def test_a_matlab_file_that_crashes_scipy_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"x": VALUES})
    tag = struct.pack("<II", 9, VALUES.nbytes)
    raw = (tmp_path / "x.mat").read_bytes().replace(tag, b"\0\x7f" + tag[2:])
    assert "damaged" in refusal(tmp_path, raw)


def test_labels_in_an_array_of_structures(tmp_path, without_a_child):
    places = np.array([("a", 1.0), ("b", 2.0)], [("labels", object), ("theta", object)])
    scipy.io.savemat(tmp_path / "x.set", {"EEG": {"data": VALUES.T, "chanlocs": places}})
    assert_holds(read_data(tmp_path / "x.set"))


def test_hdf5_from_hdf5storage(tmp_path):
    content = {"run1": {"a": A, "b": B, "dt": 0.5}, "run2": {"c": A[:30]}}
    hdf5storage.write(content, "/lab", filename=str(tmp_path / "x.h5"), matlab_compatible=False)
    recording = read_data(tmp_path / "x.h5")
    assert_holds(recording)
    assert (recording.sampling, "'lab/run2'" in warnings(recording)) == (0.5, True)
    for name in ("run2", "/lab/run2", "lab/run2/c"):
        assert_holds(read_data(tmp_path / "x.h5", variable=name), VALUES[:30, :1], "c")
    assert "Choose from 'lab/run1'" in refusal(
        tmp_path, (tmp_path / "x.h5").read_bytes(), variable="z"
    )


def test_hdf5_attributes_give_labels_scaling_and_dates(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        stored = np.rint((VALUES - 10) * 100).astype("i2")
        stored[3, 1] = -32768
        file["x"], file["time"] = stored, np.arange(40)
        file["x"].attrs.update(
            scale_factor=0.01, add_offset=10, _FillValue=-32768, columns=["a", "b"]
        )
        file["time"].attrs["units"] = "hours since 2021-05-03 10:00:00"
    recording = read_data(tmp_path / "x.h5")
    np.testing.assert_allclose(recording.values, np.where(stored == -32768, np.nan, VALUES))
    assert (recording.labels, recording.unit, recording.timeline.at(0)) == (
        ("a", "b"),
        "hour",
        START,
    )


def test_hdf5_never_reads_another_file(tmp_path):
    (tmp_path / "other").write_bytes(VALUES.tobytes())
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", VALUES.shape, float, external=[(str(tmp_path / "other"), 0, 640)])
        file["y"] = h5py.ExternalLink("other.h5", "/y")
    assert "not hold real numbers" in refusal(tmp_path, (tmp_path / "x.h5").read_bytes())


def packed(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


class Unloadable:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_npz_and_no_pickle(tmp_path):
    arrays = {
        "x": VALUES,
        "names": NAMES.astype(str),
        "fs": 20,
        "extra": np.array([Unloadable()] * 40),
    }
    raw = packed({f"{name}.npy": npy(array) for name, array in arrays.items()})
    recording = read(tmp_path, raw)
    assert_holds(recording)
    assert recording.sampling == 0.05


def test_records_with_many_fields_dates_and_text(tmp_path):
    wide = np.random.default_rng(0).normal(size=(500, 450))
    names = [f"a_rather_long_name_{k}" for k in range(450)]
    assert_holds(read(tmp_path, npy(np.rec.fromarrays(wide.T, names=names))), wide, names)
    days = np.datetime64("2021-01-01") + np.arange(40)
    records = np.rec.fromarrays([days, ["x"] * 40, A, B], names="day,who,a,b")
    assert_holds(read(tmp_path, npy(records[::-1])))


@pytest.mark.parametrize("kind", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
def test_wav_from_soundfile(tmp_path, kind, container):
    soundfile.write(tmp_path / "x", VALUES / 20 - 0.5, 8000, kind, format=container)
    recording = read_data(tmp_path / "x")
    assert_holds(recording, soundfile.read(tmp_path / "x")[0], ("x1", "x2"))
    assert (recording.sampling, recording.unit) == (1 / 8000, "sec")


@pytest.mark.parametrize("writer", ["fastparquet", "write_parquet", "write_ipc"])
def test_parquet_and_feather_from_fastparquet_and_polars(tmp_path, writer):
    times = pd.date_range("2021-10-30 12:00", periods=40, freq="h", tz="Europe/Berlin", name="t")
    frame = pd.DataFrame({"a": A, "who": "me", "b": B}, times).drop(times[5])[::-1]
    if writer == "fastparquet":
        fastparquet.write(str(tmp_path / "x"), frame)
    else:
        getattr(pl.from_pandas(frame.reset_index()), writer)(tmp_path / "x", compression="zstd")
    recording = read_data(tmp_path / "x")
    assert_holds(recording, np.where(np.arange(40)[:, None] == 5, np.nan, VALUES))
    assert (recording.unit, noted(recording, "'who'")) == ("hour", True)
    assert recording.stamp(0) == "2021-10-30 12:00:00"


def test_long_parquet_and_periods(tmp_path):
    frame = pd.DataFrame(VALUES, pd.period_range("1990Q1", periods=40, freq="Q"), ["a", "b"])
    frame.to_parquet(tmp_path / "x")
    assert (read_data(tmp_path / "x").stamp(1), read_data(tmp_path / "x").sampling) == (
        "1990-04",
        0.25,
    )
    long = pl.from_pandas(frame.to_timestamp().reset_index()).unpivot(index="index")
    long.with_columns(pl.col("variable").cast(pl.Categorical)).write_parquet(tmp_path / "x")
    assert_holds(read_data(tmp_path / "x"))


def test_tdms(tmp_path):
    """No other library writes TDMS."""
    timing = {"wf_increment": 0.002, "wf_start_time": np.datetime64(START)}
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    with TdmsWriter(str(tmp_path / "x")) as writer:
        fast = [
            ChannelObject("rig", "a", A, timing),
            ChannelObject("rig", "b", B / 2, timing | scale),
        ]
        writer.write_segment([*fast, ChannelObject("room", "c", A[:9], {"wf_increment": 1.0})])
    recording = read_data(tmp_path / "x")
    assert_holds(recording)
    assert (recording.sampling, recording.timeline.at(0)) == (0.002, START)
    assert read_data(tmp_path / "x", variable="room").labels == ("c",)
    unknown = (tmp_path / "x").read_bytes().replace(b"\0Linear", b"\0Spline")
    assert "Unsupported scale type" in warnings(read(tmp_path, unknown))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda raw: packed({"x": raw})]
)
@pytest.mark.parametrize("content", [TEXT, TEXT.decode().encode("utf-16")], ids=["plain", "wide"])
def test_packed_text(tmp_path, pack, content):
    assert_holds(read(tmp_path, pack(content)))


def test_choosing_in_a_zip_file(tmp_path):
    raw = packed({"notes.txt": b"c\n1\n3\n2\n", "d/x.csv": TEXT, "__MACOSX/._x": bytes(9999)})
    assert noted(read(tmp_path, raw), "Read 'd/x.csv' and not 'notes.txt'; variable=")
    assert read(tmp_path, raw, variable="notes").labels == ("c",)


def test_the_limits_hold_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    monkeypatch.setattr(limits, "VALUES", 10_000)
    zeros = np.zeros((50_000, 2))
    scipy.io.savemat(tmp_path / "mat", {"s": {"x": zeros}}, do_compression=True)
    pl.DataFrame(zeros).write_parquet(tmp_path / "parquet")
    pl.DataFrame(zeros).write_ipc(tmp_path / "feather", compression="zstd")
    with h5py.File(tmp_path / "h5", "w") as file:
        file.create_dataset("x", (10**9, 100), float, chunks=True)
    files = [(tmp_path / name).read_bytes() for name in ("mat", "parquet", "feather", "h5")]
    text = b"0,0\n" * 50_000
    for raw in (*files, gzip.compress(text), packed({"x": text}), packed({"x.npy": npy(zeros)})):
        assert len(raw) < limits.FILE_BYTES
        assert "over the limit" in refusal(tmp_path, raw)


def test_limits_that_a_small_file_can_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 100_000)
    monkeypatch.setattr(limits, "LINE_BYTES", 1_500_000)
    monkeypatch.setattr(limits, "VALUES", 1_000_000)
    frame = pl.DataFrame({"a": [1.0, 2.0], "text": ["x" * 200_000, "y"]})
    frame.write_parquet(tmp_path / "parquet")
    frame.write_ipc(tmp_path / "zstd", compression="zstd")
    frame.write_ipc(tmp_path / "lz4", compression="lz4")
    with h5py.File(tmp_path / "records", "w") as file:
        file.create_dataset("x", (10_000,), [("b", "i1", (1000,))])
    with h5py.File(tmp_path / "wide", "w") as file:
        file.create_dataset("x", (50, 1001), float, fillvalue=1)
        file["time"] = np.arange(50)
    write(tmp_path, gzip.compress(b"0.123," * 500_000), "line")
    write(tmp_path, gzip.compress(b"0,0\n" * 600_000), "rows")
    causes = dict.fromkeys(["parquet", "zstd", "lz4"], "long text")
    causes |= {"records": "values", "wide": "channels", "line": "line's size", "rows": "values"}
    for name, cause in causes.items():
        message = refusal(tmp_path, (tmp_path / name).read_bytes())
        assert (cause in message, "over the limit" in message) == (True, True), name


def test_files_cut_short_are_named(tmp_path):
    scipy.io.savemat(tmp_path / "MATLAB", {"x": VALUES})
    pl.DataFrame(VALUES).write_parquet(tmp_path / "Parquet")
    pl.DataFrame(VALUES).write_ipc(tmp_path / "Feather")
    hdf5storage.write(VALUES, "/x", filename=str(tmp_path / "HDF5"), matlab_compatible=False)
    (tmp_path / "gzip").write_bytes(gzip.compress(TEXT))
    for name in ("MATLAB", "Parquet", "Feather", "HDF5", "gzip"):
        message = refusal(tmp_path, (tmp_path / name).read_bytes()[:-40])
        assert name in message.partition("data.txt")[2]
        assert "damaged" in message


def test_a_missing_library_is_named_with_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "ardock.files.binary.hdf5", raising=False)
    assert "ardock[formats]" in refusal(tmp_path, b"\x89HDF\r\n\x1a\n")
