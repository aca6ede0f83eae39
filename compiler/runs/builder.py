"""What the passes of the run model share: the model so far, and the variables that later families read.

Axes come in the order "edge", "slot", "product", "run". Times are hours, and volumes are in `ModelBuilder.unit`.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats, Index, Indices, Model, total
from pnetc.compiler.runs.prepare.capacity import Capacity, Valve, Way, reciprocal
from pnetc.compiler.runs.prepare.edges import time_matters
from pnetc.compiler.runs.prepare.observed import ObservedRun
from pnetc.compiler.runs.prepare.slots import Slot, SlotQueue
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.network.model import Pipe, Tank
from pnetc.network.topology import Junction

if TYPE_CHECKING:
    from pnetc.compiler.runs.core.timeline import Timeline

RUN = Family("run", "a run takes place")
LENGTH = Family("length", "the length of a run, in hours", "hours")

# Valves say what flows in a run; markers say where batches and window edges lie.
Role = Literal["valve", "marker"]


class FlowByRun(NamedTuple):
    """A volume that has one rate within each run: what a pipe moves, or what a tank receives or sends."""

    label: tuple[str, ...]
    volume: Expr  # by run
    on: Expr
    slowest: float
    fastest: float


class VolumeByEdge(NamedTuple):
    """How much of a steady flow has passed by each of some edges. The true volume lies between the two."""

    least: Expr  # by edge and run
    most: Expr

    def side(self, sign: float) -> Expr:
        return self.most if sign > 0 else self.least


class Stream(NamedTuple):
    """The flow through one pipe, which with runs has one direction."""

    name: str
    pipe: Pipe
    queue: SlotQueue
    fill: Floats  # by slot and product
    can_enter: Flags
    slowest: float
    fastest: float
    most: Floats  # by run
    moves: Expr
    volume: Expr
    entering: Expr  # by slot, product and run
    leaving: Expr
    held: Expr

    @property
    def size(self) -> float:
        return float(self.fill.sum())

    @property
    def can_leave(self) -> Flags:
        return self.can_enter | (self.fill > 0)

    @property
    def entered(self) -> Expr:
        """By slot, from the one at the inlet on, and product: over all runs."""
        return self.entering.at(slot=slice(self.queue.inlet, None)).sum("run")

    @property
    def held_before(self) -> Expr:
        """By slot and run: at the run's start."""
        return self.held.shift(self.fill, run=1).sum("product")

    @property
    def flow(self) -> FlowByRun:
        return FlowByRun((self.name,), self.volume, self.moves, self.slowest, self.fastest)


class ProductPath(NamedTuple):
    """Which product follows which along some slots. The first slot is where the path starts, and takes no step."""

    follows: Expr  # by slot, product "ahead" and product
    used: Expr  # by slot

    @property
    def took(self) -> Expr:
        return self.follows.sum("ahead")

    @property
    def changes_to(self) -> Expr:
        """By slot and product: the slot starts a new batch."""
        return (self.follows * (1 - np.eye(self.follows.length("product")))).sum("ahead")


class Link(NamedTuple):
    """What passes straight from an arriving pipe into a leaving one, by the slots of either, product and run."""

    upstream: Stream
    downstream: Stream
    taken: Expr
    given: Expr

    @property
    def label(self) -> tuple[str, str]:
        return self.upstream.name, self.downstream.name

    @property
    def inherited(self) -> bool:
        return self.downstream.queue.parent == self.upstream.name

    @property
    def volume(self) -> Expr:
        return self.taken.sum("slot", "product")


class Transfers(NamedTuple):
    """What a node's tanks receive from the pipes, or what they send into them."""

    label: tuple[Way, str]  # the way and the node
    valve: Valve
    by_pipe: Mapping[str, Expr]  # by slot, product and run
    volume: Expr  # by product and run
    on: Expr

    def hours_at(self, rates: Floats) -> Expr:
        """By run: how long the transfers take at each product's rate. Products with a rate of 0 do not count."""
        return (self.volume * Expr.of(reciprocal(rates), "product")).sum("product")

    def flow(self, products: Axis, product: str) -> FlowByRun:
        at, valve = products.index(product), self.valve
        volume, on = self.volume.at(product=at), self.on.at(product=at)
        return FlowByRun((*self.label, product), volume, on, valve.slowest[at], valve.fastest[at])


class Station(NamedTuple):
    """A node with the flows that meet there."""

    name: str
    junction: Junction
    arriving: Sequence[Stream]
    leaving: Sequence[Stream]
    links: Sequence[Link]
    links_from: Mapping[str, Sequence[Link]]  # by arriving pipe
    links_into: Mapping[str, Sequence[Link]]  # by leaving pipe
    received: Transfers
    sent: Transfers
    fed: Mapping[str, Expr]  # by leaving pipe: the tanks feed it in a run

    def passing_into(self, stream: Stream) -> Expr:
        return total(link.volume for link in self.links_into[stream.name])

    def joining(self, stream: Stream) -> Expr:
        """What enters a leaving pipe other than from the one whose slots it inherits."""
        sides = (link.given for link in self.links_into[stream.name] if not link.inherited)
        return total([self.sent.by_pipe[stream.name], *sides])


class TankVariables(NamedTuple):
    """A tank, with what has entered and left it by each of its edges."""

    tank: Tank
    edges: Indices
    level: Expr  # at the end of each run
    lifts: Expr  # by the edge that starts an interval, and run; the last run is the time after all runs
    own: Floats  # stock and supply, by edge
    lifted: Expr
    inflow: FlowByRun
    outflow: FlowByRun
    received: VolumeByEdge
    sent: VolumeByEdge
    lows: Floats  # the least level in each interval


class TankNeed(NamedTuple):
    """What a tank must receive to serve all its demands, and the part of each slot's delivery that goes towards it."""

    product: int
    volume: float
    useful: Mapping[str, Expr]  # by arriving pipe, and then by slot


class Committed(NamedTuple):
    """Where the committed batches of a pipe lie in all that enters it."""

    names: Axis
    place: Expr  # by batch: the volume that enters before it
    size: Expr
    left_out: Expr


class Passage(NamedTuple):
    """A piece of a batch with allotments as it leaves a pipe, by run."""

    batch: str
    product: str
    ahead: Expr  # what leaves before it
    volume: Expr


class NominatedLifts(NamedTuple):
    """What is lifted for a nomination."""

    starts: Indices  # the edges that start its intervals
    volume: Expr  # by those and run, as a tank's lifts are
    optional: bool


class Backlog(NamedTuple):
    """The work that is left to the loose run: so many runs, and so many transfers that each need one."""

    runs: Expr
    transfers: Expr


class ModelBuilder:
    """A run model while its passes write it. It starts with the runs and their lengths."""

    timeline: "Timeline"
    carries: dict[Slot, Expr]  # by product

    def __init__(self, capacity: Capacity, options: BuildOptions, spec: ModelSpec, frozen: Sequence[ObservedRun]):
        self.capacity, self.options, self.spec, self.frozen = capacity, options, spec, frozen
        self.network, self.topology, self.unit = capacity.network, capacity.topology, capacity.unit
        self.model = Model(self.unit)
        self.products, self.runs = Axis("product", self.network.products), Axis.numbered("run", "r", spec.runs)
        self.may_idle = bool(frozen) or time_matters(self.network)
        # Rows that hold only within one run skip the loose run, and those on known shares skip relaxed runs too.
        self.strict = np.arange(spec.runs) < spec.runs - spec.variant.loose
        self.any_share = ~self.strict | spec.variant.relaxed
        self.switches: list[tuple[Role, Expr]] = []
        self.longest = self.by_run(self._longest_run(), self.network.horizon.length)
        self.exists = self.switch("valve", RUN, ())
        self.length = self.model.variables(LENGTH, (self.runs,), upper=self.longest)
        self.streams: dict[str, Stream] = {}
        self.begun: dict[str, Expr] = {}  # by pipe: the pointer at its inlet, if it has one
        self.reached: dict[str, Expr] = {}  # the same at its outlet
        self.paths: dict[str, ProductPath] = {}
        self.committed: dict[str, Committed] = {}  # by pipe
        self.passages: dict[str, list[Passage]] = {name: [] for name in self.network.pipes}
        self.line_paths: dict[str, ProductPath] = {}
        self.needs: dict[str, list[TankNeed]] = {name: [] for name in self.network.nodes}
        self.stations: dict[str, Station] = {}
        self.storages: dict[tuple[str, str], TankVariables] = {}
        self.nominated: dict[str, NominatedLifts] = {}  # by nomination
        self.mean_levels: dict[tuple[str, str], Expr] = {}  # by interval between a tank's edges, where they cost
        self.backlog: Backlog | None = None

    @property
    def transfers(self) -> list[Transfers]:
        return [way for station in self.stations.values() for way in (station.received, station.sent)]

    def by_run(self, strict: ArrayLike, loose: ArrayLike) -> Floats:
        """One value for the strict runs and another for the loose one, along a new last axis."""
        return np.where(self.strict, np.asarray(strict, float)[..., None], np.asarray(loose, float)[..., None])

    def switch(self, role: Role, family: Family, index: Index, *, where: Expr | ArrayLike = True) -> Expr:
        """Binaries with one for each run, which strategies can carry from one model to the next."""
        binaries = self.model.binaries(family, (*index, self.runs), where=where)
        self.switches.append((role, binaries))
        return binaries

    def _longest_run(self) -> float:
        horizon = self.network.horizon.length
        if self.may_idle:
            return horizon
        limits = [(self.capacity.per_run[pipe.name], pipe.any_rate.low / self.unit) for pipe in self.topology.pipes]
        return min(horizon, max((volume / rate if rate else horizon for volume, rate in limits), default=horizon))
