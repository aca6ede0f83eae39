"""Repairs a plan with periods by changing as few of its packs as the period model allows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pnetc.compiler.ir import Flags, Floats, Problem
from pnetc.compiler.periods.build import compile_periods
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.compiler.periods.decisions import Packs, packs_entering
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.repair.wider import lacking
from pnetc.planning.rounded.mender import OF_TANKS
from pnetc.planning.search import Search
from pnetc.planning.standstill import relifted
from pnetc.schedule.result import Replay

# In changed packs.
SHORTAGE = 1000.0  # a pack's volume that goes short
USUAL_COST = 0.5  # what a pack costs in the plan, all told; so a change adds few interfaces and starts
GAP = 0.1
MARGINS = (4, 8, 16, 32)  # periods
SECONDS = 10.0


def with_fewest_changes(search: Search, plan: Replay, seconds: float) -> Iterator[Replay]:
    """Valid schedules. In a large model only packs near the broken rules change, and ever further from them."""
    network, ends = search.network, search.seconds + min(seconds, SECONDS)
    compiled = compile_periods(network, search.build)
    builder = compiled.builder
    packs = packs_entering(builder, plan.schedule)
    problem = _priced_by_change(compiled.model.problem(compiled.model.cost), builder, plan, packs)
    is_large = compiled.model.column_count > search.options.period_tuning.large
    for margin in MARGINS if is_large else (builder.grid.count,):
        near = problem.fixing(_kept(problem, builder, packs, _near_trouble(plan, builder.grid, margin)))
        values = search.solve(near, ends - search.seconds, gap=GAP, threads=search.options.solver.threads).values
        if values is not None:
            replayed = search.replay(compiled.decode(values))
            if valid := replayed if replayed.valid else relifted(network, replayed.schedule.steps):
                yield valid


def _priced_by_change(problem: Problem, builder: ModelBuilder, plan: Replay, packs: Packs) -> Problem:
    count, spent = sum(len(step.pumps) for step in plan.schedule.steps), plan.costs.total - plan.costs.shortage
    scale = USUAL_COST * count / spent if spent > 0 else 0.0
    cost, offset = problem.cost * scale, count + scale * (problem.offset - spent)  # the gap is of the changes alone
    for stream in builder.all_streams:
        varies = stream.enters.varies
        cost[stream.enters.column[varies]] += 1 - 2 * packs[stream.pipe.name, stream.direction][varies]
    price = SHORTAGE * builder.unit / (plan.network.top_rate * builder.grid.hours)
    for storage in (each for station in builder.stations.values() for each in station.storages.values()):
        for at, demand in enumerate(storage.tank.demands):
            if demand.price and demand.uniform_low is None:
                cost += problem.minimizing(storage.shortfalls[at]).cost * price
    return replace(problem, cost=cost, offset=offset)


def _near_trouble(plan: Replay, grid: PeriodGrid, margin: int) -> Flags:
    """By period. A tank stays off its limit until it is served, so only the beginning of that counts."""
    troubles = [(e.time, e.time if e.rule in OF_TANKS else e.until or e.time) for e in plan.violations]
    short = (each.demand.during for each in plan.served if lacking(each) > plan.network.tolerance)
    near = np.full(grid.count, margin >= grid.count)
    for start, end in troubles or [(each.end, each.end) for each in short]:
        near[max(0, int(start / grid.hours) - margin) : int(end / grid.hours) + margin + 1] = True
    return near


def _kept(problem: Problem, builder: ModelBuilder, packs: Packs, free: Flags) -> Floats:
    """By column: the plan's packs outside the free periods, and NaN for all else."""
    values = np.full(problem.column_count, np.nan)
    for stream in builder.all_streams:
        fixed = stream.enters.varies & ~free
        values[stream.enters.column[fixed]] = packs[stream.pipe.name, stream.direction][fixed]
    return values
