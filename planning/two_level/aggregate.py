"""What the aggregate model says about every schedule: a bound, and how many batches and runs are worth having."""

from dataclasses import dataclass
from math import ceil, inf
from random import Random

from pnetc.compiler.ir import Floats, total
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import GroupKey
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.network.model import MOST_RUNS
from pnetc.planning.search import bound_of
from pnetc.planning.two_level.models import RunModels

MOST_COUNTED = 200  # runs; more are no count, but what an optimum may have where runs are free


@dataclass(frozen=True, slots=True)
class AggregateOptimum:
    """A solution of the aggregate model, as a guide to a good schedule."""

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


def solve_aggregate(models: RunModels, only_bound: bool = False) -> AggregateOptimum:
    """Also raises the search's bound, or proves that there is no schedule."""
    search, tuning = models.search, models.tuning
    search.report(f"bounding the {search.goal}")
    aggregate, least_runs = AggregateModel(models.capacity, models.fixed_runs), max(1, models.frozen_runs)
    problem = models.problem(aggregate)
    outcome = models.solve(problem, min(tuning.aggregate_seconds, search.budget.remaining / 2), gap=0.0)
    search.raise_bound(bound_of(outcome))
    if outcome.values is None or outcome.objective is None or only_bound:
        return AggregateOptimum(max(0.0, search.goal_bound), least_runs, aggregate, None)
    # Runs and batches that cost nothing are arbitrary in an optimum.
    size = total(walk.new.sum() for walk in aggregate.walks.values()) + aggregate.runs
    near = problem.capping(aggregate.objectives[search.goal], just_above(outcome.objective)).minimizing(size)
    least = models.solve(near, min(tuning.count_seconds, search.budget.remaining / 8), start=outcome.values).values
    values = outcome.values if least is None else least
    runs = max(least_runs, min(round(float(aggregate.runs.value(values))), MOST_COUNTED))
    return AggregateOptimum(outcome.objective, runs, aggregate, values)


def bound_beyond(models: RunModels, runs: int) -> float:
    """On the schedules of more than so many runs."""
    bound = None
    if models.search.goal == "cost" and models.network.horizon.run_cost:
        aggregate = AggregateModel(models.capacity)
        problem = models.problem(aggregate).capping(-aggregate.runs, -(runs + 1))
        bound = models.solve(problem, models.tuning.count_seconds, gap=0.0).bound
    return max(models.search.goal_bound, -inf if bound is None else bound)


def fewest_runs(models: RunModels) -> int:
    """No schedule has fewer, whatever the user allows. 0 where nothing is known, or no number will do."""
    if models.search.over:
        return 0
    aggregate = AggregateModel(models.capacity)
    bound = bound_of(models.search.solve(aggregate.model.problem(aggregate.runs), models.tuning.count_seconds))
    return ceil(bound - 1e-4) if abs(bound) < inf else 0


def widths_to_beat(models: RunModels, runs: int | None, value: float, most: int) -> dict[GroupKey, int]:
    """Enough slots for every schedule of so many runs, or of any number, that is at least as good as `value`.

    It stops counting at `most`: a group that needs more keeps its full width.
    """
    widths = full_widths(models.capacity.exact, runs or MOST_RUNS)
    if value == inf:
        return widths
    aggregate = AggregateModel(models.capacity, runs)
    problem = models.problem(aggregate).capping(aggregate.objectives[models.search.goal], just_above(value))
    for key, walk in aggregate.walks.items():
        if widths[key] > 1:
            count = walk.new.sum()
            counting = problem.capping(count, widths[key]).minimizing(-count)
            if abs(bound := bound_of(models.solve(counting, models.tuning.count_seconds, gap=0.0))) < inf:
                widths[key] = min(widths[key], max(0, int(1e-4 - bound)))
        if widths[key] > most:
            break
    return widths


def just_above(value: float) -> float:
    return value + 1e-6 * max(1.0, abs(value))
