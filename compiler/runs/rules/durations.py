"""How long a pipe moves, and how long it stands. `state` is 1 in the one that a rule is about.

    lasted[k] <= lasted[k-1] + length[k],   lasted[k] <= least state[k],   lasted[k-1] >= least (state[k-1] - state[k])

`lasted` starts at `state_for`. The last movement has its least length too, unless the runs fill the horizon. The
last standstill is free. The loose run may begin with the rest of a standstill, and counts as one movement. It cannot
see that a closure at time a would cut short a movement under way, so the runs before it that end by then have

    lasted[k] + a - end[k] >= least state[k]
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, concatenate
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.states import add_state
from pnetc.network.model import Pipe

LASTED = Family("lasted", "the hours for which a pipe has moved, or stood, up to its least", "hours")
CUT = Family("movement_cut", "a pipe's last movement lasts until the horizon ends")
GROWS = Family("lasts", "a movement, or a standstill, grows by the length of each run")
AFRESH = Family("lasts_afresh", "each movement, and each standstill, starts from no time")
MIN_RUN = Family("min_run", "a pipe stops only when it has moved for its least time")
MIN_STOP = Family("min_stop", "a pipe starts only when it has stood for its least time")
IN_TIME = Family("movement_in_time", "a movement has its least time before a closure stops the pipe")
TO_THE_END = Family("movement_to_the_end", "the horizon cuts a movement only if the runs fill it")


def add_durations(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, name = builder.model, stream.pipe, stream.name
    if not (pipe.min_run or pipe.min_stop):
        return
    was_moving = pipe.state == "forward"
    moving, before = add_state(builder, ("moving", name), stream.moves, was_moving)
    if least := pipe.min_run:
        lasted = _add_lasted(builder, ("moving", name), moving, least, pipe.state_for if was_moving else 0.0)
        model.require(MIN_RUN, (name, builder.runs), lasted[:-1] >= least * (before - moving))
        cut = model.binaries(CUT, (name,))
        model.require(TO_THE_END, (name,), builder.length.sum() >= builder.network.horizon.length * cut)
        model.require(MIN_RUN, (name, "last"), lasted[-1] >= least * (moving[-1] - cut))
        if builder.spec.variant.loose:
            _add_room_before_closures(builder, pipe, moving, lasted[1:])
    if least := pipe.min_stop:
        lasted = _add_lasted(builder, ("standing", name), 1 - moving, least, 0.0 if was_moving else pipe.state_for)
        stood = lasted[:-1] + builder.length * ~builder.strict
        model.require(MIN_STOP, (name, builder.runs), stood >= least * (moving - before))


def _add_room_before_closures(builder: ModelBuilder, pipe: Pipe, moving: Expr, lasted: Expr) -> None:
    timeline, horizon = builder.timeline, builder.network.horizon.length
    source, target = (builder.topology.junctions[name] for name in (pipe.source, pipe.target))
    # Product may pass a closed node, so only one at an end of the network stops the pipe.
    windows = [*builder.network.rulebook.closed(pipe), *(() if source.arriving else source.node.closed)]
    windows += () if target.leaving else target.node.closed
    if not windows:
        return
    edges = np.unique([timeline.edge(window.start) for window in windows])
    by, times = timeline.by.at(edge=edges), Expr.of(timeline.edges[edges], "edge")
    room = (1 - by) * (horizon - times) + times - timeline.ends
    relation = room + lasted >= pipe.min_run * (by + moving - 1)
    builder.model.require(IN_TIME, (pipe.name, timeline.axis(edges), builder.runs), relation, where=builder.strict)


def _add_lasted(builder: ModelBuilder, label: tuple[str, str], state: Expr, least: float, at_first: float) -> Expr:
    """At time 0, and then at the end of each run."""
    model, index = builder.model, (*label, builder.runs)
    lasted = concatenate([min(at_first, least), model.variables(LASTED, index)], "run")
    model.require(GROWS, index, lasted[1:] <= lasted[:-1] + builder.length)
    model.require(AFRESH, index, lasted[1:] <= least * state)
    return lasted
