"""Runs a solver's Python package in a worker process, and keeps workers warm between solves."""

import atexit
import os
import time
from math import inf
from threading import Lock

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, SolverRequest
from pnetc.solvers.processes.messages import Worker
from pnetc.solvers.state import POLL_SECONDS, SolveState

_MOST_IDLE = 8
_MOST_ENTRIES_KEPT = 1_000_000  # a worker that held a larger model is not kept, so its memory goes back
# How long a solver may take to stop. Killing it costs nothing, unless it has a solution whose values it has not given.
_GRACE_SECONDS, _HANDOVER_SECONDS = 0.3, 5.0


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
    """None if the solver does not stop when it is told to."""
    stopped_at, grace, callbacks = inf, _GRACE_SECONDS, state.callbacks
    while state.seconds < stopped_at + grace:
        try:
            if stopped_at == inf and state.over:
                worker.send("stop")
                stopped_at = state.seconds
            match worker.receive(POLL_SECONDS):
                case "answer", Answer() as answer:
                    return answer
                case "solution", values:
                    state.offer(values)
                case "objective", objective:
                    grace = _HANDOVER_SECONDS
                    if callbacks.on_objective:
                        callbacks.on_objective(objective)
                case "bound", bound:
                    state.raise_bound(bound)
                case "error", message:
                    raise SolverError(message)
                case "ended", _:
                    worker.end()
                    raise worker.failure(f"{solver} ended without an answer")
            start = callbacks.better_start() if callbacks.better_start else None
            if start is not None and not state.offer(start, announce=False):
                worker.send("start", start)
        except KeyboardInterrupt as interrupt:
            state.hold(interrupt)
    return None
