"""Places a network's nodes on a grid: flow from left to right, and few pipes crossing."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pnetc.network.model import Network
from pnetc.schedule.report.geometry import PipeChain, depths_of

Cell = tuple[int, int]  # column, row
Cells = dict[str, Cell]

MOST_REARRANGED = 20  # pipes; rearranging takes time with their fourth power
CROSSING = 10  # one crossing is as bad as so many rows of slope


def cells_of(network: Network, chains: Sequence[PipeChain]) -> Cells:
    cells = _by_chains(network, chains)
    if len(network.pipes) <= MOST_REARRANGED:
        cells = _with_fewer_crossings(network, cells)
    rows = sorted({row for _, row in cells.values()})
    return {node: (column, rows.index(row)) for node, (column, row) in cells.items()}


def passes_a_node(start: Cell, end: Cell, cells: Cells) -> bool:
    (x1, y1), (x2, y2) = start, end
    return any(
        min(x1, x2) < x < max(x1, x2) and abs(y1 + (y2 - y1) * (x - x1) / (x2 - x1) - y) < 0.3
        for x, y in cells.values()
    )


def _columns(network: Network) -> dict[str, int]:
    """By depth, but a node that no pipe feeds stands next to the one that it feeds."""
    depths, pipes = depths_of(network), network.pipes.values()
    fed = {pipe.target for pipe in pipes}
    return depths | {
        node: min(depths[pipe.target] for pipe in pipes if pipe.source == node) - 1
        for node in {pipe.source for pipe in pipes} - fed
    }


def _by_chains(network: Network, chains: Sequence[PipeChain]) -> Cells:
    """A row for each chain. Branches further downstream lie nearer to the main line, so a tree has no crossing."""
    depths = _columns(network)
    branches = sorted(chains[1:], key=lambda chain: -depths[chain.nodes[0]])
    waiting = [*(chain.nodes for chain in (*chains[:1], *branches)), *([node] for node in network.nodes)]
    cells: Cells = {}
    lowest: dict[int, int] = {}  # the last row in use, by column
    while waiting:
        nodes = next((each for each in waiting if each[0] in cells), waiting[0])
        waiting.remove(nodes)
        if new := [node for node in nodes if node not in cells]:
            columns = range(min(depths[node] for node in new), max(depths[node] for node in new) + 1)
            row = max(lowest.get(column, -1) for column in columns) + 1
            lowest |= dict.fromkeys(columns, row)
            cells |= {node: (depths[node], row) for node in new}
    return cells


def _with_fewer_crossings(network: Network, cells: Cells) -> Cells:
    while (clutter := _clutter(network, cells)) >= CROSSING:
        moved = min(_rearrangements(cells), key=lambda each: _clutter(network, each))
        if _clutter(network, moved) >= clutter:
            break
        cells = moved
    return cells


def _rearrangements(cells: Cells) -> Iterator[Cells]:
    """One node goes to another row of its column, and changes places with any node that is there."""
    rows = [row for _, row in cells.values()]
    for node, (column, old) in cells.items():
        for row in range(min(rows) - 1, max(rows) + 2):
            displaced = {other: (column, old) for other, cell in cells.items() if cell == (column, row)}
            yield cells | displaced | {node: (column, row)}


def _clutter(network: Network, cells: Cells) -> int:
    lines = [(cells[pipe.source], cells[pipe.target]) for pipe in network.pipes.values()]
    crossings = sum(_separates(one, other) and _separates(other, one) for one, other in combinations(lines, 2))
    hidden = sum(passes_a_node(start, end, cells) for start, end in lines)
    return CROSSING * (crossings + hidden) + sum(abs(start[1] - end[1]) for start, end in lines)


def _separates(line: tuple[Cell, Cell], other: tuple[Cell, Cell]) -> bool:
    """Whether the ends of the other line lie on opposite sides of this one."""
    (x1, y1), (x2, y2) = line
    first, second = ((x2 - x1) * (y - y1) - (y2 - y1) * (x - x1) for x, y in other)
    return first * second < 0
