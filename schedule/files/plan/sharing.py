"""Shares one tank's product among its demands, slot by slot. The work grows with the slots in their windows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf

from pnetc.network.model import Demand

Draws = dict[int, float]  # volume by slot, in order


def share(demands: Sequence[Demand], limits: Sequence[Draws], spare: Sequence[float]) -> list[Draws]:
    """`spare` is how much may have been lifted by the end of each slot. The most pressing demand comes first.

    First each reserves what it can get, as late as it may, so that none starves a more pressing one. Then each moves
    as early as the others' reservations allow.
    """
    stock = _Stock(spare)
    draws = [stock.reserve(demand.volume, limit) for demand, limit in zip(demands, limits, strict=True)]
    left = [room - lifted for room, lifted in zip(spare, accumulate(totals(draws, len(spare))), strict=True)]
    return [_hastened(reserved, limit, left) for reserved, limit in zip(draws, limits, strict=True)]


def totals(draws: Sequence[Draws], slots: int) -> list[float]:
    volumes = [0.0] * slots
    for each in draws:
        for slot, volume in each.items():
            volumes[slot] += volume
    return volumes


class _Stock:
    """The spare product, by the slot in which it comes free. A draw takes the newest that it can."""

    def __init__(self, spare: Sequence[float]) -> None:
        free = [max(0.0, volume) for volume in accumulate(reversed(spare), min)][::-1]
        self._volumes = [later - earlier if later < inf else 0.0 for earlier, later in pairwise([0.0, *free])]
        self._newest = list(range(len(spare)))  # no slot between this and its own has any left

    def reserve(self, wanted: float, limit: Draws) -> Draws:
        draws = dict.fromkeys(limit, 0.0)
        for slot, most in reversed(limit.items()):
            draws[slot] = self._take(slot, min(most, wanted))
            wanted -= draws[slot]
        return draws

    def _take(self, slot: int, wanted: float) -> float:
        lacking, passed = wanted, []
        while slot >= 0:
            taken = min(lacking, self._volumes[slot])
            self._volumes[slot] -= taken
            lacking -= taken
            if lacking <= 0:
                break
            passed.append(slot)
            slot = min(slot - 1, self._newest[slot])
        for each in passed:
            self._newest[each] = slot
        return wanted - lacking


def _hastened(reserved: Draws, limit: Draws, left: list[float]) -> Draws:
    """The same volume as early as `left` allows, which is kept up to date."""
    slots = range(min(limit, default=0), max(limit, default=-1) + 1)
    own = accumulate(reserved.get(slot, 0.0) for slot in slots)
    rooms = [left[slot] + volume for slot, volume in zip(slots, own, strict=True)]
    from_then_on = list(accumulate(reversed(rooms), min))[::-1]
    draws, wanted, total = {}, sum(reserved.values()), 0.0
    for slot, room, most in zip(slots, rooms, from_then_on, strict=True):
        if slot in limit:
            draws[slot] = max(0.0, min(limit[slot], wanted - total, most - total))
            total += draws[slot]
        left[slot] = room - total
    return draws


class Relief:
    """Changes draws so that a tank does not overflow, wherever any draws can do that.

    Lifts are a flow: from the end to each demand, on to its slots, and from slot to slot back to the end. Each cycle
    of changes through a slot that is too full lifts more by then. Slots count from 0, and demands down from -1.
    """

    def __init__(self, demands: Sequence[Demand], limits: Sequence[Draws], draws: Sequence[Draws], dust: float) -> None:
        self._demands, self._limits, self._draws, self._dust = demands, limits, draws, dust
        self._open: dict[int, list[int]] = defaultdict(list)
        for at, limit in enumerate(limits):
            for slot in limit:
                self._open[slot].append(at)

    def keep_between(self, least: Sequence[float], most: Sequence[float]) -> bool:
        """Whether the volume lifted by the end of each slot now lies between these."""
        self._least, self._most = least, most
        self._lifted = list(accumulate(totals(self._draws, len(most))))
        for slot in range(len(most)):
            while (lacking := least[slot] - self._lifted[slot]) > self._dust:
                path = self._path(slot + 1, slot) if most[slot] - self._lifted[slot] > self._dust else None
                if path is None:
                    return False
                volume = min(lacking, most[slot] - self._lifted[slot], *(room for _, _, room in path))
                for start, end, _ in (*path, (slot, slot + 1, volume)):
                    self._send(start, end, volume)
        return True

    def _path(self, start: int, goal: int) -> list[tuple[int, int, float]] | None:
        came, waiting = {start: (start, inf)}, [start]
        for here in waiting:
            for there, room in self._ways(here):
                if room > self._dust and there not in came:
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
            yield from ((slot, most - draws[slot]) for slot, most in self._limits[~here].items())
            yield end, 0.0 if self._demands[~here].required else sum(draws.values())
            return
        if here:
            yield here - 1, self._lifted[here - 1] - self._least[here - 1]
        if here < end:
            yield here + 1, self._most[here] - self._lifted[here]
            yield from ((~at, self._draws[at][here]) for at in reversed(self._open[here]))
        else:
            yield from ((~at, each.volume - sum(self._draws[at].values())) for at, each in enumerate(self._demands))

    def _send(self, start: int, end: int, volume: float) -> None:
        if min(start, end) >= 0:
            self._lifted[min(start, end)] += volume * (end - start)
        elif max(start, end) < len(self._lifted):
            self._draws[~min(start, end)][max(start, end)] += volume if start < 0 else -volume
