"""Several trials, from a column or from a pattern of files."""

import numpy as np
import pytest

from ardock.engine.core.errors import InputError
from ardock.files.data import data_files, read_data
from tests.files.making import SAMPLES, VALUES, assert_holds, npy, read, refusal, rows, write


def test_the_eras_cut_the_same_data():
    eras, whole = (
        read_data(SAMPLES / "macro-eras.csv", trial="ERA"),
        read_data(SAMPLES / "macro.dat"),
    )
    assert_holds(eras, whole.values, whole.labels)
    era = read_data(SAMPLES / "macro-eras.csv").values[:, -1]
    assert eras.trial_starts == (0, *(np.flatnonzero(np.diff(era)) + 1))


def test_each_trial_has_its_own_clock(tmp_path):
    text = "who,time,a,b\n" + rows("Ann,{k},{a},{b}", VALUES[:15])
    text += rows("Bob,{k},{a},{b}", VALUES[15:])
    recording = read(tmp_path, text, trial="who")
    assert_holds(recording)
    assert (recording.trial_starts, recording.timeline) == ((0, 15), None)
    assert read(tmp_path, text).trial_starts == (0, 15)


def test_alternating_rows_are_sorted_into_trials(tmp_path):
    text = "who,a,b\n" + rows("Ann,{a},{b}\nBob,{b},{a}")
    recording = read(tmp_path, text, trial="who")
    assert_holds(recording, np.vstack([VALUES, VALUES[:, ::-1]]))
    assert recording.trial_starts == (0, 40)


def test_a_column_by_its_number(tmp_path):
    recording = read(tmp_path, npy(np.column_stack([VALUES, np.arange(40) // 25])), trial="3")
    assert_holds(recording, labels=("x1", "x2"))
    assert recording.trial_starts == (0, 25)


def test_faulty_trial_columns(tmp_path):
    text = "who,a,b\n" + rows("Ann,{a},{b}") + ",1,2\n"
    assert "line 42, column 1 ('who'): The row names no" in refusal(tmp_path, text, trial="who")
    assert "Choose from 'who', 'a', 'b'" in refusal(tmp_path, text, trial="run")


def test_a_pattern_joins_files_in_natural_order_and_by_label(tmp_path):
    last = write(tmp_path, "b,a\n" + rows("{b},{a}", VALUES[15:]), "run10.csv")
    first = write(tmp_path, "a,b\n" + rows(values=VALUES[:15]), "run2.csv")
    assert data_files(tmp_path / "run*.csv") == [first, last]
    recording = read_data(tmp_path / "run*.csv")
    assert_holds(recording)
    assert recording.trial_starts == (0, 15)


@pytest.mark.parametrize(
    ("other", "cause"),
    [("a,c\n" + rows(), "same columns"), ("time,a,b\n" + rows("{k}0,{a},{b}"), "same interval")],
    ids=["channels", "interval"],
)
def test_files_that_differ(tmp_path, other, cause):
    write(tmp_path, "a,b\n" + rows(), "run1.csv")
    write(tmp_path, other, "run2.csv")
    with pytest.raises(InputError, match=f"run2.csv: .*{cause}"):
        read_data(tmp_path / "run?.csv")


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    assert_holds(read_data(write(tmp_path, "a,b\n" + rows(), "run[1].csv")))
