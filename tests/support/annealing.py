"""Runs the annealer for an amount of work, so that a busy machine gives the same result."""

from itertools import count

from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.search import Search, SearchOptions


def annealed(network, bursts, options=None, goal=lambda search: False, threads=1, tuning=None):
    """The search after so many bursts of moves (1,000 on most networks), or as soon as it meets the goal."""
    search, done = Search(network, options or SearchOptions()), count()
    annealing = PeriodAnnealing(search, tuning)
    annealing.loading().result()
    try:
        annealing.run(threads, lambda: next(done) > bursts or goal(search))
    finally:
        search.stop.set()
    return search


def costs_at_most(cost):
    return lambda search: search.best is not None and search.best.costs.total <= cost * (1 + 1e-6) + 1e-6
