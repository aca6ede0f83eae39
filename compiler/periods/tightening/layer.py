"""Chooses the second layer's rows by the shape of the network."""

from collections.abc import Sequence
from math import ceil

from pnetc.compiler.compiled import Tightening
from pnetc.compiler.periods.builder import Flow, ModelBuilder, Store, Stream
from pnetc.compiler.periods.reach import Entries
from pnetc.compiler.periods.tightening.cover import add_cover, lacking
from pnetc.compiler.periods.tightening.deadlines import add_deadlines
from pnetc.compiler.periods.tightening.entry import add_entry
from pnetc.compiler.periods.tightening.obligations import Duty, Obligations
from pnetc.compiler.periods.tightening.order import add_fill_order, add_pack_order
from pnetc.compiler.periods.tightening.regions import Region, catchments, single_nodes
from pnetc.compiler.periods.tightening.through import Haul, add_through
from pnetc.compiler.periods.tightening.timing import Timing, add_timing
from pnetc.compiler.periods.transfers import Station

# On a longer horizon the first layer's LP already takes most of the time that a solver gets.
_MOST_PERIODS = 48
_SPARE_MOVES = 2  # told apart beyond those that a pipe must make
_MOST_OFFERED = 6  # packs told apart that a pipe may carry towards a need, though it does not have to
_MOST_CROSSING = 12  # periods in which a pack can enter and still leave; pack order grows with their square


def add_second_layer(
    builder: ModelBuilder,
    stations: Sequence[Station],
    stores: Sequence[Store],
    entries: Entries,
    chosen: frozenset[Tightening],
) -> None:
    flows = [flow for station in stations for flow in station.arriving]
    if not chosen or not 1 < builder.grid.count <= _MOST_PERIODS or not any(map(_gains_by_creeping, flows)):
        return
    obligations = Obligations(builder, stations, entries)
    regions: list[Region] = []
    if "cover" in chosen:
        regions += single_nodes(builder, stations, stores, obligations)
    if "catchments" in chosen:
        regions += catchments(builder, stations, obligations)
    timings: dict[Stream, Timing] = {}
    hauls: dict[Stream, Haul] = {}
    served: dict[Flow, list[Region]] = {flow: [] for flow in flows}
    for region in regions:
        for flow in region.feeders:
            served[flow].append(region)
    by_way = {(flow.stream.pipe.name, flow.stream.direction == "forward"): flow for flow in flows}
    for flow in flows:
        stream, duty = flow.stream, obligations.duties[flow.stream]
        timing = timings[stream] = _add_timed_rows(builder, flow, duty, served[flow], chosen)
        if timing.beyond.shape[0] > len(builder.cells(stream.pipe)):
            opposite = by_way.get((stream.pipe.name, stream.direction != "forward"))
            hauls[stream] = add_through(builder, flow, opposite, timing, duty)
            if "entry" in chosen:
                add_entry(builder, flow, opposite, hauls[stream])
    for region in regions:
        add_cover(builder, region, timings, hauls)


def _add_timed_rows(
    builder: ModelBuilder, flow: Flow, duty: Duty, regions: Sequence[Region], chosen: frozenset[Tightening]
) -> Timing:
    """`regions` are those that it feeds."""
    pipe, count = flow.stream.pipe, builder.grid.count
    length = len(builder.cells(pipe))
    least_moves = duty.moves * ("deadlines" in chosen)
    ordered = "order" in chosen and _can_overtake_freely(flow)
    by_pack = ordered and 0 < count - length <= _MOST_CROSSING
    lacks = [lacking(builder, flow.stream, region.need).sum() for region in regions]
    offered = min(_MOST_OFFERED, ceil(max(lacks, default=0)))
    depth = max(max(length + 1, int(least_moves[-1])) + _SPARE_MOVES, length + offered)
    timing = add_timing(builder, flow, least_moves, count - 1 if by_pack else min(count - 1, depth))
    if by_pack:
        add_pack_order(builder, flow, timing)
    elif ordered:
        add_fill_order(builder, flow, timing)
    if "deadlines" in chosen and not pipe.reversible:
        add_deadlines(builder, flow, duty)
    return timing


def _gains_by_creeping(flow: Flow) -> bool:
    """Whether the first layer's LP has a motive, and the freedom, to move the pipe by fractions of a pack."""
    pipe = flow.stream.pipe
    return flow.starts is not None or not (pipe.always_moving or pipe.keep_interfaces_moving)


def _can_overtake_freely(flow: Flow) -> bool:
    """Whether nothing else in the model discourages the fractions of moves by which products overtake."""
    pipe = flow.stream.pipe
    return not (pipe.reversible or pipe.always_moving or pipe.keep_interfaces_moving or flow.starts is not None)
