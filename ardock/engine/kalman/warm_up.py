"""Filling the filter's cache in another process, while the user is still answering prompts.

A thread would hold the interpreter's lock for most of that time, and make typing lag.
"""

import atexit
import subprocess
import sys
from contextlib import suppress

from ardock.engine.core.tracing import LOGGER

COMPILING = "compiling, once"
# A process that takes longer than this is compiling, and not just reading the cache.
_LOADING_SECONDS = 1.5
_MOST_SECONDS = 60
_processes: dict[bool, "subprocess.Popen[bytes]"] = {}


def start(diffuse: bool) -> None:
    """Begin to compile the filter and its gradient, with or without a diffuse start."""
    if diffuse in _processes:
        return
    code = f"from ardock.engine.kalman.filter import compile_loops; compile_loops({diffuse})"
    with suppress(OSError):
        nowhere = subprocess.DEVNULL
        _processes[diffuse] = subprocess.Popen(
            [sys.executable, "-P", "-c", code], stdin=nowhere, stdout=nowhere, stderr=nowhere
        )


def wait() -> None:
    """Let the work that has begun end, rather than do it twice."""
    for process in _processes.values():
        try:
            process.wait(_LOADING_SECONDS)
        except subprocess.TimeoutExpired:
            LOGGER.info(COMPILING)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_MOST_SECONDS)


@atexit.register
def _stop() -> None:
    for process in _processes.values():
        process.kill()
        process.wait()
