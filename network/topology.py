"""Which pipes meet at each node, and in which order product reaches them."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Line, Network, Node, Pipe


@dataclass(frozen=True, slots=True)
class Junction:
    node: Node
    arriving: tuple[Pipe, ...]
    leaving: tuple[Pipe, ...]

    @property
    def name(self) -> str:
        return self.node.name

    @property
    def sends(self) -> bool:
        return bool(self.leaving) and any(tank.sends for tank in self.node.tanks.values())

    @property
    def receives(self) -> bool:
        return bool(self.arriving) and any(tank.receives for tank in self.node.tanks.values())


class Topology:
    def __init__(self, network: Network) -> None:
        arriving, leaving = defaultdict(list), defaultdict(list)
        for pipe in network.pipes.values():
            arriving[pipe.target].append(pipe)
            leaving[pipe.source].append(pipe)
        self.junctions = {
            name: Junction(network.nodes[name], tuple(arriving[name]), tuple(leaving[name]))
            for name in _upstream_first(network)
        }
        self.pipes = tuple(pipe for junction in self.junctions.values() for pipe in junction.leaving)
        self.line_of: dict[str, Line] = {name: line for line in network.lines.values() for name in line.pipes}
        self.before_in_line = {
            later: earlier for line in network.lines.values() for earlier, later in pairwise(line.pipes)
        }


def _upstream_first(network: Network) -> list[str]:
    order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(network.nodes, ()))
    for pipe in network.pipes.values():
        order.add(pipe.target, pipe.source)
    try:
        return list(order.static_order())
    except CycleError as error:
        loop = error.args[1]
        closing = next(pipe for pipe in network.pipes.values() if [pipe.source, pipe.target] == loop[-2:])
        message = f"with runs, pipes may not form a loop: {' -> '.join(loop)}"
        raise InputError.at(closing.origin.span, message, "use `periods` for a network with loops") from None
