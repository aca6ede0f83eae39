"""Plans to start from: the fill, the committed batches, and a cycle of products that is repeated a number of times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, pairwise, permutations
from math import ceil, inf
from random import Random

import numpy as np

from pnetc.network.deadline import check_time
from pnetc.network.model import Commitment, Interface, Network, Pipe, Range, Tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.departures import Departures
from pnetc.planning.annealing.runs.fitting.fitter import Fitter
from pnetc.planning.annealing.runs.frozen_pumping import EnteredBatch, FrozenPumping
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.plan import Lot, LotPlan, fill_lots, less
from pnetc.planning.annealing.runs.polish.in_parts import Solve
from pnetc.planning.annealing.runs.sections import Sections, valve_rate
from pnetc.planning.annealing.runs.simulator import Passing, Simulator
from pnetc.planning.annealing.runs.sizing import Sizing, is_dated, needs_sizing
from pnetc.planning.annealing.runs.tuning import Tuning

Orders = dict[tuple[int, str], dict[int, float]]  # by sender and product: what it sends to each section
Ways = dict[tuple[str, str], tuple[float, list[str]]]  # between two products: the cost, and the products that follow


class FirstPlans:
    """Draws the plans from which annealing starts."""

    def __init__(self, sections: Sections, frozen: FrozenPumping, tuning: Tuning) -> None:
        self._network, self._sections, self._frozen, self._tuning = sections.network, sections, frozen, tuning
        self._at_inlet = frozen.fill(sections[0].pipe)[0].product
        self._needs = self._find_needs()
        self._orders = self._share_out()
        self._sizing = self._fitter = None
        if needs_sizing(self._network):
            tanks = {(s, product): sections[s].tanks[product] for s, product in sections.origins}
            stocks = {key: max(0.0, self._surplus(tank)) for key, tank in tanks.items() if not sections.receives(tank)}
            self._sizing = Sizing(sections, frozen, self._needs, stocks, self._reach_of, tuning.sizing)
            self._fitter = Fitter(sections, frozen, self._reach_of, tuning.fitting)

    @property
    def volume(self) -> float:
        """About how much is to be pumped."""
        committed = sum(each.volume.low for pipe in self._network.pipes.values() for each in pipe.commitments)
        sent = sum(sum(takes.values()) for takes in self._orders.values())
        least = min(pipe.volume for pipe in self._network.pipes.values()) / 4
        return max(sum(self._needs.values()), sent, committed, least)

    @property
    def cycles(self) -> float:
        """About how many it takes to keep most tanks within their limits."""
        turns, fewest = [1.0], 1.0
        for (s, product), need in self._needs.items():
            tank = self._sections[s].node.tanks[product]
            windows = sum(not demand.steady for demand in tank.demands)
            windows = _separate_windows(tank) if windows and is_dated(tank) else windows
            turns.append(min(need / max(self._tuning.used_room * (tank.max - tank.min), 1e-9), windows or inf))
            fewest = max(fewest, turns[-1] if windows and is_dated(tank) else 1.0)
        cycles = max(fewest, float(np.quantile(turns, 0.8)), self._fewest_batches() / self._tuning.used_batch)
        return min(cycles, self._tuning.most_lots / 3 / len(self._network.products))

    def _fewest_batches(self) -> float:
        """That `max_batch` calls for, of any one product in any one pipe."""
        sections, batches = self._sections, defaultdict[tuple[int, str], float](float)
        for (origin, product), takes in self._orders.items():
            for s in sections[origin].below - {origin}:
                volume = sum(volume for taker, volume in takes.items() if taker in sections[s].below)
                batches[s, product] += volume / (sections[s].pipe.batch_sizes(product).high or inf)
        return max(batches.values(), default=0.0)

    def standstill(self) -> LotPlan:
        return LotPlan.of(self._fills(), self._sections)

    def plan(self, cycles: float, random: Random, simulator: Simulator | None = None) -> LotPlan:
        """With a simulator, the lots are sized to suit dated orders, if there are any."""
        new = sorted(self._new_lots(cycles, random), key=lambda lot: lot.due)[: self._tuning.most_lots]
        for ahead, lot in pairwise(new if random.random() < 0.5 else ()):
            if ahead.product == lot.product and ahead.origin != lot.origin:
                lot.joins = min(0.9, max(0.1, lot.volume / (lot.volume + ahead.volume)))
        sections, lots = self._sections, [*self._fills(), *new]
        if not (simulator and self._sizing):
            return self._with_valves(lots, random)

        # Every branch strips all the while, which keeps the line fastest. Most plans do not slow it in dear hours.
        paces = np.ones(simulator.facts["intervals"]) if random.random() < 0.75 else None

        def simulate(lots: list[Lot]) -> Passing | None:
            check_time()
            return simulator.passing() if simulator.load(replace(LotPlan.of(lots, sections), paces=paces)) else None

        from_orders = self._from_orders(self._sizing, lots, cycles, random) if random.random() < 0.6 else None
        sized = self._sizing.sized(from_orders or lots, simulate, random, placed=bool(from_orders))
        return replace(LotPlan.of(sized, sections), paces=paces, sized=sized)

    def fitted(self, plan: LotPlan, solve: Solve, intervals: int) -> LotPlan:
        """A sized plan with volumes and a pace that suit all windows, as far as LPs can tell."""
        if not (self._fitter and plan.sized):
            return plan
        lots = self._fitter.fitted(plan.sized, solve)
        return replace(LotPlan.of(lots, self._sections), paces=np.ones(intervals), waivers=plan.waivers)

    def _from_orders(self, sizing: Sizing, lots: list[Lot], cycles: float, random: Random) -> list[Lot] | None:
        """In place of a cycle, where the first sender has a free hand, and any others join its pipes."""
        network, sections, fills = self._network, self._sections, [lot for lot in lots if lot.fill]
        pipes = [network.pipes[name] for name in sections.of_pipe]
        orders = [*sizing.orders(ceil(cycles)), *sizing.segregated_orders(lots)]
        bound = any(lot.size and not lot.loose for lot in lots) or any(p.cycle or not p.other_batches for p in pipes)
        apart = any(s not in sections[0].below for s in sections.of_pipe.values())
        if bound or not orders or apart or not sections[0].sender:
            return None
        departures = Departures(sections, orders, Window(self._frozen.time, network.horizon.length))
        departures.serve_from(fills)
        ways = {pair: way for pair, (_, way) in _cheapest_ways(network, pipes, set(sections[0].tanks), random).items()}
        stocks = {product: self._surplus(tank) for product, tank in sections[0].tanks.items()}
        for (origin, product), takes in self._orders.items():
            stocks[product] = stocks.get(product, 0.0) + sum(takes.values()) * (origin > 0)
        new = (own for lot in departures.lots(self._at_inlet, ways, stocks, random) for own in self._among_senders(lot))
        return [*fills, *islice(new, self._tuning.most_lots)]

    def _among_senders(self, lot: Lot) -> list[Lot]:
        """Each of the other senders follows a lot of the first with its share of that."""
        lots, whole = [lot], dict(lot.takes)
        for (origin, product), sent in self._orders.items():
            if origin and product == lot.product and not lot.size:
                shared = (s for s in whole if s in sent and (s, product) in self._needs)
                takes = {s: min(lot.takes[s], whole[s] * sent[s] / self._needs[s, product]) for s in shared}
                lot.takes = {s: volume - takes.get(s, 0.0) for s, volume in lot.takes.items()}
                lots.append(Lot(origin, product, takes))
        return [each for each in lots if each.volume > 0]

    def _with_valves(self, lots: list[Lot], random: Random) -> LotPlan:
        sections = self._sections
        plan = LotPlan.of(lots, sections)
        plan.takes["at"] = [[random.random() / 2 for _ in sections.branches] for _ in plan.lots]
        zeal = random.uniform(0.3, 1.0)
        plan.takes["share"] = [zeal * self._share(j) for j in range(len(sections.branches))]
        return plan

    def _find_needs(self) -> dict[tuple[int, str], float]:
        """By section and product. Pipes that end at the same node share its need."""
        sections, needs = self._sections, dict[tuple[int, str], float]()
        for tank in self._network.tanks():
            takers = [s for s in sections.of_pipe.values() if sections[s].tanks.get(tank.product) is tank]
            need = -self._surplus(tank)
            needs |= {(s, tank.product): need / len(takers) for s in takers if need > 0}
        return needs

    def _surplus(self, tank: Tank) -> float:
        moved = sum(each.transfers.get((tank.node, tank.product), 0.0) for each in self._frozen.slices)
        firm = (each for each in tank.demands if not each.optional)
        wanted = sum((each.volume + (each.uniform_low or each.volume)) / 2 for each in firm)
        return tank.stock + moved + tank.supplied - wanted - max(tank.min, tank.final_min or 0.0)

    def _share_out(self) -> Orders:
        """The nearest sender that has some serves a need."""
        sections, orders, left = self._sections, defaultdict[tuple[int, str], dict[int, float]](dict), dict(self._needs)
        stocks = {(tank.node, tank.product): self._surplus(tank) for tank in self._network.tanks()}
        for origin, product in sorted(sections.origins, key=lambda each: -each[0]):
            key = (sections[origin].node.name, product)
            wanted = {s: left[s, product] for s in self._open_to(origin, product) if left.get((s, product), 0) > 0}
            part = min(1.0, max(0.0, stocks[key]) * 0.9 / (sum(wanted.values()) or 1.0))
            for s, volume in wanted.items():
                if sent := volume * (part if any(self._serves(other, s, product) for other in range(origin)) else 1.0):
                    orders[origin, product][s] = sent
                    left[s, product] -= sent
                    stocks[key] -= sent
        self._ship_what_must_go(orders, stocks)
        return orders

    def _ship_what_must_go(self, orders: Orders, stocks: dict[tuple[str, str], float]) -> None:
        """What would overflow a sender's tank goes to the tanks below it, by their room."""
        for origin, product in self._sections.origins:
            tank = self._sections[origin].tanks[product]
            excess = stocks[tank.node, product] + max(tank.min, tank.final_min or 0.0) - 0.95 * tank.max
            takers = {s: self._sections[s].tanks.get(product) for s in self._open_to(origin, product) - {origin}}
            rooms = {s: min(each.max, excess) for s, each in takers.items() if each and excess > 0}
            for s, room in rooms.items() if any(rooms.values()) else ():
                own = orders[origin, product]
                own[s] = own.get(s, 0.0) + excess * room / sum(rooms.values())
            stocks[tank.node, product] -= excess if rooms else 0.0

    def _serves(self, origin: int, s: int, product: str, committed: bool = False) -> bool:
        return (origin, product) in self._sections.origins and s in self._open_to(origin, product, committed)

    def _open_to(self, origin: int, product: str, committed: bool = False) -> set[int]:
        """The sections that a batch can get to."""
        check_time()
        sections, may_enter, found = self._sections, self._network.rulebook.may_enter, {origin}
        for s in sorted(sections[origin].below):
            for target in sections[s].onward if s in found else ():
                pipe = sections[target].pipe
                if may_enter(pipe, product) and (committed or pipe.other_batches):
                    found.add(target)
        return found

    def _reach_of(self, lot: Lot) -> set[int]:
        """The sections in which a lot may stay, or at whose end it may be taken."""
        return self._open_to(lot.origin if lot.committed_to == NONE else lot.committed_to, lot.product)

    def _allotted(self, start: int, product: str, volume: float, name: str | None) -> dict[int, float]:
        """As `_spread`, but the tanks that have an allotment of the batch take that."""
        sections, takes = self._sections, dict[int, float]()
        ends = {sections[s].node.name: s for s in sections[start].below if product in sections[s].tanks}
        for each in self._network.allotments if name in sections.names else ():
            if each.batch == name and each.node in ends:
                left = less(each.volume, self._frozen.received(each))
                takes[ends[each.node]] = left.high if each.nomination else left.low
        spread, allotted = self._spread(start, product, volume), sum(takes.values())
        others = {s: part for s, part in spread.items() if s not in takes}
        if others and allotted < volume:
            return takes | {s: part * ((volume - allotted) / sum(others.values())) for s, part in others.items()}
        return {s: part * volume / allotted for s, part in takes.items()} if allotted else spread

    def _spread(self, start: int, product: str, volume: float) -> dict[int, float]:
        """Over the tanks from a section on, by their needs; else over those that could take it; else to a dead end."""
        sections = self._sections
        ends = [s for s in sorted(self._open_to(start, product)) if sections.into_tanks(s) is not None]
        weights = {s: need for s in ends if (need := self._needs.get((s, product)))}
        weights = weights or {s: 1.0 for s in ends if sections[s].tanks.get(product)}
        weights = weights or {max(ends or sections[start].below): 1.0}
        return {s: volume * weight / sum(weights.values()) for s, weight in weights.items()}

    def _fills(self) -> list[Lot]:
        fills = fill_lots(self._sections, self._frozen)
        for lot in fills:
            lot.takes = self._allotted(lot.origin, lot.product, lot.volume, lot.name)
        return fills

    def _new_lots(self, cycles: float, random: Random) -> list[Lot]:
        sections, orders = self._sections, self._orders
        lots, begin = self._committed(random)
        tour = self._tour({product for _, product in orders}, random)
        committed = sum(lot.volume for lot in lots)
        scale = max(0.2, 1 - committed / max(sum(sum(takes.values()) for takes in orders.values()), 1e-9))
        new, sizes = [], [random.uniform(0.5, 1.5) for _ in tour]
        first = random.uniform(0.2, 1.0) if tour and tour[0] == self._at_inlet else 1.0
        choosy = random.random() < 0.5
        weights = {s: self._weights(s, tour, sizes, choosy, random) for s in range(len(sections))}
        for at, product in enumerate(islice(cycle(tour), ceil(cycles * len(tour)))):
            part = scale / cycles * (1.0 if at else first)
            sources = [(origin, takes) for (origin, own), takes in orders.items() if own == product]
            for origin, takes in sources:
                new.append(Lot(origin, product, {s: v * part * weights[s][at % len(tour)] for s, v in takes.items()}))
            new += [] if sources else self._buffer(product)
        new = [lot for lot in new if lot.volume > 0]
        total, done = sum(lot.volume for lot in new), 0.0
        for lot in new:
            done += lot.volume
            lot.due = begin + (self._network.horizon.length - begin) * done / total
        return [*lots, *new]

    def _weights(self, s: int, tour: list[str], sizes: list[float], choosy: bool, random: Random) -> list[float]:
        """How a section's tanks spread their need over a tour. A choosy depot takes each product from one batch."""

        def of(product: str) -> list[float]:
            return [size for other, size in zip(tour, sizes, strict=True) if other == product]

        if choosy and len(self._sections[s].branches) > 1:
            sizes = [size * random.random() for size in sizes]
            sizes = [size * (size == max(of(product))) for product, size in zip(tour, sizes, strict=True)]
        return [size / sum(of(product)) for product, size in zip(tour, sizes, strict=True)]

    def _buffer(self, product: str) -> list[Lot]:
        """A batch that nobody needs, which keeps two others apart."""
        for origin, section in enumerate(self._sections):
            if section.sender and product in section.tanks:
                volume = max(section.pipe.batch_sizes(product).low, self.volume / 100)
                return [Lot(origin, product, self._spread(origin, product, volume))]
        return []

    def _committed(self, random: Random) -> tuple[list[Lot], float]:
        """Also gives the time by which the sequences have entered."""
        lots, begin = [], self._frozen.time
        for name, s in self._sections.of_pipe.items():
            pipe = self._network.pipes[name]
            for batch, volume, end in self._timed_commitments(pipe, random):
                origins = [o for o in range(s) if self._serves(o, s, batch.product, committed=True)]
                if not origins:
                    continue
                surplus = {o: self._surplus(self._sections[o].node.tanks[batch.product]) for o in origins}
                origin = random.choices(origins, [max(surplus[o], volume / 10) for o in origins])[0]
                between = [each for each in self._sections[origin + 1 : s] if s in each.below and not each.sender]
                lead = sum(each.pipe.volume / each.pipe.any_rate.high for each in between) * random.uniform(1, 2)
                hours = (end - batch.during.start) * (batch.during.start > 0 and not between)
                takes = self._allotted(s, batch.product, volume, batch.name)
                lots.append(lot := Lot(origin, batch.product, takes, end - lead, hours, size=batch.volume))
                lot.committed_to, lot.sequenced = s, batch.name in pipe.sequence
                lot.name = batch.name if batch.name in self._sections.names else None
                lot.timed = batch.during.start > 0 or batch.during.end < self._network.horizon.length
                lot.loose = batch.segregated and not lot.sequenced and end > self._frozen.time
                begin = max(begin, (end - lead) * (batch.name in pipe.sequence))
        return lots, begin

    def _timed_commitments(self, pipe: Pipe, random: Random) -> Iterator[tuple[Commitment, float, float]]:
        """Each as far as it has yet to enter, with a volume for that, and when it ends."""
        frozen, horizon = self._frozen, self._network.horizon.length
        earlier = list(frozen.batches(pipe, self._sections.names))
        begun = {each.name for each in earlier}
        batches, part = _in_some_order(pipe, random), random.uniform(0.2, 0.8)
        batches = [_yet_to_enter(batch, earlier) for batch in batches]
        batches = [each for each in batches if each.name not in begun or each.name == earlier[-1].name]
        volumes = [size.low + part * min(size.high - size.low, size.low) for size in (each.volume for each in batches)]
        entered = sum(each.volume for each in earlier if not each.name)
        rate = (max(sum(volumes), self.volume * pipe.other_batches) - entered) / (horizon - frozen.time)
        rate = min(max(rate, pipe.any_rate.low, pipe.any_rate.high / 100), pipe.any_rate.high)
        latest = [horizon]  # by which each must end to leave time for those behind it, from the last to the first
        for batch, volume in zip(batches[::-1], volumes[::-1], strict=True):
            latest[-1] = min(latest[-1], batch.during.end)
            latest.append(latest[-1] - volume / _top_rate(pipe, batch.product))
        time = frozen.time
        for batch, volume, last in zip(batches, volumes, latest[-2::-1], strict=False):
            done = 0.0 if batch.name in self._sections.names else min(volume, entered)
            volume, entered = volume - done, entered - done
            if batch.name in begun and volume > self._network.tolerance:
                yield batch, volume, frozen.time  # it is under way, so it goes first
            elif volume > 0 and batch.name not in begun:
                start = max(time, batch.during.start)
                time = max(start + volume / _top_rate(pipe, batch.product), min(last, max(time + volume / rate, start)))
                yield replace(batch, volume=less(batch.volume, done)), volume, time

    def _tour(self, needed: set[str], random: Random) -> list[str]:
        """A cheap way through the products and back, from the one at the inlet."""
        network = self._network
        pipes = [network.pipes[name] for name in self._sections.of_pipe]
        if cycled := next((pipe for pipe in pipes if pipe.cycle), None):
            start = random.choice(cycled.cycle_starts)
            tour = [*cycled.cycle[start:], *cycled.cycle[:start]]
            return [tour[-1], *tour[:-1]] if tour[-1] == cycled.fill[0].product and random.random() < 0.5 else tour
        first = self._at_inlet
        others = sorted(needed - {first})
        sendable = {product for each in self._sections if each.sender for product in each.node.tanks}
        if not others and sendable - {first} and self._fewest_batches() > 1:  # only another product ends a batch
            others = [random.choice(sorted(sendable - {first}))]
        if not others:
            return [first] * bool(needed)
        ways = _cheapest_ways(network, pipes, sendable, random)
        drawn = (random.sample(others, len(others)) for _ in range(self._tuning.tours))
        orders = permutations(others) if len(others) < 6 else drawn
        best = min(orders, key=lambda order: sum(ways[pair][0] for pair in pairwise([first, *order, first])))
        tour = [product for pair in pairwise([first, *best, first]) for product in ways[pair][1]]
        start = random.choice([at for at, product in enumerate(tour) if product == first])
        start += first not in needed or random.random() < 0.3
        return [*tour[start:], *tour[:start]]

    def _share(self, j: int) -> float:
        """Of the pipe's flow: what a branch takes at a middling rate of its own."""
        branch = self._sections.branches[j]
        section = self._sections[branch.section]
        rates = [valve_rate(section.node, tank, False) for tank in section.node.tanks.values()]
        rates = [self._sections[branch.target].pipe.any_rate] if branch.target >= 0 else rates
        top = section.pipe.any_rate.high
        return min(0.6, max(((rate.low + min(rate.high, top)) / 2 / top for rate in rates), default=0.0))


def hold_back(plan: LotPlan, begin: float, ends: dict[int, float], gap: float) -> None:
    """Where a sender has sent all its lots by an end that is too early, one lot in every `gap` hours waits its turn."""
    for origin, end in ends.items():
        own = np.flatnonzero(plan.lots["origin"] == origin)
        dues = np.append(begin, plan.lots["due"][own])
        spare = 1 - (end - begin) / (dues[-1] - begin)
        held = begin
        for at, (start, due) in zip(own, pairwise(dues), strict=True):
            if spare > 0.03 and not plan.lots["hours"][at] and start >= held + gap * (1 - spare):
                held, plan.lots["hours"][at] = start, max(due - start - gap * spare / 4, 1e-3)


def _separate_windows(tank: Tank) -> int:
    """The fewest moments of which one lies in the window of each demand."""
    count, last = 0, -inf
    for window in sorted((each.during for each in tank.demands if not each.optional), key=lambda each: each.end):
        if window.start >= last:
            count, last = count + 1, window.end
    return count


def _yet_to_enter(batch: Commitment, earlier: Sequence[EnteredBatch]) -> Commitment:
    """One that may be left out is at first sent whole."""
    volume = batch.volume if batch.volume.low else Range(batch.volume.high, batch.volume.high)
    return replace(batch, volume=less(volume, sum(each.volume for each in earlier if each.name == batch.name)))


def _top_rate(pipe: Pipe, product: str) -> float:
    return pipe.rate_by_product.get(product, pipe.rate).high or pipe.any_rate.high


def _cheapest_ways(network: Network, pipes: list[Pipe], buffers: set[str], random: Random) -> Ways:
    """Through any of the buffers, at the costs of the first pipe. Noise makes equal ways take turns."""
    interfaces = network.interfaces_in(pipes[0])
    dearest = max((each.cost for each in interfaces.values()), default=0.0) or 1.0
    barred = {pair for pipe in pipes[1:] for pair, each in pipe.interfaces.items() if each.forbidden}
    ways = {}
    for a, b in permutations(network.products, 2):
        interface = interfaces.get((a, b), Interface())
        # A pipe further down may never see the pair that it forbids, so only some tours avoid that.
        shunned = interface.forbidden or ((a, b) in barred and random.random() < 0.7)
        ways[a, b] = (interface.cost + dearest * (100.0 if shunned else random.uniform(0.05, 0.1)), [b])
    for middle in sorted(buffers):
        for a, b in permutations(set(network.products) - {middle}, 2):
            if (cost := ways[a, middle][0] + ways[middle, b][0]) < ways[a, b][0]:
                ways[a, b] = (cost, ways[a, middle][1] + ways[middle, b][1])
    return ways


def _in_some_order(pipe: Pipe, random: Random) -> list[Commitment]:
    """The sequence, and then the others: as they are written, or by a time drawn from the window of each."""
    by_name = {batch.name: batch for batch in pipe.commitments}
    first = [by_name.pop(name) for name in pipe.sequence if name in by_name]
    if random.random() < 0.4:
        return [*first, *by_name.values()]
    times = {name: random.uniform(each.during.start, each.during.end) for name, each in by_name.items()}
    return [*first, *sorted(by_name.values(), key=lambda batch: times[batch.name])]
