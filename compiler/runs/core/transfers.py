"""What a node's tanks receive from the pipes, or send into them, by product p and run k.

smallest on[p,k] <= volume[p,k] <= largest on[p,k],   sum(on[.,k]) <= 1
slowest[p] (length - longest (1 - on[p,k])) <= volume[p,k] <= fastest[p] length
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.passed import Flow
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.capacity import Valve, Way, reciprocal
from pnetc.network.model import Node

ON = {
    "receive": Family("receives", "a node receives a product in a run"),
    "send": Family("sends", "a node sends a product in a run"),
}
BY_SLOT = {
    "receive": Family("deliver", "the volume of a slot that goes into a tank in a run"),
    "send": Family("inject", "the volume that a tank sends into a slot in a run"),
}
TRANSFER = Family("transfer", "the volume that a tank receives, or sends, in a run")
TRANSFERRED = Family("transferred", "a tank's transfer is the sum over pipes and slots")
LARGEST = Family("largest_lot", "a node transfers at most its largest volume in a run")
SMALLEST = Family("smallest_lot", "a node transfers nothing or at least its smallest volume in a run")
ONE_PRODUCT = Family("one_product", "a node receives one product in a run, and sends one")
THROUGH_PIPES = Family("through_pipes", "a node transfers only while one of its pipes moves")
FASTEST = Family("max_transfer_rate", "a node transfers no faster than its rates allow")
SLOWEST = Family("min_transfer_rate", "a node transfers no slower than its rates allow")


@dataclass(frozen=True, slots=True)
class Transfers:
    label: tuple[Way, str]
    valve: Valve
    by_pipe: Mapping[str, Expr]  # by slot, product and run
    volume: Expr  # by product and run
    on: Expr

    def hours_at(self, rates: Floats) -> Expr:
        """By run: how long the transfers take at each product's rate. Products with a rate of 0 do not count."""
        return (self.volume * reciprocal(rates)[:, None]).sum(0)

    def as_flow(self, frame: Frame, product: str) -> Flow:
        at = frame.products.index(product)
        label = (*self.label, product)
        return Flow(
            label,
            self.volume[at],
            self.on[at],
            self.valve.slowest[at],
            self.valve.fastest[at],
            frame.shape.rates.get(label, 0.0),
        )


def add_transfers(frame: Frame, node: Node, way: Way, streams: Sequence[Stream]) -> Transfers:
    model, valve = frame.model, frame.capacity.valves[node.name, way]
    by_pipe = {}
    for stream in streams:
        possible = (stream.can_leave if way == "receive" else stream.can_enter) & (valve.total > 0)
        slots = (node.name, stream.name, stream.queue.names, frame.products, frame.runs)
        by_pipe[stream.name] = model.variables(BY_SLOT[way], slots, where=possible[..., None])
    index = (way, node.name, frame.products, frame.runs)
    summed = total(flow.sum(0) for flow in by_pipe.values()).broadcast((len(frame.products), len(frame.runs)))
    volume = model.variables(TRANSFER, index, where=summed.varies)
    model.require(TRANSFERRED, index, volume == summed)
    model.charge(volume * valve.price[:, None])
    on = frame.switch("valve", ON[way], (node.name, frame.products), where=summed.varies)
    transfers = Transfers((way, node.name), valve, by_pipe, volume, on)
    if summed.varies.any():
        _add_sizes(frame, node, transfers, streams)
        _add_rates(frame, node, transfers)
    return transfers


def _add_sizes(frame: Frame, node: Node, transfers: Transfers, streams: Sequence[Stream]) -> None:
    model, valve, volume, on = frame.model, transfers.valve, transfers.volume, transfers.on
    index = (*transfers.label, frame.products, frame.runs)
    largest = frame.by_run(valve.largest, valve.total)
    largest = np.minimum(largest, sum(stream.most for stream in streams))
    model.require(LARGEST, index, volume <= largest * on)
    model.require(SMALLEST, index, volume >= valve.smallest[:, None] * on)
    by_run, moving = (*transfers.label, frame.runs), total(stream.moves for stream in streams)
    model.require(ONE_PRODUCT, by_run, on.sum(0) <= frame.exists, where=frame.strict & (len(streams) > 1))
    model.require(THROUGH_PIPES, by_run, on.sum(0) <= moving, where=frame.strict)


def _add_rates(frame: Frame, node: Node, transfers: Transfers) -> None:
    """Only one product flows, so the rows of all products can be added up."""
    valve, index = transfers.valve, (*transfers.label, frame.runs)
    frame.model.require(FASTEST, index, transfers.hours_at(valve.fastest) <= frame.length)
    paced = (transfers.on * (valve.slowest > 0)[:, None]).sum(0)
    least = frame.length - frame.longest * (frame.exists - paced)
    frame.model.require(SLOWEST, index, transfers.hours_at(valve.slowest) >= least, where=frame.strict & paced.varies)
