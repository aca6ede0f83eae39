"""One thread's attempts at a schedule: draw first plans, anneal the best, and polish what comes of it.

It first seeks any valid plan without shortage. Then it tries short rounds from fresh plans, since the order of the
products decides much of the cost and one chain rarely changes it, and between them longer ones from the best plan.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, sqrt

from pnetc.network.model import MOST_RUNS
from pnetc.planning.annealing.annealer import Annealer
from pnetc.planning.annealing.runs.chain import AnnealingChain
from pnetc.planning.annealing.runs.first_plans import hold_back
from pnetc.planning.annealing.runs.plan import LotPlan
from pnetc.planning.annealing.runs.polish.polisher import Polisher
from pnetc.planning.annealing.runs.pool import PlanPool, PoolEntry
from pnetc.planning.annealing.runs.preferences import leaves_short, slivers
from pnetc.planning.annealing.tuning import Cooling
from pnetc.schedule.result import Replay


class RunAnnealer(Annealer):
    """One thread's attempts at a schedule with runs. The first mends first plans, and each later one is one round."""

    def __init__(self, pool: PlanPool, seed: int) -> None:
        super().__init__(pool.search, seed)
        self._pool, self._tuning = pool, pool.tuning
        self._simulator = pool.simulator(seed)
        self._chain = AnnealingChain(self._simulator, pool.scale, pool.tuning)
        limits = (lambda: pool.search.budget.remaining), (lambda: pool.search.budget.over)
        self._polisher = Polisher(pool.search, pool.scale, self._random, *limits, pool.tuning.polishing)
        self._moves, self._moving = 1.0, 1e-3  # of late: how many were tried, and the seconds that they took
        self._polishing = 0.0  # seconds so far
        self._began = pool.search.seconds
        self._fits = True  # whether fitting helped when it was last tried
        self._misses = 0  # attempts in a row that gave the search nothing

    @property
    def stale(self) -> bool:
        return self._misses >= self._tuning.stale * (1 if self._search.best else 3)

    @property
    def leads(self) -> bool:
        """Whether the search's best schedule came from annealing."""
        return self._search.best is self._pool.offered

    @property
    def _speed(self) -> float:
        return self._moves / self._moving

    def _attempt(self, last: bool) -> Iterator[None]:
        pool, tuning, before = self._pool, self._tuning, self._search.best
        moves = max(tuning.moves * pool.deliveries, tuning.fewest_moves) * tuning.growth ** min(self.attempts, 40)
        remaining = self._search.budget.remaining
        whole = remaining + self._search.seconds - self._began
        seconds, leader = max(tuning.fresh_share * whole, min(1.0, whole / 4)), pool.leader
        length = moves / self._speed / seconds if seconds > 0 else inf  # of an attempt, in what a fresh one may take
        sound = leader is not None and leader.faults < tuning.nearly_valid * pool.scale.batch
        due = length > tuning.longest_fresh or (length > 0.5 and remaining < tuning.last_share * whole)
        lenient = self.attempts % 2 and self._simulator.facts["most_runs"] < MOST_RUNS // 2
        self._simulator.chain["spare_runs"] = lenient * tuning.spare_runs * self._simulator.facts["most_runs"]
        # Under least run times, mending fresh plans finds a valid one sooner than rounds do.
        reopens = leader is not None and leader.faults > 0 and self._simulator.facts["timed"] and self.attempts % 2 == 0
        if leader is None or not self.attempts or (reopens and self._search.best is None):
            yield from self._open()
        elif last and sound and due:
            self._simulator.load(leader.plan)
            runs = int(self._simulator.tables["kept_tallies"]["runs"].sum())
            reserve = min(remaining / 3, 0.5 + tuning.polish_seconds * runs)
            yield from self._round(leader.plan, leader.cycles, inf, remaining - reserve, final=True)
        elif self.attempts % tuning.leader_turn == 0 and length < 0.5:
            yield from self._round(leader.plan, leader.cycles, 2 * moves, 2 * seconds)
        else:
            usual = pool.first_plans.cycles * (0.7 if pool.served else 1.3)  # fewer cost less, and more serve better
            around = usual if self.attempts % 2 else leader.cycles
            plan, cycles = self._first_plan(around * tuning.cycle_spread ** self._random.uniform(-1, 1))
            yield from self._round(plan, cycles, moves, seconds)
        best, scale = self._search.best, pool.scale
        gained = best is not None and (before is None or scale.value(before) - scale.value(best) > scale.nuisance_price)
        self._misses = 0 if gained else self._misses + 1

    def _open(self) -> Iterator[None]:
        """Mends the given plan, or first ones, until one is valid and short of nothing."""
        pool, search, chain, mending = self._pool, self._search, self._chain, self._tuning.mending
        search.report("looking for a first schedule")
        until = search.seconds + self._tuning.opening_share * search.budget.remaining
        if search.best is None:
            self._offer(pool.first_plans.standstill())
        if pool.given and chain.start(pool.given, mending):
            yield from self._mend(self._tuning.warm, until)
            self._conclude(pool.first_plans.cycles, final=False)
        if pool.given and search.best:
            self._polish(search.best, final=False)
        for tried, factor in enumerate(self._tuning.opening_cycles):
            if (pool.served and (tried or pool.given)) or search.seconds > until or search.budget.over:
                break
            plan, cycles = self._first_plan(pool.first_plans.cycles * factor)
            if chain.start(plan, mending):
                yield from self._mend_times(until)
                yield from self._mend(self._tuning.cold if pool.exact else self._tuning.warm, until)
                yield from self._settle_for_less(until)
                self._conclude(cycles, final=False)

    def _first_plan(self, cycles: float) -> tuple[LotPlan, float]:
        """The most promising of some with about so many cycles, and how many it has."""
        pool, simulator, tuning = self._pool, self._simulator, self._tuning
        best, least = (pool.first_plans.standstill(), cycles), inf
        for _ in range(tuning.first_plans):
            own = max(0.5, cycles * self._random.uniform(0.85, 1.15))
            plan = pool.first_plans.plan(own, self._random, simulator)
            plan.waivers = sum(bit for bit in simulator.waivable if self._random.random() < 0.5)
            if self._search.budget.over or not self._chain.start(plan, tuning.improving):
                continue
            gap = (pool.network.horizon.length - pool.frozen.time) / self._random.uniform(1, 3) / own
            hold_back(plan, pool.frozen.time, simulator.ends(), gap)
            if simulator.load(plan):
                unmendable = simulator.unavoidable_shortage() + float(simulator.score["broken"])
                energy = float(simulator.score["energy"]) + tuning.unmendable * pool.scale.volume * unmendable
                if energy < least:
                    best, least = (plan, own), energy
        return self._fitted(best[0]), best[1]

    def _fitted(self, plan: LotPlan) -> LotPlan:
        """The better of a plan that is far from valid, and the same after fitting."""
        simulator = self._simulator
        if not (plan.sized and (self._fits or not self._pool.served) and simulator.load(plan)):
            return plan
        trouble = simulator.passing().trouble
        if trouble < self._tuning.fitting.needless * self._pool.scale.batch:
            return plan
        fitted = self._pool.first_plans.fitted(plan, self._polisher.solve, simulator.facts["intervals"])
        self._fits = simulator.load(fitted) and simulator.passing().trouble < trouble
        return fitted if self._fits else plan

    def _round(self, plan: LotPlan, cycles: float, moves: float, seconds: float, final: bool = False) -> Iterator[None]:
        chain, tuning, search = self._chain, self._tuning, self._search
        search.report("annealing batches")
        if not chain.start(plan, replace(tuning.improving, strict=self._pool.serves_all)):
            return
        expected = min(moves, seconds * self._speed)
        hot = tuning.hot * min(1.0, max(0.1, sqrt(expected / self._pool.deliveries) / 30))
        end = search.seconds + tuning.cooling_share * seconds

        def try_burst(temperature: float) -> int:
            hunts = not (self._pool.served or chain.served)
            chain.follow(replace(tuning.hunting if hunts else tuning.improving, strict=self._pool.serves_all))
            least = tuning.warm if hunts and not chain.found else 0.0
            bursts = tuning.hunting_bursts if hunts else tuning.bursts
            return self._try_burst(max(temperature, least), expected / bursts)

        cooling = Cooling(hot, tuning.cold)
        yield from self._cool(cooling, tuning.cooling_share * moves, lambda: end - search.seconds, try_burst)
        if chain.faults > 0 or (chain.trouble > 0 and self._pool.serves_all):
            chain.follow(replace(tuning.mending, strict=self._pool.serves_all))
            yield from self._mend(tuning.cold, search.seconds + min(seconds / 10, self._search.budget.remaining / 3))
        self._conclude(cycles, final)

    def _mend_times(self, until: float) -> Iterator[None]:
        """The volumes of a sized plan fit already, and moves that change them would spoil that to mend its times."""
        search, chain, mending = self._search, self._chain, self._tuning.mending
        moves = patience = self._tuning.sizing.timing_moves * self._pool.deliveries * self._pool.exact
        least = chain.trouble
        chain.follow(replace(mending, same_volumes=True))
        while chain.trouble > 0 and moves > 0 and search.seconds < until and not search.budget.over:
            moves -= self._try_burst(self._tuning.cold, 50)
            if chain.trouble < 0.8 * least:
                moves, least = max(moves, patience // 2), chain.trouble
            yield
        chain.follow(mending)

    def _mend(self, temperature: float, until: float) -> Iterator[None]:
        """Until the plan has no trouble, or that has long stopped falling. An exact one then goes back to its least."""
        search, chain, done, least, since = self._search, self._chain, 0, inf, 0
        patience, nearest, plan = self._tuning.patience * self._pool.deliveries, inf, None
        while chain.trouble > 0 and search.seconds < until and not search.budget.over:
            hard = self._pool.exact and not self._lp_may_mend(chain.trouble)
            if done - since >= patience * (self._tuning.exact_patience if hard else 1):
                break
            done += self._try_burst(temperature, 50)
            if chain.trouble < 0.9 * least:
                least, since = chain.trouble, done
            if self._pool.exact and chain.trouble < nearest and not self._simulator.score["off_rate"]:
                nearest, plan = chain.trouble, self._simulator.plan()
            yield
        if plan and nearest < chain.trouble:
            self._simulator.load(plan)

    def _settle_for_less(self, until: float) -> Iterator[None]:
        """Where volumes are exact and there is no schedule yet, one with a shortage is the quickest to come by."""
        search, chain, pool = self._search, self._chain, self._pool
        if search.best or not (pool.exact and chain.faults and pool.may_go_short):
            return
        moves = self._tuning.patience * pool.deliveries
        chain.follow(replace(self._tuning.mending, strict=False))
        while not chain.found and moves > 0 and search.seconds < until and not search.budget.over:
            moves -= self._try_burst(self._tuning.cold, 50)
            yield

    def _try_burst(self, temperature: float, moves: float) -> int:
        timed, began = self._search.budget.remaining < inf, self._search.seconds
        count = max(20, int(min(moves, self._speed * self._tuning.burst_seconds if timed else inf)))
        self._chain.go(temperature, count)
        self._moves, self._moving = 0.99 * self._moves + count, 0.99 * self._moving + self._search.seconds - began
        return count

    def _conclude(self, cycles: float, final: bool) -> None:
        chain, pool, simulator = self._chain, self._pool, self._simulator
        done = chain.served or (chain.found and not pool.serves_all)
        plan, leader = simulator.plan(best=done), pool.leader
        faults, value = (0.0, chain.best) if done else (chain.trouble, float(simulator.score["value"]))
        pool.enter(PoolEntry(faults, value, plan, cycles, chain.served))
        ahead = leader is None or leader.faults > 0 or value < self._tuning.promising * leader.value
        near = faults < self._tuning.nearly_valid * pool.scale.batch
        near = near and (done or final or not pool.exact or self._lp_may_mend(faults))
        if near and (ahead or final or self._search.best is None) and (replayed := self._offer(plan)):
            self._polish(replayed, final)

    def _lp_may_mend(self, faults: float) -> bool:
        """Where every volume is bound, it cannot bring a flow into range."""
        return faults < self._tuning.nearly_valid * self._pool.scale.batch and not self._simulator.score["off_rate"]

    def _offer(self, plan: LotPlan) -> Replay | None:
        """A schedule with slivers is offered only if it is much the best, since polishing will follow."""
        search = self._search
        late = search.best and search.reserve / 2 > search.remaining + self._tuning.late_seconds
        if late or search.stop.is_set() or not (schedule := self._simulator.schedule(plan)):
            return None
        replayed, scale = search.replay(schedule), self._pool.scale
        if search.best is None or not slivers(replayed) or scale.value(replayed) * 1.005 < scale.value(search.best):
            self._consider(replayed)
        return replayed

    def _consider(self, replayed: Replay) -> None:
        best = self._search.best
        if not (self._pool.serves_all and best and leaves_short(replayed) and not leaves_short(best)):
            self._search.consider(replayed)
        if self._search.best is replayed:
            self._pool.offered = replayed

    def _polish(self, replayed: Replay, final: bool) -> None:
        """Before the last round, only where that takes a small part of the time."""
        search, began, remaining = self._search, self._search.seconds, self._search.budget.remaining
        needed, whole = self._tuning.polish_seconds * replayed.runs, remaining + began - self._began
        wanted = self._pool.exact and (search.best is None or leaves_short(search.best))
        if not (final or wanted) and (needed > whole / 12 or self._polishing > (began - self._began) / 2 + whole / 10):
            return
        search.report("polishing")
        best = self._polisher.mend(replayed)
        if best and wanted:
            self._consider(best)
        for turn, better in enumerate(self._polisher.improve(best, patience=6 if final else 3) if best else ()):
            best = better
            if turn and wanted and not final and leaves_short(better):  # another first plan may serve all
                break
            if not slivers(better):
                self._consider(better)
        if best:
            self._consider(best)
        self._polishing += search.seconds - began
