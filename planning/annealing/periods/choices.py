"""What the moves may choose from: lanes, products and routes."""

from collections.abc import Iterator
from random import Random

import numpy as np

from pnetc.network.deadline import check_time
from pnetc.network.model import Network
from pnetc.planning.annealing.kernels.records import table
from pnetc.planning.annealing.periods import layout
from pnetc.planning.annealing.periods.genes import BACKWARD, FORWARD, IDLE
from pnetc.planning.annealing.periods.layout import Choices, Tables
from pnetc.planning.annealing.periods.tables import has_lane

WINDOW = (12, 48)  # periods
NEIGHBOURS = (2, 4)  # lanes


def build_choices(network: Network, tables: Tables) -> Choices:
    arcs = [(index, FORWARD) for index in range(len(tables.pipes))]
    arcs += [(index, BACKWARD) for index, _ in arcs if tables.pipes[index]["reversible"]]
    paths = np.zeros((len(tables.pipes), BACKWARD + 1, len(tables.nodes)), layout.PATH)
    counts = np.zeros(paths.shape[:2], np.int64)
    for arc in arcs:
        check_time()
        routes = _routes(tables, *arc)
        counts[arc] = len(routes)
        paths[arc][: len(routes)] = table(layout.PATH, ({"node": node, "route": routes[node]} for node in routes))
    tanks = [[node.tanks.get(product) for product in network.products] for node in network.nodes.values()]
    return Choices(
        first=0,
        end=tables.periods,
        lanes=np.array(list(_weighted_lanes(network, tables, counts.max(axis=1))), np.int64),
        paths=paths,
        path_counts=counts,
        offers=np.array([[bool(tank and tank.sends) for tank in row] for row in tanks]),
        takes=np.array([[bool(tank and tank.receives) for tank in row] for row in tanks]),
        placed=table(layout.PLACED, _placed(tables)),
        forks=any(_can_fork(tables, *arc) for arc in arcs),
    )


def narrowed(tables: Tables, choices: Choices, random: Random) -> Choices:
    """The choices for one part of a plan: a window of periods, a few neighbouring lanes, or both."""
    width = min(tables.periods, random.randint(*WINDOW))
    first = min(max(0, random.randint(-width // 2, tables.periods - width // 2)), tables.periods - width)
    lanes = choices.lanes
    if len(lanes):
        ends = {lane: set(tables.pipes[tables.lanes[lane]][["source", "target"]].item()) for lane in lanes.tolist()}
        chosen = [int(random.choice(lanes.tolist()))]
        for _ in range(random.randint(*NEIGHBOURS) - 1):
            near = [lane for lane in ends if lane not in chosen and any(ends[lane] & ends[each] for each in chosen)]
            chosen += random.sample(near, min(1, len(near)))
        lanes = lanes[np.isin(lanes, chosen)]
    return choices._replace(first=first, end=first + width, lanes=lanes)


def outlet_of(tables: Tables, pipe: int, way: int) -> int:
    return int(tables.pipes[pipe]["target" if way == FORWARD else "source"])


def exits_of(tables: Tables, node: int) -> list[tuple[int, int, int]]:
    """The pipe, way and route bit of each way on from a node."""
    first, count = tables.nodes[node]["exit"], tables.nodes[node]["exits"]
    return list(tables.exits[first : first + count].tolist())


def _routes(tables: Tables, pipe: int, way: int) -> dict[int, int]:
    """The route with the fewest pipes to each node that a pack can reach once it is in this pipe."""
    reached = [outlet_of(tables, pipe, way)]
    routes = {reached[0]: 0}
    for node in reached:
        for onward, onward_way, bit in exits_of(tables, node):
            outlet = outlet_of(tables, onward, onward_way)
            if onward != pipe and outlet not in routes:
                routes[outlet] = routes[node] | bit
                reached.append(outlet)
    return routes


def _can_fork(tables: Tables, pipe: int, way: int) -> bool:
    """Whether the pipe leads to a junction with a narrower branch."""
    branches = [onward for onward, _, _ in exits_of(tables, outlet_of(tables, pipe, way)) if onward != pipe]
    return len(branches) > 1 and bool(tables.pipes["pack"][branches].min() < tables.pipes["pack"][pipe])


def _weighted_lanes(network: Network, tables: Tables, destinations: layout.Integers) -> Iterator[int]:
    """A lane that routed packs cannot fill decides for all the pipes below it, and is changed that much more often."""
    pipes = list(network.pipes.values())
    for lane, index in enumerate(tables.lanes):
        if has_lane(network, pipes[index]):
            yield from [lane] * (1 if index in tables.exits["pipe"] else int(destinations[index]) ** 2)


def _placed(tables: Tables) -> Iterator[dict[str, int]]:
    fills = len(tables.lanes) * tables.periods
    for index, pipe in enumerate(tables.pipes):
        for cell in range(pipe["cell"], pipe["cell"] + pipe["cells"]):
            yield {"gene": fills + cell, "pipe": index}
    for lane, index in enumerate(tables.lanes.tolist()):
        for period in np.flatnonzero(tables.pipe_periods["fixed"][index] > IDLE).tolist():
            yield {"gene": lane * tables.periods + period, "pipe": index}
