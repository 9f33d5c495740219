"""Encodings, line ends and files that cannot be opened."""

import subprocess
import sys

import pytest

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted, visible
from ardock.files.data import read_data
from ardock.files.plain_text.decoding import decode, read_text
from ardock.files.plain_text.faults import quoted, quoted_list
from tests.files.making import assert_holds, noted, read, refusal, rows, write

TABLE = "Température °C,débit\n" + rows()
LABELS = ("Température °C", "débit")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    recording = read(tmp_path, TABLE.replace("\n", end).encode(encoding))
    assert_holds(recording, labels=LABELS)
    assert noted(recording, "Windows-1252") == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "\x1a",
        TABLE + "\0" * 99,
        TABLE.replace("\n", "\u2028"),
        TABLE.replace(",", ",\u200b"),
    ],
    ids=["end mark", "padding", "line separator", "zero-width space"],
)
def test_invisible_characters(tmp_path, text):
    assert_holds(read(tmp_path, text), labels=LABELS)


def test_a_named_encoding(tmp_path):
    raw = ("気温、朝,湿度\n" + rows()).encode("shift_jis")
    assert "encoding=" in refusal(tmp_path, raw)
    assert_holds(read(tmp_path, raw, encoding="shift_jis"), labels=("気温、朝", "湿度"))
    assert "'klingon' is not known" in refusal(tmp_path, raw, encoding="klingon")


def test_a_byte_order_mark_outranks_the_option():
    assert decode("é\r\n".encode("utf-8-sig"), "name", "cp1252") == "é\n"


def test_one_damaged_byte_does_not_garble_the_labels(tmp_path):
    recording = read(tmp_path, b"# \xe9\n" + "# àèìòù\n".encode() + TABLE.encode())
    assert_holds(recording, labels=LABELS)
    assert noted(recording, "damaged")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no rows of numbers"),
        (b"a,b\n1.5,2.5\n3.5,\0 4.5\n5.5,6.5\n", "line 3: This is binary"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"%PDF-1.7", "PDF"),
        (b'{"a": [1, 2}', "JSON"),
        (b"<html>1,2</html>", "HTML"),
    ],
)
def test_other_content_is_named(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_paths_that_are_no_files(tmp_path):
    for path, cause in [("", "a folder"), ("absent", "no such file"), ("run*", "No file matches")]:
        with pytest.raises(InputError, match=cause):
            read_data(tmp_path / path)


def test_a_size_limit_of_the_callers(tmp_path):
    path = write(tmp_path, "x" * 11)
    assert read_text(path, limit=11) == "x" * 11
    with pytest.raises(InputError, match="11, over the limit of 10"):
        read_text(path, limit=10)


def test_messages_show_control_characters_as_text(tmp_path):
    assert visible("\x1b[31m\n") == "\\x1b[31m\\n"
    assert quoted("x" * 99) == f"'{'x' * 37}...'"
    assert quoted_list(list("abcdefgh")).endswith("'f' and 2 more")
    assert (counted(1, "row"), counted(1200, "row")) == ("1 row", "1,200 rows")
    assert "'\\x1b[2J'" in refusal(tmp_path, "a,b\n" + rows() + "1,\x1b[2J\n" + rows())


def test_reading_text_needs_no_numpy():
    code = "import sys, ardock.files.plain_text.decoding; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
