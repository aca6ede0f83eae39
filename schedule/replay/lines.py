"""The single order of a `line`'s batches, and what its interfaces cost.

A lot is a batch of the first fill, or what one node sends in one run. Each pipe must see its lots in the line's
order, and a lot sent at an inner node is ahead of all that has yet to reach that node. Lots that were drawn off
before it was sent can stand on either side of it, so several orders may fit; the cheapest one counts.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, groupby, pairwise
from typing import NamedTuple

from pnetc.network.model import Line, Network, Parcel
from pnetc.schedule.replay.fill import Fill
from pnetc.schedule.replay.findings import Findings, Tolerance, ViolationKind
from pnetc.schedule.replay.ordering import Prices, cheapest_lots, cheapest_order
from pnetc.schedule.result import Slice

JUMPS_THE_QUEUE = ViolationKind(
    "line",
    "{node} sends {product} into {place} {when}, while {amount} of the {ahead} batch ahead has yet to reach {node}",
)


class OrderedBatch(NamedTuple):
    """Lots of one product that are neighbours in a line's order."""

    product: str
    old: bool  # one of them is of the first fill
    sent: list[tuple[str, int]]  # each pipe and slice in which a node sends a part; slices count on through the runs


def line_cost(line: Line, runs: Sequence[Sequence[Slice]], findings: Findings) -> float:
    lots, prices = _Lots(line, findings), _prices(findings.network, line)
    paid = cheapest_order(prices, lots.products, lots.behind) if line.fill_paid else 0.0
    lots.follow(runs)
    return cheapest_order(prices, lots.products, lots.behind) - paid


def lots_in_order(network: Network, line: Line, runs: Sequence[Sequence[Slice]]) -> list[OrderedBatch]:
    """The order that `line_cost` charges, from the outlet back."""
    lots = _Lots(line, Findings(network, Tolerance.of(network)))
    lots.follow(runs)
    order = cheapest_lots(_prices(network, line), lots.products, lots.behind)
    batches = ((product, list(same)) for product, same in groupby(order, lots.products.__getitem__))
    return [
        OrderedBatch(product, not lots.first_lots.isdisjoint(same), [each for lot in same for each in lots.sent[lot]])
        for product, same in batches
    ]


def _prices(network: Network, line: Line) -> Prices:
    return {pair: each.cost for pair, each in network.interfaces_in(network.pipes[line.pipes[0]]).items()}


def _senders(line: Line, piece: Slice) -> list[int]:
    """The places in the line of the pipes that take something other than what the pipe before them gives."""
    senders, upstream = [], None
    for index, name in enumerate(line.pipes):
        flow = piece.flows.get(name)
        if flow and not (upstream and upstream[2].product == flow[1].product):
            senders.append(index)
        upstream = flow
    return senders


class _Lots:
    """Follows lots down a line. A parcel's `batch` is the number of its lot."""

    def __init__(self, line: Line, findings: Findings) -> None:
        self._line = line
        self._findings = findings
        self._network = findings.network
        self._sliver = findings.tolerance.volume
        self.products: list[str] = []  # by lot
        self.behind: dict[int, set[int]] = defaultdict(set)  # the lots that must follow each
        self.sent: dict[int, list[tuple[str, int]]] = defaultdict(list)  # by lot: into which pipe, in which slice
        self._slice_numbers = count()
        self._sent_in_run: set[int] = set()
        self._fills = self._first_fills()
        self.first_lots = set(range(len(self.products)))

    def follow(self, runs: Sequence[Sequence[Slice]]) -> None:
        # Below the last node that sends, the pipes only repeat the order of the one before.
        last = max((index for slices in runs for piece in slices for index in _senders(self._line, piece)), default=0)
        for slices in runs:
            self._run(slices, last + 1)

    def _run(self, slices: Sequence[Slice], reach: int) -> None:
        """Follows the first `reach` pipes."""
        self._sent_in_run.clear()
        for piece, number in zip(slices, self._slice_numbers, strict=False):
            sent = {index: self._sent(index, piece) for index in _senders(self._line, piece)}
            for index, (parcel,) in sent.items():
                self.sent[_lot(parcel)].append((self._line.pipes[index], number))
            stream: list[Parcel] = []
            for index, (name, fill) in enumerate(zip(self._line.pipes[:reach], self._fills, strict=False)):
                if name not in piece.flows:
                    continue
                volume = piece.flows[name][1].volume
                arriving = sent.get(index) or stream or [fill.at_inlet("forward")]
                scale = volume / (sum(parcel.volume for parcel in arriving) or 1.0)
                for parcel in arriving:
                    self._enter(fill, Parcel(parcel.product, parcel.volume * scale, parcel.batch))
                stream = []
                fill.leave("forward", volume, stream)

    def _first_fills(self) -> list[Fill]:
        fills, last = [], None
        for name in self._line.pipes:
            lots = []
            for parcel in self._network.pipes[name].fill:
                if last is None or last.product != parcel.product or last.batch != parcel.batch:
                    self._new_lot(parcel.product)
                lots.append(replace(parcel, batch=str(len(self.products) - 1)))
                last = parcel
            fills.append(Fill(lots, self._sliver))
        for behind, ahead in pairwise(range(len(self.products))):
            self.behind[ahead].add(behind)
        return fills

    def _new_lot(self, product: str) -> int:
        self.products.append(product)
        return len(self.products) - 1

    def _sent(self, index: int, piece: Slice) -> list[Parcel]:
        """The lot that a node sends into one of the pipes in a slice."""
        entered = piece.flows[self._line.pipes[index]][1]
        last = self._fills[index].at_inlet("forward")
        waiting = self._fills[index - 1].at_outlet("forward") if index else None
        straddles = waiting is not None and _lot(waiting) == _lot(last)
        continues = last.product == entered.product and (straddles or _lot(last) in self._sent_in_run)
        if continues or entered.volume <= self._sliver:
            return [replace(last, volume=entered.volume)]
        if straddles:
            self._split(index, piece, entered.product)
        lot = self._new_lot(entered.product)
        self._sent_in_run.add(lot)
        if index:
            self.behind[lot].add(_lot(self._fills[index - 1].at_outlet("forward")))
        return [Parcel(entered.product, entered.volume, str(lot))]

    def _split(self, index: int, piece: Slice, product: str) -> None:
        """Make the part of a lot that is still above a node a lot of its own."""
        old = _lot(self._fills[index].at_inlet("forward"))
        new, waiting = self._new_lot(self.products[old]), 0.0
        self.behind[new], self.behind[old] = self.behind[old], {new}
        for fill in self._fills[:index]:
            waiting += sum(parcel.volume for parcel in fill.parcels if _lot(parcel) == old)
            fill.parcels = [replace(each, batch=str(new)) if _lot(each) == old else each for each in fill.parcels]
        # A fill that an earlier plan left behind no longer shows where its runs ended.
        if self._line.fill_paid and old in self.first_lots:
            self.first_lots.add(new)
            return
        line, node, ahead = self._line, self._network.pipes[self._line.pipes[index]].source, self.products[old]
        span = line.origin.span
        self._findings.add(JUMPS_THE_QUEUE, line.name, piece.start, waiting, span, product, node=node, ahead=ahead)

    def _enter(self, fill: Fill, parcel: Parcel) -> None:
        last = fill.at_inlet("forward")
        if parcel.volume <= self._sliver:
            parcel = replace(last, volume=parcel.volume)
        elif _lot(parcel) != _lot(last):
            self.behind[_lot(last)].add(_lot(parcel))
        fill.enter("forward", parcel)


def _lot(parcel: Parcel) -> int:
    return int(parcel.batch or 0)
