"""HiGHS, through highspy."""

from typing import Any

import highspy
import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, Link, Verdict, rejected_option

_Status = highspy.HighsModelStatus
_Event = highspy.cb.HighsCallbackType
_ERROR = highspy.HighsStatus.kError

_VERDICTS: dict[highspy.HighsModelStatus, Verdict] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kTimeLimit: "limit",
    _Status.kIterationLimit: "limit",
    _Status.kSolutionLimit: "limit",
    _Status.kObjectiveBound: "limit",
    _Status.kObjectiveTarget: "limit",
    _Status.kInterrupt: "limit",
    _Status.kUnknown: "limit",
}

_threads: object = None  # HiGHS keeps one scheduler a process, made for the thread count of its first solve


def solve(job: Job, link: Link) -> Answer:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    _set_options(highs, job, link)
    _pass_problem(highs, job.problem)
    integer = bool(job.problem.integer.any())
    if integer:
        _connect(highs, link, live_bounds=not _leaves_integers_open(job))
        if job.start is not None:
            _set_start(highs, job.start)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _VERDICTS:
        raise SolverError(f"highs failed: {highs.modelStatusToString(status)}")
    found = status == _Status.kOptimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(_VERDICTS[status], values, info.mip_dual_bound if integer and info.valid else None)


def _set_options(highs: highspy.Highs, job: Job, link: Link) -> None:
    global _threads
    standard = {
        "output_flag": "log_file" in job.raw,
        "mip_rel_gap": job.gap,
        "threads": job.threads,
        "random_seed": job.seed,
        "time_limit": link.seconds,
        "mip_max_nodes": job.node_limit,
    }
    for name, value in [*standard.items(), *job.raw.items()]:
        if value is not None and highs.setOptionValue(name, str(value)) == _ERROR:
            raise rejected_option("highs", name, str(value), highs.getOptionType(name)[0] != _ERROR)
    threads = highs.getOptionValue("threads")[1]
    if threads != _threads:
        highspy.Highs.resetGlobalScheduler(True)
        _threads = threads


def _pass_problem(highs: Any, problem: Problem) -> None:
    status = highs.passModel(
        problem.column_count,
        problem.row_count,
        len(problem.entry_column),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        problem.offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        problem.row_start,
        problem.entry_column,
        problem.entry_weight,
        problem.integer.astype(np.int32),
    )
    if status == _ERROR:
        raise SolverError("highs refused the model: some of its numbers are too large")


def _set_start(highs: Any, start: Floats) -> None:
    given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
    if len(given) < len(start):
        highs.setSolution(len(given), given, start[given])
    else:
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        highs.setSolution(solution)


def _leaves_integers_open(job: Job) -> bool:
    """HiGHS completes such a start by a restricted solve, whose bounds reach the callback like real ones."""
    if job.start is None:
        return False
    integers = job.start[job.problem.integer]
    return not (np.abs(integers - np.rint(integers)) < 1e-6).all()


def _connect(highs: highspy.Highs, link: Link, live_bounds: bool) -> None:
    def on_event(event: Any, _message: str, state: Any, reply: Any, _data: Any) -> None:
        if event == _Event.kCallbackMipInterrupt:
            if live_bounds:
                link.report_bound(state.mip_dual_bound)
            reply.user_interrupt = link.stopped
        elif event == _Event.kCallbackMipImprovingSolution:
            link.report_solution(np.array(state.mip_solution))
        elif (start := link.take_start()) is not None:
            reply.setSolution(start)

    highs.setCallback(on_event, None)
    for event in (_Event.kCallbackMipInterrupt, _Event.kCallbackMipImprovingSolution, _Event.kCallbackMipUserSolution):
        highs.startCallback(event)
