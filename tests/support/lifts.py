"""The best lifts for a given pumping, from one small linear programme for each tank. It does not use the compiler."""

from functools import cache

import highspy
import numpy as np

from pnetc.network.model import Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from support.pumping import trace

CHORDS = 64  # they overstate the expected shortfall of uniform(a, b) by at most (b - a) / (8 CHORDS²)


class Lifter:
    """With `random`, it picks any lifts that keep the limits instead of the cheapest."""

    def __init__(self, network, random=None):
        self.network, self.grid, self.random = network, PeriodGrid.of(network), random
        self.lifts = cache(self._lifts)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)

    def schedule(self, pumping, nets=None):
        """The pumping with lifts, or None if no lifts keep every tank within its limits."""
        nets = nets or trace(self.network, pumping)[1]
        lifts = {}
        for tank in self.network.tanks():
            key = tank.node, tank.product
            lifts[key] = self.lifts(*key, tuple(net.get(key, 0.0) for net in nets))
            if lifts[key] is None:
                return None
        return Schedule(tuple(self._step(period, moves, lifts) for period, moves in enumerate(pumping)))

    def _step(self, period, moves, lifts):
        window = self.grid.window(period)
        pumps = tuple(
            Pump(pipe.name, move[0], (Parcel(move[1], self.grid.pack(pipe)),))
            for pipe, move in zip(self.network.pipes.values(), moves, strict=True)
            if move
        )
        lifted = tuple(Lift(*key, volumes[period]) for key, volumes in lifts.items() if volumes[period] > 1e-9)
        return Step(window.start, window.end, pumps, lifted)

    def _lifts(self, node, product, nets):
        tank, grid = self.network.nodes[node].tanks[product], self.grid
        self._highs.clearModel()
        takes = [[] for _ in nets]
        for demand in tank.demands:
            columns = {period: self._column(0, 0, most) for period, most in grid.lift_limits(demand).items()}
            self._row([*columns.values(), *self._shortfalls(demand)], demand.volume, demand.volume)
            for period, column in columns.items():
                takes[period].append(column)
        unlifted = tank.stock + np.cumsum(np.add(nets, grid.supplied(tank)))
        for period, (low, high) in enumerate(self._bounds(tank, nets)):
            if low > high + 1e-6:
                return None
            level = self._column(tank.holding * grid.hours, low, max(low, high))
            so_far = [column for columns in takes[: period + 1] for column in columns]
            self._row([level, *so_far], unlifted[period], unlifted[period])
            self._row([level, self._column(tank.below_safety * grid.hours, 0, tank.safety)], tank.safety, np.inf)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values = self._highs.getSolution().col_value
        return [sum(values[column] for column in columns) for columns in takes]

    def _bounds(self, tank, nets):
        shares, earlier = self.grid.settling_shares(tank), self.grid.unsettled_at_start(tank)
        for period, limits in enumerate(self.grid.level_limits(tank)):
            unsettled = sum(share * max(0, nets[period - age]) for age, share in enumerate(shares) if age <= period)
            low = limits.low + unsettled + earlier[period]
            yield (max(low, tank.final_min or 0) if period == len(nets) - 1 else low), limits.high

    def _shortfalls(self, demand):
        """Columns that add up to the volume not lifted, each dearer than the one before."""
        if demand.required:
            return []
        low, high = demand.uniform_low, demand.volume
        step = 0 if low is None else (high - low) / CHORDS
        chords = [self._column(demand.price * (k + 0.5) / CHORDS, 0, step) for k in range(CHORDS if step else 0)]
        return [*chords, self._column(demand.price, 0, high)]

    def _column(self, cost, lower, upper):
        self._highs.addCol(self.random.uniform(-1, 1) if self.random else cost, lower, upper, 0, [], [])
        return self._highs.getNumCol() - 1

    def _row(self, columns, lower, upper):
        self._highs.addRow(lower, upper, len(columns), np.array(columns, np.int32), np.ones(len(columns)))
