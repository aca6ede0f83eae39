"""A long schedule at a glance: a row for each batch, whatever its pauses and changes of rate."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Network
from pnetc.schedule.report.orders import Flow, ordered
from pnetc.schedule.report.tables import BATCH, FROM, PIPE, PRODUCT, STATION, TO, VOLUME, Cell, Column, Table
from pnetc.schedule.result import Delivery, Replay

PAUSES = Column("Pauses", "count")


def batches(replay: Replay) -> Table:
    """Pipe by pipe. A trunk that merely goes on past a lateral is left out: it takes what the others leave."""
    network = replay.network
    by_pipe: dict[str, list[list[Flow]]] = {name: [] for name in network.pipes}
    for flow in ordered(replay):
        if flow.from_tanks > 0 or not _continues_a_line(network, flow.pipe):
            own = by_pipe[flow.pipe]
            if not own or (own[-1][0].batch, own[-1][0].direction) != (flow.batch, flow.direction):
                own.append([])
            own[-1].append(flow)
    rows = [
        (
            *(flows[0].node, name if flows[0].direction == "forward" else f"{name} (reversed)"),
            *_summed(flows),
            *(min(flow.rate for flow in flows), max(flow.rate for flow in flows)),
        )
        for name, own in by_pipe.items()
        for flows in own
    ]
    rates = (Column("Slowest", "rate"), Column("Fastest", "rate"))
    return Table("Batches", (STATION, PIPE, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES, *rates), rows)


def deliveries(replay: Replay) -> Table:
    """Station by station, all that it takes of each batch."""
    by_node: dict[str, dict[str, list[Delivery]]] = {name: defaultdict(list) for name in replay.network.nodes}
    for delivery in replay.deliveries:
        by_node[delivery.node][delivery.batch].append(delivery)
    rows = [(node, *_summed(parts)) for node, own in by_node.items() for parts in own.values()]
    return Table("Deliveries", (STATION, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES), rows)


def _continues_a_line(network: Network, pipe: str) -> bool:
    return any(pipe in line.pipes[1:] for line in network.lines.values())


def _summed(parts: Sequence[Flow] | Sequence[Delivery]) -> tuple[Cell, ...]:
    times = [(part.start, part.end) for part in parts]
    pauses = sum(later[0] > earlier[1] for earlier, later in pairwise(times))
    volume = sum(part.volume for part in parts)
    return parts[0].batch, parts[0].product, volume, parts[0].start, parts[-1].end, pauses or None
