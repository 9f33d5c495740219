"""The formats of EEG, statistics, instruments and the web, from their fields' own writers."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from ardock.files.data import read_data
from tests.files.making import VALUES, assert_holds, noted, read, refusal, warnings, write

pytestmark = pytest.mark.usefixtures("without_a_child")
WRITTEN = Path(__file__).with_name("written_by")
K = np.arange(40)
MADE = np.c_[K % 7 + 0.5, K * K % 11]  # as in written_by/README.md
HOLED = np.where((K[:, None] == 3) & [False, True], np.nan, MADE)
A, B = VALUES.T
FRAME = pd.DataFrame(VALUES, pd.date_range("2021-03-01", periods=40, name="day"), ["a", "b"])
SINGLE = 2.0**-22  # two roundings to single precision


@pytest.fixture
def raw():
    with mne.use_log_level("error"):
        made = mne.io.RawArray(VALUES.T * 1e-6, mne.create_info(["a", "b"], 20, "eeg"))
        yield made.set_meas_date(datetime(2021, 3, 1, tzinfo=UTC))


def assert_eeg(recording, scale, starts=(0,)):
    np.testing.assert_allclose(recording.values, VALUES * scale, rtol=SINGLE)
    assert (recording.labels, recording.sampling, recording.unit) == (("a", "b"), 0.05, "sec")
    assert (recording.trial_starts, warnings(recording)) == (starts, "")


@pytest.mark.parametrize("name", ["x_raw.fif", "x_raw.fif.gz", "x.vhdr"])
def test_fif_and_brainvision(tmp_path, raw, name):
    (raw.export if name == "x.vhdr" else raw.save)(tmp_path / name)
    recording = read_data(tmp_path / name)
    assert_eeg(recording, 1e-6)
    assert recording.stamp(0) == "2021-03-01 00:00:00"


def test_a_fif_file_whose_tags_form_a_circle(tmp_path, raw):
    raw.save(tmp_path / "x_raw.fif")
    content = bytearray((tmp_path / "x_raw.fif").read_bytes())
    content[48:52] = (36).to_bytes(4)  # the second tag, at 36, names itself as the next
    assert "circle" in refusal(tmp_path, bytes(content))


def test_epochs_in_fif(tmp_path, raw):
    mne.make_fixed_length_epochs(raw, 1).save(tmp_path / "x-epo.fif")
    assert_eeg(read_data(tmp_path / "x-epo.fif"), 1e-6, (0, 20))


@pytest.mark.parametrize("cut", ["boundary", "epochs"])
def test_eeglab_with_and_without_its_fdt(tmp_path, raw, cut):
    path = tmp_path / "x.set"
    if cut == "epochs":
        mne.make_fixed_length_epochs(raw, 1, preload=True).export(path)
    else:
        raw.set_annotations(mne.Annotations([19.5 / 20], [0], ["boundary"])).export(path)
    assert_eeg(read_data(path), 1, (0, 20))
    fields = {key: value for key, value in scipy.io.loadmat(path).items() if key[0] != "_"}
    scipy.io.savemat(path, fields | {"data": "x.fdt"}, appendmat=False)
    with pytest.raises(ValueError, match=r"needs another file \(.fdt\)"):
        read_data(path)
    fields["data"].astype("<f4").ravel("F").tofile(tmp_path / "x.fdt")
    assert_eeg(read_data(path), 1, (0, 20))
    assert_holds(read_data(path), VALUES.astype("f4"))


def test_snirf():
    recording = read_data(WRITTEN / "nirs.snirf.gz")
    assert_holds(recording, MADE, ("S1_D1 760", "S1_D1 850"))
    assert (recording.sampling, recording.unit) == (pytest.approx(0.1), "sec")


def test_netcdf_from_ncgen():
    recording = read_data(WRITTEN / "hourly.nc")
    assert_holds(recording, HOLED)
    assert recording.stamp(39) == "2021-03-02 15:00:00"


def test_from_octave():
    assert_holds(read_data(WRITTEN / "version4.mat"), MADE, ("x1", "x2"))
    recording = read_data(WRITTEN / "fieldtrip.mat")
    assert_holds(recording, np.r_[MADE, MADE[:30]])
    assert (recording.sampling, recording.unit, recording.trial_starts) == (0.004, "sec", (0, 40))


@pytest.mark.parametrize("name", ["frame", "midnights", "monthly", "prices", "walk"])
def test_an_r_workspace(name):
    recording = read_data(WRITTEN / "workspace.RData", variable=name)
    assert_holds(recording, HOLED if name == "frame" else MADE)
    assert recording.stamp(39) == ("2024-06" if name == "monthly" else "2021-04-09")


def test_other_files_from_r():
    assert read_data(WRITTEN / "workspace.RData", variable="trials").trial_starts == (0, 40)
    for name in ("frame.rds", "foreign.dta"):
        recording = read_data(WRITTEN / name)
        assert_holds(recording, HOLED)
        assert noted(recording, "Text columns skipped: 'kind'")


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata(tmp_path, version):
    FRAME.to_stata(tmp_path / "x", version=version, convert_dates={"day": "td"})
    recording = read_data(tmp_path / "x")
    assert_holds(recording)
    assert recording.stamp(39) == "2021-04-09"


DAYS = FRAME.index.strftime("%Y-%m-%d").tolist()
ROWS = list(zip(DAYS, A.tolist(), B.tolist(), strict=True))
JSON = {
    o: FRAME.to_json(orient=o, date_format="iso") for o in ("split", "index", "columns", "table")
}
JSON |= {
    "lines": "# exported\n"
    + FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "quoted": json.dumps({"n": 40, "data": [{"t": t, "a": str(a), "b": b} for t, a, b in ROWS]}),
    "rows": json.dumps([["day", "a", "b"], *ROWS], indent=2),
    "nested columns": json.dumps({"daily": {"time": DAYS, "a": A.tolist(), "b": B.tolist()}}),
}


@pytest.mark.parametrize("form", JSON)
def test_json(tmp_path, form):
    recording = read(tmp_path, JSON[form].encode("utf-16" if form == "rows" else "utf-8"))
    assert_holds(recording)
    assert recording.stamp(39) == "2021-04-09"


def test_json_with_nested_and_absent_fields(tmp_path):
    records = [{"air": {"a": a}, "b": b} for _, a, b in ROWS]
    records[1], records[2]["b"], records[3]["b"] = {"b": B[1]}, None, "off"
    expected = VALUES.copy()
    expected[1, 0] = expected[2:4, 1] = np.nan
    assert_holds(read(tmp_path, json.dumps(records), missing="off"), expected, ("air.a", "b"))
    assert "line 41" in refusal(tmp_path, JSON["lines"][:-5])


@pytest.mark.parametrize("frequency", ["h", "15min", "s", "B", "W", "W-SAT", "Q-MAR", "Y-JUN", "M"])
def test_periods_in_parquet(tmp_path, frequency):
    periods = pd.period_range("1990-01-03", periods=40, freq=frequency)
    FRAME.set_axis(periods).to_parquet(tmp_path / "x")
    recording = read_data(tmp_path / "x")
    assert_holds(recording)
    assert recording.timeline.at(39) == periods[39].start_time


def test_a_filtered_frame_s_index_in_parquet_is_no_channel(tmp_path):
    FRAME.set_axis(np.cumsum(1 + K * K % 5)).to_parquet(tmp_path / "x")
    assert_holds(read_data(tmp_path / "x"))


def tdms(path, later, group="rig"):
    timing = {"wf_increment": 0.002, "wf_start_time": np.datetime64("2021-03-01T00:00:00", "us")}
    with TdmsWriter(str(path)) as writer:
        channels = (
            ChannelObject(group, "b", B, timing | later),
            ChannelObject("rig", "a", A, timing),
        )
        writer.write_segment(channels)
    return path


@pytest.mark.parametrize("group", ["rig", "other"])
@pytest.mark.parametrize(
    "later", [{"wf_start_offset": 0.01}, {"wf_start_time": np.datetime64("2021-03-01T00:00:00.01")}]
)
def test_tdms_channels_are_aligned_by_their_starts(tmp_path, later, group):
    recording, gaps = read_data(tdms(tmp_path / "x", later, group)), np.full(5, np.nan)
    assert_holds(recording, np.c_[np.r_[gaps, B], np.r_[A, gaps]], "ba")
    assert recording.stamp(0) == "2021-03-01 00:00:00"


def test_tdms_channels_out_of_step_or_far_apart(tmp_path):
    assert "-0.4 of a row" in warnings(read_data(tdms(tmp_path / "x", {"wf_start_offset": 8e-4})))
    raw = tdms(tmp_path / "x", {"wf_start_offset": 3600.0}).read_bytes()
    assert "None of these" in refusal(tmp_path, raw)
    assert "or start" in refusal(tmp_path, raw, variable="a,b")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x", b"ULog\x01\x12\x35\x01\x81\x90\0", "PX4 ULog file. Convert it with ulog2csv"),
        ("x", b"MDF     4.10    \0", "asammdf"),
        ("x", b"SQLite format 3\0", "SQLite"),
        ("x.C3D", b"\x02\x50\x81\0", "C3D"),
        ("x.cfg", b"Station,1,1999\r\n3,2A,1D\r\n", "COMTRADE"),
        ("x.fdt", b"\0\0\x80?", "Open the .set"),
        ("x", b"\x07\x81\x90\0\x12\xff\x8d\x55" * 2 + b"\1\0\0\1", "binary content of no known"),
    ],
)
def test_formats_that_are_not_read_are_named(tmp_path, name, content, words):
    with pytest.raises(ValueError, match=words):
        read_data(write(tmp_path, content, name))


def test_comtrade_s_numbers_are_not_read_without_their_scales(tmp_path):
    path = write(tmp_path, "1,0,5,6\n2,833,7,3\n3,1667,2,9\n", "x.dat")
    assert read_data(path).rows == 3
    write(tmp_path, "Station,1,1999\n2,2A,0D\n", "x.cfg")
    with pytest.raises(ValueError, match="COMTRADE"):
        read_data(path)


@pytest.mark.parametrize(
    ("library", "start"),
    [("xarray", b"CDF\1"), ("rdata", b"RDX3\n"), ("mne", b"\0\0\0d\0\0\0\x1f")],
)
def test_a_missing_library_gives_the_command(tmp_path, monkeypatch, library, start):
    monkeypatch.setitem(sys.modules, library, None)
    assert f'needs {library}. Install the extra: pip install "ardock[formats]"' in refusal(
        tmp_path, start
    )
