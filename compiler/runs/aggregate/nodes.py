"""The totals of a node and its tanks, by product.

    leaving[a] = received[a] + sum(passing[a,.]),   entering[b] = sent[b] + sum(passing[.,b])
    smallest lots[p] <= transferred[p] <= largest lots[p],   sum(lots) <= runs
    sum(transferred / fastest) <= makespan

A tank ends within its limits, and a demand lifts no more than its window and rate allow.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Model, numbered, total
from pnetc.compiler.runs.aggregate.pipes import PipeTotals
from pnetc.compiler.runs.capacity import Capacity, Way, reciprocal
from pnetc.compiler.runs.tanks import supplied_by
from pnetc.compiler.runs.topology import Junction
from pnetc.compiler.shortage import add_shortage
from pnetc.network.model import Tank

PASSING = Family("pass", "the volume of a product that passes from one pipe into the next")
LOTS = Family("lots", "the runs in which a node receives, or sends, a product")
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


def add_node(
    model: Model, capacity: Capacity, junction: Junction, pipes: Mapping[str, PipeTotals], runs: Expr, makespan: Expr
) -> NodeTotals:
    products = capacity.network.products
    passing = {
        (a.name, b.name): model.variables(PASSING, (a.name, b.name, products))
        for a in junction.arriving
        for b in junction.leaving
    }
    sides: dict[Way, dict[str, Expr]] = {
        "receive": {a.name: pipes[a.name].leaving for a in junction.arriving},
        "send": {b.name: pipes[b.name].entering for b in junction.leaving},
    }
    volumes, lots, hours = {}, {}, {}
    for way, flows in sides.items():
        index, valve = (way, junction.name, products), capacity.valves[junction.name, way]
        own = {name: flow - total(passing[pair] for pair in passing if name in pair) for name, flow in flows.items()}
        for name, flow in own.items():
            model.require(BALANCE, (way, name, products), flow >= 0)
        volumes[way] = volume = total(own.values()).broadcast((len(products),))
        lots[way] = model.variables(LOTS, index, integer=True, where=valve.total > 0)
        hours[way] = (volume * reciprocal(valve.fastest)).sum()
        model.require(LOT_SIZE, ("least", *index), volume >= valve.smallest * lots[way])
        model.require(LOT_SIZE, ("most", *index), volume <= valve.largest * lots[way])
        model.require(RUN_EACH, index[:2], lots[way].sum() <= runs)
        model.require(HOURS, index[:2], hours[way] <= makespan)
        model.charge(volume * valve.price)
    for tank in junction.node.tanks.values():
        _add_tank(model, capacity, tank, (volumes["receive"] - volumes["send"])[products.index(tank.product)])
    return NodeTotals(passing, lots["send"], hours["send"])


def _add_tank(model: Model, capacity: Capacity, tank: Tank, gain: Expr) -> None:
    unit, end, label = capacity.unit, capacity.network.horizon.length, (tank.node, tank.product)
    names = numbered("d", len(tank.demands))
    most = [min(demand.volume, demand.max_rate * demand.during.length) / unit for demand in tank.demands]
    lifted = model.variables(LIFTED, (*label, names), upper=most)
    for at, demand in enumerate(tank.demands):
        points = () if demand.uniform_low is None else np.linspace(demand.uniform_low, demand.volume, TANGENTS + 1)
        add_shortage(model, (*label, names[at]), demand, lifted[at], unit, points)
    level = (tank.stock + supplied_by(tank, end)) / unit + gain - lifted.sum()
    limits = tank.limits_at(np.nextafter(end, 0.0))
    model.require(LEVEL, ("min", *label), level >= max(limits.low, tank.final_min or 0.0) / unit)
    model.require(LEVEL, ("max", *label), level <= limits.high / unit)
