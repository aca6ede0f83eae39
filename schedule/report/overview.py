"""A long schedule at a glance: a row for each batch, whatever its pauses and changes of rate."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Network
from pnetc.schedule.report.flows import UnbrokenFlow, needing_orders
from pnetc.schedule.report.tables import BATCH, FROM, PIPE, PRODUCT, STATION, TO, VOLUME, ReportColumn, ReportTable
from pnetc.schedule.result import Delivery, Replay

PAUSES = ReportColumn("Pauses", "count")


def batches(replay: Replay) -> ReportTable:
    """Pipe by pipe. A trunk that merely goes on past a lateral is left out: it takes what the others leave."""
    network = replay.network
    by_pipe: dict[str, list[list[UnbrokenFlow]]] = {name: [] for name in network.pipes}
    for flow in needing_orders(replay):
        if flow.from_tanks > 0 or not _continues_a_line(network, flow.pipe):
            own = by_pipe[flow.pipe]
            if not own or (own[-1][0].batch, own[-1][0].direction) != (flow.batch, flow.direction):
                own.append([])
            own[-1].append(flow)
    rows = [
        (flows[0].node, flows[0].way, *_summed(flows), *(end(flow.rate for flow in flows) for end in (min, max)))
        for own in by_pipe.values()
        for flows in own
    ]
    rates = (ReportColumn("Slowest", "rate"), ReportColumn("Fastest", "rate"))
    return ReportTable("Batches", (STATION, PIPE, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES, *rates), rows)


def deliveries(replay: Replay) -> ReportTable:
    """Station by station, all that it takes of each batch."""
    by_node: dict[str, dict[str, list[Delivery]]] = {name: defaultdict(list) for name in replay.network.nodes}
    for delivery in replay.deliveries:
        by_node[delivery.node][delivery.batch].append(delivery)
    rows = [(node, *_summed(parts)) for node, own in by_node.items() for parts in own.values()]
    return ReportTable("Deliveries", (STATION, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES), rows)


def _continues_a_line(network: Network, pipe: str) -> bool:
    return any(pipe in line.pipes[1:] for line in network.lines.values())


def _summed(parts: Sequence[UnbrokenFlow | Delivery]) -> tuple[str, str, float, float, float, int | None]:
    pauses = sum(later.start > earlier.end for earlier, later in pairwise(parts))
    volume = sum(part.volume for part in parts)
    return parts[0].batch, parts[0].product, volume, parts[0].start, parts[-1].end, pauses or None
