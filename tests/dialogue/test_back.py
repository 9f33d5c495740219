"""`back`, and a command that fails or is cancelled, leave nothing of the withdrawn step."""

from pathlib import Path

import pytest

from ardock.dialogue.session.session import Session
from tests.dialogue.harness import MACRO, START, ardock, talk

REFIT = "refit|y|1|c|n|0|n|"


def files():
    return {path.name: path.read_bytes() for path in Path().glob("[!r]*")}


def test_files_that_the_step_made_go():
    talk(MACRO + "back|quit|")
    assert set(files()) == {"macro.WK"}
    Path("macro.WK").unlink()
    talk(MACRO + "back|back|quit|")
    assert files() == {}


def test_files_and_their_backups_return():
    talk(MACRO.replace("|2|y|2", "|3|y|3"))
    talk(MACRO)
    before = files()
    assert len(before) == 4
    run = talk(MACRO + REFIT + "back|" * 7 + "p|")
    assert (run.last("model")["order"], files()) == (2, before)


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
def test_a_step_that_fails_after_writing_is_taken_back(fault, monkeypatch):
    talk(MACRO)
    before, show = Path("macro.AR").read_bytes(), Session.show

    def failing(session, view):
        if view.record and view.record["kind"] == "blocks":
            assert Path("macro.AR").read_bytes() != before
            raise fault
        show(session, view)

    monkeypatch.setattr(Session, "show", failing)
    run = ardock(typed=START + MACRO.replace("2 fixed", "1") + "quit|")
    assert "Interrupted" in run.err or "ZeroDivisionError" in run.err
    assert (Path("macro.AR").read_bytes(), Path("macro.AR.bak").exists()) == (before, False)


def test_a_file_saved_by_name_stays():
    talk(MACRO + "p|save p.csv|back|")
    assert Path("p.csv").exists()


def test_the_key_file_of_a_withdrawn_save_mode_returns():
    ardock(typed="0|s|" + MACRO + "p|")
    before = files()
    run = ardock(typed="0|s|m|back|back|r|")
    assert (run.records[-1]["kind"], files()) == ("pbp", before)


def test_the_info_level_returns(monkeypatch):
    assert "  in  " in ardock(typed="9|n|" + MACRO).out
    assert "  in  " not in ardock(typed="9|back||n|" + MACRO).out
    levels = []
    monkeypatch.setattr("ardock.dialogue.session.session.set_info_level", levels.append)
    ardock("--info", "2", typed="9|back|quit|")
    assert levels == [2, 9, 2]


def test_the_tutor_leaves_with_the_answer_that_called_it():
    plain = ardock(typed="0|n|d|quit|").out
    run = ardock(typed="0|N|back|n|d|quit|")
    assert run.out.rpartition("[n] n\n")[2] == plain.rpartition("[n] n\n")[2]


def test_the_tour_steps_back_too():
    straight = ardock("--tutorial", typed="|" * 14 + "quit|")
    detour = ardock("--tutorial", typed="|" * 13 + "back|" * 9 + "|" * 10 + "quit|")
    assert detour.records == straight.records
    assert detour.out.splitlines()[-12:] == straight.out.splitlines()[-12:]
