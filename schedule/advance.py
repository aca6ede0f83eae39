"""The network as it stands part of the way through a schedule. The table of settings says what becomes of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import floor, isclose
from typing import Any

from pnetc.grammar.diagnostics import InputError
from pnetc.network.constraints import Term
from pnetc.network.display import Formatter
from pnetc.network.measures import MEASURES
from pnetc.network.model import (
    INPUT_TOLERANCE,
    Commitment,
    ConstraintStatement,
    Demand,
    Horizon,
    Line,
    Network,
    Parcel,
    Part,
    Pipe,
    Range,
    Receipt,
    Tank,
)
from pnetc.network.patches import Address, map_parts, map_windows
from pnetc.network.settings import settings_in
from pnetc.network.time.clock import Clock
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.nominations_left import with_nominations_left
from pnetc.schedule.replay.constraints import forgiven_in_total
from pnetc.schedule.replay.fill import Fill
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.rest import SAME_TIME, share_done, shifted
from pnetc.schedule.result import DemandOutcome, Replay, Slice
from pnetc.schedule.under_way import cycle_place, state_for, with_open_batch, with_open_transfers

LEAST_REST = 1e-3  # of a pipe: what must still enter of a committed batch that has enough but goes on


def advance(replay: Replay, time: float) -> Network:
    """Time 0 of the new network is `time`, and its horizon ends when the old one does."""
    network = replay.network
    time = _checked_time(network, time)
    if time == 0:
        return network
    return with_nominations_left(map_parts(network, _Advance(replay, time).part), replay, time)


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


class _Advance:
    """Gives each part of a network as it is at one time of a replay."""

    def __init__(self, replay: Replay, time: float) -> None:
        self.replay, self.network, self.time = replay, replay.network, time
        begun = (piece for piece in replay.slices if piece.start < time - SAME_TIME)
        self.past = [(piece, share_done(piece.window, time)) for piece in begun]
        self._served = replay.served_by_tank()
        self._measures = Measures(self.network, replay.slices)

    def part(self, address: Address, old: Any) -> Part | None:
        """None if it is over."""
        later = map_windows(old, self._window)
        if later is None:
            return None
        for name, setting, value in settings_in(old):
            if setting.advance == "used up":
                later = replace(later, **{name: self._left_of(address, old, name, value)})
        keys: Any = address[1:]
        match later:
            case Horizon():
                return self._horizon(later)
            case Tank():
                return self._tank(later, self.network.nodes[later.node].tanks[later.product])
            case Demand():
                return self._demand(later, self._served[keys[:2]][keys[2]])
            case Pipe():
                return self._pipe(later, self.network.pipes[later.name])
            case Commitment():
                return self._commitment(later, self.network.pipes[keys[0]])
            case ConstraintStatement():
                return self._statement(later, old)
        return replace(later, fill_paid=True) if isinstance(later, Line) else later

    def _statement(self, later: ConstraintStatement, old: ConstraintStatement) -> ConstraintStatement:
        """With what has passed of the `each` under way, and what the sum has counted towards its limit."""
        if any(MEASURES[term.measure].instant for term in old.terms):
            return later
        done, elapsed, since = 0, 0.0, 0.0
        if old.each:
            done = floor((old.elapsed + self.time + SAME_TIME) / old.each + INPUT_TOLERANCE)
            since = done * old.each - old.elapsed
            elapsed = self.time - since if self.time - since > SAME_TIME else 0.0
            if not elapsed or later.during[0].start >= old.each - elapsed - SAME_TIME:
                return replace(later, elapsed=elapsed, used=0.0)
        windows = [Window(max(each.start, since), each.end) for each in old.during if each.end > since]
        used = self._used(old.terms, windows) + (0.0 if done else old.used)
        # A sum that misses its limit only by rounding has met it, or the rest would owe a sliver.
        slack = forgiven_in_total(old.terms, Tolerance.of(self.network))
        met = (each for each in (old.limit.low, old.limit.high) if abs(each - used) <= slack)
        return replace(later, elapsed=elapsed, used=next(met, used) if used else 0.0)

    def _used(self, terms: Sequence[Term], windows: Iterable[Window]) -> float:
        """A count is past exactly if its slice has begun, so that it is neither lost nor counted again."""
        return sum(
            term.weight * amount * share_done(Window(start, end), self.time)
            for window in windows
            if window.start < self.time
            for term in terms
            for start, end, amount in self._measures.within(term, window)
            if start < self.time - SAME_TIME
        )

    def _left_of(self, address: Address, part: Part, name: str, limit: float | Range) -> float | Range:
        """A limit on a total, less what the constraint that it stands for has counted."""
        keys, used = address[1:], 0.0
        for each in self.network.rulebook.constraints:
            same_setting = (each.rule, each.span) == (name, part.origin.of(name))
            if same_setting and all((term.place, term.product)[: len(keys)] == keys for term in each.terms):
                used = self._used(each.terms, each.allowances[0].during)
        if isinstance(limit, Range):
            return Range(max(0.0, limit.low - used), max(0.0, limit.high - used))
        return max(0.0, limit - used)

    def _window(self, window: Window) -> Window | None:
        return None if window.end <= self.time + SAME_TIME else shifted(window, self.time)

    def _horizon(self, old: Horizon) -> Horizon:
        new = replace(old, length=old.length - self.time, start=old.start and Clock(old.start).moment(self.time))
        if old.periods is not None:
            return replace(new, periods=round(old.periods * new.length / old.length))
        return replace(new, runs=max(1, old.runs - self._runs_done())) if isinstance(old.runs, int) else new

    def _tank(self, later: Tank, tank: Tank) -> Tank:
        key, (piece, share) = (tank.node, tank.product), self.past[-1]
        before = self.past[-2][0].levels[key] if len(self.past) > 1 else tank.stock
        stock = self._stock(tank, before + share * (piece.levels[key] - before))
        # The final level stays, although the stock is another.
        later = replace(later, stock=stock, receipts=tuple(self._receipts(tank)), final_terms=None)
        return with_open_transfers(later, tank, self.replay, self.past, self.time)

    def _pipe(self, later: Pipe, pipe: Pipe) -> Pipe:
        last, names = self.past[-1][0].flows.get(pipe.name), [each.name for each in later.commitments]
        # A batch that is under way must go on unbroken, so it comes first.
        first = [*(name for name in names if self._entered(pipe, name)), *filter(names.__contains__, pipe.sequence)]
        state, sequence = last[0] if last else "stopped", tuple(dict.fromkeys(first))
        later = replace(later, fill=self._fill(pipe), state=state, sequence=sequence, cycle_place=None)
        later = replace(later, state_for=state_for(pipe, self.replay, self.past, self.time))
        later = with_open_batch(later, pipe, self.replay, self.past)
        place = cycle_place(later, pipe, self.replay, len(self.past)) if pipe.cycle else None
        return replace(later, cycle_place=place)

    def _runs_done(self) -> int:
        done, now = 0, 0.0
        for step in self.replay.schedule.steps:
            if step.pumps:
                ends = (step.start, step.end) if step.start > now + SAME_TIME else (step.end,)
                done += sum(end <= self.time + SAME_TIME for end in ends)
                now = step.end
        return done

    def _stock(self, tank: Tank, level: float) -> float:
        """A level that is past a limit only by rounding is at that limit."""
        tolerance = self.network.tolerance
        if level < -tolerance:
            show = Formatter(self.network)
            message = f"by {show.time(self.time)} the schedule takes {show.volume(-level)} more {tank.product} "
            raise InputError.at(tank.origin.span, f"{message}from {tank.node} than it has")
        inside = min(max(level, tank.min), tank.max)
        return inside if abs(inside - level) <= tolerance else max(level, 0.0)

    def _demand(self, later: Demand, served: DemandOutcome) -> Demand | None:
        if later.steady:
            return replace(later, volume=later.max_rate * later.during.length)
        lifted = sum(volume * share_done(during, self.time) for during, volume in served.draws)
        if lifted and later.volume - lifted <= self.network.tolerance:
            return None
        low = None if later.uniform_low is None else later.uniform_low - lifted
        return replace(later, volume=later.volume - lifted, uniform_low=low)

    def _receipts(self, tank: Tank) -> Iterator[Receipt]:
        if not tank.settling:
            return
        for receipt in (*tank.receipts, *self._received(tank)):
            during = Window(receipt.during.start - self.time, min(0.0, receipt.during.end - self.time))
            if during.start < -tank.settling < during.end and not self.network.uses_periods:
                unsettled = Window(-tank.settling, during.end)  # what came before has settled, and may be gone
                receipt, during = replace(receipt, volume=receipt.volume * unsettled.length / during.length), unsettled
            if receipt.volume > self.network.tolerance and during.end > SAME_TIME - tank.settling:
                yield replace(receipt, during=during)

    def _received(self, tank: Tank) -> list[Receipt]:
        """One for each period; with runs, one for each time of steady inflow."""
        receipts: list[Receipt] = []
        for piece, share in self.past:
            volume = piece.transfers.get((tank.node, tank.product), 0.0) * share
            during = Window(piece.start, min(piece.end, self.time))
            if volume <= 0 or during.length <= SAME_TIME:
                continue
            if receipts and not self.network.uses_periods and _goes_on(receipts[-1], volume, during):
                last = receipts.pop()
                volume, during = last.volume + volume, Window(last.during.start, during.end)
            receipts.append(Receipt(volume, during))
        return receipts

    def _fill(self, pipe: Pipe) -> tuple[Parcel, ...]:
        piece, share = self.past[-1]
        if share == 1 or pipe.name not in piece.flows:
            return piece.fills[pipe.name]
        before = self.past[-2][0].fills if len(self.past) > 1 else self.replay.first_fills
        fill, (direction, entered, _) = Fill(before[pipe.name], 1e-12 * pipe.volume), piece.flows[pipe.name]
        fill.push(direction, replace(entered, volume=entered.volume * share))
        return tuple(fill.parcels)

    def _entered(self, pipe: Pipe, batch: str) -> float:
        return sum(_volume_of(batch, pipe, piece) * share for piece, share in self.past)

    def _commitment(self, commitment: Commitment, pipe: Pipe) -> Commitment | None:
        network, entered = self.network, self._entered(pipe, commitment.name)
        if not entered:
            return commitment
        planned = sum(_volume_of(commitment.name, pipe, piece) for piece in self.replay.slices) - entered
        low, high = commitment.volume.low - entered, commitment.volume.high - entered
        if high <= network.tolerance or max(low, planned) <= network.tolerance:
            return None
        if low <= network.tolerance:  # it could stop here, but the schedule goes on with it
            least = PeriodGrid.of(network).pack(pipe) if network.uses_periods else LEAST_REST * pipe.volume
            low = min(high, planned, least)
        return replace(commitment, volume=Range(low, high))


def _goes_on(receipt: Receipt, volume: float, during: Window) -> bool:
    same_rate = isclose(receipt.volume / receipt.during.length, volume / during.length, rel_tol=1e-7)
    return same_rate and during.start <= receipt.during.end + SAME_TIME


def _volume_of(batch: str, pipe: Pipe, piece: Slice) -> float:
    flow = piece.flows.get(pipe.name)
    return flow[1].volume if flow and flow[0] == "forward" and flow[1].batch == batch else 0.0
