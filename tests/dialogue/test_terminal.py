"""The real prompt, through a pseudo-terminal and a terminal emulator."""

import os
import time

import pexpect
import psutil
import pyte
import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from ardock.dialogue.classic_prompts import opening
from ardock.dialogue.inputs.completion import PromptCompleter
from ardock.dialogue.inputs.sources import Source
from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Options, Session
from ardock.display.terminal import Screen
from tests.dialogue.harness import (
    MACRO,
    PROGRAM,
    ardock,
    one_way,
    posix_only,
    records_in,
    write_csv,
)

pytestmark = posix_only
UP, TAB, CTRL_C, CTRL_D = "\x1b[A", "\t", "\x03", "\x04"


class Terminal:
    def __init__(self, arguments, environment):
        self.screen, self.raw = pyte.Screen(80, 24), b""
        self.stream = pyte.ByteStream(self.screen)
        variables = {**os.environ, "TERM": "xterm-256color", "PYTHONUTF8": "1", **environment}
        self.child = pexpect.spawn(
            PROGRAM[0], [*PROGRAM[1:], *arguments], env=variables, dimensions=(24, 80)
        )
        self.child.delaybeforesend = None
        self.screen.write_process_input = self.child.send

    @property
    def text(self):
        return "\n".join(self.screen.display)

    @property
    def line(self):
        return self.screen.display[self.screen.cursor.y].rstrip()

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.text
            try:
                chunk = self.child.read_nonblocking(65536, 0.05)
            except pexpect.TIMEOUT:
                continue
            self.raw += chunk
            self.stream.feed(chunk)

    def see(self, text):
        self.until(lambda: text in self.text)

    def prompt(self):
        """Wait for an empty prompt with its status bar."""
        self.until(lambda: self.line.endswith("]") and "recording" in self.screen.display[-1])

    def answer(self, *lines):
        for line in lines:
            self.prompt()
            prompts = self.raw.count(b"\x1b[?2004h")
            self.child.send(line + "\r")
            self.until(lambda count=prompts: self.raw.count(b"\x1b[?2004h") > count)
        self.prompt()

    def leave(self, keys=CTRL_D):
        self.prompt()
        self.child.send(keys)
        self.child.expect(pexpect.EOF)
        self.child.close()
        return self.child.exitstatus


@pytest.fixture
def terminal():
    opened = []

    def start(*arguments, prompting=True, **environment):
        opened.append(Terminal(arguments, environment))
        if prompting:
            opened[-1].prompt()
        return opened[-1]

    yield start
    for one in opened:
        one.child.close(force=True)


def test_a_dialogue_at_the_keyboard_replays_to_the_same_results(terminal):
    user = terminal("--results", "typed.jsonl")
    user.answer(
        "", "s", *MACRO.split("|")[:-1], "nonsense", "p", "back", "m", "r 4 2", "g", "l 2", "n"
    )
    bar = "macro.dat | AR(2) | look 2:inflation | mask 1 cut | band 0-2 | recording"
    assert user.screen.display[-1].strip() == bar
    assert user.leave("q\r") == 0
    assert ardock("--batch", "@KEEP.KEY").records == records_in("typed.jsonl")


def test_tab_completes_commands_labels_and_paths(terminal):
    write_csv("my data.csv", one_way(), "x,y")
    user = terminal("macro.dat", "--auto")
    for typed, completed in (("spec", "spectral"), (" unem", "spectral unemployment")):
        user.child.send(typed + TAB)
        user.until(lambda wanted=completed: user.line.endswith(wanted))
    user.child.send("\x15open my d" + TAB)
    user.see("open my data.csv")
    user.child.send("\x15f" + TAB)
    user.see("whose shocks make the forecast errors")


def test_history_lasts_across_runs(terminal):
    first = terminal("monograph.AR")
    first.answer("i WPI 30")
    assert first.leave() == 0
    second = terminal("monograph.AR")
    second.child.send(UP)
    second.see("i WPI 30")


def test_ctrl_c_cancels_the_line_or_the_command_and_long_work_shows_progress(terminal):
    write_csv("long.csv", one_way(20_000), "x,y")
    user = terminal("long.csv", "--auto", "--results", "r.jsonl")
    user.child.send("half a li" + CTRL_C)
    user.see("Ctrl-D or quit")
    user.prompt()
    user.child.send("bands on 100000\r")
    user.until(lambda: "residual bootstrap" in user.line and "%" in user.line)
    user.child.send(CTRL_C)
    user.see("Cancelled")
    user.answer("p")
    assert user.leave() == 0
    assert "lower" not in records_in("r.jsonl")[-1]


def test_ctrl_c_as_the_workers_start_leaves_them_usable(terminal):
    write_csv("long.csv", one_way(2000), "x,y")
    user = terminal("long.csv", "--auto", "--jobs", "2", "--results", "r.jsonl")
    user.child.send("bands on 100000\r")
    user.until(psutil.Process(user.child.pid).children)
    user.child.send(CTRL_C)
    user.see("Cancelled")
    user.answer("bands on 600", "p")
    assert (user.leave("q\r"), b"Traceback" in user.raw) == (0, False)
    assert "lower" in records_in("r.jsonl")[-1]


def pages(user, done):
    """Each screen that a reader sees who presses Space until `done`."""
    while True:
        user.until(lambda: "More:" in user.line or done())
        yield user.text
        if "More:" not in user.line:
            return
        before = user.text
        user.child.send(" ")
        user.until(lambda seen=before: user.text != seen and ("More:" in user.line or done()))


def test_help_pages_and_any_other_key_begins_the_next_answer(terminal):
    user = terminal("monograph.AR")
    user.child.send("help\r")
    user.see("More:")
    seen = "\n".join(pages(user, lambda: user.line == "ARdock: [P]"))
    assert [name for name in registry.commands() if f"\n{name} " not in seen] == []
    user.prompt()
    user.child.send("help\r")
    user.until(lambda: "More:" in user.line)
    user.child.send("i 2")
    user.until(lambda: user.line == "ARdock: [P] i 2")


@pytest.mark.parametrize("flag", ["--help", "--samples"])
def test_each_line_of_the_listings_is_seen_in_a_small_window(terminal, flag):
    user = terminal(flag, prompting=False)
    lines = ardock(flag).out.splitlines()
    seen = "\n".join(pages(user, lambda: lines[-1] in user.text))
    assert [line for line in lines if line not in seen] == []


def test_graphs_fit_the_window_before_and_after_resizing(terminal):
    user = terminal("macro.dat", "--auto")
    for rows, columns in ((24, 80), (50, 140), (24, 60)):
        user.screen.resize(rows, columns)
        user.screen.erase_in_display(2)
        user.screen.cursor_position()
        user.child.setwinsize(rows, columns)
        user.child.send("\x0c")
        user.answer("i 2")
        top = next(line for line in user.screen.display if "┌" in line)
        assert top.index("┐") == columns - 1
        assert "Impulse response from inflation to growth" in user.text


@pytest.mark.parametrize(
    ("flags", "environment", "coloured", "ascii_only"),
    [
        ([], {}, True, False),
        ([], {"NO_COLOR": "1"}, False, False),
        (["--plain"], {}, False, True),
        ([], {"PYTHONIOENCODING": "ascii"}, True, True),
    ],
)
def test_colour_and_characters_follow_the_terminal(
    terminal, flags, environment, coloured, ascii_only
):
    user = terminal("monograph.AR", *flags, **environment)
    user.answer("P")
    colours = {cell.fg for row in user.screen.buffer.values() for cell in row.values()}
    assert (colours != {"default"}, user.raw.isascii()) == (coloured, ascii_only)
    assert "Power spectrum of IIP-I" in user.text


def test_completions_have_descriptions_and_include_samples_and_options():
    session = Session(Options(), Screen(True))
    session.sources = [Source()]
    completer = PromptCompleter(opening.data_file(session))
    session.close()

    def offered(text):
        found = completer.get_completions(Document(text), CompleteEvent())
        return {one.text: one.display_meta_text for one in found}

    assert "lynx trappings" in offered("ly")["lynx10.tsm"]
    assert offered("x.csv sa") == {"sampling=": "the interval between rows"}
