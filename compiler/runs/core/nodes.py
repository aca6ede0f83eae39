"""The balance at a node, by slot, product and run, for arriving pipes a and leaving pipes b.

    leaving[a] = received[a] + sum(passing[a,.]),   moves[a] <= receives + sum(moves[b], less fed[b] without boost)
    entering[b] = sent[b] + sum(passing[.,b]),      moves[b] <= fed[b] + sum(moves[a])
    receives[p] + sends[p] <= 1                              a tank sees only the net flow
    sent[b] <= M fed[b],   fed[b] <= sends;   without boost,  passing[.,b] <= M (moves[b] - fed[b])
    sent[b,s,k] <= M (begun[s,k] - begun[s+1,k])             one slot a run

In `passing`, an inherited slot goes into itself. Otherwise any slot i may pass into any slot j of the same product,
provided that no two such pairs cross, for then the batches would change order:

    sum(passing[i,j,.,.]) <= U (up_to[i,j] - up_to[i-1,j+1]),   up_to[i,j+1] <= up_to[i,j] <= up_to[i+1,j]

A tightened model pairs the slots only over all runs, and balances each run by product. That is enough, with far fewer
columns: both pipes keep their slots in order, so both see one sequence of products, and each run takes the same part.
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Index, total
from pnetc.compiler.runs.builder import Link, ModelBuilder, Station, Stream, Transfers
from pnetc.compiler.runs.core.transfers import add_transfers
from pnetc.network.topology import Junction

FED = Family("fed", "a node's tanks feed a pipe in a run")
ARRIVALS = Family("arrivals", "what leaves a pipe goes into a tank or another pipe")
DEPARTURES = Family("departures", "what enters a pipe comes from a tank or another pipe")
NET_FLOW = Family("net_flow", "a tank does not receive and send in one run")
FEEDS = Family("feeds", "a tank sends only into the pipes that it feeds")
FED_BY_TANK = Family("fed_by_tank", "a pipe is fed only while the node sends")
NO_BOOST = Family("no_boost", "without boost, a pipe takes from the tanks or from the stream")
ONE_SLOT = Family("one_slot", "what a node sends in a run is one slot")
SUPPLIED = Family("supplied", "a pipe moves only if something flows into it")
DRAINED = Family("drained", "a pipe moves only if something takes its flow")

PASSING = Family("pass", "the volume of a slot that passes from one pipe into the next in a run", "volume")
TAKEN_ON = Family("take_on", "the volume of a slot that a pipe takes from the one before in a run", "volume")
PAIRED = Family(
    "paired", "the volume that passes from a slot of one pipe into a slot of the next, over all runs", "volume"
)
PASSES_ON = Family("passes_on", "a pipe takes on as much of a product as the one before passes to it")
PAIRED_UP = Family("paired_up", "all that passes from one pipe into the next goes from a slot into a slot")
UP_TO = Family("up_to", "by the end of an arriving slot, the next pipe has begun a slot or a later one")
STAIR_ACROSS = Family("stair_across", "the next pipe takes its slots in order")
STAIR_DOWN = Family("stair_down", "the next pipe never returns to an earlier slot")
KEEPS_ORDER = Family("keeps_order", "batches keep their order from one pipe to the next")


def add_station(builder: ModelBuilder, junction: Junction) -> Station:
    name = junction.name
    arriving = [builder.streams[pipe.name] for pipe in junction.arriving]
    leaving = [builder.streams[pipe.name] for pipe in junction.leaving]
    links_from = {each.name: [_add_link(builder, each, onward) for onward in leaving] for each in arriving}
    links_into = {each.name: [links[at] for links in links_from.values()] for at, each in enumerate(leaving)}
    links = [link for links in links_from.values() for link in links]
    received, sent = add_transfers(builder, name, "receive", arriving), add_transfers(builder, name, "send", leaving)
    fed = {stream.name: _fed(builder, sent, stream, len(leaving)) for stream in leaving}
    station = Station(name, junction, arriving, leaving, links, links_from, links_into, received, sent, fed)
    both = received.on.varies & sent.on.varies & builder.strict
    builder.model.require(NET_FLOW, (name, builder.products, builder.runs), received.on + sent.on <= 1, where=both)
    for stream in arriving:
        _add_arrivals(builder, station, stream)
    for stream in leaving:
        _add_departures(builder, station, stream)
        if stream.name in builder.begun:
            require_one_slot(builder, "tank", stream, sent.by_pipe[stream.name])
    builder.stations[name] = station
    return station


def require_one_slot(
    builder: ModelBuilder, source: str, stream: Stream, flow: Expr, waived: Expr | float = 0.0
) -> None:
    by_slot, begun = flow.sum("product"), builder.begun[stream.name]
    index, current = (source, stream.name, stream.queue.names, builder.runs), begun - begun.shift(slot=-1)
    builder.model.require(
        ONE_SLOT, index, by_slot <= stream.most * (current + waived), where=by_slot.varies & builder.strict
    )


def _fed(builder: ModelBuilder, sent: Transfers, stream: Stream, pipes: int) -> Expr:
    model, sending, strict = builder.model, sent.on.sum("product"), builder.strict
    if pipes == 1 or not sending.varies.any():
        return sending
    fed, index = builder.switch("valve", FED, (stream.name,), where=strict), (stream.name, builder.runs)
    model.require(FEEDS, index, sent.by_pipe[stream.name].sum("slot", "product") <= stream.most * fed, where=strict)
    model.require(FED_BY_TANK, index, fed <= sending, where=strict)
    return fed


def _add_arrivals(builder: ModelBuilder, station: Station, stream: Stream) -> None:
    model, name, boost = builder.model, stream.name, station.junction.node.boost
    taken = total([station.received.by_pipe[name], *(link.taken for link in station.links_from[name])])
    model.require(ARRIVALS, (name, stream.queue.names, builder.products, builder.runs), stream.leaving == taken)
    takers = total(each.moves - (0.0 if boost else station.fed[each.name]) for each in station.leaving)
    relation = stream.moves <= takers + station.received.on.sum("product")
    model.require(DRAINED, (name, builder.runs), relation, where=builder.strict)


def _add_departures(builder: ModelBuilder, station: Station, stream: Stream) -> None:
    model, name, fed = builder.model, stream.name, station.fed[stream.name]
    given = total([station.sent.by_pipe[name], *(link.given for link in station.links_into[name])])
    model.require(DEPARTURES, (name, stream.queue.names, builder.products, builder.runs), stream.entering == given)
    givers = total(each.moves for each in station.arriving)
    model.require(SUPPLIED, (name, builder.runs), stream.moves <= givers + fed, where=builder.strict)
    if not station.junction.node.boost:
        relation = station.passing_into(stream) <= stream.most * (stream.moves - fed)
        model.require(NO_BOOST, (name, builder.runs), relation, where=builder.strict & fed.varies)


def _add_link(builder: ModelBuilder, upstream: Stream, downstream: Stream) -> Link:
    if downstream.queue.parent == upstream.name:
        return _inherit(builder, upstream, downstream)
    pairs = upstream.can_leave[:, None] & downstream.can_enter[None]
    if builder.spec.tightened:
        return _link_by_totals(builder, upstream, downstream, pairs)
    index = (*_pair_index(upstream, downstream), builder.products, builder.runs)
    passing = builder.model.variables(PASSING, index, where=Expr.of(pairs, "upstream", "slot", "product"))
    if _cross(pairs):
        _keep_order(builder, upstream, downstream, pairs, passing.sum("product", "run"))
    return Link(upstream, downstream, passing.sum("slot").rename(upstream="slot"), passing.sum("upstream"))


def _link_by_totals(builder: ModelBuilder, upstream: Stream, downstream: Stream, pairs: Flags) -> Link:
    model, products, label = builder.model, builder.products, (upstream.name, downstream.name)
    ends = [(*label, each.queue.names, products) for each in (upstream, downstream)]
    taken = model.variables(PASSING, (*ends[0], builder.runs), where=Expr.of(pairs.any(axis=1), "slot", "product"))
    given = model.variables(TAKEN_ON, (*ends[1], builder.runs), where=Expr.of(pairs.any(axis=0), "slot", "product"))
    model.require(PASSES_ON, (*label, products, builder.runs), taken.sum("slot") == given.sum("slot"))
    if _cross(pairs):
        paired = model.variables(PAIRED, (*_pair_index(upstream, downstream), products), where=pairs)
        model.require(PAIRED_UP, ("from", *ends[0]), paired.sum("slot").rename(upstream="slot") == taken.sum("run"))
        model.require(PAIRED_UP, ("into", *ends[1]), paired.sum("upstream") == given.sum("run"))
        _keep_order(builder, upstream, downstream, pairs, paired.sum("product"))
    return Link(upstream, downstream, taken, given)


def _pair_index(upstream: Stream, downstream: Stream) -> Index:
    return upstream.name, downstream.name, Axis("upstream", upstream.queue.names), downstream.queue.names


def _keep_order(builder: ModelBuilder, upstream: Stream, downstream: Stream, pairs: Flags, passed: Expr) -> None:
    model, capacity, slots = builder.model, builder.capacity, _pair_index(upstream, downstream)
    later = np.arange(len(downstream.queue.slots)) > downstream.queue.inlet
    up_to = model.binaries(UP_TO, slots, where=later) + ~later
    before = up_to.shift(~later, upstream=1)
    model.require(STAIR_ACROSS, slots, up_to <= up_to.shift(1.0, slot=1), where=later)
    model.require(STAIR_DOWN, slots, up_to >= before, where=later)
    most = (pairs * np.minimum(capacity.leaving(upstream.pipe), capacity.entering[downstream.name])).max(axis=2)
    model.require(KEEPS_ORDER, slots, passed <= most * (up_to - before.shift(slot=-1)), where=pairs.any(axis=2))


def _inherit(builder: ModelBuilder, upstream: Stream, downstream: Stream) -> Link:
    places = downstream.queue.places_of(upstream.queue)
    index = (upstream.name, downstream.name, upstream.queue.names, builder.products, builder.runs)
    possible = Expr.of(upstream.can_leave & downstream.can_enter[places], "slot", "product")
    passing = builder.model.variables(PASSING, index, where=possible)
    origins = np.full(len(downstream.queue.slots), -1)
    origins[places] = range(len(places))
    return Link(upstream, downstream, passing, passing.at(slot=origins) * Expr.of(origins >= 0, "slot"))


def _cross(pairs: Flags) -> bool:
    """Whether two pairs of slots that share a product cross: read row by row, their columns fall."""
    return bool((np.diff(np.nonzero(pairs.any(axis=2))[1]) < 0).any())
