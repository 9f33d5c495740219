"""Frames and WK files keep what earlier releases gave them.

Release 16a70a7 wrote macro-eras.WK, from the sample of that name and the default answer "all".
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ardock
from tests.dialogue import harness

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::ardock.ArdockWarning"),
]
STORED = Path(__file__).with_name("macro-eras.WK")
VALUES = harness.one_way(300)
TRADING = pd.bdate_range("2020", periods=310).delete(np.arange(3, 303, 30))
INDEXES = {
    "trading days": TRADING,
    "hours with a hole": pd.date_range("2020", periods=320, freq="h").delete(range(50, 70)),
    "a hole of years": pd.to_datetime(np.r_[:150, 90_000:90_150], unit="h"),
    "a day twice": TRADING.delete(9).insert(9, TRADING[8]),
    "a missing date": TRADING.where(np.arange(300) != 9),
    "irregular": pd.to_datetime(np.random.default_rng(0).exponential(50, 300).cumsum(), unit="s"),
    "text": TRADING.strftime("%Y-%m-%d"),
    "seconds": pd.Index(np.r_[:100, 110:310] / 10, name="time"),
}


@pytest.mark.parametrize("case", INDEXES)
def test_a_dated_frame_keeps_its_rows_when_the_interval_is_given(case):
    found = ardock.as_recording(pd.DataFrame(VALUES, INDEXES[case]), sampling=0.5)
    assert (found.sampling, found.trial_starts) == (0.5, (0,))
    np.testing.assert_array_equal(found.values, VALUES)


def test_those_rows_keep_their_dates_and_their_fit():
    frame = pd.DataFrame(VALUES, TRADING)
    model = ardock.fit(frame, 2, sampling=1)
    assert [model.data.timeline.at(row) for row in range(300)] == list(TRADING)
    assert model.aic == ardock.fit(VALUES, 2).aic
    assert ardock.as_recording(frame).rows == 310


@pytest.mark.parametrize("selection", ["", "usable", "all", "2 1"])
def test_a_wk_file_resumes_with_its_own_channels(selection):
    stored = json.loads(STORED.read_text())
    Path("old.WK").write_bytes(STORED.read_bytes())
    run = harness.talk(f"d|macro-eras.csv|{selection}|2|n|old.WK|n|")
    model = run.last("model")
    assert model["channels"] == stored["channels"]
    np.testing.assert_array_equal(model["ar"], stored["ar"])
    assert ("Its own channels now hold" in run.words) == (selection != "all")


def test_so_does_one_with_fewer_channels_and_an_input():
    data = ardock.read_data(ardock.sample("macro-eras.csv"))
    model = ardock.fit(data.select(["rate", "era", "growth"]), 2, inputs=["era"])
    ardock.write_wk(model, "few.WK")
    assert ardock.read_wk("few.WK", data).aic == model.aic
    run = harness.talk("d|macro-eras.csv||2|n|few.WK|n|")
    assert run.last("model")["channels"] == ["rate", "growth"]


def test_a_wk_file_is_never_resumed_on_data_that_were_changed_since():
    Path("old.WK").write_bytes(STORED.read_bytes())
    run = harness.ardock(typed="0|n|d|macro-eras.csv||2|transform diff 1|n|old.WK|")
    assert "The data differ" in run.err
    assert "select all of these channels" in " ".join(run.err.split())


def test_a_wk_file_opens_on_a_frame_however_its_rows_were_then_taken():
    frame = pd.DataFrame(VALUES, TRADING.strftime("%Y-%m-%d"))
    for fitted, offered in ((VALUES, frame), (VALUES[::-1], frame[::-1]), (VALUES, frame[::-1])):
        model = ardock.fit(fitted, 2)
        ardock.write_wk(model, "frame.WK")
        assert ardock.read_wk("frame.WK", offered).aic == model.aic


@pytest.mark.parametrize(
    ("option", "column"),
    [
        ("missing", np.where(np.arange(300) % 50, VALUES[:, 0], -200)),
        ("time", np.random.default_rng(0).uniform(1, 1.05, 300).cumsum()),
    ],
)
def test_a_wk_file_of_a_mark_or_a_clock_taken_for_values_says_how_to_open_it(option, column):
    harness.write_csv("x.csv", np.column_stack([column, VALUES[:, 1]]), "a,b")
    kept = ardock.read_data("x.csv", **{option: "none"})
    ardock.write_wk(ardock.fit(kept, 2), "x.WK")
    with pytest.raises(ardock.InputError, match=f"{option}=none"):
        ardock.read_wk("x.WK", ardock.read_data("x.csv"))
    assert ardock.read_wk("x.WK", kept).data.gaps == 0
