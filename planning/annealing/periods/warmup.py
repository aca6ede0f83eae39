"""Getting the kernels loaded, or compiled on a first run."""

import atexit
from contextlib import suppress
from threading import Event, Lock, current_thread
from typing import Any

from pnetc.network.loader import loads
from pnetc.planning.loading import Loading

# The kernels are the same for all networks. This one only gives their types.
_SAMPLE = """
horizon { length = 2 h; periods = 2 }
product a
node X, Y { tank a { stock = 1 m3 } }
pipe P: X -> Y { fill = 1 m3 of a; rate = 1 m3/h }
"""

_starting = Lock()
_ready: list[Loading[None]] = []


def warm_up() -> Loading[None]:
    """Start once for each process."""
    with _starting:
        if not _ready:
            _ready.append(Loading(_load))
        return _ready[0]


def _load(loading: Loading[None]) -> None:
    from numba.core import event

    from pnetc.planning.annealing.periods.anneal import anneal

    with event.install_listener("numba:llvm_lock", event.Listener.register(_ExitGuard)()):
        if hasattr(anneal, "stats") and anneal.stats.cache_path:  # else a child's work could not reach us
            with suppress(_NotCached), event.install_listener("numba:compile", event.Listener.register(_Refusal)()):
                return _call_kernels()
            loading.compile_apart(_call_kernels, outlive=False)  # Numba keeps each part that is done
        loading.compiling = True
        return _call_kernels()


def _call_kernels() -> None:
    from pnetc.planning.annealing.periods.simulator import Simulator
    from pnetc.schedule.model import Schedule

    simulator = Simulator(loads(_SAMPLE))
    simulator.start_walk(simulator.encode(Schedule()))


class _NotCached(Exception):
    pass


class _Refusal:
    """Lets this thread load kernels from the cache, but not compile them."""

    def __init__(self) -> None:
        self._thread = current_thread()

    def notify(self, event: Any) -> None:
        if event.is_start and current_thread() is self._thread:
            raise _NotCached


class _ExitGuard:
    """A process that exits while a thread is inside LLVM may crash. So exit lets one call end, and bars the next."""

    def __init__(self) -> None:
        self._thread = current_thread()
        self._depth = 0
        self._inside = Lock()
        self._exiting = False
        atexit.register(self._bar)

    def notify(self, event: Any) -> None:
        if current_thread() is not self._thread:
            return
        if event.is_start and not self._depth:
            self._inside.acquire()
            if self._exiting:
                self._inside.release()
                Event().wait()
        self._depth += 1 if event.is_start else -1
        if not self._depth:
            self._inside.release()

    def _bar(self) -> None:
        self._exiting = True
        with self._inside:
            pass
