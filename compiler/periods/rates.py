"""The flow into, or out of, a tank or all the tanks of a node is zero or within a range.

    least x flowing[t] <= volume[t] <= most x flowing[t]

Without a least rate there is no binary, and volume[t] <= most.
"""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Station, Storage
from pnetc.network.model import Node, Range, Tank

FLOWING = Family("flowing", "1 if anything flows into, or out of, the tanks in the period")
TOP_RATE = Family("top_rate", "the flow into, or out of, the tanks is at most the top rate")
LEAST_RATE = Family("least_rate", "a flow into, or out of, the tanks is at least the least rate")


def add_rates(builder: ModelBuilder, station: Station) -> None:
    storages = list(station.storages.values())
    groups: list[tuple[Node | Tank, tuple[str, ...], list[Storage]]] = [(station.node, (station.node.name,), storages)]
    groups += [(storage.tank, storage.label, [storage]) for storage in storages]
    for owner, label, members in groups:
        if owner.receive_rate:
            volume = total(storage.received for storage in members)
            _limit(builder, ("receive_rate", *label), volume, owner.receive_rate, station.most_in)
        if owner.send_rate:
            volume = total(storage.sent for storage in members)
            _limit(builder, ("send_rate", *label), volume, owner.send_rate, station.most_out)


def _limit(builder: ModelBuilder, label: tuple[str, ...], volume: Expr, rate: Range, ceiling: float) -> None:
    """`ceiling` is the most that the pipes can bring or take."""
    model, scale, index = builder.model, builder.grid.hours / builder.unit, (*label, builder.periods)
    most = min(rate.high * scale, ceiling)
    if not rate.low:
        model.require(TOP_RATE, index, volume <= most, where=most < ceiling)
        return
    flowing = model.binaries(FLOWING, index, where=volume.varies)
    model.require(TOP_RATE, index, volume <= flowing * most)
    model.require(LEAST_RATE, index, volume >= flowing * (rate.low * scale))
