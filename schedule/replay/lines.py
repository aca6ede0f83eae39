"""The single order of a `line`'s batches, and what its interfaces cost.

A lot is a batch of the first fill, or what one node sends in one run. Each pipe must see its lots in the line's
order, and a lot sent at an inner node is ahead of all that has yet to reach that node. Lots that were drawn off
before it was sent can stand on either side of it, so several orders may fit; the cheapest one counts.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pnetc.network.model import Line, Network, Parcel
from pnetc.schedule.replay.fill import Fill
from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.motion import Move

JUMPS_THE_QUEUE = Fault(
    "line",
    "{node} sends {product} into {place} {when}, while {amount} of the {ahead} batch ahead has yet to reach {node}",
)

MOST_ORDERS = 5000  # partial orders kept at each length; real lines have a few dozen


def line_cost(line: Line, runs: Sequence[Sequence[Move]], findings: Findings) -> float:
    lots = _Lots(line, findings)
    paid = lots.cheapest_order() if line.fill_paid else 0.0
    for moves in runs:
        lots.run(moves)
    return lots.cheapest_order() - paid


class _Lots:
    """Follows lots down a line. A parcel's `batch` is the number of its lot."""

    def __init__(self, line: Line, findings: Findings) -> None:
        self._line = line
        self._findings = findings
        self._network = findings.network
        self._sliver = findings.slack.volume
        self._products: list[str] = []
        self._behind: dict[int, set[int]] = defaultdict(set)
        self._sent_in_run: set[int] = set()
        self._fills = self._first_fills()
        self._first_lots = set(range(len(self._products)))

    def run(self, moves: Sequence[Move]) -> None:
        self._sent_in_run.clear()
        for move in moves:
            sent = [self._sent(index, move) for index in range(len(self._fills))]
            stream: list[Parcel] = []
            for name, fill, own in zip(self._line.pipes, self._fills, sent, strict=True):
                if name not in move.flows:
                    continue
                volume = move.flows[name][1].volume
                arriving = own or stream or [fill.at_inlet("forward")]
                scale = volume / (sum(parcel.volume for parcel in arriving) or 1.0)
                for parcel in arriving:
                    self._enter(fill, replace(parcel, volume=parcel.volume * scale))
                stream = fill.leave("forward", volume)

    def cheapest_order(self) -> float:
        return _cheapest_order(self._network, self._products, self._behind)

    def _first_fills(self) -> list[Fill]:
        fills, last = [], None
        for name in self._line.pipes:
            lots = []
            for parcel in self._network.pipes[name].fill:
                if last is None or last.product != parcel.product or last.batch != parcel.batch:
                    self._new_lot(parcel.product)
                lots.append(replace(parcel, batch=str(len(self._products) - 1)))
                last = parcel
            fills.append(Fill(lots, self._sliver))
        for behind, ahead in pairwise(range(len(self._products))):
            self._behind[ahead].add(behind)
        return fills

    def _new_lot(self, product: str) -> int:
        self._products.append(product)
        return len(self._products) - 1

    def _sent(self, index: int, move: Move) -> list[Parcel]:
        """The lot that enters one of the pipes in a move; nothing if that comes from the pipe before it."""
        pipes = self._line.pipes
        if pipes[index] not in move.flows:
            return []
        entered = move.flows[pipes[index]][1]
        upstream = move.flows.get(pipes[index - 1]) if index else None
        if upstream and upstream[2].product == entered.product:
            return []
        last = self._fills[index].at_inlet("forward")
        waiting = self._fills[index - 1].at_outlet("forward") if index else None
        straddles = waiting is not None and _lot(waiting) == _lot(last)
        continues = last.product == entered.product and (straddles or _lot(last) in self._sent_in_run)
        if continues or entered.volume <= self._sliver:
            return [replace(last, volume=entered.volume)]
        if straddles:
            self._split(index, move, entered.product)
        lot = self._new_lot(entered.product)
        self._sent_in_run.add(lot)
        if index:
            self._behind[lot].add(_lot(self._fills[index - 1].at_outlet("forward")))
        return [Parcel(entered.product, entered.volume, str(lot))]

    def _split(self, index: int, move: Move, product: str) -> None:
        """Make the part of a lot that is still above a node a lot of its own."""
        old = _lot(self._fills[index].at_inlet("forward"))
        new, waiting = self._new_lot(self._products[old]), 0.0
        self._behind[new], self._behind[old] = self._behind[old], {new}
        for fill in self._fills[:index]:
            waiting += sum(parcel.volume for parcel in fill.parcels if _lot(parcel) == old)
            fill.parcels = [replace(each, batch=str(new)) if _lot(each) == old else each for each in fill.parcels]
        # A fill that an earlier plan left behind no longer shows where its runs ended.
        if self._line.fill_paid and old in self._first_lots:
            self._first_lots.add(new)
            return
        line, node = self._line, self._network.pipes[self._line.pipes[index]].source
        self._findings.add(
            JUMPS_THE_QUEUE,
            line.name,
            move.start,
            waiting,
            line.origin.span,
            product,
            node=node,
            ahead=self._products[old],
        )

    def _enter(self, fill: Fill, parcel: Parcel) -> None:
        last = fill.at_inlet("forward")
        if parcel.volume <= self._sliver:
            parcel = replace(last, volume=parcel.volume)
        elif _lot(parcel) != _lot(last):
            self._behind[_lot(last)].add(_lot(parcel))
        fill.enter("forward", parcel)


def _lot(parcel: Parcel) -> int:
    return int(parcel.batch or 0)


def _cheapest_order(network: Network, products: Sequence[str], behind: dict[int, set[int]]) -> float:
    """Grows all orders a lot at a time. Those with the same lots and the same last product are alike from there on."""
    ahead = [0] * len(products)  # sets of lots are bit masks
    for lot, followers in behind.items():
        for follower in followers:
            ahead[follower] |= 1 << lot
    orders = {(0, ""): (0.0, frozenset(lot for lot, mask in enumerate(ahead) if not mask))}
    while True:
        longer: dict[tuple[int, str], tuple[float, frozenset[int]]] = {}
        for (placed, last), (cost, ready) in orders.items():
            for lot in ready:
                key = (placed | 1 << lot, products[lot])
                total = cost + (network.interface_cost(last, products[lot]) if last != products[lot] else 0.0)
                if key not in longer or total < longer[key][0]:
                    freed = {each for each in behind.get(lot, ()) if not ahead[each] & ~key[0]}
                    longer[key] = (total, ready - {lot} | freed)
        if not longer:
            return min(cost for cost, _ in orders.values())
        orders = dict(sorted(longer.items(), key=lambda item: item[1][0])[:MOST_ORDERS])
