"""On how many random networks the search finds a schedule no dearer than the plan that they were drawn around.

    python benchmarks/planted.py [--seconds 10] [--threads 2 | --jobs 2] [--count 100 | --seeds 3 17] [--rules]

The networks are those of tests/support/planted.py, and the first objective decides. A solve stops once it has matched.
After each solve, a line goes to standard error. The count, and the seeds that miss with their features, go to standard
output.
"""

import argparse
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

from cases import ROOT
from solve import shown

from pnetc.api.solve import checked_options
from pnetc.planning.search import Progress, Search
from pnetc.planning.solve import find_schedule

sys.path.insert(0, str(ROOT / "tests"))
from support.planted import planted  # noqa: E402

TOLERANCE = 1e-6  # relative
COLUMNS = ("Seed", "Status", "Found", "Planted", "Over", "Seconds", "Features")


@dataclass(frozen=True)
class Outcome:
    seed: int
    status: str
    found: float | None
    known: float
    seconds: float | None
    features: frozenset[str]

    @property
    def holds(self) -> bool:
        return self.found is not None and self.found <= self.known + TOLERANCE * abs(self.known)

    @property
    def cells(self) -> list[str]:
        over = self.found / self.known - 1 if self.found is not None and self.known else None
        values = (shown(self.found, ",.2f"), shown(self.known, ",.2f"), shown(over, "+z.2%"))
        return [str(self.seed), self.status, *values, shown(self.seconds, ".1f")]


def attempt(seed: int, seconds: float, threads: int, rules: bool) -> Outcome:
    case = planted(seed, rules=rules)
    known = case.replay.value(case.network.objectives[0])

    def stop_once_matched(_: Progress) -> None:
        if search.objective is not None and search.objective <= known + TOLERANCE * abs(known):
            search.stop.set()

    try:
        search = Search(case.network, checked_options(time_limit=seconds, threads=threads), stop_once_matched)
        result = find_schedule(search)
    except Exception:  # a miss like any other, so that the other seeds still count
        traceback.print_exc()
        return Outcome(seed, "failed", None, known, None, case.features)
    return Outcome(seed, result.status, result.objective, known, result.timings["total"], case.features)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10, help="each solve's time limit")
    parser.add_argument("--threads", type=int, help="for each solve: 2, or 1 with several jobs")
    parser.add_argument("--jobs", type=int, default=1, help="solves side by side")
    parser.add_argument("--count", type=int, default=100, help="so many seeds, from 0")
    parser.add_argument("--seeds", type=int, nargs="+", metavar="SEED", help="only these")
    parser.add_argument("--rules", action="store_true", help="with operating rules and constraints too")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    seeds, threads = options.seeds or range(options.count), options.threads or (2 if options.jobs == 1 else 1)
    misses = []
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        solve = partial(attempt, seconds=options.seconds, threads=threads, rules=options.rules)
        for outcome in pool.map(solve, seeds):
            told = "; ".join(f"{column} {cell}" for column, cell in zip(COLUMNS, outcome.cells, strict=False))
            print(told if outcome.holds else f"{told}; MISSED", file=sys.stderr)
            if not outcome.holds:
                misses.append(outcome)
    setting = f"Limit: {options.seconds:g} s. Threads: {threads}. Jobs: {options.jobs}."
    print(f"{len(seeds) - len(misses)} of {len(seeds)} are no dearer than the planted schedule. {setting}")
    if misses:
        print(f"\n| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for outcome in misses:
        print(f"| {' | '.join(outcome.cells)} | {', '.join(sorted(outcome.features))} |")


if __name__ == "__main__":
    main()
