"""The slots of each pipe: the batches that it holds or may come to hold, outlet first.

A pipe that only one other pipe feeds inherits that pipe's slots, so batches keep their order for free. So do the
pipes of a `line`, where a batch sent at an inner node takes a slot that is empty further up. Any other pipe has
slots of its own. Slots whose product the solver picks come in groups, and `widths` says how many each group has.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pnetc.compiler.ir import Axis, Flags
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.network.deadline import check_time
from pnetc.network.model import Line, Pipe

# A pipe's name and 0 for the new batches that enter it; another number for a gap in the first fill of a line.
GroupKey: TypeAlias = tuple[str, int]
Widths: TypeAlias = Mapping[GroupKey, int]
BatchSequences: TypeAlias = Mapping[GroupKey, Sequence[str | None]]  # each slot's product; None leaves it open


@dataclass(frozen=True, slots=True)
class Slot:
    """A place for one batch in the order of a pipe, with the products that it may carry."""

    name: str
    products: tuple[str, ...]
    group: GroupKey | None = None  # None for a batch of the first fill


@dataclass(frozen=True, slots=True)
class SlotQueue:
    """The slots of one pipe, outlet first."""

    slots: tuple[Slot, ...]
    fill: tuple[float, ...]  # of the first slots, in the model's unit
    parent: str | None  # the pipe whose slots it inherits

    @property
    def inlet(self) -> int:
        """The slot at the inlet at time 0."""
        return len(self.fill) - 1

    @property
    def names(self) -> Axis:
        return slot_axis(self.slots)

    def places_of(self, upstream: "SlotQueue") -> list[int]:
        """Where the slots are that it inherits from a pipe further up."""
        places = {slot: at for at, slot in enumerate(self.slots)}
        return [places[slot] for slot in upstream.slots]


@dataclass(frozen=True, slots=True)
class SlotLayout:
    """The slots of all pipes."""

    queues: Mapping[str, SlotQueue]
    # Whether each group fills from its front with no product twice in a row, which loses no schedule.
    packed: bool = True
    by_run: frozenset[str] = frozenset()  # pipes that have a new slot for each run instead, which only that run fills

    def is_packed(self, slot: Slot) -> bool:
        return self.packed and slot.group is not None and slot.group[0] not in self.by_run

    @property
    def groups(self) -> dict[GroupKey, list[Slot]]:
        groups: dict[GroupKey, list[Slot]] = {}
        for slot in dict.fromkeys(slot for queue in self.queues.values() for slot in queue.slots):
            if slot.group:
                groups.setdefault(slot.group, []).append(slot)
        return groups


def slot_axis(slots: Sequence[Slot]) -> Axis:
    return Axis("slot", [slot.name for slot in slots])


def may_carry(slots: Sequence[Slot], products: Sequence[str]) -> Flags:
    """By slot and product."""
    return np.array([[product in slot.products for product in products] for slot in slots])


def lay_out(capacity: Capacity, widths: Widths | int) -> SlotLayout:
    """With so many slots in each group, whose products are open."""
    counts = defaultdict(lambda: widths) if isinstance(widths, int) else defaultdict(int, widths)
    return SlotLayout(_Queues(capacity, lambda key: [None] * counts[key]).queues)


def with_slots_by_run(capacity: Capacity, layout: SlotLayout, runs: int) -> SlotLayout:
    """Where tanks alone feed a pipe and it has as many slots as runs, a solver need not pair them up."""
    topology, by_run = capacity.topology, set()
    for (name, _), slots in layout.groups.items():
        line, alone = topology.line_of.get(name), not topology.junctions[capacity.network.pipes[name].source].arriving
        if alone and len(slots) == runs and not (line and fed_inner_pipes(capacity, line)):
            by_run.add(name)
    return replace(layout, by_run=frozenset(by_run))


def lay_out_sequences(capacity: Capacity, sequences: BatchSequences) -> SlotLayout:
    """Any slot may stay empty."""
    return SlotLayout(_Queues(capacity, lambda key: sequences.get(key, ())).queues, packed=False)


def is_fed(capacity: Capacity, pipe: Pipe) -> bool:
    """Whether product may enter a pipe other than from one pipe before it."""
    arriving = capacity.topology.junctions[pipe.source].arriving
    return len(arriving) != 1 or capacity.valves[pipe.source, "send"].open


def side_pipes(capacity: Capacity, pipe: Pipe) -> list[Pipe]:
    """Those that arrive at a pipe's inlet, but for the one before it in its line."""
    before = capacity.topology.before_in_line.get(pipe.name)
    return [each for each in capacity.topology.junctions[pipe.source].arriving if each.name != before]


def fed_inner_pipes(capacity: Capacity, line: Line) -> list[Pipe]:
    pipes = (capacity.network.pipes[name] for name in line.pipes[1:])
    return [pipe for pipe in pipes if is_fed(capacity, pipe)]


class _Queues:
    """Lays out the pipes from the sources down."""

    def __init__(self, capacity: Capacity, products_of: Callable[[GroupKey], Sequence[str | None]]) -> None:
        self._capacity = capacity
        self._products_of = products_of
        self._numbers = {pipe.name: number for number, pipe in enumerate(capacity.topology.pipes, 1)}
        self._behind_gaps: set[Slot] = set()  # the pipes further down inherit a gap, even one without slots
        self.queues: dict[str, SlotQueue] = {}
        for pipe in capacity.topology.pipes:
            self.queues[pipe.name] = self._queue(pipe)

    def _queue(self, pipe: Pipe) -> SlotQueue:
        check_time()
        fill = pipe.fill_by_product
        own = [Slot(self._name(pipe, "old", at), (batch.product,)) for at, batch in enumerate(fill, 1)]
        parent = self._parent(pipe)
        slots = self._inherited(pipe, own, self.queues[parent].slots) if parent else own + self._group(pipe, 0)
        return SlotQueue(tuple(slots), tuple(batch.volume / self._capacity.unit for batch in fill), parent)

    def _parent(self, pipe: Pipe) -> str | None:
        topology = self._capacity.topology
        if pipe.name in topology.before_in_line:
            return topology.before_in_line[pipe.name]
        if pipe.name in topology.line_of or is_fed(self._capacity, pipe):
            return None
        return topology.junctions[pipe.source].arriving[0].name

    def _inherited(self, pipe: Pipe, own: list[Slot], upstream: tuple[Slot, ...]) -> list[Slot]:
        if own[-1].products == upstream[0].products:
            own[-1], upstream = upstream[0], upstream[1:]
        slots = list(own)
        for slot in upstream:
            if not slot.group and slot not in self._behind_gaps and is_fed(self._capacity, pipe):
                self._behind_gaps.add(slot)
                slots += self._group(pipe, sum(not each.group for each in slots) - len(own) + 1)
            slots.append(slot)
        return slots

    def _group(self, pipe: Pipe, number: int) -> list[Slot]:
        key, possible = (pipe.name, number), self._new_products(pipe)
        kind = f"gap{number}_" if number else "new"
        slots = (
            Slot(self._name(pipe, kind, at), tuple(each for each in possible if product in (None, each)), key)
            for at, product in enumerate(self._products_of(key), 1)
        )
        return [slot for slot in slots if slot.products]

    def _new_products(self, pipe: Pipe) -> tuple[str, ...]:
        """What may enter a pipe, or the rest of its line, other than from the line's pipe before."""
        capacity, line = self._capacity, self._capacity.topology.line_of.get(pipe.name)
        possible = np.zeros(len(capacity.network.products), bool)
        for name in line.pipes[line.pipes.index(pipe.name) :] if line else (pipe.name,):
            fed = capacity.network.pipes[name]
            offered = sum(map(capacity.leaving, side_pipes(capacity, fed)), capacity.valves[fed.source, "send"].total)
            possible |= (offered > 0) & (capacity.entering[name] > 0)
            if possible.all():
                break
        return tuple(product for product, can in zip(capacity.network.products, possible, strict=True) if can)

    def _name(self, pipe: Pipe, kind: str, number: int) -> str:
        return f"p{self._numbers[pipe.name]}{kind}{number}"
