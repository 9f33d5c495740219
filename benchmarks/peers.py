"""The compiled peers, R and gretl. A benchmark whose peer is not installed skips it by name."""

import re
import shutil
import subprocess
from pathlib import Path

from benchmarks.timing import Row

# By peer: its program, and the Debian package that holds it.
PEERS = {"R": ("Rscript", "r-base-core"), "gretl": ("gretlcli", "gretl")}
INSTALL = "\nThe compiled peers, on Debian: apt-get install r-base-core gretl"


class Missing(Exception):
    """A peer is not installed."""


def skipped(work, reason):
    return Row(work, f"skipped: {reason}")


def _output(peer, arguments, folder=None):
    program, package = PEERS[peer]
    if not shutil.which(program):
        raise Missing(f"{peer} is not installed (Debian: apt-get install {package})")
    done = subprocess.run(
        [program, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{peer} failed: {(done.stdout + done.stderr)[-500:]}")
    return done.stdout or done.stderr


def versions():
    for peer in PEERS:
        try:
            number = re.search(r"version (\S+)", _output(peer, ["--version"]))[1]
            yield f"{peer} {number}"
        except Missing:
            yield f"no {peer}"


def r(script, folder):
    """What an R script prints, run in this folder."""
    Path(folder, "peer.R").write_text(script)
    return _output("R", ["--vanilla", "peer.R"], folder)


def gretl(script, folder):
    """What a gretl script prints after its first line, which opens the data."""
    opening, _, rest = script.strip().partition("\n")
    lines = "set verbose off", opening, 'printf "START\\n"', rest, ""
    Path(folder, "peer.inp").write_text("\n".join(lines))
    printed = _output("gretl", ["-e", "-q", "-b", "peer.inp"], folder)
    return printed.partition("START\n")[2].strip().removesuffix("Done")
