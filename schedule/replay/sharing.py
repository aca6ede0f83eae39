"""Shares the lifts of one tank among its demands at the least shortage cost.

Time is cut into spells. Each spell has a lifted volume, and each demand can take a limited volume from the spells
in its window. That is a flow network, and the volumes that the demands can get together form a polymatroid. So
serving the dearest demand first is exact for fixed prices, and splitting at a bottleneck is exact for convex ones.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from math import inf

from pnetc.network.model import Demand

Reach = Mapping[int, float]  # the most that one demand can take from each spell


class Sharing:
    """A flow from spells to demands. Demands and spells are known by their index."""

    def __init__(self, lifted: Mapping[int, float], reaches: Sequence[Reach], dust: float) -> None:
        self.spare = dict(lifted)
        self.taken: dict[int, dict[int, float]] = defaultdict(dict)  # by spell, then demand
        self.served: dict[int, float] = defaultdict(float)
        self.starved: set[int] = set()  # demands that can get more only at each other's expense
        self._exhausted: set[int] = set()
        self._reaches = reaches
        self._dust = dust

    def serve(self, demand: int, volume: float) -> None:
        """Give a demand up to so much, moving others to other spells where that makes room."""
        for spell, most in self._reaches[demand].items():
            if volume <= self._dust:
                return
            if (spare := self.spare.get(spell, 0.0)) > 0:
                taken = self.taken[spell].get(demand, 0.0)
                part = min(volume, spare, most - taken)
                self.taken[spell][demand], self.spare[spell] = taken + part, spare - part
                self.served[demand] += part
                volume -= part
        while volume > self._dust and (path := self._path_to_spare(demand)):
            volume -= self._shift(path, volume)

    def _room(self, demand: int, spell: int) -> float:
        return self._reaches[demand][spell] - self.taken[spell].get(demand, 0.0)

    def _shift(self, path: list[tuple[int, int]], most: float) -> float:
        """Each demand on the path takes more from its spell, and the next demand takes less from that spell."""
        yielded = [(path[index + 1][0], spell) for index, (_, spell) in enumerate(path[:-1])]
        volume = min(
            most,
            self.spare[path[-1][1]],
            *(self._room(demand, spell) for demand, spell in path),
            *(self.taken[spell][demand] for demand, spell in yielded),
        )
        for demand, spell in path:
            self.taken[spell][demand] = self.taken[spell].get(demand, 0.0) + volume
        for demand, spell in yielded:
            self.taken[spell][demand] -= volume
        self.spare[path[-1][1]] -= volume
        self.served[path[0][0]] += volume
        return volume

    def _path_to_spare(self, first: int) -> list[tuple[int, int]]:
        reached_by: dict[int, tuple[int, int] | None] = {first: None}
        seen, queue = set(), deque([first])
        while queue:
            demand = queue.popleft()
            for spell in self._reaches[demand]:
                if spell in seen or spell in self._exhausted or self._room(demand, spell) <= self._dust:
                    continue
                if self.spare.get(spell, 0.0) > self._dust:
                    path = [(demand, spell)]
                    while step := reached_by[path[-1][0]]:
                        path.append(step)
                    return path[::-1]
                seen.add(spell)
                for other, volume in self.taken[spell].items():
                    if volume > self._dust and other not in reached_by:
                        reached_by[other] = (demand, spell)
                        queue.append(other)
        self._exhausted |= seen
        self.starved.update(reached_by)
        return []


def share(demands: Sequence[Demand], reaches: Sequence[Reach], lifted: Mapping[int, float], dust: float) -> Sharing:
    """Serves as much as can be served: required demands first, and the rest at the least cost."""
    targets = {index: demand.volume for index, demand in enumerate(demands)}
    if any(demand.uniform_low is not None for demand in demands):
        for rivals in _rival_groups(reaches):
            if len(rivals) > 1 and any(demands[index].uniform_low is not None for index in rivals):
                targets |= _convex_targets(rivals, demands, reaches, lifted, dust)

    def urgency(index: int) -> tuple[float, float]:
        demand = demands[index]
        return -inf if demand.required else -demand.price, demand.during.end

    return _served({index: targets[index] for index in sorted(targets, key=urgency)}, reaches, lifted, dust)


def _served(
    targets: Mapping[int, float], reaches: Sequence[Reach], lifted: Mapping[int, float], dust: float
) -> Sharing:
    sharing = Sharing(lifted, reaches, dust)
    for index, volume in targets.items():
        sharing.serve(index, volume)
    return sharing


def _rival_groups(reaches: Sequence[Reach]) -> Iterator[list[int]]:
    """Groups of demands such that no spell serves two groups."""
    group: list[int] = []
    last = -1
    for first, index in sorted((min(reach), index) for index, reach in enumerate(reaches) if reach):
        if group and first > last:
            yield group
            group = []
        group.append(index)
        last = max(last, *reaches[index])
    yield group


def _convex_targets(
    rivals: list[int], demands: Sequence[Demand], reaches: Sequence[Reach], lifted: Mapping[int, float], dust: float
) -> dict[int, float]:
    """Share as if any demand could use any spell. Where some starve, settle them apart, and the others after them."""
    targets: dict[int, float] = {}
    pending = [(rivals, {spell: lifted[spell] for index in rivals for spell in reaches[index]})]
    while pending:
        group, volumes = pending.pop()
        most = _served({index: demands[index].volume for index in group}, reaches, volumes, dust)
        ideal = dict(zip(group, _at_equal_margins([demands[i] for i in group], sum(most.served.values())), strict=True))
        trial = _served(ideal, reaches, volumes, dust)
        starved = trial.starved
        if not starved or len(starved) == len(group):
            targets |= ideal
            continue
        rest = {
            spell: volume - sum(taken for index, taken in trial.taken[spell].items() if index in starved)
            for spell, volume in volumes.items()
        }
        pending += [(sorted(starved), volumes), ([index for index in group if index not in starved], rest)]
    return targets


def _at_equal_margins(demands: Sequence[Demand], total: float) -> list[float]:
    """The shares of a total at which one more m3 is worth the same to every demand that is partly served."""
    dearest = 2 * max(demand.price for demand in demands) + 1
    low, high = -1.0, 2 * dearest

    def wanted(margin: float) -> list[float]:
        return [_wanted(demand, dearest if demand.required else demand.price, margin) for demand in demands]

    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(wanted(middle)) > total else (low, middle)
    more, less = wanted(low), wanted(high)
    between = sum(more) - sum(less)
    part = min(1.0, (total - sum(less)) / between) if between > 0 else 0.0
    return [least + part * (most - least) for least, most in zip(less, more, strict=True)]


def _wanted(demand: Demand, price: float, margin: float) -> float:
    """The volume up to which each m3 saves more than `margin`."""
    if margin >= price:
        return 0.0
    if demand.uniform_low is None or margin <= 0:
        return demand.volume
    return max(0.0, demand.volume - margin / price * (demand.volume - demand.uniform_low))
