"""Runs, which pipes move in them, and what that costs. `injecting[n,k]` is sum(injects[n,.,k]).

    sum(length) <= horizon                                                                M (2)
    sum(injecting[.,k]) <= pipes sum(injecting[.,k-1]),   <= pipes run[k]                 M (6), after (50)
    sum(delivers[.,.,k]) <= pipes sum(injecting[.,k])                                     M (16)
    injecting[inlet,k] <= active[d,k] <= active[d-1,k] + injecting[inlet,k]               M (38), (39), (41), K (31)
    sum(delivers[outlet,.,k]) <= active[d,k],  with equality at a far end                 M (42), K (30), (34)
    started[d,k] >= active[d,k] - active[d,k-1]                                           M (43), T (45)
    stopped[d,k] >= active[d,k-1] - active[d,k] - (1 - run[k])                            M (44), T (46), K (38)

As printed, the last row lacks `run`, so that the first unused run counts as a stop of every pipe.
"""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.classic.builder import ClassicBuilder
from pnetc.network.model import Pipe

HORIZON = Family("horizon", "the runs fit in the horizon")
UNUSED_LAST = Family("unused_last", "runs without an injection come last")
NEEDS_PUSH = Family("needs_push", "a depot receives only in a run with an injection")
RUN = Family("run", "a run takes place")
COUNTED = Family("counted", "a run with an injection takes place")
SOURCE_ACTIVE = Family("source_active", "a pipe moves while its source injects")
PUSHED = Family("pushed", "a pipe moves only if its source injects or the pipe before moves")
DEPOT_ACTIVE = Family("depot_active", "a depot draws from one batch at most, and only while its pipe moves")
STARTED = Family("started", "a pipe starts in a run", "number")
STOPPED = Family("stopped", "a pipe stops in a run", "number")
START = Family("start", "a pipe starts if it moves and did not before")
STOP = Family("stop", "a pipe stops if it moved, and stands in the next run that takes place")
ONE_SOURCE = Family("one_source", "one source injects at a time")
ONE_TAKER = Family("one_taker", "what reaches a node goes to one taker")


def add_operation(builder: ClassicBuilder) -> None:
    model, shape, index, network = builder.model, builder.shape, (builder.runs,), builder.network
    count, injecting = len(shape.pipes), total(source.active for source in builder.sources.values())
    model.require(HORIZON, (), builder.length.sum() <= builder.horizon)
    model.require(UNUSED_LAST, (builder.runs[1:],), injecting[1:] <= count * injecting[:-1])
    delivering = total(depot.active for depot in builder.depots.values())
    model.require(NEEDS_PUSH, index, delivering <= count * injecting, where=shape.is_line)
    model.require(ONE_SOURCE, index, injecting <= 1, where=not network.rules.simultaneous_injections)
    counted = bool(network.horizon.run_cost or any(pipe.stop for pipe in shape.pipes))
    run = model.binaries(RUN, index, where=counted)
    model.require(COUNTED, index, injecting <= count * run, where=counted)
    model.charge(run * network.horizon.run_cost)
    for pipe in shape.pipes:
        _add_activity(builder, pipe)
        _add_switching(builder, pipe, run)


def _add_activity(builder: ClassicBuilder, pipe: Pipe) -> None:
    model, shape, index, active = builder.model, builder.shape, (pipe.name, builder.runs), builder.active[pipe.name]
    source, depot, onward = builder.sources[pipe.source], builder.depots[pipe.target], shape.leaving(pipe.target)
    before = total(builder.active[each.name] for each in shape.junctions[pipe.source].arriving)
    model.require(SOURCE_ACTIVE, index, source.active <= active, where=source.batches.any())
    model.require(PUSHED, index, active <= before + source.active)
    model.require(DEPOT_ACTIVE, index, depot.active <= active if onward or shape.is_line else depot.active == active)
    if onward and not builder.network.rules.split_streams:
        passing = total(builder.active[each.name] for each in onward) - builder.sources[pipe.target].active
        model.require(ONE_TAKER, (pipe.target, builder.runs), depot.active + passing <= 1)


def _add_switching(builder: ClassicBuilder, pipe: Pipe, run: Expr) -> None:
    model, index, active = builder.model, (pipe.name, builder.runs), builder.active[pipe.name]
    change = active - active.shift(float(pipe.state == "forward"), run=1)
    if pipe.start:
        started = model.variables(STARTED, index)
        model.require(START, index, started >= change)
        model.charge(started * pipe.start)
    if pipe.stop:
        stopped = model.variables(STOPPED, index)
        model.require(STOP, index, stopped >= run - 1 - change)
        model.charge(stopped * pipe.stop)
