"""Loads a kernel without making anyone wait for it.

A first run compiles it in a child process, which holds no GIL of ours and which the exit need not wait for.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from threading import Lock, Thread
from typing import Any

from pnetc.network.deadline import Condition
from pnetc.planning.annealing.kernels.memory import Layout
from pnetc.planning.threads import POLL_SECONDS
from pnetc.solvers.processes.child import python_environment

Kernel = Callable[..., int]

_loadings: dict[Kernel, "Loading"] = {}
_starting = Lock()
# A process that exits while a thread is inside LLVM may crash. So exit takes this lock, and keeps it.
_inside_llvm = Lock()
atexit.register(_inside_llvm.acquire)


class Loading(Future[Kernel]):
    """The machine code of a kernel, which a thread of its own is getting ready."""

    compiling = False  # this is a first run, so the wait is long

    def awaited(self, over: Condition, patient: bool = True) -> bool:
        """Whether it ended before `over`. Unless `patient`, the wait also ends once it turns out to be a first run."""
        while not self.done():
            if over() or (self.compiling and not patient):
                return False
            wait([self], POLL_SECONDS)
        return True


def load(kernel: Kernel, layout: Layout) -> Loading:
    """Starts once in each process."""
    with _starting:
        if kernel not in _loadings:
            _loadings[kernel] = loading = Loading()
            Thread(target=_load, args=(loading, kernel, layout), name="pnetc-kernels", daemon=True).start()
        return _loadings[kernel]


def _load(loading: Loading, kernel: Kernel, layout: Layout) -> None:
    def compiled() -> bytes:
        loading.compiling = True
        _inside_llvm.release()
        try:
            return bytes(call_apart(partial(_machine_code, kernel, layout)))
        finally:
            _inside_llvm.acquire()

    try:
        with _inside_llvm:
            from pnetc.planning.annealing.kernels.machine_code import MachineCode

            loading.set_result(MachineCode(kernel, layout, compiled))
    except ModuleNotFoundError as error:
        absent = f"it needs `{(error.name or '').partition('.')[0]}`, which is not installed."
        loading.set_exception(ImportError(f"{absent} pnetc comes without it on systems for which it has no build."))
    except Exception as error:
        loading.set_exception(error)


def _machine_code(kernel: Kernel, layout: Layout) -> bytes:
    from pnetc.planning.annealing.kernels.machine_code import MachineCode

    return MachineCode(kernel, layout).code


def call_apart(call: Callable[[], Any]) -> Any:
    """What the call gives in a child process.

    That goes on if this one ends first: were it cut short, no series of short solves would ever fill the cache.
    """
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **python_environment()},
        start_new_session=True,  # out of reach of Ctrl-C, as the flag puts it on Windows
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    answer, _ = process.communicate(pickle.dumps(call))
    if process.returncode:
        raise ChildProcessError(f"its compilation ended with status {process.returncode}")
    value, error = pickle.loads(answer)
    if error:
        raise ChildProcessError(error)
    return value


def _answer() -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        answer = pickle.load(sys.stdin.buffer)(), ""
    except Exception as error:
        answer = None, f"{type(error).__name__}: {error}"
    pickle.dump(answer, replies)
    replies.flush()


if __name__ == "__main__":
    _answer()
