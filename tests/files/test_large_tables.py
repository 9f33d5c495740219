"""Past one block a table takes the fast way, which must judge as the slow one does."""

import numpy as np
import pytest

from ardock.files.reading import line_blocks
from tests.files.making import assert_holds, noted, read, refusal, rows

LONG = np.random.default_rng(2).normal(size=(4000, 2)).round(5)
TEXT = "a,b\n" + rows(values=LONG)
ROW = 2500


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(line_blocks, "BLOCK_BYTES", 4096)


def with_row(line):
    lines = TEXT.split("\n")
    lines[ROW + 1] = line
    return "\n".join(lines)


FORMS = {
    "plain": TEXT,
    "Windows": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "aligned": "a b\n" + rows("{a:12}{b:12} ", LONG),
    "text and index": ",a,b,note\n" + rows('{k},{a},{b},"x, y"', LONG),
    "comment": with_row(f"# pause\n{LONG[ROW, 0]},{LONG[ROW, 1]}"),
    "footer": TEXT + "Source: the lab\n",
    "empty rows below": TEXT + ",\n" * 9000,
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    assert_holds(read(tmp_path, FORMS[form]), LONG)


@pytest.mark.parametrize("line", [",", "NA,#N/A", "nan,-999", "lost,"])
def test_gaps(tmp_path, line):
    expected = LONG.copy()
    expected[ROW] = np.nan
    missing = "lost" if "lost" in line else -999
    assert_holds(read(tmp_path, with_row(line), missing=missing), expected)


@pytest.mark.parametrize("line", ["1,oops", "1,inf", "1,2,3", "1,\0"])
def test_faults_are_placed(tmp_path, line):
    assert f"line {ROW + 2}" in refusal(tmp_path, with_row(line))


@pytest.mark.parametrize("joint", ["T", " ", ","])
def test_dates(tmp_path, joint):
    times = np.datetime64("2020-01-01T00:00") + np.arange(len(LONG))
    lines = [
        f"{time},{a},{b}".replace("T", joint) for time, (a, b) in zip(times, LONG, strict=True)
    ]
    del lines[ROW]
    heading = "date,time,a,b" if joint == "," else "date,a,b"
    recording = read(tmp_path, "\n".join([heading, *lines]))
    expected = LONG.copy()
    expected[ROW] = np.nan
    assert_holds(recording, expected)
    assert (recording.sampling, recording.unit) == (1, "min")
    assert noted(recording, "1 skipped time")
