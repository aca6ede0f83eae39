"""One solver alone on a written model file, on one thread, in a process of its own. pnetc takes no part.

CBC is the program on PATH, and the others are their Python packages. Without a start, all keep their defaults but for
the gap. With one, they skip what they can, and stop at their first solution.
"""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from math import inf
from pathlib import Path

GAP = 1e-4
GRACE_SECONDS = 60  # for a solver that overruns its limit; then it has found nothing
CBC_TAKES_START = "-preprocess off -heuristics off -cuts off -maxNodes 0 -maxSolutions 1 -dualSimplex"


@dataclass(frozen=True)
class Job:
    solver: str
    model: str
    seconds: float
    seed: int = 0
    enough: float = -inf  # stop at a solution this good
    start: str | None = None
    priorities: str | None = None


@dataclass
class Ending:
    seconds: float = 0.0  # from before the file is read
    proven: bool = False
    bound: float | None = None
    found: list[tuple[float, float]] = field(default_factory=list)  # each solution: when, and its value
    solution: str | None = None  # the solver's own file, beside the model

    def reached(self, value: float) -> float | None:
        return next((seconds for seconds, objective in self.found if objective <= value), None)


def run(job: Job) -> Ending:
    command = [sys.executable, "-P", __file__, json.dumps(asdict(job))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(job.model).parent, process_group=0) as process:
        try:
            output = process.communicate(timeout=job.seconds + GRACE_SECONDS)[0]
        except subprocess.TimeoutExpired:
            return Ending(job.seconds + GRACE_SECONDS)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Ending(**json.loads(output.splitlines()[-1]))


class Watch:
    """The clock of a solve, and what it has found."""

    def __init__(self) -> None:
        self._wall, self.found = time.perf_counter(), []

    def note(self, value: float) -> None:
        self.found.append((time.perf_counter() - self._wall, value))

    def ending(self, value: float | None, solution: str, proven: bool = False, bound: float | None = None) -> Ending:
        if value is not None:
            self.note(value)
        seconds = time.perf_counter() - self._wall
        known = bound if bound is not None and abs(bound) < 1e19 else None
        return Ending(seconds, proven, known, self.found, None if value is None else str(Path(solution).resolve()))


def highs(job: Job) -> Ending:
    import highspy

    watch, solver = Watch(), highspy.Highs()
    options = {"output_flag": False, "threads": 1, "random_seed": job.seed, "mip_rel_gap": GAP}
    options |= {"time_limit": float(job.seconds), "objective_target": job.enough}
    for name, value in (options | ({"mip_max_nodes": 0, "presolve": "off"} if job.start else {})).items():
        solver.setOptionValue(name, value)
    solver.readModel(job.model)
    if job.start:
        solver.readSolution(job.start, 0)
    solver.cbMipImprovingSolution.subscribe(lambda event: watch.note(event.data_out.objective_function_value))
    solver.run()
    solver.writeSolution("highs.sol", 0)
    info, proven = solver.getInfo(), solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    value = info.objective_function_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
    return watch.ending(value, "highs.sol", proven, info.mip_dual_bound)


def cbc(job: Job) -> Ending:
    """It has no target, so it is interrupted; and it prints line by line only to a terminal."""
    folders = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.executable).parent]
    program = shutil.which("cbc", path=os.pathsep.join(folders)) or sys.exit("cbc is not installed")
    seed = str(job.seed + 1)  # 0 asks for the time of day
    options = ["-ratioGap", str(GAP), "-seconds", str(job.seconds), "-randomCbcSeed", seed, "-randomSeed", seed]
    options += ["-mipstart", job.start, *CBC_TAKES_START.split()] if job.start else []
    options += ["-priorityIn", job.priorities] if job.priorities else []
    watch, (ours, theirs), log, stopped = Watch(), pty.openpty(), "", False
    with subprocess.Popen([program, job.model, *options, "-solve", "-solution", "cbc.sol"], stdout=theirs) as process:
        os.close(theirs)
        with suppress(OSError), os.fdopen(ours) as lines:  # a terminal ends with an error
            for line in lines:
                log += line
                if found := re.search(r"Integer solution of (\S+) found", line):
                    watch.note(float(found[1]))
                    if float(found[1]) <= job.enough and not stopped:
                        process.send_signal(signal.SIGINT)
                        stopped = True
    if job.start and "MIPStart provided solution" not in log:
        return watch.ending(None, "")
    value, bound = (re.search(rf"(?m)^{label}:\s*(\S+)", log) for label in ("Objective value", "Lower bound"))
    proven = "Result - Optimal" in log and not stopped
    bound = bound or (value if proven else None)
    return watch.ending(value and float(value[1]), "cbc.sol", proven, bound and float(bound[1]))


def scip(job: Job) -> Ending:
    from pyscipopt import SCIP_EVENTTYPE, Model

    watch, solver = Watch(), Model()
    solver.hideOutput()
    solver.readProblem(job.model)
    solver.setParams({"limits/time": job.seconds, "limits/gap": GAP, "randomization/randomseedshift": job.seed})
    if job.enough > -inf:
        solver.setParam("limits/primal", job.enough)
    if job.start:
        solver.readSol(job.start)
        solver.setParam("limits/solutions", 1)
    solver.attachEventHandlerCallback(
        lambda model, _event: watch.note(model.getSolObjVal(model.getBestSol())), [SCIP_EVENTTYPE.BESTSOLFOUND]
    )
    solver.optimize()
    if not solver.getNSols():
        return watch.ending(None, "", bound=solver.getDualbound())
    solver.writeBestSol("scip.sol")
    proven = solver.getStatus() in ("optimal", "gaplimit")
    return watch.ending(solver.getObjVal(), "scip.sol", proven, solver.getDualbound())


def gurobi(job: Job) -> Ending:
    """This and the next two only take a start."""
    import gurobipy

    watch, options = Watch(), {"OutputFlag": 0, "Threads": 1, "TimeLimit": job.seconds, "SolutionLimit": 1}
    with gurobipy.Env(params=options) as environment, gurobipy.read(job.model, environment) as solver:
        solver.read(job.start)
        solver.optimize()
        solver.write("gurobi.json")
        return watch.ending(solver.ObjVal if solver.SolCount else None, "gurobi.json")


def cplex(job: Job) -> Ending:
    from cplex import Cplex

    watch = Watch()
    with Cplex(job.model) as solver:
        solver.MIP_starts.read(job.start)
        solver.parameters.threads.set(1)
        solver.parameters.timelimit.set(job.seconds)
        solver.parameters.mip.limits.solutions.set(1)
        solver.solve()
        if not solver.solution.is_primal_feasible():
            return watch.ending(None, "")
        solver.solution.write("cplex.sol")
        return watch.ending(solver.solution.get_objective_value(), "cplex.sol")


def xpress(job: Job) -> Ending:
    from xpress import problem

    with warnings.catch_warnings(action="ignore"):  # about the free licence
        watch, solver = Watch(), problem()
    solver.setControl({"outputlog": 0, "threads": 1, "timelimit": job.seconds, "maxmipsol": 1})
    solver.readProb(job.model)
    solver.readSlxSol(job.start)
    solver.optimize()
    if not solver.attributes.mipsols:
        return watch.ending(None, "")
    solver.writeSlxSol("xpress.slx")
    return watch.ending(solver.attributes.objval, "xpress.slx")


SOLVERS = {each.__name__: each for each in (highs, cbc, scip, gurobi, cplex, xpress)}

if __name__ == "__main__":
    given = Job(**json.loads(sys.argv[1]))
    print("\n" + json.dumps(asdict(SOLVERS[given.solver](given))))
