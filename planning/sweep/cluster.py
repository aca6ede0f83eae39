"""Solve cases on a Dask cluster, which hands a lost worker's cases to the others."""

import logging
from collections.abc import Callable, Generator, Mapping
from threading import Event, Thread

import distributed

from pnetc.planning.sweep.cases import CaseInput, CaseResult, solve_case
from pnetc.solvers import SolverError

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5


def solve_on_cluster(
    inputs: Mapping[str, CaseInput], address: str, notify: Callable[[str], object]
) -> Generator[tuple[str, CaseResult], None, None]:
    """Yields each case's key and result as it ends. Closing the generator cancels the rest."""
    with _connect(address) as client:
        if not client.nthreads():
            notify(f"waiting for workers to join {address}")
        keys = {client.submit(_solve_while_wanted, case, pure=False): key for key, case in inputs.items()}
        for future in distributed.as_completed(list(keys), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = CaseResult.of_failure(SolverError(f"the cluster lost this case: {error}"))
            yield keys[future], result


def _connect(address: str) -> distributed.Client:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what is reported here
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SolverError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _solve_while_wanted(case: CaseInput) -> CaseResult:
    """Dask cannot stop a running task, so this one watches for its own cancellation."""
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    done, cancelled = Event(), Event()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            if task.state == "cancelled":
                cancelled.set()

    Thread(target=watch, daemon=True).start()
    try:
        result = solve_case(case, cancelled)
    finally:
        done.set()
    if cancelled.is_set():
        raise distributed.Reschedule  # should it be wanted after all, a search cut short is no answer
    return result
