"""tparam data files, Fortran formats, and records with a description."""

import numpy as np
import pytest

from ardock.files.data import read_data
from tests.files.making import (
    SAMPLES,
    assert_holds,
    noted,
    read,
    refusal,
    tparam,
    warnings,
    write,
)

NAN = np.nan
ROWS = [[1, 2], [3, 4], [5, 6]]
BODY = "1 2\n3 4\n5 6\n"
PLAIN = tparam("channel=2 length=3 label=yes", "'a' 'b'\n(*)\n" + BODY)
CALIBRATED = "channel=2 length=3 label=yes calibration=yes"
CHANNELWISE = "channel=2 label=yes format=channelwise"

SAME_DATA = {
    "plain": PLAIN,
    "text above": "Notes on tparam\nchannel=9\n" + PLAIN,
    "case and spaces": PLAIN.replace("channel=", " CHANNEL = ").replace("end", "End"),
    "two settings a line": PLAIN.replace("2\nlength", "2, length"),
    "curly quotes": PLAIN.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}"),
    "double quotes": PLAIN.replace("'", '"'),
    "no quotes": PLAIN.replace("'", ""),
    "a label a line": PLAIN.replace("' '", "'\n'"),
    "labels not announced": PLAIN.replace("label=yes\n", "").replace("'", ""),
    "length 0": PLAIN.replace("length=3", "length=0"),
    "no format line": PLAIN.replace("(*)\n", ""),
    "exponents": PLAIN.replace(BODY, "1D0 .2d+01\n30E-1 0.4+1\n5. +6\n"),
    "commas": PLAIN.replace(BODY, "1,2\n3, 4\n5,6,\n"),
    "one stream": PLAIN.replace(BODY, "1 2 3 4 5\n6\n"),
    "text below": PLAIN + "\nSource: the lab\nEOF\n",
    "footnote marks": PLAIN.replace("\n", " .......(1)\n") + "........\n",
    "calibration": tparam(CALIBRATED, "a b\n(*)\n0.5 2\n2 1\n6 2\n10 3\n"),
    "calibration first": tparam(CALIBRATED, "a b\n0.5 2\n(2I3)\n  2  1\n  6  2\n 10  3\n"),
    "saved by a spreadsheet": tparam(CALIBRATED, "a,b\n(*)\n0.5,2\n2,1\n6,2\n10,3\n").replace(
        "\n", ",,\n"
    ),
    "channelwise": tparam(CHANNELWISE, "a b\n(*)\n1 3 5\n2 4 6\n"),
    "channelwise, fixed": tparam(CHANNELWISE + " length=3", "a b\n(2I2)\n 1 3\n 5\n 2 4\n 6\n"),
    "channelwise stream": tparam(CHANNELWISE + " length=3", "a b\n(4I2)\n 1 3 5 2\n 4 6\n"),
    "UTF-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", SAME_DATA)
def test_forms_of_one_file(tmp_path, form):
    recording = read(tmp_path, SAME_DATA[form])
    assert_holds(recording, ROWS)
    assert not warnings(recording)


@pytest.mark.parametrize("length", [2, 5, 199_999_999])
def test_a_wrong_length_is_warned_of(tmp_path, length):
    recording = read(tmp_path, PLAIN.replace("length=3", f"length={length}"))
    assert_holds(recording, ROWS)
    assert f"length={length}, but the file holds 3 rows" in warnings(recording)


@pytest.mark.parametrize(
    ("form", "body", "values"),
    [
        ("(2F4.1)", "  12 3.4\n1234-567", [[1.2, 3.4], [123.4, -56.7]]),
        ("(2F4.1)", "      12\n  34", [[NAN, 1.2], [3.4, NAN]]),
        ("(A3,1X,I2,T9,E6.1)", "Jan 12  1.5E+1", [[12, 15]]),
        ("(2(1X,F3.0))", "x  1y  2", [[1, 2]]),
        ("(F3.0/F3.0)", "  1\n  2\n  3\n  4", [[1, 2], [3, 4]]),
        ("(1X,(F3.0))", "x  1\n  2", [[1, 2]]),
        ("(1P,2F6.0)", "   15.1.5E+0", [[1.5, 1.5]]),
        ("(BZ,2I3)", "1  2 3", [[100, 203]]),
        ("(*)", "2*1.5\n3,,", [[1.5, 1.5], [3, NAN]]),
    ],
)
def test_formats(tmp_path, form, body, values):
    assert_holds(read(tmp_path, tparam("channel=2", f"'a' 'b'\n{form}\n{body}")), values)


def test_values_typed_outside_their_columns(tmp_path):
    recording = read(tmp_path, tparam("channel=2", "'a' 'b'\n(2F10.2)\n1.5 2.5\n3.5 4.5"))
    assert_holds(recording, [[1.5, 2.5], [3.5, 4.5]])
    assert "free form" in warnings(recording)
    # Without points, 15 could as well mean 0.15.
    assert "columns 1-10" in refusal(tmp_path, tparam("channel=2", "(2F10.2)\n15 25\n35 45"))


def test_the_missing_mark_covers_all_above_it_and_comes_before_calibration(tmp_path):
    text = tparam(CALIBRATED + " missing=5", "a b\n(*)\n10 10\n" + BODY)
    assert_holds(read(tmp_path, text), [[10, 20], [30, 40], [NAN, NAN]])


def test_zero_is_a_mark_only_as_an_option(tmp_path):
    text = tparam("channel=2 missing=0.0", "'a' 'b'\n(*)\n0 1\n-2 3")
    assert_holds(read(tmp_path, text), [[0, 1], [-2, 3]])
    assert_holds(read(tmp_path, text, missing=0), [[NAN, 1], [-2, 3]])


@pytest.mark.parametrize("sampling", [".25D+00", "0,25", "1/4"])
def test_the_interval_and_the_date(tmp_path, sampling):
    text = tparam(f"channel=2 sampling={sampling} unit=year date=19680101", "(*)\n" + BODY)
    recording = read(tmp_path, text)
    assert (recording.sampling, recording.unit, recording.stamp(1)) == (0.25, "year", "1968-04")
    recording = read(tmp_path, text, sampling=2, unit="day")
    assert (recording.sampling, recording.unit, recording.stamp(1)) == (2, "day", "1968-01-03")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("channel=2\n", "", "does not give channel="),
        ("channel=2", "channel=two", "line 3: channel cannot be 'two'"),
        ("label=", "lable=", "line 5: 'lable' is not a key. Write label"),
        ("length=3", "channel=3", "line 4: channel is set twice"),
        ("end\n", "", "put 'end' above"),
        ("'b'", "", "line 7: It has 1 label for 2 channels"),
        ("(*)", "(2Z4)", "line 8: The format '(2Z4)'"),
        ("3 4", "3 oops", "line 10, column 2: 'oops'"),
        ("5 6", "oops 6", "line 11, column 1: 'oops'"),
        ("3 4", "3", "line 10: It has 1 value"),
        ("3 4", "3,5 4,5", "decimal commas"),
        (BODY, "", "no values"),
        ("channel=2", "archannel=2", "AR model file"),
    ],
)
def test_faults(tmp_path, old, new, cause):
    assert cause in refusal(tmp_path, PLAIN.replace(old, new))


def test_channels_are_not_cut_by_guesswork(tmp_path):
    text = tparam(CHANNELWISE + " length=2", "a b\n(*)\n1\n2\n3\n4\n5\n6")
    assert "unclear where each starts" in refusal(tmp_path, text)


def test_an_unknown_key_is_noted(tmp_path):
    assert noted(read(tmp_path, PLAIN.replace("end", "operator=Oya\nend")), "'operator'")


def test_samples():
    macro = read_data(SAMPLES / "macro.dat")
    assert np.array_equal(macro.values, np.loadtxt(SAMPLES / "macro.dat", skiprows=13))
    assert (macro.title, macro.stamp(201)) == ("US economy 1959Q2-2009Q3", "2009-07")
    assert read_data(SAMPLES / "IWM.dat").values[0].tolist() == [33.2, 53.1, 32.6465]
    assert read_data(SAMPLES / "seatbelts-gaps.dat").gaps == 15


def test_the_records_hold_what_the_table_does():
    options = {"description": SAMPLES / "airquality.desc"}
    records = read_data(SAMPLES / "airquality.rec", missing=-1, **options)
    table = read_data(SAMPLES / "airquality.csv")
    assert_holds(records, table.values, ("OZONE", "SOLAR", "WIND", "TEMP"))
    assert "missing=-1" in warnings(read_data(SAMPLES / "airquality.rec", **options))


@pytest.mark.parametrize("form", ["(2F4.0)", "(*)"])
def test_in_records_the_mark_covers_all_below_it(tmp_path, form):
    description = write(tmp_path, f"LAKE\r\n\r\n2\r\na\r\nb\r\n{form}\r\n", "lake.desc")
    recording = read(tmp_path, "   1  -1\n  -5   0\n", description=description, missing=-1)
    assert_holds(recording, [[1, NAN], [NAN, 0]])
    assert recording.title == "LAKE"


def test_faulty_descriptions(tmp_path):
    assert "description=" in refusal(tmp_path, "LAKE\n2\na\nb\n(2F4.0)\n")
    description = write(tmp_path, "LAKE\n3\na\nb\n(2F4.0)\n", "lake.desc")
    assert "lake.desc, line 2: 3 names" in refusal(tmp_path, BODY, description=description)
