"""The totals of a pipe, by product.

    min_batch new[p] <= entering[p] <= U visited[p]               the walk of what enters
    sum(entering) = sum(leaving) = sum(during[e]) <= fastest makespan
    starts >= sum(starts[e]),   starts + stops <= runs            a stop lies between two starts; each begins a run

The last batch to enter is still in the pipe at the end. Committed batches enter, and a `sequence` takes its steps.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.runs.core.neighbours import allowed_pairs, interface_costs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import SlotQueue, is_fed, may_carry
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.queues import Outflow, add_outflow, by_product
from pnetc.compiler.runs.relaxations.aggregate.stretches import Moved
from pnetc.compiler.runs.relaxations.aggregate.walks import ProductWalk, add_walk
from pnetc.network.model import Pipe

ENTERING = Family("pump", "the volume of a product that enters a pipe")
MOVES = Family("moves", "a pipe moves at some time")
CHANGES = Family("changes", "how often a pipe starts, or stops, before the last run ends")
STAYS = Family("stays", "the last batch to enter a pipe is still in it")
FULL = Family("full", "a pipe is always full")
BATCHES = Family("batches", "a product enters a pipe in batches of at least its least volume")
RATE = Family("rate_and_hours", "a pipe moves no more than its rate and hours allow")
PROMISED = Family("promised", "the committed batches enter")


class PipeTotals(NamedTuple):
    """What enters and leaves a pipe over the whole horizon, and the order of its products."""

    entering: Expr  # by product
    outflow: Outflow
    walk: ProductWalk


def add_pipe(
    builder: AggregateBuilder, pipe: Pipe, queue: SlotQueue, before: Outflow | None, moved: Moved
) -> PipeTotals:
    """`before` is of the pipe that alone feeds this one."""
    model, capacity, network = builder.model, builder.capacity, builder.network
    index, most, smallest = (pipe.name, builder.products), capacity.entering[pipe.name], capacity.smallest_batch(pipe)
    entering, at_inlet = (
        model.variables(ENTERING, index, where=most > 0),
        may_carry(queue.slots, builder.products)[queue.inlet],
    )
    whole, routed = builder.whole or queue.parent is None, builder.whole or not only_repeats(capacity, pipe)
    allowed = allowed_pairs(network) & (most > 0)
    walk = add_walk(builder, ("pipe", pipe.name), at_inlet, allowed, whole=whole, routed=routed)
    model.require(BATCHES, ("least", *index), entering >= smallest * walk.new)
    model.require(BATCHES, ("most", *index), entering <= most * walk.visited)
    outflow, own = add_outflow(builder, pipe, queue, entering, before), len(queue.fill)
    model.require(FULL, (pipe.name,), outflow.leaving.sum() == entering.sum())
    through = outflow.new_out + by_product(outflow.old_out[own:], outflow.kinds[own:])
    model.require(STAYS, index, through + min(smallest, sum(queue.fill)) * walk.last * ~at_inlet <= entering)
    model.charge(entering * [pipe.pumping_price(product) * builder.unit for product in network.products])
    if pipe.name not in capacity.topology.line_of:
        model.charge(walk.steps * interface_costs(network))
    model.require(RATE, ("windows", pipe.name), entering.sum() == moved.during.sum())
    model.require(RATE, ("makespan", pipe.name), entering.sum() <= capacity.fastest[pipe.name] * builder.makespan)
    if pipe.start or pipe.stop:
        _add_changes(builder, pipe, moved)
    if pipe.has_promises:
        _add_promises(builder, pipe, entering, walk)
    return PipeTotals(entering, outflow, walk)


def only_repeats(capacity: Capacity, pipe: Pipe) -> bool:
    """Whether a pipe sees nothing but a part of the order of the one before it in a line, and so pays for none."""
    return pipe.name in capacity.topology.before_in_line and not is_fed(capacity, pipe)


def _add_changes(builder: AggregateBuilder, pipe: Pipe, moved: Moved) -> None:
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
    named = {batch.name: batch.product for batch in pipe.commitments}
    steps = np.zeros((len(products), len(products)))
    for ahead, behind in pairwise([pipe.fill[0].product, *(named[name] for name in pipe.sequence)]):
        steps[products.index(ahead), products.index(behind)] += ahead != behind
    model.require(
        PROMISED, ("sequence", pipe.name, Axis("ahead", products), products), walk.steps >= steps, where=steps > 0
    )
