"""Puts the LP of one round together, and reads a schedule from its solution."""

from collections import defaultdict
from random import Random

from pnetc.compiler.ir import Floats
from pnetc.planning.annealing.runs.kernels.layout import BRIEF
from pnetc.planning.annealing.runs.lifts import with_lifts
from pnetc.planning.annealing.runs.polish.constraints import ConstraintRows
from pnetc.planning.annealing.runs.polish.in_parts import Solve, solve_in_parts
from pnetc.planning.annealing.runs.polish.nodes import add_node
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import RoundOptions, ScheduleLP
from pnetc.planning.annealing.runs.polish.tanks import TankRows
from pnetc.planning.annealing.runs.polish.valves import add_valve
from pnetc.planning.annealing.runs.preferences import CostScale
from pnetc.planning.annealing.runs.sections import least_rate
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.result import Replay

UNSEEN = 0.02  # of a brief run: one that is always pressed towards nothing
NO_TIME = 1e-7  # hours


class PolishingRound:
    """The whole LP of one round of polishing."""

    def __init__(self, replayed: Replay, scale: CostScale, round_: RoundOptions, random: Random) -> None:
        network = replayed.network
        self._lp = lp = ScheduleLP(replayed, scale, round_, random)
        self._pipes = {name: PipeRows(lp, pipe) for name, pipe in network.pipes.items()}
        self._tanks: dict[tuple[str, str], TankRows] = {}
        least = least_rate(network)
        for node in network.nodes.values():
            transfers = add_node(lp, node, list(self._pipes.values()))
            for product, tank in node.tanks.items():
                received, sent = (add_valve(lp, tank, transfers[product], way, least) for way in (False, True))
                self._tanks[node.name, product] = TankRows(lp, tank, received, sent)
        ConstraintRows(lp, self._pipes, self._tanks)
        self._add_runs()
        lp.program.charge(lp.moments[-1].time * scale.hour_weight)
        self.problem = lp.program.problem()

    def solved(self, solve: Solve) -> Schedule | None:
        values = solve_in_parts(self.problem, self._lp.columns, solve, self._lp.random, self._lp.round.tuning)
        return None if values is None else self._schedule(values)

    def _schedule(self, values: Floats) -> Schedule:
        lp, changes = self._lp, values.tolist()
        pumps: dict[int, list[Pump]] = defaultdict(list)
        for rows in self._pipes.values():
            for k, pump in rows.pumps(changes):
                pumps[k].append(pump)
        runs, start = [], 0.0
        for k, moment in enumerate(lp.moments[1:]):
            end = min(moment.time.at(changes), lp.network.horizon.length)
            if end > start + NO_TIME:
                runs += [Step(start, end, tuple(pumps[k]))] * bool(pumps[k])
                start = end
        return with_lifts(lp.network, runs, {key: rows.lifted(changes) for key, rows in self._tanks.items()})

    def _add_runs(self) -> None:
        """Like a delivery, a run stays not brief, or grows out of it, or is pressed towards nothing."""
        lp, price, tuning = self._lp, self._lp.scale.nuisance_price, self._lp.round.tuning
        for k, hours in enumerate(lp.hours):
            chosen = hours.value < tuning.short_run * lp.brief and lp.random.random() < lp.round.prune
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
