"""Loads an annealer's kernels without making anyone wait for them.

A first run compiles them in a child process, which holds no GIL of ours and which the exit need not wait for.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any, TypeVar

from pnetc.network.deadline import Condition
from pnetc.solvers.processes.child import python_environment

POLL_SECONDS = 0.02

Loaded = TypeVar("Loaded")


class Loading(Future[Loaded]):
    """Runs `load` in a thread of its own."""

    def __init__(self, load: Callable[["Loading[Loaded]"], Loaded]) -> None:
        super().__init__()
        self.compiling = False  # this is a first run, so the wait is long
        Thread(target=self._run, args=(load,), name="pnetc-kernels", daemon=True).start()

    def compile_apart(self, call: Callable[[], Any], *, outlive: bool) -> Any:
        """What the call gives in a child process. With `outlive`, that fills the cache even if this one ends first."""
        self.compiling = True
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **python_environment()},
            start_new_session=True,  # out of reach of Ctrl-C, as the flag puts it on Windows
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if not outlive:
            atexit.register(process.kill)
        answer, _ = process.communicate(pickle.dumps(call))
        if process.returncode:
            raise ChildProcessError(f"its compilation ended with status {process.returncode}")
        value, error = pickle.loads(answer)
        if error:
            raise ChildProcessError(error)
        return value

    def _run(self, load: Callable[["Loading[Loaded]"], Loaded]) -> None:
        try:
            self.set_result(load(self))
        except ModuleNotFoundError as error:
            absent = f"it needs `{(error.name or '').partition('.')[0]}`, which is not installed."
            self.set_exception(ImportError(f"{absent} pnetc comes without it on systems for which it has no build."))
        except Exception as error:
            self.set_exception(error)


def awaited(loading: Loading[Any], over: Condition, patient: bool = True) -> bool:
    """Whether it ended before `over`. Unless `patient`, the wait also ends once it turns out to be a first run."""
    while not loading.done():
        if over() or (loading.compiling and not patient):
            return False
        wait([loading], POLL_SECONDS)
    return True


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
