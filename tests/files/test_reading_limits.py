"""A file that claims a great size is refused before that size is allocated."""

import io
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.classic.ar import read_ar
from ardock.files.data import read_data
from tests.files.making import read, refusal, timed, tparam, write

MOST_BYTES = 20_000_000


@pytest.fixture(autouse=True)
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < MOST_BYTES


def array_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def swelling_workbook():
    """The archive's directory says that its sheet unpacks to 4 GB."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
    raw = bytearray(file.getvalue())
    struct.pack_into("<I", raw, raw.index(b"PK\x01\x02") + 24, 4_000_000_000)
    return bytes(raw)


def workbook_with_a_far_cell():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    return file.getvalue()


CLAIMS = {
    "rows": (tparam("channel=1 length=1000000000000", "(*)\n1"), "limit of 200,000,000"),
    "channels": (tparam("channel=1001", "(*)\n1"), "limit of 1,000"),
    "fields": (tparam("channel=1", "(999999999F10.0)\n1"), "limit of 100,000 fields"),
    "groups": (tparam("channel=1", "(999(999(999(F1.0))))\n1"), "limit of 100,000 fields"),
    "depth": (tparam("channel=1", "(" * 99 + "F1.0" + ")" * 99 + "\n1"), "20 levels"),
    "repeats": (tparam("channel=1", "(*)\n999999999999*1"), "limit for a file of this size"),
    "columns": ("1.5," * 30_000, "limit is 1,000 channels"),
    "array": (array_header((10**12, 2)), "limit of 200,000,000"),
    "array within the limit": (array_header((10**7, 2)), "too short"),
    "workbook": (swelling_workbook(), "unpacked size in bytes is 4,000,000,000"),
    "far cell": (workbook_with_a_far_cell(), "far outside its table"),
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_data(tmp_path, claim):
    content, cause = CLAIMS[claim]
    assert cause in refusal(tmp_path, content)


def test_a_leap_in_time_makes_no_rows(tmp_path):
    assert read(tmp_path, timed([1, 2, 3, 4, 10**12], "time")).rows == 4
    assert read(tmp_path, timed([*range(20), *range(10**12, 10**12 + 20)], "time")).rows == 40


@pytest.mark.parametrize(
    ("channels", "order", "cause"),
    [
        (10**6, 1, "limit of 1,000"),
        (2, 10**6, "limit of 1,000"),
        (1000, 1000, "limit of 5,000"),
        (1000, 5, "need 6,000,000 values"),
    ],
)
def test_models(tmp_path, channels, order, cause):
    text = tparam(f"archannel={channels} arorder={order}", "(4d20.10)\n1.0")
    assert cause in refusal(tmp_path, text, read_ar)


@pytest.mark.parametrize("reader", [read_data, read_ar])
def test_the_size_of_a_file(tmp_path, reader):
    path = write(tmp_path, "")
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(InputError, match="size in bytes is 2,000,000,001"):
        reader(path)
    path.unlink()
