"""The rounds of the period annealer. A fresh round cools a plan from standing still; short ones then reheat parts of
the best schedule.

Fresh rounds grow longer, so the first schedule comes early and a long search still cools slowly. When too little time
remains for the next, the rest goes to the parts.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from pnetc.planning.annealing.annealer import Annealer
from pnetc.planning.annealing.periods.choices import PlanPart
from pnetc.planning.annealing.periods.polish import LiftPolisher
from pnetc.planning.annealing.periods.prices import price_scale
from pnetc.planning.annealing.periods.simulator import Simulator
from pnetc.planning.annealing.periods.tuning import Tuning
from pnetc.planning.annealing.tuning import Cooling
from pnetc.planning.search import Search
from pnetc.schedule.model import Schedule

ROUNDING = 1e-12  # relative: the most by which the simulation and the replay add up the same costs differently


class _Form:
    """One way to write schedules as plans, with its penalties and how it has fared."""

    def __init__(self, simulator: Simulator, tuning: Tuning) -> None:
        self.simulator, self._penalties = simulator, simulator.tables["penalties"]
        self.prices = scale = price_scale(simulator.network, bool(simulator.facts["routed"]), tuning)
        self._faults = tuning.faults
        self._shortages = replace(self._faults, first=scale.shortfall, least=scale.shortfall, most=scale.most_shortfall)
        self.next_moves: float = tuning.first_round
        self.spent = 0
        self.record: tuple[float, ...] = (inf,)  # the rank of the best end of a fresh round

    def reset_penalties(self, memory: float = 0.0) -> None:
        penalties, first = self._penalties, self._shortages.first
        penalties["fault_weight"] = self._faults.first
        penalties["shortfall_price"] = first * (penalties["shortfall_price"] / first) ** memory

    def adapt_penalties(self, forgive: bool) -> None:
        self._faults.adapt(self._penalties["fault_weight"], self._penalties["fault"], forgive)
        self._shortages.adapt(self._penalties["shortfall_price"], self._penalties["shortfall"], forgive)

    def rank(self) -> tuple[float, ...]:
        """Of the round's best plan. Less is better."""
        best, hasty = self.simulator.best, self.simulator.network.objectives[0] == "makespan"
        return best["faults"], best["lift_faults"], best["makespan"] * hasty, best["cost"]


class PeriodAnnealer(Annealer):
    """One thread's attempts at a schedule with periods: each is a fresh round, and the rounds on parts after it."""

    def __init__(self, search: Search, seed: int, tuning: Tuning) -> None:
        super().__init__(search, seed)
        self._tuning = tuning
        routed, staged = (Simulator(search.network, search.options.build.frozen, each) for each in (False, True))
        simulators = [routed] if staged.facts["routed"] == routed.facts["routed"] else [routed, staged]
        self._forms = [_Form(each, tuning) for each in simulators]
        size = len(search.network.pipes) * routed.grid.count
        self._burst = min(tuning.most_burst, max(2, tuning.burst_work // size))
        self._long_round = max(10 * tuning.first_round, tuning.long_round * size**2)
        self._part_round = min(max(tuning.part_round[0], tuning.part_moves * size), tuning.part_round[1])
        self._next_offer = 0.0
        self._polisher = LiftPolisher(search)
        self._polished: tuple[float, ...] = (0.0, inf)  # the best rank that went to it, whose gain plans cannot show

    def _attempt(self, last: bool) -> Iterator[None]:
        search, tuning = self._search, self._tuning
        if not self.attempts and (start := search.best.schedule if search.best else search.options.start):
            self._forms[0].reset_penalties()
            yield from self._round(self._forms[0], start, tuning.part_hot, tuning.first_round)
        leader = self._leader()
        form = min(self._forms, key=lambda each: each.spent * (tuning.trailing_share if each is leader else 1))
        moves, began = form.next_moves, search.seconds
        form.reset_penalties()
        yield from self._round(form, Schedule(), tuning.fresh_hot, moves)
        form.record = min(form.record, form.rank())
        form.next_moves = max(moves * tuning.late_growth, min(moves * tuning.growth, self._long_round))
        next_seconds = (search.seconds - began) * form.next_moves / moves
        yield from self._refine(form.simulator.best_schedule(), moves * tuning.patience)
        while last and search.best and search.budget.remaining < next_seconds and not search.budget.over:
            yield from self._refine(search.best.schedule, moves * tuning.patience)

    def _leader(self) -> _Form:
        return min(self._forms, key=lambda form: form.record)

    def _refine(self, fallback: Schedule, patience: float) -> Iterator[None]:
        """Reheats one part of the best schedule after another, until so many moves in a row have gained nothing."""
        form, tuning, idle = self._leader(), self._tuning, 0.0
        while idle < patience and not self._search.budget.over:
            best, moves = self._search.best, min(patience, self._part_round)
            form.reset_penalties(tuning.part_memory)
            part = form.simulator.whole.narrowed(form.simulator.tables, self._random, tuning)
            yield from self._round(form, best.schedule if best else fallback, tuning.part_hot, moves, part)
            if best is None:
                fallback = form.simulator.best_schedule()
            idle = idle + moves if self._search.best is best else 0.0

    def _round(
        self, form: _Form, start: Schedule, hots: tuple[float, float], moves: float, part: PlanPart | None = None
    ) -> Iterator[None]:
        search, tuning, simulator, prices = self._search, self._tuning, form.simulator, form.prices
        if search.network.objectives[0] == "makespan":
            prices = prices.hastened(self._random.choice(tuning.hastes))
        hot = prices.move * hots[0] * (hots[1] / hots[0]) ** self._random.random()
        cold = min(hot / tuning.least_cooling, (tuning.part_cold if part else tuning.fresh_cold) * prices.pack)
        simulator.tables["prices"][0] = prices.fault, prices.period, prices.period_rank, tuning.urgency, tuning.give_up
        simulator.start(simulator.encode(start), self._random.getrandbits(48), part)

        def try_burst(temperature: float) -> int:
            simulator.anneal(temperature, self._burst)
            form.adapt_penalties(forgive=temperature > cold)
            form.spent += self._burst
            return self._burst

        def seconds_left() -> float:
            return search.budget.remaining - tuning.offer_seconds

        for _ in self._cool(Cooling(hot, cold, tuning.quench_at, tuning.quench), moves, seconds_left, try_burst):
            if search.seconds > self._next_offer:
                self._offer(form)
            yield
        self._offer(form)
        if self._polisher.needed and form.rank() < self._polished:
            self._polished = form.rank()
            yield from self._polisher.polish(simulator.best_schedule())

    def _offer(self, form: _Form) -> None:
        search, tuning, score = self._search, self._tuning, form.simulator.best
        if score["faults"] or score["lift_faults"]:
            return
        if best := search.best:
            if search.reserve / 2 > search.remaining + tuning.offer_seconds:
                return
            periods_saved = round(best.schedule.makespan / form.simulator.grid.hours) - score["makespan"]
            gain = best.costs.total - score["cost"] + form.prices.period_rank * periods_saved
            if gain <= ROUNDING * abs(score["cost"]):
                return
        began = search.seconds
        search.offer(form.simulator.best_schedule())
        self._next_offer = began + max(tuning.offer_seconds, (search.seconds - began) / tuning.offer_share)
