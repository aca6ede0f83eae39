"""The totals of a pipe, by product.

    min_batch arrivals[p] <= entering[p] <= U visited[p]          the walk of what enters
    volume = sum(during[e]) <= fastest makespan
    starts >= sum(starts[e]),   starts + stops <= runs            a stop lies between two starts; each begins a run

The last batch to enter is still in the pipe at the end.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, Model
from pnetc.compiler.runs.core.neighbours import allowed_pairs, interface_costs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import Queue, is_fed
from pnetc.compiler.runs.relaxations.aggregate.days import Pace
from pnetc.compiler.runs.relaxations.aggregate.queues import Outflow, add_outflow
from pnetc.compiler.runs.relaxations.aggregate.walks import Walk, add_walk
from pnetc.network.model import Pipe

ENTERING = Family("pump", "the volume of a product that enters a pipe")
MOVES = Family("moves", "a pipe moves at some time")
CHANGES = Family("changes", "how often a pipe starts, or stops, before the last run ends")
STAYS = Family("stays", "the last batch to enter a pipe is still in it")
FULL = Family("full", "a pipe is always full")
BATCHES = Family("batches", "a product enters a pipe in batches of at least its least volume")
PACE = Family("pace", "a pipe moves no more than its rate and hours allow")
PROMISED = Family("promised", "the committed batches enter")


@dataclass(frozen=True, slots=True)
class Extent:
    """Of the whole schedule."""

    runs: Expr
    pumps: Expr  # whether there is any run
    makespan: Expr
    whole: bool  # whether every count is a whole number, or only those that guide the search


@dataclass(frozen=True, slots=True)
class PipeTotals:
    entering: Expr
    outflow: Outflow
    walk: Walk

    @property
    def leaving(self) -> Expr:
        return self.outflow.leaving


def add_pipe(
    model: Model, capacity: Capacity, pipe: Pipe, queue: Queue, before: Outflow | None, pace: Pace, extent: Extent
) -> PipeTotals:
    """`before` is of the pipe that alone feeds this one."""
    network, most = capacity.network, capacity.entering[pipe.name]
    index = (pipe.name, network.products)
    at_inlet = np.array([product in queue.slots[queue.inlet].products for product in network.products])
    entering = model.variables(ENTERING, index, where=most > 0)
    allowed, guides = allowed_pairs(network) & (most > 0), queue.parent is None
    whole, routed = extent.whole or guides, extent.whole or not only_repeats(capacity, pipe)
    walk = add_walk(model, ("pipe", pipe.name), network.products, at_inlet, allowed, whole=whole, routed=routed)
    smallest = capacity.smallest_batch(pipe)
    model.require(BATCHES, ("least", *index), entering >= smallest * walk.new)
    model.require(BATCHES, ("most", *index), entering <= most * walk.visited)
    outflow, own = add_outflow(model, capacity, pipe, queue, entering, before, extent.whole), len(queue.fill)
    model.require(FULL, (pipe.name,), outflow.leaving.sum() == entering.sum())
    through = outflow.new_out + (outflow.old_out[own:, None] * outflow.kinds[own:]).sum(0)
    model.require(STAYS, index, through + min(smallest, sum(queue.fill)) * walk.last * ~at_inlet <= entering)
    model.charge(entering * np.array([pipe.pumping_price(product) * capacity.unit for product in network.products]))
    if pipe.name not in capacity.topology.line_of:
        model.charge(walk.steps * interface_costs(network))
    totals = PipeTotals(entering, outflow, walk)
    model.require(PACE, ("windows", pipe.name), entering.sum() == pace.during.sum())
    model.require(PACE, ("makespan", pipe.name), entering.sum() <= capacity.fastest[pipe.name] * extent.makespan)
    _add_changes(model, capacity, pipe, pace, extent)
    _add_promises(model, capacity, pipe, totals)
    return totals


def only_repeats(capacity: Capacity, pipe: Pipe) -> bool:
    """Whether a pipe sees nothing but a part of the order of the one before it in a line, and so pays for none."""
    return pipe.name in capacity.topology.before_in_line and not is_fed(capacity, pipe)


def _add_changes(model: Model, capacity: Capacity, pipe: Pipe, pace: Pace, extent: Extent) -> None:
    if not (pipe.start or pipe.stop):
        return
    index, was_moving = (pipe.name,), pipe.state == "forward"
    moves = model.variables(MOVES, index, upper=1.0, integer=extent.whole)
    starts, stops = (model.variables(CHANGES, (kind, *index), integer=extent.whole) for kind in ("starts", "stops"))
    model.require(PACE, ("moves", *index), pace.during.sum() <= capacity.total[pipe.name] * moves)
    model.require(PACE, ("first", *index), stops >= extent.pumps - moves if was_moving else starts >= moves)
    model.require(PACE, ("starts", *index), starts >= pace.starts.sum())
    model.require(PACE, ("stops", *index), stops >= starts + was_moving - 1)
    model.require(PACE, ("runs", *index), starts + stops <= extent.runs)
    model.charge(starts * pipe.start + stops * pipe.stop)


def _add_promises(model: Model, capacity: Capacity, pipe: Pipe, totals: PipeTotals) -> None:
    products, index = capacity.network.products, (pipe.name, capacity.network.products)
    promised = [[batch.volume for batch in pipe.commitments if batch.product == product] for product in products]
    low = np.array([sum(each.low for each in volumes) for volumes in promised]) / capacity.unit
    model.require(PROMISED, ("least", *index), totals.entering >= low, where=low > 0)
    if not pipe.other_batches:
        high = np.array([sum(each.high for each in volumes) for volumes in promised]) / capacity.unit
        model.require(PROMISED, ("most", *index), totals.entering <= high)
    named = {batch.name: batch.product for batch in pipe.commitments}
    steps = np.zeros((len(products), len(products)))
    for ahead, behind in pairwise([pipe.fill[0].product, *(named[name] for name in pipe.sequence)]):
        steps[products.index(ahead), products.index(behind)] += ahead != behind
    model.require(PROMISED, ("sequence", *index, products), totals.walk.steps >= steps, where=steps > 0)
