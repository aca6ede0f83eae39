"""Threads that work beside the one that leads a search."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from threading import Event

from pnetc.network.deadline import OutOfTime, until

POLL_SECONDS = 0.02  # between two looks at the stopping rules, while a thread waits


@contextmanager
def in_background(jobs: Sequence[Callable[[], object]], stop: Event) -> Iterator[list[Future[None]]]:
    """Runs each job in a thread of its own, until `stop` or the caller's deadline.

    Leaving the block sets `stop`, waits for the jobs, and raises the error of the first that failed.
    """

    def work(job: Callable[[], object]) -> None:
        with suppress(OutOfTime), until(stop.is_set):
            job()

    with ThreadPoolExecutor(max(1, len(jobs))) as pool:
        try:
            futures = [pool.submit(copy_context().run, work, job) for job in jobs]
            yield futures
        finally:
            stop.set()
    for future in futures:
        future.result()
