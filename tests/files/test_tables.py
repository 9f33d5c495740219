"""Separators, numbers, gaps, and the rows and columns around a table."""

import numpy as np
import pandas as pd
import pytest

from ardock.files.data import read_data
from tests.files.making import (
    SAMPLES,
    VALUES,
    assert_holds,
    noted,
    read,
    refusal,
    rows,
    warnings,
)

BODY = rows()
SAME_TABLE = {
    "spaces after commas": "a, b\n" + rows("{a}, {b}"),
    "semicolons": "a;b\n" + rows("{a};{b}"),
    "decimal commas": "a;b\n" + rows("{a};{b}").replace(".", ","),
    "quoted decimal commas": "a,b\n" + rows('"{a}";"{b}"').replace(".", ",").replace(";", ","),
    "spaced decimal commas": "a b\n" + rows("{a} {b}").replace(".", ","),
    "tabs": "a\tb\n" + rows("{a}\t{b}"),
    "as many tabs as it takes": "a\tb\n"
    + "".join(f"{a}" + "\t" * (1 + k % 2) + f"{b}\n" for k, (a, b) in enumerate(VALUES)),
    "aligned": "       a       b\n" + rows("{a:8}{b:8}"),
    "markdown": "| a | b |\n|---|---|\n" + rows("| {a} | {b} |"),
    "declared separator": "sep=;\na;b\n" + rows("{a};{b}"),
    "double quotes": '"a","b"\n' + rows('"{a}","{b}"'),
    "single quotes": "'a','b'\n" + rows("'{a}','{b}'"),
    "exponents": "a,b\n" + rows("{a:.4E},{b:.4e}").replace("E", "D"),
    "currency and percent": "a,b\n" + rows("${a},{b}%"),
    "trailing separators": "a,b,,\n" + rows("{a},{b},,") + ",,,\n,,,\n",
    "blank lines": "\na,b\n\n" + rows("{a},{b}\n"),
    "title": "Run 7 of 2020\n\na,b\n" + BODY,
    "title with a comma": "My data, from the lab\na,b\n" + BODY,
    "settings above": "Station,12\nHeight,30.5\n\na,b\n" + BODY,
    "comments": "# made 2020-01-01\na,b\n# first\n" + BODY + "# last\n",
    "remarks on rows": "a,b\n" + rows("{a},{b} # fine"),
    "names in a comment": "# a b\n" + rows("{a} {b}"),
    "names and units in comments": "# a b\n# m/s kg\n" + rows("{a} {b}"),
    "units": "a,b\nm/s,[kg]\n" + BODY,
    "units in words": "a,b\nKelvin,billions of dollars\n" + BODY,
    "dashes for units": "a,b\n-,-\n" + BODY,
    "footer": "a,b\n" + BODY + "\nSource: the lab\n",
    "totals": "who,a,b\n" + rows("me,{a},{b}") + "Total,1,2\n",
    "pandas index": ",a,b\n" + rows("{k},{a},{b}"),
    "R row names": '"a" "b"\n' + rows('"{k}" {a} {b}'),
    "index of any name": "X,a,b\n" + rows("{k},{a},{b}"),
    "text column": "a,town,b\n" + rows('{a},"St. Gallen, CH",{b}'),
    "text on two lines": "a,b,note\n" + rows('{a},{b},"up\nand down"'),
    "serial numbers": "lot,a,b\n" + rows("2024-{k:04},{a},{b}"),
    "empty column": "a,unused,b\n" + rows("{a},,{b}"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_forms_of_one_table(tmp_path, form):
    recording = read(tmp_path, SAME_TABLE[form])
    assert_holds(recording)
    assert (recording.sampling, recording.unit, warnings(recording)) == (1, "step", "")


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("text column", "Text columns skipped: 'town'"),
        ("empty column", "Empty columns skipped: 'unused'"),
        ("pandas index", "row numbers"),
        ("units", "taken for units"),
        ("totals", "'Total 1 2'"),
        ("blank lines", "Blank rows were skipped"),
        ("tabs", "the interval is 1 step"),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(tmp_path, form, words):
    assert noted(read(tmp_path, SAME_TABLE[form]), words)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (BODY, ("x1", "x2")),
        ("0,1\n" + BODY, ("0", "1")),
        ("a,a\n" + BODY, ("a", "a_2")),
        ("wind speed   air heat\n" + rows("{a}   {b}"), ("wind speed", "air heat")),
        ("u (m/s) p (Pa)\n" + rows("{a} {b}"), ("u (m/s)", "p (Pa)")),
        ("[bold]\x1b[31m,=SUM(A1)\n" + BODY, ("[bold]\x1b[31m", "=SUM(A1)")),
    ],
    ids=["none", "numbers", "repeated", "spaces", "units", "markup"],
)
def test_labels(tmp_path, text, labels):
    assert_holds(read(tmp_path, text), labels=labels)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('a,b\n"1,234.5",2\n"-12,345,678",3\n', [[1234.5, 2], [-12345678, 3]]),
        ("a;b\n1.234,5;2\n1 000,25;3\n", [[1234.5, 2], [1000.25, 3]]),
        ("a b\n1,5 200,5\n2,5 300,5\n", [[1.5, 200.5], [2.5, 300.5]]),
        ("a;b\n1'234.5;2\n7.5;3\n", [[1234.5, 2], [7.5, 3]]),
        ("a,b\n(1.5),2.5-\n\N{MINUS SIGN}3,+.5\n", [[-1.5, -2.5], [-3, 0.5]]),
    ],
)
def test_spellings_of_numbers(tmp_path, text, values):
    assert_holds(read(tmp_path, text), values)


def test_a_doubtful_comma_is_warned_of(tmp_path):
    recording = read(tmp_path, 'a,b\n"1,234",2.5\n"12,345",3.5\n')
    assert_holds(recording, [[1234, 2.5], [12345, 3.5]])
    assert "'1,234' in 'a' was read as 1234" in warnings(recording)


@pytest.mark.parametrize("sign", ".,")
def test_a_single_column(tmp_path, sign):
    text = "a\n1.5\n2.05\n\n3.5\n".replace(".", sign)
    assert_holds(read(tmp_path, text), [[1.5], [2.05], [np.nan], [3.5]], ["a"])


def with_cell(cell, row=20):
    lines = BODY.splitlines()
    lines[row] = f"{VALUES[row, 0]},{cell}"
    return "\n".join(["a,b", *lines])


@pytest.mark.parametrize("row", [0, 20, 39])
@pytest.mark.parametrize(
    ("cell", "missing"),
    [
        *((cell, None) for cell in ["", "NA", "NaN", "#N/A", "n/a", "."]),
        *[("-999.0", "-999"), ("-999", -999), ("lost", "LOST")],
    ],
)
def test_gaps(tmp_path, cell, missing, row):
    expected = VALUES.copy()
    expected[row, 1] = np.nan
    assert_holds(read(tmp_path, with_cell(cell, row), missing=missing), expected)


def test_a_blank_in_aligned_columns_is_a_gap(tmp_path):
    text = "   a     b\n 1.5   2.5\n       3.5\n 2.5   1.5\n 4.5   0.5\n"
    assert_holds(read(tmp_path, text), [[1.5, 2.5], [np.nan, 3.5], [2.5, 1.5], [4.5, 0.5]])


def test_a_row_of_empty_cells_is_a_row_of_gaps(tmp_path):
    recording = read(tmp_path, "a,b\n" + BODY + ",\n" + BODY)
    assert_holds(recording, [*VALUES, [np.nan, np.nan], *VALUES])
    assert noted(recording, "count as gaps, the first at line 42")


@pytest.mark.parametrize("mark", ["-999", "9999", "-99.99", "1e+30"])
def test_an_undeclared_mark_is_a_gap_unless_it_is_to_be_kept(tmp_path, mark):
    assert read(tmp_path, with_cell(mark), missing="none").values[20, 1] == float(mark)
    recording = read(tmp_path, with_cell(mark))
    assert np.argwhere(np.isnan(recording.values)).tolist() == [[20, 1]]
    assert f"missing={mark}" in warnings(recording)


@pytest.mark.parametrize("row", [0, 20, 39])
@pytest.mark.parametrize("cell", ["oops", "inf", "#DIV/0!", "<0.1", "1_0"])
def test_a_stray_word_is_placed(tmp_path, cell, row):
    assert f"line {row + 2}, column 2 ('b'): '{cell}'" in refusal(tmp_path, with_cell(cell, row))


def test_rows_of_another_length(tmp_path):
    assert "line 22: It has 3 cells where the table has 2" in refusal(tmp_path, with_cell("1,2"))
    assert "line 41: It has 1 cell" in refusal(tmp_path, "1.5\n".join([rows("{a} {b}")] * 2))
    assert "last row, line 41" in warnings(read(tmp_path, rows("{a} {b}") + "1.5"))
    assert "ended early, the first at line 42" in warnings(read(tmp_path, f"a,b\n{BODY}1.5\n"))


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    assert "line 22: A quote is not closed" in refusal(tmp_path, with_cell('"1.5'))


def test_row_numbers_that_jump_are_warned_of(tmp_path):
    recording = read(tmp_path, pd.DataFrame(VALUES, columns=["a", "b"]).drop(5).to_csv())
    assert_holds(recording, np.delete(VALUES, 5, axis=0))
    assert "jump at line 7" in warnings(recording)


def test_a_table_on_its_side_is_turned_unless_the_layout_is_given(tmp_path):
    text = "\n".join(",".join(map(str, channel)) for channel in VALUES.T)
    assert_holds(read(tmp_path, text), labels=("x1", "x2"))
    assert "layout=wide" in warnings(read(tmp_path, text, layout="table"))


def test_awkward_channels_reach_the_fit_unchanged(tmp_path):
    a, b = VALUES.T
    frame = pd.DataFrame({"flat": 5.0, "once": a, "twice": 2 * a, "huge": 1e6 * b})
    assert_holds(read(tmp_path, frame.to_csv(index=False)), frame, frame.columns)


@pytest.mark.parametrize("name", ["airquality.csv", "bjsales.csv", "macro-eras.csv"])
def test_samples_agree_with_pandas(name):
    frame = pd.read_csv(SAMPLES / name).select_dtypes("number")
    assert_holds(read_data(SAMPLES / name), frame, frame.columns)


@pytest.mark.parametrize("name", ["lynx10.tsm", "sun2.tsm"])
def test_samples_agree_with_numpy(name):
    assert np.array_equal(read_data(SAMPLES / name).values, np.loadtxt(SAMPLES / name, ndmin=2))
