"""A network's pipes and nodes as the arrays of `Tables`."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.network.deadline import check_time
from pnetc.network.model import Commitment, Network, Node, Pipe, Range
from pnetc.network.time.grid import PeriodGrid, whole_at_least, whole_at_most
from pnetc.network.time.window import Window
from pnetc.planning.annealing.kernels.records import Records, table
from pnetc.planning.annealing.periods import layout
from pnetc.planning.annealing.periods.genes import IDLE, WAYS, move_of, route_bit
from pnetc.planning.annealing.periods.layout import FREE, Integers, Tables, random_keys
from pnetc.schedule.model import Schedule

_ANY_RATE = Range(0.0, inf)


def build_tables(network: Network, frozen: Frozen | None, staged: bool) -> Tables:
    """With `staged`, no pack is routed through a node whose tanks could as well receive it and send it on."""
    grid = PeriodGrid.of(network)
    pipes = list(network.pipes.values())
    pipe_periods = _pipe_periods(network, grid, frozen)
    exits = {name: list(_exits(network, node, staged)) for name, node in network.nodes.items()}
    exit_table = table(layout.EXIT, (row for rows in exits.values() for row in rows))
    lanes = [
        index for index, pipe in enumerate(pipes) if has_lane(network, pipe) or pipe_periods["fixed"][index].max() > 0
    ]
    nodes = table(layout.NODE, (_node(node, grid, len(exits[name])) for name, node in network.nodes.items()))
    nodes["exit"] = _offsets(nodes["exits"])
    return Tables(
        periods=grid.count,
        products=len(network.products),
        unit=fault_unit(network),
        tolerance=network.tolerance / 2,
        chained=int(np.bitwise_or.reduce(exit_table["bit"], initial=0)),
        lanes=np.array(lanes, np.int64),
        pipes=_pipes(network, grid),
        pipe_periods=pipe_periods,
        entering=_entering(network, grid),
        following=_following(network),
        nodes=nodes,
        exits=exit_table,
        promises=table(layout.PROMISE, (_promise(network, grid, pipe, each) for pipe in pipes for each in queue(pipe))),
    )


def fault_unit(network: Network) -> float:
    grid = PeriodGrid.of(network)
    return min(grid.pack(pipe) for pipe in network.pipes.values())


def has_lane(network: Network, pipe: Pipe) -> bool:
    """Whether a tank can send into the pipe, or a pack can come back to its inlet, which no route can express."""
    check_time()
    inlets = {pipe.inlet(way) for way in pipe.directions}
    if any(tank.sends for inlet in inlets for tank in network.nodes[inlet].tanks.values()):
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


def moves_of(network: Network, schedule: Schedule) -> Integers:
    """What each pipe does in each period. Pumping that is off the grid goes to the periods that it mostly covers."""
    grid = PeriodGrid.of(network)
    pipes = {name: index for index, name in enumerate(network.pipes)}
    moves = np.full((len(pipes), grid.count), IDLE, np.int64)
    middles = (np.arange(grid.count) + 0.5) * grid.hours
    for step in schedule.steps:
        for pump in step.pumps:
            if pump.pipe not in pipes or pump.direction not in network.pipes[pump.pipe].directions or pump.volume <= 0:
                continue
            start = step.start
            for parcel in pump.parcels:
                end = start + (step.end - step.start) * parcel.volume / pump.volume
                if parcel.product in network.products:
                    move = move_of(pump.direction, network.products.index(parcel.product))
                    moves[pipes[pump.pipe], (start <= middles) & (middles < end)] = move
                start = end
    return moves


def _offsets(counts: Integers) -> Integers:
    return np.cumsum(counts) - counts


def _pipes(network: Network, grid: PeriodGrid) -> Records:
    nodes = {name: index for index, name in enumerate(network.nodes)}
    pipes = table(
        layout.PIPE,
        (
            {
                "source": nodes[pipe.source],
                "target": nodes[pipe.target],
                "cells": len(grid.cells(pipe)),
                "state": IDLE if pipe.state == "stopped" else WAYS[pipe.state],
                "joints": sum(a != b for a, b in pairwise(grid.cells(pipe))) if pipe.keep_interfaces_moving else 0,
                "min_batch": min(grid.count + 1, whole_at_least(pipe.min_batch / grid.pack(pipe))),
                **_open_batch(network, grid, pipe),
                "duty": grid.closed(pipe).count(False) if pipe.always_moving else 0,
                "promises": len(pipe.commitments),
                "sequenced": sum(commitment.name in pipe.sequence for commitment in pipe.commitments),
                "pack": grid.pack(pipe),
                "start": pipe.start,
                "stop": pipe.stop,
                "reversible": pipe.reversible,
                "keep_moving": pipe.keep_interfaces_moving,
                "exclusive": not pipe.other_batches,
            }
            for pipe in network.pipes.values()
        ),
    )
    pipes["cell"], pipes["promise"] = _offsets(pipes["cells"]), _offsets(pipes["promises"])
    return pipes


def _open_batch(network: Network, grid: PeriodGrid, pipe: Pipe) -> dict[str, int]:
    """The fill's batch counts as long enough for `min_batch`, less the packs that it is owed."""
    least, owed = (min(grid.count + 1, whole_at_least(each / grid.pack(pipe))) for each in (pipe.min_batch, pipe.owed))
    goes_on = move_of("forward", network.products.index(pipe.fill[0].product))
    return {
        "open_batch": least - owed,
        "open_way": WAYS[pipe.open_direction] if pipe.open_direction else IDLE,
        "committed_move": goes_on if pipe.open_kind == "committed" else IDLE,
        "other_move": goes_on if pipe.open_kind == "other" else IDLE,
    }


def _pipe_periods(network: Network, grid: PeriodGrid, frozen: Frozen | None) -> Records:
    periods = np.zeros((len(network.pipes), grid.count), layout.PIPE_PERIOD)
    # Equal packs share their keys, so that a pack which passes a node leaves no trace in its tank's hash.
    packs = sorted({grid.pack(pipe) for pipe in network.pipes.values()})
    keys = random_keys(len(packs) * grid.count, seed=1).reshape(len(packs), grid.count)
    for row, pipe in zip(periods, network.pipes.values(), strict=True):
        row["tariff"] = np.array(grid.tariffs(pipe)) * grid.pack(pipe)
        row["key"] = keys[packs.index(grid.pack(pipe))]
        barred = not pipe.other_batches and not pipe.commitments
        row["fixed"] = np.where(np.array(grid.closed(pipe)) | barred, IDLE, FREE)
    if frozen:
        kept = len(grid.touched(Window(0.0, frozen.until)))
        periods["fixed"][:, :kept] = moves_of(network, frozen.schedule)[:, :kept]
    return periods


def _entering(network: Network, grid: PeriodGrid) -> Records:
    charges = (
        {"cost": pipe.pumping_price(product) * grid.pack(pipe), "fault": product in pipe.excludes}
        for pipe in network.pipes.values()
        for product in network.products
    )
    return table(layout.CHARGE, charges).reshape(len(network.pipes), len(network.products))


def _following(network: Network) -> Records:
    charges = (
        {"cost": network.interface_cost(ahead, behind), "fault": network.forbids(ahead, behind)}
        for ahead in network.products
        for behind in network.products
    )
    return table(layout.CHARGE, charges).reshape(len(network.products), len(network.products))


def _node(node: Node, grid: PeriodGrid, exits: int) -> dict[str, float]:
    rated = bool(node.receive_rate or node.send_rate)
    return {"exits": exits, "rated": rated, **rate_fields(node.receive_rate, node.send_rate, grid.hours)}


def _exits(network: Network, node: Node, staged: bool) -> Iterator[dict[str, int]]:
    """The pipes that a pack may pass on into from this node."""
    check_time()
    stages = len(node.tanks) == len(network.products) and all(tank.mode == "both" for tank in node.tanks.values())
    if staged and stages:
        return
    feeders = {pipe.name for pipe in network.pipes.values() if node.name in map(pipe.outlet, pipe.directions)}
    for index, pipe in enumerate(network.pipes.values()):
        for direction in pipe.directions:
            if pipe.inlet(direction) == node.name and feeders - {pipe.name}:
                yield {"pipe": index, "way": WAYS[direction], "bit": route_bit(index)}


def _promise(network: Network, grid: PeriodGrid, pipe: Pipe, commitment: Commitment) -> dict[str, int]:
    periods, pack = grid.inside(commitment.during), grid.pack(pipe)
    return {
        "pipe": list(network.pipes).index(pipe.name),
        "move": move_of("forward", network.products.index(commitment.product)),
        "least": whole_at_least(min(commitment.volume.low / pack, grid.count + 1)),
        "most": whole_at_most(min(commitment.volume.high / pack, grid.count)),
        "first": periods.start,
        "end": periods.stop,
    }
