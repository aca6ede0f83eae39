"""A network as the papers see it: a mainline with all the sources on it, and branches that do not fork."""

from collections.abc import Iterator
from itertools import pairwise

from pnetc.compiler.runs.classic.settings import refuse
from pnetc.network.model import Network, Node, Pipe, Tank
from pnetc.network.topology import Topology

Pipeline = tuple[Pipe, ...]  # its segments, upstream first


class Shape:
    """Refuses a network of any other shape."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.junctions = Topology(network).junctions
        self.mainline = self._mainline(self._first_pipe())
        self.branches = [
            self._branch(first)
            for before, onward in pairwise(self.mainline)
            for first in self.leaving(before.target)
            if first is not onward
        ]
        self.pipes = [pipe for pipeline in (self.mainline, *self.branches) for pipe in pipeline]
        self.fed = [pipe for pipe in self.mainline if self.stocked(pipe.source)]
        self.fed_inside = [pipe for pipe in self.fed if pipe is not self.mainline[0]]
        # Mostafaei's rows know neither a branch nor a source that adds to a passing stream.
        self.is_line = not self.branches and not any(self.inlet(pipe).boost for pipe in self.fed_inside)
        self._check_pipes()
        self._check_lines()

    def inlet(self, pipe: Pipe) -> Node:
        return self.network.nodes[pipe.source]

    def leaving(self, node: str) -> tuple[Pipe, ...]:
        return self.junctions[node].leaving

    def branches_at(self, node: str) -> list[Pipe]:
        """The first pipe of each."""
        return [branch[0] for branch in self.branches if branch[0].source == node]

    def stocked(self, node: str) -> list[Tank]:
        """The tanks that make a node a source."""
        tanks = self.network.nodes[node].tanks.values() if self.leaving(node) else ()
        return [tank for tank in tanks if tank.mode != "receive" and tank.stock > 0]

    def receiving(self, node: str) -> list[Tank]:
        """The tanks that make a node a depot."""
        tanks = self.network.nodes[node].tanks.values() if self.junctions[node].arriving else ()
        return [tank for tank in tanks if tank.mode != "send"]

    def _first_pipe(self) -> Pipe:
        for junction in self.junctions.values():
            if len(junction.arriving) > 1:
                refuse(junction.arriving[1].origin.span, f"pipes that merge, as they do at {junction.name}")
        firsts = [pipe for pipe in self.network.pipes.values() if not self.junctions[pipe.source].arriving]
        if not firsts:
            refuse(self.network.horizon.origin.span, "a network without pipes")
        if len(firsts) > 1:
            refuse(firsts[1].origin.span, f"a second pipe that no other pipe feeds, as {firsts[1].name} is")
        return firsts[0]

    def _mainline(self, first: Pipe) -> Pipeline:
        """At a fork it goes towards sources and further forks, or else where several products may pass in a run."""
        mainline = [first]
        while leaving := self.leaving(mainline[-1].target):
            mainline.append(max(leaving, key=lambda pipe: (self._is_trunk(pipe), not pipe.one_product_per_run)))
        return tuple(mainline)

    def _is_trunk(self, first: Pipe) -> bool:
        return any(self.stocked(pipe.target) or len(self.leaving(pipe.target)) > 1 for pipe in self._onward(first))

    def _onward(self, pipe: Pipe) -> Iterator[Pipe]:
        yield pipe
        while leaving := self.leaving(pipe.target):
            yield (pipe := leaving[0])

    def _branch(self, first: Pipe) -> Pipeline:
        branch = tuple(self._onward(first))
        for pipe in branch:
            if tanks := self.stocked(pipe.source):
                place = "where a branch leaves" if pipe is first else "on a branch"
                refuse(
                    tanks[0].origin.span, f"a source {place}, as {pipe.source} is", "give its tanks `mode = receive`"
                )
            if len(forks := self.leaving(pipe.target)) > 1:
                refuse(forks[1].origin.span, f"a branch that forks, as it does at {pipe.target}")
        return branch

    def _check_pipes(self) -> None:
        firsts = {pipeline[0].name for pipeline in (self.mainline, *self.branches)}
        for pipe in self.pipes:
            if pipe.one_product_per_run and pipe.name not in firsts:
                refuse(pipe.origin.of("one_product_per_run"), "`one_product_per_run` inside the mainline or a branch")

    def _check_lines(self) -> None:
        """A line with a source inside is charged by the batches' numbers, so all batches must be its own."""
        needed = {pipe.name for pipe in (self.mainline[0], *self.fed)}
        for line in self.network.lines.values():
            if any(pipe.name in line.pipes[1:] for pipe in self.fed) and not needed <= set(line.pipes):
                what = "a `line` that has a source inside, but leaves out the first pipe or another source"
                refuse(line.origin.of("pipes"), what, "extend the line")
