"""Timing and reporting shared by the benchmarks."""

import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One line of the report. `met` is None for a figure that has no goal."""

    work: str
    measured: str
    goal: str = ""
    met: bool | None = None


def timed(function, repeats=3):
    """(the shortest time in seconds, the function's result)."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def bare_fit(values, order, criterion="fixed", **options):
    """Least squares, without the roots and the alarms that `ardock.fit` adds."""
    from ardock.engine.data.recording import as_recording
    from ardock.engine.fit.estimation import estimate
    from ardock.engine.model.spec import FitSpec

    return estimate(as_recording(values), FitSpec(order, criterion, **options))


def in_turn(ours, peer, repeats):
    """The least seconds that each returns. They alternate, so that both meet the same load."""
    runs = [(ours(), peer()) for _ in range(repeats)]
    return tuple(map(min, zip(*runs, strict=True)))


def peak_memory(work, megabytes, goal, remark=""):
    return Row(
        f"{work}: peak memory", f"{megabytes:.0f} MB{remark}", f"{goal} MB", megabytes <= goal
    )


def speedup(work, ours, peer, goal=None):
    measured = f"{peer / ours:.1f}x ({ours:.3g} s, peer {peer:.3g} s)"
    return Row(work, measured, f"{goal}x", peer / ours >= goal) if goal else Row(work, measured)


def at_most(work, seconds, unit, what, goal=None):
    """A time as a multiple of `unit` seconds, such as those of one fit."""
    measured = f"{seconds / unit:.3g} {what} ({seconds:.3g} s against {unit:.3g} s)"
    if not goal:
        return Row(work, measured)
    return Row(work, measured, f"at most {goal}", seconds <= goal * unit)


def require(agreed, what):
    """A time means nothing if the answers differ."""
    if not agreed:
        raise AssertionError(f"The answers differ: {what}")


# A child inherits its parent's peak memory, so a small launcher stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdin=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(arguments, repeats=1, cwd=None):
    """(the shortest time in seconds, peak memory in MB, output) of `python ARGUMENTS`."""
    runs = []
    for _ in range(repeats):
        command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=cwd)
        *output, figures = done.stdout.splitlines()
        seconds, peak = map(float, figures.split())
        megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
        runs.append((seconds, megabytes, "\n".join(output)))
    return min(runs)
