"""How batches move along a straight line, after Mostafaei et al.: each pipe d has coordinates of its own.

    size[d,i,k] = size[d,i,k-1] + injected + passed[d] - delivered - passed[d+1]                     (21)
    sum(size[d,.,k]) = V,   as much leaves d as enters it                                            (23), (31)
    front[d-1,i,k] >= V passes[d,i,k],   least passes <= passed <= M passes                          (25), (27)
    sum(passed[d+1,j,k] for j > i) <= M (1 - delivers[i,k])                                          (29)
    sum(passed[d,.,k]) <= M (1 - sum(injects[.,k]))                                                  (30)
    back[d,i,k-1] <= V (1 - injects[i,k]),   front[d-1,i,k-1] >= V injects[i,k]                      (32), (33)
    front[d,i,k-1] >= V delivers[i,k]                                                                (35)
    active[d,k] - sum(injects[.,k]) <= sum(passes[d,.,k]) <= batches active[d,k]                     (40)
    slowest length[k] - M (1 - active[d,k] + sum(injects[.,k])) <= sum(passed) <= fastest length[k]  (46)

As printed, (29) holds back only batch i + 1, and M is the largest injection at the pipe's own inlet.
"""

from itertools import pairwise

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.classic.builder import ClassicBuilder, Inflow, Positions, by_batch, from_each_on
from pnetc.network.model import Pipe

PASSES = Family("passes", "a batch passes into a pipe from the one before in a run")
PASSED = Family("passed", "the volume of a batch that passes into a pipe from the one before in a run", "volume")
TRACKING = Family("tracking", "a batch's size changes by what joins it and what is taken from it")
FULL = Family("full", "a pipe is always full")
BALANCE = Family("balance", "as much leaves a pipe or pipeline in a run as enters it")
PASS_FRONT = Family("pass_front", "a batch passes on only once its front has reached the outlet")
PASS_MIN = Family("pass_min", "a batch that passes into a pipe has its least volume")
PASS_MAX = Family("pass_max", "only a batch that passes into a pipe has a volume there")
HELD_BACK = Family("held_back", "no later batch passes a depot while it draws from one")
NO_BOOST = Family("no_boost", "nothing passes a source while it injects")
INJECT_BACK = Family("inject_back", "a source injects only a batch whose back has not passed it")
INJECT_FRONT = Family("inject_front", "a source injects only a batch whose front has reached it")
DELIVER_FRONT = Family("deliver_front", "a depot draws only from a batch whose front has reached it")
FED = Family("fed", "a pipe moves only if a source or the pipe before feeds it")
PASS_ACTIVE = Family("pass_active", "a batch passes only into a pipe that moves")
RATE_MIN = Family("rate_min", "a pipe that moves has its least rate")
RATE_MAX = Family("rate_max", "a pipe has at most its top rate")


def add_line(builder: ClassicBuilder) -> None:
    model, pipes = builder.model, builder.shape.mainline
    positions = {pipe.name: builder.positions(pipe) for pipe in pipes}
    passed = [builder.nothing]
    passed += [_add_passing(builder, pipe, positions[before.name]) for before, pipe in pairwise(pipes)]
    for pipe, (arriving, onward) in zip(pipes, pairwise([*passed, builder.nothing]), strict=True):
        source, depot, place = builder.sources[pipe.source], builder.depots[pipe.target], positions[pipe.name]
        by_run, index = (pipe.name, builder.runs), (pipe.name, builder.batches, builder.runs)
        entering, leaving = source.volume + arriving, depot.volume + onward
        model.require(TRACKING, index, place.size == place.size_before + entering - leaving)
        model.require(FULL, by_run, place.size.sum("batch") == place.volume)
        model.require(BALANCE, by_run, entering.sum("batch") == leaving.sum("batch"))
        at_inlet = place.back_before <= place.volume * (1 - source.on)
        model.require(INJECT_BACK, index, at_inlet, where=by_batch(source.batches))
        model.require(
            DELIVER_FRONT, index, place.front_before >= place.volume * depot.on, where=by_batch(depot.batches)
        )
        later = from_each_on(onward).shift(batch=-1)
        where = by_batch(depot.batches & later.varies.any(axis=1))
        model.require(HELD_BACK, index, later <= builder.most[pipe.name] * (1 - depot.on), where=where)
        builder.inflows[pipe.name], builder.entered[pipe.name] = Inflow(entering), entering.sum("run")


def _add_passing(builder: ClassicBuilder, pipe: Pipe, before: Positions) -> Expr:
    model, source, active = builder.model, builder.sources[pipe.source], builder.active[pipe.name]
    by_run, index, where = (
        (pipe.name, builder.runs),
        (pipe.name, builder.batches, builder.runs),
        by_batch(before.batches),
    )
    passes, passed = model.binaries(PASSES, index, where=where), model.variables(PASSED, index, where=where)
    least, most = builder.sizes(builder.network.nodes[pipe.target].receive_volume).low, builder.most[pipe.name]
    model.require(PASS_FRONT, index, before.front >= before.volume * passes)
    model.require(PASS_MIN, index, passed >= least * passes, where=where * (least > 0))
    model.require(PASS_MAX, index, passed <= most * passes)
    flow, rates = passed.sum("batch"), builder.rates(pipe.rate)
    model.require(NO_BOOST, by_run, flow <= most * (1 - source.active), where=source.batches.any())
    arrived = before.front_before >= before.volume * source.on
    model.require(INJECT_FRONT, index, arrived, where=by_batch(source.batches & before.batches))
    model.require(FED, by_run, active - source.active <= passes.sum("batch"))
    model.require(PASS_ACTIVE, by_run, passes.sum("batch") <= len(builder.batches) * active)
    idle = builder.horizon * (1 - active + source.active)
    model.require(RATE_MIN, by_run, flow >= rates.low * (builder.length - idle), where=rates.low > 0)
    model.require(RATE_MAX, by_run, flow <= rates.high * builder.length)
    return passed
