"""Which of a file's arrays or sheets is read, and how."""

import io
from itertools import permutations
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io

from ardock.dialogue.inputs.sources import Pipe
from ardock.files.data import read_data
from tests.dialogue.harness import ardock
from tests.files.making import VALUES, assert_holds, noted, read, refusal, rows, warnings, workbook
from tests.files.test_binary import NAMES, packed

pytestmark = pytest.mark.usefixtures("without_a_child")
A, B = VALUES.T
TIME = np.arange(40) / 20
CUBE = np.random.default_rng(3).normal(size=(5, 40, 2))  # trial, row, channel
PLAIN = ("x1", "x2")


def npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def mat(folder, content, version="7"):
    path = folder / "x.mat"
    if version == "7":
        scipy.io.savemat(path, content)
    else:
        hdf5storage.savemat(str(path), content, store_python_metadata=False)
    return path


def cell(*arrays):
    cells = np.empty(len(arrays), object)
    for k, array in enumerate(arrays):
        cells[k] = array
    return cells


def test_rivals_are_listed_with_their_shapes_and_the_option(tmp_path):
    raw = npz(rest=VALUES, task=VALUES[::-1])
    message = refusal(tmp_path, raw)
    assert "'rest' (40 x 2), 'task' (40 x 2). Choose one, as in variable=rest." in message
    assert_holds(read(tmp_path, raw, variable="task"), VALUES[::-1], PLAIN)
    assert read(tmp_path, raw, variable="rest,task").labels[1:3] == ("rest 2", "task 1")


def test_a_larger_array_is_never_passed_over_unsaid(tmp_path):
    recording = read(tmp_path, npz(events=np.ones((200, 3)), x=VALUES))
    assert_holds(recording, labels=PLAIN)
    assert "'events' is larger" in warnings(recording)
    assert "(2, 3, 4, 50)" in refusal(tmp_path, npz(x=VALUES, big=np.ones((2, 3, 4, 50))))


def test_what_only_goes_with_a_signal_is_not_taken_for_it(tmp_path):
    assert "None of these" in refusal(tmp_path, npz(events=VALUES, w=np.eye(3)))


def test_arrays_on_one_clock_are_one_table(tmp_path):
    with h5py.File(tmp_path / "x", "w") as file:
        file["time"], file["fs"], file["in/u"] = TIME, 20, A[::-1]
        file["out/y"], file["out/labels"] = VALUES.T, ["a", "b"]
    recording = read_data(tmp_path / "x")
    assert_holds(recording, np.c_[A[::-1], VALUES], ("u", "y a", "y b"))
    assert (recording.sampling, recording.unit) == (pytest.approx(0.05), "sec")


def test_a_signal_may_be_named_like_a_clock(tmp_path):
    content = npz(DE_time=A, FE_time=B, gain=np.eye(2))
    assert_holds(read(tmp_path, content), labels=("DE_time", "FE_time"))


def test_a_rate_and_labels_in_a_structure_beside_the_signal(tmp_path):
    content = {"cnt": VALUES, "nfo": {"fs": 20, "clab": NAMES}, "mrk": {"pos": np.arange(12)}}
    recording = read_data(mat(tmp_path, content))
    assert_holds(recording)
    assert recording.sampling == 0.05


def test_another_run_s_rate_is_not_borrowed(tmp_path):
    path = mat(tmp_path, {"run1": {"x": VALUES}, "run2": {"x": VALUES, "fs": 20}})
    assert read_data(path, variable="run1").unit == "step"


@pytest.mark.parametrize("order", permutations(range(3)))
def test_the_axes_of_a_3d_array(tmp_path, order):
    """Labels, or a class for each trial, show them; and layout= names them."""
    cube, named = CUBE.transpose(order), ",".join(("trial", "time", "channel")[k] for k in order)
    for recording in (
        read(tmp_path, npz(x=cube, labels=PLAIN)),
        read(tmp_path, npz(x=cube, y=np.arange(5) % 2)),
        read(tmp_path, npz(x=cube), layout=named),
    ):
        assert_holds(recording, CUBE.reshape(-1, 2), PLAIN)
        assert (recording.trial_starts, warnings(recording)) == ((0, 40, 80, 120, 160), "")


def test_guessed_axes_are_warned_of(tmp_path):
    recording = read_data(mat(tmp_path, {"x": CUBE.transpose(2, 1, 0)}))
    assert_holds(recording, CUBE.reshape(-1, 2), PLAIN)
    assert "layout=channel,time,trial" in warnings(recording)
    assert "no 3-D array" in refusal(tmp_path, npz(x=VALUES), layout="trial,time,channel")


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_cells_of_matrices_are_trials(tmp_path, version):
    trials, times = cell(VALUES.T, VALUES[:30].T), cell(TIME, TIME[:30])
    path = mat(tmp_path, {"data": {"trial": trials, "time": times, "label": NAMES}}, version)
    recording = read_data(path)
    assert_holds(recording, np.r_[VALUES, VALUES[:30]])
    assert (recording.trial_starts, recording.sampling) == ((0, 40), pytest.approx(0.05))
    assert read_data(path, variable="data/trial/2").rows == 30


def test_a_list_of_codes_is_not_the_sheet(tmp_path):
    codes = [["code", "label"], *([100 + 7 * k, "text"] for k in range(60))]
    table = [["year", "a", "b"], *([1980 + k, *row] for k, row in enumerate(VALUES.tolist()))]
    recording = read(tmp_path, workbook(Lists=codes, Figures=table))
    assert_holds(recording)
    assert noted(recording, "'Figures' and not 'Lists'; sheet=")


def test_files_in_a_zip_go_by_the_same_rule(tmp_path):
    text = "a,b\n" + rows()
    assert "None of these" in refusal(tmp_path, packed({"x.csv": text, "y.csv": text}))
    assert_holds(read(tmp_path, packed({"x.csv": text, "x.tsv": text, "guide.pdf": text * 9})))
    inner = packed({"x.npz": npz(u=VALUES, v=-VALUES), "y.csv": text})
    assert 'variable="x.npz:u"' in refusal(tmp_path, inner, variable="x")
    assert_holds(read(tmp_path, inner, variable="x.npz:v"), -VALUES, PLAIN)


def keys(answer):
    Path("a.key").write_text(
        f"d)ata or m)odel?\nd\ndata file:\n{answer}\nselect components:\nall\n"
        "Initial data length:\nquit\n"
    )
    return "a.key"


def test_a_pipe_is_refused_and_an_old_key_file_is_not(folder):
    Path("x.npz").write_bytes(npz(short=VALUES[:30], long=VALUES))
    run = ardock("x.npz", "--auto")
    assert (run.status, "variable=long" in run.err) == (2, True)
    run = ardock("--batch", keys("x.npz"))
    assert (run.status, "read 'long' and not 'short'" in run.words) == (0, True)


def test_the_keyboard_is_asked_and_the_key_file_keeps_the_answer(folder, monkeypatch):
    Path("x.npz").write_bytes(npz(short=VALUES[:30], long=VALUES))
    monkeypatch.setattr(Pipe, "interactive", True)
    run = ardock("x.npz", "--auto", "--save-keys", "a.key", typed="9|2|quit|")
    assert "1 long 40 x 2 2 short 30 x 2" in run.words
    assert (run.status, len(run.all("model"))) == (0, 1)
    assert "data file:\nx.npz variable=short\nselect" in Path("a.key").read_text()
    monkeypatch.setattr(Pipe, "interactive", False)
    assert ardock("--batch", "a.key").all("model") == run.all("model")


def test_where_the_rule_has_changed_old_and_new_key_files_each_keep_their_table(folder):
    Path("x.npz").write_bytes(npz(t=TIME, u=A[::-1], y=VALUES))
    assert "read 'y' and not 'u,y'" in ardock("--batch", keys("x.npz")).words
    run = ardock("x.npz", "--auto", "--save-keys", "b.key", typed="quit|")
    assert run.last("model")["channels"] == ["u", "y 1", "y 2"]
    assert ardock("--batch", "b.key").all("model") == run.all("model")


def test_the_only_long_sheet_is_read_whatever_its_name(tmp_path):
    book = workbook(Events=[["a", "b"], *VALUES[:, :2].tolist()], Gains=[["p"], [1], [2]])
    np.testing.assert_array_equal(read(tmp_path, book).values, VALUES[:, :2])
