"""The file's `rules`, which limit the valves that are open in one run, and a tightening for valves that must be shut.

split_streams = false:             receives + sum(takes[b] over leaving pipes) <= 1,   passing[.,b] <= M takes[b]
simultaneous_injections = false:   sum(sends over nodes) <= exists,   sum(sent / fastest over nodes) <= length
a closed node:                     transfer[k] <= fastest (the open hours of k), which the loose run keeps too
"""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Station, Stream
from pnetc.compiler.runs.prepare.edges import closed_valves
from pnetc.network.time.window import merged

TAKES = Family("takes", "a pipe takes from what reaches its node")
TAKING = Family("taking", "only a taker gets what reaches a node")
ONE_TAKER = Family("one_taker", "what reaches a node goes to one taker")
ONE_SENDER = Family("one_sender", "one node sends at a time")
SENDERS_IN_TURN = Family("senders_in_turn", "nodes that send in turn share the time")
OPEN_HOURS = Family("open_hours", "a tank's rate applies only to the hours in which its valve may be open")


def add_closed_valves(builder: ModelBuilder) -> None:
    for (way, node, product), windows in closed_valves(builder.network).items():
        storage = builder.storages[node, product or ""]
        flow = storage.inflow if way == "receive" else storage.outflow
        hours = builder.length - total(map(builder.timeline.hours_in, merged(windows)))
        relation = flow.volume <= flow.fastest * hours
        builder.model.require(OPEN_HOURS, (*flow.label, builder.runs), relation, where=flow.volume.varies)


def add_one_sender(builder: ModelBuilder) -> None:
    if builder.network.rulebook.one_sender:
        senders = [station.sent for station in builder.stations.values()]
        sending = total(sent.on.sum("product") for sent in senders)
        builder.model.require(ONE_SENDER, (builder.runs,), sending <= builder.exists, where=builder.strict)
        hours = total(sent.hours_at(sent.valve.fastest) for sent in senders)
        builder.model.require(SENDERS_IN_TURN, (builder.runs,), hours <= builder.length)


def add_one_taker(builder: ModelBuilder) -> None:
    for station in builder.stations.values():
        if station.links and not builder.network.rules.split_streams:
            receives = station.received.on.sum("product")
            takers = total(_takes(builder, station, each) for each in station.leaving) + receives
            builder.model.require(ONE_TAKER, (station.name, builder.runs), takers <= 1, where=builder.strict)


def _takes(builder: ModelBuilder, station: Station, stream: Stream) -> Expr:
    if not station.junction.node.boost:
        return stream.moves - station.fed[stream.name]
    takes = builder.switch("valve", TAKES, (stream.name,), where=builder.strict)
    relation = station.passing_into(stream) <= stream.most * takes
    builder.model.require(TAKING, (stream.name, builder.runs), relation, where=builder.strict)
    return takes
