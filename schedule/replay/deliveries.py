"""The least size of a delivery, and its charge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pnetc.network.model import Node
from pnetc.network.time.window import Window
from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.motion import Move, TankKey

TOO_SMALL = Fault(
    "min_delivery",
    "the delivery of {volume:volume} of {product} that starts at {place} {when} is {amount} under its min_delivery of "
    "{least:volume}",
)


@dataclass(slots=True)
class _Flow:
    """One product into one node's tank, unbroken. Another run, rate or batch does not end it."""

    node: Node
    product: str
    during: Window
    volume: float
    paid: bool = False  # it was under way at time 0


def check_deliveries(moves: Sequence[Move], findings: Findings) -> float:
    """Returns what they cost."""
    cost, slack, length = 0.0, findings.slack, findings.network.horizon.length
    for flow in _flows(moves, findings):
        node, during = flow.node, flow.during
        cost += 0.0 if flow.paid else node.delivery_cost
        unseen = during.start <= slack.hours and node.tanks[flow.product].open_delivery is None
        cut = unseen or during.end >= length - slack.hours
        if not cut and (short := node.min_delivery - flow.volume) > slack.volume:
            span, least = node.origin.of("min_delivery"), node.min_delivery
            findings.add(TOO_SMALL, node.name, during.start, short, span, flow.product, volume=flow.volume, least=least)
    return cost


def _flows(moves: Sequence[Move], findings: Findings) -> Iterator[_Flow]:
    nodes = {name: node for name, node in findings.network.nodes.items() if node.min_delivery or node.delivery_cost}
    latest: dict[TankKey, _Flow] = {
        (name, product): _Flow(node, product, Window(0.0, 0.0), tank.open_delivery, paid=True)
        for name, node in nodes.items()
        for product, tank in node.tanks.items()
        if tank.open_delivery
    }
    flows = list(latest.values())
    for move in moves if nodes else ():
        for (name, product), volume in move.transfers.items():
            if volume <= 0 or name not in nodes or product not in nodes[name].tanks:
                continue
            flow = latest.get((name, product))
            if flow and move.start <= flow.during.end + findings.slack.hours:
                flow.during, flow.volume = Window(flow.during.start, move.end), flow.volume + volume
            else:
                flows.append(_Flow(nodes[name], product, move.window, volume))
                latest[name, product] = flows[-1]
    return (flow for flow in flows if flow.volume > findings.slack.volume)
