"""Annealing in rounds. A fresh round cools a plan from scratch, and a shorter one then reheats the best schedule.

Fresh rounds grow longer, so the first schedule comes early and a long search still cools slowly. Within a round a rule
that stays broken grows dearer, until the walk would rather break another; that is what gets it out of dead ends.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from math import inf
from random import Random

import numpy as np

from pnetc.planning.periods.anneal import BEST, COST, FAULTS, MAKESPAN, Climate, Walk
from pnetc.planning.periods.prices import prices_of
from pnetc.planning.periods.simulator import Simulator
from pnetc.planning.search import TIE, Search
from pnetc.schedule.model import Schedule

FIRST_ROUND = 30_000  # steps
GROWTH = 4.0
LATE_GROWTH = 1.1  # once a round is long for the network's size, more rounds are worth more than longer ones
TRAILING_SHARE = 0.2  # of the leading style's steps
FRESH_HEAT = (0.1, 0.5)  # a round's first temperature, in Prices.step
REHEAT = (0.03, 0.3)
COOLING = 6.0  # the fall in temperature before the quench
QUENCH = 0.85  # the share of a round that comes before it
QUENCH_COOLING = 100.0
BLAME_RISE = 1.1
BLAME_FALL = 0.97
MOST_BLAME = 1e4
BATCH_WORK = 2_000_000  # steps times pipes times periods between two looks at the clock
MOST_BATCH = 1_000
OFFER_SECONDS = 0.5


@dataclass(slots=True)
class _Style:
    """One way to write plans as genomes, and how it has fared."""

    simulator: Simulator
    next_steps: float = FIRST_ROUND
    spent: float = 0.0
    record: tuple[float, float] = (inf, inf)  # the faults and the worth of the best end of a fresh round


class Annealer:
    def __init__(self, search: Search, seed: int) -> None:
        self._search = search
        self._random = Random(seed)
        self._prices = prices_of(search.network)
        routed, staged = (Simulator(search.network, search.options.build.frozen, each) for each in (False, True))
        self._styles = [_Style(routed)] + [_Style(staged)] * (staged.tables.chained != routed.tables.chained)
        size = len(search.network.pipes) * routed.grid.count
        self._batch = min(MOST_BATCH, max(2, BATCH_WORK // size))
        self._long_round = max(10 * FIRST_ROUND, 25 * size**2)
        self._step_seconds = 0.0
        self._offered_at = -inf

    def work(self) -> Iterator[None]:
        """Anneal for ever, yielding every few milliseconds."""
        if start := self._incumbent():
            yield from self._round(self._styles[0], start, REHEAT, FIRST_ROUND)
        while True:
            leader = min(self._styles, key=lambda style: style.record)
            style = min(self._styles, key=lambda style: style.spent * (TRAILING_SHARE if style is leader else 1))
            steps = style.next_steps
            if (
                style is leader
                and steps < self._long_round
                and 2.5 * steps * self._step_seconds > self._search.remaining
            ):
                steps = 0.85 * self._search.remaining / self._step_seconds  # no time for a longer round after it
            walk = yield from self._round(style, Schedule(), FRESH_HEAT, steps)
            style.record = min(style.record, (walk.scores[BEST, FAULTS], self._worth(walk)))
            style.next_steps = max(style.next_steps * LATE_GROWTH, min(style.next_steps * GROWTH, self._long_round))
            start = self._incumbent() or style.simulator.decode(walk.genomes[BEST])
            yield from self._round(style, start, REHEAT, steps / GROWTH)

    def _incumbent(self) -> Schedule | None:
        best = self._search.best
        return best.schedule if best else self._search.options.start

    def _round(
        self, style: _Style, start: Schedule, heats: tuple[float, float], steps: float
    ) -> Generator[None, None, Walk]:
        """Cool over so many steps, or over the time that remains if that is shorter."""
        search, simulator, prices = self._search, style.simulator, self._prices
        heat = prices.step * heats[0] * (heats[1] / heats[0]) ** self._random.random()
        simulator.blame["fault_weight"] = 1.0
        simulator.blame["shortfall_price"] = 1e18
        walk = simulator.start_walk(simulator.encode(start), self._random.getrandbits(64))
        began, allowed = search.seconds, 0.95 * search.remaining + 1e-3
        taken, progress = 0, 0.0
        while progress < 1:
            fall = COOLING ** min(1.0, progress / QUENCH) * QUENCH_COOLING ** max(0, (progress - QUENCH) / (1 - QUENCH))
            simulator.anneal(walk, Climate(heat / fall, prices.fault, prices.period, prices.period_rank), self._batch)
            _shift_blame(simulator, forgive=progress < QUENCH)
            taken += self._batch
            progress = max(taken / steps, (search.seconds - began) / allowed)
            if progress >= 1 or search.seconds > self._offered_at + OFFER_SECONDS:
                self._offer(simulator, walk)
            yield
        style.spent += taken
        self._step_seconds = (search.seconds - began) / taken
        return walk

    def _worth(self, walk: Walk) -> float:
        return float(walk.scores[BEST, COST] + self._prices.period_rank * walk.scores[BEST, MAKESPAN])

    def _offer(self, simulator: Simulator, walk: Walk) -> None:
        if walk.scores[BEST, FAULTS]:
            return
        if best := self._search.best:
            makespan = round(best.schedule.makespan / simulator.grid.hours)
            margin = TIE * 1e-3 * abs(best.costs.total)
            if self._worth(walk) >= best.costs.total + self._prices.period_rank * makespan - margin:
                return
        self._search.offer(simulator.decode(walk.genomes[BEST]))
        self._offered_at = self._search.seconds


def _shift_blame(simulator: Simulator, forgive: bool) -> None:
    weights, broken = simulator.blame["fault_weight"], simulator.blame["fault"] > 0
    weights[:] = np.clip(weights * np.where(broken, BLAME_RISE, BLAME_FALL if forgive else 1.0), 1.0, MOST_BLAME)
