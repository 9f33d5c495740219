"""Compiling with numba: once, with a cache wherever one can be written."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ardock.engine.core.tracing import LOGGER

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "compiling, once"
# Sums may be reordered so that they vectorise, but NaN must stay NaN: it marks the gaps.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_LOOPS: set[Callable[..., Any]] = set()


def compiled(function: Function, **extra: bool) -> Function:
    """numba caches beside the source, else in the user's cache folder, else in a private one."""
    options = _OPTIONS | extra
    _LOOPS.add(function)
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


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs the first compilation of one of the engine's loops, since that takes some seconds."""

    spoken = False

    def on_start(self, happening: Any) -> None:
        if not self.spoken and happening.data["dispatcher"].py_func in _LOOPS:
            self.spoken = True
            LOGGER.info(COMPILING)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
