"""How soon a solver that is alone on a compiled file finishes it, by formulation, on one thread, over several seeds.

    python benchmarks/alone.py [CASE ...] [--solvers highs cbc scip] [--formulations tight] [--seeds 3] [--seconds 60]

`mostafaei` is solved to a proof. `taherkhani` has the runs of its best known plan, and stops within 2% of that plan's
cost. The ratio is of the times to that end. Each value is the replay's, of the solver's own solution file.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from statistics import median_high
from tempfile import TemporaryDirectory

from cases import EXAMPLES, Case
from on_file import Ending, Job, run
from solve import middle, shown, spread

import pnetc

COLUMNS = (
    *("Case", "Formulation", "Solver", "Proven", "To proof (range)", "Within 2% (range)"),
    *("Value (range)", "Bound", "Ratio to classic"),
)
NEAR = 1.02


@dataclass(frozen=True)
class Task:
    case: Case
    seconds: float
    stops_near_known: bool = False
    batches: str | None = None  # the paper's number of new batches, for `classic`


TASKS = {
    "mostafaei": Task(Case(EXAMPLES / "mostafaei.pnet", 12_470), 120, batches="3"),
    "taherkhani": Task(Case(EXAMPLES / "taherkhani.pnet", 168_500, defines={"most_runs": "9"}), 60, True),
}


def rows(task: Task, options: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    case, models = task.case, {}
    for formulation in sorted(options.formulations):  # classic first, for the ratio
        settings = {"horizon.batches": task.batches} if task.batches and formulation == "classic" else {}
        network = pnetc.load(case.path, defines=case.defines, settings=settings)
        try:
            models[formulation] = pnetc.compile(network, formulation=formulation)
        except pnetc.InputError as error:
            yield [case.title, formulation, error.diagnostics[0].message, *[""] * (len(COLUMNS) - 3)]
    for solver in options.solvers:
        classic = None
        for formulation, model in models.items():
            path, order = folder / "model.mps", folder / "order.csv" if options.priorities and solver == "cbc" else None
            pnetc.write(model, path, priorities=order)
            enough, limit = NEAR * case.known if task.stops_near_known else -inf, options.seconds or task.seconds
            job = Job(solver, str(path), limit, enough=enough, priorities=order and str(order))
            endings, values = [], []
            for seed in range(options.seeds):
                endings.append(run(replace(job, seed=seed)))
                values.append(replayed_value(model, endings[-1]))
            proofs = [each.seconds if each.proven else None for each in endings]
            nears = [each.reached(NEAR * case.known) for each in endings]
            took = middle(nears if task.stops_near_known else proofs)
            timed = (took or median_high(each.seconds for each in endings), took is not None)
            bound = next(each.bound for each, value in zip(endings, values, strict=True) if value == middle(values))
            yield [
                *(case.title, formulation, solver, f"{sum(each.proven for each in endings)}/{len(endings)}"),
                *(spread(proofs, ".1f"), spread(nears, ".1f"), spread(values, ",.0f"), shown(bound, ",.0f")),
                ratio(timed, classic) if classic else "",
            ]
            classic = timed if formulation == "classic" else None


def replayed_value(model: pnetc.Model, ending: Ending) -> float | None:
    answer = ending.solution and pnetc.decode(model, ending.solution)
    return answer.objective if answer and answer.status in ("feasible", "optimal") else None


def ratio(ours: tuple[float, bool], classic: tuple[float, bool]) -> str:
    """Each is a time, and whether the solver had reached its end by then."""
    sign = {(True, True): "", (True, False): "< ", (False, True): "> "}.get((ours[1], classic[1]))
    return "none" if sign is None else f"{sign}{ours[0] / classic[0]:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    solvers, formulations = ["highs", "cbc", "scip"], ["tight", "classic"]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(TASKS)}; all by default")
    parser.add_argument("--solvers", nargs="+", choices=solvers, default=solvers)
    parser.add_argument("--formulations", nargs="+", choices=formulations, default=formulations)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, help="in place of each case's time limit")
    parser.add_argument("--runs", help="in place of each case's number of runs")
    parser.add_argument("--priorities", action="store_true", help="give CBC the branching order")
    options = parser.parse_args()
    if unknown := set(options.cases).difference(TASKS):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name in options.cases or TASKS:
        task = TASKS[name]
        if options.runs:
            task = replace(task, case=replace(task.case, defines={"most_runs": options.runs}))
        with TemporaryDirectory(prefix="pnetc-") as folder:
            for row in rows(task, options, Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
