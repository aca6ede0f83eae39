"""Loads an annealer's kernels without making anyone wait for them.

A first run compiles them in a child process, which holds no GIL of ours and can be ended at any moment.
"""

import atexit
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from threading import Lock, Thread
from typing import Any, TypeVar

from pnetc.network.deadline import Condition
from pnetc.solvers.child import Child, python_environment

POLL_SECONDS = 0.02
_CALL = "call.pickle"

Loaded = TypeVar("Loaded")


class Loading(Future[Loaded]):
    """Runs `load` in a thread of its own."""

    def __init__(self, load: Callable[["Loading[Loaded]"], Loaded]) -> None:
        super().__init__()
        self.compiling = False  # this is a first run, so the wait is long
        self._child: Child | None = None
        self._exiting = False
        self._guard = Lock()
        atexit.register(self._end_child)
        Thread(target=self._run, args=(load,), name="pnetc-kernels", daemon=True).start()

    def compile_apart(self, function: Callable[..., Any], *arguments: object) -> Any:
        """What the function gives in a child process."""
        self.compiling = True
        with self._guard:
            if self._exiting:
                raise InterruptedError("the program is ending")
            child = self._child = Child()
            call = child.folder / _CALL
            call.write_bytes(pickle.dumps((function, arguments)))
            process = child.start([sys.executable, "-P", "-m", __name__, str(call)], environment=python_environment())
        try:
            if process.wait():
                raise child.failure("its compilation failed")
            return pickle.loads(call.read_bytes())
        finally:
            child.close()

    def _run(self, load: Callable[["Loading[Loaded]"], Loaded]) -> None:
        try:
            self.set_result(load(self))
        except ModuleNotFoundError as error:
            absent = f"it needs `{(error.name or '').partition('.')[0]}`, which is not installed."
            self.set_exception(ImportError(f"{absent} pnetc comes without it on systems for which it has no build."))
        except Exception as error:
            self.set_exception(error)

    def _end_child(self) -> None:
        with self._guard:
            self._exiting = True
        if self._child and not self.done():
            self._child.close()


def awaited(loading: Loading[Any], over: Condition, patient: bool = True) -> bool:
    """Whether it ended before `over`. Unless `patient`, the wait also ends once it turns out to be a first run."""
    while not loading.done():
        if over() or (loading.compiling and not patient):
            return False
        wait([loading], POLL_SECONDS)
    return True


def _answer(call: Path) -> None:
    function, arguments = pickle.loads(call.read_bytes())
    call.write_bytes(pickle.dumps(function(*arguments)))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
