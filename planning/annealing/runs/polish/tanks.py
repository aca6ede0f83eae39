"""A tank in the LP: what it receives and sends, its lifts, its limits, and what its stock costs.

Steady demand that is all served stays so, and needs no variables. Other lifts are free between any two of the
moments at which a rate changes.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import Demand, Tank
from pnetc.network.time.edges import edges_within, windows_of_tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.kernels.layout import SLIVER
from pnetc.planning.annealing.runs.lifts import Curve
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, Moment, Ramp, total
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, ScheduleLP
from pnetc.planning.annealing.runs.preferences import sliver_volume
from pnetc.planning.annealing.runs.sections import valve_rate, valve_volume
from pnetc.planning.annealing.runs.tank_tables import stock_windows
from pnetc.schedule.result import DemandOutcome

TANGENTS = (-0.3, -0.1, -0.03, -0.01, -0.002, 0.0, 0.002, 0.01, 0.03, 0.1, 0.3)  # of an uncertain demand's range
SERVED_FIRST = 1e-4  # of a shortage's price. It breaks ties, so that a tank goes short only once it has run dry


def add_valve(lp: ScheduleLP, tank: Tank, transfers: Mapping[int, Linear], sending: bool, least: float) -> Ramp:
    """Gives the volume that has gone this way. `least` is the lowest rate where the network sets none."""
    node, horizon = lp.network.nodes[tank.node], lp.network.horizon.length
    volumes = {k: net * (-1.0 if sending else 1.0) for k, net in transfers.items() if (net.value < 0) == sending}
    for k in [k for k in volumes if lp.shuts(k, tank.node, tank.product)]:
        lp.equate(volumes.pop(k))
    rate, sizes = valve_rate(node, tank, sending), valve_volume(node, tank, sending)
    vanishing = set() if sending else _add_deliveries(lp, tank, volumes)
    for k, volume in volumes.items():
        hours, start, end = lp.hours[k], lp.moments[k], lp.moments[k + 1]
        done = 0.0 if k else tank.open_sent if sending else tank.open_received
        size = sizes.after(done)
        if k in lp.closing or (volume.value < size.low / 2 and lp.free[k] and not done):
            lp.require(volume * -1.0)
            lp.pruned.add(k)
        elif size.low and k not in vanishing:
            lp.require(volume - size.low)
        slowest = 0.0 if k in vanishing else min(least, volume.value / max(hours.value, 1e-9))
        lp.require(volume.plus(hours, -max(rate.low, slowest)))
        if rate.high < inf:
            lp.require(hours * rate.high - volume)
        if size.high < inf:
            lp.require(Linear(size.high) - volume)
        if tank.holding:
            held = Linear(horizon) - (start.time + end.time) * 0.5
            lp.charge(volume * held * (-tank.holding if sending else tank.holding))
    ramp = lp.ramp_of(volumes)
    lp.charge(ramp.last * (tank.sending if sending else tank.receiving))
    return ramp


def _add_deliveries(lp: ScheduleLP, tank: Tank, volumes: Mapping[int, Linear]) -> set[int]:
    """Each stays no sliver, or grows out of being one, or is pressed towards nothing. Gives the runs of those."""
    network, tuning, price, vanishing = lp.network, lp.round.tuning, lp.scale.nuisance_price, set[int]()
    node, sliver = network.nodes[tank.node], sliver_volume(network, tank) if price else 2 * network.tolerance
    for _, group in groupby(enumerate(volumes), lambda pair: pair[1] - pair[0]):
        runs = [k for _, k in group]
        volume = total(volumes[k] for k in runs)
        at_end = lp.runs[runs[-1]].end >= network.horizon.length - lp.brief / 1000
        brought = 0.0 if runs[0] else node.min_delivery if tank.open_delivery is None else tank.open_delivery
        least = 0.0 if at_end else max(0.0, node.min_delivery - brought)
        if at_end and volume.value < node.min_delivery:
            lp.require_hours(lp.moments[runs[-1] + 1].time - network.horizon.length)
        if (volume.value < least / 2 and not brought) or lp.closing.issuperset(runs):
            lp.require(volume * -1.0)
        elif volume.value < tuning.small_delivery * max(sliver, least) and lp.prunes(runs):
            gain = lp.scale.cost_weight * node.delivery_cost + price * (1 + tuning.pressure * (volume.value < sliver))
            lp.program.charge(volume * (gain / volume.value))
        else:
            lp.require(volume - max(least, min(volume.value, sliver)))
            lp.program.require(volume - sliver, lp.unit, 2 * SLIVER * price / sliver)
            continue
        vanishing.update(runs)
    lp.pruned |= vanishing
    return vanishing


class TankRows:
    """The variables and rows of one tank. `ramp` is what has been lifted."""

    def __init__(self, lp: ScheduleLP, tank: Tank, received: Ramp, sent: Ramp, bends: Iterable[float] = ()) -> None:
        """`bends` are more times at which the lifts may change their rate."""
        self._lp, self._tank, self.received, self.sent = lp, tank, received, sent
        measured = stock_windows(lp.network, tank)
        self._edges = edges_within([*windows_of_tank(tank), *measured], lp.network.horizon.length)
        self._supplied = _steady(self._edges, ((each.during, each.rate * each.during.length) for each in tank.supplies))
        earlier = [(each.during, each.volume) for each in tank.receipts if tank.settling]
        self._earlier = _steady(sorted({edge for window, _ in earlier for edge in (window.start, window.end)}), earlier)
        self._bends = moments = self._moments(bends)
        dust = lp.network.tolerance / 100
        served = [each for each in lp.replayed.served if each.node == tank.node and each.product == tank.product]
        steady = all(each.demand.steady and not each.demand.optional for each in served)
        served_all = all(each.lifted > each.demand.volume - dust for each in served)
        kept = lp.replayed.valid and not any(each.price for each in lp.constraints)
        fixed = steady and served_all and (kept or not measured)  # a constraint may call for a shortage
        self.priced: list[tuple[int, Linear]] = []  # by sure demand with a price: its first moment, and its lifts
        self.lifts: list[tuple[Demand, Linear]] = []  # of each demand, unless they are fixed
        self._timed = defaultdict[str | None, list[tuple[float, Linear]]](
            list
        )  # by nomination: lifts, with their starts
        plain = not (tank.limits or tank.settling or tank.supplies or tank.stock or tank.below_safety or sent.moments)
        unhurried = all(each.max_rate == inf and not each.steady for each in tank.demands)
        self._passes_on = tank.max <= 0 and plain and unhurried and not lp.keeps_lifts
        if self._passes_on:
            self.ramp = received
            self._pass_on(served)
            return
        if fixed:
            self.ramp = _steady(self._edges, ((each.demand.during, each.demand.volume) for each in served))
        else:
            self.ramp = self._add_lifts(moments, served)
        self._add_limits(moments, sparse=fixed)
        if tank.below_safety:
            self._add_safety()

    def lifted(self, changes: list[float]) -> Curve:
        if self._passes_on and not self.ramp.moments:
            return Curve(np.zeros(1), np.zeros(1))
        times = np.maximum.accumulate([moment.time.at(changes) for moment in self.ramp.moments])
        return Curve(times, np.maximum.accumulate([max(0.0, volume.at(changes)) for volume in self.ramp.volumes]))

    def lifted_before(self, nomination: str | None, edge: float) -> Linear:
        return total(lift for start, lift in self._timed[nomination] if start < edge)

    def moments_between(self, start: Moment, end: Moment) -> list[Moment]:
        """At which its level may change pace."""
        first, last = (bisect_right(self._bends, each.key, key=lambda moment: moment.key) for each in (start, end))
        return self._bends[first:last]

    def _moments(self, bends: Iterable[float]) -> list[Moment]:
        lp, tank, horizon = self._lp, self._tank, self._edges[-1]
        moments = [*map(Moment.fixed, self._edges), *self.received.moments, *self.sent.moments, *lp.moments[1:2]]
        moments = [*map(Moment.fixed, bends), *moments]
        if tank.settling:
            moments += [each.later(tank.settling) for each in (*self._earlier.moments, *self.received.moments)]
        return [moment for key, moment in sorted({each.key: each for each in moments}.items()) if 0 <= key <= horizon]

    def level(self, moment: Moment) -> Linear:
        gained = self.received.at(moment) + self._supplied.at(moment)
        return gained - self.sent.at(moment) - self.ramp.at(moment) + self._tank.stock

    def _settled(self, level: Linear, moment: Moment) -> Linear:
        if not self._tank.settling:
            return level
        then = moment.later(-self._tank.settling)
        return level - (self.received.at(moment) - self.received.at(then) + self._earlier.last - self._earlier.at(then))

    def _add_limits(self, moments: list[Moment], sparse: bool) -> None:
        lp, tank = self._lp, self._tank
        levels = [self.level(moment) for moment in moments]
        settled = [self._settled(each, at) for each, at in zip(levels, moments, strict=True)]
        at_first, grace = tank.limits_at(0.0), lp.moments[1].key if lp.runs else self._edges[-1]
        values = [level.value for level in levels]
        near = lp.round.tuning.near_limit * (max(values) - min(values)) if sparse else inf
        for at, moment in enumerate(moments):
            times = (min(max(0.0, moment.key + way * NUDGE), self._edges[-1] - NUDGE) for way in (-1, 1))
            sides = [tank.limits_at(time) for time in times]
            low, high = max(side.low for side in sides), min(side.high for side in sides)
            if moment.key < grace:
                low = min(low, settled[0].value) if low == at_first.low else low
                high = max(high, tank.stock) if high == at_first.high else high
            around = slice(max(0, at - 1), at + 2)
            if settled[at].value - low < near or settled[at].value <= min(each.value for each in settled[around]):
                lp.require(settled[at] - low)
            if high < inf and (high - values[at] < near or values[at] >= max(values[around])):
                lp.require(Linear(high) - levels[at])
        lp.require(levels[-1] - (tank.final_min or 0.0))

    def _add_lifts(self, moments: list[Moment], served: Sequence[DemandOutcome]) -> Ramp:
        lp, program, tank = self._lp, self._lp.program, self._tank
        times, keys = np.array([moment.time.value for moment in moments]), np.array([each.key for each in moments])
        hours = [end.time - start.time for start, end in pairwise(moments)]
        steps: list[list[Linear]] = [[] for _ in hours]
        for each in served:
            demand, lifts = each.demand, []
            first, last = np.searchsorted(keys, [demand.during.start, demand.during.end])
            now = np.diff(cumulative(times[first : last + 1], each.draws)).tolist()
            for at, volume in enumerate(now, first):
                lifts.append(lp.of_run(lp.run_at(keys[at + 1]), program.variable(volume, lp.unit, 0.0)))
                steps[at].append(lifts[-1])
                self._timed[demand.nomination].append((keys[at], lifts[-1]))
                # No lift is made in no time.
                fastest = max(1e3 * demand.volume / lp.brief, volume / max(hours[at].value, 1e-9))
                lp.require(hours[at] * min(demand.max_rate, fastest) - lifts[-1])
            if demand.price and demand.uniform_low is None:
                self.priced.append((int(first), total(lifts)))
            self.lifts.append((demand, total(lifts)))
            self._add_shortage(each, total(lifts))
        ramp = Ramp([(moments[0], ZERO)])
        for (start, end), length, lifts in zip(pairwise(moments), hours, steps, strict=True):
            lp.require_hours(length)
            lifted = program.name(total([ramp.last, *lifts]), lp.unit) if lifts else ramp.last
            ramp.add(end, lp.of_run(lp.run_at(end.key), lifted))
            if tank.holding and lifts:
                lp.charge(total(lifts) * ((start.time + end.time) * 0.5 - self._edges[-1]) * tank.holding)
        return ramp

    def _pass_on(self, served: Sequence[DemandOutcome]) -> None:
        """A tank without room lifts what it gets, so its demands need only share what comes between two edges."""
        lp, edges = self._lp, self._edges
        arrived = [self.received.at(Moment.fixed(edge)) for edge in edges]
        gains = [after - before for before, after in pairwise(arrived)]
        steps: list[list[Linear]] = [[] for _ in gains]
        for each in served:
            first, last = (bisect_left(edges, time) for time in (each.demand.during.start, each.demand.during.end))
            lifts = []
            for at, volume in enumerate(np.diff(cumulative(np.array(edges[first : last + 1]), each.draws)), first):
                if gains[at].slopes or volume:
                    lifts.append(lp.program.variable(float(volume), lp.unit, 0.0))
                    steps[at].append(lifts[-1])
                    self._timed[each.demand.nomination].append((edges[at], lifts[-1]))
            self.lifts.append((each.demand, total(lifts)))
            self._add_shortage(each, total(lifts))
        for gain, lifts in zip(gains, steps, strict=True):
            lp.require(gain - total(lifts))
            lp.require(total(lifts) - gain)

    def _add_shortage(self, served: DemandOutcome, lifted: Linear) -> None:
        lp, demand = self._lp, served.demand
        lp.require(Linear(demand.volume) - lifted)
        if demand.required:
            lp.require(lifted - demand.volume)
        elif demand.uniform_low is None or demand.uniform_low >= demand.volume:
            early = 1 - demand.during.start / self._edges[-1]
            lp.charge(lifted * (-demand.price * (1 + SERVED_FIRST * early)))
        else:
            spread = demand.volume - demand.uniform_low
            points = {min(max(lifted.value + part * spread, demand.uniform_low), demand.volume) for part in TANGENTS}
            tangents = ((lifted - z) * ((z - demand.volume) / spread) + demand.shortfall(z) for z in sorted(points))
            lp.program.charge_above(tangents, lp.unit, lp.scale.cost_weight * demand.price)

    def _add_safety(self) -> None:
        lp, tank, hours = self._lp, self._tank, self._edges[-1] / self._lp.round.tuning.safety_samples
        price = lp.scale.cost_weight * tank.below_safety * hours
        for sample in range(lp.round.tuning.safety_samples):
            level = self.level(Moment.fixed((sample + 0.5) * hours))
            if level.value < 1.3 * tank.safety:
                lp.program.charge_above([Linear(tank.safety) - level], lp.unit, price)


def _steady(edges: Sequence[float], flows: Iterable[tuple[Window, float]]) -> Ramp:
    volumes = cumulative(np.array(edges), flows).tolist()
    return Ramp(zip(map(Moment.fixed, edges), map(Linear, volumes), strict=True))


def cumulative(times: Floats, flows: Iterable[tuple[Window, float]]) -> Floats:
    starts, lengths, volumes = np.array([(each.start, each.length, volume) for each, volume in flows]).reshape(-1, 3).T
    return np.asarray(np.clip((times[:, None] - starts) / np.maximum(lengths, 1e-12), 0.0, 1.0) @ volumes)
