"""What Ctrl-C and a request to terminate do."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def terminating_gently() -> Iterator[None]:
    """Being told to terminate acts like Ctrl-C, so that solvers are stopped and drafts removed."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handling(_TERMINATING, interrupt):
        yield


@contextmanager
def uninterrupted() -> Iterator[threading.Event]:
    """Let the block finish whatever is pressed. The event tells whether something was."""
    pressed = threading.Event()
    with _handling([signal.SIGINT, *_TERMINATING], pressed.set):
        yield pressed


@contextmanager
def _handling(numbers: Iterable[int], action: Callable[[], None]) -> Iterator[None]:
    before = {}
    if threading.current_thread() is threading.main_thread():
        heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # as under nohup
        before = {number: signal.signal(number, lambda *_: action()) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
