"""Whether each solver takes the start that `compile --from PLAN --start FILE` writes, and gives back no dearer a plan.

    python benchmarks/starts.py [--only CASE ...] [--solvers highs cbc] [--names short]

Each solver is alone on the files, and stops at its first solution. It has taken the start if that is as cheap. The
free editions of Gurobi, CPLEX and Xpress take only the small cases, whose plans are solved for on the spot.

CBC looks at a start only when it has solved the root LP, which is slow on a large file. It then fixes the start's
integers and solves for the rest. So it gets a large file with those fixed already, and the table says so;
`--whole --seconds 3600` gives it the file as it was written.
"""

import argparse
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from cases import EXAMPLES, NETWORKS, Case, suites
from on_file import SOLVERS, Job, run
from solve import shown

import pnetc
from pnetc.compiler.formats.write import write_model

COLUMNS = ("Case", "Columns", "Rows", "Plan", "Solver", "Start taken", "Seconds", "Decoded", "No dearer")
SUFFIXES = {"gurobi": "mst", "cplex": "mst", "xpress": "slx"}
PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}
SAME = 1e-6  # relative
LARGE = 5000  # rows


def cases() -> list[Case]:
    small = [Case(EXAMPLES / "first.pnet", 85_200), *suites()["small-runs"].cases[:3]]
    return [*suites()["large-runs"].cases, *suites()["period-months"].cases, *small]


def fits_free_edition(solver: str, columns: int, rows: int) -> bool:
    limits = {"gurobi": max(columns, rows) < 2000, "cplex": max(columns, rows) < 1000, "xpress": columns + rows < 5000}
    return limits.get(solver, True)


def rows(case: Case, options: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    network = pnetc.load(case.path, scenario=case.scenario, defines=case.defines)
    stored = NETWORKS / "plans" / f"{case.path.stem}.json"
    plan = pnetc.verify(network, stored) if stored.exists() else pnetc.solve(network, threads=1, time_limit=10)
    model = pnetc.compile(network, start=plan)
    size, cost = (model.problem.column_count, model.problem.row_count), plan.replay.costs.total
    for solver in options.solvers:
        if not (options.licensed or fits_free_edition(solver, *size)):
            continue
        path, start = folder / "model.mps", folder / f"start.{SUFFIXES.get(solver, 'sol')}"
        pnetc.write(model, path, names=options.names, start_file=start, start_format=solver)
        if fixed := solver == "cbc" and size[1] > LARGE and not options.whole:
            with path.open("wb") as stream:
                problem = model.problem.fixing(np.where(model.problem.integer, np.rint(model.start), np.nan))
                write_model(model.model, problem, stream, "mps", options.names)
        ending = run(Job(solver, str(path), options.seconds, start=str(start)))
        # CBC prints 6 digits.
        taken = bool(ending.found) and ending.found[0][1] <= model.problem.objective(model.start) * (1 + 10 * SAME)
        answer = ending.solution and pnetc.decode(network, ending.solution, name_map=f"{path}.map.json")
        decoded = answer.replay.costs.total if answer and answer.status in ("feasible", "optimal") else None
        verdicts = ("yes" if each else "NO" for each in (taken, decoded is not None and decoded <= cost * (1 + SAME)))
        yield [
            *(case.title, *(f"{count:,}" for count in size), f"{cost:,.2f}", solver + ", integers fixed" * fixed),
            *(next(verdicts), f"{ending.seconds:.1f}", shown(decoded, ",.2f"), next(verdicts)),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    installed = [name for name in SOLVERS if name not in PACKAGES or find_spec(PACKAGES[name])]
    parser.add_argument("--only", nargs="+", metavar="CASE", choices=[case.title for case in cases()])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=installed)
    parser.add_argument("--names", choices=("readable", "short"), default="readable")
    parser.add_argument("--seconds", type=float, default=120, help="the limit of each solve")
    parser.add_argument("--licensed", action="store_true", help="give the commercial solvers the large cases too")
    parser.add_argument("--whole", action="store_true", help="give CBC the large files as they were written")
    options, failed = parser.parse_args(), False
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for case in cases():
        if not options.only or case.title in options.only:
            with TemporaryDirectory(prefix="pnetc-") as folder:
                for row in rows(case, options, Path(folder)):
                    print(f"| {' | '.join(row)} |", flush=True)
                    failed |= "NO" in row
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
