"""How soon each case is solved, by formulation, strategy and solver, over several seeds.

    python benchmarks/solve.py [SUITE ...] [--ways tight/auto classic/direct] [--solvers highs cbc] [--seeds 3]

A way is a formulation and a strategy. Beside tight and classic, `first` is tight's first layer alone, and `no-cover`
is tight without the tightening of that name. M2 and M3 in the suite osbra, M1 and M4 in standing, and `complete` and
`simplified` in herran are classic as the papers switch it. Trials run one at a time. The Pipesworld problems are not
shipped, so that suite needs --cases. The months with runs have their own script, months.py.
"""

import argparse
from collections.abc import Iterable, Iterator
from math import inf
from pathlib import Path
from statistics import median_high

from cases import NETWORKS, Case, Suite, suites
from trial import Record, Trial, run

COLUMNS = (
    *("Case", "Way", "Solver", "Proven", "Seconds (range)", "Ratio", "First schedule", "Within 1%"),
    *("Value (range)", "Over known", "Bound", "Gap", "MB"),
)


def rows(suite: Suite, case: Case, options: argparse.Namespace) -> Iterator[list[str]]:
    for solver in options.solvers:
        first_proof = None
        for way in options.ways or suite.ways:
            seconds, seeds = options.seconds or suite.seconds, options.seeds
            if first_proof and suite.races:
                seconds, seeds = options.multiple * first_proof, options.rival_seeds
            enough = case.known + 1e-6 if suite.stops_at_known else None
            network = (str(case.path), case.scenario, dict(case.defines))
            threads = options.threads or suite.threads
            records = [
                run(Trial(*network, *way.split("/"), solver, seconds, threads, seed, enough)) for seed in range(seeds)
            ]
            proof = middle(record.seconds if record.status == "optimal" else None for record in records)
            yield [case.title, way, solver, *figures(records, case.known, proof, first_proof)]
            first_proof = first_proof or proof


def figures(records: list[Record], known: float, proof: float | None, first_proof: float | None) -> list[str]:
    seconds, values = [record.seconds for record in records], [record.objective for record in records]
    value = middle(values)
    bound = next(record.bound for record in records if record.objective == value)
    return [
        f"{sum(record.status == 'optimal' for record in records)}/{len(records)}",
        spread(seconds, ".1f"),
        f"{'' if proof else '> '}{median_high(seconds) / first_proof:.1f}" if first_proof else "",
        shown(middle(record.reached(inf) for record in records), ".1f"),
        shown(middle(record.reached(1.01 * known) for record in records), ".1f"),
        spread(values, ",.0f"),
        shown(None if value is None else value / known - 1, "+z.1%"),
        shown(bound, ",.0f"),
        shown(1 - bound / value if value and bound is not None else None, "z.1%"),
        f"{max(record.megabytes for record in records):.0f}",
    ]


def middle(values: Iterable[float | None]) -> float | None:
    """The median, with a missing value counted as the worst."""
    value = median_high(inf if each is None else each for each in values)
    return None if value == inf else value


def spread(values: list[float | None], form: str) -> str:
    ordered = sorted(values, key=lambda value: inf if value is None else value)
    least, most = shown(ordered[0], form), shown(ordered[-1], form)
    return shown(middle(values), form) + ("" if least == most else f" ({least} to {most})")


def shown(value: float | None, form: str) -> str:
    return "none" if value is None else format(value, form)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = list(suites())
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(names)}; all by default")
    parser.add_argument("--cases", type=Path, default=NETWORKS, help="a folder with the problems in pipesworld/")
    parser.add_argument("--only", nargs="+", metavar="CASE", help="as in the table's first column")
    parser.add_argument("--ways", nargs="+", metavar="WAY", help="in place of each suite's own")
    parser.add_argument("--solvers", nargs="+", default=["highs"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, help="in place of each suite's time limit")
    parser.add_argument("--threads", type=int, help="in place of each suite's own")
    parser.add_argument("--multiple", type=float, default=10, help="in a race, of the first way's time to proof")
    parser.add_argument("--rival-seeds", type=int, default=1, help="in a race, for the other ways")
    options = parser.parse_args()
    options.suites = ["period-months" if name == "months" else name for name in options.suites]  # its former name
    if unknown := set(options.suites).difference(names):
        parser.error(f"unknown suite: {', '.join(sorted(unknown))}")
    return options


def main() -> None:
    options = parse_arguments()
    for name, suite in suites(options.cases).items():
        if options.suites and name not in options.suites:
            continue
        cases = [case for case in suite.cases if case.title in (options.only or [case.title])]
        print(f"\n## {name}, threads: {options.threads or suite.threads}\n")
        print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|" if cases else "No cases.", flush=True)
        for case in cases:
            for row in rows(suite, case, options):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
