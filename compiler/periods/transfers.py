"""What passes between the pipes and a tank. For each product at a node:

    net[t] = Σ packs that leave pipes here - Σ packs that enter pipes here
    net[t] = 0 without a tank,   >= 0 if the tank may not send,   <= 0 if it may not receive
    sent[t] = received[t] - net[t] >= 0                         each pays its handling price

The two are told apart only where a setting or a constraint needs that. Prices and upper limits keep them from both
being positive. Where a least rate or a constraint could gain by it, a binary allows just one:

    received[t] <= M fills[t],   sent[t] <= M (1 - fills[t])

The flow into, or out of, a tank or all the tanks of a node is zero or within the range of its rate:

    least x flowing[t] <= volume[t] <= most x flowing[t]        without a least rate, just volume[t] <= most
"""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Station, TankVariables
from pnetc.network.model import Node, Range, Tank
from pnetc.network.settings import settings_in

PASS_ON = Family("pass_on", "product without a tank at a node leaves it as it arrives")
MODE = Family("mode", "a tank only receives, or only sends")
RECEIVED = Family("received", "the volume that a tank takes from the pipes in the period", "volume")
SENDING = Family("sending", "a tank receives at least what arrives and does not leave")
FILLS = Family("fills", "1 if the tank receives in the period, 0 if it sends")
ONLY_IN = Family("only_in", "a tank receives only in a period in which it fills")
ONLY_OUT = Family("only_out", "a tank sends only in a period in which it does not fill")
FLOWING = Family("flowing", "1 if anything flows into, or out of, the tanks in the period")
TOP_RATE = Family("top_rate", "the flow into, or out of, the tanks is at most the top rate")
LEAST_RATE = Family("least_rate", "a flow into, or out of, the tanks is at least the least rate")


def add_passing(builder: ModelBuilder, station: Station) -> None:
    arrivals = [stream.leaves * stream.size for stream in station.arriving]
    departures = [stream.enters * -stream.size for stream in station.leaving]
    station.net = total([*arrivals, *departures]).over(builder.products, builder.periods)
    no_tank = Expr.of([product not in station.node.tanks for product in builder.products], "product")
    index = (station.node.name, builder.products, builder.periods)
    builder.model.require(PASS_ON, index, station.net == 0, where=no_tank)


def add_transfer(builder: ModelBuilder, storage: TankVariables) -> None:
    model, rulebook, tank = builder.model, builder.network.rulebook, storage.tank
    station = builder.stations[tank.node]
    net = storage.net = station.net.at(product=builder.position[tank.product])
    index, nothing = (*storage.label, builder.periods), Expr.of(0.0).over(builder.periods)
    if not rulebook.may_send(tank):
        model.require(MODE, index, net >= 0, where=bool(station.leaving))
    if not rulebook.may_receive(tank):
        model.require(MODE, index, net <= 0, where=bool(station.arriving))
    if not rulebook.may_send(tank) or not station.leaving:
        storage.received, storage.sent, storage.split, storage.exact = net, nothing, True, True
    elif not rulebook.may_receive(tank) or not station.arriving:
        storage.received, storage.sent, storage.split, storage.exact = nothing, -net, True, True
    elif values := [value for part in (tank, station.node) for _, each, value in settings_in(part) if each.transfer]:
        split_transfer(builder, storage, exact=any(isinstance(value, Range) and value.low for value in values))
    if storage.split:
        model.charge(storage.received * (tank.receiving * builder.unit) + storage.sent * (tank.sending * builder.unit))


def split_transfer(builder: ModelBuilder, storage: TankVariables, *, exact: bool) -> None:
    """Adds whatever is still lacking to tell `received` from `sent`."""
    model, station, index = builder.model, builder.stations[storage.tank.node], (*storage.label, builder.periods)
    if not storage.split:
        storage.received = model.variables(RECEIVED, index, upper=station.most_in)
        storage.sent, storage.split = storage.received - storage.net, True
        model.require(SENDING, index, storage.sent >= 0)
    if exact and not storage.exact:
        fills, storage.exact = model.binaries(FILLS, index), True
        model.require(ONLY_IN, index, storage.received <= fills * station.most_in)
        model.require(ONLY_OUT, index, storage.sent <= (1 - fills) * station.most_out)


def add_rates(builder: ModelBuilder, station: Station) -> None:
    storages = list(station.storages.values())
    groups: list[tuple[Node | Tank, tuple[str, ...], list[TankVariables]]] = [
        (station.node, (station.node.name,), storages)
    ]
    groups += [(storage.tank, storage.label, [storage]) for storage in storages]
    for owner, label, members in groups:
        if owner.receive_rate:
            volume = total(storage.received for storage in members)
            _limit_rate(builder, ("receive_rate", *label), volume, owner.receive_rate, station.most_in)
        if owner.send_rate:
            volume = total(storage.sent for storage in members)
            _limit_rate(builder, ("send_rate", *label), volume, owner.send_rate, station.most_out)


def _limit_rate(builder: ModelBuilder, label: tuple[str, ...], volume: Expr, rate: Range, ceiling: float) -> None:
    """`ceiling` is the most that the pipes can bring or take."""
    model, scale, index = builder.model, builder.grid.hours / builder.unit, (*label, builder.periods)
    most = min(rate.high * scale, ceiling)
    if not rate.low:
        model.require(TOP_RATE, index, volume <= most, where=most < ceiling)
        return
    flowing = model.binaries(FLOWING, index, where=volume.varies | (volume.constant > 0))
    model.require(TOP_RATE, index, volume <= flowing * most)
    model.require(LEAST_RATE, index, volume >= flowing * (rate.low * scale))
