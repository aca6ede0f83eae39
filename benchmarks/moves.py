"""How many moves a second one thread of the search on batches tries, and what a move costs beside a whole simulation.

    python benchmarks/moves.py [CASE ...] [--seconds 5]

A move counts only if it changes the plan and is scored. Each case is one anneal from hot to cold, in CPU seconds.
"""

import argparse
import time
from random import Random
from timeit import timeit

from cases import months

import pnetc
from pnetc.network.model import Network
from pnetc.planning.annealing.runs.chain import AnnealingChain
from pnetc.planning.annealing.runs.pool import PlanPool
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.planning.search import Search, SearchOptions


def measure(network: Network, seconds: float) -> tuple[float, float]:
    """Moves a second, and whole simulations a second."""
    tuning = Tuning()
    pool = PlanPool(Search(network, SearchOptions()), tuning)
    chain = AnnealingChain(pool.simulator(0), pool.scale, tuning)
    chain.start(pool.first_plans.plan(0.8 * pool.first_plans.cycles, Random(0)), tuning.improving)
    began = time.process_time()
    while (progress := (time.process_time() - began) / seconds) < 1:
        chain.go(tuning.hot * (tuning.cold / tuning.hot) ** progress, 200)
    moves = chain.simulator.tables["loop"][0]["tried"] / (time.process_time() - began)
    return moves, 50 / timeit(lambda: chain.simulator.anneal(0), timer=time.process_time, number=50)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["week", "trunk", "branched", "large"])
    parser.add_argument("--seconds", type=float, default=5.0)
    arguments, known = parser.parse_args(), {month.title: month for month in months()}
    print("| Case | Moves a second | Whole simulations a second | Ratio |\n|---|---|---|---|")
    for name in arguments.cases:
        moves, whole = measure(pnetc.load(known[name].path, defines=known[name].defines), arguments.seconds)
        print(f"| {name} | {moves:,.0f} | {whole:,.0f} | {moves / whole:.1f} |", flush=True)


if __name__ == "__main__":
    main()
