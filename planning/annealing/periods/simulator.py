"""One thread's copy of the kernel's tables: takes a schedule as a plan, anneals it, and gives schedules back."""

from collections import deque
from collections.abc import Iterator
from functools import reduce
from math import inf
from operator import or_

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.compiler.periods.decisions import schedule_on
from pnetc.network.model import Direction, Network, Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.annealing.kernels.memory import Record, Tables, table
from pnetc.planning.annealing.loading import load
from pnetc.planning.annealing.periods.choices import PlanPart, can_fork, exits_after, route_tables, rule_lengths
from pnetc.planning.annealing.periods.constraint_tables import constraint_tables
from pnetc.planning.annealing.periods.kernels.entry import anneal_periods
from pnetc.planning.annealing.periods.kernels.layout import FACTS, FREE, LAYOUT, NONE
from pnetc.planning.annealing.periods.kernels.moves import MOVES
from pnetc.planning.annealing.periods.kernels.packs import DIRECTION, FORWARD, IDLE, PRODUCT, PRODUCT_SHIFT, PUMPING
from pnetc.planning.annealing.periods.tables import Arrays, Integers, pipe_tables, pumping_in, queue
from pnetc.planning.annealing.periods.tank_tables import tank_tables
from pnetc.schedule.model import Lift, Pump, Schedule
from pnetc.schedule.replay import replay

KNOWN_PER_TANK = 200  # outcomes that are remembered


class Simulator:
    """A network made ready for the period kernel. It holds the plan under way, and the best one since `start`."""

    def __init__(self, network: Network, frozen: Frozen | None = None, staged: bool = False) -> None:
        """With `staged`, no pack is routed through a node whose tanks could as well receive it and send it on."""
        self.network, self.grid = network, PeriodGrid.of(network)
        unit, tolerance = min(map(self.grid.pack, network.pipes.values())), network.tolerance / 2
        arrays = pipe_tables(network, frozen, staged) | tank_tables(network)
        arrays |= (
            route_tables(arrays) | constraint_tables(network, unit, tolerance) | {"lengths": rule_lengths(network)}
        )
        self.whole = PlanPart.whole(network, arrays)
        self._arrays, self.tables = arrays, self._with_room(arrays, unit, tolerance)
        self.facts: Record = self.tables["facts"][0]
        self.best: Record = self.tables["best_score"][0]
        self.tables["penalties"][:] = self.tables["prices"][:] = 1
        self.kernel = load(anneal_periods, LAYOUT).result()

    def start(self, plan: Integers, seed: int = 0, part: PlanPart | None = None) -> None:
        tables, part = self.tables, part or self.whole
        tables["kept_plan"][:], tables["loop"]["random"], self.best["faults"] = plan, seed, inf
        tables["part"][0], tables["odds"][:] = (part.first, part.periods, len(part.rows)), part.odds(tables)
        tables["row_choices"][: len(part.rows)] = part.rows
        self.anneal(0.0, 0)

    def anneal(self, temperature: float, moves: int) -> None:
        self.tables["loop"]["temperature"] = temperature
        self.kernel(self.tables, moves, NONE)

    def encode(self, schedule: Schedule) -> Integers:
        """The plan with this pumping, less any that no tank or pipe could feed. It need not be valid."""
        fixed = self.tables["pipe_periods"]["fixed"]
        pumping = np.where(fixed == FREE, pumping_in(self.network, schedule), fixed)
        order = self._commitment_order(schedule)
        plan = np.concatenate([self._packs(pumping, routed=True), order])
        if np.array_equal(self._simulate(plan), pumping):
            return plan
        # The parts of a split pack share one route, which in a mesh can lead one of them astray.
        return np.concatenate([self._packs(pumping, routed=False), order])

    def decode(self, plan: Integers) -> Schedule:
        pumps: list[list[Pump]] = [[] for _ in range(self.grid.count)]
        for pipe, pumping in zip(self.network.pipes.values(), self._simulate(plan), strict=True):
            for period in np.flatnonzero(pumping).tolist():
                parcel = Parcel(self.network.products[pumping[period] >> PRODUCT_SHIFT], self.grid.pack(pipe))
                direction: Direction = "forward" if pumping[period] & DIRECTION == FORWARD else "backward"
                pumps[period].append(Pump(pipe.name, direction, (parcel,)))
        return schedule_on(self.grid, pumps, self._lifts())

    def best_schedule(self) -> Schedule:
        return self.decode(self.tables["best_plan"])

    def _with_room(self, arrays: Arrays, unit: float, tolerance: float) -> Tables:
        """Adds the facts, and the tables that the kernel works in."""
        facts = {name: len(array) for name, array in arrays.items()}
        periods, pipes, tanks = self.grid.count, facts["pipes"], facts["tanks"]
        facts |= {"periods": periods, "products": len(self.network.products), "fills": facts["rows"] * periods}
        facts |= {"cells": arrays["pipes"]["cells"].sum(), "known": 1 << (KNOWN_PER_TANK * tanks).bit_length()}
        facts["order"] = facts["fills"] + facts["cells"]
        facts["plan"] = facts["order"] + facts["commitments"]
        facts |= {"routed": np.bitwise_or.reduce(arrays["exits"]["bit"], initial=0), "forks": can_fork(arrays)}
        sizes = dict.fromkeys(("plan", "kept_plan", "best_plan"), facts["plan"]) | {"odds": len(MOVES)}
        sizes |= {"pipe_states": pipes, "pushes": pipes, "entered": pipes * periods, "transfers": 2 * pipes * periods}
        sizes |= dict.fromkeys(("needs", "transfer_lists", "unknown"), tanks) | {"lifted": facts["demands"]}
        sizes |= {"cells": facts["cells"], "known": facts["known"], "states": periods, "series": 2 * periods + 2}
        sizes |= {"penalties": tanks + 1 + facts["constraints"], "row_choices": len(self.whole.rows) + 1}
        room = {name: np.zeros(sizes.get(name, 1), kind) for name, kind in LAYOUT.items()}
        room["facts"] = table(FACTS, [{**facts, "hours": self.grid.hours, "unit": unit, "tolerance": tolerance}])
        return Tables(LAYOUT, {**room, **arrays})

    def _simulate(self, plan: Integers) -> Integers:
        """What each pipe pumps in each period. The plan under way stays as it is."""
        tables = self.tables
        tables["plan"][:] = plan
        self.kernel(tables, NONE, NONE)
        pumping = np.full(tables["pipe_periods"].shape, IDLE, np.int64)
        for p, entered in enumerate(tables["entered"].reshape(pumping.shape)):
            own = entered[: tables["pipe_states"][p]["packs"]]
            pumping[p, own["period"]] = own["pumping"]
        return pumping

    def _lifts(self) -> list[list[Lift]]:
        """By period, under the plan that was simulated last."""
        lifts: list[list[Lift]] = [[] for _ in range(self.grid.count)]
        places = ((node, product) for node in self.network.nodes for product in self.network.products)
        for k, (place, tank) in enumerate(zip(places, self.tables["tanks"], strict=True)):
            given, states = self.tables["tank_periods"][tank["period"] :][: self.grid.count], self.tables["states"]
            volumes = given["drawn"]
            if tank["demands"]:
                self.kernel(self.tables, NONE, k)
                chosen = states["net"] + given["gain"] - np.diff(states["level"], prepend=tank["stock"])
                volumes = volumes + np.where(chosen > self.facts["tolerance"] * 1e-3, chosen, 0.0)
            for period in np.flatnonzero(volumes).tolist():
                lifts[period].append(Lift(*place, float(volumes[period])))
        return lifts

    def _packs(self, pumping: Integers, routed: bool) -> Integers:
        """Those of the rows and the fills. Unless `routed`, packs are routed only into pipes without a row."""
        fills = [self.network.products.index(p) for pipe in self.network.pipes.values() for p in self.grid.cells(pipe)]
        packs = np.concatenate([pumping.ravel(), np.array(fills, np.int64) << PRODUCT_SHIFT])
        for upstream, downstream, bit in reversed(list(self._handovers(pumping, packs, routed))):
            packs[upstream] |= bit | packs[downstream] & ~PUMPING
            packs[downstream] = IDLE
        rows = packs[: pumping.size].reshape(pumping.shape)[self.tables["rows"]]
        return np.concatenate([rows.ravel(), packs[pumping.size :]])

    def _commitment_order(self, schedule: Schedule) -> Integers:
        """The committed batches in the order in which the replay finds them. Those that it does not find come last."""
        order, pipes = np.arange(self.facts["commitments"]), self.tables["pipes"]
        if schedule.steps and (pipes["commitments"] > pipes["sequenced"] + 1).any():
            batches = replay(self.network, schedule).batches
            for pipe, row in zip(self.network.pipes.values(), pipes, strict=True):
                own = (each for each in reversed(batches) if (each.pipe, each.direction) == (pipe.name, "forward"))
                starts = {each.name: each.start for each in own if each.start is not None}
                times = [starts.get(commitment.name, inf) for commitment in queue(pipe)[row["sequenced"] :]]
                first = row["commitment"] + row["sequenced"]
                order[first : first + len(times)] = first + np.argsort(times, kind="stable")
        return order

    def _handovers(self, pumping: Integers, packs: Integers, routed: bool) -> Iterator[tuple[int, int, int]]:
        """Each time that a pack leaves one pipe as its like enters the next: both their places, and the route's bit."""
        pipes, fixed, periods = self.tables["pipes"], self.tables["pipe_periods"]["fixed"], self.grid.count
        contents = [deque(range(pumping.size + p["cell"], pumping.size + p["cell"] + p["cells"])) for p in pipes]
        passed: dict[int, int] = {}  # by pack: the bits of all the exits that it has already come by
        for period in range(periods):
            feeders: dict[int, int] = {}
            for p in np.flatnonzero(pumping[:, period]).tolist():
                direction, content = pumping[p, period] & DIRECTION, contents[p]
                leaving = content.pop() if direction == FORWARD else content.popleft()
                content.insert(0 if direction == FORWARD else len(content), p * periods + period)
                room = pipes[p]["pack"] - self.facts["tolerance"]
                exits, behind = exits_after(self._arrays, p, direction), passed.get(leaving, 0)
                for onward, onward_direction, bit in exits:
                    wanted = (routed and room > 0 and not bit & behind) or onward not in self.tables["rows"]
                    free = onward not in feeders and fixed[onward, period] == FREE
                    free = free and onward != _driver(feeders, p)  # a loop of pipes needs one that starts it
                    if wanted and free and pumping[onward, period] == packs[leaving] & PRODUCT | onward_direction:
                        feeders[onward] = p
                        passed[onward * periods + period] = reduce(or_, (each[2] for each in exits), behind)
                        room -= pipes[onward]["pack"]
                        yield leaving, onward * periods + period, bit


def _driver(feeders: dict[int, int], pipe: int) -> int:
    """The first of the chain of pipes that pushes this one."""
    while pipe in feeders:
        pipe = feeders[pipe]
    return pipe
