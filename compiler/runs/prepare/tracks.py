"""The batches that have allotments: through which pipes each must be followed, and who may take it at their ends.

A *piece* is an unbroken stretch of such a batch in a pipe: a parcel of the first fill, what enters as its commitment,
or what a piece of the pipe before passes on.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

from pnetc.network.deadline import check_time
from pnetc.network.model import Allotment, Pipe

if TYPE_CHECKING:
    from pnetc.compiler.runs.prepare.capacity import Capacity


@dataclass(frozen=True, slots=True)
class Leg:
    """A pipe through which a batch is followed, and what may become of the batch at its outlet."""

    pipe: Pipe
    parcels: tuple[tuple[float, float], ...]  # of the first fill, outlet first: the volume ahead of each, and its own
    committed: bool
    passed_on: bool  # some of it may come from a pipe before
    pieces: int  # if none is broken on the way
    to_tank: bool
    to_pipes: tuple[str, ...]
    leads_on: bool  # the batch has allotments beyond the outlet

    @property
    def may_split(self) -> bool:
        return self.to_tank + len(self.to_pipes) > 1


@dataclass(frozen=True, slots=True)
class TrackedBatch:
    """A batch with allotments. Volumes are in the model's unit."""

    name: str
    product: str
    most: float
    allotments: Mapping[str, Sequence[Allotment]]  # by node
    legs: Mapping[str, Leg]  # by pipe, upstream first


def tracked_batches(capacity: "Capacity") -> list[TrackedBatch]:
    by_batch = defaultdict[str, list[Allotment]](list)
    for allotment in capacity.network.allotments:
        by_batch[allotment.batch].append(allotment)
    return [_track(capacity, name, allotments) for name, allotments in by_batch.items()]


def _track(capacity: "Capacity", name: str, allotments: Sequence[Allotment]) -> TrackedBatch:
    check_time()
    network, topology, product = capacity.network, capacity.topology, allotments[0].product
    at, by_node = network.products.index(product), defaultdict[str, list[Allotment]](list)
    for allotment in allotments:
        by_node[allotment.node].append(allotment)
    most = sum(parcel.volume for pipe in topology.pipes for parcel in pipe.fill if parcel.batch == name)
    most += sum(batch.volume.high for pipe in topology.pipes for batch in pipe.commitments if batch.name == name)
    owed = {node: max(each.volume.low * (each.shortage is None) for each in own) for node, own in by_node.items()}
    # If all of it is owed, none can go anywhere else.
    spare, owing = most > sum(owed.values()) + network.tolerance / 10, {node for node in owed if owed[node]}
    leading, needed = _leading_to(capacity, set(by_node)), _leading_to(capacity, owing)
    legs: dict[str, Leg] = {}
    for pipe in (pipe for pipe in topology.pipes if pipe.name in leading):
        parcels, committed = tuple(_parcels(capacity, pipe, name)), any(each.name == name for each in pipe.commitments)
        before = (legs[each.name] for each in topology.junctions[pipe.source].arriving if each.name in legs)
        passing = sum(leg.pieces for leg in before if pipe.name in leg.to_pipes)
        if pieces := len(parcels) + (1 if committed else passing):
            node, onward = pipe.target, [each.name for each in topology.junctions[pipe.target].leaving]
            shut = any(each.volume.high <= 0 for each in by_node.get(node, ())) or not (spare or node in owing)
            to_tank = bool(capacity.valves[node, "receive"].total[at] > 0) and not shut
            to_pipes = tuple(each for each in onward if capacity.entering[each][at] > 0 and (spare or each in needed))
            leads_on = not leading.isdisjoint(onward)
            legs[pipe.name] = Leg(pipe, parcels, committed, passing > 0, pieces, to_tank, to_pipes, leads_on)
    return TrackedBatch(name, product, most / capacity.unit, dict(by_node), legs)


def _leading_to(capacity: "Capacity", nodes: set[str]) -> set[str]:
    """The pipes from which one of some nodes can be reached."""
    pipes, reaching = set(), set(nodes)
    for pipe in reversed(capacity.topology.pipes):
        if pipe.target in reaching:
            pipes.add(pipe.name)
            reaching.add(pipe.source)
    return pipes


def _parcels(capacity: "Capacity", pipe: Pipe, name: str) -> Iterator[tuple[float, float]]:
    ahead = 0.0
    for own, same in groupby(reversed(pipe.fill), lambda parcel: parcel.batch == name):
        volume = sum(parcel.volume for parcel in same) / capacity.unit
        if own:
            yield ahead, volume
        ahead += volume


def mixes_only_by_adding(capacity: "Capacity", batch: TrackedBatch, leg: Leg) -> bool:
    """Whether any more of its product that comes to the node while the batch passes on would be added to it."""
    node = capacity.topology.junctions[leg.pipe.target]
    by_one_pipe = sum(pipe.name in batch.legs for pipe in node.arriving) == 1
    return not node.leaving or (len(node.leaving) == 1 and leg.leads_on and by_one_pipe)
