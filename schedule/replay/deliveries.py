"""The least size of a delivery, and its charge."""

from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.measures import Measures

TOO_SMALL = ViolationKind(
    "min_delivery",
    "the delivery of {volume:volume} of {product} that starts at {place} {when} is {amount} under its min_delivery of "
    "{least:volume}",
)


def check_deliveries(measures: Measures, findings: Findings) -> float:
    """Returns what they cost. One that was under way at time 0 is paid for."""
    cost, tolerance, network = 0.0, findings.tolerance, findings.network
    for tank in network.tanks():
        node = network.nodes[tank.node]
        if not (node.min_delivery or node.delivery_cost):
            continue
        deliveries = measures.deliveries(tank)
        cost += node.delivery_cost * (len(deliveries) - bool(tank.open_delivery))
        for start, end, volume in deliveries:
            unseen = start <= tolerance.hours and tank.open_delivery is None
            cut = unseen or end >= network.horizon.length - tolerance.hours
            if not cut and volume > tolerance.volume and (short := node.min_delivery - volume) > tolerance.volume:
                span, least = node.origin.of("min_delivery"), node.min_delivery
                findings.add(TOO_SMALL, node.name, start, short, span, tank.product, volume=volume, least=least)
    return cost
