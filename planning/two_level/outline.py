"""What the aggregate model says about every schedule: a bound, and how many batches are worth having."""

from dataclasses import dataclass
from math import ceil, inf
from random import Random

from pnetc.compiler.ir import Floats, total
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import GroupKey
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.network.model import MOST_RUNS
from pnetc.planning.two_level.workshop import Workshop
from pnetc.solvers import SolverCallbacks
from pnetc.solvers.solve import solve

AGGREGATE_SECONDS = 10.0
COUNT_SECONDS = 2.0
MOST_GUIDED = 200  # runs; more are no count, but what an optimum may have where runs are free


@dataclass(frozen=True, slots=True)
class Outline:
    """The aggregate optimum, as a guide to a good schedule."""

    value: float
    runs: int
    aggregate: AggregateModel
    values: Floats | None

    def sequences(self, products: tuple[str, ...], random: Random) -> dict[GroupKey, list[str]]:
        values = self.values
        return {
            key: [] if values is None else [products[at] for at in walk.sequence(values, random)]
            for key, walk in self.aggregate.walks.items()
        }


def outline(shop: Workshop, guiding: bool = True) -> Outline:
    """Also raises the bound, or proves that there is no schedule. Without `guiding`, that is all that it is for."""
    aggregate = AggregateModel(shop.capacity, shop.fixed_runs)
    problem = shop.problem(aggregate.model, aggregate.objectives)
    outcome = shop.solve(problem, min(AGGREGATE_SECONDS, shop.remaining / 2), gap=0.0)
    if outcome.stop == "infeasible":
        shop.raise_bound(inf)
    elif outcome.bound is not None:
        shop.raise_bound(outcome.bound)
    if outcome.values is None or outcome.objective is None or not guiding:
        return Outline(max(0.0, shop.bound), max(1, shop.frozen_runs), aggregate, None)
    # Runs and batches that cost nothing are arbitrary in an optimum.
    size = total(walk.new.sum() for walk in aggregate.walks.values()) + aggregate.runs
    near = problem.capping(aggregate.objectives[shop.objective], just_above(outcome.objective)).minimizing(size)
    least = shop.solve(near, min(COUNT_SECONDS, shop.remaining / 8), start=outcome.values).values
    values = outcome.values if least is None else least
    runs = max(1, shop.frozen_runs, min(round(float(aggregate.runs.value(values))), MOST_GUIDED))
    return Outline(outcome.objective, runs, aggregate, values)


def bound_beyond(shop: Workshop, runs: int) -> float:
    """On the schedules of more than so many runs."""
    if shop.objective != "cost" or not shop.network.horizon.run_cost:
        return shop.bound
    aggregate = AggregateModel(shop.capacity)
    problem = shop.problem(aggregate.model, aggregate.objectives).capping(-aggregate.runs, -(runs + 1))
    bound = shop.solve(problem, COUNT_SECONDS, gap=0.0).bound
    return shop.bound if bound is None else max(shop.bound, bound)


def fewest_runs(shop: Workshop) -> int:
    """No schedule has fewer, whatever the user allows. 0 where nothing is known, or no number will do."""
    if shop.search.over:
        return 0
    aggregate, options = AggregateModel(shop.capacity), shop.search.solver_options(COUNT_SECONDS, threads=1)
    bound = solve(aggregate.model.problem(aggregate.runs), options, callbacks=SolverCallbacks(shop.search.stop)).bound
    return ceil(bound - 1e-4) if bound is not None and abs(bound) < inf else 0


def widths_to_beat(shop: Workshop, runs: int | None, value: float, most: int) -> dict[GroupKey, int]:
    """Enough slots for every schedule of so many runs, or of any number, that is at least as good as `value`.

    It stops counting at `most`: a group that needs more keeps its full width.
    """
    widths, aggregate = full_widths(shop.capacity.exact, runs or MOST_RUNS), AggregateModel(shop.capacity, runs)
    if value == inf:
        return widths
    problem = shop.problem(aggregate.model, aggregate.objectives)
    problem = problem.capping(aggregate.objectives[shop.objective], just_above(value))
    for key, walk in aggregate.walks.items():
        if widths[key] > 1:
            count = walk.new.sum()
            counting = problem.capping(count, widths[key]).minimizing(-count)
            bound = shop.solve(counting, COUNT_SECONDS, gap=0.0).bound
            if bound is not None and -inf < bound < inf:
                widths[key] = min(widths[key], max(0, int(1e-4 - bound)))
        if widths[key] > most:
            break
    return widths


def just_above(value: float) -> float:
    return value + 1e-6 * max(1.0, abs(value))
