"""A network's pipes and nodes as the kernel's tables."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import inf

import numpy as np
from numpy.typing import NDArray

from pnetc.compiler.compiled import Frozen
from pnetc.network.deadline import check_time
from pnetc.network.model import Commitment, Interface, Network, Node, Pipe, Range
from pnetc.network.time.grid import PeriodGrid, whole_at_least, whole_at_most
from pnetc.network.time.window import Window
from pnetc.planning.annealing.kernels.memory import Records, table
from pnetc.planning.annealing.periods.kernels import layout
from pnetc.planning.annealing.periods.kernels.layout import FREE, HASH
from pnetc.planning.annealing.periods.kernels.packs import DIRECTIONS, IDLE, pumping_of, route_bit
from pnetc.schedule.model import Schedule

Arrays = Mapping[str, Records]  # some tables of the layout
Integers = NDArray[np.int64]

_ANY_RATE = Range(0.0, inf)
_NO_INTERFACE = Interface()


def pipe_tables(network: Network, frozen: Frozen | None, staged: bool) -> dict[str, Records]:
    grid, pipes = PeriodGrid.of(network), list(network.pipes.values())
    pipe_periods = _pipe_periods(network, grid, frozen)
    exits = {name: list(_exits(network, node, staged)) for name, node in network.nodes.items()}
    rows = [p for p, pipe in enumerate(pipes) if has_row(network, pipe) or pipe_periods["fixed"][p].max() > IDLE]
    nodes = table(layout.NODE, (_node(node, grid, len(exits[name])) for name, node in network.nodes.items()))
    nodes["exit"] = _offsets(nodes["exits"])
    node_numbers = {name: number for number, name in enumerate(network.nodes)}
    pipe_table = table(layout.PIPE, (_pipe(network, grid, pipe, node_numbers) for pipe in pipes))
    pipe_table["cell"], pipe_table["commitment"] = _offsets(pipe_table["cells"]), _offsets(pipe_table["commitments"])
    following, pipe_table["following"] = _following(network)
    tariffs, pipe_periods["tariff"] = _tariffs(network, grid)
    commitments = (_commitment(network, grid, pipe, each) for pipe in pipes for each in queue(pipe))
    return {
        "rows": np.array(rows, np.int64),
        "pipes": pipe_table,
        "pipe_periods": pipe_periods,
        "entering": table(layout.ENTERING, _entering(network, grid)),
        "following": following,
        "tariffs": tariffs,
        "nodes": nodes,
        "exits": table(layout.EXIT, (row for own in exits.values() for row in own)),
        "commitments": table(layout.COMMITMENT, commitments),
    }


def random_keys(count: int, seed: int) -> Integers:
    """Numbers whose sums serve as hashes."""
    return np.random.default_rng(seed).integers(0, HASH, count)


def has_row(network: Network, pipe: Pipe) -> bool:
    """Whether a tank can send into the pipe, or a pack can come back to its inlet, which no route can express."""
    check_time()
    inlets = {pipe.inlet(direction) for direction in pipe.directions}
    if any(network.rulebook.may_send(tank) for inlet in inlets for tank in network.nodes[inlet].tanks.values()):
        return True
    return any(other.reversible and inlets & {other.source, other.target} for other in network.pipes.values())


def rate_fields(receive: Range | None, send: Range | None, hours: float) -> dict[str, float]:
    """The least and greatest transfers of a period, as a node's or a tank's fields."""
    receive, send = receive or _ANY_RATE, send or _ANY_RATE
    rates = {"receive_low": receive.low, "receive_high": receive.high, "send_low": send.low, "send_high": send.high}
    return {name: rate * hours for name, rate in rates.items()}


def queue(pipe: Pipe) -> list[Commitment]:
    """A pipe's commitments: those of its sequence, then the others by their windows."""
    by_name = {commitment.name: commitment for commitment in pipe.commitments}
    sequenced = [by_name.pop(name) for name in pipe.sequence if name in by_name]
    return sequenced + sorted(by_name.values(), key=lambda each: (each.during.end, each.during.start))


def pumping_in(network: Network, schedule: Schedule) -> Integers:
    """What each pipe does in each period. Pumping that is off the grid goes to the periods that it mostly covers."""
    grid = PeriodGrid.of(network)
    pipes = {name: index for index, name in enumerate(network.pipes)}
    pumping = np.full((len(pipes), grid.count), IDLE, np.int64)
    middles = (np.arange(grid.count) + 0.5) * grid.hours
    for step in schedule.steps:
        for pump in step.pumps:
            if pump.pipe not in pipes or pump.direction not in network.pipes[pump.pipe].directions or pump.volume <= 0:
                continue
            start = step.start
            for parcel in pump.parcels:
                end = start + (step.end - step.start) * parcel.volume / pump.volume
                if parcel.product in network.products:
                    pack = pumping_of(pump.direction, network.products.index(parcel.product))
                    pumping[pipes[pump.pipe], (start <= middles) & (middles < end)] = pack
                start = end
    return pumping


def _offsets(counts: Integers) -> Integers:
    return np.cumsum(counts) - counts


def _pipe(network: Network, grid: PeriodGrid, pipe: Pipe, node_numbers: Mapping[str, int]) -> dict[str, float]:
    goes_on = pumping_of("forward", network.products.index(pipe.fill[0].product))
    return {
        "source": node_numbers[pipe.source],
        "target": node_numbers[pipe.target],
        "cells": len(grid.cells(pipe)),
        "state": IDLE if pipe.state == "stopped" else DIRECTIONS[pipe.state],
        "interfaces": sum(a != b for a, b in pairwise(grid.cells(pipe))) * pipe.keep_interfaces_moving,
        "owed": grid.least_packs(pipe, pipe.owed),
        "min_run": grid.lasting(pipe.min_run),
        "min_stop": grid.lasting(pipe.min_stop),
        "state_owed": grid.state_owed(pipe),
        "open_direction": DIRECTIONS[pipe.open_direction] if pipe.open_direction else IDLE,
        "committed_pumping": goes_on if pipe.open_kind == "committed" else IDLE,
        "other_pumping": goes_on if pipe.open_kind == "other" else IDLE,
        "duty": grid.count - len(_closed(network, grid, pipe)) if pipe.always_moving else 0,
        "commitments": len(pipe.commitments),
        "sequenced": sum(commitment.name in pipe.sequence for commitment in pipe.commitments),
        "pack": grid.pack(pipe),
        "start": pipe.start,
        "stop": pipe.stop,
        "reversible": pipe.reversible,
        "keep_moving": pipe.keep_interfaces_moving,
        "exclusive": not pipe.other_batches,
    }


def _pipe_periods(network: Network, grid: PeriodGrid, frozen: Frozen | None) -> Records:
    periods = np.zeros((len(network.pipes), grid.count), layout.PIPE_PERIOD)
    # Equal packs share their keys, so that a pack which passes a node leaves no trace in its tank's hash.
    packs = sorted({grid.pack(pipe) for pipe in network.pipes.values()})
    keys = random_keys(len(packs) * grid.count, seed=1).reshape(len(packs), grid.count)
    for row, pipe in zip(periods, network.pipes.values(), strict=True):
        row["key"] = keys[packs.index(grid.pack(pipe))]
        barred = not pipe.other_batches and not pipe.commitments
        row["fixed"] = IDLE if barred else FREE
        row["fixed"][_closed(network, grid, pipe)] = IDLE
    if frozen:
        kept = len(grid.touched(Window(0.0, frozen.until)))
        periods["fixed"][:, :kept] = pumping_in(network, frozen.schedule)[:, :kept]
    return periods


def _closed(network: Network, grid: PeriodGrid, pipe: Pipe) -> list[int]:
    return list({period for window in network.rulebook.closed(pipe) for period in grid.touched(window)})


def _entering(network: Network, grid: PeriodGrid) -> Iterator[dict[str, float]]:
    for pipe in network.pipes.values():
        for product in network.products:
            yield {
                "cost": pipe.pumping_price(product) * grid.pack(pipe),
                "fault": not network.rulebook.may_enter(pipe, product),
                "least": grid.least_packs(pipe, pipe.batch_sizes(product).low),
                "most": grid.most_packs(pipe, product),
                "open_room": grid.most_packs(pipe, product, pipe.open_batch or 0.0),
            }


def _following(network: Network) -> tuple[Records, list[int]]:
    """The table, and each pipe's first row in it."""
    rows, firsts = list(_pairs(network, network.interfaces)), []
    for pipe in network.pipes.values():
        check_time()
        firsts.append(len(rows) if pipe.interfaces else 0)
        rows += _pairs(network, network.interfaces_in(pipe)) if pipe.interfaces else ()
    return table(layout.FOLLOWING, rows), firsts


def _pairs(network: Network, interfaces: Mapping[tuple[str, str], Interface]) -> Iterator[dict[str, float]]:
    for ahead in network.products:
        for behind in network.products:
            mixed = interfaces.get((ahead, behind), _NO_INTERFACE)
            yield {"cost": mixed.cost, "fault": mixed.forbidden, "transmix": mixed.volume * (ahead != behind)}


def _tariffs(network: Network, grid: PeriodGrid) -> tuple[Records, Integers]:
    """The table, and by pipe and period the first row in it."""
    places, products = {(0.0,) * len(network.products): 0}, network.products
    firsts = np.zeros((len(network.pipes), grid.count), np.int64)
    for own, pipe in zip(firsts, network.pipes.values(), strict=True):
        check_time()
        if pipe.tariffs:
            prices = np.transpose(grid.tariffs(pipe, products)) * grid.pack(pipe)
            own[:] = [places.setdefault(tuple(each), len(places)) * len(products) for each in prices.tolist()]
    return np.ravel(list(places)), firsts


def _node(node: Node, grid: PeriodGrid, exits: int) -> dict[str, float]:
    rated = bool(node.receive_rate or node.send_rate)
    return {"exits": exits, "rated": rated, **rate_fields(node.receive_rate, node.send_rate, grid.hours)}


def _exits(network: Network, node: Node, staged: bool) -> Iterator[dict[str, int]]:
    """The pipes that a pack may pass on into from this node."""
    check_time()
    both = [network.rulebook.may_receive(tank) and network.rulebook.may_send(tank) for tank in node.tanks.values()]
    if staged and sum(both) == len(network.products):
        return
    feeders = {pipe.name for pipe in network.pipes.values() if node.name in map(pipe.outlet, pipe.directions)}
    for index, pipe in enumerate(network.pipes.values()):
        for direction in pipe.directions:
            if pipe.inlet(direction) == node.name and feeders - {pipe.name}:
                yield {"pipe": index, "direction": DIRECTIONS[direction], "bit": route_bit(index)}


def _commitment(network: Network, grid: PeriodGrid, pipe: Pipe, commitment: Commitment) -> dict[str, int]:
    periods, pack = grid.inside(commitment.during), grid.pack(pipe)
    return {
        "pipe": list(network.pipes).index(pipe.name),
        "pumping": pumping_of("forward", network.products.index(commitment.product)),
        "least": whole_at_least(min(commitment.volume.low / pack, grid.count + 1)),
        "most": whole_at_most(min(commitment.volume.high / pack, grid.count)),
        "first": periods.start,
        "end": periods.stop,
    }
