"""A plan as steady streams: each branch takes its share of a lot evenly, for as long as the lot passes.

The volumes and the senders' pace then settle all flows, with no valves and no least rates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Floats, Indices
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.plan import Lot, LotPlan
from pnetc.planning.annealing.runs.sections import Sections


class Streams:
    """`volumes` are by lot and branch. `moved` is by section and time, and is given for the senders."""

    def __init__(self, sections: Sections, lots: Sequence[Lot], volumes: Floats, times: Floats, moved: Floats) -> None:
        self.sections, self.lots, self.volumes, self.times, self.moved = sections, lots, volumes, times, moved.copy()
        self._flowed = np.zeros((len(sections.branches), len(times)))  # by branch and time
        self._flow()
        for s in reversed(sections.of_pipe.values()):
            if len(inlets := sections[s].inlets) > 1:  # they take turns, which may hold a sender back or hurry it
                for j in inlets:
                    self._pass_up(j, np.interp(self.moved[s], self.ends(inlets), self.ends([j])))
                self._flow()

    @staticmethod
    def of(sections: Sections, lots: Sequence[Lot], times: Floats) -> "Streams":
        """Each sender keeps to the due times."""
        moved = np.zeros((len(sections), len(times)))
        for s in (s for s, section in enumerate(sections) if section.sender):
            own = [lot for lot in lots if lot.origin == s]
            dues = np.maximum.accumulate([times[0], *(lot.due for lot in own)])
            moved[s] = np.interp(times, dues, np.cumsum([0.0, *(lot.volume for lot in own)]))
        return Streams(sections, lots, LotPlan.of(lots, sections).takes["volume"], times, moved)

    def _pass_up(self, j: int, flowed: Floats) -> None:
        """Changes what is above a branch as little as it can, so that this much flows."""
        s, dust = self.sections.branches[j].section, self.sections.network.tolerance
        section = self.sections[s]
        own, ends = self.ends([j]), self.ends(section.branches)
        self.moved[s] = np.clip(self.moved[s], *(np.interp(flowed + way * dust, own, ends) for way in (-1, 1)))
        for i in section.inlets:
            self._pass_up(i, np.interp(self.moved[s], self.ends(section.inlets), self.ends([i])))

    def _flow(self) -> None:
        for s, section in enumerate(self.sections):
            ends = self.ends(section.branches)
            if section.sender:
                self.moved[s] = np.clip(np.maximum.accumulate(self.moved[s]), 0.0, ends[-1])
                self.moved[s, -1] = ends[-1]
            else:
                self.moved[s] = self._flowed[section.inlets].sum(axis=0)
            for j in section.branches:
                self._flowed[j] = np.interp(self.moved[s], ends, self.ends([j]))

    def ends(self, branches: Sequence[int]) -> Floats:
        """Of the lots, along all that some branches take together, from 0 on."""
        return np.append(0.0, self.volumes[:, branches].sum(axis=1).cumsum())

    def taken(self, j: int, product: str) -> Floats:
        """By a branch, until each time."""
        s, own = self.sections.branches[j].section, self.volumes[:, j] * [lot.product == product for lot in self.lots]
        return np.asarray(np.interp(self.moved[s], self.ends(self.sections[s].branches), np.append(0.0, own.cumsum())))

    def passing(self, branches: Sequence[int], places: Floats) -> tuple[Indices, Floats]:
        """The lot at each place along those, and the share of it that has passed."""
        ends = self.ends(branches)
        ranks = np.clip(np.searchsorted(ends, places) - 1, 0, len(self.lots) - 1).astype(np.int32)
        return ranks, np.clip((places - ends[ranks]) / np.maximum(np.diff(ends)[ranks], 1e-12), 0.0, 1.0)

    def pieces(self, lead: float) -> Iterator[Lot]:
        """Cut so that each passes a node wholly or not at all, since valves do not take their shares evenly.

        A piece may start `lead` hours before the streams send it. One that must wait its turn needs no other start.
        """
        sections, dust = self.sections, self.sections.network.tolerance
        cuts: list[set[float]] = [set() for _ in self.lots]
        for s in (s for s in sections.of_pipe.values() if len(sections[s].branches) > 1):
            (rank,), (share,) = self.passing(sections[s].branches, self.moved[s, -1:])
            cuts[rank].add(float(share))
        takers = [(j, each.section) for j, each in enumerate(sections.branches) if each.target == NONE]
        for rank, lot in enumerate(self.lots):
            takes = {s: float(self.volumes[rank, j]) for j, s in takers if self.volumes[rank, j] > dust}
            if not takes:
                yield from [lot] * lot.fill
                continue
            head, tail = self.ends(sections[lot.origin].branches)[rank : rank + 2]
            size, shares = lot.volume if lot.fill else sum(takes.values()), [0.0]
            for share in sorted(cuts[rank]):
                shares += [share] * bool(min(share - shares[-1], 1 - share) * size > 100 * dust)
            for first, last in pairwise([*shares, 1.0]):
                part = (last - first) * size / sum(takes.values())
                piece = replace(lot, takes={s: volume * part for s, volume in takes.items()})
                if not (lot.fill or lot.timed):
                    places = [head + first * (tail - head) + dust, head + last * (tail - head) - dust]
                    start, end = np.interp(places, self.moved[lot.origin], self.times).tolist()
                    alone = len(sections[sections[lot.origin].onward[0]].inlets) == 1
                    piece.due, piece.hours = end, (end - start + lead) * alone
                yield piece
