"""With periods, rounded rows are put on the grid and into whole packs, and an LP settles the lifts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from pnetc.grammar.diagnostics import InputError
from pnetc.network.constraints import Term
from pnetc.network.model import Network, Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.linear import Linear, LinearProgram, total
from pnetc.planning.rounded.nearness import SERVING, Deviations, Mending, MendingWeights, least_change
from pnetc.schedule.files.plan.lifts import period_floors
from pnetc.schedule.files.plan.rounding import Rounding
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.steps import schedule_of
from pnetc.schedule.files.plan.timing import on_grid
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.result import Replay

ByPeriod = Mapping[tuple[str, str], Sequence[Linear]]  # for each tank


def in_whole_packs(network: Network, rows: Sequence[PlanRow], rounding: Rounding, assumed: Rounding) -> Mending | None:
    """With the lifts as they were typed. None if a row is further off than the `assumed` rounding allows."""
    grid, spread = PeriodGrid.of(network), 2 * (assumed.volume + assumed.rate * network.horizon.length)
    snapped = on_grid(network, rows, spread, assumed.hours)
    try:
        schedule, misread = schedule_of(network, snapped, spread)
    except InputError:
        return None
    if misread:
        return None
    excess = 0.0
    for old, new in zip(rows, snapped, strict=True):
        hours = max(abs(new.start - old.start), abs(new.end - old.end)) * (not old.follows)
        if old.moves_pipe and old.derived == "volume":
            off = (abs(new.rate - old.rate) - rounding.rate) * (new.end - new.start)
        else:
            off = (abs(new.volume - old.volume) - rounding.volume) * old.moves_pipe
        excess = max(excess, off, (hours - rounding.hours) * old.rate if hours else 0.0)
    steps = []
    for step in schedule.steps:
        pumps = []
        for pump in step.pumps:
            pack, main = grid.pack(network.pipes[pump.pipe]), max(pump.parcels, key=lambda parcel: parcel.volume)
            whole = pack * (pump.volume > pack / 2)
            off = abs(main.volume - whole) + pump.volume - main.volume
            excess = max(excess, off - 2 * (rounding.volume + rounding.rate * grid.hours))
            pumps += [Pump(pump.pipe, pump.direction, (replace(main, volume=pack),))] * bool(whole)
        steps.append(replace(step, pumps=tuple(pumps)))
    return Mending(replay(network, Schedule(tuple(steps))), excess)


def mended_lifts(rough: Replay, rows: Sequence[PlanRow], rounding: Rounding, weights: MendingWeights) -> Mending | None:
    """The same pumping, with the lifts that keep the rules and are nearest to the rows."""
    network, program = rough.network, LinearProgram()
    grid, unit = PeriodGrid.of(network), 1e5 * network.tolerance
    deviations, leeways = Deviations(program, unit, weights), defaultdict[tuple[str, str], dict[int, float]](dict)
    for row in (row for row in rows if row.action == "lift"):
        error = rounding.rate * grid.hours if row.derived == "volume" else 0.9 * rounding.volume
        own = leeways[row.place, row.product]
        for period in range(_period_at(grid, row.start), _period_at(grid, row.end) + 1):
            own[period] = max(own.get(period, 0.0), error)
    lifts, levels = {}, {}
    for tank in network.tanks():
        key = (tank.node, tank.product)
        typed, lifts[key], levels[key] = _add_tank(program, rough, tank, unit, weights.tank / unit)
        for period, (old, new) in enumerate(zip(typed, lifts[key], strict=True)) if key in leeways else ():
            deviations.add(new - old, *[leeways[key].get(period, 0.0)] * 2)
    for room in _room_in_constraints(rough, lifts, levels):
        program.require(room, unit, weights.tank / unit)
    values = least_change(deviations.problem())
    if values is None:
        return None
    changes, pumps = values.tolist(), {round(step.start / grid.hours): step.pumps for step in rough.schedule.steps}
    steps = []
    for period in range(grid.count):
        volumes = ((key, own[period].at(changes)) for key, own in lifts.items())
        drawn = tuple(Lift(*key, volume) for key, volume in volumes if volume > 1e-6 * network.tolerance)
        if drawn or pumps.get(period):
            steps.append(Step(grid.window(period).start, grid.window(period).end, pumps.get(period, ()), drawn))
    return Mending(replay(network, Schedule(tuple(steps))), deviations.excess(changes))


def _add_tank(
    program: LinearProgram, rough: Replay, tank: Tank, unit: float, price: float
) -> tuple[list[float], list[Linear], list[Linear]]:
    """Gives what is lifted in each period, as it was and as it will be, and the closing levels."""
    network, key = rough.network, (tank.node, tank.product)
    grid = PeriodGrid.of(network)
    typed, transfers = [0.0] * grid.count, [0.0] * grid.count
    for piece in rough.slices:
        period = _period_at(grid, (piece.start + piece.end) / 2)
        typed[period] += piece.lifts.get(key, 0.0)
        transfers[period] += piece.transfers.get(key, 0.0)
    parts: list[list[Linear]] = [[] for _ in typed]
    for served in (each for each in rough.served if (each.node, each.product) == key):
        demand, own = served.demand, []
        drawn = {int((at.start + at.end) / 2 / grid.hours): volume for at, volume in served.draws}
        for period, most in grid.lift_limits(demand).items():
            own.append(program.variable(drawn.get(period, 0.0), unit, 0.0, most))
            parts[period].append(own[-1])
        program.require(Linear(demand.volume) - total(own), unit, price)
        if demand.required:
            program.require(total(own) - demand.volume, unit, price)
        elif demand.price and demand.uniform_low is None:
            program.charge(total(own) * (-SERVING / unit))
    lifts, level, levels = [total(each) for each in parts], Linear(tank.stock), []
    floors = period_floors(network, tank, transfers)
    for period, (supplied, limits) in enumerate(zip(grid.supplied(tank), grid.level_limits(tank), strict=True)):
        level = program.name(level - lifts[period] + (transfers[period] + supplied), unit)
        levels.append(level)
        program.require(level - floors[period], unit, price)
        if limits.high < inf:
            program.require(Linear(limits.high) - level, unit, price)
    program.require(level - (tank.final_min or 0.0), unit, price)
    return typed, lifts, levels


def _room_in_constraints(rough: Replay, lifts: ByPeriod, levels: ByPeriod) -> Iterator[Linear]:
    """How far each hard constraint is within its limits. The pumping stays, so only `level` and `lifted` can change."""
    grid, measures = PeriodGrid.of(rough.network), Measures(rough.network, rough.slices)

    def over(term: Term, window: Window) -> Linear:
        if term.measure != "lifted":
            return Linear(measures.total(term, window))
        own, parts = lifts[term.place, term.product or ""], ((at, grid.window(at)) for at in grid.touched(window))
        return total(own[at] * (window.overlap(part.start, part.end) / grid.hours) for at, part in parts)

    def at_instant(term: Term, period: int) -> Linear:
        if term.measure == "level":
            return levels[term.place, term.product or ""][period]
        volume = measures.total(term, grid.window(period))
        return Linear(volume / grid.hours if term.measure == "flow" else float(volume > 0))

    for constraint in (each for each in rough.network.rulebook.others if each.price is None):
        for allowance in constraint.allowances:
            if constraint.instant:
                periods = (period for window in allowance.during for period in grid.touched(window))
                sums = [total(at_instant(term, at) * term.weight for term in constraint.terms) for at in periods]
            else:
                sums = [total(over(term, each) * term.weight for term in constraint.terms for each in allowance.during)]
            yield from (Linear(allowance.most) - each for each in sums if allowance.most < inf)
            yield from (each - allowance.least for each in sums if allowance.least > -inf)


def _period_at(grid: PeriodGrid, time: float) -> int:
    return min(int(time / grid.hours), grid.count - 1)
