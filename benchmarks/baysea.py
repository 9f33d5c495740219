"""BAYSEA's search on the 192 months of seatbelts.dat, against release 16a70a7 as git holds it."""

import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.timing import Row, in_turn, process, require, speedup

ROOT, RELEASE, GOAL = Path(__file__).parents[1], "16a70a7", 3

_SEARCH = """
import json, sys, timeit, ardock
columns = ardock.read_data(sys.argv[1]).values.T
def search():
    return [ardock.baysea(column, 12) for column in columns]
seconds = min(timeit.repeat(search, number=1, repeat=30)) / len(columns)
print(json.dumps([seconds, [[a.dd, a.rigid, a.abic, *a.trend, *a.seasonal] for a in search()]]))
"""


def _unpack_release(folder):
    archive = Path(folder, "release.tar")
    try:
        command = ["git", "archive", "--output", archive, RELEASE, "ardock"]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise peers.Missing(f"release {RELEASE} needs git, and a clone with its history") from None
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")


def run() -> list[Row]:
    work, answers = f"BAYSEA's search on 192 months, against release {RELEASE}", {}

    def seconds_in(folder):
        """`python -c` imports the ardock of its folder."""
        printed = process(["-c", _SEARCH, ROOT / "samples" / "seatbelts.dat"], cwd=folder)[2]
        seconds, answers[folder] = json.loads(printed)
        return seconds

    with tempfile.TemporaryDirectory() as release:
        try:
            _unpack_release(release)
        except peers.Missing as reason:
            return [peers.skipped(work, reason)]
        ours, peer = in_turn(lambda: seconds_in(ROOT), lambda: seconds_in(release), 3)
    require(np.allclose(answers[ROOT], answers[release], 1e-8, 1e-8), "BAYSEA's weights and parts")
    return [speedup(work, ours, peer, GOAL)]
