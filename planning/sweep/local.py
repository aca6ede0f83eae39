"""Solve cases in processes on this machine. Run as a program, this file is one of them."""

import pickle
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock

from pnetc.planning.sweep.cases import CaseInput, CaseResult, solve_case
from pnetc.solvers import SolverError
from pnetc.solvers.processes.child import Child
from pnetc.solvers.processes.connection import Channel, start_module, to_parent

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait


def solve_locally(inputs: Mapping[str, CaseInput], processes: int) -> Generator[tuple[str, CaseResult], None, None]:
    """Yields each case's key and result as it ends. Closing the generator ends the processes."""
    workers = _Workers()
    threads = ThreadPoolExecutor(processes)
    ended: SimpleQueue[Future[CaseResult]] = SimpleQueue()
    try:
        keys = {threads.submit(workers.solve, case): key for key, case in inputs.items()}
        for future in keys:
            future.add_done_callback(ended.put)
        while keys:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            yield keys.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()


class _Workers:
    """Unlike a ProcessPoolExecutor, it loses only one case with a process, and can stop those that are running."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._idle: list[Child] = []
        self._connections: dict[Child, Channel] = {}
        self._closed = False

    def solve(self, case: CaseInput) -> CaseResult:
        try:
            worker = self._take()
            result = _ask(worker, self._connections[worker], case)
        except SolverError as error:
            return CaseResult.of_failure(error)
        with self._lock:
            self._idle.append(worker)
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker, channel in self._connections.items():
            worker.close()
            channel.close()

    def _take(self) -> Child:
        with self._lock:
            if self._closed:
                raise SolverError("the sweep was stopped")
            if self._idle:
                return self._idle.pop()
            worker = Child()
            self._connections[worker] = start_module(worker, __name__)
            return worker


def _ask(worker: Child, channel: Channel, case: CaseInput) -> CaseResult:
    try:
        pickle.dump(case, channel.requests)
        channel.requests.flush()
        result: CaseResult = pickle.load(channel.replies)
    except (OSError, EOFError, pickle.UnpicklingError):
        worker.end()
        raise worker.failure("the process that was solving this case ended") from None
    return result


def _serve() -> None:
    channel = to_parent()
    with suppress(EOFError):
        while True:
            pickle.dump(solve_case(pickle.load(channel.requests)), channel.replies)
            channel.replies.flush()


if __name__ == "__main__":
    _serve()
