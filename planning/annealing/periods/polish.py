"""The best lifts for a schedule's pumping, by LP, where the simulation's greedy ones may not be the best."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import inf

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import Compiled
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.model import Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.annealing.periods.constraint_tables import depends_on_lifts
from pnetc.planning.search import Search
from pnetc.schedule.model import Schedule
from pnetc.solvers import SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.solve import solve

_POLL_SECONDS = 0.01


class LiftPolisher:
    """Finds them with the period model, whose rows also keep the constraints on levels and lifts."""

    def __init__(self, search: Search) -> None:
        self._search = search
        grid = PeriodGrid.of(search.network)
        plain = all(lifts_are_plain(grid, tank) for tank in search.network.tanks())
        self.needed = not plain or any(map(depends_on_lifts, search.network.rulebook.others))

    def polish(self, schedule: Schedule) -> Iterator[None]:
        """Offer the schedule with its best lifts, yielding while the solver works."""
        pool = ThreadPoolExecutor(1)
        future = pool.submit(self._relifted, schedule)
        pool.shutdown(wait=False)
        while not wait([future], _POLL_SECONDS).done:
            yield
        with suppress(SolverError, OutOfTime):  # the schedule stands with its greedy lifts
            if relifted := future.result():
                self._search.offer(relifted)

    @cached_property
    def _compiled(self) -> Compiled:
        build = replace(self._search.options.build, formulation="tight", tightenings=frozenset())
        with until(lambda: self._search.over):
            return compile_network(self._search.network, build)

    def _relifted(self, schedule: Schedule) -> Schedule | None:
        """Always with HiGHS, since the user's solver may be slow to start or short of licences."""
        search, decided = self._search, self._compiled.encode(schedule)
        if decided is None:
            return None
        options = SolverOptions(time_limit=search.solver_options().time_limit, gap=0.0)
        problem = self._compiled.problem.minimizing(self._compiled.objectives["cost"]).fixing(decided)
        values = solve(problem, options, callbacks=SolverCallbacks(search.stop)).values
        return None if values is None else self._compiled.decode(values)


def lifts_are_plain(grid: PeriodGrid, tank: Tank) -> bool:
    """Whether no demand of the tank competes with another, or with its safety stock."""
    demands = [demand for demand in tank.demands if not (demand.steady and demand.required)]
    least_prices = [0.0 if each.uniform_low is not None else each.price for each in demands if not each.required]
    if min(least_prices, default=inf) < tank.below_safety * grid.count * grid.hours:
        return False
    if len(demands) < 2:
        return True
    if len({(each.price, each.required) for each in demands}) > 1 or any(d.uniform_low is not None for d in demands):
        return False
    windows = sorted((grid.touched(demand.during) for demand in demands), key=lambda periods: periods.start)
    return all(each.steady for each in demands) or all(one.stop <= other.start for one, other in pairwise(windows))
