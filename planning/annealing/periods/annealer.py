"""Annealing in rounds. A fresh round cools a plan from scratch; short ones then reheat parts of the best schedule.

Fresh rounds grow longer, so the first schedule comes early and a long search still cools slowly. When too little time
remains for the next, the rest goes to the parts.
"""

from collections.abc import Generator, Iterator
from math import inf
from random import Random

from pnetc.planning.annealing.periods.anneal import BEST, COST, FAULTS, MAKESPAN, Walk
from pnetc.planning.annealing.periods.choices import narrowed
from pnetc.planning.annealing.periods.layout import Choices, Climate
from pnetc.planning.annealing.periods.penalties import URGENCY, Penalties
from pnetc.planning.annealing.periods.polish import Polisher
from pnetc.planning.annealing.periods.prices import prices_of
from pnetc.planning.annealing.periods.simulator import Simulator
from pnetc.planning.search import Search
from pnetc.schedule.model import Schedule

FIRST_ROUND = 30_000  # steps
GROWTH = 4.0
LONG_ROUND = 4.0  # steps, per square of the number of pipe-periods; beyond it, more rounds beat longer ones
LATE_GROWTH = 1.1
PART_ROUND = (15_000, 40_000)  # the fewest and the most steps
PART_STEPS = 40  # for each pipe-period
PATIENCE = 0.75  # with rounds on parts that gain nothing, as a share of the last fresh round's steps
TRAILING_SHARE = 0.2  # of the leading style's steps
FRESH_HEAT = (0.15, 0.5)  # a round's first temperature, in Prices.step
REHEAT = (0.03, 0.3)
PART_FORGETTING = 0.5
HASTES = (1.0, 4.0, 16.0)  # no one price of a period outweighs every cost and still lets the walk move
COLD = 0.05  # the temperature before the quench, in Prices.grain
PART_COLD = 0.015
LEAST_COOLING = 2.0
QUENCH = 0.9  # the share of a round that comes before the quench
QUENCH_COOLING = 30.0
BATCH_WORK = 2_000_000  # steps times pipes times periods between two looks at the clock
MOST_BATCH = 1_000
OFFER_SHARE = 0.05  # of the time, that replaying a round's unfinished schedules may take
OFFER_SECONDS = 0.25
ROUNDING = 1e-12  # relative: the most by which the simulation and the replay add up the same costs differently


class _Style:
    """One way to write plans as genomes, and how it has fared."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.prices = prices_of(simulator.network, bool(simulator.tables.chained))
        self.penalties = Penalties(simulator.blame, self.prices)
        self.next_steps: float = FIRST_ROUND
        self.spent = 0
        self.record = (inf, inf, inf)  # the rank of the best end of a fresh round


class Annealer:
    def __init__(self, search: Search, seed: int) -> None:
        self._search = search
        self._random = Random(seed)
        routed, staged = (Simulator(search.network, search.options.build.frozen, each) for each in (False, True))
        simulators = [routed] if staged.tables.chained == routed.tables.chained else [routed, staged]
        self._styles = [_Style(each) for each in simulators]
        size = len(search.network.pipes) * routed.grid.count
        self._batch = min(MOST_BATCH, max(2, BATCH_WORK // size))
        self._long_round = max(10 * FIRST_ROUND, LONG_ROUND * size**2)
        self._part_round = min(max(PART_ROUND[0], PART_STEPS * size), PART_ROUND[1])
        self._next_offer = 0.0
        self._polisher = Polisher(search)
        self._polished = (0.0, inf, inf)  # the best rank that went to the polisher, whose gain the walks cannot see

    def work(self) -> Iterator[None]:
        """Anneal for ever, yielding every few milliseconds."""
        if start := self._incumbent():
            yield from self._round(self._styles[0], start, REHEAT, FIRST_ROUND)
        while True:
            leader = min(self._styles, key=lambda style: style.record)
            style = min(self._styles, key=lambda style: style.spent * (TRAILING_SHARE if style is leader else 1))
            steps, began = style.next_steps, self._search.seconds
            style.penalties.forget(1.0)
            walk = yield from self._round(style, Schedule(), FRESH_HEAT, steps)
            style.record = min(style.record, self._rank(walk))
            style.next_steps = max(steps * LATE_GROWTH, min(steps * GROWTH, self._long_round))
            next_seconds = (self._search.seconds - began) * style.next_steps / steps
            leader = min(self._styles, key=lambda style: style.record)
            yield from self._refine(leader, style.simulator.decode(walk.genomes[BEST]), steps * PATIENCE)
            while self._search.best and self._search.remaining < next_seconds:
                yield from self._refine(leader, self._search.best.schedule, steps * PATIENCE)

    def _refine(self, style: _Style, fallback: Schedule, patience: float) -> Iterator[None]:
        """Reheat one part of the best schedule after another, until so many steps in a row have gained nothing."""
        simulator, idle = style.simulator, 0.0
        while idle < patience:
            best, steps = self._search.best, min(patience, self._part_round)
            style.penalties.forget(PART_FORGETTING)
            part = narrowed(simulator.tables, simulator.choices, self._random)
            walk = yield from self._round(style, best.schedule if best else fallback, REHEAT, steps, part)
            if best is None:
                fallback = simulator.decode(walk.genomes[BEST])
            idle = idle + steps if self._search.best is best else 0.0

    def _incumbent(self) -> Schedule | None:
        best = self._search.best
        return best.schedule if best else self._search.options.start

    def _round(
        self, style: _Style, start: Schedule, heats: tuple[float, float], steps: float, part: Choices | None = None
    ) -> Generator[None, None, Walk]:
        """Cool over so many steps, or over the time that remains if that is shorter."""
        search, simulator, prices = self._search, style.simulator, style.prices
        if search.network.objectives[0] == "makespan":
            prices = prices.hastened(self._random.choice(HASTES))
        heat = prices.step * heats[0] * (heats[1] / heats[0]) ** self._random.random()
        cold = min(heat / LEAST_COOLING, (PART_COLD if part else COLD) * prices.grain)
        walk = simulator.start_walk(simulator.encode(start), self._random.getrandbits(64))
        progress = 0.0
        while progress < 1:
            began = search.seconds
            temperature = _temperature(heat, cold, progress)
            climate = Climate(temperature, prices.fault, prices.period, prices.period_rank, URGENCY)
            simulator.anneal(walk, climate, self._batch, part)
            style.penalties.adapt(forgive=progress < QUENCH)
            style.spent += self._batch
            hurried = (
                (1 - progress) * (search.seconds - began) / max(search.remaining - OFFER_SECONDS - search.reserve, 1e-9)
            )
            progress += max(self._batch / steps, hurried)
            if progress >= 1 or search.seconds > self._next_offer:
                self._offer(style, walk)
            yield
        if self._polisher.needed and self._rank(walk) < self._polished:
            self._polished = self._rank(walk)
            yield from self._polisher.polish(simulator.decode(walk.genomes[BEST]))
        return walk

    def _rank(self, walk: Walk) -> tuple[float, float, float]:
        cost, faults, makespan = walk.scores[BEST, [COST, FAULTS, MAKESPAN]].tolist()
        return faults, makespan if self._search.network.objectives[0] == "makespan" else 0.0, cost

    def _offer(self, style: _Style, walk: Walk) -> None:
        search, (cost, faults, makespan) = self._search, walk.scores[BEST, [COST, FAULTS, MAKESPAN]].tolist()
        if faults:
            return
        if best := search.best:
            if search.reserve / 2 > search.remaining + OFFER_SECONDS:
                return
            periods_saved = round(best.schedule.makespan / style.simulator.grid.hours) - makespan
            if best.costs.total - cost + style.prices.period_rank * periods_saved <= ROUNDING * abs(cost):
                return
        began = search.seconds
        search.offer(style.simulator.decode(walk.genomes[BEST]))
        self._next_offer = began + max(OFFER_SECONDS, (search.seconds - began) / OFFER_SHARE)


def _temperature(heat: float, cold: float, progress: float) -> float:
    if progress < QUENCH:
        return float(heat * (cold / heat) ** (progress / QUENCH))
    return float(cold / QUENCH_COOLING ** ((progress - QUENCH) / (1 - QUENCH)))
