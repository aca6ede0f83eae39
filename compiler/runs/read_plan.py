"""From the values of a loose run to an aggregate plan."""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import pairwise

from pnetc.compiler.ir import Axis, Expr, Floats
from pnetc.compiler.rules.shortage import SHORT
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.decode import NOISE, plain
from pnetc.compiler.runs.prepare.slots import Slot
from pnetc.compiler.runs.rules.allotments import SHORT as ALLOTMENT_SHORT
from pnetc.schedule.aggregate_plan import AggregatePlan, PlannedBatch, PlannedShortfall

KINDS = ("at_start", "sent", "from_pipes", "received", "to_pipes", "at_end")


def read_plan(builder: ModelBuilder, values: Floats, estimate: float) -> AggregatePlan:
    volumes: dict[Slot, dict[str, dict[str, float]]] = defaultdict(lambda: {kind: {} for kind in KINDS})
    for stream in builder.streams.values():
        for kind, place, flow in _flows(builder, stream):
            for slot, volume in _above_noise(stream, flow, values):
                places = volumes[slot][kind]
                places[place] = plain(places.get(place, 0.0) + volume * builder.unit)
    slots = [slot for slot in _in_order(builder) if slot in volumes]
    names = {slot: f"B{number}" for number, slot in enumerate(slots, 1)}
    batches = tuple(
        PlannedBatch(names[slot], builder.products[int(builder.carries[slot].value(values).argmax())], **volumes[slot])
        for slot in slots
    )
    order = {
        name: tuple(names[slot] for slot in _passing_through(builder.streams[name], values) if slot in names)
        for name in builder.network.pipes
    }
    return AggregatePlan(builder.network, "aggregate", batches, order, _shortfalls(builder, values), plain(estimate))


def _flows(builder: ModelBuilder, stream: Stream) -> Iterator[tuple[str, str, Expr]]:
    """Each way into and out of a pipe's slots, but for those along which a slot stays itself."""
    name, inlet, outlet = stream.name, builder.stations[stream.pipe.source], builder.stations[stream.pipe.target]
    yield "at_start", name, Expr.of(stream.fill, "slot", "product")
    yield "sent", inlet.name, inlet.sent.by_pipe[name]
    yield from (("from_pipes", each.upstream.name, each.given) for each in inlet.links_into[name] if not each.inherited)
    yield "received", outlet.name, outlet.received.by_pipe[name]
    yield from (
        ("to_pipes", each.downstream.name, each.taken) for each in outlet.links_from[name] if not each.inherited
    )
    yield "at_end", name, stream.held.at(run=-1)


def _above_noise(stream: Stream, flow: Expr, values: Floats) -> list[tuple[Slot, float]]:
    slots = stream.queue.slots
    volumes = flow.value(values).reshape(len(slots), -1).sum(axis=1).tolist()
    return [(slot, volume) for slot, volume in zip(slots, volumes, strict=True) if volume > NOISE]


def _passing_through(stream: Stream, values: Floats) -> list[Slot]:
    entered = dict(_above_noise(stream, stream.entering, values))
    return [slot for at, slot in enumerate(stream.queue.slots) if at <= stream.queue.inlet or slot in entered]


def _in_order(builder: ModelBuilder) -> list[Slot]:
    """Pipes that share slots come together, and no slot comes before one that is ahead of it in any of them."""
    heads: dict[str, str] = {}
    orders: dict[str, TopologicalSorter[Slot]] = defaultdict(TopologicalSorter)
    for name, stream in builder.streams.items():
        heads[name] = heads[stream.queue.parent] if stream.queue.parent else name
        orders[heads[name]].add(stream.queue.slots[0])
        for ahead, slot in pairwise(stream.queue.slots):
            orders[heads[name]].add(slot, ahead)
    return [slot for order in orders.values() for slot in order.static_order()]


def _shortfalls(builder: ModelBuilder, values: Floats) -> tuple[PlannedShortfall, ...]:
    """Without the demands that may go short for free."""
    columns = {tuple(block.index): block.first for block in builder.model.column_blocks if block.family == SHORT}
    short: dict[tuple[str, str], float] = defaultdict(float)
    for label, storage in builder.storages.items():
        demands = storage.tank.demands
        for name, demand in zip(Axis.numbered("demand", "d", len(demands)), demands, strict=True):
            if demand.price > 0 and not demand.required:
                short[label] += float(values[columns[*label, name]])
    for block in (block for block in builder.model.column_blocks if block.family == ALLOTMENT_SHORT):
        node, product = map(str, block.index[:2])
        short[node, product] += float(values[block.first])
    return tuple(PlannedShortfall(*label, plain(each * builder.unit)) for label, each in short.items() if each > NOISE)
