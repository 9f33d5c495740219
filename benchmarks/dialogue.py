"""The program as a user meets it: its start, and its graphs."""

import io
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pexpect

import ardock
import ardock.dialogue.run  # it loads the commands
from ardock.dialogue.classic_prompts import analysis
from ardock.dialogue.session.session import Options, Session
from ardock.dialogue.values.state import State
from ardock.display.terminal import Screen
from benchmarks.timing import Row, in_turn, timed
from tests.engine.systems import random_system, values_of

CHANNELS, ORDER, ROWS = 10, 20, 100_000
MOST_START_RATIO, GRAPH_SECONDS = 1.5, 0.1
GRAPHS = ("p", "P", "c 2", "i 2", "s 2", "f 2", "n")

_PEER_START = "import prompt_toolkit, rich.console; print('Present info level')"


def _until_the_prompt(arguments):
    start = time.perf_counter()
    with closing(pexpect.spawn(sys.executable, arguments)) as child:
        child.expect("Present info level")
        return time.perf_counter() - start


def _start():
    """On a pseudo-terminal."""
    # pip leaves the peer with bytecode, and would leave an installed ardock with it too.
    ours, peer = in_turn(
        partial(_until_the_prompt, ["-m", "ardock"]),
        partial(_until_the_prompt, ["-c", _PEER_START]),
        repeats=15,
    )
    measured = f"{ours / peer:.2f} of the imports' time ({ours:.3g} s, imports {peer:.3g} s)"
    met = ours <= MOST_START_RATIO * peer
    return Row("Shell to first prompt", measured, f"at most {MOST_START_RATIO}", met)


def _graphs(data, folder):
    model = ardock.fit(data, ORDER, criterion="fixed")
    screen = Screen(False, io.StringIO())
    with closing(Session(Options(folder), screen)) as session:
        prompt = analysis.prompt(session, State(model=model))
        seconds = {name: timed(partial(prompt.answer, name), 5)[0] for name in GRAPHS}
    slowest = max(seconds, key=seconds.get)
    work = f"The slowest graph command ({slowest}), {CHANNELS} channels, order {ORDER}, drawn"
    met = seconds[slowest] <= GRAPH_SECONDS
    return Row(work, f"{seconds[slowest]:.3f} s", f"{GRAPH_SECONDS} s", met)


def run() -> list[Row]:
    data = values_of(random_system(CHANNELS, ORDER), ROWS)
    with tempfile.TemporaryDirectory() as folder:
        return [_start(), _graphs(data, Path(folder))]
