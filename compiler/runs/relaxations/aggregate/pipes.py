"""The totals of a pipe, by product.

    min_batch new[p] <= entering[p] <= U visited[p]               the walk of what enters
    entering[p] <= max_batch[p] new[p] + the room in the batch at the inlet
    sum(entering) = sum(leaving) = sum(during[e]) <= fastest makespan
    starts >= sum(starts[e]),   starts + stops <= runs            a stop lies between two starts; each begins a run

The last batch to enter is still in the pipe at the end. Committed batches enter, and a `sequence` takes its steps.

What leaves is, in order: its own first fill, then the parts of earlier fills that it inherits, then the rest.

    volume[j] - most[j] (1 - gone[j]) <= out[j] <= most[j] gone[j-1],   sum(new_out) <= U gone[last]

A pipe inherits if one other pipe alone feeds it. Its `volume` of an earlier fill is a part of that pipe's `out`.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats, concatenate, total
from pnetc.compiler.runs.core.products import allowed_pairs, interface_costs
from pnetc.compiler.runs.prepare.capacity import Capacity, reciprocal
from pnetc.compiler.runs.prepare.edges import measures_used
from pnetc.compiler.runs.prepare.rates import top_rates_by_window
from pnetc.compiler.runs.prepare.slots import SlotQueue, is_fed, may_carry
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.intervals import VolumeByInterval
from pnetc.compiler.runs.relaxations.aggregate.walks import ProductWalk, add_walk
from pnetc.network.model import Pipe

ENTERING = Family("pump", "the volume of a product that enters a pipe", "volume")
MOVES = Family("moves", "a pipe moves at some time", "number")
CHANGES = Family("changes", "how often a pipe starts, or stops, before the last run ends", "number")
STAYS = Family("stays", "the last batch to enter a pipe is still in it")
FULL = Family("full", "a pipe is always full")
BATCHES = Family("batches", "a product enters a pipe in batches of the sizes that it allows")
RATE = Family("rate_and_hours", "a pipe moves no more than its rate and hours allow")
SOURCES = Family("batch_sources", "a new batch comes from a run, or from a batch of the pipe before")
PROMISED = Family("promised", "the committed batches enter")

MOST_INHERITED = 48  # batches of first fills; a pipe behind more is taken to be fed with any product that arrives

INHERITED = Family("inherited", "the volume of an earlier pipe's first fill that enters a pipe", "volume")
OLD_OUT = Family("old_out", "the volume of a batch of a first fill that leaves a pipe", "volume")
NEW_OUT = Family("new_out", "the volume of a product that is in no first fill and leaves a pipe", "volume")
GONE = Family("gone", "a batch of a first fill leaves a pipe in full", "number")
FIRST_OUT = Family("first_out", "product leaves a pipe in the order in which it entered")
SHARED = Family("shared", "pipes inherit no more than leaves the pipe before them")


class Outflow(NamedTuple):
    """What leaves a pipe: the batches of first fills, and new product."""

    kinds: Flags  # by batch and product
    most: Floats  # by batch
    inherited: Expr  # by batch of the pipe before
    old_out: Expr  # by batch
    new_in: Expr  # by product
    new_out: Expr

    @property
    def leaving(self) -> Expr:
        return _by_product(self.old_out, self.kinds) + self.new_out


class PipeTotals(NamedTuple):
    """What enters and leaves a pipe over the whole horizon, and the order of its products."""

    entering: Expr  # by product
    outflow: Outflow
    walk: ProductWalk


def add_pipes(builder: AggregateBuilder, moved: Mapping[str, VolumeByInterval]) -> None:
    model, pipes = builder.model, builder.pipes
    heirs: dict[str, list[Outflow]] = {name: [] for name in moved}
    for pipe in builder.capacity.topology.pipes:
        parent = None if is_fed(builder.capacity, pipe) else builder.skeleton.queues[pipe.name].parent
        parent = parent if parent and len(pipes[parent].outflow.most) < MOST_INHERITED else None
        pipes[pipe.name] = _add_pipe(builder, pipe, pipes[parent].outflow if parent else None, moved[pipe.name])
        if parent:
            heirs[parent].append(pipes[pipe.name].outflow)
    for name in filter(heirs.get, heirs):
        old, new = total(each.inherited for each in heirs[name]), total(each.new_in for each in heirs[name])
        outflow = pipes[name].outflow
        model.require(SHARED, ("old", name, Axis.numbered("batch", "b", len(outflow.most))), old <= outflow.old_out)
        model.require(SHARED, ("new", name, builder.products), new <= outflow.new_out)


def _add_pipe(builder: AggregateBuilder, pipe: Pipe, before: Outflow | None, moved: VolumeByInterval) -> PipeTotals:
    """`before` is of the pipe that alone feeds this one."""
    model, capacity, network = builder.model, builder.capacity, builder.network
    queue = builder.skeleton.queues[pipe.name]
    index, most, smallest = (pipe.name, builder.products), capacity.entering[pipe.name], capacity.smallest_batches(pipe)
    entering = model.variables(ENTERING, index, where=most > 0)
    at_inlet = may_carry(queue.slots, builder.products)[queue.inlet]
    whole, routed = builder.whole or queue.parent is None, builder.whole or not only_repeats(capacity, pipe)
    allowed = allowed_pairs(network, pipe) & (most > 0)
    walk = add_walk(builder, ("pipe", pipe.name), at_inlet, allowed, whole=whole, routed=routed)
    model.require(BATCHES, ("least", *index), entering >= walk.new * smallest)
    model.require(BATCHES, ("most", *index), entering <= most * walk.visited)
    if (limited := (largest := capacity.largest_batches(pipe)) < most + (pipe.open_batch or 0.0) / builder.unit).any():
        room = np.minimum(most, capacity.room_in_open_batch(pipe)) * at_inlet
        relation = entering <= walk.new * np.where(limited, largest, 0.0) + room
        model.require(BATCHES, ("largest", *index), relation, where=limited)
    outflow, own = _add_outflow(builder, pipe, queue, entering, before), len(queue.fill)
    model.require(FULL, (pipe.name,), outflow.leaving.sum() == entering.sum())
    through = outflow.new_out + _by_product(outflow.old_out[own:], outflow.kinds[own:])
    model.require(STAYS, index, through + walk.last * np.minimum(smallest, sum(queue.fill)) * ~at_inlet <= entering)
    model.charge(entering * [pipe.pumping_price(product) * builder.unit for product in network.products])
    if pipe.name not in capacity.topology.line_of:
        model.charge(walk.steps * interface_costs(network, pipe))
    model.require(RATE, ("windows", pipe.name), entering.sum() == moved.during.sum())
    model.require(RATE, ("makespan", pipe.name), entering.sum() <= capacity.fastest[pipe.name] * builder.makespan)
    if moved.by_product is not None:
        hours = entering * reciprocal(top_rates_by_window(network, pipe).max(axis=0) / builder.unit)
        model.require(RATE, ("by_product", *index), entering == moved.by_product)
        model.require(RATE, ("product_hours", pipe.name), hours.sum() <= builder.makespan)
    if pipe.start or pipe.stop:
        _add_changes(builder, pipe, moved)
    if pipe.has_promises:
        _add_promises(builder, pipe, entering, walk)
    return PipeTotals(entering, outflow, walk)


def add_batch_sources(builder: AggregateBuilder) -> None:
    """Where a rule calls for many batches: each comes from a run that sends it, or from a batch of the pipe before."""
    network, capacity = builder.network, builder.capacity
    counted = any(each & {"batches", "transmix"} for each in measures_used(network.rulebook.others))
    if not (counted or capacity.limits_batches):
        return
    for pipe in capacity.topology.pipes:
        arriving, new = capacity.topology.junctions[pipe.source].arriving, builder.pipes[pipe.name].walk.new
        if not arriving:
            sources = builder.nodes[pipe.source].flows["send"]
        elif not is_fed(capacity, pipe):
            held = [batch.product for batch in arriving[0].fill_by_product]
            sources = builder.pipes[arriving[0].name].walk.new + [held.count(each) for each in builder.products]
        else:
            continue
        builder.model.require(SOURCES, (pipe.name, builder.products), new <= sources)


def only_repeats(capacity: Capacity, pipe: Pipe) -> bool:
    """Whether a pipe sees nothing but a part of the order of the one before it in a line, and so pays for none."""
    return pipe.name in capacity.topology.before_in_line and not is_fed(capacity, pipe)


def _add_changes(builder: AggregateBuilder, pipe: Pipe, moved: VolumeByInterval) -> None:
    model, name, was_moving = builder.model, pipe.name, pipe.state == "forward"
    moves = model.variables(MOVES, (name,), upper=1.0, integer=builder.whole)
    starts, stops = (model.variables(CHANGES, (kind, name), integer=builder.whole) for kind in ("starts", "stops"))
    model.require(RATE, ("moves", name), moved.during.sum() <= builder.capacity.total[name] * moves)
    model.require(RATE, ("first", name), stops >= builder.pumps - moves if was_moving else starts >= moves)
    model.require(RATE, ("starts", name), starts >= moved.starts.sum())
    model.require(RATE, ("stops", name), stops >= starts + was_moving - 1)
    model.require(RATE, ("runs", name), starts + stops <= builder.runs)
    model.charge(starts * pipe.start + stops * pipe.stop)


def _add_promises(builder: AggregateBuilder, pipe: Pipe, entering: Expr, walk: ProductWalk) -> None:
    model, products, index = builder.model, builder.products, (pipe.name, builder.products)
    promised = [[batch.volume for batch in pipe.commitments if batch.product == product] for product in products]
    low = np.array([sum(each.low for each in volumes) for volumes in promised]) / builder.unit
    model.require(PROMISED, ("least", *index), entering >= low, where=low > 0)
    if not pipe.other_batches:
        high = np.array([sum(each.high for each in volumes) for volumes in promised]) / builder.unit
        model.require(PROMISED, ("most", *index), entering <= high)
    # One that may be left out hides the steps on both its sides.
    named = {batch.name: batch.product if batch.volume.low else None for batch in pipe.commitments}
    steps = np.zeros((len(products), len(products)))
    for ahead, behind in pairwise([pipe.fill[0].product, *(named[name] for name in pipe.sequence)]):
        if ahead and behind:
            steps[products.index(ahead), products.index(behind)] += ahead != behind
    pairs = (Axis("ahead", products), products)
    model.require(PROMISED, ("sequence", pipe.name, *pairs), walk.steps >= steps, where=steps > 0)


def _by_product(volumes: Expr, kinds: Flags) -> Expr:
    return (volumes * Expr.of(kinds, "batch", "product")).sum("batch")


def _add_outflow(
    builder: AggregateBuilder, pipe: Pipe, queue: SlotQueue, entering: Expr, before: Outflow | None
) -> Outflow:
    model, capacity, name, own = builder.model, builder.capacity, pipe.name, len(queue.fill)
    kinds, most = may_carry(queue.slots[:own], builder.products), np.array(queue.fill)
    if before:
        kinds, most = np.concatenate([kinds, before.kinds]), np.concatenate([most, before.most])
    batches = Axis.numbered("batch", "b", len(most))
    index, inherited = (name, batches), model.variables(INHERITED, (name, batches[own:]))
    volume, new_in = concatenate([most[:own], inherited], "batch"), entering - _by_product(inherited, kinds[own:])
    old_out, gone = model.variables(OLD_OUT, index), model.variables(GONE, index, upper=1.0, integer=builder.whole)
    new_out = model.variables(NEW_OUT, (name, builder.products), where=capacity.entering[name] > 0)
    model.require(FIRST_OUT, ("held", *index), old_out <= volume)
    model.require(FIRST_OUT, ("gone", *index), old_out >= volume - most * (1 - gone))
    model.require(FIRST_OUT, ("next", *index), old_out <= most * gone.shift(1.0, batch=1))
    model.require(FIRST_OUT, ("order", *index), gone <= gone.shift(1.0, batch=1))
    model.require(FIRST_OUT, ("new", name), new_out.sum() <= capacity.total[name] * gone[-1])
    model.require(FIRST_OUT, ("entered", name, builder.products), new_out <= new_in)
    return Outflow(kinds, most, inherited, old_out, new_in, new_out)
