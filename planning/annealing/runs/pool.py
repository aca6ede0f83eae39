"""What the threads of the search share: the network's first plans and scale, and the best plans so far."""

from dataclasses import dataclass
from math import inf
from random import Random
from threading import Lock

from pnetc.planning.annealing.runs.first_plans import FirstPlans
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.plan import LotPlan
from pnetc.planning.annealing.runs.preferences import CostScale, shortage_prices
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.simulator import Simulator
from pnetc.planning.annealing.runs.sizing import needs_sizing
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.planning.search import Search
from pnetc.schedule.result import Replay


@dataclass(frozen=True, slots=True)
class PoolEntry:
    """The plan that a round ended with. One with fewer faults is better; of two valid ones, that of less value."""

    faults: float
    value: float
    plan: LotPlan
    cycles: float  # of the first plan that it grew from
    served: bool  # it is valid, and short of nothing


class PlanPool:
    """What the run annealers of one search share."""

    def __init__(self, search: Search, tuning: Tuning) -> None:
        # Where tanks have no room, or takes are allotted, moves seldom hit all volumes exactly, so the LP must.
        self.exact = needs_sizing(search.network)
        self.search, self.network, self.tuning = search, search.network, tuning.for_exact() if self.exact else tuning
        self.sections = Sections(self.network)
        self.frozen = FrozenPumping.of(self.network, search.options.build.frozen)
        self.first_plans = FirstPlans(self.sections, self.frozen, tuning)
        start = search.options.start
        known = search.best if search.best and search.best.schedule is start else None
        self.given = start and plan_from(known or search.replay(start), self.sections, self.frozen)
        plan = self.first_plans.plan(self.first_plans.cycles, Random(0))
        lots = len(plan.lots) + min(len(plan.lots), tuning.most_lots)
        self._capacity = tuning.spare_lots + max(lots, len((self.given or plan).lots))
        simulator = self.simulator(0)
        simulator.load(plan)
        cost = float(
            simulator.score["cost"] + simulator.tables["kept_outcomes"]["cost"][: simulator.facts["tanks"]].sum()
        )
        batches = int((~plan.lots["fill"]).sum())
        self.scale = CostScale.of(self.network, cost, self.first_plans.volume, simulator.deliveries(), batches)
        self.deliveries = max(30, simulator.deliveries())
        self.leader: PoolEntry | None = None
        self.offered: Replay | None = None  # the last schedule of theirs that was the search's best
        self.served = False  # some plan has been
        price = min(shortage_prices(self.network), default=inf)
        self.may_go_short = price < inf
        self._shortage_is_dear = price * self.scale.cost_weight >= tuning.dear_shortage * self.scale.volume
        self._lock = Lock()

    @property
    def serves_all(self) -> bool:
        """Where shortage is dear and can be avoided, a little of it is a plan's flaw far more often than a saving."""
        return self.served and self._shortage_is_dear

    def simulator(self, seed: int) -> Simulator:
        return Simulator(self.sections, self.frozen, self.tuning, self._capacity, seed)

    def enter(self, entry: PoolEntry) -> None:
        with self._lock:
            self.served = self.served or entry.served
            if self.leader is None or self._rank(entry) < self._rank(self.leader):
                self.leader = entry

    def _rank(self, entry: PoolEntry) -> tuple[bool, float, float]:
        return self.serves_all and not entry.served, entry.faults, entry.value
