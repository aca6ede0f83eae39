"""The axes of the period model, and the variables that its families pass to each other."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Axis, Expr, Floats, Indices, Model, total
from pnetc.network.model import Direction, Network, Node, Pipe, Tank
from pnetc.network.time.grid import PeriodGrid


@dataclass(eq=False)
class Stream:
    """One direction of one pipe. Later passes fill in what follows from its decisions."""

    pipe: Pipe
    direction: Direction
    size: float  # of a pack, in the model's unit
    fill: Floats  # the first fill by cell and product, in the order in which it leaves
    enters: Expr  # by product and period: 1 if a pack of it enters
    moves: Expr  # by period
    at_inlet: Expr = field(init=False)  # by product and period: 1 for the product ahead of a pack that enters
    leaves: Expr = field(init=False)  # by product and period
    starts: Expr | None = None  # by period, if starts or stops cost money or are limited
    changes: Expr | None = None  # by product ahead, product and period, if a cost, a ban or a measure needs them

    def __post_init__(self) -> None:
        self.label = stream_label(self.pipe, self.direction)
        self.inlet, self.outlet = self.pipe.inlet(self.direction), self.pipe.outlet(self.direction)
        # Cells count from the pipe's source, and `sign` is the step that a pack takes through them.
        self.sign, self.inlet_cell, self.outlet_cell = (1, 0, -1) if self.direction == "forward" else (-1, -1, 0)

    @property
    def rise(self) -> Expr:
        """By period: 1 for a start, and -1 for a stop."""
        return self.moves - self.moves.shift(period=1, pad=self.pipe.state == self.direction)


@dataclass(slots=True, eq=False)
class Station:
    """A node with the streams that meet there, and its tanks."""

    node: Node
    arriving: list[Stream] = field(default_factory=list)
    leaving: list[Stream] = field(default_factory=list)
    storages: dict[str, "TankVariables"] = field(default_factory=dict)  # by product
    net: Expr = field(init=False)  # by product and period: what arrives, less what departs

    @property
    def most_in(self) -> float:
        return sum(stream.size for stream in self.arriving)

    @property
    def most_out(self) -> float:
        return sum(stream.size for stream in self.leaving)


@dataclass(slots=True, eq=False)
class TankVariables:
    """A tank with its variables, which its passes fill in. Each is by period."""

    tank: Tank
    net: Expr = field(init=False)
    received: Expr = field(init=False)  # this and `sent` are there only after `split_transfer`
    sent: Expr = field(init=False)
    split: bool = False
    exact: bool = False  # if not, `received` and `sent` may both be too high by the same volume
    lifted: Expr = field(init=False)
    shortfalls: Expr = field(init=False)  # by demand, over the horizon
    level: Expr = field(init=False)

    @property
    def label(self) -> tuple[str, str]:
        return self.tank.node, self.tank.product


class ModelBuilder:
    """The period model while its passes add to it. Volumes are counted in `unit`, the largest pack."""

    def __init__(self, network: Network, options: BuildOptions) -> None:
        self.network = network
        self.options = options
        self.grid = PeriodGrid.of(network)
        self.periods = Axis.numbered("period", "t", self.grid.count)
        self.products = Axis("product", network.products)
        self.products_ahead = Axis("ahead", network.products)
        self.position = {product: index for index, product in enumerate(self.products)}
        self.unit = max((self.grid.pack(pipe) for pipe in network.pipes.values()), default=1.0)
        self.model = Model(self.unit)
        self.streams: dict[str, list[Stream]] = {}  # by pipe, forward first
        self.stations = {name: Station(node) for name, node in network.nodes.items()}
        # In `tight`: by pipe and direction, then product, the first period in which it can enter.
        self.entries: Mapping[tuple[str, Direction], Floats] = {}
        self._interface_costs: dict[str | None, Floats] = {}  # by pipe; None for those with no interfaces of their own

    @property
    def all_streams(self) -> list[Stream]:
        return [stream for streams in self.streams.values() for stream in streams]

    def cells(self, pipe: Pipe) -> Indices:
        """The position of the product in each pack of the first fill, from source to target."""
        return np.array([self.position[product] for product in self.grid.cells(pipe)], dtype=np.int32)

    def first_fill(self, pipe: Pipe) -> Floats:
        """By cell and product: 1 where the first fill has that product."""
        return np.eye(len(self.products))[self.cells(pipe)]

    def interface_costs(self, pipe: Pipe) -> Floats:
        """By the product ahead and the product behind: money, or infinity where the pair is forbidden."""
        if (owner := pipe.name if pipe.interfaces else None) not in self._interface_costs:
            costs = self._interface_costs[owner] = np.zeros((len(self.products),) * 2)
            for (ahead, behind), interface in self.network.interfaces_in(pipe).items():
                costs[self.position[ahead], self.position[behind]] = np.inf if interface.forbidden else interface.cost
        return self._interface_costs[owner]


def stream_label(pipe: Pipe, direction: Direction) -> tuple[str, ...]:
    return (pipe.name,) if direction == "forward" else (pipe.name, "back")


def moving(streams: Iterable[Stream]) -> Expr:
    """By period: 1 if a pipe moves in either direction."""
    return total(stream.moves for stream in streams)
