"""The search on batches and deliveries, with budgets counted in work, so that a seed fixes the result."""

from itertools import groupby, pairwise
from random import Random

from pnetc.compiler.compiled import BuildOptions
from pnetc.network.model import Interface
from pnetc.planning.annealing.runs.chain import AnnealingChain
from pnetc.planning.annealing.runs.polish.polisher import Polisher
from pnetc.planning.annealing.runs.pool import PlanPool
from pnetc.planning.annealing.runs.search import RunAnnealing
from pnetc.planning.annealing.runs.tuning import PolishTuning, Tuning
from pnetc.planning.search import Budget, Search, SearchOptions
from pnetc.planning.stopping import MaxRuntime, StopSignal


def search_of(network, start=None, frozen=None):
    search = Search(network, SearchOptions(build=BuildOptions(frozen=frozen), start=start))
    if start:
        search.offer(start)
    return search


def searched(network, attempts, start=None, frozen=None, enough=None):
    """After so many attempts, or as soon as the first objective is no more than `enough`."""
    search = search_of(network, start, frozen)

    def satisfied():
        return enough is not None and search.best is not None and search.objective <= enough

    search.budget = Budget(search, MaxRuntime(), StopSignal(satisfied))
    batches = RunAnnealing(search)
    annealer = batches.annealer()
    while annealer.attempts < attempts and not satisfied():
        annealer.attempt()
    if search.best is None:
        search.notes += batches.explain_failure()
    return search


def chain_of(network, seed=0, frozen=None):
    """A chain at a first plan, and the pool that it belongs to."""
    tuning = Tuning()
    pool = PlanPool(search_of(network, frozen=frozen), tuning)
    chain = AnnealingChain(pool.simulator(seed), pool.scale, tuning)
    assert chain.start(pool.first_plans.plan(pool.first_plans.cycles, Random(seed)), tuning.improving)
    return chain, pool


def polisher_of(network, frozen=None, **tuning):
    search = search_of(network, frozen=frozen)
    scale = PlanPool(search, Tuning()).scale
    return Polisher(search, scale, Random(0), lambda: search.remaining, lambda: False, PolishTuning(**tuning))


def cost_of_fills(network, sections):
    """The kernel leaves out the interfaces in the fill of a line that is fed only at its head: no plan changes them."""
    cost = 0.0
    for line in network.lines.values():
        if not line.fill_paid and all(len(sections[sections.of_pipe[name]].inlets) < 2 for name in line.pipes[1:]):
            held = groupby(parcel.product for name in line.pipes for parcel in network.pipes[name].fill)
            prices = network.interfaces_in(network.pipes[line.pipes[0]])
            cost += sum(prices.get((ahead, behind), Interface()).cost for (behind, _), (ahead, _) in pairwise(held))
    return cost
