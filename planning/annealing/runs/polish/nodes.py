"""A node in the LP: each product balances in each run, and each interface passes when the valves allow it.

While one pipe simply feeds another, an interface may pass at any time. Otherwise it keeps its place in its run.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Node
from pnetc.planning.annealing.runs.polish.frame import Frame
from pnetc.planning.annealing.runs.polish.linear import Linear, total
from pnetc.planning.annealing.runs.polish.pipes import PipeRows

Transfers = dict[str, dict[int, Linear]]  # by product and run: into the tank, or negative for out of it


class _End:
    """One end of a pipe, and which of its stretches pass there in each run."""

    def __init__(self, rows: PipeRows, arriving: bool, dust: float, meant: Sequence[float] | None = None) -> None:
        self.rows, self.sign = rows, 1.0 if arriving else -1.0
        self.places = [end - (0.0 if arriving else rows.pipe.volume) for end in rows.ends]  # `moved` as each passes
        self._places = [place.value for place in self.places]
        if meant is not None:
            self._places = [*meant, *(max(place, rows.moved[-1].value) for place in self._places[len(meant) :])]
        self.stretches: dict[int, range] = {}
        for k, volume in rows.volumes.items():
            margin = min(dust, volume.value / 3)
            first, last = (
                self.stretch_at(rows.moved[k].value + margin),
                self.stretch_at(rows.moved[k + 1].value - margin),
            )
            self.stretches[k] = range(first, last + 1)

    def stretch_at(self, moved: float) -> int:
        return min(bisect_right(self._places, moved), len(self._places) - 1)

    def share_of(self, k: int, j: int) -> float:
        return (self._places[j] - self.rows.moved[k].value) / self.rows.volumes[k].value

    def product_at(self, k: int, share: float) -> str:
        j = self.stretch_at(self.rows.moved[k].value + share * self.rows.volumes[k].value)
        return self.rows.products[min(max(j, self.stretches[k][0]), self.stretches[k][-1])]

    def crossings(self) -> dict[tuple[int, int], list[int]]:
        """The stretches that end here, by the last run before that and the first after it. -1 is before all."""
        found: dict[tuple[int, int], list[int]] = defaultdict(list)
        before, reached = -1, self.stretch_at(0.0)
        for k, stretches in self.stretches.items():
            for j in range(reached, stretches[-1]):
                found[before if j < stretches[0] else k, k].append(j)
            before, reached = k, max(reached, stretches[-1])
        return found


def add_node(frame: Frame, node: Node, pipes: Sequence[PipeRows]) -> Transfers:
    dust, meant = frame.network.tolerance, frame.round.arrivals or {}
    ends = [_End(rows, True, dust, meant.get(rows.pipe.name)) for rows in pipes if rows.pipe.target == node.name]
    ends += [_End(rows, False, dust) for rows in pipes if rows.pipe.source == node.name]
    transfers: Transfers = defaultdict(dict)
    passing: dict[int, tuple[_End, _End]] = {}
    for k in range(len(frame.runs)):
        moving = [end for end in ends if k in end.stretches]
        if len(moving) == 2 and _simply_feeds(moving[0], moving[1], k, dust):
            passing[k] = (moving[0], moving[1])
            frame.equate(moving[0].rows.volumes[k] - moving[1].rows.volumes[k])
        elif moving:
            _balance(frame, node, moving, k, transfers)
    _add_crossings(frame, node, ends, passing)
    return transfers


def _simply_feeds(arriving: _End, leaving: _End, k: int, dust: float) -> bool:
    first, second = ([end.rows.products[j] for j in end.stretches[k]] for end in (arriving, leaving))
    equal = abs(arriving.rows.volumes[k].value - leaving.rows.volumes[k].value) <= dust
    return arriving.sign > leaving.sign and equal and first == second and not leaving.rows.pipe.one_product_per_run


def _balance(frame: Frame, node: Node, moving: list[_End], k: int, transfers: Transfers) -> None:
    shares = sorted({0.0, 1.0, *(end.share_of(k, j) for end in moving for j in end.stretches[k][:-1])})
    most, dust = max(end.rows.volumes[k].value for end in moving), frame.network.tolerance
    for start, stop in pairwise(shares):
        if (stop - start) * most <= dust and len(shares) > 2:
            continue
        flows = defaultdict(list)
        for end in moving:
            flows[end.product_at(k, (start + stop) / 2)].append(end.rows.volumes[k] * end.sign)
        for product, terms in flows.items():
            net, tank = total(terms), node.tanks.get(product)
            if abs(net.value) <= dust or tank is None or not (tank.receives if net.value > 0 else tank.sends):
                frame.equate(net)
            elif k in transfers[product]:
                frame.equate(net - transfers[product][k])
            else:
                transfers[product][k] = net
                if net.value < 0 and not node.boost:
                    _keep_apart(frame, terms)


def _keep_apart(frame: Frame, terms: list[Linear]) -> None:
    """A stream that feeds one pipe while the tank feeds another gets nothing from the tank."""
    stream = total(term for term in terms if term.value > 0)
    leaving = sorted((term for term in terms if term.value < 0), key=lambda term: abs(term.value + stream.value))
    if stream.value > 0:
        alone = abs(leaving[0].value + stream.value) <= frame.network.tolerance
        frame.equate(total([stream, *(leaving[:1] if alone else leaving[:-1])]))


def _add_crossings(frame: Frame, node: Node, ends: list[_End], passing: dict[int, tuple[_End, _End]]) -> None:
    crossings = {end: end.crossings() for end in ends}
    for end in ends:
        moved = end.rows.moved
        for (before, after), stretches in list(crossings[end].items()):
            pair = passing.get(before) or passing.get(after)
            onward = crossings[pair[1]].get((before, after), []) if pair and pair[0] is end else []
            if pair and before >= 0 and len(onward) == len(stretches) and _alike(pair, stretches, onward):
                del crossings[pair[1]][before, after]
                first, last = _span(pair, passing, before, -1) + 1, _span(pair, passing, after, 1)
                for j, i in zip(stretches, onward, strict=True):
                    frame.equate(end.places[j] - moved[after] - pair[1].places[i] + pair[1].rows.moved[after])
                    frame.require(end.places[j] - moved[first])
                    frame.require(moved[last] - end.places[j])
            else:
                for j in stretches:
                    share = frame.share(node.name, after, end.share_of(after, j)) if before == after else 0.0
                    frame.equate(end.places[j] - moved[after] - end.rows.volumes[after] * share)
        if end.stretches:
            frame.require(end.places[end.stretches[max(end.stretches)][-1]] - moved[-1])


def _alike(pair: tuple[_End, _End], stretches: list[int], onward: list[int]) -> bool:
    first, second = (end.rows.products for end in pair)
    return all(first[j : j + 2] == second[i : i + 2] for j, i in zip(stretches, onward, strict=True))


def _span(pair: tuple[_End, _End], passing: dict[int, tuple[_End, _End]], k: int, way: int) -> int:
    """From a run on, the first in which the two pipes do anything but feed each other or stand."""
    runs = len(pair[0].rows.moved) - 1
    while 0 <= k < runs and (passing.get(k) == pair or not any(k in end.stretches for end in pair)):
        k += way
    return k
