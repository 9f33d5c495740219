"""Marking a file as being written, so that another run leaves it alone.

The system drops the lock with the process, so a killed run leaves nothing to clear up.
"""

import os
import sys
from pathlib import Path

# Windows keeps readers from locked bytes, so its lock is on one far beyond the content.
_FAR = 2**31 - 2


def lock(descriptor: int) -> bool:
    """Hold the file until it is closed. False if another holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _FAR, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # a file system without locks
        pass
    return True


def is_locked(path: Path) -> bool:
    try:
        with open(path, "r+b", buffering=0) as file:
            return not lock(file.fileno())
    except OSError:
        return False
