"""Follows a plan through the slots of the run model: which slot each batch takes, and when it enters and leaves."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.observed import ObservedRun
from pnetc.compiler.runs.prepare.slots import GroupKey, Slot, SlotLayout, fed_inner_pipes, is_fed, lay_out
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Line, Pipe
from pnetc.schedule.replay.lines import lots_in_order
from pnetc.schedule.result import Replay

Place: TypeAlias = Slot | tuple[GroupKey, int]  # a slot of the first fill, or a position in a group of new ones

NOISE = 1e-7  # in the model's unit


class SlotFlows(NamedTuple):
    """By slot and run, in the model's unit."""

    entering: Floats
    leaving: Floats


class PlanInSlots:
    """The places of a plan's batches, in any layout that has `widths` or more."""

    def __init__(self, capacity: Capacity, replayed: Replay, runs: Sequence[ObservedRun]) -> None:
        self._capacity, self._skeleton, self._runs = capacity, lay_out(capacity, 1), len(runs)
        self._slices = [piece for piece in replayed.slices if piece.flows] if runs else []
        middles = [(piece.start + piece.end) / 2 for piece in self._slices]
        self._run_of = np.searchsorted([run.end for run in runs[:-1]], middles)
        self.widths = Counter[GroupKey]()
        self.pieces = _broken_batches(capacity, replayed)
        # By pipe and slice: the place of what enters, unless it comes along in a slot that the pipe inherits.
        self._places: dict[str, dict[int, Place]] = {name: {} for name in capacity.network.pipes}
        for pipe in capacity.topology.pipes:
            if self._skeleton.queues[pipe.name].parent is None:
                line = capacity.topology.line_of.get(pipe.name)
                if line and fed_inner_pipes(capacity, line):
                    self._place_lots(line)
                else:
                    self._place_batches(pipe)

    def flows(self, layout: SlotLayout) -> tuple[dict[str, SlotFlows], dict[Slot, str]]:
        """By pipe, and the product of each slot that is used."""
        queues, groups = layout.queues, layout.groups
        products = {slot: slot.products[0] for queue in queues.values() for slot in queue.slots if not slot.group}
        in_run = np.equal.outer(self._run_of, np.arange(self._runs)).astype(float)
        flows, shares = dict[str, SlotFlows](), dict[str, Floats]()
        for name in (pipe.name for pipe in self._capacity.topology.pipes):
            queue, volumes = queues[name], self._volumes(name)
            entering = np.zeros((len(queue.slots), len(volumes)))
            if queue.parent:
                entering[queue.places_of(queues[queue.parent])] = shares[queue.parent] * volumes
            for at, place in self._places[name].items():
                if name in layout.by_run:
                    place = ((name, 0), int(self._run_of[at]))
                slot = place if isinstance(place, Slot) else groups[place[0]][place[1]]
                entering[:, at] = 0.0
                entering[queue.slots.index(slot), at] = volumes[at]
                products.setdefault(slot, self._slices[at].flows[name][1].product)
            totals = entering.sum(axis=1)
            totals[: len(queue.fill)] += queue.fill
            shares[name] = self._leaving_shares(name, totals, volumes, [products.get(slot) for slot in queue.slots])
            by_run = (each @ in_run for each in (entering, shares[name] * volumes))
            flows[name] = SlotFlows(*(each * (each > NOISE) for each in by_run))
        return flows, products

    def _volumes(self, pipe: str) -> Floats:
        """By slice."""
        volumes = [piece.flows[pipe][1].volume if pipe in piece.flows else 0.0 for piece in self._slices]
        return np.asarray(np.array(volumes) / self._capacity.unit)

    def _leaving_shares(self, pipe: str, totals: Floats, volumes: Floats, products: Sequence[str | None]) -> Floats:
        """By slot and slice. The replay joins a sliver to its neighbour, so only the product that it saw counts."""
        ends, moved = np.cumsum(totals)[:, None], np.cumsum(volumes)
        overlaps = np.minimum(ends, moved) - np.maximum(ends - totals[:, None], moved - volumes)
        left = [piece.flows[pipe][2].product if pipe in piece.flows else "" for piece in self._slices]
        overlaps *= (overlaps > 0) & (np.array(products, object)[:, None] == np.array(left, object))
        return np.asarray(overlaps / np.maximum(overlaps.sum(axis=0), 1e-300))

    def _new_place(self, key: GroupKey) -> Place:
        self.widths[key] += 1
        return key, self.widths[key] - 1

    def _place_batches(self, pipe: Pipe) -> None:
        queue = self._skeleton.queues[pipe.name]
        place: Place = queue.slots[queue.inlet]
        last = queue.slots[queue.inlet].products[0]
        entering = (
            (at, piece.flows[pipe.name][1]) for at, piece in enumerate(self._slices) if pipe.name in piece.flows
        )
        for product, same in groupby(entering, lambda each: each[1].product):
            parcels = dict(same)
            if product != last and sum(each.volume for each in parcels.values()) > self._capacity.network.tolerance:
                place, last = self._new_place((pipe.name, 0)), product
            self._places[pipe.name] |= dict.fromkeys(parcels, place)

    def _place_lots(self, line: Line) -> None:
        """In the order that the replay found cheapest. Neighbours of one product share a slot."""
        runs = [[self._slices[at] for at in np.flatnonzero(self._run_of == run)] for run in range(self._runs)]
        slots = list(self._skeleton.queues[line.pipes[-1]].slots)
        for batch in lots_in_order(self._capacity.network, line, runs):
            if batch.old:
                slots = slots[bool(slots and slots[0].group) :]
            if not slots or batch.product not in slots[0].products or not (batch.old or slots[0].group):
                message = f"the plan sends a batch into the middle of one that {line.name} holds at the start"
                raise InputError.at(line.origin.span, message, _NO_SUCH_SLOT)
            place = self._new_place(slots[0].group) if slots[0].group else slots.pop(0)
            for pipe, at in batch.sent:
                self._places[pipe][at] = place


def _broken_batches(capacity: Capacity, replayed: Replay) -> dict[tuple[str, str], int]:
    """By batch with allotments and pipe: in how many pieces it enters, where what joins may have broken it."""
    counts = Counter((batch.name, batch.pipe) for batch in replayed.batches if batch.start is not None)
    keys = (
        (each.name, name) for each in capacity.tracked for name, leg in each.legs.items() if is_fed(capacity, leg.pipe)
    )
    return {key: min(counts[key], replayed.runs) for key in keys if counts[key] > 1}


_NO_SUCH_SLOT = "a model file has no slot for that; `pnetc solve --from` can still start from the plan"
