"""Flow through a pipe, by slot s, product p and run k.

held[s,p,k] = held[s,p,k-1] + entering[s,p,k] - leaving[s,p,k]
volume[k] = sum(entering[.,.,k]) = sum(leaving[.,.,k])
trickle moves <= volume <= M moves,   slowest (length - longest (1 - moves)) <= volume <= fastest length
"""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Floats
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.passed import Flow
from pnetc.compiler.runs.prepare.slots import Queue
from pnetc.network.model import Pipe

MOVES = Family("moves", "a pipe moves in a run")
VOLUME = Family("volume", "the volume that a pipe moves in a run")
ENTERING = Family("pump", "the volume of a slot that enters a pipe in a run")
LEAVING = Family("arrive", "the volume of a slot that leaves a pipe in a run")
HELD = Family("held", "the volume of a slot in a pipe at the end of a run")
CONTENT = Family("content", "a pipe holds what has entered and not left")
INFLOW = Family("inflow", "a pipe moves as much as enters it")
OUTFLOW = Family("outflow", "a pipe is always full")
STANDS = Family("stands", "nothing flows in a pipe that stands")
FLOWS = Family("flows", "something flows in a pipe that moves")
IN_RUN = Family("in_run", "a pipe moves only in a run that takes place")
FASTEST = Family("max_rate", "a pipe keeps under its fastest rate")
SLOWEST = Family("min_rate", "a moving pipe keeps over its slowest rate")


@dataclass(frozen=True, slots=True)
class Stream:
    pipe: Pipe
    queue: Queue
    fill: Floats  # by slot and product
    can_enter: Flags
    most: Floats  # by run
    moves: Expr
    volume: Expr
    entering: Expr  # by slot, product and run
    leaving: Expr
    held: Expr

    @property
    def name(self) -> str:
        return self.pipe.name

    @property
    def size(self) -> float:
        return float(self.fill.sum())

    @property
    def can_leave(self) -> Flags:
        return self.can_enter | (self.fill > 0)

    def as_flow(self, frame: Frame, purpose: str) -> Flow:
        slowest, fastest = self.pipe.rate.low / frame.unit, frame.capacity.fastest[self.name]
        return Flow(
            (purpose, self.name), self.volume, self.moves, slowest, fastest, frame.shape.rates.get((self.name,), 0.0)
        )


def add_stream(frame: Frame, pipe: Pipe, upstream: dict[str, Stream]) -> Stream:
    model, capacity, queue = frame.model, frame.capacity, frame.shape.layout.queues[pipe.name]
    carries = np.array([[product in slot.products for product in frame.products] for slot in queue.slots])
    fill = carries * np.pad(queue.fill, (0, len(queue.slots) - len(queue.fill)))[:, None]
    can_enter = carries & _offered(frame, pipe, queue, upstream) & (capacity.entering[pipe.name] > 0)
    can_enter[: queue.inlet] = False
    can_leave = (can_enter | (fill > 0))[..., None]
    index = (pipe.name, queue.names, frame.products, frame.runs)
    by_run = pipe.name in frame.shape.layout.by_run
    in_turn = np.eye(len(queue.slots), len(frame.runs), -len(queue.fill), bool)[:, None] if by_run else True
    stream = Stream(
        pipe,
        queue,
        fill,
        can_enter,
        frame.by_run(capacity.per_run[pipe.name], capacity.total[pipe.name]),
        frame.switch("valve", MOVES, (pipe.name,)),
        model.variables(VOLUME, (pipe.name, frame.runs)),
        model.variables(ENTERING, index, where=can_enter[..., None] & in_turn),
        model.variables(LEAVING, index, where=can_leave),
        model.variables(HELD, index, where=can_leave),
    )
    change = stream.entering - stream.leaving
    model.require(CONTENT, index, stream.held == stream.held.previous(fill) + change)
    _add_pace(frame, stream)
    return stream


def _offered(frame: Frame, pipe: Pipe, queue: Queue, upstream: dict[str, Stream]) -> Flags:
    """By slot and product: what the inlet's node can give."""
    offered = np.tile(frame.capacity.valves[pipe.source, "send"].total > 0, (len(queue.slots), 1))
    for arriving in frame.topology.junctions[pipe.source].arriving:
        stream = upstream[arriving.name]
        if arriving.name == queue.parent:
            offered[[queue.slots.index(slot) for slot in stream.queue.slots]] |= stream.can_leave
        else:
            offered |= stream.can_leave.any(axis=0)
    return offered


def _add_pace(frame: Frame, stream: Stream) -> None:
    model, pipe, volume, moves = frame.model, stream.pipe, stream.volume, stream.moves
    index = (pipe.name, frame.runs)
    model.require(INFLOW, index, stream.entering.sum((0, 1)) == volume)
    model.require(OUTFLOW, index, stream.leaving.sum((0, 1)) == volume)
    model.require(STANDS, index, volume <= stream.most * moves)
    model.require(FLOWS, index, volume >= frame.capacity.trickle * moves)
    model.require(IN_RUN, index, moves <= frame.exists)
    model.require(FASTEST, index, volume <= frame.capacity.fastest[pipe.name] * frame.length)
    slowest = pipe.rate.low / frame.unit * (frame.length - frame.longest * (frame.exists - moves))
    model.require(SLOWEST, index, volume >= slowest, where=frame.strict & (pipe.rate.low > 0))
