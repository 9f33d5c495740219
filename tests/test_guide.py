"""The sessions in the README and the guide run, and show the lines that are quoted."""

import re
from pathlib import Path

import pytest

from docs.draw_pictures import DOCS, PAGES, PROMPT, sessions
from tests.dialogue.harness import ardock

pytestmark = pytest.mark.usefixtures("folder")
SESSIONS = [session for page in PAGES for session in sessions(page)]


@pytest.mark.parametrize("session", SESSIONS, ids=lambda session: session.arguments[0])
def test_each_command_shows_what_is_quoted(session, folder, monkeypatch):
    monkeypatch.setenv("LINES", "24")
    run = ardock(*session.arguments, "--plain", typed=session.typed)
    assert (run.status, run.err.replace("compiling, once\n", "")) == (0, "")
    screens = PROMPT.split(run.out)[::2][:-1]
    for quoted, screen in zip(session.quoted, screens, strict=True):
        assert [line for line in screen.splitlines() if line in quoted] == quoted, screen
    saved = [answer.split()[1] for answer in session.answers if answer.startswith("save ")]
    assert all(Path(name).stat().st_size for name in saved)


def test_the_pictures_are_those_that_the_sessions_save():
    typed = "".join(session.typed for session in SESSIONS)
    text = "".join(page.read_text("utf-8") for page in PAGES)
    saved = set(re.findall(r"^save (\w+\.png)", typed, re.MULTILINE))
    assert saved == set(re.findall(r"pictures/(\w+\.png)", text))
    assert saved == {path.name for path in (DOCS / "pictures").iterdir()}
    assert saved


def test_the_guide_quotes_the_top_of_its_file():
    (top,) = re.findall(r"```csv\n(.*?)```", (DOCS / "guide.md").read_text("utf-8"), re.DOTALL)
    assert (DOCS.parent / "samples" / "boiler.csv").read_text("utf-8").startswith(top)


def test_the_tour_reads_its_screen_rightly():
    tour = ardock("--tutorial", typed="|" * 7 + "quit|")
    screen, _, comment = tour.words.partition("Tour: if growth stays")
    assert re.search(r"growth unemployment -1.9 in 6 years 6 months \d+% firm", screen)
    assert len(re.findall(r"same row \d+% tentative", screen)) == 2
    assert "1.9 points lower within 6 years. That link is firm. The other two" in comment
