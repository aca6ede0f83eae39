"""How many slots hold every schedule of so many runs, and which schedules a model still leaves out.

A proof about the rows is a proof about the network only if nothing is left out.
"""

from collections.abc import Iterator

import numpy as np

from pnetc.compiler.runs.prepare.capacity import Capacity, least_flow_of, reciprocal
from pnetc.compiler.runs.prepare.edges import MOMENT, edges_of, measures_used, priced_levels, settles
from pnetc.compiler.runs.prepare.slots import GroupKey, SlotLayout, Widths, fed_inner_pipes, is_fed, lay_out, side_pipes
from pnetc.compiler.runs.prepare.tracks import mixes_only_by_adding
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Pipe
from pnetc.network.topology import Junction

NEW_SLOTS = 8
GAP_SLOTS = 2


def full_widths(capacity: Capacity, runs: int) -> dict[GroupKey, int]:
    """Enough for any schedule: in a pipe, the product changes when a run starts or an interface arrives."""
    skeleton = lay_out(capacity, 1)
    widths: dict[GroupKey, int] = {}
    for key, (slot,) in skeleton.groups.items():
        check_time()
        pipe = capacity.network.pipes[key[0]]
        line = capacity.topology.line_of.get(pipe.name)
        onward = line.pipes[line.pipes.index(pipe.name) :] if line else ()
        inner = [each for each in fed_inner_pipes(capacity, line) if each.name in onward] if line else []
        joins = sum(runs if side_pipes(capacity, one) else capacity.most_injections(one.source, runs) for one in inner)
        widths[key] = joins + (0 if key[1] else _most_batches(capacity, pipe, runs, skeleton, widths, bool(inner)))
        if len(slot.products) == 1:
            queue = skeleton.queues[pipe.name]
            widths[key] = min(widths[key], int(queue.slots[queue.slots.index(slot) - 1].products != slot.products))
    return widths


def safe_widths(capacity: Capacity, runs: int) -> dict[GroupKey, int]:
    """The full widths, less what the stock of each product and the time for each injection rule out."""
    widths, topology = full_widths(capacity, runs), capacity.topology
    for name in [name for name, gap in widths if not gap]:
        pipe, line = capacity.network.pipes[name], topology.line_of.get(name)
        if line and fed_inner_pipes(capacity, line):
            continue
        counts = np.floor(capacity.entering[name] / capacity.smallest_batches(pipe) + 1e-6)
        most = min(counts.sum(), 2 * (counts.sum() - counts.max()) + 1)  # neighbours differ
        valve = capacity.valves[pipe.source, "send"]
        if valve.open and not topology.junctions[pipe.source].arriving:
            briefest = (valve.smallest * reciprocal(valve.fastest))[valve.total > 0].min()
            most = min(most, capacity.network.horizon.length / max(briefest, 1e-12) + 1e-3)
        widths[name, 0] = min(widths[name, 0], int(most))
    return widths


def default_widths(capacity: Capacity, runs: int, batches: int = NEW_SLOTS) -> dict[GroupKey, int]:
    """For a search: the full widths where they are modest. They never shrink as `runs` grows."""
    widths = {}
    for key, full in full_widths(capacity, runs).items():
        pipe = capacity.network.pipes[key[0]]
        widths[key] = min(full, GAP_SLOTS if key[1] else batches + len(pipe.commitments))
    return widths


def fanning_pipes(capacity: Capacity, junction: Junction) -> list[Pipe]:
    """The pipes between which a stream of several products can be split pro rata, if there are at least two."""
    pipes = [pipe for pipe in junction.leaving if not pipe.one_product_per_run]
    return pipes if junction.arriving and len(pipes) > 1 and capacity.network.rules.split_streams else []


def line_restrictions(capacity: Capacity) -> Iterator[str]:
    """What the slots of lines cannot hold at any width."""
    for line in capacity.network.lines.values():
        inner = fed_inner_pipes(capacity, line)
        if inner and any(side_pipes(capacity, capacity.network.pipes[name]) for name in line.pipes):
            yield f"one batch a run joining {line.name} from another pipe"
        if inner and line.fill_paid:
            yield f"nothing sent into the middle of a batch that {line.name} holds at the start"


def restrictions(capacity: Capacity, spec: ModelSpec) -> Iterator[str]:
    """Each way in which a model is narrower than the language at its number of runs."""
    groups = spec.layout.groups
    for (pipe, gap), needed in safe_widths(capacity.exact, spec.runs).items():
        width = len(groups.get((pipe, gap), ()))
        if width < needed:
            place = f"in a gap of the first fill from {pipe} on" if gap else f"from {pipe} on"
            yield f"at most {width} new batch{'es' * (width != 1)} {place}"
    if capacity.least_flow > least_flow_of(capacity.network, capacity.unit) * (1 + 1e-9):
        yield f"no flow under {Formatter(capacity.network).volume(capacity.least_flow * capacity.unit)}"
    yield from line_restrictions(capacity)
    if not spec.variant.relaxed:
        yield from share_restrictions(capacity)


def share_restrictions(capacity: Capacity) -> Iterator[str]:
    """What only a relaxed model holds."""
    for junction in capacity.topology.junctions.values():
        if fanning_pipes(capacity, junction):
            yield f"one product in a stream that is split at {junction.name}"
    yield from dict.fromkeys(_allotment_restrictions(capacity))
    network = capacity.network
    if dated := len(edges_of(network)) > 2:
        yield "runs that cross a window's edge only at their slowest or fastest rate, or where the rate does not matter"
    if any(settles(network, tank) for tank in network.tanks()):
        yield "receipts that have time to spare for `settling`"
    if any(pipe.limits and pipe.rate_by_product for pipe in network.pipes.values()):
        yield "runs that keep a pipe's `rate` if they reach outside its limits and hold a product without its own"
    used = measures_used(each for each in network.rulebook.others if each.price is None or not each.instant)
    if any(each & {"level", "starts", "deliveries", *(("batches", "transmix") if dated else ())} for each in used):
        moment = Formatter(network).duration(MOMENT * network.horizon.length)
        yield f"at least {moment} for a run, for a lift and before a window's edge, where a constraint depends on it"
    if any({"level", "flow"} <= each for each in used):
        yield "limits on a flow plus a level kept at the pipe's slowest and fastest rates alike"


def _allotment_restrictions(capacity: Capacity) -> Iterator[str]:
    for batch in capacity.tracked:
        at = capacity.network.products.index(batch.product)
        for leg in batch.legs.values():
            node = capacity.topology.junctions[leg.pipe.target]
            if leg.may_split and capacity.network.rules.split_streams:
                yield f"no run that splits the stream at {node.name} while an end of a batch with allotments passes"
            boosts = node.node.boost and leg.leads_on and capacity.valves[node.name, "send"].total[at] > 0
            if (boosts or len(node.arriving) > 1) and not mixes_only_by_adding(capacity, batch, leg):
                yield f"nothing of its product added at {node.name} to a batch with allotments"
            if leg.passed_on and leg.committed:
                yield f"no more of {batch.name} entering {leg.pipe.name} than is committed there"
            elif leg.passed_on and is_fed(capacity, leg.pipe):
                yield f"nothing sent into {leg.pipe.name} between two parts of a batch with allotments"


def approximations(network: Network) -> list[str]:
    """What the rows have in place of the settings that are not linear. Each completes "The model has only"."""
    tanks, horizon = list(network.tanks()), network.horizon.length
    priced = (each for each in network.rulebook.others if each.price)
    dated = measures_used(each for each in priced if any(window.length < horizon for window in each.windows))
    used = {
        "a lower bound on the cost of `holding`": any(tank.holding for tank in tanks),
        "a lower bound on the cost of `below_safety`": any(tank.safety and tank.below_safety for tank in tanks),
        "a lower bound on the price of a constraint on a level": bool(priced_levels(network)),
        "a bound on the price of a constraint where a run crosses a window's edge at a middling rate": any(
            measures & {"flow", "pumped", "received", "sent", "batches", "transmix"} for measures in dated
        ),
        "a stricter rule for `settling`": any(settles(network, tank) for tank in tanks),
    }
    return [phrase for phrase, applies in used.items() if applies]


def _most_batches(capacity: Capacity, pipe: Pipe, runs: int, skeleton: SlotLayout, widths: Widths, split: bool) -> int:
    """`split` says that what is sent further down can come between two parts of one batch."""
    arriving = capacity.topology.junctions[pipe.source].arriving
    slots = (slot for each in arriving for slot in skeleton.queues[each.name].slots[1:])
    passing = sum(widths[slot.group] if slot.group else 1 for slot in slots)
    injections = capacity.most_injections(pipe.source, runs)
    if len(arriving) > 1:
        starts = runs
    else:
        starts = min(runs, 2 * injections + 1 if arriving else injections) if is_fed(capacity, pipe) else 1
    if split:
        return starts + passing
    by_volume = int(capacity.total[pipe.name] / capacity.smallest_batches(pipe).min() + 1e-6)
    return min(starts + passing, by_volume, by_volume if pipe.other_batches else len(pipe.commitments))
