"""A script in a process of its own, for libraries that a damaged file can crash.

This file is also what that process starts with: it limits the memory, and then runs the script.
"""

import os
import runpy
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def output_of(script: Path, raw: bytes, size: int, *arguments: str) -> bytes | None:
    """What the script makes of `raw`, which unpacks to `size` bytes; None if it fails."""
    try:
        return subprocess.run(
            [sys.executable, "-P", __file__, str(10**9 + 10 * size), str(script), *arguments],
            input=raw,
            capture_output=True,
            timeout=30 + size / 10**6,
            check=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
        ).stdout
    except (subprocess.SubprocessError, OSError):
        return None


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # macOS refuses, and a lower limit may be in force
            resource.setrlimit(resource.RLIMIT_AS, (size, size))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


if __name__ == "__main__":
    _limit_memory(int(sys.argv[1]))
    del sys.argv[:2]
    sys.path.insert(0, str(Path(__file__).parents[3]))  # this very copy of the package
    runpy.run_path(sys.argv[0], run_name="__main__")
