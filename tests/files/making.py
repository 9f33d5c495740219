"""Files made for a test, and what reading them must give."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, settings

from ardock.engine.core.errors import InputError
from ardock.files.data import read_data

SAMPLES = Path(__file__).parents[2] / "samples"
VALUES = np.random.default_rng(1).normal(10, 3, (40, 2)).round(2)


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def write(folder, content, name="data.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, **options):
    return read_data(write(folder, content), **options)


def is_clear(error, folder):
    message = str(error)
    return message.startswith(str(folder)) and message.isprintable()


def refusal(folder, content, reader=read_data, **options):
    """The message, which must be one line that names the file."""
    with pytest.raises(InputError) as caught:
        reader(write(folder, content), **options)
    assert is_clear(caught.value, folder)
    return str(caught.value)


def rows(template="{a},{b}", values=VALUES):
    lines = (template.format(a=a, b=b, k=k) for k, (a, b) in enumerate(values.tolist()))
    return "".join(f"{line}\n" for line in lines)


def timed(times, heading="date"):
    lines = (f"{time},{a},{b}\n" for time, (a, b) in zip(times, VALUES.tolist(), strict=False))
    return f"{heading},a,b\n" + "".join(lines)


def tparam(settings, rest):
    return "\n".join(["DATASTARTINGLINE", "tparam", *settings.split(), "end", rest])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def assert_holds(recording, values=VALUES, labels=("a", "b")):
    assert recording.labels == tuple(labels)
    np.testing.assert_array_equal(recording.values, np.array(values, dtype=float), strict=True)


def warnings(recording):
    return " ".join(note for note in recording.notes if note.startswith("Warning: "))


def noted(recording, words):
    return any(words in note for note in recording.notes)


def seconds(recording):
    sizes = {
        "us": 1e-6,
        "ms": 1e-3,
        "sec": 1,
        "min": 60,
        "hour": 3600,
        "day": 86400,
        "week": 604800,
    }
    sizes |= {"month": 2629800, "year": 31557600}
    return recording.sampling * sizes.get(recording.unit, np.nan)
