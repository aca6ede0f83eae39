"""What Ctrl-C and a request to terminate do."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pnetc.cli.process import STOPPING

pressed = threading.Event()  # during this command


@contextmanager
def terminating_gently() -> Iterator[None]:
    """Being told to terminate acts like Ctrl-C, so that solvers are stopped and drafts removed."""

    def interrupt() -> None:
        pressed.set()
        raise KeyboardInterrupt

    pressed.clear()
    with _handling(interrupt):
        yield


@contextmanager
def uninterrupted() -> Iterator[threading.Event]:
    """Let the block finish whatever is pressed. The event tells whether something was."""
    meanwhile = threading.Event()
    with _handling(meanwhile.set):
        yield meanwhile


@contextmanager
def _handling(action: Callable[[], None]) -> Iterator[None]:
    before = {}
    if threading.current_thread() is threading.main_thread():
        heeded = [number for number in STOPPING if signal.getsignal(number) != signal.SIG_IGN]  # as under nohup
        before = {number: signal.signal(number, lambda *_: action()) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
