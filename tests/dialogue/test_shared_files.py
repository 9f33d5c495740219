"""Output that cannot be delivered, and files that others hold, protect or link to."""

import os
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from ardock.dialogue.session.session import Options, Session
from ardock.display.terminal import Screen
from ardock.files.written.journal import Journal
from ardock.files.written.output import Output
from tests.dialogue.harness import (
    MACRO,
    PROGRAM,
    START,
    ardock,
    keys_for,
    linux_only,
    posix_only,
    records_in,
    talk,
)


def launch(output, *arguments, typed=""):
    with ExitStack() as stack:
        if output == "unread":
            reader, output = os.pipe()
            os.close(reader)
        target = stack.enter_context(open(output, "wb"))
        command = [*PROGRAM, *arguments]
        return subprocess.run(
            command, input=typed, stdout=target, stderr=subprocess.PIPE, text=True, timeout=120
        )


@pytest.mark.parametrize(("output", "status"), [("unread", 0), ("/dev/full", 2)])
@linux_only
def test_files_are_saved_though_output_is_lost_and_a_full_disk_fails(output, status):
    done = launch(output, "monograph.AR", typed="p\nsave p.csv\n")
    assert (done.returncode, done.stderr.count("No space left")) == (status, bool(status))
    assert len(Path("p.csv").read_text().splitlines()) == 101


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["--samples"], ["a.key"] * 2])
@linux_only
def test_every_kind_of_run_notices_a_full_disk(arguments):
    if "a.key" in arguments:
        keys_for("m|monograph.AR|")
        arguments = ["--batch", *arguments]
    done = launch("/dev/full", *arguments)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_endless_input_ends_once_nobody_reads():
    done = launch("unread", "monograph.AR", typed="help q\n" * 1000)
    assert (done.returncode, "nobody reads" in done.stderr) == (2, True)


@linux_only
def test_results_can_share_standard_output():
    assert launch("log", "monograph.AR", "--results", "/dev/stdout", typed="q\n").returncode == 0
    assert [path.name for path in Path().iterdir()] == ["log"]


def test_two_runs_in_one_folder_keep_both_key_files():
    """The other run starts first, and records its first answer last."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(PROGRAM, **pipes, text=True) as other:
        other.stdin.write("0\ns\n")
        other.stdin.flush()
        next(line for line in other.stdout if "SAVE mode" in line)
        with closing(Journal(Output(Path()), Path("@KEEP.KEY"))) as first:
            first.append("the first run's\n")
            errors = other.communicate("m\nmonograph.AR\np\n", 60)[1]
            assert "answers go to @KEEP-2.KEY" in ardock(typed="0|s|quit|").out
    assert (other.returncode, "answers go to @KEEP-2.KEY" in errors) == (0, True)
    assert Path("@KEEP.KEY").read_text() == "the first run's\n"
    assert ardock("--batch", "@KEEP-2.KEY.bak").records[-1]["kind"] == "pbp"


def test_a_named_file_that_another_run_is_writing_is_refused():
    with closing(Journal(Output(Path()), Path("busy.csv"))) as other:
        other.append("kept\n")
        runs = [ardock("monograph.AR", flag, "busy.csv") for flag in ("--results", "--save-keys")]
        saving = ardock("monograph.AR", typed="p|save busy.csv|")
    assert [run.status for run in runs] == [2, 2]
    assert all("by another run" in run.err for run in (*runs, saving))
    assert Path("busy.csv").read_text() == "kept\n"


def test_a_step_of_a_fit_backs_up_what_another_run_wrote_and_back_leaves_it():
    with closing(Session(Options(), Screen(True))) as session:
        session.write_own("a", ".WK", "first guess")
        Path("a.WK").write_text("another's")
        session.write_own("a", ".WK", "maximum", backup=False)
        assert Path("a.WK.bak").read_text() == "another's"
        mark = session.mark()
        session.write_own("a", ".WK", "withdrawn")
        Path("a.WK").write_text("another's second")
        session.rewind(mark)
    assert Path("a.WK").read_text() == "another's second"


@pytest.mark.parametrize("spelling", ["{folder}/x", "sub/../x", "link", "here/x"])
@posix_only
def test_results_and_keys_cannot_be_one_file_in_two_spellings(spelling, folder):
    Path("sub").mkdir()
    Path("link").symlink_to("x")
    Path("here").symlink_to(".")
    run = ardock("monograph.AR", "--results", "x", "--save-keys", spelling.format(folder=folder))
    assert (run.status, "the same file" in run.err, Path("x").exists()) == (2, True, False)


def test_a_read_only_file_is_kept():
    names = ("p.csv", "r.html", "k.key", "macro.AR", "q.csv.bak")
    for name in (*names, "q.csv"):
        Path(name).write_text("kept")
        Path(name).chmod(0o444 if name in names else 0o644)
    run = ardock(typed=START + MACRO + "p|save p.csv|report r.html|save q.csv|")
    assert (run.err.count("is read-only"), "AR file = macro-2.AR" in run.out) == (3, True)
    assert ardock("monograph.AR", "--save-keys", "k.key").status == 2
    assert {Path(name).read_text() for name in (*names, "q.csv")} == {"kept"}


@posix_only
def test_a_link_stays_and_its_target_is_written_and_backed_up_as_privately():
    Path("store").mkdir()
    names = ("p.csv", "r.jsonl", "macro.AR")
    for name in names:
        Path("store", name).write_text("old")
        Path("store", name).chmod(0o600)
        Path(name).symlink_to(f"store/{name}")
    talk(MACRO + "p|save p.csv|", "--results", "r.jsonl")
    for name in names:
        assert (Path(name).is_symlink(), Path(f"{name}.bak").read_text()) == (True, "old")
        assert Path("store", name).read_text() != "old"
        assert {Path(one).stat().st_mode & 0o777 for one in (name, f"{name}.bak")} == {0o600}
    assert records_in("store/r.jsonl")[-1]["kind"] == "pbp"


@posix_only
def test_no_link_leads_an_automatic_file_out_of_the_folder():
    Path("out").mkdir()
    Path("outside").write_text("kept")
    Path("out/macro.WK").write_text("old")
    for name in ("macro.AR", "macro.WK.bak"):
        Path("out", name).symlink_to("../outside")
    run = ardock("--out", "out", typed=START + MACRO)
    assert ("macro-2.AR" in run.out, "is a link" in run.err) == (True, True)
    assert Path("outside").read_text() == "kept"
