"""Shares the lifts of one tank among its demands at the least shortage cost.

Time is cut into intervals. Each has a lifted volume, and each demand can take a limited volume from the intervals in
its window. That is a flow network, and the volumes that the demands can get together form a polymatroid. So serving the
dearest demand first is exact for fixed prices, and splitting at a bottleneck is exact for convex ones.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf

from pnetc.network.model import Demand

DUST = 1e-6  # of a sliver: a volume that is only rounding

Volumes = Mapping[int, float]  # by the index of a demand or of an interval
LiftLimits = Volumes  # the most that one demand can take from each interval


class LiftSharing:
    """A flow from intervals to demands, which are served up to their `targets`, in that order."""

    def __init__(self, targets: Volumes, limits: Sequence[LiftLimits], lifted: Volumes, dust: float) -> None:
        self.spare = dict(lifted)
        self.taken: dict[int, dict[int, float]] = defaultdict(dict)  # by interval, then demand
        self.served: dict[int, float] = defaultdict(float)
        self.starved: set[int] = set()  # demands that can get more only at each other's expense
        self._exhausted: set[int] = set()
        self._limits = limits
        self._dust = dust
        for demand, volume in targets.items():
            self.serve(demand, volume)

    def serve(self, demand: int, volume: float) -> None:
        """Give a demand up to so much, moving others to other intervals where that makes room."""
        for interval, most in self._limits[demand].items():
            if volume <= self._dust:
                return
            if (spare := self.spare.get(interval, 0.0)) > 0:
                taken = self.taken[interval].get(demand, 0.0)
                part = min(volume, spare, most - taken)
                self.taken[interval][demand], self.spare[interval] = taken + part, spare - part
                self.served[demand] += part
                volume -= part
        while volume > self._dust and (path := self._path_to_spare(demand)):
            volume -= self._shift(path, volume)

    def _room(self, demand: int, interval: int) -> float:
        return self._limits[demand][interval] - self.taken[interval].get(demand, 0.0)

    def _shift(self, path: list[tuple[int, int]], most: float) -> float:
        """Each demand on the path takes more from its interval, and the next demand takes less from that interval."""
        yielded = [(path[index + 1][0], interval) for index, (_, interval) in enumerate(path[:-1])]
        volume = min(
            most,
            self.spare[path[-1][1]],
            *(self._room(demand, interval) for demand, interval in path),
            *(self.taken[interval][demand] for demand, interval in yielded),
        )
        for demand, interval in path:
            self.taken[interval][demand] = self.taken[interval].get(demand, 0.0) + volume
        for demand, interval in yielded:
            self.taken[interval][demand] -= volume
        self.spare[path[-1][1]] -= volume
        self.served[path[0][0]] += volume
        return volume

    def _path_to_spare(self, first: int) -> list[tuple[int, int]]:
        reached_by: dict[int, tuple[int, int] | None] = {first: None}
        seen, queue = set(), deque([first])
        while queue:
            demand = queue.popleft()
            for interval in self._limits[demand]:
                if interval in seen or interval in self._exhausted or self._room(demand, interval) <= self._dust:
                    continue
                if self.spare.get(interval, 0.0) > self._dust:
                    path = [(demand, interval)]
                    while step := reached_by[path[-1][0]]:
                        path.append(step)
                    return path[::-1]
                seen.add(interval)
                for other, volume in self.taken[interval].items():
                    if volume > self._dust and other not in reached_by:
                        reached_by[other] = (demand, interval)
                        queue.append(other)
        self._exhausted |= seen
        self.starved.update(reached_by)
        return []


def share(
    demands: Sequence[Demand],
    limits: Sequence[LiftLimits],
    lifted: Volumes,
    dust: float,
    segregated: Volumes | None = None,
    last_level: float = 0.0,
) -> LiftSharing:
    """Serves as much as can be served: required demands first, and the rest at the least cost.

    What comes of a `segregated` batch and is not in the tank at the end goes to its own demand, whatever the prices.
    """
    targets = {index: demand.volume for index, demand in enumerate(demands)}
    uncertain = {index for index, demand in enumerate(demands) if demand.uniform_low is not None}
    for rivals in _rival_groups(limits) if uncertain else ():
        if len(rivals) > 1 and uncertain.intersection(rivals):
            targets |= _convex_targets(rivals, demands, limits, lifted, dust)

    def urgency(index: int) -> tuple[float, float]:
        demand = demands[index]
        return -inf if demand.required else -demand.price, demand.during.end

    order = sorted(targets, key=urgency)
    if not any(demand.nomination for demand in demands):
        return LiftSharing({index: targets[index] for index in order}, limits, lifted, dust)
    required = {index: targets[index] for index in order if demands[index].required}
    claims = {at: min(volume, targets[at]) for at, volume in (segregated or {}).items() if demands[at].optional}
    owed, claimed = sum(claims.values()) - max(0.0, last_level), dict.fromkeys(claims, 0.0)
    # They take first what no other wants, and then from those whose shortage is cheapest.
    for price in [*sorted({each.price for each in demands if each.price}), inf] if owed > dust else ():
        dearer = {index: targets[index] for index in order if demands[index].price >= price}
        trial = LiftSharing(required | claimed | dearer, limits, lifted, dust)
        for index, volume in claims.items():
            trial.serve(index, min(volume - claimed[index], owed - sum(claimed.values())))
            claimed[index] = trial.served[index]
    sharing = LiftSharing(required | claimed, limits, lifted, dust)
    for index in order:
        sharing.serve(index, targets[index] - sharing.served[index])
    return _fairly(demands, {index: sharing.served[index] for index in order}, limits, lifted, dust, segregated or {})


def _fairly(
    demands: Sequence[Demand],
    served: dict[int, float],
    limits: Sequence[LiftLimits],
    lifted: Volumes,
    dust: float,
    segregated: Volumes,
) -> LiftSharing:
    """At the same cost, nominations that are alike share a shortage."""
    sliver = dust / DUST
    for rivals in _rival_groups(limits):
        for alike in _alike(demands, [index for index in rivals if index not in segregated]):
            volumes = {index: demands[index].volume for index in alike}
            if len(alike) > 1 and any(served[index] < volumes[index] - sliver for index in alike):
                others = {index: served[index] for index in rivals if index not in volumes}
                served |= _in_proportion(volumes, others, limits, lifted, dust)
    return LiftSharing(served, limits, lifted, dust)


def _alike(demands: Sequence[Demand], indexes: Sequence[int]) -> Iterable[list[int]]:
    """The nominations among them, by what a shortage costs."""
    groups: dict[tuple[bool, bool, float], list[int]] = defaultdict(list)
    for index in indexes:
        if (demand := demands[index]).nomination:
            groups[demand.required, demand.optional, demand.price].append(index)
    return groups.values()


def _in_proportion(
    volumes: Volumes, others: Volumes, limits: Sequence[LiftLimits], lifted: Volumes, dust: float
) -> dict[int, float]:
    """Gives each the same share of its volume. Where windows starve some, those share among themselves first."""
    settled, pending = dict(others), [list(volumes)]
    while pending:
        group = pending.pop()
        most = LiftSharing(settled | {index: volumes[index] for index in group}, limits, lifted, dust)
        part = sum(most.served[index] for index in group) / (sum(volumes[index] for index in group) or 1.0)
        trial = LiftSharing(settled | {index: part * volumes[index] for index in group}, limits, lifted, dust)
        starved = [index for index in group if index in trial.starved]
        if 0 < len(starved) < len(group):
            pending += [[index for index in group if index not in trial.starved], starved]
        else:
            settled |= {index: trial.served[index] for index in group}
    return {index: settled[index] for index in volumes}


def _rival_groups(limits: Sequence[LiftLimits]) -> Iterator[list[int]]:
    """Groups of demands such that no interval serves two groups."""
    group: list[int] = []
    last = -1
    for first, index in sorted((min(limit), index) for index, limit in enumerate(limits) if limit):
        if group and first > last:
            yield group
            group = []
        group.append(index)
        last = max(last, *limits[index])
    yield group


def _convex_targets(
    rivals: list[int], demands: Sequence[Demand], limits: Sequence[LiftLimits], lifted: Volumes, dust: float
) -> dict[int, float]:
    """Share as if any demand could use any interval. Where some starve, settle them first, and then the others."""
    targets: dict[int, float] = {}
    pending = [(rivals, {interval: lifted[interval] for index in rivals for interval in limits[index]})]
    while pending:
        group, volumes = pending.pop()
        most = LiftSharing({index: demands[index].volume for index in group}, limits, volumes, dust)
        ideal = dict(zip(group, _at_equal_margins([demands[i] for i in group], sum(most.served.values())), strict=True))
        trial = LiftSharing(ideal, limits, volumes, dust)
        starved = trial.starved
        if not starved or len(starved) == len(group):
            targets |= ideal
            continue
        rest = {
            interval: volume - sum(taken for index, taken in trial.taken[interval].items() if index in starved)
            for interval, volume in volumes.items()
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
