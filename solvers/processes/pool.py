"""Runs a solver's Python package in a worker process, and keeps workers warm between solves."""

import atexit
import os
import pickle
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job
from pnetc.solvers.processes.child import Child
from pnetc.solvers.processes.connection import start_module
from pnetc.solvers.state import POLL_SECONDS, Session

_MOST_IDLE = 8
_MOST_ENTRIES_KEPT = 1_000_000  # a worker that held a larger model is not kept, so its memory goes back


class WorkerHandle:
    def __init__(self, solver: str) -> None:
        self.solver = solver
        self.child = Child()
        self.replies: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._channel = start_module(self.child, "pnetc.solvers.processes.worker", [solver, str(self.child.folder)])
        # Threads carry the messages, so neither a stuck worker nor Ctrl-C can catch the caller in the middle of one.
        self._requests: SimpleQueue[tuple[str, object] | None] = SimpleQueue()
        Thread(target=self._write, daemon=True).start()
        Thread(target=self._read, daemon=True).start()

    def send(self, kind: str, content: object = None) -> None:
        self._requests.put((kind, content))

    def close(self) -> None:
        self._requests.put(None)
        self.child.close()

    def _write(self) -> None:
        with suppress(OSError), self._channel.requests as pipe:
            while request := self._requests.get():
                pickle.dump(request, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._channel.replies as pipe:
            while True:
                self.replies.put(pickle.load(pipe))
        self.replies.put(("ended", None))


class Pool:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Start afresh without touching the workers, which after a fork belong to the parent."""
        self._lock = Lock()
        self._idle: list[WorkerHandle] = []
        self._all: set[WorkerHandle] = set()

    def take(self, solver: str) -> WorkerHandle:
        with self._lock:
            for worker in reversed(self._idle):
                if worker.solver == solver and worker.child.running and worker.child.folder.is_dir():
                    self._idle.remove(worker)
                    return worker
            worker = WorkerHandle(solver)
            self._all.add(worker)
            return worker

    def keep(self, worker: WorkerHandle) -> None:
        with self._lock:
            self._idle.append(worker)
            oldest = self._idle.pop(0) if len(self._idle) > _MOST_IDLE else None
        if oldest:
            self.discard(oldest)

    def discard(self, worker: WorkerHandle) -> None:
        worker.close()
        self._all.discard(worker)

    def close(self) -> None:
        with self._lock:
            self._idle.clear()
        for worker in list(self._all):
            self.discard(worker)


POOL = Pool()
atexit.register(POOL.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.forget)


def run_package(solver: str, job: Job, session: Session) -> Answer:
    worker = POOL.take(solver)
    answer = None
    try:
        remaining = session.remaining
        worker.send("job", (job, None if remaining is None else time.time() + remaining))
        answer = _await_answer(worker, session)
    finally:
        if answer and len(job.problem.entry_column) <= _MOST_ENTRIES_KEPT:
            POOL.keep(worker)
        else:
            POOL.discard(worker)
    return answer or Answer("limit")


def _await_answer(worker: WorkerHandle, session: Session) -> Answer | None:
    stopped_at = None
    while stopped_at is None or session.seconds < stopped_at + _grace(session):
        try:
            if stopped_at is None and session.over:
                worker.send("stop")
                stopped_at = session.seconds
            if answer := _take_reply(worker, session):
                return answer
            _pass_better_start(worker, session)
        except KeyboardInterrupt as interrupt:
            session.hold(interrupt)
    return None


def _grace(session: Session) -> float:
    """How long a solver may take to stop. Killing it costs nothing unless it holds a solution back."""
    return 5.0 if session.promised else 0.3


def _pass_better_start(worker: WorkerHandle, session: Session) -> None:
    start = session.callbacks.better_start() if session.callbacks.better_start else None
    if start is not None and not session.offer(start, announce=False):
        worker.send("start", start)


def _take_reply(worker: WorkerHandle, session: Session) -> Answer | None:
    try:
        kind, content = worker.replies.get(timeout=POLL_SECONDS)
    except Empty:
        kind, content = ("nothing" if worker.child.running else "ended"), None
    if kind == "solution":
        session.offer(content)
    elif kind == "objective":
        session.promise(content)
    elif kind == "bound":
        session.raise_bound(content)
    elif kind == "error":
        raise SolverError(content)
    elif kind == "ended":
        worker.child.end()
        raise worker.child.failure(f"{worker.solver} ended without an answer")
    return content if kind == "answer" else None
