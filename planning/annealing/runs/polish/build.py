"""Puts the LP of one round together, and reads a schedule from its solution."""

from collections.abc import Iterable

from pnetc.planning.annealing.runs.kernels.layout import BRIEF
from pnetc.planning.annealing.runs.lifts import with_lifts
from pnetc.planning.annealing.runs.polish.allotments import add_allotments
from pnetc.planning.annealing.runs.polish.constraints import ConstraintRows
from pnetc.planning.annealing.runs.polish.in_parts import Solve, solve_in_parts
from pnetc.planning.annealing.runs.polish.nodes import add_node
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import ScheduleLP
from pnetc.planning.annealing.runs.polish.tanks import TankRows, add_valve
from pnetc.planning.annealing.runs.sections import least_rate
from pnetc.schedule.model import Schedule, Step

UNSEEN = 0.02  # of a brief run: one that is always pressed towards nothing
NO_TIME = 1e-7  # hours

Pipes = dict[str, PipeRows]
Tanks = dict[tuple[str, str], TankRows]


def polished(lp: ScheduleLP, solve: Solve) -> Schedule | None:
    """Adds all rows to an empty LP, and solves it."""
    pipes, tanks = add_rules(lp)
    _add_runs(lp)
    lp.program.charge(lp.moments[-1].time * lp.scale.hour_weight)
    values = solve_in_parts(lp.program.problem(), lp.columns, solve, lp.random, lp.round.tuning)
    return None if values is None else schedule_at(lp, pipes, tanks, values.tolist())


def add_rules(lp: ScheduleLP) -> tuple[Pipes, Tanks]:
    """The rows of the network's rules, and its costs."""
    network, least = lp.network, least_rate(lp.network)
    pipes = {name: PipeRows(lp, pipe) for name, pipe in network.pipes.items()}
    tanks: Tanks = {}
    for node in network.nodes.values():
        transfers = add_node(lp, node, list(pipes.values()))
        for product, tank in node.tanks.items():
            received, sent = (add_valve(lp, tank, transfers[product], way, least) for way in (False, True))
            tanks[node.name, product] = TankRows(lp, tank, received, sent)
    add_allotments(lp, pipes, tanks)
    ConstraintRows(lp, pipes, tanks)
    return pipes, tanks


def schedule_at(lp: ScheduleLP, pipes: Pipes, tanks: Tanks, changes: list[float]) -> Schedule:
    lifted = {key: rows.lifted(changes) for key, rows in tanks.items()}
    return with_lifts(lp.network, _runs(lp, pipes.values(), changes), lifted)


def _runs(lp: ScheduleLP, pipes: Iterable[PipeRows], changes: list[float]) -> list[Step]:
    pumps, runs, start = [dict(rows.pumps(changes)) for rows in pipes], [], 0.0
    for k, moment in enumerate(lp.moments[1:]):
        end = min(moment.time.at(changes), lp.network.horizon.length)
        if end > start + NO_TIME:
            runs.append(Step(start, end, tuple(by_run[k] for by_run in pumps if k in by_run)))
            start = end
    return [run for run in runs if run.pumps]


def _add_runs(lp: ScheduleLP) -> None:
    """Like a delivery, a run stays not brief, or grows out of it, or is pressed towards nothing."""
    price, tuning = lp.scale.nuisance_price, lp.round.tuning
    for k, hours in enumerate(lp.hours):
        chosen = hours.value < tuning.short_run * lp.brief and lp.prunes([k])
        if chosen or lp.round.press or hours.value < UNSEEN * lp.brief:
            saving = lp.scale.cost_weight * lp.network.horizon.run_cost
            gain = saving + price * (1 + tuning.pressure * (hours.value < 0.99 * lp.brief or lp.round.press))
            lp.program.charge(hours * (gain / max(hours.value, UNSEEN * lp.brief / 10)))
            lp.pruned.add(k)
        if k in lp.pruned:
            lp.require_hours(hours)
        else:
            lp.require_hours(hours - min(hours.value, lp.brief) / 2)
            lp.program.charge_above([hours * -1.0 + lp.brief], 1.0, 2 * BRIEF * price / lp.brief)
