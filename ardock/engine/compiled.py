"""Compiling with numba: once, with a cache wherever one can be written."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ardock.engine.jobs import Progress

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "compiling, once"
# Sums may be reordered so that they vectorise, but NaN must stay NaN: it marks the gaps.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def compiled(function: Function, **extra: bool) -> Function:
    """numba caches beside the source, else in the user's cache folder, else in a private one."""
    options = _OPTIONS | extra
    with suppress(RuntimeError):
        return cast(Function, numba.njit(cache=True, **options)(function))
    with suppress(RuntimeError, OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"ardock-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # A cache holds code, so it must not be a folder that somebody else can write to.
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            numba.config.CACHE_DIR = str(folder)
            return cast(Function, numba.njit(cache=True, **options)(function))
    return cast(Function, numba.njit(**options)(function))


def lean(function: Function) -> Function:
    """A loop that makes no arrays. It counts no references, which would cost more than its sums."""
    return compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A step of a lean loop."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


@contextmanager
def announcing(progress: Progress) -> Iterator[None]:
    """Report through `progress` if anything within has to be compiled."""

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            progress(COMPILING, None)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
