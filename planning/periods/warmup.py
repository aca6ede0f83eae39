"""Getting the kernels loaded, or compiled on a first run, without making anyone wait for it."""

import atexit
from concurrent.futures import Future
from threading import Event, Lock, Thread, current_thread
from typing import Any

from pnetc.network.model import Network

_starting = Lock()
_ready: list[Future[None]] = []


def warm_up(network: Network) -> Future[None]:
    """Start once for each process. The kernels are the same for all networks; this one only gives their types."""
    with _starting:
        if not _ready:
            _ready.append(Future())
            Thread(target=_load, args=(network, _ready[0]), name="pnetc-kernels", daemon=True).start()
        return _ready[0]


def _load(network: Network, ready: Future[None]) -> None:
    try:
        from numba.core import event

        from pnetc.planning.periods.simulator import Simulator
        from pnetc.schedule.model import Schedule

        with event.install_listener("numba:llvm_lock", event.Listener.register(_ExitGuard)()):
            simulator = Simulator(network)
            simulator.start_walk(simulator.encode(Schedule()))
    except Exception as error:
        ready.set_exception(error)
    else:
        ready.set_result(None)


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
