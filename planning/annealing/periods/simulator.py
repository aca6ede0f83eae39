"""A network made ready for the kernels, and the way between its genomes and schedules."""

from collections import deque
from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.network.model import Network, Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.annealing.kernels.records import Records
from pnetc.planning.annealing.periods import layout
from pnetc.planning.annealing.periods.anneal import FAULTS, Walk, anneal
from pnetc.planning.annealing.periods.choices import build_choices, exits_of, outlet_of
from pnetc.planning.annealing.periods.genes import FORWARD, IDLE, PRODUCT, PRODUCT_SHIFT, WAY, Genome
from pnetc.planning.annealing.periods.layout import FREE, Choices, Climate, Flows, Integers, Scratch
from pnetc.planning.annealing.periods.stores import build_stores, fixed_draws
from pnetc.planning.annealing.periods.tables import build_tables, moves_of, queue
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay

MEMO_PER_TANK = 200

_STILL = Climate(0.0, 1.0, 0.0, 0.0, 1.0)


class Simulator:
    """It owns the kernels' working arrays, so it serves one thread."""

    def __init__(self, network: Network, frozen: Frozen | None = None, staged: bool = False) -> None:
        self.network = network
        self.grid = PeriodGrid.of(network)
        self.tables = build_tables(network, frozen, staged)
        self.stores = build_stores(network)
        self.choices = build_choices(network, self.tables)
        pipes, periods = len(network.pipes), self.grid.count
        self._flows = Flows(
            pipes=np.zeros(pipes, layout.PIPE_STATE),
            cells=np.zeros(self.tables.pipes["cells"].sum(), np.int64),
            pushes=np.zeros(pipes, layout.PUSH),
            entered=np.zeros((pipes, periods), layout.ENTERED),
            transfers=np.zeros(2 * pipes * periods, layout.TRANSFER),
            ledgers=np.zeros(len(self.stores.tanks), layout.LEDGER),
        )
        self._scratch = Scratch(
            tanks=np.zeros((1, periods), layout.TANK_STATE),
            lifted=np.zeros(len(self.stores.demands)),
            rows=np.zeros((2, periods + 1)),
            needs=np.zeros(len(self.stores.tanks), layout.NEED),
            unknown=np.zeros(len(self.stores.tanks), np.int64),
            memo=np.zeros(1 << (MEMO_PER_TANK * len(self.stores.tanks)).bit_length(), layout.MEMO),
            blame=np.ones(len(self.stores.tanks) + 1, layout.BLAME),
        )
        self.blame = self._scratch.blame
        self._draws = {(tank.node, tank.product): fixed_draws(self.grid, tank) for tank in network.tanks()}

    def start_walk(self, genome: Genome, seed: int = 0) -> Walk:
        """A walk that stands on this genome, and has priced it."""
        walk = Walk(np.tile(genome, (3, 1)), np.zeros((2, 3)), np.array([seed], np.uint64))
        walk.scores[:, FAULTS] = np.inf
        self.anneal(walk, _STILL, 1)
        return walk

    def anneal(self, walk: Walk, climate: Climate, steps: int, choices: Choices | None = None) -> None:
        anneal(self.tables, self.stores, choices or self.choices, self._flows, self._scratch, walk, climate, steps)

    def encode(self, schedule: Schedule) -> Genome:
        """The genome with this pumping, less any that no tank or pipe could feed. It need not be valid."""
        fixed = self.tables.pipe_periods["fixed"]
        moves = np.where(fixed == FREE, moves_of(self.network, schedule), fixed)
        order = self._promise_order(schedule)
        genome = np.concatenate([self._packs(moves, routed=True), order])
        self.start_walk(genome)
        if np.array_equal(self._moves_made(), moves):
            return genome
        # The parts of a split pack share one route, which in a mesh can lead one of them astray.
        return np.concatenate([self._packs(moves, routed=False), order])

    def decode(self, genome: Genome) -> Schedule:
        states = np.zeros((len(self.stores.tanks), self.grid.count), layout.TANK_STATE)
        forgetful = self._scratch._replace(tanks=states, memo=np.zeros(1, layout.MEMO))
        anneal(self.tables, self.stores, self.choices, self._flows, forgetful, self.start_walk(genome), _STILL, 1)
        pumps: list[list[Pump]] = [[] for _ in range(self.grid.count)]
        lifts: list[list[Lift]] = [[] for _ in range(self.grid.count)]
        for period, pump in self._pumps():
            pumps[period].append(pump)
        for period, lift in self._lifts(states):
            lifts[period].append(lift)
        windows = map(self.grid.window, range(self.grid.count))
        steps = zip(windows, pumps, lifts, strict=True)
        return Schedule(tuple(Step(at.start, at.end, tuple(p), tuple(q)) for at, p, q in steps if p or q))

    def _packs(self, moves: Integers, routed: bool) -> Genome:
        """The genes of the lanes and the fills. Unless `routed`, packs are routed only into pipes without a lane."""
        tables = self.tables
        fills = [self.network.products.index(p) for pipe in self.network.pipes.values() for p in self.grid.cells(pipe)]
        genes = np.concatenate([moves.ravel(), np.array(fills, np.int64) << PRODUCT_SHIFT])
        for upstream, downstream, bit in reversed(list(self._handovers(moves, genes, routed))):
            genes[upstream] |= bit | genes[downstream] & ~(WAY | PRODUCT)
            genes[downstream] = IDLE
        lanes = genes[: moves.size].reshape(moves.shape)[tables.lanes]
        return np.concatenate([lanes.ravel(), genes[moves.size :]])

    def _promise_order(self, schedule: Schedule) -> Integers:
        """The committed batches in the order in which the replay finds them. Those that it does not find come last."""
        order = np.arange(len(self.tables.promises))
        if schedule.steps and (self.tables.pipes["promises"] > self.tables.pipes["sequenced"] + 1).any():
            batches = replay(self.network, schedule).batches
            for pipe, row in zip(self.network.pipes.values(), self.tables.pipes, strict=True):
                own = (each for each in reversed(batches) if (each.pipe, each.direction) == (pipe.name, "forward"))
                starts = {each.name: each.start for each in own if each.start is not None}
                times = [starts.get(commitment.name, np.inf) for commitment in queue(pipe)[row["sequenced"] :]]
                first = row["promise"] + row["sequenced"]
                order[first : first + len(times)] = first + np.argsort(times, kind="stable")
        return order

    def _handovers(self, moves: Integers, genes: Genome, routed: bool) -> Iterator[tuple[int, int, int]]:
        """Each time that a pack leaves one pipe as its like enters the next: both their genes, and the route's bit."""
        tables = self.tables
        contents = [deque(range(moves.size + p["cell"], moves.size + p["cell"] + p["cells"])) for p in tables.pipes]
        passed: dict[int, int] = {}  # by gene: the bits of all the exits that its pack has already come by
        for period in range(tables.periods):
            feeders: dict[int, int] = {}
            for pipe in np.flatnonzero(moves[:, period]).tolist():
                way, content, entering = moves[pipe, period] & WAY, contents[pipe], pipe * tables.periods + period
                leaving = content.pop() if way == FORWARD else content.popleft()
                content.insert(0 if way == FORWARD else len(content), entering)
                room = tables.pipes[pipe]["pack"] - tables.tolerance
                exits, behind = exits_of(tables, outlet_of(tables, pipe, way)), passed.get(leaving, 0)
                for onward, onward_way, bit in exits:
                    wanted = (routed and room > 0 and not bit & behind) or onward not in tables.lanes
                    free = onward not in feeders and tables.pipe_periods[onward, period]["fixed"] == FREE
                    free = free and onward != _driver(feeders, pipe)  # a loop of pipes needs one that starts it
                    if wanted and free and moves[onward, period] == genes[leaving] & PRODUCT | onward_way:
                        feeders[onward] = pipe
                        passed[onward * tables.periods + period] = reduce(or_, (each[2] for each in exits), behind)
                        room -= tables.pipes[onward]["pack"]
                        yield leaving, onward * tables.periods + period, bit

    def _moves_made(self) -> Integers:
        """By pipe and period, under the genome that was priced last."""
        moves = np.full(self._flows.entered.shape, IDLE, np.int64)
        for row, entered, count in zip(moves, self._flows.entered, self._flows.pipes["moves"], strict=True):
            row[entered["period"][:count]] = entered["move"][:count]
        return moves

    def _pumps(self) -> Iterator[tuple[int, Pump]]:
        for pipe, moves in zip(self.network.pipes.values(), self._moves_made(), strict=True):
            for period, move in filter(lambda each: each[1] != IDLE, enumerate(moves.tolist())):
                parcel = Parcel(self.network.products[move >> PRODUCT_SHIFT], self.grid.pack(pipe))
                yield period, Pump(pipe.name, "forward" if move & WAY == FORWARD else "backward", (parcel,))

    def _lifts(self, all_states: Records) -> Iterator[tuple[int, Lift]]:
        places = ((node, product) for node in self.network.nodes for product in self.network.products)
        for place, tank, states in zip(places, self.stores.tanks, all_states, strict=True):
            if place not in self._draws:
                continue
            volumes = self._draws[place]
            if tank["demands"]:
                gained = states["net"] + self.stores.tank_periods[tank["row"]]["gain"]
                chosen = gained - np.diff(states["level"], prepend=tank["stock"])
                volumes = volumes + np.where(chosen > self.stores.tolerance * 1e-3, chosen, 0.0)
            for period in np.flatnonzero(volumes).tolist():
                yield period, Lift(*place, float(volumes[period]))


def _driver(feeders: dict[int, int], pipe: int) -> int:
    """The first of the chain of pipes that pushes this one."""
    while pipe in feeders:
        pipe = feeders[pipe]
    return pipe
