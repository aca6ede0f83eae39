"""The least size of a delivery, and its charge."""

from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.measures import Measures

TOO_SMALL = Fault(
    "min_delivery",
    "the delivery of {volume:volume} of {product} that starts at {place} {when} is {amount} under its min_delivery of "
    "{least:volume}",
)


def check_deliveries(measures: Measures, findings: Findings) -> float:
    """Returns what they cost. One that was under way at time 0 is paid for."""
    cost, slack, network = 0.0, findings.slack, findings.network
    for tank in network.tanks():
        node = network.nodes[tank.node]
        if not (node.min_delivery or node.delivery_cost):
            continue
        deliveries = measures.deliveries(tank)
        cost += node.delivery_cost * (len(deliveries) - bool(tank.open_delivery))
        for start, end, volume in deliveries:
            unseen = start <= slack.hours and tank.open_delivery is None
            cut = unseen or end >= network.horizon.length - slack.hours
            if not cut and volume > slack.volume and (short := node.min_delivery - volume) > slack.volume:
                span, least = node.origin.of("min_delivery"), node.min_delivery
                findings.add(TOO_SMALL, node.name, start, short, span, tank.product, volume=volume, least=least)
    return cost
