"""The best lifts for a given pumping, from a small linear programme for each tank. It does not use the compiler.

Constraints on `level` or `lifted` may tie tanks together, and then one programme has all of them.
"""

from collections import Counter
from functools import cache
from itertools import product as pairs

import highspy
import numpy as np

from pnetc.network.model import Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from support.constraints import extremes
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
        schedule = self._with_lifts(pumping, lifts)
        if tied := [each for each in self.network.rulebook.others if any(map(_depends_on_lifts, each.terms))]:
            lifts = self._tied_lifts(tied, replay(self.network, schedule), nets)
            return lifts and self._with_lifts(pumping, lifts)
        return schedule

    def _with_lifts(self, pumping, lifts):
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
        self._highs.clearModel()
        columns = self._add_tank(self.network.nodes[node].tanks[product], nets)
        return columns and self._solve() and self._volumes(columns["lifted"])

    def _tied_lifts(self, constraints, replayed, nets):
        """`replayed` gives the measures that lifts do not change."""
        self._highs.clearModel()
        tanks = {(tank.node, tank.product): tank for tank in self.network.tanks()}
        columns = {key: self._add_tank(tank, [net.get(key, 0.0) for net in nets]) for key, tank in tanks.items()}
        for constraint in constraints:
            known = [term for term in constraint.terms if not _depends_on_lifts(term)]
            for allowance in constraint.allowances:
                for shares, during, hours in self._sums(constraint.instant, allowance.during):
                    weights = Counter()
                    for term, period in pairs(filter(_depends_on_lifts, constraint.terms), shares):
                        for column in columns[term.place, term.product][term.measure][period]:
                            weights[column] += term.weight * shares[period]
                    rest = extremes(replayed, known, during)[0] if known else 0.0
                    if constraint.price is not None:
                        weights.update({self._excess(constraint.price * hours): sign for sign in (1, -1)})
                    self._row(list(weights), allowance.least - rest, allowance.most - rest, list(weights.values()))
        return self._solve() and {key: self._volumes(each["lifted"]) for key, each in columns.items()}

    def _sums(self, instant, windows):
        """For each sum that an allowance limits: the share of each period in it, its windows, and the hours paid."""
        shares = Counter()
        for window in windows:
            shares.update({period: hours / self.grid.hours for period, hours in self.grid.overlaps(window).items()})
        if not instant:
            return [(shares, windows, 1.0)]
        return [({period: 1.0}, [self.grid.window(period)], part * self.grid.hours) for period, part in shares.items()]

    def _add_tank(self, tank, nets):
        """By measure and period, the columns that add up to it; None if its limits cross."""
        grid, takes, levels = self.grid, [[] for _ in nets], []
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
            levels.append([level])
        return {"lifted": takes, "level": levels}

    def _solve(self):
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal or None

    def _volumes(self, takes):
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

    def _excess(self, price):
        """Its cost is never random, since it has no upper bound."""
        self._highs.addCol(price, 0, np.inf, 0, [], [])
        return self._highs.getNumCol() - 1

    def _row(self, columns, lower, upper, weights=1.0):
        self._highs.addRow(lower, upper, len(columns), np.array(columns, np.int32), np.ones(len(columns)) * weights)


def _depends_on_lifts(term):
    return term.measure in ("level", "lifted")
