"""Solve cases in processes on this machine. Run as a program, this file is one of them."""

import pickle
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock

from pnetc.planning.sweep.cases import Job, Summary, solve_case
from pnetc.solvers import SolverError
from pnetc.solvers.processes.child import Child
from pnetc.solvers.processes.connection import Channel, start_module, to_parent

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait


def solve_locally(jobs: Mapping[str, Job], processes: int) -> Generator[tuple[str, Summary], None, None]:
    """Yields each job's key and summary as it ends. Closing the generator ends the processes."""
    crew = _Crew()
    threads = ThreadPoolExecutor(processes)
    ended: SimpleQueue[Future[Summary]] = SimpleQueue()
    try:
        keys = {threads.submit(crew.solve, job): key for key, job in jobs.items()}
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
        crew.dismiss()


class _Crew:
    """Unlike a ProcessPoolExecutor, it loses only one case with a process, and can stop those that are running."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._idle: list[Child] = []
        self._hired: dict[Child, Channel] = {}
        self._dismissed = False

    def solve(self, job: Job) -> Summary:
        try:
            worker = self._take()
            summary = _ask(worker, self._hired[worker], job)
        except SolverError as error:
            return Summary.of_failure(error)
        with self._lock:
            self._idle.append(worker)
        return summary

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker, channel in self._hired.items():
            worker.close()
            channel.close()

    def _take(self) -> Child:
        with self._lock:
            if self._dismissed:
                raise SolverError("the sweep was stopped")
            if self._idle:
                return self._idle.pop()
            worker = Child()
            self._hired[worker] = start_module(worker, __name__)
            return worker


def _ask(worker: Child, channel: Channel, job: Job) -> Summary:
    try:
        pickle.dump(job, channel.requests)
        channel.requests.flush()
        summary: Summary = pickle.load(channel.replies)
    except (OSError, EOFError, pickle.UnpicklingError):
        worker.end()
        raise worker.failure("the process that was solving this case ended") from None
    return summary


def _serve() -> None:
    channel = to_parent()
    with suppress(EOFError):
        while True:
            pickle.dump(solve_case(pickle.load(channel.requests)), channel.replies)
            channel.replies.flush()


if __name__ == "__main__":
    _serve()
