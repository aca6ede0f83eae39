"""Getting the kernel loaded, or compiled on a first run."""

import atexit
from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import TYPE_CHECKING

from pnetc.planning.loading import Loading

if TYPE_CHECKING:
    from pnetc.planning.annealing.kernels.machine_code import MachineCode

_starting = Lock()
# A process that exits while a thread is inside LLVM may crash. So exit takes this lock, and keeps it.
_inside_llvm = Lock()


def kernel() -> Loading["MachineCode"]:
    """It is loaded once in each process."""
    with _starting:
        return _started()


@cache
def _started() -> Loading["MachineCode"]:
    atexit.register(_inside_llvm.acquire)
    return Loading(_load)


def _load(loading: Loading["MachineCode"]) -> "MachineCode":
    def compiled() -> bytes:
        """It takes a few seconds, and if it were cut short, no series of short solves would ever get the kernel."""
        _inside_llvm.release()
        try:
            return bytes(loading.compile_apart(_machine_code, outlive=True))
        finally:
            _inside_llvm.acquire()

    with _inside_llvm:
        return _native(compiled)


def _native(compiled: Callable[[], bytes] | None = None) -> "MachineCode":
    from pnetc.planning.annealing.kernels.machine_code import MachineCode
    from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
    from pnetc.planning.annealing.runs.kernels.layout import LAYOUT

    return MachineCode(anneal_runs, LAYOUT, compiled)


def _machine_code() -> bytes:
    return _native().code
