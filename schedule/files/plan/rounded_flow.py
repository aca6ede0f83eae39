"""The flows that rounded rows stand for, with runs.

Where two flows differ by no more than the rows' rounding, they are equal. Where an interface reaches a node about when
a row starts or ends there, it does so exactly then. So every node balances, and only the pipes' contents are a little
off: an interface may come out after more or less than the pipe's volume has gone in.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from graphlib import TopologicalSorter
from itertools import accumulate
from math import sqrt

import numpy as np

from pnetc.network.model import Network, Pipe
from pnetc.schedule.files.plan.flow import Router, StreamFlow
from pnetc.schedule.files.plan.rounding import Rounding
from pnetc.schedule.files.plan.row import PlanRow, rows_in_force

SIGMAS = 3.5  # how far an interface may be from where it is reckoned to be
CLEAR = 2.0  # times as far and a step of time more, where the rows leave no doubt of what is meant


class UnclearRoute(Exception):
    """The rows do not say where product goes."""


@dataclass(frozen=True, slots=True)
class RateSum:
    """A rate as a sum of the rates of rows, so that its error is known."""

    terms: dict[PlanRow, float] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return sum(weight * row.rate for row, weight in self.terms.items())

    def plus(self, other: "RateSum", times: float = 1.0) -> "RateSum":
        terms = dict(self.terms)
        for row, weight in other.terms.items():
            terms[row] = terms.get(row, 0.0) + times * weight
        return RateSum(terms)

    def error(self, rounding: Rounding) -> float:
        """Rows with the same times are off alike, which cancels out in a difference."""
        by_times: dict[tuple[float, float], float] = defaultdict(float)
        error = 0.0
        for row, weight in self.terms.items():
            if row.derived == "volume":
                error += abs(weight) * (rounding.rate / 2 + 1e-7 * row.rate)
            else:
                error += abs(weight) * rounding.volume / 2 / (row.end - row.start)
                by_times[row.start, row.end] += weight * row.rate
        for (start, end), rate in by_times.items():
            error += abs(rate) * min(0.9, (rounding.hours_at(start) + rounding.hours_at(end)) / 2 / (end - start))
        return error


@dataclass(slots=True)
class SteadyFlow(StreamFlow):
    """What enters a pipe for a time. `rate` is that of `flow`, moved within its error so that the inlet balances."""

    start: float
    end: float
    flow: RateSum


@dataclass(slots=True)
class PipeHistory:
    """What enters a pipe, and when each of its stretches of one product, the fill's first, stops coming out."""

    pieces: list[SteadyFlow] = field(default_factory=list)
    products: list[str] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)  # of those that do within the horizon
    variances: dict[float, float] = field(default_factory=dict)  # of the place of an interface that enters at a time

    def piece_at(self, time: float) -> SteadyFlow | None:
        at = bisect_right(self.pieces, time, key=lambda piece: piece.start) - 1
        return self.pieces[at] if at >= 0 and time < self.pieces[at].end else None

    def leaving_at(self, time: float) -> str:
        return self.products[bisect_right(self.arrivals, time)]


class RoundedFlows:
    """The flows in all pipes, worked out node by node from the sources down."""

    def __init__(self, network: Network, rows: Sequence[PlanRow], rounding: Rounding) -> None:
        self._network, self._rounding = network, rounding
        self._router = Router(network, rows)
        self._edges = sorted({edge for row in rows for edge in (row.start, row.end)})
        self._rows: dict[str, list[PlanRow]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: row.start):
            self._rows[row.node(network)].append(row)
        self._in_force: dict[str, tuple[list[float], list[list[PlanRow]]]] = {}
        for node in network.nodes:
            spans = list(rows_in_force(self._rows[node], {network.horizon.length}))
            self._in_force[node] = [start for start, _, _ in spans], [active for _, _, active in spans]
        self.pipes = {name: PipeHistory() for name in network.pipes}
        # By node: times, with the products that its tanks then receive (True) or send (False).
        self.valves: dict[str, list[tuple[float, frozenset[tuple[str, bool]]]]] = defaultdict(list)
        above = {name: [pipe.source for pipe, _ in self._router.entries[name]] for name in network.nodes}
        for node in TopologicalSorter(above).static_order():
            self._pass_node(node)

    def _pass_node(self, node: str) -> None:
        inlets, rows = [pipe for pipe, _ in self._router.entries[node]], self._rows[node]
        variances: dict[float, float] = {}
        for pipe in inlets:
            variances |= self._find_arrivals(pipe)
        pieces = [piece for pipe in inlets for piece in self.pipes[pipe.name].pieces]
        edges = (edge for piece in pieces for edge in (piece.start, piece.end))
        for start, end, active in rows_in_force(rows, {0.0, self._network.horizon.length, *variances, *edges}):
            self._share_out(node, inlets, active, start, end)
        for pipe in self._router.exits[node, "forward"]:
            self.pipes[pipe.name].variances = variances

    def _share_out(self, node: str, inlets: Sequence[Pipe], rows: Sequence[PlanRow], start: float, end: float) -> None:
        arriving: dict[str, list[tuple[Pipe, SteadyFlow]]] = defaultdict(list)
        for pipe in inlets:
            if piece := self.pipes[pipe.name].piece_at(start):
                arriving[self.pipes[pipe.name].leaving_at(start)].append((pipe, piece))
        pumped, valves = {row.place for row in rows if row.moves_pipe}, set()
        exits = [pipe for pipe in self._router.exits[node, "forward"] if pipe.name not in pumped]
        for product in dict.fromkeys([*arriving, *(row.product for row in rows if row.volume)]):
            own = [row for row in rows if row.product == product and row.volume]
            pumps = {row.place: row for row in own if row.moves_pipe}
            leaving = {name: RateSum({row: 1.0}) for name, row in pumps.items()}
            taken = RateSum({row: 1.0 for row in own if not row.moves_pipe})
            stream = reduce(RateSum.plus, (piece.flow for _, piece in arriving[product]), RateSum())
            net = stream.plus(RateSum(dict.fromkeys(pumps.values(), -1.0)))
            rest = net.plus(taken, -1.0)
            if exits and arriving[product] and (not own or self._goes_on(arriving[product][0][0], rest, taken, start)):
                follower = self._router.follower(arriving[product][0][0], "forward")
                if follower is None or self.pipes[follower.name].piece_at(start):
                    raise UnclearRoute
                if follower.name not in pumped:
                    leaving[follower.name], net = rest, taken
            sent = stream.rate - net.rate
            if not (stream.terms and leaving):
                kept = net.rate
            elif taken.terms and net.rate < taken.rate / 2 and taken.rate < stream.rate:
                kept = taken.rate
            else:
                kept = net.rate if self._beyond_rounding(net) or (taken.terms and net.rate > 0) else 0.0
            if kept:
                valves.add((product, kept > 0))
            factor = sum(piece.rate for _, piece in arriving[product]) / stream.rate if stream.terms else 1.0
            for name, flow in leaving.items():
                rate = flow.rate * factor * (stream.rate - kept) / sent
                if self.pipes[name].piece_at(start):
                    raise UnclearRoute
                self.pipes[name].pieces.append(SteadyFlow("forward", product, rate, pumps.get(name), start, end, flow))
        self.valves[node].append((start, frozenset(valves)))

    def _goes_on(self, pipe: Pipe, rest: RateSum, taken: RateSum, time: float) -> bool:
        """Whether the rows at a pipe's end leave a rest. Brief rows say little of their rates, so the line decides."""
        if rest.rate <= 1e-9 * taken.rate or self._beyond_rounding(rest):
            return self._beyond_rounding(rest) > 0
        if (follower := self._router.follower(pipe, "forward")) is None:
            return False
        pieces = self.pipes[follower.name].pieces
        if (
            pieces and pieces[-1].end == time and 0 < follower.rate.low <= rest.rate
        ):  # it moves, and has enough to go on
            return True
        whole, rates = rest.plus(taken), self._network.nodes[pipe.target].receive_rate
        too_much = taken.terms and rates and whole.rate - whole.error(self._rounding) > rates.high
        return bool(too_much) or self._is_awaited(pipe, time)

    def _is_awaited(self, pipe: Pipe, time: float) -> bool:
        """Whether a row further down takes product then, which only the flow out of this pipe can drive to it."""
        rows = self._rows_at(pipe.target, time)
        while (follower := self._router.follower(pipe, "forward")) and all(row.place != follower.name for row in rows):
            if len(self._router.entries[pipe.target]) > 1 or len(self._router.entries[follower.target]) > 1:
                break
            pipe, rows = follower, self._rows_at(follower.target, time)
            if any(row.volume and self._router.needs_arrival(row) for row in rows):
                return True
        return False

    def _rows_at(self, node: str, time: float) -> list[PlanRow]:
        starts, active = self._in_force[node]
        at = bisect_right(starts, time) - 1
        return active[at] if at >= 0 else []

    def _beyond_rounding(self, flow: RateSum) -> float:
        """Its rate, or 0 if that may be rounding alone."""
        return flow.rate if abs(flow.rate) > flow.error(self._rounding) else 0.0

    def _find_arrivals(self, pipe: Pipe) -> dict[float, float]:
        """Gives the variance of each arrival's place, by its time."""
        history, found = self.pipes[pipe.name], {}
        volume = _MovedVolume(history.pieces, self._rounding)
        history.products = [batch.product for batch in pipe.fill_by_product]
        interfaces = [(place, 0.0) for place in accumulate(batch.volume for batch in pipe.fill_by_product[:-1])]
        for piece in history.pieces:
            if piece.product != history.products[-1]:
                history.products.append(piece.product)
                interfaces.append((volume.moved(piece.start) + pipe.volume, piece.start))
        keys = self._key_times(pipe)
        for at, (place, entry) in enumerate(interfaces if history.pieces else ()):
            time = volume.time_of(place)
            variance = history.variances.get(entry, 0.0) + volume.variance(entry, time)
            nearest = self._meant_time(pipe, at, volume, place, variance, keys)
            if nearest is None and place >= volume.moved(time) + self._network.tolerance:
                break
            history.arrivals.append(max([time if nearest is None else nearest, *history.arrivals[-1:]]))
            found[history.arrivals[-1]] = variance if nearest is None else 0.0
        return found

    def _key_times(self, pipe: Pipe) -> list[float]:
        """When the valves at a pipe's end may have been set for an interface."""
        if not self._router.exits[pipe.target, "forward"]:
            return self._edges
        pieces = self.pipes[pipe.name].pieces
        stops = {piece.end for piece in pieces} - {piece.start for piece in pieces}
        return sorted({*stops, *(edge for row in self._rows[pipe.target] for edge in (row.start, row.end))})

    def _meant_time(
        self, pipe: Pipe, index: int, volume: "_MovedVolume", place: float, variance: float, keys: Sequence[float]
    ) -> float | None:
        """When the rows mean one of the pipe's interfaces to come out, if they say."""
        time, (old, new) = volume.time_of(place), self.pipes[pipe.name].products[index : index + 2]

        def reach(at: float) -> float:
            return SIGMAS * sqrt(variance + volume.variance_at(at)) + self._network.tolerance

        clear = CLEAR * reach(time) + volume.rate_at(time) * self._rounding.hours_at(time)
        if place > volume.moved(self._network.horizon.length) + clear:
            return None
        first, last = volume.time_of(place - clear), volume.time_of(place + clear, late=True)
        near = [row for row in self._rows[pipe.target] if row.end >= first and row.start <= last and row.volume]
        if late := [row.end for row in near if row.product == old and time <= row.end <= last]:
            return max(late)
        if early := [row.start for row in near if row.product == new and first <= row.start <= time]:
            return min(early)
        close = keys[bisect_left(keys, first) : bisect_right(keys, last)]
        misses = {key: miss for key in close if (miss := abs(volume.moved(key) - place)) <= reach(key)}
        return min(misses, key=misses.__getitem__, default=None)


class _MovedVolume:
    """How much a pipe has moved by each time, going by the rows, and the variance of that."""

    def __init__(self, pieces: Sequence[SteadyFlow], rounding: Rounding) -> None:
        self._pieces, self._rounding = pieces, rounding
        self._starts = [piece.start for piece in pieces]
        self._times = np.array([0.0, *(edge for piece in pieces for edge in (piece.start, piece.end))])
        steps = [step for piece in pieces for step in (0.0, piece.flow.rate * (piece.end - piece.start))]
        self._volumes = np.cumsum([0.0, *steps])
        self._variances = np.cumsum([0.0, *self._gains()])

    def moved(self, time: float) -> float:
        return float(np.interp(time, self._times, self._volumes))

    def time_of(self, place: float, late: bool = False) -> float:
        """Of the times at which it has moved so much, the first or the last."""
        after = int(np.searchsorted(self._volumes, place, "right" if late else "left"))
        if after in (0, len(self._volumes)):
            return float(self._times[-1]) if after else 0.0
        return float(np.interp(place, self._volumes[after - 1 : after + 1], self._times[after - 1 : after + 1]))

    def rate_at(self, time: float) -> float:
        return max(piece.flow.rate for piece in self._around(time))

    def variance(self, start: float, end: float) -> float:
        first, last = (bisect_right(self._starts, time) for time in (start, end))
        entry = self.variance_at(start, spanning=False) * (start > 0)  # volumes place it exactly among the others
        return float(self._variances[last] - self._variances[max(0, first - 1)]) + entry

    def variance_at(self, time: float, spanning: bool = True) -> float:
        """The variance from a time that is rounded, and is no edge of the rows that give the volume."""
        squares, step = [], self._rounding.hours_at
        for piece in self._around(time):
            rough, by_edge = 0.0, defaultdict[float, float](float)
            for row, weight in piece.flow.terms.items():
                if row.derived == "volume":
                    rough += weight * row.rate
                elif spanning and row.start < time < row.end:  # each of its own edges moves it too
                    share = (time - row.start) / (row.end - row.start)
                    rough += weight * row.rate
                    by_edge[row.start] += weight * row.rate * (1 - share)
                    by_edge[row.end] += weight * row.rate * share
            own, edges = (rough * step(time)) ** 2, sum((rate * step(edge)) ** 2 for edge, rate in by_edge.items())
            squares.append(own + max(own, edges))
        return max(squares) / 12

    def _around(self, time: float) -> Sequence[SteadyFlow]:
        at = bisect_left(self._starts, time)
        return self._pieces[max(0, at - 1) : at + (at == 0 or self._starts[at : at + 1] == [time])]

    def _gains(self) -> Iterable[float]:
        """By piece: from the rows that start or end as it starts."""
        rounding, before = self._rounding, SteadyFlow("forward", "", 0.0, None, 0.0, 0.0, RateSum())
        for piece in self._pieces:
            ended = {row: -weight for row, weight in before.flow.terms.items() if row not in piece.flow.terms}
            begun = {row: weight for row, weight in piece.flow.terms.items() if row not in before.flow.terms}
            jumps = [weight * row.rate for row, weight in (ended | begun).items() if row.derived == "volume" or row.cut]
            timed = sum(jumps) ** 2 if before.end == piece.start else sum(jump**2 for jump in jumps)
            sized = (
                rounding.rate * (row.end - row.start) if row.derived == "volume" else rounding.volume for row in begun
            )
            # What the rows leave over while the pipe stands is dropped, and their other parts lack as much.
            stood = before.end < piece.start and any(row.derived != "volume" for row in piece.flow.terms)
            dropped = (self.variance_at(before.end) + self.variance_at(piece.start)) / 2 if stood else 0.0
            yield (timed * rounding.hours**2 + sum(size**2 for size in sized)) / 12 + dropped
            before = piece
