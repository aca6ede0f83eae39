"""How soon and how well the months with runs are solved, over several seeds.

    python benchmarks/months.py [CASE ...] [--seeds 0 1 2] [--seconds N] [--warm]

Solves run one at a time, each in a fresh process with an empty kernel cache, and are timed from the process's start.
After each, a line goes to standard error. The table goes to standard output, a row for each case. A cell is the median
over the seeds (of two, the worse) with the range, but the bound and gap are those of the median solve, and MB is the
highest. The costs of the cycle and of the best known schedule come from verifying their files.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError

from cases import Month, months
from solve import middle, shown, spread
from trial import Record, Trial, run, run_cold

import pnetc

COLUMNS = (
    *("Case", "Limit", "No shortage after", "Cost (range)", "Over cycle", "Over best known"),
    *("Bound", "Gap", "Shortage", "Runs", "Deliveries", "MB"),
)
FAILED = Record("failed", None, None, 0.0, [], None, None, None, None, 0.0)


def verified_cost(month: Month, schedule: Path | None) -> float | None:
    if schedule is None:
        return None
    result = pnetc.verify(pnetc.load(month.path, defines=month.defines), schedule)
    if result.status != "feasible":
        sys.exit(f"{schedule} breaks a rule of {month.path}")
    return result.objective


def figures(records: list[Record], cycle: float | None, best: float | None) -> list[str]:
    costs = [record.objective for record in records]
    cost = middle(costs)
    bound = next(record.bound for record in records if record.objective == cost)
    return [
        spread([record.served for record in records], ".1f"),
        spread(costs, ",.0f"),
        *(spread([each and each / known - 1 for each in costs], "+z.1%") if known else "" for known in (cycle, best)),
        shown(bound, ",.0f"),
        shown(1 - bound / cost if cost and bound is not None else None, "z.1%"),
        spread([record.shortage for record in records], "z,.0f"),
        spread([record.runs for record in records], ",d"),
        spread([record.deliveries for record in records], ",d"),
        f"{max(record.megabytes for record in records):.0f}",
    ]


def solves(month: Month, seconds: float, options: argparse.Namespace) -> Iterator[tuple[int, Record]]:
    for seed in options.seeds:
        network = (str(month.path), None, dict(month.defines))
        trial = Trial(*network, "tight", "auto", "highs", seconds, options.threads, seed, None)
        try:
            yield seed, run(trial) if options.warm else run_cold(trial)
        except CalledProcessError:  # its traceback has been printed, and the other solves still count
            yield seed, FAILED


def row(month: Month, options: argparse.Namespace) -> list[str]:
    seconds = min(month.seconds, options.seconds or month.seconds)
    cycle, best = verified_cost(month, month.cycle), verified_cost(month, month.best)
    records = []
    for seed, record in solves(month, seconds, options):
        records.append(record)
        cells = zip(COLUMNS[2:], figures([record], cycle, best), strict=True)
        told = "; ".join(f"{column.removesuffix(' (range)')} {cell}" for column, cell in cells if cell)
        print(f"{month.title}, seed {seed}: {record.status} in {record.seconds:.1f} s; {told}", file=sys.stderr)
    return [month.title, f"{seconds:g}", *figures(records, cycle, best)]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    titles = [month.title for month in months()]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(titles)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], metavar="SEED")
    parser.add_argument("--seconds", type=float, help="cap each case's time limit at this")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--warm", action="store_true", help="use the kernel cache as it is")
    options = parser.parse_args()
    if unknown := set(options.cases).difference(titles):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}")
    return options


def main() -> None:
    options = parse_arguments()
    seeds, cache = ", ".join(map(str, options.seeds)), "as it is" if options.warm else "empty"
    print(f"Threads: {options.threads}. Seeds: {seeds}. Kernel cache: {cache}. Times are in seconds.\n")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|", flush=True)
    for month in months():
        if month.title in (options.cases or [month.title]):
            print(f"| {' | '.join(row(month, options))} |", flush=True)


if __name__ == "__main__":
    main()
