"""The process in which a solver's Python package runs. It serves one job after another.

Messages are pickled `(kind, content)` pairs. In come `job`, `stop` and `start`. Out go `solution`, `objective` and
`bound`, and last `answer` or `error`.
"""

import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable
from importlib import import_module
from math import inf
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from pnetc.compiler.ir import Floats
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import ABSENT_BOUND, Job
from pnetc.solvers.processes.connection import Channel, to_parent


class WorkerLink:
    """The `Link` of one job."""

    def __init__(self, folder: Path, deadline: float | None, send: Callable[[str, Any], None]) -> None:
        self.folder = folder
        self.stopped = False
        self.starts: deque[Floats] = deque(maxlen=1)
        self._deadline = deadline
        self._send = send
        self._bound = -inf
        self._objective = inf

    @property
    def seconds(self) -> float | None:
        return None if self._deadline is None else max(0.001, self._deadline - time.time())

    def report_solution(self, values: Floats) -> None:
        self._send("solution", values)

    def report_objective(self, objective: float) -> None:
        if objective < self._objective:
            self._objective = objective
            self._send("objective", objective)

    def report_bound(self, bound: float) -> None:
        if self._bound < bound < ABSENT_BOUND:
            self._bound = bound
            self._send("bound", float(bound))

    def take_start(self) -> Floats | None:
        return self.starts.pop() if self.starts else None


class Worker:
    def __init__(self, folder: Path, channel: Channel) -> None:
        self._folder = folder
        self._requests = channel.requests
        self._replies = channel.replies
        self._jobs: SimpleQueue[tuple[Job, WorkerLink]] = SimpleQueue()
        self._sending = Lock()

    def serve(self, solver: str) -> None:
        Thread(target=self._listen, daemon=True).start()
        while True:
            job, link = self._jobs.get()
            try:
                reply: tuple[str, object] = "answer", import_module(f"pnetc.solvers.adapters.{solver}").solve(job, link)
            except SolverError as error:
                reply = "error", str(error)
            except Exception as error:  # each package has its own kinds, for licences and size limits too
                reply = "error", f"{solver} failed: {str(error).strip() or type(error).__name__}"
            self._send(*reply)

    def _listen(self) -> None:
        link = None
        try:
            while True:
                kind, content = pickle.load(self._requests)
                if kind == "job":
                    job, deadline = content
                    link = WorkerLink(self._folder, deadline, self._send)
                    self._jobs.put((job, link))
                elif link and kind == "stop":
                    link.stopped = True
                elif link:
                    link.starts.append(content)
        finally:
            os._exit(0)

    def _send(self, kind: str, content: object) -> None:
        with self._sending:
            pickle.dump((kind, content), self._replies, pickle.HIGHEST_PROTOCOL)
            self._replies.flush()


if __name__ == "__main__":
    Worker(Path(sys.argv[2]), to_parent()).serve(sys.argv[1])
