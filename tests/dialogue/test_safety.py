"""Nothing is lost: not to a bad answer, a bad key file, a full disk, a kill or a fault of ours."""

import errno
import itertools
import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ardock.dialogue.inputs.sources import Pipe
from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Session
from ardock.display.meter import Meter
from ardock.files.written.keys import Keys, format_entry
from tests.dialogue.harness import (
    MACRO,
    PROGRAM,
    START,
    ardock,
    keys_for,
    one_way,
    posix_only,
    records_in,
    talk,
    write_csv,
)
from tests.dialogue.test_prompts import WALK

QUICK = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
FIT = "d|d.csv|all|2|y|2|c|n|0|n|"


@pytest.mark.parametrize("name", ["../out.csv", "link/out.csv", "{folder}/out.csv"])
@posix_only
def test_a_key_file_cannot_write_outside_the_output_folder(name, folder):
    Path("out").mkdir()
    Path("out/link").symlink_to(folder)
    path = keys_for(MACRO)
    path.write_text(path.read_text() + f"ARdock:\nsave {name.format(folder=folder)}\n")
    run = ardock("--batch", path, "--out", "out")
    assert (run.status, "outside the output folder" in run.err) == (2, True)
    assert not Path("out.csv").exists()


def test_no_output_replaces_an_input():
    write_csv("d.csv", one_way(), "x,y")
    write_csv("e.AR", one_way(), "x,y")
    os.link("d.csv", "same.csv")
    path = keys_for(FIT)
    before = {name: Path(name).read_bytes() for name in ("d.csv", "e.AR", path)}
    assert (
        ardock("d.csv", "--auto", typed="p|save d.csv|save same.csv|").err.count("is an input") == 2
    )
    for flag, name in (("--results", "d.csv"), ("--save-keys", "d.csv"), ("--save-keys", path)):
        assert ardock("--batch", path, flag, name).status == 2
    assert ardock("d.csv", "--results", "d.csv").status == 2
    assert "AR file = e-2.AR" in ardock("e.AR", "--auto").out
    assert {name: Path(name).read_bytes() for name in before} == before


def test_a_failed_write_keeps_the_old_file_and_the_model(monkeypatch):
    talk(MACRO + "p|save p.csv|")

    def files():
        return {path: path.read_bytes() for path in Path().iterdir() if path.suffix != ".jsonl"}

    before = files()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    run = ardock(typed=START + MACRO.replace("2 fixed", "1") + "P|save p.csv|c 2|")
    assert run.err.count("No space left on device") == 3
    assert (run.status, "Coherency of" in run.out) == (2, True)
    assert files() == before


@pytest.mark.parametrize("command", ["save p.csv", "report r.html"])
def test_a_result_lost_to_a_full_disk_shows_in_the_status(command, monkeypatch):
    assert ardock("monograph.AR", typed="p|save p.txt|").status == 0  # only a bad answer
    monkeypatch.setattr(os, "fsync", mock.Mock(side_effect=OSError(errno.ENOSPC, "No space")))
    run = ardock("monograph.AR", typed=f"p|{command}|c 2|")
    assert (run.status, run.records[-1]["kind"]) == (2, "coherency")


@posix_only
def test_a_disk_that_fills_in_a_record_leaves_whole_lines():
    import resource

    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))

    command = [*PROGRAM, "monograph.AR", "--results", "r.jsonl"]
    done = subprocess.run(
        command, input="p\nn\np\n", capture_output=True, text=True, preexec_fn=limited
    )
    assert (done.returncode, "r.jsonl cannot be written" in done.stderr) == (2, True)
    assert [record["kind"] for record in records_in("r.jsonl")] == ["model", "blocks", "pbp"]


@pytest.fixture
def usual_ctrl_c():
    """A shell script's background job, which a test run may be, inherits SIGINT as ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("usual_ctrl_c")
@pytest.mark.parametrize(("sent", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@posix_only
def test_a_killed_run_leaves_a_key_record_that_replays(sent, status):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(PROGRAM, **pipes, text=True) as child:
        child.stdin.write(("0|s|" + MACRO + "p|help q|").replace("|", "\n"))
        child.stdin.flush()
        next(line for line in child.stdout if "Ends the program" in line)
        child.send_signal(getattr(signal, sent))
        assert child.wait(60) == status
        assert "Traceback" not in child.stderr.read()
    assert ardock("--batch", "@KEEP.KEY").records[-1]["kind"] == "pbp"


def test_a_closed_pipe_does_not_stop_a_batch():
    path = keys_for(MACRO + "P|" * 3)
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "--batch", path, "--results", "r.jsonl"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr, len(records_in("r.jsonl"))) == (0, b"", 6)


def test_an_unexpected_error_is_logged_and_the_model_stays(monkeypatch):
    faulty = replace(registry.commands()["granger"], action=lambda *_: 1 / 0)
    monkeypatch.setitem(registry.commands(), "granger", faulty)
    run = ardock(typed=START + MACRO + "p|granger|p|")
    assert (run.status, run.err.count("\n"), "ardock-error.log" in run.err) == (0, 1, True)
    assert "ZeroDivisionError" in Path("ardock-error.log").read_text()
    assert run.all("pbp") == [run.last("pbp")] * 2


def test_an_interrupted_batch_saves_the_best_point_for_resuming(monkeypatch):
    start = "d|seatbelts.dat|1 2|1|"
    guess = talk(start + "y|1|s|12 12|f|n|0|n|").last("model")["loglik"]
    calls = iter(range(15))

    def interrupting(meter, message, share):
        if message.startswith("DALL") and next(calls, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(Meter, "__call__", interrupting)
    assert ardock(typed=START + start + "y|1|s|12 12|f|n|0|y|").status == 130
    resumed = talk(start + "n||n|").last("model")
    assert (resumed["loglik"] > guess, resumed["converged"]) == (True, False)


@pytest.mark.parametrize(
    "command",
    [
        "p 999999999999",
        "forecast 1000001",
        "bands on 100001",
        "fevd 99999999",
        "subset search 40 yw",
        "corr 1 2 99999",
    ],
)
def test_a_request_past_a_limit_is_refused(command):
    error = ardock(typed=START + MACRO + command + "|").err
    assert any(cause in error for cause in ("over the limit", "takes a top lag", "Give 0 to 201"))


WORDS = st.sampled_from(
    [
        "0",
        "1",
        "2",
        "3",
        "4",
        "-1",
        "0.5",
        "1e308",
        "nan",
        "inf",
        "99999999999999999999",
        "1-2",
        "2-1",
        "all",
        "g",
        "r",
        "o",
        "y",
        "n",
        "c",
        "s",
        "m",
        "a",
        "p",
        "on",
        "auto",
        "log",
        "diff",
        "noise",
        "fixed",
        "search",
        "burg",
        "ml",
        "WPI",
        "1:0",
        "2:1-2",
        "arima=1,0,1",
        "arima=0",
        "=",
        '"',
        "'",
        ",",
        ";",
        "*",
        ".",
        "..",
        "~x",
        "x.csv",
        "\x00",
        "\u0661",
    ]
)
LINES = st.lists(WORDS | st.text(max_size=5), min_size=1, max_size=4).map(" ".join)


def ends_clearly(run):
    assert run.status in (0, 2)
    assert "unexpected" not in run.err, Path("ardock-error.log").read_text()


@QUICK
@given(st.integers(0, len(WALK) - 1), st.lists(LINES, min_size=5, max_size=10))
def test_any_line_at_any_prompt_ends_in_a_result_or_a_clear_error(stop, lines):
    answers = [answer for _, answer in WALK[:stop]] + [line.replace("/", "") for line in lines]
    ends_clearly(ardock(typed="\n".join(answers).encode(errors="replace")))


@QUICK
@given(
    st.lists(
        st.tuples(st.sampled_from(sorted(registry.commands())), LINES), min_size=10, max_size=20
    )
)
def test_any_arguments_to_any_command_end_in_a_result_or_a_clear_error(commands):
    lines = "\n".join(f"{name} {words}".replace("/", "") for name, words in commands)
    start = "0\nn\ng\nmonograph.AR\n40\n1 2\n1\ny\n1\nc\nn\n0\nn\n"
    ends_clearly(ardock(typed=(start + lines).encode(errors="replace")))


@QUICK
@given(st.binary(max_size=200), st.sampled_from(["keys", "results", "WK"]))
def test_any_bytes_as_a_key_result_or_wk_file_end_in_a_clear_error(content, kind):
    Path("any").write_bytes(content)
    runs = {
        "keys": lambda: ardock("--batch", "any"),
        "results": lambda: ardock("--batch", "-", "--verify", "any"),
        "WK": lambda: ardock("sun2.tsm", typed="all|1|n|any|"),
    }
    ends_clearly(runs[kind]())


@QUICK
@given(st.lists(st.from_regex(r'[#\w][\w .,"=-]{0,9}\w', fullmatch=True), max_size=5))
def test_key_entries_round_trip(answers):
    text = "".join(format_entry("ARdock:", answer) for answer in answers)
    assert [entry.answer for entry in Keys("", text).entries()] == answers


@pytest.mark.usefixtures("usual_ctrl_c")
def test_ctrl_c_twice_or_between_commands_does_not_end_the_program(monkeypatch):
    def with_ctrl_c(method, when):
        def interrupted(self, *arguments):
            if when(*arguments):
                signal.raise_signal(signal.SIGINT)
            return method(self, *arguments)

        return interrupted

    asked = itertools.count()
    monkeypatch.setattr(Pipe, "interactive", True)
    monkeypatch.setattr(Session, "show", with_ctrl_c(Session.show, lambda v: "oher" in v.title))
    with monkeypatch.context() as patch:
        patch.setattr(Session, "rewind", with_ctrl_c(Session.rewind, bool))
        twice = ardock("monograph.AR", typed="c 2|p|")
    monkeypatch.setattr(Pipe, "ask", with_ctrl_c(Pipe.ask, lambda _: next(asked) == 1))
    between = ardock("monograph.AR", typed="n|p|")
    for run in (twice, between):
        assert (run.status, run.records[-1]["kind"], run.err.count("Cancelled")) == (0, "pbp", 1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
