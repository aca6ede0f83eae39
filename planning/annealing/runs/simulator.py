"""One thread's copy of the kernels' tables: takes a plan, anneals it, and gives plans and schedules back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.network.model import Network, Parcel
from pnetc.planning.annealing.kernels.memory import Record, Tables
from pnetc.planning.annealing.loading import load
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
from pnetc.planning.annealing.runs.kernels.layout import END, HUGE, LAST, LAYOUT, NONE
from pnetc.planning.annealing.runs.lifts import Curve, part_of_run, with_lifts
from pnetc.planning.annealing.runs.plan import Plan
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tables import TableBuilder
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay.steps import without_slivers


@dataclass(frozen=True, slots=True)
class Simulated:
    """What the simulation makes of a plan. Its cost leaves out the pumping that is frozen."""

    schedule: Schedule
    cost: float


class Simulator:
    """Loads plans with runs into the kernel, which scores and anneals them, and makes schedules of them."""

    def __init__(
        self, network: Network, sections: Sections, frozen: FrozenPumping, tuning: Tuning, capacity: int, seed: int
    ) -> None:
        self.network, self.sections, self.frozen, self.tuning = network, sections, frozen, tuning
        builder = TableBuilder(network, sections, frozen, tuning, capacity)
        self.tables = tables = Tables(LAYOUT, builder.tables)
        self._fixed_cost = builder.fixed_cost
        self.facts: Record = tables["facts"][0]
        self.chain: Record = tables["chain"][0]
        self.score: Record = tables["kept_score"][0]
        tables["loop"]["random"] = np.random.default_rng(seed).integers(1 << 48)
        self.kernel: Callable[[Tables, int, int], int] = load(anneal_runs, LAYOUT).result()
        self.facts["usual_batch"] = self.facts["cost_weight"] = 1.0
        self.forget_best()

    def forget_best(self) -> None:
        self.chain["best"] = HUGE

    def load(self, plan: Plan) -> bool:
        """False if it cannot be simulated."""
        tables, count, capacity = self.tables, len(plan.lots), self.facts["capacity"]
        if count > capacity:
            return False
        for prefix in ("", "kept_"):
            tables[prefix + "lots"][1 : count + 1] = plan.lots
            tables[prefix + "lots"]["touched"] = tables[prefix + "lots"]["moved"] = False
            tables[prefix + "takes"].reshape(capacity + 1, -1)[1 : count + 1] = plan.takes
            tables[prefix + "order"][:-1] = range(1, capacity + 1)
            tables[prefix + "ranks"][:] = range(-1, capacity)
            tables[prefix + "ranks"][END] = LAST
            tables[prefix + "paces"][:-1] = ~tables["intervals"]["dear"] if plan.paces is None else plan.paces
            tables[prefix + "takes"].reshape(capacity + 1, -1)[count + 1 :] = 0
            tables[prefix + "takes"]["pushed"] = tables[prefix + "takes"]["volume"]
        self.chain["interval"] = NONE
        self.chain["count"] = self.chain["kept_count"] = count
        return self.anneal(0) >= 0

    def anneal(self, steps: int) -> int:
        """Scores the plan with the present weights, and tries so many moves. Gives the number that it could make."""
        return self.kernel(self.tables, steps, NONE)

    def plan(self, best: bool = False) -> Plan:
        tables, prefix = self.tables, "best_" if best else "kept_"
        order = tables[prefix + "order"][: self.chain[prefix + "count"]]
        takes = tables[prefix + "takes"].reshape(self.facts["capacity"] + 1, -1)
        return Plan(tables[prefix + "lots"][order], takes[order], tables[prefix + "paces"][:-1].copy())

    def deliveries(self) -> int:
        """That the kept plan has, in time or not."""
        return int(np.count_nonzero(self.plan().takes["volume"][:, self.tables["branches"]["target"] == NONE]))

    def ends(self) -> dict[int, float]:
        """By sender that the kept plan uses up: by when it has sent its last lot."""
        done = self.tables["kept_sections_at"].reshape(-1, self.facts["sections"])["lot"] == END
        times = np.append(self.tables["intervals"]["start"], self.facts["horizon"])
        senders = [s for s, section in enumerate(self.sections) if section.sender]
        return {s: float(times[done[:, s].argmax()]) for s in senders if done[-1, s] and not done[0, s]}

    def simulated(self, plan: Plan) -> Simulated | None:
        """Leaves the plan loaded."""
        best, self.chain["best"], self.chain["logging"] = self.chain["best"], -HUGE, True
        try:
            if not self.load(plan):
                return None
            lifts = {(tank.node, tank.product): self._lifted(k) for k, tank in enumerate(self.network.tanks())}
            schedule = with_lifts(self.network, [*self.frozen.steps, *self._runs()], lifts)
            return Simulated(schedule, float(self.score["total"]) + self._fixed_cost)
        finally:
            self.chain["best"], self.chain["logging"] = best, False

    def _lifted(self, k: int) -> Curve:
        pieces = self.tables["pieces"][: self.kernel(self.tables, 0, k)]
        return Curve(np.append(0.0, pieces["end"]), np.append(0.0, np.cumsum(pieces["lifted"])))

    def _runs(self) -> Iterator[Step]:
        segments = self.tables["segments"][: self.chain["segments"]]
        pipes = self.tables["segment_pipes"].reshape(-1, self.facts["sections"])[: len(segments)]
        volumes = (pipes["flow"] * (segments["end"] - segments["start"])[:, None]).tolist()
        products, names = pipes["product"].tolist(), self.network.products
        firsts = np.flatnonzero(segments["opens"]).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(segments)], strict=False):
            pumps = []
            for name, s in self.sections.of_pipe.items():
                parcels = (Parcel(names[products[at][s]], volumes[at][s]) for at in range(first, stop))
                if volumes[first][s] + volumes[stop - 1][s] > 0 and (joined := without_slivers(parcels, 0.0)):
                    pumps.append(Pump(name, "forward", joined))
            run = Step(float(segments["start"][first]), float(segments["end"][stop - 1]), tuple(pumps))
            times = np.linspace(run.start, run.end, int(segments["parts"][stop - 1]) + 1).tolist()
            yield from (part_of_run(run, start, end) for start, end in pairwise(times))
