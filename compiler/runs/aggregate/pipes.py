"""The totals of a pipe, by product.

    min_batch arrivals[p] <= entering[p] <= U visited[p]          the walk of what enters
    volume <= fastest makespan, and within each stretch between window edges, <= fastest × its length

The last batch to enter is still in the pipe at the end.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, Model, numbered
from pnetc.compiler.runs.aggregate.queues import Outflow, add_outflow
from pnetc.compiler.runs.aggregate.walks import Walk, add_walk
from pnetc.compiler.runs.capacity import Capacity
from pnetc.compiler.runs.neighbours import allowed_pairs, interface_costs
from pnetc.compiler.runs.slots import Queue
from pnetc.network.model import Pipe

ENTERING = Family("pump", "the volume of a product that enters a pipe")
MOVES = Family("moves", "a pipe moves at some time")
STOPS = Family("stops", "a pipe that was moving stands throughout the runs")
DURING = Family("during", "the volume that enters a pipe between two edges")
STAYS = Family("stays", "the last batch to enter a pipe is still in it")
FULL = Family("full", "a pipe is always full")
BATCHES = Family("batches", "a product enters a pipe in batches of at least its least volume")
PACE = Family("pace", "a pipe moves no more than its rate and hours allow")
PROMISED = Family("promised", "the committed batches enter")


@dataclass(frozen=True, slots=True)
class PipeTotals:
    entering: Expr
    outflow: Outflow
    walk: Walk

    @property
    def leaving(self) -> Expr:
        return self.outflow.leaving


def add_pipe(
    model: Model, capacity: Capacity, pipe: Pipe, queue: Queue, before: Outflow | None, makespan: Expr, pumps: Expr
) -> PipeTotals:
    """`before` is of the pipe that alone feeds this one, and `pumps` says whether there is any run."""
    network, most = capacity.network, capacity.entering[pipe.name]
    index = (pipe.name, network.products)
    at_inlet = np.array([product in queue.slots[queue.inlet].products for product in network.products])
    entering = model.variables(ENTERING, index, where=most > 0)
    walk = add_walk(model, ("pipe", pipe.name), network.products, at_inlet, allowed_pairs(network) & (most > 0))
    smallest = capacity.smallest_batch(pipe)
    model.require(BATCHES, ("least", *index), entering >= smallest * walk.new)
    model.require(BATCHES, ("most", *index), entering <= most * walk.visited)
    outflow, own = add_outflow(model, capacity, pipe, queue, entering, before), len(queue.fill)
    model.require(FULL, (pipe.name,), outflow.leaving.sum() == entering.sum())
    through = outflow.new_out + (outflow.old_out[own:, None] * outflow.kinds[own:]).sum(0)
    model.require(STAYS, index, through + min(smallest, sum(queue.fill)) * walk.last * ~at_inlet <= entering)
    model.charge(entering * np.array([pipe.pumping_price(product) * capacity.unit for product in network.products]))
    if pipe.name not in capacity.topology.line_of:
        model.charge(walk.steps * interface_costs(network))
    totals = PipeTotals(entering, outflow, walk)
    _add_hours(model, capacity, pipe, entering.sum(), makespan)
    _add_changes(model, capacity, pipe, entering.sum(), pumps)
    _add_promises(model, capacity, pipe, totals)
    return totals


def _add_hours(model: Model, capacity: Capacity, pipe: Pipe, volume: Expr, makespan: Expr) -> None:
    fastest, windows = capacity.fastest[pipe.name], [*pipe.closed, *(tariff.during for tariff in pipe.tariffs)]
    edges = np.unique([0.0, capacity.network.horizon.length, *(t for each in windows for t in (each.start, each.end))])
    is_open = [not any(window.overlap(*part) for window in pipe.closed) for part in pairwise(edges)]
    prices = [sum(each.pumping for each in pipe.tariffs if each.during.overlap(*part)) for part in pairwise(edges)]
    index = (pipe.name, numbered("e", len(prices)))
    during = model.variables(DURING, index, upper=fastest * np.diff(edges), where=is_open)
    model.require(PACE, ("windows", pipe.name), volume == during.sum())
    model.require(PACE, ("makespan", pipe.name), volume <= fastest * makespan)
    model.charge(during * np.array(prices) * capacity.unit)


def _add_changes(model: Model, capacity: Capacity, pipe: Pipe, volume: Expr, pumps: Expr) -> None:
    moves = model.binaries(MOVES, (pipe.name,))
    model.require(PACE, ("moves", pipe.name), volume <= capacity.total[pipe.name] * moves)
    if pipe.state != "forward":
        model.charge(moves * pipe.start)
        return
    stops = model.variables(STOPS, (pipe.name,))
    model.require(PACE, ("stops", pipe.name), stops >= pumps - moves)
    model.charge(stops * pipe.stop)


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
