"""What passes between the pipes and a tank. For each product at a node:

    net[t] = Σ packs that leave pipes here - Σ packs that enter pipes here
    net[t] = received[t] - sent[t],   both >= 0, and 0 without a tank or against its `mode`

The two are told apart only where a price or a rule needs that. Where a least rate could be met by receiving and
sending at once, a binary allows just one of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.periods.builder import Flow, ModelBuilder
from pnetc.network.model import Network, Node, Tank

PASS_ON = Family("pass_on", "product without a tank at a node leaves it as it arrives")
MODE = Family("mode", "a tank only receives, or only sends")
RECEIVED = Family("received", "the volume that a tank takes from the pipes in the period")
SENDING = Family("sending", "a tank receives at least what arrives and does not leave")
FILLS = Family("fills", "1 if the tank receives in the period, 0 if it sends")
ONLY_IN = Family("only_in", "a tank receives only in a period in which it fills")
ONLY_OUT = Family("only_out", "a tank sends only in a period in which it does not fill")


@dataclass(frozen=True, slots=True, eq=False)
class Station:
    """The pipes' side of a node."""

    node: Node
    arriving: Sequence[Flow]
    departing: Sequence[Flow]

    @property
    def most_in(self) -> float:
        return sum(flow.stream.size for flow in self.arriving)

    @property
    def most_out(self) -> float:
        return sum(flow.stream.size for flow in self.departing)

    def net(self, builder: ModelBuilder) -> Expr:
        """By product and period."""
        arrivals = [flow.leaves * flow.stream.size for flow in self.arriving]
        departures = [flow.stream.enters * -flow.stream.size for flow in self.departing]
        return total([*arrivals, *departures]).broadcast((len(builder.products), builder.grid.count))


def stations_of(network: Network, flows: Sequence[Flow]) -> list[Station]:
    sides: dict[str, tuple[list[Flow], list[Flow]]] = {name: ([], []) for name in network.nodes}
    for flow in flows:
        sides[flow.stream.outlet][0].append(flow)
        sides[flow.stream.inlet][1].append(flow)
    return [Station(node, *sides[name]) for name, node in network.nodes.items()]


def add_passing(builder: ModelBuilder, node: Node, net: Expr) -> None:
    no_tank = [[product not in node.tanks] for product in builder.products]
    index = (node.name, builder.products, builder.periods)
    builder.model.require(PASS_ON, index, net == 0, where=no_tank)


def add_transfers(builder: ModelBuilder, station: Station, tank: Tank, net: Expr) -> tuple[Expr, Expr]:
    """What the tank receives and what it sends, by period."""
    model, nothing = builder.model, Expr.of(0.0).broadcast(net.shape)
    index = (tank.node, tank.product, builder.periods)
    if not tank.sends:
        model.require(MODE, index, net >= 0, where=bool(station.departing))
    if not tank.receives:
        model.require(MODE, index, net <= 0, where=bool(station.arriving))
    if not tank.sends or not station.departing:
        received, sent = net, nothing
    elif not tank.receives or not station.arriving:
        received, sent = nothing, -net
    else:
        received = _split(builder, station, tank, net)
        sent = received - net
    model.charge(received * (tank.receiving * builder.unit) + sent * (tank.sending * builder.unit))
    return received, sent


def _split(builder: ModelBuilder, station: Station, tank: Tank, net: Expr) -> Expr:
    model, node = builder.model, station.node
    ranges = [rate for rate in (tank.receive_rate, tank.send_rate, node.receive_rate, node.send_rate) if rate]
    if not (ranges or tank.receiving or tank.sending or tank.settling):
        return net  # nothing reads the two parts
    index = (tank.node, tank.product, builder.periods)
    received = model.variables(RECEIVED, index, upper=station.most_in)
    model.require(SENDING, index, received >= net)
    if any(rate.low for rate in ranges):
        fills = model.binaries(FILLS, index)
        model.require(ONLY_IN, index, received <= fills * station.most_in)
        model.require(ONLY_OUT, index, received - net <= (1 - fills) * station.most_out)
    return received
