"""Warnings for parts of a network that cannot do what they were written for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Pipe, Range, Tank
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.parameters import Parameters
from pnetc.network.reading.values import VALUE_WORDS, Word, items_of
from pnetc.network.time.grid import PeriodGrid

MOST_PIPES = 8  # at a node whose packs are compared: the ways to run them grow threefold with each


def warn_of_stray_names(network: Network, parameters: Parameters, declared: Declarations) -> None:
    """A node that no pipe reaches, and a header that looks as if it spelt out a `let`."""
    joined = {end for pipe in network.pipes.values() for end in (pipe.source, pipe.target)}
    for kind, spans in declared.names.items():
        for name, span in spans.items():
            value = declared.context.scope.parameters.get(name)
            items = [] if value is None else items_of(value)
            words = [each.text for each in items if isinstance(each, Word) and each.text not in VALUE_WORDS]
            is_alone = kind == "node" and name not in joined
            if words and name not in words and (is_alone or all(word in spans for word in words)):
                message = f"this makes a {kind} called {quote(name)}{', which has no pipe' * is_alone}"
                header = quote(f"{kind} {', '.join(words)}")
                hint = f"a header does not spell out a parameter: write {header}, or use a `group`"
                note = Note(f"{quote(name)} is also a parameter", parameters.declared[name].name.span)
                declared.log.warn(span, message, hint, note)
            elif is_alone:
                hint = (
                    did_you_mean(name, [*declared.context.groups.declared, *sorted(joined)])
                    or "nothing can reach it or leave it"
                )
                declared.log.warn(span, f"node {quote(name)} has no pipe", hint)


class _Way(NamedTuple):
    pipe: Pipe
    inlet: str
    outlet: str
    pack: float


def warn_of_unequal_packs(network: Network, declared: Declarations) -> None:
    """With periods, what arrives at a node and what leaves it differ by what its tank takes or gives, if anything."""
    grid, show = PeriodGrid.of(network), Formatter(network)
    ways = [
        _Way(pipe, pipe.inlet(direction), pipe.outlet(direction), grid.pack(pipe))
        for pipe in network.pipes.values()
        for direction in pipe.directions
    ]
    blocked: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for product in network.products if len({way.pack for way in ways}) > 1 else ():
        for into, out in _blocked(network, product, ways, grid.hours):
            blocked[into.pipe.name, into.outlet, out.pipe.name].append(product)
    for (first, node, second), products in blocked.items():
        one, other = network.pipes[first], network.pipes[second]
        message = (
            f"with periods, {listed(products, 'and')} can never pass from pipe {quote(first)} into {quote(second)}: "
            f"their packs are {show.volume(grid.pack(one))} and {show.volume(grid.pack(other))}, and no tank at "
            f"{quote(node)} can {'take' if grid.pack(one) > grid.pack(other) else 'make up'} the difference"
        )
        hint = "use `runs` in place of `periods`, which lets rates vary, or give both pipes the same top rate"
        note = Note("a pack is the top rate times one period", one.origin.of("rate"))
        declared.log.warn(other.origin.of("rate"), message, hint, note)


def _blocked(network: Network, product: str, ways: Sequence[_Way], hours: float) -> Iterator[tuple[_Way, _Way]]:
    """A way on which the product can come, and one that it should go on by but cannot, from that or any other."""
    rulebook = network.rulebook
    tanks = [node.tanks[product] for node in network.nodes.values() if product in node.tanks]
    held = [way for way in ways if any(parcel.product == product for parcel in way.pipe.fill)]
    allowed = [way for way in ways if rulebook.may_enter(way.pipe, product)]
    sources = [tank.node for tank in tanks if rulebook.may_send(tank) and (tank.stock or tank.supplies)]
    reached = _reachable([*sources, *(way.outlet for way in held)], [(way.inlet, way.outlet) for way in allowed])
    takers = [tank.node for tank in tanks if rulebook.may_receive(tank)]
    wanted = _reachable(takers, [(way.outlet, way.inlet) for way in allowed])
    arriving: dict[str, list[_Way]] = defaultdict(list)
    leaving: dict[str, list[_Way]] = defaultdict(list)
    for way in {id(way): way for way in (*held, *(way for way in allowed if way.inlet in reached))}.values():
        arriving[way.outlet].append(way)
    for way in allowed:
        leaving[way.inlet].append(way)
    for name, ins in arriving.items():
        tank, outs = network.nodes[name].tanks.get(product), leaving[name]
        is_buffer = tank and rulebook.may_receive(tank) and rulebook.may_send(tank)
        if is_buffer or len({way.pipe.name for way in (*ins, *outs)}) > MOST_PIPES:
            continue
        for out in (way for way in outs if way.outlet in wanted):
            feeders = [way for way in ins if way.pipe is not out.pipe]
            sums = (total for way in feeders for total in _surpluses(way, out, ins, outs))
            if feeders and not any(_balances(network, tank, total, hours) for total in sums):
                yield feeders[0], out


def _reachable(starts: Sequence[str], links: Sequence[tuple[str, str]]) -> set[str]:
    following: Mapping[str, list[str]] = defaultdict(list)
    for one, other in links:
        following[one].append(other)
    found, waiting = set(starts), list(starts)
    while waiting:
        new = set(following[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def _surpluses(into: _Way, out: _Way, ins: Sequence[_Way], outs: Sequence[_Way]) -> set[float]:
    """What can be left over at the node while these two move, with any of its other pipes."""
    choices: dict[str, list[float]] = defaultdict(lambda: [0.0])
    for sign, ways in ((1, ins), (-1, outs)):
        for way in ways:
            if way.pipe is not into.pipe and way.pipe is not out.pipe:
                choices[way.pipe.name].append(sign * way.pack)
    totals = {into.pack - out.pack}
    for packs in choices.values():
        totals = {total + pack for total in totals for pack in packs}
    return totals


def _balances(network: Network, tank: Tank | None, surplus: float, hours: float) -> bool:
    slack, rulebook = network.tolerance, network.rulebook
    if abs(surplus) <= slack:
        return True
    if tank is None or not (rulebook.may_receive(tank) if surplus > 0 else rulebook.may_send(tank)):
        return False
    node = network.nodes[tank.node]
    own, shared = (tank.receive_rate, node.receive_rate) if surplus > 0 else (tank.send_rate, node.send_rate)
    own = own or Range(0.0, float("inf"))
    return own.low * hours - slack <= abs(surplus) <= min(own.high, (shared or own).high) * hours + slack
