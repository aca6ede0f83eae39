"""Which run model to build, and how large it will be, which is known before any array is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pnetc.compiler.compiled import TooLarge
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.edges import edges_of, has_level_cost, tank_windows
from pnetc.compiler.runs.prepare.slots import SlotLayout


class Variant(NamedTuple):
    """A kind of run model."""

    gaps: bool = False  # unused runs may lie between used ones
    loose: bool = False  # the last run stands for any number of runs
    relaxed: bool = False  # it leaves out no schedule, so it can give a proof


DETAILED = Variant()  # every solution is a schedule
WITH_GAPS = Variant(gaps=True)  # so is every one of these
RELAXED = Variant(relaxed=True)
LOOSE = Variant(loose=True)
RELAXED_LOOSE = Variant(loose=True, relaxed=True)


@dataclass(frozen=True, slots=True)
class ModelSpec:
    """The runs, slots and variant of a run model, and what is known of its runs beforehand.

    Two things in the language are products of variables: how much of a steady flow falls before a window's edge,
    and how a stream of several products divides between pipes. The rows allow them only where the share is known,
    from the rate limits or from `ends`, `rates` and `splits`. A relaxed model allows any share, and flows of any size.
    """

    runs: int
    layout: SlotLayout
    variant: Variant = DETAILED
    tightened: bool = False  # with the rows that a solver needs to finish alone; not for a loose run
    ends: tuple[float, ...] = ()  # when the first runs end
    # Of the run after those, if it is frozen: by pipe, and by way, node and product. What is not listed is 0.
    rates: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    # By arriving pipe, leaving pipe and run: the part of the first that goes into the second.
    splits: Mapping[tuple[str, str, int], float] = field(default_factory=dict)


def estimate_columns(capacity: Capacity, spec: ModelSpec) -> int:
    network, queues = capacity.network, spec.layout.queues
    choices = {name: sum(len(slot.products) for slot in queue.slots) for name, queue in queues.items()}
    per_run = 3 * len(edges_of(network))
    for pipe in network.pipes.values():
        queue = queues[pipe.name]
        per_run += 5 * choices[pipe.name] + 2 * len(queue.slots)
        per_run += len(network.products) * bool(pipe.rate_by_product) + 3 * bool(pipe.min_run or pipe.min_stop)
        for arriving in capacity.topology.junctions[pipe.source].arriving:
            per_run += choices[arriving.name] * (1 if arriving.name == queue.parent else len(queue.slots))
    for tank in network.tanks():
        edges = {time for window in tank_windows(network, tank) for time in (window.start, window.end)}
        per_run += 4 + (5 if has_level_cost(network, tank) else 3) * len(edges)
    per_run += sum(6 * len(each.terms) * len(list(each.windows)) for each in network.rulebook.others)
    per_run += 20 * _pieces(capacity)
    return per_run * spec.runs + sum(choices.values()) * len(network.products)


def refuse_if_too_large(capacity: Capacity, spec: ModelSpec, most: int) -> None:
    size = estimate_columns(capacity, spec)
    if size > most:
        message = f"{spec.runs} runs make a model of about {size:,} variables, and the limit is {most:,}"
        hint = "use fewer runs or windows, or raise `--max-size`"
        raise TooLarge.at(capacity.network.horizon.origin.of("runs"), message, hint)


def estimate_binaries(capacity: Capacity, spec: ModelSpec) -> int:
    """Those with one for each run, which decide how hard a model is."""
    pointers = sum(len(queue.slots) * (1 + (queue.parent is None)) for queue in spec.layout.queues.values())
    valves = sum(int((valve.total > 0).sum()) for valve in capacity.valves.values())
    return spec.runs * (pointers + valves + len(edges_of(capacity.network)) + 4 * _pieces(capacity))


def _pieces(capacity: Capacity) -> int:
    return sum(leg.pieces for batch in capacity.tracked for leg in batch.legs.values())
