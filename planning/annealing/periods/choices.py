"""What the moves may choose from: the rows and periods of a plan, and the routes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from random import Random

import numpy as np
from numpy.typing import NDArray

from pnetc.network.deadline import check_time
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.annealing.kernels.memory import Records, Tables, table
from pnetc.planning.annealing.periods.kernels import layout
from pnetc.planning.annealing.periods.kernels.moves import MOVES, reorder_commitments, reroute_placed
from pnetc.planning.annealing.periods.kernels.packs import BACKWARD, FORWARD, IDLE
from pnetc.planning.annealing.periods.tables import Arrays, Integers, has_row
from pnetc.planning.annealing.periods.tuning import Tuning


@dataclass(frozen=True, slots=True)
class PlanPart:
    """What a round may change in a plan: a window of periods in some rows. Those are repeated by their weight."""

    first: int
    periods: int
    rows: list[int]
    rerouting: float = 1.0  # times the usual weight of that move

    @staticmethod
    def whole(network: Network, arrays: Arrays) -> "PlanPart":
        """A row whose pipe no routed pack can fill decides for all the pipes below it, and weighs that much more."""
        pipes, rows = list(network.pipes.values()), []
        destinations = arrays["streams"]["paths"].reshape(len(pipes), -1).max(axis=1)
        for row, p in enumerate(arrays["rows"]):
            if has_row(network, pipes[p]):
                rows += [row] * (1 if p in arrays["exits"]["pipe"] else int(destinations[p]) ** 2)
        return PlanPart(0, arrays["pipe_periods"].shape[1], rows)

    def narrowed(self, tables: Tables, random: Random, tuning: Tuning) -> "PlanPart":
        """A random window of the whole, on a few neighbouring rows."""
        width = min(self.periods, random.randint(*tuning.part_periods))
        first = min(max(0, random.randint(-width // 2, self.periods - width // 2)), self.periods - width)
        ends = {row: set(tables["pipes"][tables["rows"][row]][["source", "target"]].item()) for row in self.rows}
        chosen = random.sample(self.rows, min(1, len(self.rows)))
        for _ in range(random.randint(*tuning.part_rows) - 1):
            near = [row for row in ends if row not in chosen and any(ends[row] & ends[each] for each in chosen)]
            chosen += random.sample(near, min(1, len(near)))
        rows = [row for row in self.rows if row in chosen]
        return PlanPart(first, width, rows, tuning.late_rerouting if first else 1.0)

    def odds(self, tables: Tables) -> NDArray[np.float64]:
        """Of the moves. Those that have nothing to work on are never drawn."""
        facts = tables["facts"][0]
        factors = dict.fromkeys(MOVES, float(bool(self.rows)))
        factors[reroute_placed] = self.rerouting * bool(facts["routed"] or not self.rows)
        factors[reorder_commitments] = float(facts["commitments"] > 1)
        return MOVES.odds(factors)


def route_tables(arrays: Arrays) -> dict[str, Records]:
    streams, paths = [], list[dict[str, int]]()
    for p, direction in product(range(len(arrays["pipes"])), (IDLE, FORWARD, BACKWARD)):
        check_time()
        routes = _routes(arrays, p, direction) if direction in _directions(arrays, p) else {}
        streams.append({"path": len(paths), "paths": len(routes)})
        paths += ({"node": node, "route": route} for node, route in routes.items())
    placed = table(layout.PLACED, _placed(arrays))
    return {"streams": table(layout.STREAM, streams), "paths": table(layout.PATH, paths), "placed": placed}


def rule_lengths(network: Network) -> Integers:
    """The periods that a movement, a standstill or a batch must last or may last. Few random spans are so long."""
    grid, lengths = PeriodGrid.of(network), set[int]()
    for pipe in network.pipes.values():
        lengths |= {grid.lasting(pipe.min_run), grid.lasting(pipe.min_stop)}
        lengths |= {grid.least_packs(pipe, volume) for volume in pipe.min_batch_by_product.values()}
        lengths |= {grid.most_packs(pipe, product) for product in network.products} - {grid.count}
    return np.array(sorted(lengths - {0, 1}), np.int64)


def can_fork(arrays: Arrays) -> bool:
    """Whether some pipe leads to a junction with a narrower branch."""
    packs = arrays["pipes"]["pack"]
    for p, pack in enumerate(packs):
        for direction in _directions(arrays, p):
            branches = [onward for onward, _, _ in exits_after(arrays, p, direction) if onward != p]
            if len(branches) > 1 and packs[branches].min() < pack:
                return True
    return False


def exits_after(arrays: Arrays, p: int, direction: int) -> list[tuple[int, int, int]]:
    """The pipe, direction and route bit of each way on from a pipe's outlet."""
    node = arrays["nodes"][_outlet(arrays, p, direction)]
    return list(arrays["exits"][node["exit"] : node["exit"] + node["exits"]].tolist())


def _directions(arrays: Arrays, p: int) -> tuple[int, ...]:
    return (FORWARD, BACKWARD) if arrays["pipes"][p]["reversible"] else (FORWARD,)


def _outlet(arrays: Arrays, p: int, direction: int) -> int:
    return int(arrays["pipes"][p]["target" if direction == FORWARD else "source"])


def _routes(arrays: Arrays, p: int, direction: int) -> dict[int, int]:
    """The route with the fewest pipes to each node that a pack can reach once it is in this pipe."""
    routes, reached = {_outlet(arrays, p, direction): 0}, [(p, direction, 0)]
    for last, last_direction, route in reached:
        for onward, onward_direction, bit in exits_after(arrays, last, last_direction):
            if onward != p and (outlet := _outlet(arrays, onward, onward_direction)) not in routes:
                routes[outlet] = route | bit
                reached.append((onward, onward_direction, route | bit))
    return routes


def _placed(arrays: Arrays) -> Iterator[dict[str, int]]:
    periods = arrays["pipe_periods"].shape[1]
    for p, pipe in enumerate(arrays["pipes"]):
        for cell in range(pipe["cell"], pipe["cell"] + pipe["cells"]):
            yield {"position": len(arrays["rows"]) * periods + cell, "pipe": p}
    for row, p in enumerate(arrays["rows"].tolist()):
        for period in np.flatnonzero(arrays["pipe_periods"]["fixed"][p] > IDLE).tolist():
            yield {"position": row * periods + period, "pipe": p}
