"""Volumes of all products together, in the stretches e between the edges of tariffs, closures and demands.

A pipe that does not stop in a stretch keeps to its least rate, so it pays either a tariff or another start:

    moving[e] = moving[e-1] + starts[e] - stops[e]
    slowest hours[e] (moving[e-1] - stops[e]) <= during[e] <= fastest hours[e] (moving[e-1] + starts[e])

A node's tanks gain what arrives and does not leave. By each edge they must have gained what each of them needs, less
the sales that go short, and can have gained no more than each has room for:

    gain[e] = gain[e-1] + received[e] - sent[e],   sum(needs[e]) - missed <= gain[e] <= sum(room[e])

Holding and safety stock cost at least what each tank pays at its best level, and at least one price of holding on all
that the node has, less what its cheaper tanks save when full. Within a stretch, it has gained no less than
gain[e-1] - sent[e].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, Model, numbered, total
from pnetc.compiler.runs.prepare.capacity import SLACK, Capacity, Way
from pnetc.compiler.runs.relaxations.aggregate.stocks import Stock
from pnetc.network.model import Network, Pipe
from pnetc.network.topology import Junction

DURING = Family("during", "the volume that enters a pipe between two edges")
MOVING = Family("moving", "a pipe is moving just before an edge")
STARTS = Family("starts", "how often a pipe starts between two edges")
STOPS = Family("stops", "how often a pipe stops between two edges")
SWITCHES = Family("switches", "a pipe starts and stops in turn")
RATE = Family("rate", "a pipe moves within its rates unless it stands")
TRANSFER = Family("transfer", "what a node's tanks receive, or send, between two edges")
GAIN = Family("gain", "what a node's tanks have gained from the pipes by an edge")
KEPT = Family("kept", "what reaches a node and does not leave it is in its tanks")
NEEDS = Family("needs", "a node's tanks have gained what they need by an edge")
STORAGE = Family("storage", "what holding and safety stock cost at a node between two edges")
HELD = Family("held", "a node pays for holding all that it has")

TANK_STRETCHES = 30  # the most that the tanks' windows add
FINE_STEPS = 720  # at which the tanks' curves are worked out


@dataclass(frozen=True, slots=True)
class Pace:
    """Each is by stretch."""

    during: Expr
    starts: Expr


class Days:
    def __init__(self, network: Network) -> None:
        length, tanks = network.horizon.length, list(network.tanks())
        windows = [each.during for tank in tanks for each in tank.demands]
        windows += [each.during for tank in tanks for each in tank.supplies]
        dated = np.unique([0.0, length, *(each.start for each in windows), *(each.end for each in windows)])
        even = np.linspace(0.0, length, TANK_STRETCHES + 1)
        stores = any(tank.holding or tank.below_safety for tank in tanks)
        chosen = even if stores or len(dated) > len(even) else dated
        pipes = network.pipes.values()
        windows = [window for pipe in pipes for window in (*pipe.closed, *(each.during for each in pipe.tariffs))]
        fixed = np.unique([0.0, length, *(each.start for each in windows), *(each.end for each in windows)])
        # An edge next to another adds little but work.
        near = length / TANK_STRETCHES / (8 if stores else 2)
        apart = np.abs(chosen[:, None] - fixed).min(axis=1) > near
        self.edges: Floats = np.union1d(fixed, chosen[apart & (np.diff(chosen, prepend=0.0) > near)])
        self.hours = np.diff(self.edges)
        self.names = numbered("e", len(self.hours))
        self.times: Floats = np.unique([*self.edges, *dated, *np.linspace(0.0, length, FINE_STEPS + 1)])
        self.places = np.searchsorted(self.times, self.edges)

    def integrals(self, values: Floats) -> Floats:
        """By stretch, of values that each hold from one of `times` to the next."""
        return np.add.reduceat(values * np.diff(self.times), self.places[:-1])


def add_pace(model: Model, capacity: Capacity, days: Days, pipe: Pipe) -> Pace:
    index, most = (pipe.name, days.names), capacity.fastest[pipe.name] * days.hours
    middles = np.array([(start + end) / 2 for start, end in pairwise(days.edges)])
    is_open, prices = np.ones(len(middles), bool), np.zeros(len(middles))
    for window in pipe.closed:
        is_open &= (middles < window.start) | (middles >= window.end)
    for tariff in pipe.tariffs:
        prices += tariff.pumping * ((tariff.during.start <= middles) & (middles < tariff.during.end))
    during = model.variables(DURING, index, upper=most, where=is_open)
    model.charge(during * prices * capacity.unit)
    priced = bool(pipe.start or pipe.stop)
    starts, stops = (model.variables(family, index, where=priced) for family in (STARTS, STOPS))
    moving = model.variables(MOVING, index, upper=1.0, where=priced)
    if priced:
        before = moving.previous(float(pipe.state == "forward"))
        model.require(SWITCHES, index, moving == before + starts - stops)
        model.require(RATE, ("most", *index), during <= most * (before + starts), where=is_open)
        least = pipe.rate.low / capacity.unit * days.hours
        model.require(RATE, ("least", *index), during >= least * (before - stops), where=least > SLACK)
    return Pace(during, starts)


def add_gains(
    model: Model,
    capacity: Capacity,
    days: Days,
    junction: Junction,
    paces: Mapping[str, Pace],
    stocks: Sequence[Stock],
    missed: Expr,
) -> None:
    index, ends = (junction.name, days.names), days.places[1:]
    received, sent = (_add_transfer(model, capacity, days, junction, way) for way in ("receive", "send"))
    arrives, leaves = (
        total(paces[pipe.name].during for pipe in each) for each in (junction.arriving, junction.leaving)
    )
    model.require(KEPT, ("flow", *index), arrives - leaves == received - sent)
    if not stocks:
        return
    needs = sum(np.maximum(each.must("receive"), -np.inf if _sends(junction, each) else 0.0) for each in stocks)
    excess = sum(np.maximum(each.must("send"), -np.inf if _receives(junction, each) else 0.0) for each in stocks)
    gain = model.variables(GAIN, index, lower=-np.inf, upper=SLACK * len(stocks) - np.asarray(excess)[ends])
    model.require(KEPT, ("gain", *index), gain == gain.previous() + received - sent)
    model.require(NEEDS, index, gain + missed >= np.asarray(needs)[ends] - SLACK * len(stocks))
    if any(each.tank.holding or each.tank.below_safety for each in stocks):
        _add_storage(model, capacity, days, junction, stocks, gain.previous() - sent)


def _add_transfer(model: Model, capacity: Capacity, days: Days, junction: Junction, way: Way) -> Expr:
    valve = capacity.valves[junction.name, way]
    most = valve.fastest[valve.total > 0].max(initial=0.0) * days.hours
    return model.variables(TRANSFER, (way, junction.name, days.names), upper=most, where=valve.open)


def _add_storage(
    model: Model, capacity: Capacity, days: Days, junction: Junction, stocks: Sequence[Stock], gained: Expr
) -> None:
    least, alone = np.zeros((2, len(days.times) - 1))
    for stock in stocks:
        tank, safety = stock.tank, stock.tank.safety / capacity.unit
        # Between two times, and with nothing from or to the pipes.
        lowest = stock.opening + stock.supplied[:-1] - stock.most_lifted[1:]
        highest = stock.high if _receives(junction, stock) else stock.opening + stock.supplied[1:]
        floor = np.maximum(stock.low, -np.inf if _sends(junction, stock) else lowest)
        best = np.maximum(floor, np.minimum(safety, highest)) if tank.below_safety > tank.holding else floor
        least += tank.holding * best + tank.below_safety * np.maximum(0.0, safety - best)
        alone += lowest
    index, prices = (junction.name, days.names), [stock.tank.holding for stock in stocks if stock.tank.holding]
    storage = model.variables(STORAGE, index, lower=days.integrals(least) * capacity.unit)
    held = gained * days.hours + days.integrals(alone)
    for price in sorted({min(prices), max(prices)}) if prices else ():
        saved = sum((price - each.tank.holding) * each.high for each in stocks if each.tank.holding < price)
        if saved < np.inf:
            relation = storage >= (held * price - saved * days.hours) * capacity.unit
            model.require(HELD, (f"h{price:g}", *index), relation)
    model.charge(storage)


def _sends(junction: Junction, stock: Stock) -> bool:
    return bool(junction.leaving) and stock.tank.sends


def _receives(junction: Junction, stock: Stock) -> bool:
    return bool(junction.arriving) and stock.tank.receives
