"""Shares one tank's product among its demands over intervals of time. The work grows with those in their windows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf

from pnetc.network.model import Demand

Draws = dict[int, float]  # volume by interval, in order


def share(demands: Sequence[Demand], limits: Sequence[Draws], spare: Sequence[float]) -> list[Draws]:
    """`spare` is how much may have been lifted by the end of each interval. The most pressing demand comes first.

    First each reserves what it can get, as late as it may, so that none starves a more pressing one. Then each moves
    as early as the others' reservations allow.
    """
    stock = _Stock(spare)
    draws = [stock.reserve(demand.volume, limit) for demand, limit in zip(demands, limits, strict=True)]
    left = [room - lifted for room, lifted in zip(spare, accumulate(totals(draws, len(spare))), strict=True)]
    return [_moved_earlier(reserved, limit, left) for reserved, limit in zip(draws, limits, strict=True)]


def totals(draws: Sequence[Draws], intervals: int) -> list[float]:
    volumes = [0.0] * intervals
    for each in draws:
        for at, volume in each.items():
            volumes[at] += volume
    return volumes


class _Stock:
    """The spare product, by the interval in which it comes free. A draw takes the newest that it can."""

    def __init__(self, spare: Sequence[float]) -> None:
        free = [max(0.0, volume) for volume in accumulate(reversed(spare), min)][::-1]
        self._volumes = [later - earlier if later < inf else 0.0 for earlier, later in pairwise([0.0, *free])]
        self._newest = list(range(len(spare)))  # no interval between this and its own has any left

    def reserve(self, wanted: float, limit: Draws) -> Draws:
        draws = dict.fromkeys(limit, 0.0)
        for at, most in reversed(limit.items()):
            draws[at] = self._take(at, min(most, wanted))
            wanted -= draws[at]
        return draws

    def _take(self, at: int, wanted: float) -> float:
        lacking, passed = wanted, []
        while at >= 0:
            taken = min(lacking, self._volumes[at])
            self._volumes[at] -= taken
            lacking -= taken
            if lacking <= 0:
                break
            passed.append(at)
            at = min(at - 1, self._newest[at])
        for each in passed:
            self._newest[each] = at
        return wanted - lacking


def _moved_earlier(reserved: Draws, limit: Draws, left: list[float]) -> Draws:
    """The same volume as early as `left` allows, which is kept up to date."""
    intervals = range(min(limit, default=0), max(limit, default=-1) + 1)
    own = accumulate(reserved.get(at, 0.0) for at in intervals)
    rooms = [left[at] + volume for at, volume in zip(intervals, own, strict=True)]
    from_then_on = list(accumulate(reversed(rooms), min))[::-1]
    draws, wanted, total = {}, sum(reserved.values()), 0.0
    for at, room, most in zip(intervals, rooms, from_then_on, strict=True):
        if at in limit:
            draws[at] = max(0.0, min(limit[at], wanted - total, most - total))
            total += draws[at]
        left[at] = room - total
    return draws


class OverflowRelief:
    """Changes draws so that a tank does not overflow, wherever any draws can do that.

    Lifts are a flow: from the end to each demand, on to its intervals, and from each interval to the next, back to the
    end. A cycle of changes through one that is too full lifts more by then. Intervals count from 0, demands from -1.
    """

    def __init__(self, demands: list[Demand], limits: list[Draws], draws: list[Draws], slack: float) -> None:
        self._demands, self._limits, self._draws, self._slack = demands, limits, draws, slack
        self._open: dict[int, list[int]] = defaultdict(list)
        for index, limit in enumerate(limits):
            for at in limit:
                self._open[at].append(index)

    def keep_between(self, least: Sequence[float], most: Sequence[float]) -> bool:
        """Whether the volume lifted by the end of each interval now lies between these."""
        self._least, self._most = least, most
        self._lifted = list(accumulate(totals(self._draws, len(most))))
        for at in range(len(most)):
            while (lacking := least[at] - self._lifted[at]) > self._slack:
                path = self._path(at + 1, at) if most[at] - self._lifted[at] > self._slack else None
                if path is None:
                    return False
                volume = min(lacking, most[at] - self._lifted[at], *(room for _, _, room in path))
                for start, end, _ in (*path, (at, at + 1, volume)):
                    self._send(start, end, volume)
        return True

    def _path(self, start: int, goal: int) -> list[tuple[int, int, float]] | None:
        came, waiting = {start: (start, inf)}, [start]
        for here in waiting:
            for there, room in self._ways(here):
                if room > self._slack and there not in came:
                    came[there] = here, room
                    waiting.append(there)
            if goal in came:
                path = []
                while goal != start:
                    path.append((came[goal][0], goal, came[goal][1]))
                    goal = came[goal][0]
                return path
        return None

    def _ways(self, here: int) -> Iterator[tuple[int, float]]:
        end = len(self._lifted)
        if here < 0:
            draws = self._draws[~here]
            yield from ((at, most - draws[at]) for at, most in self._limits[~here].items())
            yield end, 0.0 if self._demands[~here].required else sum(draws.values())
            return
        if here:
            yield here - 1, self._lifted[here - 1] - self._least[here - 1]
        if here < end:
            yield here + 1, self._most[here] - self._lifted[here]
            yield from ((~index, self._draws[index][here]) for index in reversed(self._open[here]))
        else:
            for index, demand in enumerate(self._demands):
                yield ~index, demand.volume - sum(self._draws[index].values())

    def _send(self, start: int, end: int, volume: float) -> None:
        if min(start, end) >= 0:
            self._lifted[min(start, end)] += volume * (end - start)
        elif max(start, end) < len(self._lifted):
            self._draws[~min(start, end)][max(start, end)] += volume if start < 0 else -volume
