"""Solves a network with runs."""

from pnetc.planning.direct import solve_direct
from pnetc.planning.search import Search


def solve_runs(search: Search) -> None:
    solve_direct(search)
