"""Every format gives back what was written, and any bytes give a result or a clear error."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ardock.engine.core.errors import InputError
from ardock.engine.model.ar_model import ARModel
from ardock.files.classic.ar import format_ar, read_ar
from ardock.files.data import read_data
from tests.files import test_ar_files, test_tables, test_times, test_tparam
from tests.files.making import (
    SAMPLES,
    VALUES,
    assert_holds,
    is_clear,
    npy,
    read,
    seeded,
    timed,
    tparam,
    workbook,
    write,
)

FINITE = st.floats(allow_nan=False, allow_infinity=False)
# The prefix keeps a label from naming a time or an index.
LABELS = st.text("abé気 ,;'\"=[", max_size=5).map(lambda text: " ".join(f"v{text}v".split()))
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@st.composite
def tables(draw, numbers=FINITE):
    """(labels, values), with gaps between the first row and the last."""
    labels = draw(st.lists(LABELS, min_size=1, max_size=4, unique=True))
    values = draw(arrays(float, (draw(st.integers(2, 7)), len(labels)), elements=numbers))
    values[1:-1][draw(arrays(bool, values[1:-1].shape))] = np.nan
    return labels, values


@seeded(80)
@given(tables(), st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]), ENCODINGS, LINE_ENDS)
def test_csv(folder, table, signs, encoding, end):
    labels, values = table
    separator, point = signs
    # Under one label with a separator in it, 0,5 could as well be two columns.
    assume(len(labels) > 1 or point == "." or labels[0].isalpha())
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL, lineterminator=end).writerow(
        labels
    )
    for row in values:
        text.write(separator.join(f"{value:.16e}".replace(".", point) for value in row) + end)
    assert_holds(read(folder, text.getvalue().encode(encoding), missing="none"), values, labels)


@seeded(40)
@given(
    st.dates(pd.Timestamp("1700").date(), pd.Timestamp("2150").date()),
    st.sampled_from(["15min", "h", "D", "B", "W", "MS", "ME", "QS", "YE"]),
    st.sets(st.integers(12, 38), max_size=5),
    st.sampled_from([1, -1]),
)
def test_dates(folder, start, every, skipped, direction):
    times = pd.date_range(start, periods=len(VALUES), freq=every)
    frame = pd.DataFrame(VALUES, times, ["a", "b"])
    kept = frame.drop(times[sorted(skipped)])
    recording = read(folder, kept[::direction].to_csv())
    assert_holds(recording, kept.reindex(times))
    assert [recording.timeline.at(row) for row in range(len(times))] == list(times)


@seeded(60)
@given(tables(), st.booleans(), st.sampled_from([0, 1, 3]), st.booleans())
def test_tparam_files(folder, table, channelwise, per_line, counted):
    labels, values = table
    lines = []
    for run in values.T if channelwise else values:
        fields, step = [f"{value:26.16E}" for value in run], per_line or len(run)
        lines += ["".join(fields[k : k + step]) for k in range(0, len(run), step)]
    settings = f"channel={len(labels)} length={0 if counted else len(values)} label=yes"
    settings += " format=channelwise" * channelwise
    names = " ".join("'" + label.replace("'", "''") + "'" for label in labels)
    form = f"({per_line}E26.16)" if per_line else "(*)"
    text = tparam(settings, "\n".join([names, form, *lines]))
    assert_holds(read(folder, text, missing="none"), values, labels)


@seeded(30)
@given(tables())
def test_records(folder, table):
    labels, values = table
    layout = ["Title", str(len(labels)), *labels, f"(4X,{len(labels)}E26.16)"]
    description = write(folder, "\n".join(layout), "layout.desc")
    lines = [f"{k:4}" + "".join(f"{value:26.16E}" for value in row) for k, row in enumerate(values)]
    text = "\n".join(lines).replace("NAN", "   ")
    assert_holds(read(folder, text, description=description, missing="none"), values, labels)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@seeded(30)
@given(tables())
def test_npy(folder, table):
    labels, values = table
    content = npy(np.rec.fromarrays(values.T, names=labels))
    assert_holds(read(folder, content, missing="none"), values, labels)


@seeded(10)
@given(tables(st.integers(-(10**9), 10**9).map(lambda number: number / 1000)))
def test_xlsx(folder, table):
    labels, values = table
    cells = [["NA" if np.isnan(value) else value for value in row] for row in values.tolist()]
    assert_holds(read(folder, workbook(data=[labels, *cells]), missing="none"), values, labels)


@seeded(50)
@given(st.lists(LABELS, min_size=1, max_size=5, unique=True), st.integers(0, 3), LABELS, st.data())
def test_ar_models(folder, labels, order, title, data):
    size = len(labels)
    ar = data.draw(arrays(float, (order, size, size), elements=FINITE))
    root = data.draw(arrays(float, (size, size), elements=st.floats(-10, 10)))
    sigma = root @ root.T + np.eye(size)
    model = ARModel(ar, (sigma + sigma.T) / 2, tuple(labels), 1 / 3, "sec", title)
    again = read_ar(write(folder, format_ar(model)))
    assert np.array_equal(again.ar, model.ar)
    assert np.array_equal(again.sigma, model.sigma)
    assert (again.labels, again.sampling, again.title) == (model.labels, 1 / 3, title)


SOUND_FILES = [
    content if isinstance(content, bytes) else content.encode()
    for content in (
        *test_tables.SAME_TABLE.values(),
        *(timed(times, heading) for heading, times, _ in test_times.TIME_COLUMNS.values()),
        *test_tparam.SAME_DATA.values(),
        *test_ar_files.SAME_MODEL.values(),
        (SAMPLES / "airquality.desc").read_bytes(),
        npy(VALUES),
    )
]
SPLINTERS = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([sign]) for sign in b"\n\r\t ,;\"'#-.:/*()=09"), b"1e308", b"9" * 20, b"NA", b"end\n"]
)


@st.composite
def damaged(draw, files):
    raw = draw(st.sampled_from(files))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(raw)))
        stop = start + draw(st.sampled_from([0, 1, 2, 10, len(raw)]))
        raw = raw[:start] + draw(SPLINTERS) + raw[stop:]
    return raw


def assert_result_or_clear_error(folder, reading):
    try:
        result = reading()
    except InputError as error:
        assert is_clear(error, folder) or str(error).startswith(str(SAMPLES))
        return
    assert len(set(result.labels)) == result.channels > 0
    assert 0 < result.sampling < np.inf
    if isinstance(result, ARModel):
        assert np.isfinite(result.ar).all()
    else:
        assert result.values.shape == (result.rows, result.channels)
        assert not np.isinf(result.values).any()
        assert all(note.isprintable() for note in result.notes)


@seeded(400)
@given(st.binary(max_size=60) | damaged(SOUND_FILES), st.sampled_from([None, None, "1"]))
def test_any_bytes(folder, raw, trial):
    path = write(folder, raw)
    for reading in (
        lambda: read_data(path, trial=trial),
        lambda: read_ar(path),
        lambda: read_data(path, description=SAMPLES / "airquality.desc"),
        lambda: read_data(SAMPLES / "airquality.rec", description=path),
    ):
        assert_result_or_clear_error(folder, reading)


@seeded(15)
@given(damaged([workbook(data=VALUES.tolist())]))
def test_any_damage_to_a_workbook(folder, raw):
    assert_result_or_clear_error(folder, lambda: read(folder, raw))
