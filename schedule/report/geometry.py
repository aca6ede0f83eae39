"""The shapes behind the charts: a network as chains of pipes, and each batch's way through a pipe."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

from pnetc.network.model import Network, Parcel, Pipe
from pnetc.network.time.window import Window
from pnetc.schedule.result import Replay

Extent = tuple[float, float, float]  # a time, and the two ends of a batch then, as shares of the pipe from its source


@dataclass(frozen=True, slots=True)
class PipeChain:
    """Pipes that follow one another, and share a batch chart."""

    name: str
    pipes: tuple[Pipe, ...]

    @property
    def nodes(self) -> list[str]:
        return [self.pipes[0].source, *(pipe.target for pipe in self.pipes)]


@dataclass(slots=True)
class Band:
    """One stay of a batch in a pipe. Its ends move steadily from each extent to the next."""

    batch: str
    product: str
    extents: list[Extent]
    volume: float = 0.0  # what the pipe held of it at time 0, and all that entered

    @property
    def during(self) -> Window:
        return Window(self.extents[0][0], self.extents[-1][0])

    def extend(self, extent: Extent) -> None:
        if len(self.extents) > 1 and _in_line(self.extents[-2], self.extents[-1], extent):
            self.extents.pop()
        self.extents.append(extent)

    def at(self, time: float) -> tuple[float, float] | None:
        for before, after in pairwise(self.extents):
            if before[0] <= time <= after[0] and before[0] < after[0]:
                return _between(before, after, time)
        return None


def _between(before: Extent, after: Extent, time: float) -> tuple[float, float]:
    part = (time - before[0]) / (after[0] - before[0])
    return before[1] + part * (after[1] - before[1]), before[2] + part * (after[2] - before[2])


def _in_line(first: Extent, middle: Extent, last: Extent) -> bool:
    if last[0] <= first[0]:
        return False
    low, high = _between(first, last, middle[0])
    return abs(low - middle[1]) < 1e-7 and abs(high - middle[2]) < 1e-7


def bands_of(replay: Replay, pipe: Pipe) -> list[Band]:
    def extents(time: float, fill: tuple[Parcel, ...]) -> list[Extent]:
        ends = [volume / length for volume in accumulate((parcel.volume for parcel in fill), initial=0.0)]
        return [(time, low, high) for low, high in pairwise(ends)]

    length, fill = pipe.volume, replay.first_fills[pipe.name]
    first = zip(fill, extents(0.0, fill), strict=True)
    inside = [Band(each.batch or "", each.product, [at], each.volume) for each, at in first]
    bands = list(inside)
    for piece in replay.slices:
        fill = piece.fills[pipe.name]
        if pipe.name in piece.flows:
            direction, entered, _ = piece.flows[pipe.name]
            step, inlet = (1, 0.0) if direction == "forward" else (-1, 1.0)
            from_inlet = inside[::step]
            if (from_inlet[0].batch, from_inlet[0].product) != (entered.batch, entered.product):
                bands.append(Band(entered.batch or "", entered.product, [(piece.start, inlet, inlet)]))
                from_inlet.insert(0, bands[-1])
            from_inlet[0].volume += entered.volume
            for gone in from_inlet[len(fill) :]:
                gone.extend((piece.end, 1 - inlet, 1 - inlet))
            inside = from_inlet[: len(fill)][::step]
        for band, extent in zip(inside, extents(piece.end, fill), strict=True):
            band.extend(extent)
    return bands


def chains_of(network: Network) -> list[PipeChain]:
    """Each pipe is in one chain: the declared lines, and then the longest ways through the pipes that are left."""
    left = dict(network.pipes)
    chains = [PipeChain(line.name, tuple(map(left.pop, line.pipes))) for line in network.lines.values()]
    depths = depths_of(network)
    while left:
        # The longest way by pipes, then by volume. A pipe that closes a loop is a chain of its own.
        ways: dict[str, tuple[Pipe, ...]] = {}  # by the node at which they end
        for pipe in sorted(left.values(), key=lambda pipe: depths[pipe.source]):
            if depths[pipe.source] < depths[pipe.target]:
                ways[pipe.target] = max(ways.get(pipe.target, ()), (*ways.get(pipe.source, ()), pipe), key=_size)
        way = max(ways.values(), key=_size, default=tuple(left.values())[:1])
        chains.append(PipeChain(f"{way[0].source} to {way[-1].target}", tuple(left.pop(pipe.name) for pipe in way)))
    return chains


def _size(way: tuple[Pipe, ...]) -> tuple[int, float]:
    return len(way), sum(pipe.volume for pipe in way)


def depths_of(network: Network) -> dict[str, int]:
    """The most pipes above each node. Where pipes form a loop, the earliest node in it goes first."""
    above: dict[str, list[str]] = {name: [] for name in network.nodes}
    for pipe in network.pipes.values():
        above[pipe.target].append(pipe.source)
    depths: dict[str, int] = {}
    while waiting := [name for name in above if name not in depths]:
        ready = [name for name in waiting if all(each in depths for each in above[name])]
        reached = [name for name in waiting if any(each in depths for each in above[name])]
        for name in ready or (reached or waiting)[:1]:
            depths[name] = 1 + max((depths[each] for each in above[name] if each in depths), default=-1)
    return depths
