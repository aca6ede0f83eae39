"""Puts the LP of one round together, and reads a schedule from its solution."""

from collections import defaultdict
from random import Random

from pnetc.compiler.ir import Floats
from pnetc.planning.annealing.runs.fitness import Scale
from pnetc.planning.annealing.runs.kernels.layout import BRIEF
from pnetc.planning.annealing.runs.polish.frame import Frame, Round
from pnetc.planning.annealing.runs.polish.nodes import add_node
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.tanks import TankRows
from pnetc.planning.annealing.runs.polish.valves import PRESSURE, add_valve
from pnetc.planning.annealing.runs.polish.windows import Solve, solve_in_windows
from pnetc.planning.annealing.runs.steps import with_lifts
from pnetc.planning.annealing.runs.streams import least_rate
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.result import Replay

SHORT = 8  # times a brief run: one that may be pruned
UNSEEN = 0.02  # of a brief run: one that must be
NO_TIME = 1e-7  # hours


class Polishing:
    def __init__(self, replayed: Replay, scale: Scale, round_: Round, random: Random) -> None:
        network = replayed.network
        self._frame = frame = Frame(replayed, scale, round_, random)
        self._pipes = [PipeRows(frame, pipe) for pipe in network.pipes.values()]
        self._tanks: dict[tuple[str, str], TankRows] = {}
        least, served = least_rate(network), defaultdict(list)
        for each in replayed.served:
            served[each.node, each.product].append(each)
        for node in network.nodes.values():
            transfers = add_node(frame, node, self._pipes)
            for product, tank in node.tanks.items():
                received, sent = (add_valve(frame, tank, transfers[product], way, least) for way in (False, True))
                self._tanks[node.name, product] = TankRows(frame, tank, received, sent, served[node.name, product])
        self._add_runs()
        frame.program.charge(frame.moments[-1].time * scale.hour_weight)
        self.problem = frame.program.problem()

    def solved(self, solve: Solve) -> Schedule | None:
        values = solve_in_windows(self.problem, self._frame.columns, solve, self._frame.random)
        return None if values is None else self._schedule(values)

    def _schedule(self, values: Floats) -> Schedule:
        frame, changes = self._frame, values.tolist()
        pumps: dict[int, list[Pump]] = defaultdict(list)
        for rows in self._pipes:
            for k, pump in rows.pumps(changes):
                pumps[k].append(pump)
        runs, start = [], 0.0
        for k, moment in enumerate(frame.moments[1:]):
            end = min(moment.time.at(changes), frame.network.horizon.length)
            if end > start + NO_TIME:
                runs += [Step(start, end, tuple(pumps[k]))] * bool(pumps[k])
                start = end
        return with_lifts(frame.network, runs, {key: rows.lifted(changes) for key, rows in self._tanks.items()})

    def _add_runs(self) -> None:
        """Like a delivery, a run stays not brief, or grows out of it, or is pressed towards nothing."""
        frame, tidy = self._frame, self._frame.scale.tidy
        for k, hours in enumerate(frame.hours):
            chosen = hours.value < SHORT * frame.brief and frame.random.random() < frame.round.prune
            if chosen or frame.round.press or hours.value < UNSEEN * frame.brief:
                saving = frame.scale.cost_weight * frame.network.horizon.run_cost
                gain = saving + tidy * (1 + PRESSURE * (hours.value < 0.99 * frame.brief or frame.round.press))
                frame.program.charge(hours * (gain / max(hours.value, UNSEEN * frame.brief / 10)))
                frame.pruned.add(k)
            if k in frame.pruned:
                frame.require_hours(hours)
            else:
                frame.require_hours(hours - min(hours.value, frame.brief) / 2)
                frame.program.charge_above([hours * -1.0 + frame.brief], 1.0, 2 * BRIEF * tidy / frame.brief)
