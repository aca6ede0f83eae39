"""Ends long work when its time is up. What builds or analyses calls `check_time`, and who waits says `until`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Condition = Callable[[], bool]

_conditions: ContextVar[tuple[Condition, ...]] = ContextVar("conditions", default=())


class OutOfTime(Exception):
    """The time for the work in hand is up. What was being made is dropped."""


@contextmanager
def until(over: Condition) -> Iterator[None]:
    """Within the block, and in this thread only, work ends once `over` or an outer block's condition holds."""
    token = _conditions.set((*_conditions.get(), over))
    try:
        yield
    finally:
        _conditions.reset(token)


def time_is_up() -> bool:
    return any(over() for over in _conditions.get())


def check_time() -> None:
    for over in _conditions.get():
        if over():
            raise OutOfTime
