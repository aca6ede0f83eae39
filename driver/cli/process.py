"""The process of the command: its clock, signals and arguments. A program that imports pnetc keeps its own."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

WINDOWS = sys.platform == "win32"
STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
INTERRUPTED = 130

began = time.monotonic()  # `--time-limit` counts from here
pressed = threading.Event()  # Ctrl-C, during this command


def start_clock() -> None:
    global began
    began = time.monotonic()


def tune() -> None:
    # Before and after a command there is nothing to save, and an exception would surface in an import or an exit hook.
    _handle(lambda: os._exit(INTERRUPTED))
    # pnetc multiplies no matrices, and OpenBLAS's idle threads would spin on every core as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules, syntax trees and networks live to the end, so searching them for garbage is wasted, at exit too.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def arguments() -> list[str]:
    """The shells of Windows leave wildcards to the program."""
    return [name for word in sys.argv[1:] for name in _matches(word)] if WINDOWS else sys.argv[1:]


def _matches(word: str) -> list[str]:
    """Only `*` and `?` count, which no name of a file can hold there. A word that matches nothing stays."""
    if word.startswith("-") or not {"*", "?"} & set(word):
        return [word]
    from glob import glob

    return sorted(glob(word.replace("[", "[[]"), recursive=True)) or [word]  # noqa: PTH207 - it may be absolute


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
    before = _handle(action)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _handle(action: Callable[[], None]) -> dict[int, "signal._HANDLER"]:
    """Gives the handlers that it replaced. A signal that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    heeded = [number for number in STOPPING if signal.getsignal(number) != signal.SIG_IGN]
    return {number: signal.signal(number, lambda *_: action()) for number in heeded}
