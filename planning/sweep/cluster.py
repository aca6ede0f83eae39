"""Solve cases on a Dask cluster, which hands a lost worker's cases to the others."""

import logging
from collections.abc import Callable, Generator, Mapping
from threading import Event, Thread

import distributed

from pnetc.planning.sweep.cases import Job, Summary, solve_case
from pnetc.solvers import SolverError

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5


def solve_on_cluster(
    jobs: Mapping[str, Job], address: str, notify: Callable[[str], None]
) -> Generator[tuple[str, Summary], None, None]:
    """Yields each job's key and summary as it ends. Closing the generator cancels the rest."""
    with _connect(address) as client:
        if not client.nthreads():
            notify(f"waiting for workers to join {address}")
        keys = {client.submit(_solve_while_wanted, job, pure=False): key for key, job in jobs.items()}
        for future in distributed.as_completed(list(keys), loop=client.loop):
            try:
                summary = future.result()
            except Exception as error:
                summary = Summary.of_failure(SolverError(f"the cluster lost this case: {error}"))
            yield keys[future], summary


def _connect(address: str) -> distributed.Client:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what is reported here
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SolverError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _solve_while_wanted(job: Job) -> Summary:
    """Dask cannot stop a running task, so this one watches for its own cancellation."""
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    stop = Event()
    cancelled = Event()

    def watch() -> None:
        while not stop.wait(_POLL_SECONDS):
            if task.state == "cancelled":
                cancelled.set()
                stop.set()

    Thread(target=watch, daemon=True).start()
    try:
        summary = solve_case(job, stop)
    finally:
        stop.set()
    if cancelled.is_set():
        raise distributed.Reschedule  # should it be wanted after all, a search cut short is no answer
    return summary
