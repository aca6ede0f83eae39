"""The network as it stands part of the way through a schedule."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from math import isclose
from typing import TypeVar

from pnetc.grammar.diagnostics import InputError
from pnetc.network.display import Formatter
from pnetc.network.model import (
    Commitment,
    Demand,
    Horizon,
    Limit,
    Network,
    Parcel,
    Pipe,
    Range,
    Receipt,
    Supply,
    Tank,
    Tariff,
)
from pnetc.network.time.clock import Clock
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.rest import SAME_TIME, without_first
from pnetc.schedule.result import Replay, Served, Slice
from pnetc.schedule.under_way import Past, cycle_place, with_open_batch, with_open_transfers

LEAST = 1e-3  # of a pipe: what must still enter of a committed batch that has enough but goes on

Dated = TypeVar("Dated", Supply, Limit, Tariff)


def advance(replay: Replay, time: float) -> Network:
    """Time 0 of the new network is `time`, and its horizon ends when the old one does."""
    network = replay.network
    time = _checked_time(network, time)
    if time == 0:
        return network
    moment = _Moment(replay, time, [piece for piece in replay.slices if piece.start < time - SAME_TIME])
    served = {key: list(group) for key, group in groupby(sorted(replay.served, key=_tank_of), _tank_of)}
    nodes = {
        name: replace(
            node,
            tanks={product: moment.tank(tank, served.get((name, product), [])) for product, tank in node.tanks.items()},
        )
        for name, node in network.nodes.items()
    }
    return replace(
        network,
        horizon=moment.horizon(),
        nodes=nodes,
        pipes={name: moment.pipe(pipe) for name, pipe in network.pipes.items()},
        lines={name: replace(line, fill_paid=True) for name, line in network.lines.items()},
    )


def _tank_of(served: Served) -> tuple[str, str]:
    return served.node, served.product


def _checked_time(network: Network, time: float) -> float:
    show, length = Formatter(network), network.horizon.length
    if not -SAME_TIME <= time < length - SAME_TIME:
        hint = f"choose a time from {show.time(0)} and before {show.time(length)}"
        raise InputError.at(None, f"cannot advance to {show.time(time)}: that leaves no part of the horizon", hint)
    if not network.uses_periods:
        return time if time > SAME_TIME else 0.0
    grid = PeriodGrid.of(network)
    period = round(time / grid.hours)
    if abs(time - period * grid.hours) > 1e-4 * grid.hours or period == grid.count:
        before = int(time // grid.hours)
        choices = " or ".join(show.time(each * grid.hours) for each in (before, before + 1) if each < grid.count)
        message = f"cannot advance to {show.time(time)}: that is inside a period of {show.duration(grid.hours)}"
        raise InputError.at(None, message, f"choose {choices}")
    return period * grid.hours


@dataclass(frozen=True)
class _Moment:
    replay: Replay
    time: float
    past: Sequence[Slice]  # the last may run on beyond `time`

    def horizon(self) -> Horizon:
        old = self.replay.network.horizon
        new = replace(old, length=old.length - self.time, start=old.start and Clock(old.start).moment(self.time))
        if old.periods is not None:
            return replace(new, periods=round(old.periods * new.length / old.length))
        return replace(new, runs=max(1, old.runs - self._runs_done())) if isinstance(old.runs, int) else new

    def tank(self, tank: Tank, served: Iterable[Served]) -> Tank:
        key = (tank.node, tank.product)
        before = self.past[-2].levels[key] if len(self.past) > 1 else tank.stock
        level = before + self._share_done(self.past[-1]) * (self.past[-1].levels[key] - before)
        later = replace(
            tank,
            stock=self._settled_level(tank, level),
            supplies=self._remaining(tank.supplies),
            limits=self._remaining(tank.limits),
            demands=tuple(demand for each in served if (demand := self._demand(each))),
            receipts=tuple(self._receipts(tank)),
            final_terms=None,  # the level stays, although the stock is another
        )
        return with_open_transfers(later, tank, self.replay, self.shares, self.time)

    def pipe(self, pipe: Pipe) -> Pipe:
        last = self.past[-1].flows.get(pipe.name)
        commitments = {each.name: left for each in pipe.commitments if (left := self._commitment(pipe, each))}
        under_way = [name for name in commitments if self._entered(pipe, name)]
        later = replace(
            pipe,
            fill=self._fill(pipe),
            state=last[0] if last else "stopped",
            tariffs=self._remaining(pipe.tariffs),
            closed=tuple(window for each in pipe.closed if (window := self._window(each))),
            commitments=tuple(commitments.values()),
            # A batch that is under way must go on unbroken, so it comes first.
            sequence=tuple(dict.fromkeys([*under_way, *(name for name in pipe.sequence if name in commitments)])),
            cycle_place=None,
        )
        later = with_open_batch(later, pipe, self.shares, self.replay.network.tolerance)
        return (
            replace(later, cycle_place=cycle_place(later, pipe, self.replay, len(self.past))) if pipe.cycle else later
        )

    @cached_property
    def shares(self) -> Past:
        return [(piece, self._share_done(piece)) for piece in self.past]

    def _runs_done(self) -> int:
        done, now = 0, 0.0
        for step in self.replay.schedule.steps:
            if step.pumps:
                ends = (step.start, step.end) if step.start > now + SAME_TIME else (step.end,)
                done += sum(end <= self.time + SAME_TIME for end in ends)
                now = step.end
        return done

    def _share_done(self, piece: Slice | Window) -> float:
        if piece.end <= self.time + SAME_TIME:
            return 1.0
        return max(0.0, (self.time - piece.start) / (piece.end - piece.start))

    def _window(self, window: Window) -> Window | None:
        if window.end <= self.time + SAME_TIME:
            return None
        return Window(max(0.0, window.start - self.time), window.end - self.time)

    def _remaining(self, parts: Iterable[Dated]) -> tuple[Dated, ...]:
        return tuple(replace(part, during=window) for part in parts if (window := self._window(part.during)))

    def _settled_level(self, tank: Tank, level: float) -> float:
        """A level that is past a limit only by rounding is at that limit."""
        tolerance = self.replay.network.tolerance
        if level < -tolerance:
            show = Formatter(self.replay.network)
            message = f"by {show.time(self.time)} the schedule takes {show.volume(-level)} more {tank.product} "
            raise InputError.at(tank.origin.span, f"{message}from {tank.node} than it has")
        inside = min(max(level, tank.min), tank.max)
        return inside if abs(inside - level) <= tolerance else max(level, 0.0)

    def _demand(self, served: Served) -> Demand | None:
        demand, window = served.demand, self._window(served.demand.during)
        if window is None:
            return None
        if demand.steady:
            return replace(demand, during=window, volume=demand.max_rate * window.length)
        lifted = sum(volume * self._share_done(during) for during, volume in served.draws)
        if lifted and demand.volume - lifted <= self.replay.network.tolerance:
            return None
        low = None if demand.uniform_low is None else demand.uniform_low - lifted
        return replace(demand, during=window, volume=demand.volume - lifted, uniform_low=low)

    def _receipts(self, tank: Tank) -> Iterator[Receipt]:
        if not tank.settling:
            return
        for receipt in (*tank.receipts, *self._received(tank)):
            during = Window(receipt.during.start - self.time, min(0.0, receipt.during.end - self.time))
            if during.start < -tank.settling < during.end and not self.replay.network.uses_periods:
                unsettled = Window(-tank.settling, during.end)  # what came before has settled, and may be gone
                receipt, during = replace(receipt, volume=receipt.volume * unsettled.length / during.length), unsettled
            if receipt.volume > self.replay.network.tolerance and during.end > SAME_TIME - tank.settling:
                yield replace(receipt, during=during)

    def _received(self, tank: Tank) -> list[Receipt]:
        """One for each period; with runs, one for each stretch of steady inflow."""
        receipts: list[Receipt] = []
        for piece in self.past:
            volume = piece.transfers.get((tank.node, tank.product), 0.0) * self._share_done(piece)
            during = Window(piece.start, min(piece.end, self.time))
            if volume <= 0 or during.length <= SAME_TIME:
                continue
            if receipts and not self.replay.network.uses_periods and _goes_on(receipts[-1], volume, during):
                last = receipts.pop()
                volume, during = last.volume + volume, Window(last.during.start, during.end)
            receipts.append(Receipt(volume, during))
        return receipts

    def _fill(self, pipe: Pipe) -> tuple[Parcel, ...]:
        piece = self.past[-1]
        share = self._share_done(piece)
        if share == 1 or pipe.name not in piece.flows:
            return self._joined(piece.fills[pipe.name])
        before = self.past[-2].fills[pipe.name] if len(self.past) > 1 else self.replay.first_fills[pipe.name]
        _, entered, _ = piece.flows[pipe.name]  # runs go forward only
        entered = replace(entered, volume=entered.volume * share)
        return self._joined(without_first((*reversed(before), entered), entered.volume)[::-1])

    def _joined(self, parcels: Iterable[Parcel]) -> tuple[Parcel, ...]:
        groups = groupby(parcels, key=lambda parcel: (parcel.product, parcel.batch))
        return tuple(Parcel(product, sum(each.volume for each in group), batch) for (product, batch), group in groups)

    def _entered(self, pipe: Pipe, batch: str) -> float:
        return sum(_volume_of(batch, pipe, piece) * self._share_done(piece) for piece in self.past)

    def _commitment(self, pipe: Pipe, commitment: Commitment) -> Commitment | None:
        network = self.replay.network
        window, entered = self._window(commitment.during), self._entered(pipe, commitment.name)
        if window is None:
            return None
        if not entered:
            return replace(commitment, during=window)
        planned = sum(_volume_of(commitment.name, pipe, piece) for piece in self.replay.slices) - entered
        low, high = commitment.volume.low - entered, commitment.volume.high - entered
        if high <= network.tolerance or max(low, planned) <= network.tolerance:
            return None
        if low <= network.tolerance:  # it could stop here, but the schedule goes on with it
            low = min(high, planned, PeriodGrid.of(network).pack(pipe) if network.uses_periods else LEAST * pipe.volume)
        return replace(commitment, volume=Range(low, high), during=window)


def _goes_on(receipt: Receipt, volume: float, during: Window) -> bool:
    same_rate = isclose(receipt.volume / receipt.during.length, volume / during.length, rel_tol=1e-7)
    return same_rate and during.start <= receipt.during.end + SAME_TIME


def _volume_of(batch: str, pipe: Pipe, piece: Slice) -> float:
    flow = piece.flows.get(pipe.name)
    return flow[1].volume if flow and flow[0] == "forward" and flow[1].batch == batch else 0.0
