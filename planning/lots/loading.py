"""Getting the kernel loaded, or compiled on a first run."""

import atexit
from collections.abc import Callable
from concurrent.futures import wait
from functools import cache
from threading import Lock
from typing import TYPE_CHECKING

from pnetc.planning.loading import Loading

if TYPE_CHECKING:
    from pnetc.planning.kernels.native import Native

_starting = Lock()


def kernel() -> Loading["Native"]:
    """It is loaded once in each process."""
    with _starting:
        return _started()


@cache
def _started() -> Loading["Native"]:
    # A process that exits while a thread is inside LLVM may crash. This runs after the child has been ended.
    atexit.register(lambda: wait([loading]))
    loading = Loading["Native"](lambda loading: _native(lambda: loading.compile_apart(_machine_code)))
    return loading


def _native(compiled: Callable[[], bytes] | None = None) -> "Native":
    from pnetc.planning.kernels.native import Native
    from pnetc.planning.lots.kernels.anneal import anneal
    from pnetc.planning.lots.kernels.layout import LAYOUT

    return Native(anneal, LAYOUT, compiled)


def _machine_code() -> bytes:
    return _native().code
