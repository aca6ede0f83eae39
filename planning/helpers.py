"""Threads that work for a search."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from threading import Event
from typing import Self

from pnetc.network.deadline import Condition, OutOfTime, until


class Helpers:
    """A job keeps the deadline of the thread that gave it. Its time is also up on `over`, and on leaving the block."""

    def __init__(self, threads: int, over: Condition = lambda: False) -> None:
        self._pool, self._over, self._left = ThreadPoolExecutor(threads), over, Event()

    def submit(self, job: Callable[..., None], *arguments: object) -> Future[None]:
        def work() -> None:
            with suppress(OutOfTime), until(self._over), until(self._left.is_set):
                job(*arguments)

        return self._pool.submit(copy_context().run, work)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._left.set()
        self._pool.shutdown()
