"""The executors behind --jobs and --mpi."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial

from ardock.dialogue.run.pool import Pool
from ardock.engine.core.errors import AT_PROMPT, InputError

_MOST_ON_WINDOWS = 61  # as in Python's own pools
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare_worker(threads: int) -> None:
    """This runs before the worker imports numpy, which reads its thread count only once."""
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(threads)))
    AT_PROMPT.set(True)


@contextmanager
def processes(count: int) -> Iterator[Pool]:
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    pool = Pool(count, partial(_prepare_worker, max(_cores() // count, 1)))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def on_mpi_ranks(main: Callable[[Executor], int]) -> int:
    """Rank 0 runs `main`, and the other ranks work for it."""
    for name in _THREAD_SETTINGS:
        os.environ.setdefault(name, "1")
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except (ImportError, RuntimeError):
        raise InputError(
            "--mpi needs the extra mpi and an MPI library. Get both with: pip install mpi4py mpich"
        ) from None
    AT_PROMPT.set(True)
    with MPICommExecutor(MPI.COMM_WORLD, root=0) as executor:
        return 0 if executor is None else main(executor)
