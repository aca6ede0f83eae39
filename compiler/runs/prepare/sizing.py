"""How many slots each group of a compiled file gets.

The *safe* number holds every schedule. It is often several times what a good schedule uses, and each slot costs a
solver dearly. So where it is well above the *likely* number, which follows from what the tanks need, a file gets that.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import GAP_SLOTS, NEW_SLOTS, safe_widths
from pnetc.compiler.runs.prepare.edges import has_level_cost
from pnetc.compiler.runs.prepare.slots import GroupKey, Widths, lay_out, side_pipes, with_slots_by_run
from pnetc.compiler.runs.spec import ModelSpec, estimate_binaries, estimate_columns
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import MOST_RUNS, Network, Pipe, Tank

EASY = 250  # binaries: a solver finishes such a model with all its safe slots
FEW = 4  # so many slots at an inlet are too few to save on
NEAR = 1.5  # times the likely number: up to here the safe one is worth its proof


class Throughput(NamedTuple):
    """By product: what has to pass a place, in m3, and in how many lots."""

    volume: Floats
    lots: Floats


def file_widths(capacity: Capacity, runs: int, max_size: int) -> dict[GroupKey, int]:
    network, safe = capacity.network, safe_widths(capacity.exact, runs)
    if (asked := network.horizon.batches) is not None:
        return {key: min(most, asked + _committed(network, key)) for key, most in safe.items()}
    if runs * sum(safe.values()) <= EASY and estimate_binaries(capacity, file_spec(capacity, runs, safe)) <= EASY:
        return safe
    likely = likely_widths(capacity)
    widths = {
        key: most if most <= (GAP_SLOTS if key[1] else max(FEW, NEAR * likely[key])) else likely[key]
        for key, most in safe.items()
    }

    def cut(most: int) -> dict[GroupKey, int]:
        return {key: min(width, most + _committed(network, key)) for key, width in widths.items()}

    def too_wide(most: int) -> bool:
        return estimate_columns(capacity, file_spec(capacity, runs, cut(most))) > max_size

    wider = range(NEW_SLOTS + 1, max(widths.values(), default=0) + 1)
    return cut(NEW_SLOTS + bisect_left(wider, True, key=too_wide))


def file_spec(capacity: Capacity, runs: int, widths: Widths, batches: int | None = None) -> ModelSpec:
    layout = lay_out(capacity, widths)
    return ModelSpec(runs, with_slots_by_run(capacity, layout, runs) if (batches or runs) > NEW_SLOTS else layout)


def size_notes(capacity: Capacity, spec: ModelSpec) -> Iterator[str]:
    """How to widen a file that is narrower than is safe, and its least flow."""
    network, groups, safe = capacity.network, spec.layout.groups, safe_widths(capacity.exact, spec.runs)
    if any(len(groups.get(key, ())) < most for key, most in safe.items()):
        enough = max(most - _committed(network, key) for key, most in safe.items())
        yield "to have room for more batches, set `horizon { batches = N }`" + (
            f"; {enough} is enough for any schedule" if enough <= MOST_RUNS else ""
        )
    if capacity.least_flow:
        least = Formatter(network).volume(capacity.least_flow * capacity.unit)
        yield f"in the model, whatever flows in a run is at least {least}"


def likely_widths(capacity: Capacity) -> dict[GroupKey, int]:
    """A slot for each lot that tanks need or must be rid of, and for those that part them, push them or pass by."""
    network, skeleton = capacity.network, lay_out(capacity, 1)
    wanted, surplus = _wanted(capacity), _surplus(capacity)
    widths: dict[GroupKey, int] = {}
    for key, (slot,) in skeleton.groups.items():
        check_time()
        pipe, offered = network.pipes[key[0]], np.isin(network.products, slot.products)
        line = capacity.topology.line_of.get(pipe.name)
        onward = [network.pipes[name] for name in line.pipes[line.pipes.index(pipe.name) :]] if line else [pipe]
        lots = offered * np.max([need[each.name].lots for each in onward for need in (wanted, surplus)], axis=0)
        if key[1]:
            widths[key] = int(np.clip(lots.sum(), 1, GAP_SLOTS))
            continue
        # Two lots of one product need another between them, and so may two products that must not meet.
        batches = max(lots.sum(), 2 * lots.max() - 1) + lots[_shunned(network, onward)].sum() // 2
        cycles = lots.max() * max(len(each.cycle) for each in onward)
        ahead = (one for each in side_pipes(capacity, pipe) for one in skeleton.queues[each.name].slots)
        passing = sum(widths[each.group] if each.group else 1 for each in ahead)
        own = capacity.valves[pipe.source, "send"].total > 0
        committed = 2 * sum(len(each.commitments) for each in onward)
        filled = max(batches, cycles, committed) + _pushers(capacity, pipe, wanted[pipe.name], lots)
        widths[key] = int(max(filled, passing + lots[own].sum()))
        if _has_other_reasons(network):
            widths[key] = max(widths[key], NEW_SLOTS)
    return widths


def _committed(network: Network, key: GroupKey) -> int:
    return 0 if key[1] else len(network.pipes[key[0]].commitments)


def _has_other_reasons(network: Network) -> bool:
    """For a change of product, which the needs of the tanks do not show."""
    tariffs = any(pipe.tariffs for pipe in network.pipes.values())
    return bool(network.constraint_statements) or tariffs or any(has_level_cost(network, t) for t in network.tanks())


def _wanted(capacity: Capacity) -> dict[str, Throughput]:
    """By pipe: what the tanks beyond it lack, less what is on its way."""
    network, needs = capacity.network, dict[str, Throughput]()
    for pipe in reversed(capacity.topology.pipes):
        junction = capacity.topology.junctions[pipe.target]
        parts = [_of_tanks(network, junction.node.tanks, 1), *(needs[each.name] for each in junction.leaving)]
        fill = [sum(each.volume for each in pipe.fill if each.product == product) for product in network.products]
        volume = np.maximum(0.0, np.sum([part.volume for part in parts], axis=0) - fill)
        lots = np.max([part.lots for part in parts], axis=0) * (volume > network.tolerance)
        needs[pipe.name] = _in_batches(capacity, pipe, Throughput(volume, lots))
    return needs


def _surplus(capacity: Capacity) -> dict[str, Throughput]:
    """By pipe: what the tanks at its inlet have no room for."""
    network = capacity.network
    return {
        name: _in_batches(capacity, pipe, _of_tanks(network, network.nodes[pipe.source].tanks, -1))
        for name, pipe in network.pipes.items()
    }


def _in_batches(capacity: Capacity, pipe: Pipe, need: Throughput) -> Throughput:
    largest = np.maximum(capacity.largest_batches(pipe) * capacity.unit, capacity.network.tolerance)
    return Throughput(need.volume, np.maximum(need.lots, np.ceil(need.volume / largest - 1e-6)))


def _of_tanks(network: Network, tanks: Mapping[str, Tank], sign: int) -> Throughput:
    """What they lack, or for a negative sign what they cannot keep."""
    volume, lots = np.zeros((2, len(network.products)))
    for at, product in enumerate(network.products):
        if tank := tanks.get(product):
            left = tank.stock + tank.supplied - sum(demand.volume for demand in tank.demands)
            floor = max(tank.min, tank.safety, tank.final_min or 0.0, *(each.min or 0.0 for each in tank.limits))
            volume[at] = max(0.0, floor - left if sign > 0 else left - tank.max)
            if volume[at] > network.tolerance:
                # A lot seldom finds a tank empty, and may come too early for the next date.
                room, dates = max((tank.max - tank.min) / 2, network.tolerance), _dates(tank, sign)
                lots[at] = max(1.0, np.ceil(volume[at] / room - 1e-6), min(dates, GAP_SLOTS))
    return Throughput(volume, lots)


def _dates(tank: Tank, sign: int) -> int:
    return len({each.during.end for each in (tank.demands if sign > 0 else tank.supplies)})


def _shunned(network: Network, pipes: list[Pipe]) -> list[int]:
    """The products that have a forbidden neighbour."""
    pairs = {pair for pipe in pipes for pair, each in network.interfaces_in(pipe).items() if each.forbidden}
    return sorted({network.products.index(product) for pair in pairs for product in pair})


def _pushers(capacity: Capacity, pipe: Pipe, wanted: Throughput, lots: Floats) -> int:
    """The batches that it takes to push the last wanted one home. There is always one, which may be the cheapest."""
    route, ends = pipe.volume, [pipe.target]
    seen = set(ends)
    for end in ends:
        for each in capacity.topology.junctions[end].leaving:
            route += each.volume
            ends += [] if each.target in seen else [each.target]
            seen.add(each.target)
    spare = np.maximum(0.0, capacity.entering[pipe.name] * capacity.unit - wanted.volume)
    largest = capacity.largest_batches(pipe) * capacity.unit
    sizes = np.sort(np.minimum(spare, largest))[::-1]
    others = int(np.count_nonzero((spare > 0) & (lots == 0)))
    return min(int(np.searchsorted(np.cumsum(sizes), route)) + 1, max(1, others))
