"""Solve cases in processes on this machine. Run as a program, this file is one of them.

Unlike a ProcessPoolExecutor, it loses only one case with a process, and can stop those that are running.
"""

from collections import deque
from collections.abc import Generator, Mapping
from contextlib import ExitStack, closing

from pnetc.planning.sweep.cases import CaseInput, CaseResult, solve_case
from pnetc.solvers import SolverError
from pnetc.solvers.processes.messages import Parent, Worker
from pnetc.solvers.state import POLL_SECONDS


def solve_locally(inputs: Mapping[str, CaseInput], processes: int) -> Generator[tuple[str, CaseResult], None, None]:
    """Yields each case's key and result as it ends. Closing the generator ends the processes."""
    waiting, idle, busy = deque(inputs), list[Worker](), dict[Worker, str]()
    with ExitStack() as workers:
        while waiting or busy:
            while waiting and len(busy) < processes:
                key = waiting.popleft()
                try:
                    worker = idle.pop() if idle else workers.enter_context(closing(Worker(__name__)))
                except SolverError as error:
                    yield key, CaseResult.of_failure(error)
                else:
                    worker.send("case", inputs[key])
                    busy[worker] = key
            for worker in list(busy):
                kind, result = worker.receive(POLL_SECONDS / len(busy))
                if kind == "result":
                    idle.append(worker)
                    yield busy.pop(worker), result
                elif kind == "ended":
                    worker.end()
                    failure = worker.failure("the process that was solving this case ended")
                    yield busy.pop(worker), CaseResult.of_failure(failure)


if __name__ == "__main__":
    parent = Parent()
    for _, case in parent.messages():
        parent.send("result", solve_case(case))
