"""A network as the kernels see its pipes: sections, and the branches between them."""

from dataclasses import dataclass, field
from math import inf

from pnetc.network.model import Network, Node, Pipe, Range, Tank
from pnetc.network.topology import Topology
from pnetc.planning.annealing.runs.kernels.layout import NONE

TRICKLE = 0.02  # of the smallest top rate: the least flow, where the network sets none


@dataclass(slots=True)
class Section:
    """What lots pass through: a pipe, or with `sender` the tanks that feed it. They come out at `node`."""

    pipe: Pipe
    node: Node
    sender: bool
    tanks: dict[str, Tank]  # by product: those that may send into it, or take from it
    branches: range = range(0)
    onward: list[int] = field(default_factory=list)  # the sections that its branches enter
    inlets: list[int] = field(default_factory=list)  # branches into the pipe
    below: set[int] = field(default_factory=set)  # the sections that it reaches, itself too
    stream: float = 0.0  # the least flow at which the pipes from a sender to here can all run together


@dataclass(frozen=True, slots=True)
class Branch:
    """A way out of a section: into a pipe, or into the tanks at its end."""

    section: int
    target: int  # a pipe's section; NONE for the tanks


class Sections(list[Section]):
    """A network's sections, upstream first, and the branches between them.

    A pipe that leads nowhere has a branch into tanks even if it has none, for what stays in it.
    """

    def __init__(self, network: Network) -> None:
        self.network, topology, rulebook = network, Topology(network), network.rulebook
        for pipe in topology.pipes:
            source, target = network.nodes[pipe.source], network.nodes[pipe.target]
            if sending := {product: tank for product, tank in source.tanks.items() if rulebook.may_send(tank)}:
                self.append(Section(pipe, source, True, sending))
            receiving = {product: tank for product, tank in target.tanks.items() if rulebook.may_receive(tank)}
            self.append(Section(pipe, target, False, receiving))
        self.of_pipe = {section.pipe.name: s for s, section in enumerate(self) if not section.sender}
        self.branches: list[Branch] = []
        for s, section in enumerate(self):
            junction, first = topology.junctions[section.node.name], len(self.branches)
            onward = (
                [section.pipe] if section.sender else sorted(junction.leaving, key=lambda pipe: -pipe.any_rate.high)
            )
            section.onward = [self.of_pipe[pipe.name] for pipe in onward]
            for following in section.onward:
                self[following].inlets.append(len(self.branches))
                self.branches.append(Branch(s, following))
            if not section.sender and (section.tanks or not onward):
                self.branches.append(Branch(s, NONE))
            section.branches = range(first, len(self.branches))
            above = (self[self.branches[j].section].stream for j in section.inlets)
            section.stream = max(section.pipe.any_rate.low, min(above, default=0.0))
        for s, section in reversed(list(enumerate(self))):
            section.below = {s}.union(*(self[each].below for each in section.onward))
        segregated = (each.name for pipe in topology.pipes for each in pipe.commitments if each.segregated)
        # The batches that keep their identity, numbered from 1.
        named = dict.fromkeys((*(each.batch for each in network.allotments), *segregated))
        self.names: dict[str | None, int] = {name: number for number, name in enumerate(named, 1)}
        self.origins = [  # each sender, with each product that it can send
            (s, product)
            for s, section in enumerate(self)
            for product in network.products
            if section.sender and product in section.tanks and rulebook.may_enter(section.pipe, product)
        ]

    def receives(self, tank: Tank) -> bool:
        return any(self[s].tanks.get(tank.product) is tank for s in self.of_pipe.values())

    def first_end(self, s: int) -> int:
        """The nearest section from one on that has a branch into tanks: there a plan sends what stays in the pipe."""
        return min(each for each in self[s].below if self.into_tanks(each) is not None)

    def into_tanks(self, s: int) -> int | None:
        last = self[s].branches[-1]
        return last if self.branches[last].target == NONE else None


def least_rate(network: Network) -> float:
    rates = [rate for pipe in network.pipes.values() for rate in (pipe.rate, *pipe.rate_by_product.values())]
    rates += [limit.rate for pipe in network.pipes.values() for limit in pipe.limits]
    rates += [valve_rate(network.nodes[tank.node], tank, way) for tank in network.tanks() for way in (False, True)]
    return TRICKLE * min(rate.high for rate in rates if rate.high > 0)


def valve_rate(node: Node, tank: Tank, sending: bool) -> Range:
    return _strictest(*(each.send_rate if sending else each.receive_rate for each in (node, tank)))


def valve_volume(node: Node, tank: Tank, sending: bool) -> Range:
    return _strictest(*(each.send_volume if sending else each.receive_volume for each in (node, tank)))


def _strictest(*ranges: Range | None) -> Range:
    given = [each for each in ranges if each]
    return Range(max((each.low for each in given), default=0.0), min((each.high for each in given), default=inf))
