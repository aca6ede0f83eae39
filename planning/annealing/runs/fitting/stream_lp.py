"""One LP on a plan's streams.

A larger take makes every later lot pass the terminals below it later. So for each time of the grid, the LP notes which
part of which lot is at each node, and lets that slip a little along the stream. What each tank has got by then is
linear in the volumes and the slips, to the first order.
"""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.planning.annealing.runs.fitting.grid import Grid, TankLimits
from pnetc.planning.annealing.runs.fitting.streams import Streams
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.plan import Lot
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, LinearProgram, total
from pnetc.planning.annealing.runs.tuning import FittingTuning

# Prices for each m3, where 1 is for being outside a tank's limits at one time of the grid.
AT_END, SHORT, NEAR_EDGE = 10.0, 8.0, 0.2  # the same at the last time; going short at a price; being within a step
RULE, TOO_FAST, OUT_OF_TURN, GREEDY = 12.0, 2.0, 2.0, 1.0  # the last is for more than a branch's share of a lot
SMALL, BRISK, SLIP = 0.3, 0.05, 0.001  # preferences: few takes, a pace with some to spare, and no needless change
UNSTEADY = 0.06  # for a change of a sender's flow from step to step: the simulation sends a lot at one pace
UNDERSIZED = 0.7  # at first a batch may shrink under its `min_batch`, and then goes if it can; later it must grow

OpenTo = Callable[[Lot], set[int]]  # the sections that a lot reaches


class StreamLP:
    """What is at a node may slip by what passes there in `reach` steps of the grid."""

    def __init__(self, grid: Grid, streams: Streams, open_to: OpenTo, reach: float, tuning: FittingTuning) -> None:
        self._grid, self._streams, self._sections, self._tuning = grid, streams, streams.sections, tuning
        self.program, sections, self._steps = LinearProgram(), streams.sections, len(grid.times) - 1
        self._unit, self._dust = 1e5 * sections.network.tolerance, sections.network.tolerance
        self._settles = reach < tuning.settling
        self._reaches = reach * np.maximum(streams.moved[:, -1], self._unit) / self._steps
        self._volumes = self._add_volumes(open_to)
        self._ends = [self._running(own) for own in self._volumes]
        self._slips = [self._add_slips(s, section.sender) for s, section in enumerate(sections)]
        self._flowed: list[list[Linear]] = []  # by branch and time
        for s, section in enumerate(sections):
            self._flowed += self._flows(s, section.branches, self._slips[s])
            self._join(s)
        self._add_rates()
        for limits in grid.limits:
            self._add_limits(limits)
        for s in sections.of_pipe.values():
            self._add_batches(s)

    def result(self, changes: list[float]) -> Streams:
        streams, moved = self._streams, self._streams.moved.copy()
        volumes = np.array([[each.at(changes) for each in own] for own in self._volumes]).T
        for s, section in enumerate(self._sections):
            if section.sender:
                moved[s] = [each.at(changes) for each in self._flowed[section.branches[0]]]
        return Streams(self._sections, streams.lots, volumes * (volumes > self._dust), streams.times, moved)

    def _shun(self, price: float, *amounts: Linear) -> None:
        self.program.charge_above(amounts, self._unit, price)

    def _add_volumes(self, open_to: OpenTo) -> list[list[Linear]]:
        """By branch and lot. A small take is dear, so that it goes if it can."""
        sections, program, now = self._sections, self.program, self._streams.volumes
        volumes = [[ZERO] * len(now) for _ in sections.branches]
        small = now[now > 0].mean() / 50
        for rank, lot in enumerate(self._streams.lots):
            reached = open_to(lot) | {lot.origin}
            for j, branch in reversed(list(enumerate(sections.branches))):
                value, section = float(now[rank, j]), sections[branch.section]
                if lot.name or (branch.section not in reached and not lot.size):
                    volumes[j][rank] = Linear(value)
                elif branch.target != NONE:
                    onward = total(volumes[i][rank] for i in sections[branch.target].branches)
                    only = [i for i in sections[branch.target].inlets if sections.branches[i].section in reached] == [j]
                    takes = (branch.target in reached and only) or value > 0
                    volumes[j][rank] = program.name(onward, self._unit) if takes else ZERO
                elif branch.section in reached and (value or lot.product in section.tanks or not section.onward):
                    volumes[j][rank] = program.variable(value, self._unit, 0.0)
                    program.charge(volumes[j][rank] * (SMALL * small / (small + value)))
            if lot.fill or lot.size:
                size = total(volumes[j][rank] for j in sections[lot.origin].branches)
                program.equate(size - size.value, self._unit, 0.0)
        return volumes

    def _running(self, volumes: Sequence[Linear]) -> list[Linear]:
        ends = [ZERO]
        for each in volumes:
            ends.append(self.program.name(ends[-1] + each, self._unit))
        return ends

    def _add_slips(self, s: int, ends: bool = False) -> list[Linear]:
        """By time. A sender `ends` with its last lot."""
        slips, reach = [ZERO], self._reaches[s]
        for _ in range(self._steps - ends):
            ahead, back = (self.program.variable(0.0, self._unit, 0.0, reach) for _ in range(2))
            self.program.charge((ahead + back) * SLIP)
            slips.append(ahead - back)
        return slips + [ZERO] * ends

    def _passed(self, s: int, branches: Sequence[int]) -> list[tuple[int, float]]:
        """By time: the lot that is passing, and the share of it that has."""
        ranks, shares = self._streams.passing(branches, self._streams.moved[s])
        passed = [(0, 0.0), *zip(ranks.tolist()[1:], shares.tolist()[1:], strict=True)]
        return [*passed[:-1], (len(self._streams.lots) - 1, 1.0)] if self._sections[s].sender else passed

    def _slopes(self, s: int, branches: Sequence[int], taken: Floats) -> tuple[Floats, Floats]:
        """By time: the share of the stream that is `taken`, just behind the place and just ahead of it."""
        ends, places, span = self._streams.ends(branches), self._streams.moved[s], self._reaches[s] * 0.7
        back, here, ahead = (np.interp(places + way * span, ends, taken) for way in (-1, 0, 1))
        return (here - back) / span, (ahead - here) / span

    def _flows(self, s: int, branches: Sequence[int], slips: Sequence[Linear]) -> list[list[Linear]]:
        """By branch and time: what each has had of the stream that they share."""
        slopes = np.array([sum(self._slopes(s, branches, self._streams.ends([j]))) for j in branches]) + 1e-12
        slopes, passed, flows = slopes / slopes.sum(axis=0), self._passed(s, branches), []
        for j, own in zip(branches, slopes.tolist(), strict=True):
            ends, volumes = self._ends[j], self._volumes[j]
            parts = zip(passed, slips, own, strict=True)
            flows.append([ends[r].plus(volumes[r], share).plus(slip, slope) for (r, share), slip, slope in parts])
        return flows

    def _join(self, s: int) -> None:
        """A pipe gives out what it gets, and its inlets take turns."""
        section = self._sections[s]
        for at in range(1, len(self._streams.times)) if section.inlets else ():
            out, into = (total(self._flowed[j][at] for j in own) for own in (section.branches, section.inlets))
            self.program.equate(out - into, self._unit, RULE)
        if len(section.inlets) > 1:
            in_turn = self._flows(s, section.inlets, self._add_slips(s))
            for j, own in zip(section.inlets, in_turn, strict=True):
                for flowed, meant in zip(self._flowed[j][1:], own[1:], strict=True):
                    self._shun(OUT_OF_TURN, flowed - meant, meant - flowed)

    def _add_rates(self) -> None:
        grid, sections, usable = self._grid, self._sections, self._tuning.usable
        flows = [[after - before for before, after in pairwise(own)] for own in self._flowed]
        for j, (own, tops) in enumerate(zip(flows, grid.tops, strict=True)):
            sender = sections[sections.branches[j].section].sender
            for flow, top in zip(own, tops.tolist(), strict=True):
                if sender:
                    self.program.require(flow, self._unit, RULE)
                    self._shun(BRISK, flow - top * usable**2)
                if sender or flow.value >= top / 2:
                    self._shun(TOO_FAST, flow - top * usable)
            if sender and len(sections[sections.branches[j].target].inlets) == 1:
                for before, after in pairwise(own):
                    self._shun(UNSTEADY, after - before, before - after)
        for j, share in ((j, share) for j, share in enumerate(grid.shares) if share < 1):
            for rank, volume in enumerate(self._volumes[j]):
                lot = total(self._volumes[i][rank] for i in sections[sections.branches[j].section].branches)
                self._shun(GREEDY, volume - lot * share)
        for j, s, ratio in grid.ratios:
            for at, flow in enumerate(flows[j]):
                most = total(flows[i][at] for i in sections[s].branches) * ratio
                if flow.value > most.value / 2:
                    self._shun(TOO_FAST, flow - most)

    def _add_limits(self, limits: TankLimits) -> None:
        """They are shunned a step early too, since valves will not keep to the streams' times."""
        gains = self._gains(limits)
        last, short = len(limits.low) - 1, ZERO
        rises, opens = np.diff(limits.low, prepend=-inf) != 0, np.append(limits.high[1:] != limits.high[:-1], True)
        for at in range(1, last + 1):
            if (due := limits.due[at] - limits.due[at - 1]) > 0:
                part = self.program.variable(0.0, self._unit, 0.0, due)
                self.program.charge(part * SHORT)
                short = self.program.name(short + part, self._unit)
            gain, under, over = gains[at]
            price = AT_END if at == last else 1.0
            for low, own in ((at, price), (at + 1, NEAR_EDGE)):
                if low <= last and (rises[low] or at == last or gain.value < limits.low[low] - self._dust):
                    self._shun(own, *(Linear(limits.low[low]) - gain - short - each for each in under))
            for high, own in ((at, price), (at - 1, NEAR_EDGE)) if limits.high[at] < inf else ():
                if (high == at or at < last) and (opens[high] or gain.value > limits.high[high] + self._dust):
                    self._shun(own, *(gain + short + each - limits.high[high] for each in over))

    def _gains(self, limits: TankLimits) -> list[tuple[Linear, list[Linear], list[Linear]]]:
        """By time: what a tank has gained but for slips, and what those may add at least and at most."""
        streams, own = self._streams, [lot.product == limits.product for lot in self._streams.lots]
        gains = [(ZERO, [ZERO, ZERO], [ZERO, ZERO]) for _ in streams.times]
        for j, sign in limits.branches:
            s = self._sections.branches[j].section
            volumes = [volume if suits else ZERO for volume, suits in zip(self._volumes[j], own, strict=True)]
            branches, ends = self._sections[s].branches, self._running(volumes)
            back, ahead = self._slopes(s, branches, np.array([each.value for each in ends]))
            for at, (rank, share) in enumerate(self._passed(s, branches)):
                (gain, under, over), slip, steep = gains[at], self._slips[s][at], max(back[at], ahead[at])
                least, most = (ahead[at], steep), (back[at], steep)
                least, most = (least, most) if sign > 0 else (most, least)
                gains[at] = (
                    gain.plus(ends[rank].plus(volumes[rank], share), sign),
                    [each.plus(slip, sign * slope) for each, slope in zip(under, least, strict=True)],
                    [each.plus(slip, sign * slope) for each, slope in zip(over, most, strict=True)],
                )
        return [(gain, _distinct(under), _distinct(over)) for gain, under, over in gains]

    def _add_batches(self, s: int) -> None:
        """Batches keep their least size or go, and one that parts two products which may not touch stays."""
        pipe, lots, inlets = self._sections[s].pipe, self._streams.lots, self._sections[s].inlets
        barred = {pair for pair, each in self._sections.network.interfaces_in(pipe).items() if each.forbidden}
        sizes = [total(self._volumes[j][rank] for j in inlets) for rank in range(len(lots))]
        able = [rank for rank, size in enumerate(sizes) if size.slopes or size.value]
        present = (rank for rank in able if sizes[rank].value > self._dust)
        batches = [(product, list(own)) for product, own in groupby(present, lambda rank: lots[rank].product)]
        inlet = next(lot.product for lot in reversed(lots) if lot.fill and lot.origin == s)
        if not batches or batches[0][0] != inlet:
            batches.insert(0, (inlet, []))
        buffer = pipe.volume / 40
        for at, (product, own) in enumerate(batches[1:], 1):
            (ahead, earlier), behind = batches[at - 1], batches[at + 1][0] if at + 1 < len(batches) else product
            size, allowed = total(sizes[rank] for rank in own), pipe.batch_sizes(product)
            if (ahead, behind) in barred and not barred & {(ahead, product), (product, behind)}:
                self._shun(RULE, Linear(max(allowed.low, buffer)) - size)
            elif size.value < allowed.low * (0.05 if self._settles else 0.995):
                self._shun(RULE if self._settles else UNDERSIZED, size)
            elif allowed.low:
                self._shun(RULE if self._settles else UNDERSIZED, Linear(allowed.low) - size)
            if allowed.high < inf:
                self._shun(RULE, size - allowed.high)
            if (ahead, product) in barred:
                between = (rank for rank in able if max(earlier, default=-1) < rank < own[0])
                pairs = ((rank, {(ahead, lots[rank].product), (lots[rank].product, product)}) for rank in between)
                suiting = next((r for r, both in pairs if not both & barred), None)
                if suiting is None:
                    self._shun(RULE, size)
                else:
                    self._shun(RULE, Linear(max(pipe.batch_sizes(lots[suiting].product).low, buffer)) - sizes[suiting])
        for rank in able if self._settles else ():
            if sizes[rank].value <= self._dust:
                self.program.charge(sizes[rank] * (2 * SMALL))


def _distinct(pair: list[Linear]) -> list[Linear]:
    return pair[:1] if pair[0].slopes == pair[1].slopes else pair
