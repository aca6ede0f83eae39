"""Settings that suit a process of pnetc's own, and that a program which imports pnetc must not get."""

import atexit
import gc
import os
import signal
import sys
import time

WINDOWS = sys.platform == "win32"
STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
INTERRUPTED = 130

began = time.monotonic()  # `--time-limit` counts from here


def start_clock() -> None:
    global began
    began = time.monotonic()


def tune() -> None:
    # Before and after a command there is nothing to save, and an exception would surface in an import or an exit hook.
    for number in STOPPING:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: os._exit(INTERRUPTED))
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
