"""Runs the annealer for an amount of work, so that a busy machine gives the same result."""

from itertools import count

from pnetc.planning.annealing.periods.improve import Improver
from pnetc.planning.annealing.periods.warmup import warm_up
from pnetc.planning.search import PlanOptions, Search


def annealed(network, batches, options=None, goal=lambda search: False, threads=1):
    """The search after so many batches of steps (1,000 on most networks), or as soon as it meets the goal."""
    warm_up().result()
    search, done = Search(network, options or PlanOptions()), count()
    try:
        Improver(search).run(threads, lambda: next(done) > batches or goal(search))
    finally:
        search.stop.set()
    return search


def costs_at_most(cost):
    return lambda search: search.best is not None and search.best.costs.total <= cost * (1 + 1e-6) + 1e-6
