"""Compiling with numba: once, with a cache wherever one works, and without it where none does."""

import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
from numba.core import event
from numba.extending import register_jitable

from ardock.engine.core.tracing import LOGGER
from ardock.engine.kalman import warm_up

Function = TypeVar("Function", bound=Callable[..., Any])
# Of fastmath, only fused multiply-adds are allowed: the rest assumes no NaN, which marks the gaps.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}
# The loops make no arrays, and counting references would cost more than their sums. The option
# that stops it is private to numba, so it is dropped if numba refuses it.
_REFERENCE_COUNTING = "_nrt"
_LOOPS: set[Callable[..., Any]] = set()


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """numba caches beside the source, else in the user's cache folder, else in a private one."""
    with suppress(RuntimeError):
        return numba.njit(cache=True, **options)(function)
    if sys.platform != "win32":
        with suppress(RuntimeError, OSError):
            folder = Path(tempfile.gettempdir(), f"ardock-cache-{os.getuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            # A cache holds code, so it must not be a folder that somebody else can write to.
            if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
                numba.config.CACHE_DIR = str(folder)
                return numba.njit(cache=True, **options)(function)
    return numba.njit(**options)(function)


def _checksums(dispatcher: Any) -> tuple[Path, bytes]:
    """(the file with the checksums of the loop's cached code, what it should hold).

    numba keeps no checksum, and machine code that is damaged within would end the process.
    """
    folder, name = Path(dispatcher.stats.cache_path), dispatcher.__name__
    files = sorted(folder.glob(f"*.{name}-*.nbc"))
    return folder / f"{name}.crc", b" ".join(b"%d" % crc32(path.read_bytes()) for path in files)


def _load_or_compile(dispatcher: Any, signature: tuple[Any, ...], damaged: bool) -> None:
    if dispatcher.stats.cache_path is None:
        dispatcher.compile(signature)
        return
    checksum_file, checksums = _checksums(dispatcher)
    if damaged or (
        checksums and not (checksum_file.is_file() and checksum_file.read_bytes() == checksums)
    ):
        dispatcher.recompile()  # which empties the cache's index
    dispatcher.compile(signature)
    if dispatcher.stats.cache_misses:
        checksum_file.write_bytes(_checksums(dispatcher)[1])


def _dispatcher(
    function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """The function compiled for these types, whatever state its cache is in."""
    dispatcher = None
    # Reading a damaged file can raise anything.
    for damaged in (False, True):
        try:
            dispatcher = _cached(function, options)
            _load_or_compile(dispatcher, signature, damaged)
        except Exception as error:
            if _REFERENCE_COUNTING in options and _REFERENCE_COUNTING in str(error):
                return _dispatcher(function, signature, _OPTIONS)
        # Where only the saving failed, as on a full disk, the code is there.
        if dispatcher is not None and dispatcher.signatures:
            return dispatcher
    return numba.njit(**_OPTIONS)(function)


def compiled(function: Function) -> Function:
    """Compile a loop that allocates no arrays, once for each set of its arguments that are None.

    numba then drops the branches that need those arguments. The others must keep their types.
    """
    if numba.config.DISABLE_JIT:
        return function
    variants: dict[tuple[bool, ...], Any] = {}
    _LOOPS.add(function)

    @wraps(function)
    def loop(*arguments: Any) -> Any:
        absent = tuple([argument is None for argument in arguments])
        if absent not in variants:
            warm_up.wait()
            signature = tuple(map(numba.typeof, arguments))
            variants[absent] = _dispatcher(
                function, signature, _OPTIONS | {_REFERENCE_COUNTING: False}
            )
        return variants[absent](*arguments)

    return cast(Function, loop)


def step(function: Function) -> Function:
    """A part of a compiled loop. Called from Python, it runs as it stands."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs the first compilation of one of the engine's loops, since that takes some seconds."""

    spoken = False

    def on_start(self, happening: Any) -> None:
        if not self.spoken and happening.data["dispatcher"].py_func in _LOOPS:
            self.spoken = True
            LOGGER.info(warm_up.COMPILING)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
