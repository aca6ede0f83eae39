"""Fills the tables of the tanks."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import accumulate, pairwise
from math import inf

import numpy as np

from pnetc.network.model import Demand, Network, Tank
from pnetc.network.time.edges import edges_within, segregated_spans, windows_of_tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.kernels.memory import Records
from pnetc.planning.annealing.runs.kernels.layout import HUGE, Row, tables_of
from pnetc.planning.annealing.runs.preferences import sliver_volume
from pnetc.planning.annealing.runs.sections import valve_volume


def tank_tables(network: Network) -> dict[str, Records]:
    tanks, spans, demands, receipts = (list[Row]() for _ in range(4))
    for tank in tanks_in_rows(network):
        steady, others = _split_demands(tank)
        own_receipts = sorted(_receipts(tank), key=lambda row: row["time"])
        places = {"span": len(spans), "demand": len(demands), "receipt": len(receipts)}
        tanks.append(_tank(network, tank, steady) | places | {"demands": len(others), "receipts": len(own_receipts)})
        spans += _spans(tank, steady, others, network.horizon.length)
        demands += _demands(demands_in_rows(tank))
        receipts += own_receipts
    return tables_of(tanks=tanks, spans=spans, demands=demands, receipts=receipts)


def tanks_in_rows(network: Network) -> Iterator[Tank]:
    """A segregated nomination has a demand for each of its spans. The kernel gives them their volumes."""
    for tank in network.tanks():
        spans, demands = segregated_spans(network, tank), list[Demand]()
        for each in tank.demands:
            demands += [Demand(0.0, at, nomination=each.nomination) for at in spans.get(each.nomination, ())] or [each]
        yield replace(tank, demands=tuple(demands)) if spans else tank


def _split_demands(tank: Tank) -> tuple[list[Demand], list[Demand]]:
    """The steady demands at the tank's highest price, which are served as one, and the others."""
    steady = [demand for demand in tank.demands if demand.steady and not demand.optional]
    price = max(map(_price, steady), default=0.0)
    served_as_one = [demand for demand in steady if _price(demand) == price]
    alike = set(map(id, served_as_one))
    return served_as_one, [each for each in tank.demands if id(each) not in alike]


def edges_of(tank: Tank, horizon: float) -> list[float]:
    """The times at which a tank's data changes, from 0 to the horizon's end."""
    return edges_within(windows_of_tank(tank), horizon)


def stock_windows(network: Network, tank: Tank) -> list[Window]:
    """Those of the constraints on its level or its lifts."""
    own = {(measure, tank.node, tank.product) for measure in ("level", "lifted")}
    found = (each for each in network.rulebook.others if own & {(t.measure, t.place, t.product) for t in each.terms})
    return [window for each in found for window in each.windows]


def _price(demand: Demand) -> float:
    return inf if demand.required else demand.price


def _tank(network: Network, tank: Tank, steady: list[Demand]) -> Row:
    node, at_first = network.nodes[tank.node], tank.limits_at(0.0)
    received, sent = valve_volume(node, tank, False), valve_volume(node, tank, True)
    sends = network.rulebook.may_send(tank) and any(pipe.source == tank.node for pipe in network.pipes.values())
    steady_only = len(steady) == len(tank.demands) and not stock_windows(network, tank)
    earlier = ((each.volume, each.during) for each in tank.receipts)
    unsettled = sum(volume * during.overlap(-tank.settling, 0.0) / during.length for volume, during in earlier)
    graced = tank.stock - unsettled < at_first.low - network.tolerance or tank.stock > at_first.high + network.tolerance
    priced = (tank.holding, tank.below_safety, tank.settling)
    named = ("stock", "holding", "safety", "below_safety", "settling", "open_received", "open_sent")
    owes = received.after(tank.open_received).low * bool(tank.open_received)
    owes = owes or -sent.after(tank.open_sent).low * bool(tank.open_sent)
    return {name: getattr(tank, name) for name in named} | {
        "product": network.products.index(tank.product),
        "final_min": tank.final_min or 0.0,
        "price": steady[0].price if steady and not steady[0].required else -1.0,
        "min_delivery": node.min_delivery,
        "delivery_cost": node.delivery_cost,
        "sliver": sliver_volume(network, tank),
        "drawn": sum(demand.volume for demand in steady),
        "unsettled": unsettled,
        "least_received": received.low,
        "most_received": min(received.high, HUGE),
        "least_sent": sent.low,
        "most_sent": min(sent.high, HUGE),
        "plain": steady_only and not (steady and (sends or tank.limits)),
        "simple": steady_only and not any((graced, owes, tank.limits, *priced)),
        "graced": graced,
        "watched": tank.open_delivery is not None,
        "delivered": tank.open_delivery or 0.0,
        "owes": owes,
    }


def _spans(tank: Tank, steady: list[Demand], others: list[Demand], horizon: float) -> Iterator[Row]:
    edges = edges_of(tank, horizon)
    supply, draw, due = np.zeros((3, len(edges) - 1))
    flows = [(supply, each.during, each.rate) for each in tank.supplies]
    flows += [(draw, each.during, each.volume / each.during.length) for each in steady]
    for rates, window, rate in flows:
        rates[bisect_left(edges, window.start) : bisect_left(edges, window.end)] += rate
    for demand in others:
        due[bisect_left(edges, demand.during.end) - 1] += demand.volume * (not _is_spare(demand))
    for at, (start, end) in enumerate(pairwise(edges)):
        limits = tank.limits_at((start + end) / 2)
        rates_now = {"supply": supply[at], "draw": draw[at], "due": due[at]}
        yield rates_now | {"end": end, "low": limits.low, "high": min(limits.high, HUGE)}


def _is_spare(demand: Demand) -> bool:
    return demand.optional or demand.uniform_low is not None


def demands_in_rows(tank: Tank) -> list[Demand]:
    """Those that have a row of their own, in the order of the rows."""
    return sorted(_split_demands(tank)[1], key=lambda each: (each.during.end, _is_spare(each), -_price(each)))


def _demands(ordered: list[Demand]) -> Iterator[Row]:
    soonest = list(accumulate((each.during.start for each in reversed(ordered)), min))[::-1]
    for demand, opens in zip(ordered, soonest, strict=True):
        yield asdict(demand.during) | {
            "soonest": opens,
            "volume": demand.volume,
            "least": demand.volume if demand.uniform_low is None else demand.uniform_low,
            "rate": min(demand.max_rate, HUGE),
            "price": demand.price,
            "required": demand.required,
            "spare": _is_spare(demand),
        }


def _receipts(tank: Tank) -> Iterator[Row]:
    """Changes in the rate at which what came before time 0 settles."""
    for receipt in tank.receipts if tank.settling else ():
        rate = receipt.volume / receipt.during.length
        yield {"time": receipt.during.start + tank.settling, "amount": rate}
        yield {"time": receipt.during.end + tank.settling, "amount": -rate}
