"""xlsx and .npy."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.files.making import VALUES, assert_holds, noted, npy, read, refusal, warnings, workbook

ROWS = VALUES.tolist()
TABLE = [["a", "b"], *ROWS]


def test_a_sheet_with_a_title_units_dates_and_a_margin(tmp_path):
    start = datetime(2021, 1, 4)
    body = [[None, start + timedelta(hours=6 * k), *row] for k, row in enumerate(ROWS)]
    head = [["River levels"], [], [None, "when", "a", "b"], [None, None, "m", "m3/s"]]
    recording = read(tmp_path, workbook(data=[*head, *body, [], [None, "Mean", 1.5, 2.5]]))
    assert_holds(recording)
    assert (recording.title, recording.sampling, recording.unit) == ("River levels", 6, "hour")


def test_choosing_a_sheet(tmp_path):
    contents = [[k, "Table"] for k in range(1, 8)]
    book = workbook(Contents=contents, First=TABLE, Second=[["c", "d"], *ROWS, *ROWS])
    assert "'Second' (80 x 2), 'First' (40 x 2). Choose one, as in sheet=" in refusal(
        tmp_path, book
    )
    recording = read(tmp_path, workbook(Contents=contents, First=TABLE))
    assert_holds(recording)
    assert noted(recording, "Read the sheet 'First'")
    for sheet in ("second", "3", 3):
        assert_holds(read(tmp_path, book, sheet=sheet), ROWS + ROWS, "cd")
    assert "sheets are 'Contents', 'First', 'Second'" in refusal(tmp_path, book, sheet="Third")
    assert "not a workbook" in refusal(tmp_path, "1,2\n3,4\n", sheet="First")


def test_empty_cells_are_gaps_and_empty_rows_are_skipped(tmp_path):
    recording = read(tmp_path, workbook(data=[*TABLE, [], [1.5, None], ["#N/A", "2.5"]]))
    assert_holds(recording, [*ROWS, [1.5, np.nan], [np.nan, 2.5]])
    assert "the first at row 42" in warnings(recording)


def test_an_empty_cell_of_a_single_column_is_a_gap(tmp_path):
    book = workbook(data=[[None, "a"], [None, 1.234], [], [None, 2.345]])
    recording = read(tmp_path, book)
    assert_holds(recording, [[1.234], [np.nan], [2.345]], "a")
    assert not warnings(recording)


def test_a_stray_word_is_placed(tmp_path):
    book = workbook(data=[*TABLE, [1.5, "oops"], *ROWS])
    assert "sheet 'data', row 42, column 2 ('b'): 'oops'" in refusal(tmp_path, book)


def test_a_workbook_cut_short(tmp_path):
    assert "damaged" in refusal(tmp_path, workbook(data=TABLE)[:-100])


@pytest.mark.parametrize(
    "array",
    [VALUES, np.asfortranarray(VALUES), VALUES.astype(">f4"), VALUES.astype(np.int16)],
    ids=["plain", "by column", "big-endian", "whole"],
)
def test_arrays(tmp_path, array):
    assert_holds(read(tmp_path, npy(array)), array, ("x1", "x2"))


def test_a_vector_and_named_fields(tmp_path):
    assert_holds(
        read(tmp_path, npy(np.array([1, -9, 3])), missing=-9), [[1], [np.nan], [3]], ["x1"]
    )
    assert_holds(read(tmp_path, npy(np.rec.fromarrays(VALUES.T, names="a,b"))))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, 1]), "not hold real numbers"),
        (np.ones(3, complex), "not hold real numbers"),
        (np.ones((2, 2, 2, 2)), "shape (2, 2, 2, 2)"),
        (np.array([[1, 2], [3, np.inf]]), "row 2, column 2"),
    ],
)
def test_unusable_arrays(tmp_path, array, cause):
    assert cause in refusal(tmp_path, npy(array))
