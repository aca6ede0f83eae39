"""Repairs a plan with periods by changing as few of its packs as the period model allows."""

from dataclasses import replace

from pnetc.compiler.periods.build import compile_periods
from pnetc.compiler.periods.decisions import packs_entering
from pnetc.planning.search import Search
from pnetc.planning.standstill import relifted
from pnetc.schedule.result import Replay

# In changed packs.
SHORTAGE = 1000.0  # a pack's volume that goes short
USUAL_COST = 0.5  # what a pack costs in the plan, all told; so a change adds few interfaces and starts
GAP = 0.1
SECONDS = 10.0


def with_fewest_changes(search: Search, plan: Replay, seconds: float) -> Replay | None:
    """None if the model is too large for a solver to do that soon, or if it finds nothing."""
    network = search.network
    compiled = compile_periods(network, search.build)
    if compiled.model.column_count > search.options.period_tuning.large:
        return None
    builder, problem = compiled.builder, compiled.model.problem(compiled.model.cost)
    packs, count = packs_entering(builder, plan.schedule), sum(len(step.pumps) for step in plan.schedule.steps)
    spent = plan.costs.total - plan.costs.shortage
    scale = USUAL_COST * count / spent if spent > 0 else 0.0
    cost, offset = problem.cost * scale, count + scale * (problem.offset - spent)  # the gap is of the changes alone
    for stream in builder.all_streams:
        varies = stream.enters.varies
        cost[stream.enters.column[varies]] += 1 - 2 * packs[stream.pipe.name, stream.direction][varies]
    price = SHORTAGE * builder.unit / (network.top_rate * builder.grid.hours)
    for storage in (each for station in builder.stations.values() for each in station.storages.values()):
        for at, demand in enumerate(storage.tank.demands):
            if demand.price and demand.uniform_low is None:
                cost += problem.minimizing(storage.shortfalls[at]).cost * price
    nearness = replace(problem, cost=cost, offset=offset)
    values = search.solve(nearness, min(seconds, SECONDS), gap=GAP, threads=search.options.solver.threads).values
    if values is None:
        return None
    replayed = search.replay(compiled.decode(values))
    return replayed if replayed.valid else relifted(network, replayed.schedule.steps)
