"""The totals of a node and its tanks, by product.

    leaving[a] = received[a] + sum(passing[a,.]),   entering[b] = sent[b] + sum(passing[.,b])
    smallest lots[p] <= transferred[p] <= largest lots[p],   sum(lots) <= runs
    sum(transferred / fastest) <= makespan
    received[p] <= at_once[p] deliveries[p],   deliveries[p] <= lots[p]

`at_once` is what a tank can take in one unbroken flow: its room, and what is sold meanwhile. No lot is larger. A tank
ends within its limits, and a demand lifts no more than its window and rate allow. Demands of one price count as one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, Model, numbered, total
from pnetc.compiler.rules.shortage import add_shortage
from pnetc.compiler.runs.prepare.capacity import SLACK, Capacity, Way, reciprocal
from pnetc.compiler.runs.relaxations.aggregate.pipes import Extent, PipeTotals
from pnetc.compiler.runs.relaxations.aggregate.stocks import Stock, is_owed, liftable
from pnetc.network.model import Demand
from pnetc.network.topology import Junction

PASSING = Family("pass", "the volume of a product that passes from one pipe into the next")
LOTS = Family("lots", "the runs in which a node receives, or sends, a product")
DELIVERIES = Family("deliveries", "the unbroken flows of a product into a node's tank")
PAID = Family("paid_delivery", "a delivery that was under way at time 0 goes on, at no charge")
LIFTED = Family("lift", "the volume that a demand lifts")
BALANCE = Family("balance", "no more passes on than a pipe carries")
LOT_SIZE = Family("lot_size", "a node transfers within its volumes in each run")
RUN_EACH = Family("run_each", "a node transfers one product each way in a run")
HOURS = Family("hours", "a node's transfers fit in the makespan")
LEVEL = Family("final_level", "a tank ends within its limits")

TANGENTS = 128  # for an uncertain demand: they understate its shortfall by under 1e-5 of its range


@dataclass(frozen=True, slots=True)
class NodeTotals:
    passing: Mapping[tuple[str, str], Expr]
    injections: Expr  # the runs in which it sends each product
    sending_hours: Expr
    flows: Mapping[Way, Expr]  # by product: the deliveries where they cost money, or else the lots
    stocks: Mapping[str, Stock]  # by product
    missed: Mapping[str, Expr]  # by product: what is owed and could be lifted, but is not


def add_node(
    model: Model, capacity: Capacity, junction: Junction, pipes: Mapping[str, PipeTotals], extent: Extent, times: Floats
) -> NodeTotals:
    products, node = capacity.network.products, junction.node
    stocks = {product: Stock(tank, times, capacity.unit) for product, tank in node.tanks.items()}
    passing = {
        (a.name, b.name): model.variables(PASSING, (a.name, b.name, products))
        for a in junction.arriving
        for b in junction.leaving
    }
    sides: dict[Way, dict[str, Expr]] = {
        "receive": {a.name: pipes[a.name].leaving for a in junction.arriving},
        "send": {b.name: pipes[b.name].entering for b in junction.leaving},
    }
    through: dict[str, list[Expr]] = {name: [] for flows in sides.values() for name in flows}
    for pair, volume in passing.items():
        for name in pair:
            through[name].append(volume)
    volumes, lots, hours, unbroken = {}, {}, {}, {}
    for way, flows in sides.items():
        index, valve = (way, junction.name, products), capacity.valves[junction.name, way]
        own = {name: flow - total(through[name]) for name, flow in flows.items()}
        for name, flow in own.items():
            model.require(BALANCE, (way, name, products), flow >= 0)
        volumes[way] = volume = total(own.values()).broadcast((len(products),))
        lots[way] = model.variables(LOTS, index, integer=extent.whole, where=valve.total > 0)
        hours[way] = (volume * reciprocal(valve.fastest)).sum()
        rooms = [
            stocks[product].most_at_once(way, slowest) if product in stocks else 0.0
            for product, slowest in zip(products, valve.slowest, strict=True)
        ]
        at_once = np.minimum(valve.total, np.array(rooms) + SLACK)
        model.require(LOT_SIZE, ("least", *index), volume >= valve.smallest * lots[way])
        model.require(LOT_SIZE, ("most", *index), volume <= np.minimum(valve.largest, at_once) * lots[way])
        model.require(RUN_EACH, index[:2], lots[way].sum() <= extent.runs)
        model.require(HOURS, index[:2], hours[way] <= extent.makespan)
        model.charge(volume * valve.price)
        unbroken[way] = lots[way]
        if way == "receive" and node.delivery_cost:
            unbroken[way] = deliveries = model.variables(DELIVERIES, index[1:], integer=True, where=valve.total > 0)
            model.require(LOT_SIZE, ("delivery", *index), volume <= at_once * deliveries)
            model.require(RUN_EACH, ("delivery", *index), deliveries <= lots[way])
            model.charge(deliveries * node.delivery_cost)
            if any(resumes := [name in stocks and bool(node.tanks[name].open_delivery) for name in products]):
                paid = model.variables(PAID, index[1:], upper=1.0, where=np.array(resumes))
                model.require(RUN_EACH, ("paid", *index), paid <= deliveries)
                model.charge(paid * -node.delivery_cost)
    gains = volumes["receive"] - volumes["send"]
    missed = {name: _add_tank(model, capacity, stock, gains[products.index(name)]) for name, stock in stocks.items()}
    return NodeTotals(passing, lots["send"], hours["send"], unbroken, stocks, missed)


def _add_tank(model: Model, capacity: Capacity, stock: Stock, gain: Expr) -> Expr:
    """Gives what is missed."""
    unit, label, groups = capacity.unit, (stock.tank.node, stock.tank.product), _alike(stock.tank.demands)
    names, most = numbered("d", len(groups)), np.array([sum(map(liftable, group)) / unit for group in groups])
    lifted = model.variables(LIFTED, (*label, names), upper=most)
    for at, group in enumerate(groups):
        demand = replace(group[0], volume=sum(each.volume for each in group))
        points = () if demand.uniform_low is None else np.linspace(demand.uniform_low, demand.volume, TANGENTS + 1)
        add_shortage(model, (*label, names[at]), demand, lifted[at], unit, points)
    level = stock.opening + stock.supplied[-1] + gain - lifted.sum()
    model.require(LEVEL, ("min", *label), level >= stock.final_low)
    model.require(LEVEL, ("max", *label), level <= stock.final_high)
    return ((-lifted + most) * [is_owed(group[0]) and not group[0].required for group in groups]).sum()


def _alike(demands: Sequence[Demand]) -> list[list[Demand]]:
    groups: dict[object, list[Demand]] = {}
    for at, demand in enumerate(demands):
        groups.setdefault((demand.required, demand.price) if demand.uniform_low is None else at, []).append(demand)
    return list(groups.values())
