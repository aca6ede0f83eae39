"""With periods, a node without a tank takes whole packs, which its nominations may not add up to."""

from collections.abc import Iterator

from pnetc.network.analysis.phrases import Obstacle, joined, obstacle
from pnetc.network.display import Formatter
from pnetc.network.model import Demand, Network, Tank
from pnetc.network.time.grid import PeriodGrid, whole_at_least


def broken_packs(network: Network, margin: float) -> Iterator[Obstacle]:
    grid, show = PeriodGrid.of(network), Formatter(network)
    for tank in (tank for tank in network.tanks() if tank.implied):
        packs = {grid.pack(pipe) for pipe in network.pipes.values() if tank.node in (pipe.source, pipe.target)}
        if len(packs) != 1 or not (pack := packs.pop()):
            continue
        for demands in _open_together(tank, grid):
            least = sum(each.volume for each in demands if each.required)
            enough = whole_at_least((least - margin) / pack) * pack
            if enough > sum(each.volume for each in demands) + margin:
                required = [each for each in demands if each.required]
                names = joined([each.nomination or "" for each in required])
                claim = f"{tank.node} must take {show.volume(least)} of {tank.product} for {names}"
                reason = f"it has no tank for it, so it takes whole packs of {show.volume(pack)}: "
                reason += f"{show.volume(enough - pack)} or {show.volume(enough)}"
                yield obstacle(claim, reason, required[0].origin.of("volume"))


def _open_together(tank: Tank, grid: PeriodGrid) -> list[list[Demand]]:
    """No period serves two of these groups."""
    groups: list[list[Demand]] = []
    stop = -1
    for demand in sorted(tank.demands, key=lambda each: each.during.start):
        if (periods := grid.touched(demand.during)).start >= stop:
            groups.append([])
        groups[-1].append(demand)
        stop = max(stop, periods.stop)
    return groups
