"""The global numbers of the batches: those of the first fill from the far end back, and then the new ones."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Flags
from pnetc.compiler.runs.classic.shape import Pipeline, Shape
from pnetc.network.model import Pipe

FEWEST_NEW = 3  # by default, unless no schedule could use so many


class Numbering:
    """Two parcels of one product that touch at a node are one batch."""

    def __init__(self, shape: Shape, new: int) -> None:
        self.old: list[str] = []  # their products
        self.fills: dict[str, dict[int, float]] = {}  # m3, by pipe and batch, outlet first
        self._shape, self._products = shape, shape.network.products
        self._number(shape.mainline)
        self.new = new
        self.count = len(self.old) + new
        self.axis = Axis.numbered("batch", "b", self.count)
        self.is_new: Flags = np.arange(self.count) >= len(self.old)
        offered = offered_products(shape)
        rows = [[each == product for each in self._products] for product in self.old]
        # By batch and product.
        self.may_carry: Flags = np.array(rows + [[each in offered for each in self._products]] * new)

    def fill(self, *pipes: Pipe) -> Expr:
        """The m3 of each batch in these pipes at time 0."""
        volumes = np.zeros(self.count)
        for pipe in pipes:
            volumes[list(self.fills[pipe.name])] += list(self.fills[pipe.name].values())
        return Expr.of(volumes, "batch")

    def at_inlet(self, pipe: Pipe) -> int:
        return max(self.fills[pipe.name])

    def through(self, pipe: Pipe) -> Flags:
        """The batches that are in a pipe or may come to be."""
        flags, pipes = self.is_new.copy(), [pipe]
        while pipes:
            flags[list(self.fills[pipes[0].name])] = True
            pipes = list(self._shape.junctions[pipes[0].source].arriving)
        return flags

    def entering(self, pipe: Pipe) -> Flags:
        """Those of them from the one at its inlet on."""
        return self.through(pipe) & (np.arange(self.count) >= self.at_inlet(pipe))

    def _number(self, pipeline: Pipeline) -> None:
        """A branch comes just before the pipe that feeds it, so numbers rise upstream along every route."""
        for pipe in reversed(pipeline):
            for branch in self._shape.branches:
                if branch[0].source == pipe.target:
                    self._number(branch)
            self._number_fill(pipe)

    def _number_fill(self, pipe: Pipe) -> None:
        fill = self.fills[pipe.name] = {}
        for parcel in pipe.fill_by_product:
            touching = [] if fill else self._shape.leaving(pipe.target)
            same = [each for each in touching if each.fill[0].product == parcel.product]
            self.old.append(parcel.product)
            fill[len(self.old) - 1] = parcel.volume
            for onward in same:
                self._renumber(self.at_inlet(onward))
                fill = self.fills[pipe.name]

    def _renumber(self, batch: int) -> None:
        """Makes a batch a part of the latest one, and closes the gap in the numbers."""
        del self.old[batch]
        latest = len(self.old) - 1
        for name, fill in self.fills.items():
            self.fills[name] = {latest if at == batch else at - (at > batch): volume for at, volume in fill.items()}


def offered_products(shape: Shape) -> set[str]:
    return {tank.product for pipe in shape.fed for tank in shape.stocked(pipe.source)}


def most_new_batches(shape: Shape, runs: int) -> int:
    """No schedule starts more: a source starts at most one in a run."""
    if not shape.fed_inside and len(offered := offered_products(shape)) == 1:
        return int(shape.mainline[0].fill[0].product not in offered)
    return sum(min(runs, sum(_lots(shape, pipe, runs))) for pipe in shape.fed)


def usual_new_batches(shape: Shape, runs: int) -> int:
    """The papers leave the number to the user. This is one for each product that a source has."""
    return min(most_new_batches(shape, runs), max(FEWEST_NEW, len(offered_products(shape))))


def old_neighbours(numbering: Numbering, pipes: list[Pipe]) -> list[tuple[str, str]]:
    """The products ahead and behind at each interface of the first fill of a chain of pipes."""
    batches = sorted({batch for pipe in pipes for batch in numbering.fills[pipe.name]})
    return list(pairwise(numbering.old[batch] for batch in batches))


def _lots(shape: Shape, pipe: Pipe, runs: int) -> Iterator[int]:
    sizes = shape.inlet(pipe).send_volume
    for tank in shape.stocked(pipe.source):
        yield int(tank.stock / sizes.low + 1e-6) if sizes and sizes.low else runs
