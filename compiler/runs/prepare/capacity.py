"""The least and the most that can flow through each pipe and valve. The most are the model's big-M values.

Volumes are in the model's unit, a tenth of the largest pipe, so that what a solver forgives is well inside what
the replay forgives. Times stay in hours. Arrays run over the network's products.

Without a least flow, an empty batch could part two forbidden neighbours, and a standing pipe pass for a moving one.
But the user set none, so a model that gives a proof has no least flow, and batches as small as the replay sees.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.prepare.rates import has_own_rates, top_rates_by_window
from pnetc.compiler.runs.prepare.tracks import TrackedBatch, tracked_batches
from pnetc.network.model import Network, Node, Pipe, Range, Tank
from pnetc.network.topology import Junction, Topology
from pnetc.network.units import VOLUME

Way = Literal["receive", "send"]
WAYS: tuple[Way, Way] = ("receive", "send")

UNITS_PER_PIPE = 10.0
# For the rounding in a schedule that was read from a file. It is under what the replay forgives,
# and over the solvers' own tolerance, at which HiGHS can mistake a narrow range for an empty one.
SLACK = 4e-6

RESOLUTION = 1e-5  # what the replay forgives
LEAST_FLOW = 20 * RESOLUTION  # even cut in pieces, this much is seen by the replay
FINEST = 2 * RESOLUTION
SHARE = 0.1  # of the smallest volume that the network speaks of


@dataclass(frozen=True, slots=True)
class Valve:
    """The limits and the price of one way between the pipes and the tanks of a node, by product."""

    total: Floats  # over the horizon; 0 for a product that cannot go this way
    slowest: Floats
    fastest: Floats
    smallest: Floats  # in one run
    largest: Floats
    price: Floats

    @property
    def open(self) -> bool:
        return bool(self.total.any())

    @property
    def top_rate(self) -> float:
        return float(self.fastest[self.total > 0].max(initial=0.0))


class Capacity:
    """The most that can flow through each pipe and valve of a network: in all, in one run and in an hour."""

    def __init__(self, network: Network, least_flow: float | None = None) -> None:
        self.network = network
        self.topology = Topology(network)
        self.unit = max((pipe.volume for pipe in network.pipes.values()), default=1.0) / UNITS_PER_PIPE
        self.least_flow = least_flow_of(network, self.unit) if least_flow is None else least_flow
        self.total: dict[str, float] = {}  # by pipe, over the horizon
        self.entering: dict[str, Floats] = {}  # the same for each product
        self.per_run: dict[str, float] = {}
        self.fastest: dict[str, float] = {}
        self.valves: dict[tuple[str, Way], Valve] = {}
        for junction in self.topology.junctions.values():
            self._bound_by_upstream(junction)
        for pipe in reversed(self.topology.pipes):
            self._bound_by_downstream(pipe)

    @cached_property
    def exact(self) -> "Capacity":
        """With no least flow, as a proof needs it."""
        return Capacity(self.network, 0.0) if self.least_flow else self

    @cached_property
    def tracked(self) -> list[TrackedBatch]:
        return tracked_batches(self)

    @property
    def limits_batches(self) -> bool:
        return any(self.largest_batches(pipe).min(initial=inf) < inf for pipe in self.topology.pipes)

    def leaving(self, pipe: Pipe) -> Floats:
        fill = [sum(each.volume for each in pipe.fill if each.product == p) / self.unit for p in self.network.products]
        return np.minimum(self.total[pipe.name], self.entering[pipe.name] + fill)

    def fullest(self, tank: Tank) -> float:
        receivable = self.valves[tank.node, "receive"].total[self.network.products.index(tank.product)]
        return float((tank.stock + tank.supplied) / self.unit + receivable)

    def smallest_batches(self, pipe: Pipe) -> Floats:
        sizes = [pipe.batch_sizes(product).low / self.unit for product in self.network.products]
        return np.maximum(max(RESOLUTION, self.least_flow), sizes)

    def largest_batches(self, pipe: Pipe) -> Floats:
        """Infinite where no `max_batch` holds."""
        return np.array([pipe.batch_sizes(product).high / self.unit for product in self.network.products])

    def room_in_open_batch(self, pipe: Pipe) -> float:
        """How much more may enter of the batch at the inlet."""
        return max(0.0, pipe.batch_sizes(pipe.fill[0].product).high - (pipe.open_batch or 0.0)) / self.unit

    def most_injections(self, node: str, runs: int) -> int:
        valve = self.valves[node, "send"]
        return int(min(runs, np.floor(valve.total / np.maximum(valve.smallest, 1e-12) + 1e-6).sum()))

    def _bound_by_upstream(self, junction: Junction) -> None:
        rulebook, products = self.network.rulebook, self.network.products
        arriving = sum((self.leaving(pipe) for pipe in junction.arriving), np.zeros(len(products)))
        arriving_rate = sum(self.fastest[pipe.name] for pipe in junction.arriving)
        receive = self.valves[junction.name, "receive"] = self._valve(junction, "receive", arriving, arriving_rate)
        tanks = [junction.node.tanks.get(product) for product in products]
        stocks = [tank.stock + tank.supplied if tank and rulebook.may_send(tank) else 0.0 for tank in tanks]
        own = np.array(stocks) / self.unit
        leaving_rate = sum(pipe.any_rate.high for pipe in junction.leaving) / self.unit
        send = self.valves[junction.name, "send"] = self._valve(junction, "send", own + receive.total, leaving_rate)
        combine = sum if junction.node.boost else max
        for pipe in junction.leaving:
            name = pipe.name
            self.fastest[name] = min(pipe.any_rate.high / self.unit, combine((arriving_rate, send.top_rate)))
            upstream = sum(self.total[each.name] for each in junction.arriving)
            total = min(self.fastest[name] * self.network.horizon.length, upstream + own.sum())
            passing = sum(self.per_run[each.name] for each in junction.arriving)
            self.total[name], self.per_run[name] = total, min(total, combine((passing, send.largest.max())))
            wanted = products if pipe.other_batches else {batch.product for batch in pipe.commitments}
            admitted = [product in wanted and rulebook.may_enter(pipe, product) for product in products]
            self.entering[name] = np.minimum(total, arriving + np.minimum(own, send.total)) * admitted
            if has_own_rates(pipe):
                self.entering[name] *= top_rates_by_window(self.network, pipe).any(axis=0)

    def _bound_by_downstream(self, pipe: Pipe) -> None:
        receive, onward = self.valves[pipe.target, "receive"], self.topology.junctions[pipe.target].leaving
        volume = receive.largest.max() + sum(self.per_run[each.name] for each in onward)
        rate = receive.top_rate + sum(self.fastest[each.name] for each in onward)
        self.per_run[pipe.name] = min(self.per_run[pipe.name], volume)
        self.fastest[pipe.name] = min(self.fastest[pipe.name], rate)

    def _valve(self, junction: Junction, way: Way, available: Floats, pipe_rate: float) -> Valve:
        node, receiving, rulebook = junction.node, way == "receive", self.network.rulebook
        pipes, others = (junction.arriving, junction.leaving) if receiving else (junction.leaving, junction.arriving)
        slowest, fastest, smallest, largest, price = np.zeros((5, len(available)))
        for at, product in enumerate(self.network.products):
            tank = node.tanks.get(product)
            if tank and pipes and (rulebook.may_receive(tank) if receiving else rulebook.may_send(tank)):
                rates = [each.receive_rate if receiving else each.send_rate for each in (node, tank)]
                sizes = [each.receive_volume if receiving else each.send_volume for each in (node, tank)]
                slowest[at], fastest[at] = self._strictest(rates)
                smallest[at], largest[at] = self._strictest(sizes)
                smallest[at] -= (tank.open_received if receiving else tank.open_sent) / self.unit
                price[at] = (tank.receiving if receiving else tank.sending) * self.unit
        if pipes and not others:
            slowest = np.maximum(slowest, min(pipe.any_rate.low for pipe in pipes) / self.unit)
        fastest = np.minimum(fastest, pipe_rate)
        total = np.minimum(available, fastest * self.network.horizon.length) * (largest > 0)
        return Valve(total, slowest, fastest, np.maximum(self.least_flow, smallest), np.minimum(largest, total), price)

    def _strictest(self, ranges: Sequence[Range | None]) -> tuple[float, float]:
        low = max((each.low for each in ranges if each), default=0.0)
        return low / self.unit, min((each.high for each in ranges if each), default=inf) / self.unit


def reciprocal(values: Floats) -> Floats:
    """With 0 for 0."""
    return np.asarray(np.divide(1, values, out=np.zeros(len(values)), where=values > 0))


def least_flow_of(network: Network, unit: float) -> float:
    """For a model whose solutions are schedules. It is finer where a network has both large and tiny volumes."""
    smallest = min((volume for volume in _volumes(network) if volume > network.tolerance), default=unit)
    return min(LEAST_FLOW, max(FINEST, SHARE * smallest / unit))


def _volumes(network: Network) -> Iterator[float]:
    for pipe in network.pipes.values():
        yield from (pipe.volume, pipe.rate.high, *(batch.volume.high for batch in pipe.commitments))
        yield from (pipe.owed, *(parcel.volume for parcel in pipe.fill))
        yield from (rate.high for rate in (*pipe.rate_by_product.values(), *(limit.rate for limit in pipe.limits)))
        yield from (pipe.max_batch, *pipe.max_batch_by_product.values())
        yield pipe.batch_sizes(pipe.fill[0].product).high - (pipe.open_batch or 0.0)
    for allotment in network.allotments:
        yield from (allotment.volume.low, allotment.volume.high)
    for statement in network.constraint_statements:
        if statement.dimension == VOLUME:
            yield from (abs(statement.limit.low), abs(statement.limit.high))
    parts: list[Node | Tank] = [*network.nodes.values(), *network.tanks()]
    for part in parts:
        limits = (part.receive_volume, part.send_volume, part.receive_rate, part.send_rate)
        yield from (each.high for each in limits if each)
    for tank in network.tanks():
        yield from (demand.volume for demand in tank.demands)
        # Its room, what it can spare, and what it lacks or has too much of in the end.
        left = tank.stock + tank.supplied - sum(demand.volume for demand in tank.demands)
        yield from (tank.max - tank.min, tank.max - tank.stock, tank.stock - tank.min)
        yield from (abs(max(tank.min, tank.final_min or 0.0) - left), left - tank.max)
