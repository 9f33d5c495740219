"""Marks, causes with few levels, and merged headings. All data are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import ardock
from ardock.engine.data.usable import usable_channels
from ardock.files.data import read_data
from tests.files.making import noted, read, warnings, workbook

ROWS = np.arange(600)
NOISE = np.random.default_rng(0).normal(size=(600, 3)).round(2)


def with_words(word, absent):
    wave = np.random.default_rng(1).normal(5, 1, len(absent)).round(4)
    cells = np.where(absent, word, wave.astype(str))
    frame = pd.DataFrame({"wave": cells, "wind": np.resize(NOISE[:, 0], len(absent))})
    return frame, np.where(absent, np.nan, wave)


@pytest.mark.parametrize("word", ["MM", "***", "No Data"])
@pytest.mark.parametrize(
    "absent",
    [ROWS % 6 > 0, ROWS > 200, np.arange(3000) < 1800, np.arange(3000) > 1100],
    ids=["five in six", "the end", "a long start", "a long end"],
)
def test_a_column_that_is_mostly_a_mark_is_a_channel(tmp_path, word, absent):
    frame, expected = with_words(word, absent)
    found = read(tmp_path, frame.to_csv(index=False))
    assert (found.labels, f"'{word}' stands" in warnings(found)) == (("wave", "wind"), True)
    np.testing.assert_array_equal(found.values[:, 0], expected)


def test_so_it_is_in_a_large_file_and_in_parquet(tmp_path):
    frame, expected = with_words("MM", np.arange(250_000) < 140_000)
    frame.to_csv(tmp_path / "x.csv", index=False)
    frame.to_parquet(tmp_path / "x.parquet")
    for name in ("x.csv", "x.parquet"):
        np.testing.assert_array_equal(read_data(tmp_path / name).values[:, 0], expected)


def test_a_column_of_codes_stays_text(tmp_path):
    frame = pd.DataFrame({"a": NOISE[:, 0], "state": np.resize(["OK"] * 8 + ["1", "2"], 600)})
    assert read(tmp_path, frame.to_csv(index=False)).labels == ("a",)


def test_a_mark_that_all_channels_share_makes_no_link(tmp_path):
    values = 20 + NOISE[:, :2]
    for start in range(30, 590, 40):  # one sensor fails a row before the other
        values[start : start + 3, 0] = values[start + 1 : start + 4, 1] = -200
    text = pd.DataFrame(values).to_csv(index=False, header=["a", "b"])
    found, kept = read(tmp_path, text), read(tmp_path, text, missing="none")
    np.testing.assert_array_equal(np.isnan(found.values), values == -200)
    with pytest.warns(ardock.ArdockWarning):
        models = [ardock.fit(one, 2, criterion="fixed") for one in (found, kept)]
        p_values = [ardock.granger(model).p_value for model in models]
    assert np.nanmin(p_values[0]) > 0.01 > 1e-10 > np.nanmin(p_values[1])


def test_marks_are_gaps_before_irregular_rows_are_averaged(tmp_path):
    times = np.cumsum(np.random.default_rng(2).exponential(1, 600)).round(3)
    frame = pd.DataFrame({"time": times, "a": np.where(ROWS % 20, 20 + NOISE[:, 0], -200)})
    assert np.nanmin(read(tmp_path, frame.to_csv(index=False)).values) > 15


@pytest.mark.parametrize(
    "column",
    [
        np.where(ROWS // 50 % 2, 1000 + NOISE[:, 0], 0),
        np.where(ROWS // 50 % 2, 25 + NOISE[:, 0], 100),
        np.where(ROWS // 50 % 2, 99, 0),
        np.r_[-1, -1, -1, ROWS[3:] % 13],
        np.repeat(np.r_[-0.0032, 0.02 + NOISE[:119, 0] / 200], 5),
    ],
    ids=["off", "fully open", "two levels", "the lowest of whole numbers", "a held sample"],
)
def test_a_state_far_from_the_rest_is_kept(tmp_path, column):
    found = read(tmp_path, pd.DataFrame({"a": NOISE[:, 1], "u": column}).to_csv(index=False))
    assert (found.gaps, warnings(found), noted(found, "was kept")) == (0, "", True)


def left_out(**columns):
    found = usable_channels(ardock.as_recording(pd.DataFrame(columns)))
    return [found.labels[left.channel] for left in found.left_out]


@pytest.mark.parametrize(
    "heater",
    [
        50.0 * (ROWS >= 100),
        1.0 * (ROWS >= 300),
        np.select([ROWS < 10, ROWS < 200, ROWS < 400], [0, 70, 30], 100),
        25.0 * (ROWS // 120),
        1.0 * (ROWS % 100 < 50),
    ],
    ids=["one step", "a switch", "three steps", "a staircase", "a slow square wave"],
)
@pytest.mark.filterwarnings("ignore::ardock.ArdockWarning")
def test_a_cause_with_few_levels_stays_and_can_be_fitted(heater):
    columns = {"heater": heater, "temp": lfilter([0, 1], [1, -0.9], heater) + 0.1 * NOISE[:, 0]}
    assert left_out(**columns) == []
    assert ardock.fit(pd.DataFrame(columns)).labels == ("heater", "temp")


def test_two_switches_are_no_copies_of_each_other():
    first = 1.0 * (ROWS >= 100)
    assert left_out(a=first, b=1.0 * (ROWS >= 160), temp=NOISE[:, 0]) == []
    assert left_out(a=first, b=80 * first, temp=NOISE[:, 0]) == ["b"]


@pytest.mark.parametrize("name", ["Status", "STATUS", "Trigger", "STI 014", "label", "pump status"])
def test_a_channel_of_event_codes_is_known_by_its_name(name):
    codes = 1_835_008 + np.repeat(np.random.default_rng(3).integers(0, 255, 60), 10)
    assert left_out(**{"Cz": NOISE[:, 0], name: codes}) == [name] * (name != "pump status")


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("In,,Out,|temp,flow,temp,flow", "In temp,In flow,Out temp,Out flow"),
        ("Time,In,,Out,|,temp,flow,temp,flow", "In temp,In flow,Out temp,Out flow"),
        ("Time,In,,Out,,Power|,min,max,min,max,", "In min,In max,Out min,Out max,Power"),
        ("Time,Volts,,Amps,|,L1,L2,L1,L2", "Volts L1,Volts L2,Amps L1,Amps L2"),
        ("Time,Temp,,Flow,|s,degC,degF,l/s,m3/h", "Temp degC,Temp degF,Flow l/s,Flow m3/h"),
        ("Time,Temp,,Flow,|,1,2,1,2", "Temp 1,Temp 2,Flow 1,Flow 2"),
        ("Time,Temp,,Flow,", "Temp,Temp_2,Flow,Flow_2"),
        ("A,,,,B,|In,,Out,,In,|p,q,p,q,p,q", "A In p,A In q,A Out p,A Out q,B In p,B In q"),
    ],
)
def test_merged_cells_keep_their_groups_name(tmp_path, header, labels):
    labels, lines = labels.split(","), [line.split(",") for line in header.split("|")]
    values = np.resize(NOISE, (40, len(labels)))
    lines += [[k] * header.startswith("Time") + row for k, row in enumerate(values.tolist())]
    text = "".join(",".join(map(str, line)) + "\n" for line in lines)
    for content in (text, workbook(data=[[None if c == "" else c for c in row] for row in lines])):
        found = read(tmp_path, content)
        assert list(found.labels) == labels
        np.testing.assert_array_equal(found.values, values)
