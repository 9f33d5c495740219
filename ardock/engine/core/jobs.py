"""Independent jobs on any `concurrent.futures.Executor`, and the progress callback."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from typing import TypeVar

from ardock.engine.core.errors import InputError, either

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# Called with what is being done, and the share done if that is known.
Progress = Callable[[str, float | None], None]


def silent(message: str, share: float | None) -> None:
    """The progress callback that reports nothing."""


def outcome_of(future: Future[Outcome]) -> Outcome:
    while not future.done():
        wait([future], 0.2)  # on Windows, Ctrl-C does not end an endless wait
    try:
        return future.result()
    except BrokenExecutor:
        remedy = either(prompt="Try again, or use fewer --jobs", python="Use a new executor")
        raise InputError(f"A worker process died, perhaps for lack of memory. {remedy}.") from None


def run_jobs(
    function: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    executor: Executor | None = None,
    progress: Progress = silent,
    message: str = "",
) -> list[Outcome]:
    """`function` of each job, in order. Both must be picklable.

    Callers cut their work into jobs without regard to the executor, so that results do not depend
    on the number of workers.
    """
    progress(message, 0.0)
    futures: list[Future[Outcome]] = []
    outcomes = []
    try:
        if executor and len(jobs) > 1:
            futures.extend(executor.submit(function, job) for job in jobs)
        for position, job in enumerate(jobs):
            outcomes.append(outcome_of(futures[position]) if futures else function(job))
            progress(message, (position + 1) / len(jobs))
    finally:
        # The last first, so that a worker which is set free finds nothing more to begin.
        for future in reversed(futures[len(outcomes) :]):
            future.cancel()
    return outcomes
