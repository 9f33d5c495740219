"""The program as a user meets it: its start, a whole fit from a CSV, and its graphs."""

import compileall
import io
import json
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pexpect

import ardock
from ardock.dialogue.core.state import State
from ardock.dialogue.session.session import Options, Session
from ardock.dialogue.stages import analysis
from ardock.display.terminal import Screen
from benchmarks.timing import Row, in_turn, process, require, speedup, timed

CHANNELS, ORDER, ROWS = 10, 20, 100_000
MOST_START_RATIO, PROCESS_GOAL, GRAPH_SECONDS = 1.5, 7, 0.1
GRAPHS = ("p", "P", "c 2", "i 2", "s 2", "f 2", "n")

_PEER_START = "import prompt_toolkit, rich.console; print('Present info level')"
_PEER_FIT = """
import json, sys, pandas
from statsmodels.tsa.api import VAR
print(json.dumps(VAR(pandas.read_csv(sys.argv[1]).to_numpy()).fit(20, ic="aic").coefs.tolist()))
"""
_KEYS = {
    "d)ata or m)odel?": "d",
    "data file:": "simulated.csv",
    "select components:": "all",
    "Initial data length:": ORDER,
    "new model?": "y",
    "max AR order:": ORDER,
    "mean component: c?l?s?": "c",
    "SAR: a?m?n?": "n",
    "TAR controller dim.:": 0,
    "DALL?": "n",
}


def _simulated():
    """Data whose last lag matters, so that both programs choose it and fit the same rows."""
    ar = np.random.default_rng(0).normal(0, 0.04, (ORDER, CHANNELS, CHANNELS))
    labels = tuple(f"x{k + 1}" for k in range(CHANNELS))
    return ardock.simulate(ardock.ARModel(ar, np.eye(CHANNELS), labels), ROWS)


def _until_the_prompt(arguments):
    start = time.perf_counter()
    with closing(pexpect.spawn(sys.executable, arguments)) as child:
        child.expect("Present info level")
        return time.perf_counter() - start


def _start():
    """On a pseudo-terminal."""
    # pip leaves the peer with bytecode, and would leave an installed ardock with it too.
    compileall.compile_dir(Path(ardock.__file__).parent, quiet=1)
    ours, peer = in_turn(
        partial(_until_the_prompt, ["-m", "ardock"]),
        partial(_until_the_prompt, ["-c", _PEER_START]),
        repeats=15,
    )
    measured = f"{ours / peer:.2f} of the imports' time ({ours:.3g} s, imports {peer:.3g} s)"
    met = ours <= MOST_START_RATIO * peer
    return Row("Shell to first prompt", measured, f"at most {MOST_START_RATIO}", met)


def _whole_fit(data, folder):
    table = folder / "simulated.csv"
    np.savetxt(table, data.values, "%.6f", ",", header=",".join(data.labels), comments="")
    (folder / "fit.key").write_text("".join(f"{p}\n{a}\n" for p, a in _KEYS.items()))
    flags = ["--batch", "fit.key", "--results", "fit.jsonl"]
    ours, _, _ = process(["-m", "ardock", *flags], 3, folder)
    peer, _, printed = process(["-c", _PEER_FIT, table], 2)
    found = json.loads((folder / "fit.jsonl").read_text().splitlines()[1])["ar"]
    require(np.allclose(found, json.loads(printed), atol=1e-8), "coefficients of the whole fit")
    work = f"Order search and fit, {ROWS:,} x {CHANNELS}, as whole processes from a CSV"
    return speedup(work, ours, peer, PROCESS_GOAL)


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
    data = _simulated()
    with tempfile.TemporaryDirectory() as folder:
        return [_whole_fit(data, Path(folder)), _start(), _graphs(data, Path(folder))]
