"""A pipe's rate in the LP, where it depends on the product that enters or on the time.

A run keeps the rates that suit all that it has now. It may take in another product, or reach into another window,
only if each of those rates suits that too.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from pnetc.network.model import Pipe, Range
from pnetc.network.time.edges import edges_within
from pnetc.planning.annealing.runs.polish.linear import Linear
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, ScheduleLP


class _Piece(NamedTuple):
    """A part of a run in which one batch enters, and no limit begins or ends."""

    batch: int
    window: int
    hours: float


class VaryingRate:
    """`ends` says what the pipe has moved as each of its batches has entered."""

    def __init__(self, lp: ScheduleLP, pipe: Pipe, products: Sequence[str], ends: Sequence[Linear]) -> None:
        self._lp, self._products, self._ends = lp, products, ends
        self._places = [end.value for end in ends]
        self._edges = edges_within([each.during for each in pipe.limits], lp.network.horizon.length)
        middles = [(start + end) / 2 for start, end in pairwise(self._edges)]
        self._rates = {product: [pipe.rate_at(time, product) for time in middles] for product in set(products)}

    def held(self, k: int, before: Linear, after: Linear) -> Range:
        """The rates for run k, which takes the pipe from `before` to `after`. It is held to where they are allowed."""
        pieces, volume = list(self._pieces(k, before.value, after.value)), after.value - before.value
        for end in (0, -1):  # it leaves a piece at its end, if that is a smaller change than to suit it
            while len(pieces) > 1 and pieces[end].hours < self._misfit(pieces[end], volume, self._lp.hours[k].value):
                del pieces[end]
        own = [self._rate(each.batch, each.window) for each in pieces]
        rate = Range(max(each.low for each in own), min(each.high for each in own))
        self._hold(rate, pieces[0], -1, before, self._lp.moments[k].time)
        self._hold(rate, pieces[-1], 1, after, self._lp.moments[k + 1].time)
        return rate

    def _rate(self, batch: int, window: int) -> Range:
        return self._rates[self._products[batch]][window]

    def _pieces(self, k: int, before: float, after: float) -> Iterator[_Piece]:
        run, places, edges = self._lp.runs[k], self._places, self._edges
        volume, hours, dust = after - before, run.end - run.start, self._lp.network.tolerance / 10
        batches = places[bisect_right(places, before + dust) : bisect_left(places, after - dust)]
        windows = edges[bisect_right(edges, run.start + NUDGE) : bisect_left(edges, run.end - NUDGE)]
        cuts = {*((place - before) / volume for place in batches), *((edge - run.start) / hours for edge in windows)}
        for start, end in pairwise(sorted({0.0, 1.0, *cuts})):
            if (end - start) * hours > NUDGE or end - start >= 1 / (len(cuts) + 2):
                middle = (start + end) / 2
                batch = bisect_left(places, before + middle * volume, hi=len(places) - 1)
                window = bisect_right(edges, run.start + middle * hours, 1, len(edges) - 1) - 1
                yield _Piece(batch, window, (end - start) * hours)

    def _misfit(self, piece: _Piece, volume: float, hours: float) -> float:
        """The hours by which a run would have to be longer or shorter."""
        rate = self._rate(piece.batch, piece.window)
        if not rate.high or rate.low > rate.high:
            return inf
        return max(volume / rate.high - hours, hours - volume / rate.low if rate.low else 0.0)

    def _hold(self, rate: Range, piece: _Piece, way: int, moved: Linear, time: Linear) -> None:
        """One end of a run stops short of the first batch, and of the first window, that `rate` does not suit."""

        def is_narrower(other: Range) -> bool:
            return other.low > rate.low or other.high < rate.high

        for batch in range(piece.batch + way, len(self._ends) if way > 0 else -1, way):
            if is_narrower(self._rate(batch, piece.window)):
                self._lp.require((self._ends[batch - (way > 0)] - moved) * way)
                break
        for window in range(piece.window + way, len(self._edges) - 1 if way > 0 else -1, way):
            if is_narrower(self._rate(piece.batch, window)):
                self._lp.require_hours((time - self._edges[window + (way < 0)]) * -way)
                break
