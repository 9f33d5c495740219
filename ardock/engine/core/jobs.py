"""Independent jobs on any `concurrent.futures.Executor`, and the progress callback."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# Called with what is being done, and the share done if that is known.
Progress = Callable[[str, float | None], None]


def silent(message: str, share: float | None) -> None:
    """The progress callback that reports nothing."""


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
    futures = [executor.submit(function, job) for job in jobs] if executor and len(jobs) > 1 else []
    outcomes = []
    try:
        for position, job in enumerate(jobs):
            outcomes.append(futures[position].result() if futures else function(job))
            progress(message, (position + 1) / len(jobs))
    finally:
        for future in futures[len(outcomes) :]:
            future.cancel()
    return outcomes
