"""The plan that comes nearest to a given schedule, so that the search can go on from it."""

from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

from pnetc.network.model import Parcel
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.plan import Lot, LotPlan, fill_lots
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.schedule.result import Replay, Slice


@dataclass(slots=True)
class _Take:
    """What a branch got of a lot, while so much of it came out of the section, and after how much."""

    before: float
    volume: float = 0.0
    during: float = 0.0


def plan_from(replayed: Replay, sections: Sections, frozen: FrozenPumping) -> LotPlan:
    tracer = _Tracer(sections, frozen)
    for piece in replayed.slices:
        if piece.end > max(frozen.time, piece.start) and piece.flows:
            tracer.follow(piece, min(1.0, (piece.end - frozen.time) / (piece.end - piece.start)))
    return tracer.plan()


class _Tracer:
    """Follows the lots of a schedule through the sections, and notes what each branch takes of them."""

    def __init__(self, sections: Sections, frozen: FrozenPumping) -> None:
        self._sections, self._dust = sections, sections.network.tolerance
        self._lots = fill_lots(sections, frozen)
        self._held = {s: deque[tuple[int, float]]() for s in sections.of_pipe.values()}  # lots and m3, outlet first
        self._passed: dict[int, dict[int, float]] = {s: {} for s in self._held}  # each lot that entered: what came out
        for number, lot in enumerate(self._lots):
            self._enter(lot.origin, number, lot.takes.pop(lot.origin))
        self._takes: dict[tuple[int, int], _Take] = {}  # by lot and branch
        self._sending: dict[int, int] = {}  # by sender: its latest lot

    def follow(self, piece: Slice, share: float) -> None:
        """A section feeds the pipes that take its product, and tanks make up the difference."""
        sections = self._sections
        wanted = {sections.of_pipe[name]: entered for name, (_, entered, _) in piece.flows.items()}
        left = {s: parcel.volume * share for s, parcel in wanted.items()}
        for s, section in enumerate(sections):
            target = sections.branches[section.branches[0]].target
            if section.sender and left.get(target, 0.0) > self._dust and section.tanks.get(wanted[target].product):
                self._send(s, target, replace(wanted[target], volume=left.pop(target)), piece)
            elif s in wanted:
                volume, product = wanted[s].volume * share, piece.flows[section.pipe.name][2].product
                parts, rest = {}, volume
                for j in section.branches:
                    target = sections.branches[j].target
                    if target < 0 or (target in left and wanted[target].product == product):
                        parts[j] = rest if target < 0 else min(rest, left[target])
                        rest -= parts[j]
                        left[target] = left.get(target, 0.0) - parts[j]
                self._leave(s, volume, {j: part / volume for j, part in parts.items() if part > self._dust / 100})
        for s, parcel in wanted.items():  # a batch that is committed further down gets its name there
            if parcel.batch in sections.names and parcel.volume > self._dust and self._held[s]:
                lot = self._lots[self._held[s][-1][0]]
                lot.name = lot.name or (parcel.batch if lot.product == parcel.product and lot.origin != s else None)

    def plan(self) -> LotPlan:
        sections = self._sections
        for s, held in self._held.items():
            end = sections.first_end(s)
            for number, volume in held:
                self._lots[number].takes[end] = self._lots[number].takes.get(end, 0.0) + volume
        order = [number for number in self._in_order() if self._lots[number].takes]
        plan = LotPlan.of([self._lots[number] for number in order], sections)
        ranks = {number: rank for rank, number in enumerate(order)}
        for (number, j), take in self._takes.items():
            row, s = plan.takes[ranks[number]], sections.branches[j].section
            room = row["volume"][sections[s].branches].sum() - take.during
            row["share"][j] = min(1.0, take.volume / take.during + 1e-9)
            row["at"][j] = min(1.0, take.before / room) if room > self._dust else 0.0
        return plan

    def _send(self, s: int, target: int, parcel: Parcel, piece: Slice) -> None:
        product, name = parcel.product, parcel.batch if parcel.batch in self._sections.names else None
        lot = self._lots[self._sending[s]] if s in self._sending else None
        paused = piece.start > (lot.due if lot else 0.0) + 1e-6
        if lot is None or paused or (lot.product, lot.name) != (product, name):
            self._sending[s] = len(self._lots)
            self._lots.append(lot := Lot(s, product, {}, piece.start, hours=1e-9 * paused, name=name))
        lot.hours += (piece.end - lot.due) * (lot.hours > 0)
        lot.due = piece.end
        self._enter(target, self._sending[s], parcel.volume)

    def _enter(self, s: int, number: int, volume: float) -> None:
        held = self._held[s]
        if held and held[-1][0] == number:
            volume += held.pop()[1]
        held.append((number, volume))
        self._passed[s].setdefault(number, 0.0)

    def _leave(self, s: int, volume: float, shares: dict[int, float]) -> None:
        held, passed = self._held[s], self._passed[s]
        while volume > self._dust / 100 and held and shares:
            number, size = held.popleft()
            gone = size if size < volume + self._dust else volume
            if gone < size:
                held.appendleft((number, size - gone))
            for j, share in shares.items():
                part, target = gone * share / sum(shares.values()), self._sections.branches[j].target
                take = self._takes.setdefault((number, j), _Take(passed[number]))
                take.volume, take.during = take.volume + part, take.during + gone
                if target < 0:
                    self._lots[number].takes[s] = self._lots[number].takes.get(s, 0.0) + part
                else:
                    self._enter(target, number, part)
            passed[number] += gone
            volume -= gone

    def _in_order(self) -> list[int]:
        """As every pipe saw them; where two pipes disagree, the older lot goes first."""
        ahead: dict[int, set[int]] = {number: set() for number in range(len(self._lots))}
        for lots in self._passed.values():
            for first, second in pairwise(lots):
                ahead[second].add(first)
        order: list[int] = []
        while ahead:
            number = min(ahead, key=lambda each: (bool(ahead[each] & ahead.keys()), each))
            order.append(number)
            del ahead[number]
        return order
