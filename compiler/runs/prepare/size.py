"""How large a run model will be, known before any array is made."""

from pnetc.compiler.compiled import TooLarge
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.edges import edges_of, has_level_cost, tank_windows
from pnetc.compiler.runs.spec import ModelSpec


def estimate_columns(capacity: Capacity, spec: ModelSpec) -> int:
    network, queues = capacity.network, spec.layout.queues
    choices = {name: sum(len(slot.products) for slot in queue.slots) for name, queue in queues.items()}
    per_run = 3 * len(edges_of(network))
    for pipe in network.pipes.values():
        queue = queues[pipe.name]
        per_run += 5 * choices[pipe.name] + 2 * len(queue.slots)
        for arriving in capacity.topology.junctions[pipe.source].arriving:
            per_run += choices[arriving.name] * (1 if arriving.name == queue.parent else len(queue.slots))
    for tank in network.tanks():
        edges = {time for window in tank_windows(network, tank) for time in (window.start, window.end)}
        per_run += 4 + (5 if has_level_cost(tank) else 3) * len(edges)
    per_run += sum(6 * len(each.terms) * len(list(each.windows)) for each in network.rulebook.others)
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
    return spec.runs * (pointers + valves + len(edges_of(capacity.network)))
