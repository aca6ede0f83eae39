"""The parts that nominations stand for: demands, supplies, implied tanks, segregated batches and allotments."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pnetc.network.model import (
    Allotment,
    Commitment,
    Demand,
    Network,
    Node,
    Nomination,
    Origin,
    Pipe,
    Range,
    Supply,
    Tank,
)
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways


class Lowered(NamedTuple):
    """The parts of a network that nominations add to."""

    nodes: dict[str, Node]
    pipes: dict[str, Pipe]
    allotments: tuple[Allotment, ...]


def as_written(network: Network) -> Network:
    """Without the parts that its nominations stand for. A `sequence` still names their batches."""
    if not network.nominations:
        return network
    nodes = {name: replace(node, tanks=dict(_own_tanks(node))) for name, node in network.nodes.items()}
    pipes = {name: replace(pipe, commitments=_own_batches(pipe)) for name, pipe in network.pipes.items()}
    allotments = tuple(each for each in network.allotments if each.nomination is None)
    return replace(network, nodes=nodes, pipes=pipes, allotments=allotments)


def with_nominations(network: Network, nominations: Sequence[Nomination]) -> Network:
    """With these in place of its own, and all that they stand for made anew."""
    bare = as_written(network)
    nodes, pipes, allotments = lower(nominations, bare.nodes, bare.pipes, bare.horizon.length)
    allotments = bare.allotments + allotments
    return replace(bare, nodes=nodes, pipes=pipes, allotments=allotments, nominations=tuple(nominations))


def lower(
    nominations: Sequence[Nomination], nodes: Mapping[str, Node], pipes: Mapping[str, Pipe], length: float
) -> Lowered:
    """The nominations have been checked against the nodes and pipes."""
    ways, horizon = Ways(pipes), Window(0.0, length)
    due = [each for each in nominations if each.during.within(length)]
    new_batches = {each.name: new for each in due if each.segregated and (new := _new_batch(each, ways, length))}
    due = [each for each in due if not each.segregated or each.name in new_batches or ways.has_batch(each.name)]
    with_flows = _with_flows(nodes, nominations, due, length)
    segregated = [each for each in due if each.segregated]
    added: dict[str, list[Commitment]] = defaultdict(list)
    for pipe, batch in new_batches.values():
        added[pipe].append(batch)
    names = {each.name for each in segregated}
    with_batches = {name: _with_batches(pipe, added[name], names) for name, pipe in pipes.items()}
    ways = Ways(with_batches)
    allotments = tuple(part for each in segregated for part in _allotments(each, with_flows, ways, horizon))
    return Lowered(with_flows, with_batches, allotments)


def implied_tank(node: str, product: str, origin: Origin) -> Tank:
    return Tank(node, product, max=0.0, mode="receive", implied=True, origin=origin)


def needs_a_block(tank: Tank) -> bool:
    """An implied tank has none, unless no nomination is left to imply it, or something is under way there."""
    return not (tank.implied and tank.demands) or tank.open_delivery is not None or tank.open_received > 0


def _own_tanks(node: Node) -> Iterator[tuple[str, Tank]]:
    for product, tank in node.tanks.items():
        if needs_a_block(tank):
            supplies = tuple(each for each in tank.supplies if each.nomination is None)
            demands = tuple(each for each in tank.demands if each.nomination is None)
            yield product, replace(tank, supplies=supplies, demands=demands)


def _own_batches(pipe: Pipe) -> tuple[Commitment, ...]:
    return tuple(replace(each, segregated=False) for each in pipe.commitments if not each.implied)


def _with_flows(
    nodes: Mapping[str, Node], nominations: Sequence[Nomination], due: Sequence[Nomination], length: float
) -> dict[str, Node]:
    tanks = {name: dict(node.tanks) for name, node in nodes.items()}
    demands: dict[tuple[str, str], list[Demand]] = defaultdict(list)
    supplies: dict[tuple[str, str], list[Supply]] = defaultdict(list)
    for each in due:
        node, product = key = each.destination, each.product
        demands[key].append(_demand(each, length))
        if product not in tanks[node]:
            tanks[node][product] = implied_tank(node, product, each.origin)
    for each in nominations:
        if each.source and each.tendered and (window := each.tendered.within(length)):
            rate = each.volume / each.tendered.length
            supplies[each.source, each.product].append(Supply(rate, window, each.name, origin=each.origin))
    for key in {*demands, *supplies}:
        tank = tanks[key[0]][key[1]]
        tank = replace(tank, demands=(*tank.demands, *demands[key]), supplies=(*tank.supplies, *supplies[key]))
        tanks[key[0]][key[1]] = tank
    return {name: replace(node, tanks=tanks[name]) for name, node in nodes.items()}


def _demand(nomination: Nomination, length: float) -> Demand:
    window, shortage = nomination.during.within(length), nomination.shortage
    assert window
    # The allotment of a segregated one carries the price.
    optional = nomination.during.end > length or (nomination.segregated and shortage is not None)
    name, origin = nomination.name, nomination.origin
    volume = max(0.0, nomination.volume - nomination.lifted)
    return Demand(volume, window, shortage=shortage, optional=optional, nomination=name, origin=origin)


def _new_batch(nomination: Nomination, ways: Ways, length: float) -> tuple[str, Commitment] | None:
    """What has yet to enter, with its pipe, unless a committed batch carries it."""
    name, product, tendered = nomination.name, nomination.product, nomination.tendered
    rest = ways.yet_to_enter(nomination)
    window = Window(tendered.start if tendered else 0.0, length).within(length)
    pipe = ways.first_pipe(nomination.source, nomination.destination, product) if nomination.source else None
    if not (rest and window and pipe):
        return None
    must = nomination.shortage is None and nomination.during.end <= length
    volume = Range(rest if must else 0.0, rest)
    return pipe.name, Commitment(name, product, volume, window, True, implied=True, origin=nomination.origin)


def _with_batches(pipe: Pipe, added: Sequence[Commitment], segregated: set[str]) -> Pipe:
    own = (replace(each, segregated=True) if each.name in segregated else each for each in pipe.commitments)
    commitments = (*own, *added)
    names = {each.name for each in commitments}
    return replace(pipe, commitments=commitments, sequence=tuple(name for name in pipe.sequence if name in names))


def _allotments(nomination: Nomination, nodes: Mapping[str, Node], ways: Ways, horizon: Window) -> Iterator[Allotment]:
    name, product, volume, origin = nomination.name, nomination.product, nomination.volume, nomination.origin
    window, can_wait = nomination.during.within(horizon.end), nomination.during.end > horizon.end
    assert window
    taken, shortage = (Range(0.0, volume), None) if can_wait else (Range(volume, volume), nomination.shortage)
    yield Allotment(name, product, nomination.destination, taken, window, shortage, name, origin=origin)
    reached = ways.reached_by_batch(name, product)
    for node in nodes.values():
        tank = node.tanks.get(product)
        if tank and tank.mode != "send" and node.name in reached and node.name != nomination.destination:
            yield Allotment(name, product, node.name, Range(0.0, 0.0), horizon, None, name, origin=origin)
