"""One thread's attempts at a schedule: draw first plans, anneal the best, and polish what comes of it.

It first seeks any valid plan without shortage. Then it tries short anneals from fresh plans, since the order of the
products decides much of the cost and one chain rarely changes it, and between them longer ones from the best plan.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from random import Random

from pnetc.planning.lots.chain import Chain
from pnetc.planning.lots.first_plans import hold_back
from pnetc.planning.lots.fitness import slivers
from pnetc.planning.lots.kernels.layout import HUGE
from pnetc.planning.lots.plan import Plan
from pnetc.planning.lots.polish.polisher import polisher_for
from pnetc.planning.lots.pool import Entry, Pool, Standing
from pnetc.planning.lots.tuning import Tuning
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

CHUNK_SECONDS = 0.15  # the longest call to the kernel, so that a limit or Ctrl-C is felt at once
POLISH_SECONDS = 0.045  # for each run of the annealed plan
FRESH_SHARE, LAST_SHARE = 0.05, 0.6  # of the time: the most for one fresh start, and what the last anneal begins with
PROMISING = 1.02  # a plan of up to so much of the best one's value is polished
NEARLY_VALID = 0.3  # of a batch: the faults that an LP may yet mend


@dataclass(frozen=True, slots=True)
class Budget:
    """Without a limit on seconds, all is counted in moves, and a seed fixes the result."""

    remaining: Callable[[], float] = lambda: inf
    over: Callable[[], bool] = lambda: False


class Annealer:
    def __init__(self, pool: Pool, seed: int, budget: Budget, tuning: Tuning) -> None:
        self._pool, self._search, self._budget, self._tuning = pool, pool.search, budget, tuning
        self._random = Random(seed)
        self._simulator = pool.simulator(seed)
        self._chain = Chain(self._simulator, pool.scale, tuning)
        self._polisher = polisher_for(pool.search, pool.scale, self._random, budget.remaining, budget.over)
        self._speed = 1000.0  # moves a second
        self._polishing = 0.0  # seconds so far
        self._began = pool.search.seconds
        self.attempts = 0
        self.misses = 0  # attempts in a row that gave the search nothing

    def attempt(self, last: bool = True) -> None:
        """With `last`, one anneal may take all the time that remains."""
        pool, tuning, before = self._pool, self._tuning, self._search.best
        moves = int(tuning.moves * pool.deliveries * tuning.growth ** min(self.attempts, 40))
        remaining, spent = self._budget.remaining(), self._search.seconds - self._began
        share = FRESH_SHARE * (remaining + spent)
        if not self.attempts:
            self._open(moves)
        elif (
            pool.leader
            and last
            and moves > self._speed * share / 3
            and (remaining < LAST_SHARE * (remaining + spent) or moves > 8 * self._speed * share)
        ):
            reserve = min(remaining / 2.5, 0.5 + POLISH_SECONDS * self._runs_of(pool.leader.plan))
            self._anneal(pool.leader.plan, pool.leader.cycles, inf, remaining - reserve, final=True)
        elif pool.leader and self.attempts % 4 == 0:
            self._anneal(pool.leader.plan, pool.leader.cycles, 2 * moves, 2 * share)
        else:
            around = pool.leader.cycles if pool.leader and self.attempts % 2 == 0 else pool.first_plans.cycles * 0.8
            cycles = around * 1.35 ** self._random.uniform(-1, 1)
            self._anneal(self._first_plan(cycles, 0.0), cycles, moves, share)
        best = self._search.best
        gained = best is not None and (
            before is None or pool.scale.value(before) - pool.scale.value(best) > pool.scale.tidy
        )
        self.attempts, self.misses = self.attempts + 1, 0 if gained else self.misses + 1

    def _open(self, moves: int) -> None:
        """Mends the given plan, or a first one with cycles to spare, until it is valid and short of nothing."""
        pool, search, cycles = self._pool, self._search, self._pool.first_plans.cycles
        search.report("looking for a first schedule")
        if search.best is None:
            self._offer(pool.first_plans.standstill())
        given = pool.given is not None and self._chain.start(pool.given, self._tuning.mending)
        if given or self._chain.start(self._first_plan(cycles, 0.12), self._tuning.mending):
            self._mend(moves, self._budget.remaining() * 0.8)
            self._conclude(cycles, final=False)
        if given and search.best:
            self._polish(search.best, final=False)

    def _first_plan(self, cycles: float, spread: float) -> Plan:
        pool, simulator = self._pool, self._simulator
        best, least = pool.first_plans.standstill(), inf
        for _ in range(self._tuning.first_plans):
            plan = pool.first_plans.plan(cycles * (1 + spread * self._random.uniform(-1, 1)), self._random)
            if self._chain.start(plan, self._tuning.improving):
                gap = (pool.network.horizon.length - pool.opening.time) / self._random.uniform(1, 3) / cycles
                hold_back(plan, pool.opening.time, simulator.ends(), gap)
                if simulator.load(plan) and simulator.score["energy"] < least:
                    best, least = plan, float(simulator.score["energy"])
        return best

    def _anneal(self, plan: Plan, cycles: float, moves: float, seconds: float, final: bool = False) -> None:
        chain, tuning, search = self._chain, self._tuning, self._search
        search.report("annealing batches")
        if not chain.start(plan, tuning.improving):
            return
        began, done, progress = search.seconds, 0, 0.0
        expected = min(moves, seconds * self._speed)
        hot = tuning.hot * min(1.0, max(0.1, sqrt(expected / self._pool.deliveries) / 40))
        while progress < 0.95 and not self._budget.over():
            done += self._go(hot * (tuning.cold / hot) ** (progress / 0.95), expected / tuning.looks)
            progress = max(done / moves, (search.seconds - began) / seconds if seconds > 0 else 1.0)
        if not self._simulator.score["valid"]:
            chain.follow(tuning.mending)
            self._mend(moves / 4, min(seconds / 10, self._budget.remaining() / 3), tuning.cold, enough=chain.best)
        self._conclude(cycles, final)

    def _mend(self, moves: float, seconds: float, heat: float | None = None, enough: float = HUGE) -> None:
        """Until the plan is valid and serves all demand, or its trouble has long stopped falling."""
        chain, search, walk = self._chain, self._search, self._simulator.walk
        began, done, least, since = search.seconds, 0, inf, 0
        while not (chain.best < enough and walk["best_served"]) and chain.trouble > 0 and not self._budget.over():
            done += self._go(heat or self._tuning.warm, 100)
            if chain.trouble < 0.9 * least:
                least, since = chain.trouble, done
            if (
                done - since > min(moves, self._tuning.moves * self._pool.deliveries) / 4
                or search.seconds - began > seconds
            ):
                return

    def _go(self, heat: float, moves: float) -> int:
        timed, began = self._budget.remaining() < inf, self._search.seconds
        count = max(20, int(min(moves, self._speed * CHUNK_SECONDS if timed else inf)))
        self._chain.go(heat, count)
        self._speed = 1 / (0.9 / self._speed + 0.1 * (self._search.seconds - began + 1e-6) / count)
        return count

    def _conclude(self, cycles: float, final: bool) -> None:
        chain, pool = self._chain, self._pool
        standing = Standing(0.0, chain.best) if chain.found else Standing(chain.faults, self._simulator.score["value"])
        plan, leader = self._simulator.plan(best=chain.found), pool.leader
        pool.enter(Entry(standing, plan, cycles))
        ahead = leader is None or leader.standing.faults > 0 or standing.value < PROMISING * leader.standing.value
        if (ahead or final) and standing.faults < NEARLY_VALID * pool.scale.batch and (replayed := self._offer(plan)):
            self._polish(replayed, final)

    def _offer(self, plan: Plan) -> Replay | None:
        """A schedule with slivers is offered only if it is much the best, since polishing will follow."""
        search, simulated = self._search, self._simulator.simulated(plan)
        if simulated is None or search.stop.is_set():
            return None
        replayed, scale = replay(search.network, simulated.schedule), self._pool.scale
        if search.best is None or not slivers(replayed) or scale.value(replayed) * 1.005 < scale.value(search.best):
            search.consider(replayed)
        return replayed

    def _polish(self, replayed: Replay, final: bool) -> None:
        """Before the last anneal, only where that takes a small part of the time."""
        search, began, remaining = self._search, self._search.seconds, self._budget.remaining()
        needed, total = POLISH_SECONDS * replayed.runs, remaining + began - self._began
        if not final and (needed > total / 12 or self._polishing > (began - self._began) / 2 + total / 10):
            return
        search.report("polishing")
        best = self._polisher.mend(replayed)
        for better in self._polisher.improve(best, patience=6 if final else 3) if best else ():
            best = better
            if not slivers(better):
                search.consider(better)
        if best:
            search.consider(best)
        self._polishing += search.seconds - began

    def _runs_of(self, plan: Plan) -> int:
        self._simulator.load(plan)
        return int(self._simulator.tables["kept_tallies"]["runs"].sum())
