"""HiGHS, through highspy."""

from typing import Any

import highspy
import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Caller, OptionNames, SolverRequest, Verdict, rejected_option

OPTIONS = OptionNames("time_limit", "mip_rel_gap", "threads", "random_seed", "mip_max_nodes")

_Status = highspy.HighsModelStatus
_Event = highspy.cb.HighsCallbackType
_ERROR = highspy.HighsStatus.kError

_VERDICTS: dict[highspy.HighsModelStatus, Verdict] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    **dict.fromkeys((_Status.kUnbounded, _Status.kUnboundedOrInfeasible), "unbounded"),
    **dict.fromkeys((_Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit, _Status.kInterrupt), "limit"),
    **dict.fromkeys((_Status.kObjectiveBound, _Status.kObjectiveTarget, _Status.kUnknown), "limit"),
}

_threads: object = None  # HiGHS keeps one scheduler a process, made for the thread count of its first solve


def solve(request: SolverRequest, caller: Caller) -> Answer:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    _set_options(highs, request, caller)
    _pass_problem(highs, request.problem)
    if request.has_integers:
        _connect(highs, caller, live_bounds=not _leaves_integers_open(request))
        if request.start is not None:
            _set_start(highs, request.start)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _VERDICTS:
        raise SolverError(f"highs failed: {highs.modelStatusToString(status)}")
    found = status == _Status.kOptimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(_VERDICTS[status], values, info.mip_dual_bound if request.has_integers and info.valid else None)


def _set_options(highs: highspy.Highs, request: SolverRequest, caller: Caller) -> None:
    global _threads
    for name, value in request.options(OPTIONS, caller.seconds, output_flag="log_file" in request.raw).items():
        if highs.setOptionValue(name, value) == _ERROR:
            raise rejected_option("highs", name, value, highs.getOptionType(name)[0] != _ERROR)
    threads = highs.getOptionValue("threads")[1]
    if threads != _threads:
        highspy.Highs.resetGlobalScheduler(True)
        _threads = threads


def _pass_problem(highs: Any, problem: Problem) -> None:
    sizes = problem.column_count, problem.row_count, len(problem.entry_column)
    objective = int(highspy.ObjSense.kMinimize), problem.offset, problem.cost
    bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    matrix, by_rows = (problem.row_start, problem.entry_column, problem.entry_weight), highspy.MatrixFormat.kRowwise
    if highs.passModel(*sizes, int(by_rows), *objective, *bounds, *matrix, problem.integer.astype(np.int32)) == _ERROR:
        raise SolverError("highs refused the model: some of its numbers are too large")


def _set_start(highs: Any, start: Floats) -> None:
    given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
    if len(given) < len(start):
        highs.setSolution(len(given), given, start[given])
    else:
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        highs.setSolution(solution)


def _leaves_integers_open(request: SolverRequest) -> bool:
    """HiGHS completes such a start by a restricted solve, whose bounds reach the callback like real ones."""
    if request.start is None:
        return False
    integers = request.start[request.problem.integer]
    return not (np.abs(integers - np.rint(integers)) < 1e-6).all()


def _connect(highs: highspy.Highs, caller: Caller, live_bounds: bool) -> None:
    def on_event(event: Any, _message: str, state: Any, reply: Any, _data: Any) -> None:
        if event == _Event.kCallbackMipInterrupt:
            if live_bounds:
                caller.report_bound(state.mip_dual_bound)
            reply.user_interrupt = caller.stopped
        elif event == _Event.kCallbackMipImprovingSolution:
            caller.report_solution(state.mip_solution)
        elif caller.starts:
            reply.setSolution(caller.starts.pop())

    highs.setCallback(on_event, None)
    for event in (_Event.kCallbackMipInterrupt, _Event.kCallbackMipImprovingSolution, _Event.kCallbackMipUserSolution):
        highs.startCallback(event)
