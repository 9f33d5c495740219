"""A pool of processes in which a running job can be cancelled, and a worker can die.

In the standard library's pool neither is possible: its workers share their pipes, so the end of
one breaks it for good. Here each worker has a pipe of its own, and is replaced when needed.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from multiprocessing import resource_tracker
from queue import SimpleQueue
from typing import Any

_CONTEXT = multiprocessing.get_context("spawn")


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(pipe: Any, prepare: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_follow_parent, daemon=True).start()
    prepare()
    with suppress(EOFError, OSError):
        while True:
            call = pipe.recv()
            try:
                pipe.send((call(), None))
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                pipe.send((None, error))


class _Worker:
    def __init__(self, prepare: Callable[[], None]) -> None:
        if sys.platform != "win32":
            # A child inherits this thread's mask, which shields it from Ctrl-C while it starts.
            resource_tracker.ensure_running()  # first, since it clears the mask
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        self.pipe, other_end = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=_work, args=(other_end, prepare), daemon=True)
        self.process.start()
        other_end.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class _Task(Future[Any]):
    def __init__(self, call: Callable[[], Any], lock: threading.Lock) -> None:
        super().__init__()
        self.call, self.lock, self.wanted = call, lock, True
        self.worker: _Worker | None = None

    def cancel(self) -> bool:
        """A task that has begun ends with its worker, and so in BrokenExecutor."""
        with self.lock:
            self.wanted = False
            if self.worker:
                self.worker.process.kill()
        return super().cancel()


class Pool(Executor):
    """Up to `size` workers, each started when first needed. `prepare` runs first in each."""

    def __init__(self, size: int, prepare: Callable[[], None]) -> None:
        self.size, self._prepare, self._lock = size, prepare, threading.Lock()
        self._queue: SimpleQueue[_Task | None] = SimpleQueue()
        self._unfinished: dict[_Task, None] = {}
        self._idle: list[_Worker] = []
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(size)]
        for thread in self._threads:
            thread.start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = _Task(partial(fn, *args, **kwargs), self._lock)
        self._unfinished[task] = None
        self._queue.put(task)
        return task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, running tasks are stopped too. It always waits."""
        for task in list(self._unfinished)[::-1] if cancel_futures else ():
            task.cancel()
        for _ in self._threads:
            self._queue.put(None)
        for thread in self._threads:
            thread.join()
        while self._idle:
            self._idle.pop().end()

    def _serve(self) -> None:
        while task := self._queue.get():
            if task.set_running_or_notify_cancel():
                try:
                    task.set_result(self._run(task))
                except Exception as error:
                    task.set_exception(error)
            del self._unfinished[task], task  # so that an idle thread holds no result

    def _run(self, task: _Task) -> Any:
        with self._lock:
            if not task.wanted:
                raise BrokenExecutor
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            worker = task.worker = self._idle.pop() if self._idle else _Worker(self._prepare)
        answered = False
        try:
            worker.pipe.send(task.call)
            result, error = worker.pipe.recv()
            answered = True
        except (EOFError, OSError):
            raise BrokenExecutor from None
        finally:
            with self._lock:
                task.worker = None
                if answered and task.wanted:
                    self._idle.append(worker)
                else:
                    worker.end()
        if error:
            raise error
        return result
