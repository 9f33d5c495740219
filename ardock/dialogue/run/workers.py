"""The executors behind --jobs and --mpi."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ardock.engine.core.errors import InputError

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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C cancels a command, and not the pool

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    context, threads = multiprocessing.get_context("spawn"), max(_cores() // count, 1)
    pool = ProcessPoolExecutor(count, context, _prepare_worker, (threads,))
    try:
        yield pool
    finally:
        # Whatever still runs was cancelled, and its result is not wanted.
        for worker in multiprocessing.active_children():
            worker.terminate()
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
    with MPICommExecutor(MPI.COMM_WORLD, root=0) as executor:
        return 0 if executor is None else main(executor)
