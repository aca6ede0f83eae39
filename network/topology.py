"""Which pipes meet at each node, and in which order product reaches them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import quote
from pnetc.network.model import Network, Node, Pipe


@dataclass(frozen=True, slots=True)
class Junction:
    """A node with the pipes that meet at it."""

    node: Node
    arriving: tuple[Pipe, ...]
    leaving: tuple[Pipe, ...]
    receives: bool  # some tank may take from a pipe
    sends: bool

    @property
    def name(self) -> str:
        return self.node.name


class Topology:
    """The junctions, pipes and lines of a network without loops, upstream first."""

    def __init__(self, network: Network) -> None:
        arriving, leaving = defaultdict(list), defaultdict(list)
        for pipe in network.pipes.values():
            arriving[pipe.target].append(pipe)
            leaving[pipe.source].append(pipe)
        links = {(pipe.source, pipe.target): pipe.origin.span for pipe in network.pipes.values()}
        self.junctions: dict[str, Junction] = {}
        for name in upstream_first(network.nodes, links):
            node, rulebook = network.nodes[name], network.rulebook
            receives = bool(arriving[name]) and any(map(rulebook.may_receive, node.tanks.values()))
            sends = bool(leaving[name]) and any(map(rulebook.may_send, node.tanks.values()))
            self.junctions[name] = Junction(node, tuple(arriving[name]), tuple(leaving[name]), receives, sends)
        self.pipes = tuple(pipe for junction in self.junctions.values() for pipe in junction.leaving)
        lines = network.lines.values()
        self.line_of = {name: line for line in lines for name in line.pipes}
        self.before_in_line = {later: earlier for line in lines for earlier, later in pairwise(line.pipes)}


def upstream_first(nodes: Iterable[str], links: Mapping[tuple[str, str], Span | None]) -> list[str]:
    """`links` has the ends of each pipe, with its place. Runs need this order, so a loop is refused."""
    order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(nodes, ()))
    for source, target in links:
        order.add(target, source)
    try:
        return list(order.static_order())
    except CycleError as error:
        loop, hint = error.args[1], "`periods` can schedule a network with loops"
        message = f"with runs, pipes may not form a loop: {quote(' -> '.join(loop))}"
        raise InputError.at(links[loop[-2], loop[-1]], message, hint) from None
