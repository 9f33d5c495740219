"""Reading large CSV files, against pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ardock.files.data import read_data
from benchmarks.timing import Row, in_turn, peak_memory, process, require, timed

ROWS, CHANNELS = 1_000_000, 10
MOST_TIMES_PANDAS = 3
MOST_MEGABYTES = 400

_READ = "import sys; from ardock.files.data import read_data; read_data(sys.argv[1])"


def _tables():
    values = np.random.default_rng(0).normal(size=(ROWS, CHANNELS))
    labels = [f"x{k + 1}" for k in range(CHANNELS)]
    plain = pd.DataFrame(values.round(6), columns=labels)
    yield "6 decimals", plain
    yield "17 digits", pd.DataFrame(values, columns=labels)
    yield "gaps", plain.mask(values > 2)
    yield "seconds", plain.set_index(pd.Index(np.arange(ROWS) / 250, name="t")).reset_index()
    times = pd.date_range("2020-01-01", periods=ROWS, freq="min", name="time")
    yield "dates", plain.set_index(times).reset_index()


def _seconds(read, path):
    return timed(lambda: read(path), repeats=1)[0]


def _compare(name, table, path):
    table.to_csv(path, index=False)
    # Pandas leaves the dates as text, which is less work than ardock does.
    ours, peer = in_turn(
        partial(_seconds, read_data, path), partial(_seconds, pd.read_csv, path), repeats=15
    )
    recording, frame = read_data(path), pd.read_csv(path)
    labels = list(recording.labels)
    require(len(labels) == CHANNELS, f"channels, {name}")
    require(np.array_equal(recording.values, table[labels], equal_nan=True), f"written, {name}")
    require(np.allclose(recording.values, frame[labels], 1e-12, 0, True), f"pandas, {name}")
    _, megabytes, _ = process(["-c", _READ, path])
    work = f"CSV of {ROWS:,} x {CHANNELS}, {name}"
    return [
        Row(
            f"{work}: time",
            f"{ours / peer:.2f} of pandas' ({ours:.3g} s, pandas {peer:.3g} s)",
            f"at most {MOST_TIMES_PANDAS}",
            ours <= MOST_TIMES_PANDAS * peer,
        ),
        peak_memory(work, megabytes, MOST_MEGABYTES),
    ]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        return [row for name, table in _tables() for row in _compare(name, table, path)]
