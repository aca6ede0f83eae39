"""When a pipe pumps and when it stands: what each costs, and when it must or may not.

cost = sum(price[p] entering[.,p,.]) + sum(tariff (entered by its end - entered by its start))
moves <= running <= moves + 1 - exists        an unused run may keep the state, so it is no stop
start >= running[k] - running[k-1],   stop >= running[k-1] - running[k]
closed [a, b):            moves[k] <= by[a,k] + starts_after[b,k],   volume[k] <= fastest (the open hours of k)
always_moving:            moves[k] >= exists[k] - excused[k], which needs a moment in a closed window
keep_interfaces_moving:   sum(holds_only[.,k]) = exists[k] - moves[k],   held[p,k] >= V holds_only[p,k]

A tariff by product needs to know which slots have entered by each edge E. They enter in their order:

    before[E,s,p] <= entered[s,p],   sum(before[E,.,.]) = entered by E
    sum(entered[s,.]) - U (1 - past[E,s]) <= sum(before[E,s,.]) <= U past[E,s-1],   past[E,s] <= past[E,s-1]
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Indices, stack, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.prepare.edges import MOMENT
from pnetc.network.time.window import Window, merged

RUNNING = Family("running", "a pipe was moving in the last run that took place", "number")
START = Family("start", "a pipe starts", "number")
STOP = Family("stop", "a pipe stops", "number")
EXCUSED = Family("excused", "a pipe that always moves stands in a run that meets a closed window")
HOLDS_ONLY = Family("holds_only", "a standing pipe holds one product alone")
RUNS_IF_MOVING = Family("runs_if_moving", "a moving pipe is running")
RESTS_IF_STANDING = Family("rests_if_standing", "a pipe that stands in a run is not running")
STARTS = Family("starts", "a pipe that moves after standing has started")
STOPS = Family("stops", "a pipe that stands after moving has stopped")
CLOSED = Family("closed", "a pipe moves only in runs that lie outside its closed windows")
CLOSED_HOURS = Family("closed_hours", "a pipe's rate applies only to the hours in which it is open")
ALWAYS = Family("always_moving", "a pipe moves in every run")
EXCUSE = Family("excuse", "only a closed window excuses a pipe from moving")
MAY_STAND = Family("may_stand", "a pipe stands only while it holds one product")
FULL_OF = Family("full_of", "a pipe that holds one product alone is full of it")
BEFORE = Family("pumped_by", "the volume of a slot that has entered a pipe by an edge", "volume")
PAST = Family("slot_past", "all of a slot has entered a pipe by an edge")
IN_TURN = Family("pumped_in_turn", "what has entered a pipe by an edge is its first slots")


def add_standing(builder: ModelBuilder, stream: Stream) -> None:
    pipe, closed = stream.pipe, builder.network.rulebook.closed(stream.pipe)
    if pipe.start or pipe.stop:
        _charge_changes(builder, stream)
    if closed:
        _add_closed(builder, stream, closed)
    if pipe.always_moving:
        _add_always_moving(builder, stream, closed)
    if pipe.keep_interfaces_moving:
        _add_single_product(builder, stream)


def _charge_changes(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, index = builder.model, stream.pipe, (stream.name, builder.runs)
    running = model.variables(RUNNING, index, upper=1.0)
    model.require(RUNS_IF_MOVING, index, running >= stream.moves)
    model.require(RESTS_IF_STANDING, index, running <= stream.moves + 1 - builder.exists)
    change = running - running.shift(pipe.state == "forward", run=1)
    for variable, row, price, rise in ((START, STARTS, pipe.start, change), (STOP, STOPS, pipe.stop, -change)):
        paid = model.variables(variable, index, upper=1.0, where=price > 0)
        model.require(row, index, paid >= rise, where=price > 0)
        model.charge(paid * price)


def _add_closed(builder: ModelBuilder, stream: Stream, closed: Sequence[Window]) -> None:
    outside = stack([builder.timeline.outside(window) for window in closed], "window")
    index = (stream.name, Axis.numbered("window", "w", len(closed)), builder.runs)
    builder.model.require(CLOSED, index, stream.moves <= outside, where=builder.strict)
    hours = builder.length - total(map(builder.timeline.hours_in, merged(closed)))
    builder.model.require(CLOSED_HOURS, (stream.name, builder.runs), stream.volume <= stream.fastest * hours)


def _add_always_moving(builder: ModelBuilder, stream: Stream, closed: Sequence[Window]) -> None:
    model, index = builder.model, (stream.name, builder.runs)
    excused = builder.switch("marker", EXCUSED, (stream.name,), where=bool(closed))
    model.require(ALWAYS, index, stream.moves >= builder.exists - excused)
    moment = min([MOMENT * builder.network.horizon.length, *(window.length for window in closed)])
    model.require(EXCUSE, index, moment * excused <= total(map(builder.timeline.hours_in, closed)))
    if not closed:  # the loose run has no slowest rates, but this one holds throughout
        relation = stream.volume >= stream.slowest * builder.length
        model.require(ALWAYS, ("loose", *index), relation, where=~builder.strict)


def _add_single_product(builder: ModelBuilder, stream: Stream) -> None:
    model, name, held = builder.model, stream.name, stream.held.sum("slot")
    only = builder.switch("marker", HOLDS_ONLY, (name, builder.products), where=held.varies)
    model.require(MAY_STAND, (name, builder.runs), only.sum("product") == builder.exists - stream.moves)
    model.require(FULL_OF, (name, builder.products, builder.runs), held >= stream.size * only, where=held.varies)


def charge_pumping(builder: ModelBuilder, stream: Stream) -> None:
    pipe, prices = stream.pipe, [stream.pipe.pumping_price(product) * builder.unit for product in builder.products]
    builder.model.charge(stream.entering * Expr.of(prices, "product"))
    if not pipe.tariffs:
        return
    edges = builder.timeline.among(tariff.during for tariff in pipe.tariffs)
    entered = add_passed(builder, stream.flow, edges, "tariff", exact=True).least.sum("run")
    if by_product := any(tariff.pumping_by_product for tariff in pipe.tariffs):
        entered = _add_products_by_edge(builder, stream, edges, entered)
    for tariff in pipe.tariffs:
        start, end = builder.timeline.places(tariff.during, edges)
        price = np.array([tariff.price(product) for product in builder.products]) if by_product else tariff.pumping
        builder.model.charge((entered[end] - entered[start]) * (price * builder.unit))


def _add_products_by_edge(builder: ModelBuilder, stream: Stream, edges: Indices, passed: Expr) -> Expr:
    """What has entered, by edge and product. `passed` is that of all products."""
    model, entered, most = builder.model, stream.entered, builder.capacity.total[stream.name]
    names, slots = builder.timeline.axis(edges), stream.queue.names[stream.queue.inlet :]
    index, last = (stream.name, names, slots), Expr.of(edges == edges[-1], "edge")
    inner = Expr.of(edges > 0, "edge") - last
    where = inner * Expr.of(entered.varies, "slot", "product")
    before = model.variables(BEFORE, (*index, builder.products), where=where)
    past, volume = model.binaries(PAST, index, where=inner), before.sum("product")
    earlier = past.shift(1.0, slot=1)
    model.require(IN_TURN, ("held", *index, builder.products), before <= entered, where=where)
    model.require(IN_TURN, ("all", *index[:2]), volume.sum("slot") == passed, where=inner)
    model.require(IN_TURN, ("past", *index), volume >= entered.sum("product") - most * (1 - past), where=inner)
    model.require(IN_TURN, ("next", *index), volume <= most * earlier, where=inner)
    model.require(IN_TURN, ("order", *index), past <= earlier, where=inner)
    return before.sum("slot") + entered.sum("slot") * last
