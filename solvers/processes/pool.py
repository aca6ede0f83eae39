"""Runs a solver's Python package in a worker process, and keeps workers warm between solves."""

import atexit
import os
import time
from threading import Lock

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, SolverRequest
from pnetc.solvers.processes.messages import Worker
from pnetc.solvers.state import POLL_SECONDS, SolveState

_MOST_IDLE = 8
_MOST_ENTRIES_KEPT = 1_000_000  # a worker that held a larger model is not kept, so its memory goes back


class WorkerPool:
    """The workers of this process. Each serves one solver."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Start afresh without touching the workers, which after a fork belong to the parent."""
        self._lock = Lock()
        self._idle: list[Worker] = []
        self._all: dict[Worker, str] = {}

    def take(self, solver: str) -> Worker:
        with self._lock:
            for worker in reversed(self._idle):
                if self._all.get(worker) == solver and worker.running and worker.folder.is_dir():
                    self._idle.remove(worker)
                    return worker
            worker = Worker("pnetc.solvers.processes.worker")
            self._all[worker] = solver
            return worker

    def keep(self, worker: Worker) -> None:
        with self._lock:
            self._idle.append(worker)
            oldest = self._idle.pop(0) if len(self._idle) > _MOST_IDLE else None
        if oldest:
            self.discard(oldest)

    def discard(self, worker: Worker) -> None:
        worker.close()
        self._all.pop(worker, None)

    def close(self) -> None:
        with self._lock:
            self._idle.clear()
        for worker in list(self._all):
            self.discard(worker)


POOL = WorkerPool()
atexit.register(POOL.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.forget)


def run_package(solver: str, request: SolverRequest, state: SolveState) -> Answer:
    worker = POOL.take(solver)
    answer = None
    try:
        remaining = state.remaining
        worker.send("solve", (solver, request, worker.folder, None if remaining is None else time.time() + remaining))
        answer = _await_answer(solver, worker, state)
    finally:
        if answer and len(request.problem.entry_column) <= _MOST_ENTRIES_KEPT:
            POOL.keep(worker)
        else:
            POOL.discard(worker)
    return answer or Answer("limit")


def _await_answer(solver: str, worker: Worker, state: SolveState) -> Answer | None:
    stopped_at = None
    while stopped_at is None or state.seconds < stopped_at + _grace(state):
        try:
            if stopped_at is None and state.over:
                worker.send("stop")
                stopped_at = state.seconds
            if answer := _take_reply(solver, worker, state):
                return answer
            _pass_better_start(worker, state)
        except KeyboardInterrupt as interrupt:
            state.hold(interrupt)
    return None


def _grace(state: SolveState) -> float:
    """How long a solver may take to stop. Killing it costs nothing unless it holds a solution back."""
    return 5.0 if state.promised else 0.3


def _pass_better_start(worker: Worker, state: SolveState) -> None:
    start = state.callbacks.better_start() if state.callbacks.better_start else None
    if start is not None and not state.offer(start, announce=False):
        worker.send("start", start)


def _take_reply(solver: str, worker: Worker, state: SolveState) -> Answer | None:
    kind, content = worker.receive(POLL_SECONDS)
    if kind == "solution":
        state.offer(content)
    elif kind == "objective":
        state.promise(content)
    elif kind == "bound":
        state.raise_bound(content)
    elif kind == "error":
        raise SolverError(content)
    elif kind == "ended":
        worker.end()
        raise worker.failure(f"{solver} ended without an answer")
    return content if kind == "answer" else None
