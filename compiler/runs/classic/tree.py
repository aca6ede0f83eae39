"""How batches move through a tree, after the tree paper and Taherkhani et al.: one scale for each pipeline.

A pipeline is the mainline or a branch, V its volume, and c the coordinate of a node on it.

    size[i,k] = size[i,k-1] + injected + branched in - delivered - branched out          T (26), (27), K (21), (22)
    as much leaves a pipeline as enters it                                               T (28), (29), K (23), (24)
    front[i,k-1] >= c on[i,k],   back[i,k] <= c + (V - c) (1 - on[i,k])                  T (33)-(36), K (4), (13), (14)
    back[i,k-1] <= c + (V - c) (1 - injects[i,k])                                        T (5), K (5)
    least branches[i,k] <= branched[i,k] <= M branches[i,k]                              T (20), K (20)
    active[first pipe of a branch] = sum(branches[.,k]) <= active[the pipe before]       T (39), (41), K (33), (35)
    slowest (length[k] - horizon (1 - active)) <= flow[k] <= fastest length[k]           T (47), (48), K (36), (37)

`on` is `injects`, `delivers` or `branches`. K holds a source's batch only as the run starts, which lets later
batches flow through it. Where K (32) asks for an active depot, `boost` decides.

The papers never know how much of a batch enters a pipe inside a pipeline. `beyond` finds that from the last positions,
for the neighbours and the least batch of that pipe.
"""

from itertools import accumulate

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.classic import line
from pnetc.compiler.runs.classic.builder import ClassicBuilder, Inflow, Positions, by_batch
from pnetc.compiler.runs.classic.shape import Pipeline
from pnetc.network.model import Pipe

BRANCHES = Family("branches", "a batch enters a branch in a run")
BRANCHED = Family("branched", "the volume of a batch that enters a branch in a run", "volume")
BRANCH_MIN = Family("branch_min", "a batch that enters a branch has the least flow")
BRANCH_MAX = Family("branch_max", "only a batch that enters a branch has a volume there")
BRANCH_ACTIVE = Family("branch_active", "a branch moves exactly if one batch enters it")
BRANCH_FRONT = Family("branch_front", "a branch takes only a batch whose front has reached it")
BRANCH_BACK = Family("branch_back", "a branch takes only a batch whose back does not pass it in the run")
DELIVER_BACK = Family("deliver_back", "a depot draws only from a batch whose back does not pass it in the run")
INJECT_STAYS = Family("inject_stays", "a source injects only a batch whose back does not pass it in the run")
FLOW_MIN = Family("flow_min", "a pipe that moves has the least flow")
FLOW_MAX = Family("flow_max", "a pipe that stands has no flow")
FORWARD = Family("forward", "nothing flows back past a source")

BEYOND = Family("beyond", "the volume of a batch that lies beyond a pipe's inlet in the end", "volume")
CROSSED = Family("crossed", "a batch's front has come to a pipe's inlet in the end")
BEYOND_SIZE = Family("beyond_size", "no more of a batch lies beyond a pipe's inlet than there is of it")
BEYOND_FULL = Family("beyond_full", "the batches beyond a pipe's inlet fill the rest of the pipeline")
BEYOND_MAX = Family("beyond_max", "only a batch whose front has come to a pipe's inlet lies beyond it")
BEYOND_ORDER = Family("beyond_order", "a front has come to a pipe's inlet only if all earlier batches lie beyond it")


def add_tree(builder: ClassicBuilder) -> None:
    shape = builder.shape
    intakes = {branch[0].name: _add_intake(builder, branch[0]) for branch in shape.branches}
    _add_pipeline(builder, shape.mainline, builder.sources[shape.mainline[0].source].volume, intakes)
    for branch in shape.branches:
        _add_pipeline(builder, branch, intakes[branch[0].name][1], intakes)


def _add_intake(builder: ClassicBuilder, first: Pipe) -> tuple[Expr, Expr]:
    model, index = builder.model, (first.name, builder.batches, builder.runs)
    where = by_batch(builder.numbering.through(*builder.shape.junctions[first.source].arriving))
    on, volume = model.binaries(BRANCHES, index, where=where), model.variables(BRANCHED, index, where=where)
    model.require(BRANCH_MIN, index, volume >= builder.least_flow * on, where=builder.least_flow > 0)
    model.require(BRANCH_MAX, index, volume <= builder.most[first.name] * on)
    model.require(BRANCH_ACTIVE, (first.name, builder.runs), builder.active[first.name] == on.sum("batch"))
    return on, volume


def _add_pipeline(builder: ClassicBuilder, pipes: Pipeline, fed: Expr, intakes: dict[str, tuple[Expr, Expr]]) -> None:
    model, place = builder.model, builder.positions(*pipes)
    coordinates = list(accumulate((pipe.volume / builder.unit for pipe in pipes), initial=0.0))
    taken = builder.nothing  # from the pipe in hand and those further down, less what is injected further down
    for pipe, start, end in reversed(list(zip(pipes, coordinates, coordinates[1:], strict=False))):
        source, depot = builder.sources[pipe.source], builder.depots[pipe.target]
        taken += depot.volume
        _require_at(builder, (line.DELIVER_FRONT, DELIVER_BACK), pipe.target, place, end, depot.on)
        for first in builder.shape.branches_at(pipe.target):
            on, volume = intakes[first.name]
            taken += volume
            _require_at(builder, (BRANCH_FRONT, BRANCH_BACK), first.name, place, end, on)
        if source.batches.any():
            _require_source(builder, pipe, place, start)
        _require_flow(builder, pipe, taken.sum("batch"), inner=pipe is not pipes[0])
        if pipe is not pipes[0]:
            builder.inflows[pipe.name] = Inflow(taken, place, start)
            fill = builder.numbering.fill(*pipes[pipes.index(pipe) :]) / builder.unit
            builder.entered[pipe.name] = _beyond(builder, pipe, place, start) - fill + taken.sum("run")
            taken -= source.volume
    name = pipes[0].name
    model.require(line.TRACKING, (name, builder.batches, builder.runs), place.size == place.size_before + fed - taken)
    model.require(line.BALANCE, (name, builder.runs), fed.sum("batch") == taken.sum("batch"))
    builder.inflows[name], builder.entered[name] = Inflow(fed), fed.sum("run")


def _require_at(
    builder: ClassicBuilder, families: tuple[Family, Family], name: str, place: Positions, coordinate: float, on: Expr
) -> None:
    """A batch that is `on` lies at this coordinate for the whole run."""
    index, rest = (name, builder.batches, builder.runs), place.volume - coordinate
    batches = on.varies.any(axis=1)
    model, is_inner = builder.model, rest > 1e-9
    model.require(families[0], index, place.front_before >= coordinate * on, where=by_batch(batches))
    model.require(families[1], index, place.back <= coordinate + rest * (1 - on), where=by_batch(batches * is_inner))


def _require_source(builder: ClassicBuilder, pipe: Pipe, place: Positions, coordinate: float) -> None:
    source = builder.sources[pipe.source]
    relation = place.back_before <= coordinate + (place.volume - coordinate) * (1 - source.on)
    index = (pipe.source, builder.batches, builder.runs)
    builder.model.require(line.INJECT_BACK, index, relation, where=by_batch(source.batches))
    if coordinate:
        _require_at(builder, (line.INJECT_FRONT, INJECT_STAYS), pipe.source, place, coordinate, source.on)


def _require_flow(builder: ClassicBuilder, pipe: Pipe, flow: Expr, inner: bool) -> None:
    model, index, rates = builder.model, (pipe.name, builder.runs), builder.rates(pipe.rate)
    active, most, source = builder.active[pipe.name], builder.most[pipe.name], builder.sources[pipe.source]
    idle = builder.horizon * (1 - active)
    model.require(line.RATE_MIN, index, flow >= rates.low * (builder.length - idle), where=rates.low > 0)
    model.require(line.RATE_MAX, index, flow <= rates.high * builder.length)
    if inner:
        model.require(FLOW_MIN, index, flow >= builder.least_flow * active)
    if inner and source.batches.any():
        model.require(FORWARD, index, flow >= source.flow)
        if not builder.shape.inlet(pipe).boost:
            model.require(line.NO_BOOST, index, flow - source.flow <= most * (1 - source.active))
    if builder.sources[pipe.target].batches.any():  # anywhere else, the takers of a pipe that stands are off
        model.require(FLOW_MAX, index, flow <= most * active)


def _beyond(builder: ClassicBuilder, pipe: Pipe, place: Positions, coordinate: float) -> Expr:
    model, index, where = builder.model, (pipe.name, builder.batches), place.batches
    beyond, crossed = model.variables(BEYOND, index, where=where), model.binaries(CROSSED, index, where=where)
    size, rest = place.size.at(run=-1), place.volume - coordinate
    model.require(BEYOND_SIZE, index, beyond <= size)
    model.require(BEYOND_FULL, (pipe.name,), beyond.sum() == rest)
    model.require(BEYOND_MAX, index, beyond <= rest * crossed)
    earlier_above = (size - beyond).cumulative("batch").shift(batch=1)
    model.require(BEYOND_ORDER, index, earlier_above <= coordinate * (1 - crossed), where=where)
    return beyond
