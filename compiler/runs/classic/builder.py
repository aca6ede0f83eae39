"""What the passes of `classic` share. Volumes are in `unit` m3, and times in hours."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Axis, Expr, Family, Flags, Model
from pnetc.compiler.runs.classic.numbering import Numbering
from pnetc.compiler.runs.classic.shape import Shape
from pnetc.compiler.runs.prepare.capacity import UNITS_PER_PIPE, least_flow_of
from pnetc.network.model import Pipe, Range

LENGTH = Family("length", "how long a run lasts", "hours")
ACTIVE = Family("active", "a pipe moves in a run")
SIZE = Family("size", "the volume of a batch in a pipe or pipeline when a run ends", "volume")
FRONT = Family("front", "the volume from the inlet to the front of a batch when a run ends", "volume")
COORDINATE = Family("coordinate", "a batch's front lies its own size and that of all later batches from the inlet")


@dataclass(frozen=True, slots=True)
class Terminal:
    """What a source sends or a depot receives."""

    on: Expr  # by batch and run
    volume: Expr
    by_product: Expr  # by batch, product and run
    batches: Flags  # those that it may handle
    largest: float  # in one run

    @property
    def active(self) -> Expr:
        return self.on.sum("batch")

    @property
    def flow(self) -> Expr:
        return self.volume.sum("batch")


@dataclass(frozen=True, slots=True)
class Positions:
    """Where the batches are in one pipe or a chain of them: by batch and run, as each run ends and as it starts."""

    volume: float
    batches: Flags
    size: Expr
    front: Expr
    size_before: Expr
    front_before: Expr

    @property
    def back(self) -> Expr:
        return self.front - self.size

    @property
    def back_before(self) -> Expr:
        return self.front_before - self.size_before


@dataclass(frozen=True, slots=True)
class Inflow:
    """What enters a pipe, by batch and run. Inside a pipeline, add the growth of each batch beyond `coordinate`."""

    known: Expr
    pipeline: Positions | None = None
    coordinate: float = 0.0


class ClassicBuilder:
    """The model as it is being written, and the variables that several passes use."""

    def __init__(self, shape: Shape, numbering: Numbering, runs: int, options: BuildOptions) -> None:
        self.shape, self.numbering, self.options = shape, numbering, options
        self.network = network = shape.network
        self.unit = max(pipe.volume for pipe in shape.pipes) / UNITS_PER_PIPE
        self.model = Model(self.unit)
        self.least_flow = least_flow_of(network, self.unit) if options.trickle is None else options.trickle
        self.horizon = network.horizon.length
        self.batches, self.runs = numbering.axis, Axis.numbered("run", "k", runs)
        self.products = Axis("product", network.products)
        self.nothing = Expr.of(np.zeros((numbering.count, runs)), "batch", "run")
        self.length = self.model.variables(LENGTH, (self.runs,))
        self.active = {pipe.name: self.model.binaries(ACTIVE, (pipe.name, self.runs)) for pipe in shape.pipes}
        self.carries = Expr.of(0.0)  # by batch and product
        self.sources: dict[str, Terminal] = {}  # by node; one that is no source has no columns
        self.depots: dict[str, Terminal] = {}
        # By pipe, the big-M of its flow in a run: the largest injection at or above it, with all that may boost that.
        self.most: dict[str, float] = {}
        self.inflows: dict[str, Inflow] = {}  # by pipe
        self.entered: dict[str, Expr] = {}  # by pipe and batch, over the horizon

    def sizes(self, limits: Range | None) -> Range:
        """Of what flows in a run, if anything does."""
        limits = limits or Range(0.0, inf)
        return Range(max(self.least_flow, limits.low / self.unit), limits.high / self.unit)

    def rates(self, *limits: Range | None) -> Range:
        given = [each for each in limits if each]
        return Range(max(each.low for each in given) / self.unit, min(each.high for each in given) / self.unit)

    def positions(self, *pipes: Pipe) -> Positions:
        """M (24), T (3), K (2)."""
        batches = self.numbering.through(pipes[-1])
        index, where = (pipes[0].name, self.batches, self.runs), by_batch(batches)
        size, front = (self.model.variables(family, index, where=where) for family in (SIZE, FRONT))
        self.model.require(COORDINATE, index, front == from_each_on(size), where=where)
        fill = self.numbering.fill(*pipes) / self.unit
        before = size.shift(fill, run=1), front.shift(from_each_on(fill) * where, run=1)
        return Positions(sum(pipe.volume for pipe in pipes) / self.unit, batches, size, front, *before)


def by_batch(values: ArrayLike) -> Expr:
    return Expr.of(values, "batch")


def from_each_on(volumes: Expr) -> Expr:
    """For each batch, the sum over itself and all later ones."""
    backwards = slice(None, None, -1)
    return volumes.at(batch=backwards).cumulative("batch").at(batch=backwards)
