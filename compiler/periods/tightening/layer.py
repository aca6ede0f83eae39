"""Chooses the second layer's rows by the shape of the network.

Each row follows from what every schedule must do, and none from what a best one would. So they hold under any further
constraint, and any objective.
"""

from collections.abc import Sequence
from math import ceil

from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.cover import add_cover, lacking
from pnetc.compiler.periods.tightening.obligations import Obligation, Obligations
from pnetc.compiler.periods.tightening.order import add_fill_order, add_pack_order
from pnetc.compiler.periods.tightening.regions import Region, catchments, single_nodes
from pnetc.compiler.periods.tightening.through import ThroughPacks, add_entry, add_through
from pnetc.compiler.periods.tightening.timing import Timing, add_deadlines, add_timing

# On a longer horizon the first layer's LP already takes most of the time that a solver gets.
_MOST_PERIODS = 48
_SPARE_MOVES = 2  # told apart beyond those that a pipe must make
_MOST_OFFERED = 6  # packs told apart that a pipe may carry towards a need, though it does not have to
_MOST_CROSSING = 12  # periods in which a pack can enter and still leave; pack order grows with their square


def add_second_layer(builder: ModelBuilder) -> None:
    chosen = builder.options.tightenings
    streams = [stream for station in builder.stations.values() for stream in station.arriving]
    if not chosen or not 1 < builder.grid.count <= _MOST_PERIODS or not any(map(_gains_by_fractions, streams)):
        return
    obligations = Obligations(builder)
    regions = list(single_nodes(builder, obligations)) if "cover" in chosen else []
    if "catchments" in chosen:
        regions += catchments(builder, obligations)
    carried: dict[Stream, ThroughPacks] = {}
    served: dict[Stream, list[Region]] = {stream: [] for stream in streams}
    for region in regions:
        for stream in region.feeders:
            served[stream].append(region)
    for stream in streams:
        obligation = obligations.of[stream]
        timing = _add_timed_rows(builder, stream, obligation, served[stream])
        if timing.beyond.length("move") > len(stream.fill):
            opposite = next((each for each in builder.streams[stream.pipe.name] if each is not stream), None)
            carried[stream] = add_through(builder, stream, opposite, timing, obligation)
            if "entry" in chosen:
                add_entry(builder, stream, opposite, carried[stream])
    for region in regions:
        add_cover(builder, region, carried)


def _add_timed_rows(builder: ModelBuilder, stream: Stream, obligation: Obligation, regions: Sequence[Region]) -> Timing:
    """`regions` are those that it feeds."""
    length, count, chosen = len(stream.fill), builder.grid.count, builder.options.tightenings
    least_moves = obligation.moves * ("deadlines" in chosen)
    ordered = "order" in chosen and _can_overtake_freely(stream)
    by_pack = ordered and 0 < count - length <= _MOST_CROSSING
    lacks = [lacking(stream, region.need).sum() for region in regions]
    offered = min(_MOST_OFFERED, ceil(max(lacks, default=0)))
    depth = max(max(length + 1, int(least_moves[-1])) + _SPARE_MOVES, length + offered)
    timing = add_timing(builder, stream, least_moves, count - 1 if by_pack else min(count - 1, depth))
    if by_pack:
        add_pack_order(builder, stream, timing)
    elif ordered:
        add_fill_order(builder, stream, timing)
    if "deadlines" in chosen and not stream.pipe.reversible:
        add_deadlines(builder, stream, obligation.delivered)
    return timing


def _gains_by_fractions(stream: Stream) -> bool:
    """Whether the first layer's LP has a motive, and the freedom, to move the pipe by fractions of a pack."""
    pipe = stream.pipe
    return stream.starts is not None or not (pipe.always_moving or pipe.keep_interfaces_moving)


def _can_overtake_freely(stream: Stream) -> bool:
    """Whether nothing else in the model discourages the fractions of moves by which products overtake."""
    pipe = stream.pipe
    return not (pipe.reversible or pipe.always_moving or pipe.keep_interfaces_moving or pipe.start or pipe.stop)
