"""Finds a place in a first plan's order for a lot that must pass a tank within a window."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from pnetc.compiler.ir import Flags, Floats
from pnetc.network.model import Interface
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.plan import Lot
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.simulator import Passing

CUTS = (1 / 3, 2 / 3, 1.0)  # of a lot: behind which parts of it another may go
# What a place is shunned for, in interfaces.
MISSED, TOO_SMALL, FORBIDDEN, CUT = 3.0, 1.0, 8.0, 0.3


class Gaps:
    """The places between and within some lots, as a simulation saw them pass. Loose lots are taken out and put back."""

    def __init__(self, sections: Sections, lots: Sequence[Lot], passing: Passing, random: Random) -> None:
        self._sections, self._lots, self._passing, self._random = sections, lots, passing, random
        fixed = [at for at, lot in enumerate(lots) if not lot.loose]
        first = max(at for at in fixed if lots[at].fill or lots[at].sequenced)
        self._behind = dict(zip(fixed, [*fixed[1:], None], strict=True))
        self._gaps = [(at, cut) for at in fixed if at >= first for cut in (CUTS if _can_be_cut(lots[at]) else [1.0])]
        ranks, cuts = np.array(self._gaps).T
        heads, tails = passing.heads[ranks.astype(int)], passing.tails[ranks.astype(int)]
        self._places: Floats = heads + (tails - heads) * cuts[:, None]  # by gap and section
        self._put: dict[tuple[int, float], list[tuple[float, Lot]]] = defaultdict(list)

    def within(self, s: int, during: Window) -> Flags:
        """By gap: whether it comes out of a section in a window."""
        opens, closes = self._passing.moved(s, [during.start, during.end])
        return np.asarray((opens <= self._places[:, s]) & (self._places[:, s] < closes))

    def put(self, lot: Lot, s: int, during: Window, ready: float = 0.0) -> int:
        """Where it comes out of a section in a window, leaves once it is `ready`, and makes no dear interface."""
        opens, closes = self._passing.moved(s, [during.start, during.end])
        heads, volume = self._places[:, s], lot.takes[s]
        missed = np.maximum(0.0, np.maximum(opens - heads, heads + volume - closes)) / max(closes - opens, volume)
        off_middle = abs(heads - (opens + closes - volume) / 2) / max(closes - opens, volume)
        scores = MISSED * ((missed > 0) + missed) + off_middle
        for gap, (at, cut) in enumerate(self._gaps):
            scores[gap] += MISSED * (self._lots[at].due < ready) + CUT * (cut < 1) + self._random.random() / 2
            scores[gap] += self._interfaces(lot, at, cut)
        best = int(scores.argmin())
        self._put[self._gaps[best]].append((during.end, lot))
        return best

    def _interfaces(self, lot: Lot, at: int, cut: float) -> float:
        behind, others = at if cut < 1 else self._behind[at], (each for _, each in self._put.get((at, cut), ()))
        ahead, following = self._lots[at].product, lot.product if behind is None else self._lots[behind].product
        if lot.product in (ahead, *(each.product for each in others)) or (behind and following == lot.product):
            return 0.0
        interfaces = self._sections.network.interfaces_in(self._sections[lot.origin].pipe)
        pairs = ((ahead, lot.product), (lot.product, following))
        barred = any(interfaces.get(pair, Interface()).forbidden for pair in pairs)
        small = lot.loose and lot.volume < least_size(self._sections, lot)
        return 1.0 + (ahead == following) + FORBIDDEN * barred + TOO_SMALL * small

    def lots(self) -> Iterator[Lot]:
        """In their new order."""
        moved = {id(lot) for own in self._put.values() for _, lot in own}
        for at, lot in enumerate(self._lots):
            done = 0.0
            for cut in CUTS if id(lot) not in moved else ():
                put = self._put.get((at, cut), [])
                if put or cut == 1:
                    yield replace(lot, takes={s: volume * (cut - done) for s, volume in lot.takes.items()})
                    put.sort(key=lambda each: (each[1].product != lot.product, each[1].product, each[0]))
                    yield from (each for _, each in put)
                    done = cut


def least_size(sections: Sections, lot: Lot) -> float:
    return sections[lot.origin].pipe.batch_sizes(lot.product).low


def _can_be_cut(lot: Lot) -> bool:
    return not (lot.fill or lot.size)
