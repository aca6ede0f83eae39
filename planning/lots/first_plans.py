"""Plans to start from: the fill, the committed batches, and a cycle of products that is repeated a number of times."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import cycle, islice, pairwise, permutations
from math import ceil, inf
from random import Random

import numpy as np

from pnetc.network.model import Network, Tank
from pnetc.planning.lots.opening import Opening
from pnetc.planning.lots.plan import Plan
from pnetc.planning.lots.streams import Streams, valve_rate

USED_ROOM = 0.6  # of a tank: what it is thought to take in one cycle
MOST_LOTS = 400
TOURS = 300  # orders of products that are compared


@dataclass(slots=True)
class _Lot:
    origin: int
    product: str
    takes: dict[int, float]  # by the stream whose tanks take it
    due: float = 0.0
    fill: bool = False
    batch: int = -1
    place: float = field(default=0.0)  # in the order, as a time


class FirstPlans:
    def __init__(self, network: Network, streams: Streams, opening: Opening) -> None:
        self._network, self._streams, self._opening = network, streams, opening
        self._hours = network.horizon.length - opening.time
        self._needs = self._find_needs()
        self._orders = self._share_out()

    @property
    def volume(self) -> float:
        """About how much is to be pumped."""
        promised = sum(each.volume.low for pipe in self._network.pipes.values() for each in pipe.commitments)
        return max(sum(self._needs.values()), promised, min(pipe.volume for pipe in self._network.pipes.values()) / 4)

    @property
    def cycles(self) -> float:
        """About how many it takes to keep most tanks within their limits."""
        turns = [1.0]
        for (s, product), need in self._needs.items():
            tank = self._streams.streams[s].node.tanks[product]
            windows = sum(not demand.steady for demand in tank.demands)
            turns.append(min(need / max(USED_ROOM * (tank.max - tank.min), 1e-9), windows or inf))
        return float(min(max(1.0, np.quantile(turns, 0.8)), MOST_LOTS / 3 / len(self._network.products)))

    def plan(self, cycles: float, random: Random) -> Plan:
        lots = [*self._fills(), *sorted(self._new_lots(cycles, random), key=lambda lot: lot.place)][:MOST_LOTS]
        plan, streams = Plan.empty(len(lots), self._streams), self._streams
        plan.takes["at"] = [[random.random() / 2 for _ in streams.branches] for _ in lots]
        for at, lot in enumerate(lots):
            row = plan.lots[at]
            row["product"], row["origin"] = self._network.products.index(lot.product), lot.origin
            row["due"], row["fill"], row["batch"] = lot.due, lot.fill, lot.batch
            row["place"] = at * lot.fill
            for s, volume in lot.takes.items():
                plan.takes["volume"][at, streams.into_tanks(s)] = volume
        plan.takes["share"] = [self._share(j) for j in range(len(streams.branches))]
        plan.route(streams)
        self._hold_back(plan)
        return plan

    def _find_needs(self) -> dict[tuple[int, str], float]:
        """By stream and product. Pipes that end at the same node share its need."""
        streams, needs = self._streams.streams, {}
        for tank in self._network.tanks():
            takers = [s for s, each in enumerate(streams) if not each.sender and each.tank(tank.product) is tank]
            need = -self._surplus(tank)
            needs |= {(s, tank.product): need / len(takers) for s in takers if need > 0}
        return needs

    def _surplus(self, tank: Tank) -> float:
        moved = sum(each.transfers.get((tank.node, tank.product), 0.0) for each in self._opening.slices)
        supplied = sum(each.rate * each.during.length for each in tank.supplies)
        wanted = sum(
            (each.volume + (each.uniform_low or each.volume)) / 2 for each in tank.demands if not each.optional
        )
        return tank.stock + moved + supplied - wanted - max(tank.min, tank.final_min or 0.0)

    def _share_out(self) -> dict[tuple[int, str], dict[int, float]]:
        """By sender and product, what it sends to each stream. The nearest that has some serves a need."""
        streams, orders = self._streams.streams, defaultdict[tuple[int, str], dict[int, float]](dict)
        left, stocks = (
            dict(self._needs),
            {(tank.node, tank.product): self._surplus(tank) for tank in self._network.tanks()},
        )
        for origin, sender in reversed(list(enumerate(streams))):
            for product in self._network.products if sender.sender else ():
                tank = sender.tank(product)
                wanted = {s: left[s, product] for s in self._open_to(origin, product) if left.get((s, product), 0) > 0}
                if tank is None or not wanted:
                    continue
                alone = {s for s in wanted if not any(self._serves(other, s, product) for other in range(origin))}
                part = min(1.0, max(0.0, stocks[tank.node, product]) * 0.9 / sum(wanted.values()))
                for s, volume in wanted.items():
                    if sent := volume * (1.0 if s in alone else part):
                        orders[origin, product][s] = sent
                        left[s, product] -= sent
                        stocks[tank.node, product] -= sent
        return orders

    def _serves(self, origin: int, s: int, product: str) -> bool:
        sender = self._streams.streams[origin]
        return sender.sender and sender.tank(product) is not None and s in self._open_to(origin, product)

    def _open_to(self, origin: int, product: str) -> set[int]:
        """The streams that a product can get to."""
        streams, found = self._streams, {origin}
        for s in sorted(streams.streams[origin].below):
            for j in streams.streams[s].branches if s in found else ():
                target = streams.branches[j].target
                if target >= 0 and product not in streams.streams[target].pipe.excludes:
                    found.add(target)
        return found

    def _spread(self, start: int, product: str, volume: float) -> dict[int, float]:
        """Over the tanks from a stream on, by their needs; else over those that could take it; else to a dead end."""
        streams = self._streams
        ends = [s for s in sorted(self._open_to(start, product)) if streams.into_tanks(s) is not None]
        weights = {s: need for s in ends if (need := self._needs.get((s, product)))}
        weights = weights or {s: 1.0 for s in ends if streams.streams[s].tank(product)}
        weights = weights or {max(ends or streams.streams[start].below): 1.0}
        return {s: volume * weight / sum(weights.values()) for s, weight in weights.items()}

    def _fills(self) -> list[_Lot]:
        lots = []
        for name, s in reversed(self._streams.of_pipe.items()):
            for parcel in reversed(self._opening.fill(self._network.pipes[name])):
                lots.append(_Lot(s, parcel.product, self._spread(s, parcel.product, parcel.volume), fill=True))
        for line in self._network.lines.values():
            pipes = {self._streams.of_pipe[name] for name in line.pipes}
            in_line = [lot for lot in lots if lot.origin in pipes]
            in_line[0].batch = 0
            for ahead, behind in pairwise(in_line):
                behind.batch = ahead.batch + (ahead.product != behind.product)
        return lots

    def _new_lots(self, cycles: float, random: Random) -> list[_Lot]:
        streams, lots = self._streams.streams, self._promised()
        exclusive = {s for s, stream in enumerate(streams) if not stream.pipe.other_batches}
        orders = {key: takes for key, takes in self._orders.items() if key[0] not in exclusive}
        tour = self._tour({product for _, product in orders}, random)
        promised = sum(sum(lot.takes.values()) for lot in lots)
        scale = max(0.2, 1 - promised / max(sum(sum(takes.values()) for takes in orders.values()), 1e-9))
        begin = max((lot.place for lot in lots if lot.batch), default=self._opening.time)
        new = []
        for product in islice(cycle(tour), ceil(cycles * len(tour))):
            part = scale / cycles / tour.count(product)
            sources = [(origin, takes) for (origin, own), takes in orders.items() if own == product]
            new += [_Lot(origin, product, {s: v * part for s, v in takes.items()}) for origin, takes in sources]
            new += [] if sources else self._buffer(product)
        total, done = sum(sum(lot.takes.values()) for lot in new), 0.0
        for lot in new:
            done += sum(lot.takes.values())
            lot.due = lot.place = begin + (self._network.horizon.length - begin) * done / total
        for lot in lots:
            lot.batch = -1
        return [*lots, *new]

    def _buffer(self, product: str) -> list[_Lot]:
        """A batch that nobody needs, which keeps two others apart."""
        for origin, stream in enumerate(self._streams.streams):
            if stream.sender and stream.tank(product):
                volume = max(stream.pipe.min_batch, self.volume / 100)
                return [_Lot(origin, product, self._spread(origin, product, volume))]
        return []

    def _promised(self) -> list[_Lot]:
        """Those of a sequence have `batch` set."""
        lots = []
        for name, s in self._streams.of_pipe.items():
            pipe = self._network.pipes[name]
            places = {batch: at for at, batch in enumerate(pipe.sequence)}
            batches = sorted(pipe.commitments, key=lambda each: (places.get(each.name, len(places)), each.during.end))
            volumes = [(each.volume.low + min(each.volume.high, 2 * each.volume.low)) / 2 for each in batches]
            whole = sum(volumes) if not pipe.other_batches else max(sum(volumes), self.volume)
            done, time = -sum(each.volume for each in self._opening.stretches(pipe)), self._opening.time
            for batch, volume in zip(batches, volumes, strict=True):
                done += volume
                origins = [o for o in range(s) if self._serves(o, s, batch.product)]
                if origins and done > self._network.tolerance:
                    volume = min(volume, done)
                    soonest = max(time, batch.during.start) + volume / pipe.rate.high
                    time = min(batch.during.end, max(soonest, self._opening.time + self._hours * done / whole))
                    origin = max(
                        origins, key=lambda o: self._surplus(self._streams.streams[o].node.tanks[batch.product])
                    )
                    takes = self._spread(s, batch.product, volume)
                    lots.append(_Lot(origin, batch.product, takes, time, False, batch.name in places, time))
        return lots

    def _tour(self, needed: set[str], random: Random) -> list[str]:
        """A cheap way through the products and back, from the one at the inlet."""
        network = self._network
        pipes = [network.pipes[name] for name in self._streams.of_pipe]
        if cycled := next((pipe for pipe in pipes if pipe.cycle), None):
            start = random.choice(cycled.cycle_starts)
            tour = [*cycled.cycle[start:], *cycled.cycle[:start]]
            return [tour[-1], *tour[:-1]] if tour[-1] == cycled.fill[0].product and random.random() < 0.5 else tour
        first = self._opening.fill(pipes[0])[0].product
        others = sorted(needed - {first})
        if not others:
            return [first] * bool(needed)
        sendable = {product for each in self._streams.streams if each.sender for product in each.node.tanks}
        ways = _cheapest_ways(network, sendable, random)
        orders = (
            list(permutations(others))
            if len(others) < 6
            else [random.sample(others, len(others)) for _ in range(TOURS)]
        )
        best = min(orders, key=lambda order: sum(ways[pair][0] for pair in pairwise([first, *order, first])))
        tour = [product for pair in pairwise([first, *best, first]) for product in ways[pair][1]]
        return [tour[-1], *tour[:-1]] if first in needed and random.random() < 0.5 else tour

    def _share(self, j: int) -> float:
        """Of the pipe's flow: what a branch takes at a middling rate of its own."""
        branch = self._streams.branches[j]
        stream = self._streams.streams[branch.stream]
        rates = [valve_rate(stream.node, tank, False) for tank in stream.node.tanks.values()]
        rates = [self._streams.streams[branch.target].pipe.rate] if branch.target >= 0 else rates
        top = stream.pipe.rate.high
        return min(0.6, max(((rate.low + min(rate.high, top)) / 2 / top for rate in rates), default=0.0))

    def _hold_back(self, plan: Plan) -> None:
        """A lot that would be early even at the slowest rate waits."""
        dues: dict[int, float] = defaultdict(lambda: self._opening.time)
        for lot, takes in zip(plan.lots, plan.takes, strict=True):
            stream = self._streams.streams[lot["origin"]]
            if stream.sender:
                volume, rate = takes["volume"][stream.branches].sum(), stream.pipe.rate
                if volume < 0.8 * rate.low * (lot["due"] - dues[lot["origin"]]):
                    lot["hours"] = 2 * volume / (rate.low + rate.high)
                dues[lot["origin"]] = lot["due"]


def _cheapest_ways(
    network: Network, buffers: set[str], random: Random
) -> dict[tuple[str, str], tuple[float, list[str]]]:
    """From each product to each other: the cost, and the products that follow. Noise makes equal ways take turns."""
    dearest = max((each.cost for each in network.interfaces.values()), default=0.0) or 1.0
    ways = {
        (a, b): (
            100 * dearest
            if network.forbids(a, b)
            else network.interface_cost(a, b) + dearest * random.uniform(0.05, 0.1),
            [b],
        )
        for a, b in permutations(network.products, 2)
    }
    for middle in sorted(buffers):
        for a, b in permutations(set(network.products) - {middle}, 2):
            if (cost := ways[a, middle][0] + ways[middle, b][0]) < ways[a, b][0]:
                ways[a, b] = (cost, ways[a, middle][1] + ways[middle, b][1])
    return ways
