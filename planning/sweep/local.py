"""Solve cases in processes on this machine. Run as a program, this file is one of them."""

import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from threading import Lock

from pnetc.planning.sweep.cases import Job, Summary, solve_case
from pnetc.solvers.child import Child
from pnetc.solvers.job import SolverError


def solve_locally(jobs: Mapping[str, Job], processes: int) -> Generator[tuple[str, Summary], None, None]:
    """Yields each job's key and summary as it ends. Closing the generator ends the processes."""
    crew = _Crew()
    threads = ThreadPoolExecutor(processes)
    try:
        keys = {threads.submit(crew.solve, job): key for key, job in jobs.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        crew.dismiss()


class _Crew:
    """Unlike a ProcessPoolExecutor, it loses only one case with a process, and can stop those that are running."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._idle: list[Child] = []
        self._hired: list[Child] = []
        self._dismissed = False

    def solve(self, job: Job) -> Summary:
        try:
            worker = self._take()
            summary = _ask(worker, job)
        except SolverError as error:
            return Summary.of_failure(error)
        with self._lock:
            self._idle.append(worker)
        return summary

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._hired:
            worker.close()

    def _take(self) -> Child:
        with self._lock:
            if self._dismissed:
                raise SolverError("the sweep was stopped")
            if self._idle:
                return self._idle.pop()
            worker = Child()
            self._hired.append(worker)
            worker.start([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            return worker


def _ask(worker: Child, job: Job) -> Summary:
    process = worker.process
    assert process and process.stdin and process.stdout
    try:
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        summary: Summary = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        worker.end()
        raise worker.failure("the process that was solving this case ended") from None
    return summary


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the replies
    with suppress(EOFError):
        while True:
            pickle.dump(solve_case(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
