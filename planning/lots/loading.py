"""Getting the kernel loaded, or compiled on a first run, without making anyone wait for it."""

import atexit
from concurrent.futures import Future
from functools import cache
from threading import Lock, Thread
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pnetc.planning.kernels.native import Native

_starting = Lock()


def kernel() -> Future["Native"]:
    """It is loaded once in each process."""
    with _starting:
        return _started()


@cache
def _started() -> Future["Native"]:
    ready: Future[Native] = Future()
    thread = Thread(target=_load, args=(ready,), name="pnetc-kernel", daemon=True)
    thread.start()
    atexit.register(thread.join)  # a process that exits while a thread is inside LLVM may crash
    return ready


def _load(ready: Future["Native"]) -> None:
    try:
        from pnetc.planning.kernels.native import Native
        from pnetc.planning.lots.kernels.anneal import anneal
        from pnetc.planning.lots.kernels.layout import LAYOUT

        ready.set_result(Native(anneal, LAYOUT))
    except Exception as error:
        ready.set_exception(error)
