"""The axes of the period model, and the variables that its families pass to each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pnetc.compiler.ir import Expr, Floats, Indices, Model, numbered, total
from pnetc.network.model import Direction, Network, Pipe, Tank
from pnetc.network.time.grid import PeriodGrid


class ModelBuilder:
    """Time is the last axis of every array. Volumes are counted in `unit`, the largest pack."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.model = Model()
        self.grid = PeriodGrid.of(network)
        self.periods = numbered("t", self.grid.count)
        self.products = list(network.products)
        self.position = {product: index for index, product in enumerate(self.products)}
        self.unit = max((self.grid.pack(pipe) for pipe in network.pipes.values()), default=1.0)

    def cells(self, pipe: Pipe) -> Indices:
        """The position of the product in each pack of the first fill, from source to target."""
        return np.array([self.position[product] for product in self.grid.cells(pipe)], dtype=np.int32)

    def first_fill(self, pipe: Pipe) -> Floats:
        """By cell and product: 1 where the first fill has that product."""
        return np.eye(len(self.products))[self.cells(pipe)]

    def leaving_order(self, stream: "Stream") -> Floats:
        """The first fill, with the cell at a stream's outlet first."""
        return self.first_fill(stream.pipe)[stream.downstream][::-1]

    @cached_property
    def interface_costs(self) -> Floats:
        """By the product ahead and the product behind: money, or infinity where the pair is forbidden."""
        costs = np.zeros((len(self.products),) * 2)
        for (ahead, behind), interface in self.network.interfaces.items():
            costs[self.position[ahead], self.position[behind]] = np.inf if interface.forbidden else interface.cost
        return costs


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """One direction of one pipe."""

    pipe: Pipe
    direction: Direction
    size: float  # of a pack, in the model's unit
    enters: Expr  # by product and period: 1 if a pack of it enters
    moves: Expr  # by period

    @property
    def label(self) -> tuple[str, ...]:
        return stream_label(self.pipe, self.direction)

    @property
    def inlet(self) -> str:
        return self.pipe.inlet(self.direction)

    @property
    def outlet(self) -> str:
        return self.pipe.outlet(self.direction)

    @property
    def downstream(self) -> slice:
        """Puts an axis of cells in this direction's order, inlet first."""
        return slice(None, None, 1 if self.direction == "forward" else -1)


@dataclass(frozen=True, slots=True, eq=False)
class Flow:
    """A stream with what follows from it."""

    stream: Stream
    leaves: Expr  # by product and period
    starts: Expr | None  # by period, if starts or stops cost money
    changes: Expr | None = None  # by product ahead, product entering and period, if any pair has a cost or a ban


@dataclass(frozen=True, slots=True, eq=False)
class Store:
    """A tank with its variables, each by period."""

    tank: Tank
    level: Expr
    received: Expr
    sent: Expr
    lifted: Expr
    shortfalls: Expr  # by demand, over the horizon

    @property
    def label(self) -> tuple[str, str]:
        return self.tank.node, self.tank.product


def stream_label(pipe: Pipe, direction: Direction) -> tuple[str, ...]:
    return (pipe.name,) if direction == "forward" else (pipe.name, "back")


def moving(streams: Iterable[Stream]) -> Expr:
    """By period: 1 if a pipe moves in either direction."""
    return total(stream.moves for stream in streams)
