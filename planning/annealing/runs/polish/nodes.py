"""A node in the LP: each product balances in each run, and each interface passes when the valves allow it.

While one pipe simply feeds another, an interface may pass at any time. Otherwise it keeps its place in its run.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Node
from pnetc.planning.annealing.runs.polish.linear import Linear, total
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import ScheduleLP

Transfers = dict[str, dict[int, Linear]]  # by product and run: into the tank, or negative for out of it


class _End:
    """One end of a pipe, and which of its batches pass there in each run."""

    def __init__(self, rows: PipeRows, arriving: bool, dust: float, meant: Sequence[float] | None = None) -> None:
        self.rows, self.sign = rows, 1.0 if arriving else -1.0
        self.places = [end - (0.0 if arriving else rows.pipe.volume) for end in rows.ends]  # `moved` as each passes
        self._places = [place.value for place in self.places]
        if meant is not None:
            self._places = [*meant, *(max(place, rows.moved[-1].value) for place in self._places[len(meant) :])]
        self.batches: dict[int, range] = {}
        for k, volume in rows.volumes.items():
            margin = min(dust, volume.value / 3)
            first = self.batch_at(rows.moved[k].value + margin)
            last = self.batch_at(rows.moved[k + 1].value - margin)
            self.batches[k] = range(first, last + 1)

    def batch_at(self, moved: float) -> int:
        return min(bisect_right(self._places, moved), len(self._places) - 1)

    def share_of(self, k: int, j: int) -> float:
        return (self._places[j] - self.rows.moved[k].value) / self.rows.volumes[k].value

    def product_at(self, k: int, share: float) -> str:
        j = self.batch_at(self.rows.moved[k].value + share * self.rows.volumes[k].value)
        return self.rows.products[min(max(j, self.batches[k][0]), self.batches[k][-1])]

    def crossings(self) -> dict[tuple[int, int], list[int]]:
        """The batches that end here, by the last run before that and the first after it. -1 is before all."""
        found: dict[tuple[int, int], list[int]] = defaultdict(list)
        before, reached = -1, self.batch_at(0.0)
        for k, batches in self.batches.items():
            for j in range(reached, batches[-1]):
                found[before if j < batches[0] else k, k].append(j)
            before, reached = k, max(reached, batches[-1])
        return found


def add_node(lp: ScheduleLP, node: Node, pipes: Sequence[PipeRows]) -> Transfers:
    dust, meant = lp.network.tolerance, lp.round.arrivals or {}
    ends = [_End(rows, True, dust, meant.get(rows.pipe.name)) for rows in pipes if rows.pipe.target == node.name]
    ends += [_End(rows, False, dust) for rows in pipes if rows.pipe.source == node.name]
    transfers: Transfers = defaultdict(dict)
    passing: dict[int, tuple[_End, _End]] = {}
    for k in range(len(lp.runs)):
        moving = [end for end in ends if k in end.batches]
        if len(moving) == 2 and _simply_feeds(moving[0], moving[1], k, dust):
            passing[k] = (moving[0], moving[1])
            lp.equate(moving[0].rows.volumes[k] - moving[1].rows.volumes[k])
        elif moving:
            _balance(lp, node, moving, k, transfers)
    _add_crossings(lp, node, ends, passing)
    return transfers


def _simply_feeds(arriving: _End, leaving: _End, k: int, dust: float) -> bool:
    first, second = ([end.rows.products[j] for j in end.batches[k]] for end in (arriving, leaving))
    equal = abs(arriving.rows.volumes[k].value - leaving.rows.volumes[k].value) <= dust
    return arriving.sign > leaving.sign and equal and first == second and not leaving.rows.pipe.one_product_per_run


def _balance(lp: ScheduleLP, node: Node, moving: list[_End], k: int, transfers: Transfers) -> None:
    shares = sorted({0.0, 1.0, *(end.share_of(k, j) for end in moving for j in end.batches[k][:-1])})
    most, dust = max(end.rows.volumes[k].value for end in moving), lp.network.tolerance
    for start, stop in pairwise(shares):
        if (stop - start) * most <= dust and len(shares) > 2:
            continue
        flows = defaultdict(list)
        for end in moving:
            flows[end.product_at(k, (start + stop) / 2)].append(end.rows.volumes[k] * end.sign)
        for product, terms in flows.items():
            net, tank = total(terms), node.tanks.get(product)
            may = lp.network.rulebook.may_receive if net.value > 0 else lp.network.rulebook.may_send
            if abs(net.value) <= dust or tank is None or not may(tank):
                lp.equate(net)
            elif k in transfers[product]:
                lp.equate(net - transfers[product][k])
            else:
                transfers[product][k] = net
                if net.value < 0 and not node.boost:
                    _keep_apart(lp, terms)


def _keep_apart(lp: ScheduleLP, terms: list[Linear]) -> None:
    """What arrives and feeds one pipe while the tank feeds another gets nothing from the tank."""
    arriving = total(term for term in terms if term.value > 0)
    leaving = sorted((term for term in terms if term.value < 0), key=lambda term: abs(term.value + arriving.value))
    if arriving.value > 0:
        alone = abs(leaving[0].value + arriving.value) <= lp.network.tolerance
        lp.equate(total([arriving, *(leaving[:1] if alone else leaving[:-1])]))


def _add_crossings(lp: ScheduleLP, node: Node, ends: list[_End], passing: dict[int, tuple[_End, _End]]) -> None:
    crossings = {end: end.crossings() for end in ends}
    for end in ends:
        moved = end.rows.moved
        for (before, after), batches in list(crossings[end].items()):
            pair = passing.get(before) or passing.get(after)
            onward = crossings[pair[1]].get((before, after), []) if pair and pair[0] is end else []
            if pair and before >= 0 and len(onward) == len(batches) and _alike(pair, batches, onward):
                del crossings[pair[1]][before, after]
                first, last = _span(pair, passing, before, -1) + 1, _span(pair, passing, after, 1)
                for j, i in zip(batches, onward, strict=True):
                    lp.equate(end.places[j] - moved[after] - pair[1].places[i] + pair[1].rows.moved[after])
                    lp.require(end.places[j] - moved[first])
                    lp.require(moved[last] - end.places[j])
            else:
                for j in batches:
                    share = lp.share(node.name, after, end.share_of(after, j)) if before == after else 0.0
                    lp.equate(end.places[j] - moved[after] - end.rows.volumes[after] * share)
        if end.batches:
            left = end.places[end.batches[max(end.batches)][-1]] - moved[-1]
            (lp.equate if _must_stay_out(lp, end, ends) else lp.require)(left)


def _must_stay_out(lp: ScheduleLP, end: _End, ends: list[_End]) -> bool:
    """Whether a pipe of a line stops for good just as a batch is out, and the next one goes on without it."""
    last, neighbours = max(end.batches), {pair for line in lp.network.lines.values() for pair in pairwise(line.pipes)}
    onward = (other for other in ends if (end.rows.pipe.name, other.rows.pipe.name) in neighbours)
    is_out = end.batch_at(end.rows.moved[-1].value + lp.network.tolerance) > end.batches[last][-1]
    return is_out and any(max(other.batches, default=-1) > last for other in onward)


def _alike(pair: tuple[_End, _End], batches: list[int], onward: list[int]) -> bool:
    first, second = (end.rows.products for end in pair)
    return all(first[j : j + 2] == second[i : i + 2] for j, i in zip(batches, onward, strict=True))


def _span(pair: tuple[_End, _End], passing: dict[int, tuple[_End, _End]], k: int, way: int) -> int:
    """From a run on, the first in which the two pipes do anything but feed each other or stand."""
    runs = len(pair[0].rows.moved) - 1
    while 0 <= k < runs and (passing.get(k) == pair or not any(k in end.batches for end in pair)):
        k += way
    return k
