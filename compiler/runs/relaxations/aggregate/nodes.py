"""The totals of a node and its tanks, by product. `used` counts the runs in which it transfers one, each way.

    leaving[a] = received[a] + sum(passing[a,.]),   entering[b] = sent[b] + sum(passing[.,b])
    smallest used[p] <= transferred[p] <= largest used[p],   sum(used) <= runs
    sum(transferred / fastest) <= makespan
    received[p] <= at_once[p] deliveries[p],   deliveries[p] <= used[p]

`at_once` is what a tank can take in one unbroken flow: its room, and what is sold meanwhile. No run has more. A tank
ends within its limits, and a demand lifts no more than its window and rate allow. Demands of one price count as one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, total
from pnetc.compiler.rules.shortage import add_shortage
from pnetc.compiler.runs.prepare.capacity import SLACK, WAYS, Way, reciprocal
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.curves import TankCurves, is_owed, liftable
from pnetc.network.model import Demand
from pnetc.network.topology import Junction

PASSING = Family("pass", "the volume of a product that passes from one pipe into the next", "volume")
USED = Family("transfers", "the runs in which a node receives, or sends, a product", "number")
DELIVERIES = Family("deliveries", "the unbroken flows of a product into a node's tank", "number")
PAID = Family("paid_delivery", "a delivery that was under way at time 0 goes on, at no charge", "number")
LIFTED = Family("lift", "the volume that a demand lifts", "volume")
BALANCE = Family("balance", "no more passes on than a pipe carries")
SIZE = Family("transfer_size", "a node transfers within its volumes in each run")
RUN_EACH = Family("run_each", "a node transfers one product each way in a run")
HOURS = Family("hours", "a node's transfers fit in the makespan")
LEVEL = Family("final_level", "a tank ends within its limits")

TANGENTS = 128  # for an uncertain demand: they understate its shortfall by under 1e-5 of its range


class NodeTotals(NamedTuple):
    """What a node does over the whole horizon. Each is by product, but for the hours."""

    passing: Mapping[tuple[str, str], Expr]  # by arriving and leaving pipe
    sending_hours: Expr
    volumes: Mapping[Way, Expr]
    lifted: Mapping[str, Expr]
    flows: Mapping[Way, Expr]  # the deliveries where they cost money, or else the runs in which it transfers
    tanks: Mapping[str, TankCurves]
    missed: Mapping[str, Expr]  # what is owed and could be lifted, but is not


def add_node(builder: AggregateBuilder, junction: Junction) -> NodeTotals:
    model, products, pipes, node = builder.model, builder.products, builder.pipes, junction.node
    tanks = {product: TankCurves(builder, junction, tank) for product, tank in node.tanks.items()}
    arriving, leaving = [pipe.name for pipe in junction.arriving], [pipe.name for pipe in junction.leaving]
    passing = {(a, b): model.variables(PASSING, (a, b, products)) for a in arriving for b in leaving}
    received = {a: pipes[a].outflow.leaving - total(passing[a, b] for b in leaving) for a in arriving}
    sent = {b: pipes[b].entering - total(passing[a, b] for a in arriving) for b in leaving}
    volumes, flows, hours = {}, {}, {}
    for way, by_pipe in zip(WAYS, (received, sent), strict=True):
        index, valve = (way, node.name, products), builder.capacity.valves[node.name, way]
        for name, flow in by_pipe.items():
            model.require(BALANCE, (way, name, products), flow >= 0)
        volumes[way] = volume = total(by_pipe.values()).over(products)
        flows[way] = used = model.variables(USED, index, integer=builder.whole, where=valve.total > 0)
        hours[way] = (volume * reciprocal(valve.fastest)).sum()
        slowest = dict(zip(products, valve.slowest, strict=True))
        rooms = [tanks[each].most_at_once(way, slowest[each]) if each in tanks else 0.0 for each in products]
        at_once = np.minimum(valve.total, np.array(rooms) + SLACK)
        model.require(SIZE, ("least", *index), volume >= valve.smallest * used)
        model.require(SIZE, ("most", *index), volume <= np.minimum(valve.largest, at_once) * used)
        model.require(RUN_EACH, index[:2], used.sum() <= builder.runs)
        model.require(HOURS, index[:2], hours[way] <= builder.makespan)
        model.charge(volume * valve.price)
        if way == "receive" and node.delivery_cost:
            flows[way] = deliveries = model.variables(DELIVERIES, index[1:], integer=True, where=valve.total > 0)
            model.require(SIZE, ("delivery", *index), volume <= at_once * deliveries)
            model.require(RUN_EACH, ("delivery", *index), deliveries <= used)
            resumes = [name in tanks and bool(node.tanks[name].open_delivery) for name in products]
            paid = model.variables(PAID, index[1:], upper=1.0, where=resumes)
            model.require(RUN_EACH, ("paid", *index), paid <= deliveries, where=any(resumes))
            model.charge((deliveries - paid) * node.delivery_cost)
    gains = volumes["receive"] - volumes["send"]
    lifted, missed = {}, {}
    for name, curves in tanks.items():
        lifted[name], missed[name] = _add_tank(builder, curves, gains[products.index(name)])
    return NodeTotals(passing, hours["send"], volumes, lifted, flows, tanks, missed)


def _add_tank(builder: AggregateBuilder, curves: TankCurves, gain: Expr) -> tuple[Expr, Expr]:
    """Gives what is lifted, and what is missed."""
    model, label, groups = builder.model, (curves.tank.node, curves.tank.product), _alike(curves.tank.demands)
    most = np.array([sum(map(liftable, group)) / builder.unit for group in groups])
    names = Axis.numbered("demand", "d", len(groups))
    lifted = model.variables(LIFTED, (*label, names), upper=most)
    for at, group in enumerate(groups):
        demand = replace(group[0], volume=sum(each.volume for each in group))
        points = () if demand.uniform_low is None else np.linspace(demand.uniform_low, demand.volume, TANGENTS + 1)
        add_shortage(model, (*label, names[at]), demand, lifted[at], builder.unit, points)
    level = curves.opening + curves.supplied[-1] + gain - lifted.sum()
    model.require(LEVEL, ("min", *label), level >= curves.final_low)
    model.require(LEVEL, ("max", *label), level <= curves.final_high)
    priced = [is_owed(group[0]) and not group[0].required for group in groups]
    return lifted.sum(), ((-lifted + most) * priced).sum()


def _alike(demands: Sequence[Demand]) -> list[list[Demand]]:
    groups: dict[object, list[Demand]] = {}
    for at, demand in enumerate(demands):
        groups.setdefault((demand.required, demand.price) if demand.uniform_low is None else at, []).append(demand)
    return list(groups.values())
