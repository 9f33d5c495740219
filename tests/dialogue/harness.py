"""Running the program in this process, with answers on standard input."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from ardock.cli import main

PROGRAM = [sys.executable, "-m", "ardock"]
START = "0|n|"
MACRO = "d|macro.dat|all|2|y|2 fixed|c|n|0|n|"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals, links or a pty")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's devices or folders")


@dataclass
class Run:
    status: int
    out: str
    err: str
    records: list

    def all(self, kind):
        return [record for record in self.records if record["kind"] == kind]

    def last(self, kind):
        return self.all(kind)[-1]

    @property
    def words(self):
        """The screen without its line breaks."""
        return " ".join(self.out.split())


def records_in(path):
    path = Path(path)
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def ardock(*arguments, typed=""):
    """`typed` holds the lines of standard input, with | for a line's end."""
    text = typed if isinstance(typed, bytes) else typed.replace("|", "\n").encode()
    results = Path("results.jsonl").absolute()
    results.unlink(missing_ok=True)
    flags = [] if "--results" in arguments else ["--results", results]
    out, err = io.StringIO(), io.StringIO()
    stdin = mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(text)))
    with stdin, redirect_stdout(out), redirect_stderr(err):
        status = main([*map(str, (*arguments, *flags))])
    return Run(status, out.getvalue(), err.getvalue(), records_in(results))


def talk(answers, *flags):
    """A dialogue from the data prompt on, in which every answer is accepted."""
    run = ardock(*flags, typed=START + answers)
    assert (run.status, run.err.replace("compiling, once\n", "")) == (0, "")
    return run


def keys_for(answers, name="a.key"):
    talk(answers, "--save-keys", name)
    return Path(name)


def one_way(rows=400, seed=0):
    """Simulated: x swings with a period of 8 rows and drives y. Nothing drives x."""
    values = np.random.default_rng(seed).standard_normal((rows, 2))
    for t in range(2, rows):
        values[t, 0] += 1.27 * values[t - 1, 0] - 0.81 * values[t - 2, 0]
        values[t, 1] += 0.6 * values[t - 1, 0] + 0.2 * values[t - 1, 1]
    return values


def write_csv(name, values, header):
    np.savetxt(name, values, delimiter=",", header=header, comments="", encoding="utf-8")
