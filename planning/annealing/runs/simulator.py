"""One thread's copy of the kernels' tables: takes a plan, anneals it, and tells what comes of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import Parcel
from pnetc.planning.annealing.kernels.memory import Record, Records, Tables
from pnetc.planning.annealing.loading import load
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
from pnetc.planning.annealing.runs.kernels.layout import BITS, END, HUGE, LAST, LAYOUT, NONE, PLAN
from pnetc.planning.annealing.runs.lifts import Curve, part_of_run, with_lifts
from pnetc.planning.annealing.runs.plan import LotPlan
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tables import TableBuilder
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay.steps import without_slivers

PIPE_FAULTS = ("off_rate", "broken", "order_fault")


@dataclass(frozen=True, slots=True, eq=False)
class Passing:
    """When lots come out of sections. Places are measured along all that comes out of a section."""

    heads: Floats  # by rank and section
    tails: Floats
    times: Floats
    places: Floats  # by time and section
    trouble: float  # m3 of faults and shortage; those of the pipes, which no LP can mend, count for more

    def moved(self, s: int, times: Floats | list[float]) -> Floats:
        return np.interp(times, self.times, self.places[:, s])


class Simulator:
    """Loads plans with runs into the kernel, which scores and anneals them, and makes schedules of them."""

    def __init__(self, sections: Sections, frozen: FrozenPumping, tuning: Tuning, capacity: int, seed: int) -> None:
        self.network, self.sections, self.frozen, self.tuning = sections.network, sections, frozen, tuning
        self.tables = tables = Tables(LAYOUT, TableBuilder(sections, frozen, tuning, capacity).tables)
        self.facts: Record = tables["facts"][0]
        self.chain: Record = tables["chain"][0]
        self.score: Record = tables["kept_score"][0]
        tables["loop"]["random"] = np.random.default_rng(seed).integers(1 << 48)
        self.kernel: Callable[[Tables, int, int], int] = load(anneal_runs, LAYOUT).result()
        self.facts["usual_batch"] = self.facts["cost_weight"] = 1.0
        self.chain["best"] = HUGE
        caps = tables["caps"]["most"].reshape(self.facts["intervals"], 2, -1)
        self._priced = caps[:, 0] < caps[:, 1]  # by interval and column
        self._bits = 1 << np.arange(caps.shape[2]) % BITS

    @property
    def waivable(self) -> list[int]:
        """The bits of the caps that have a price."""
        return sorted(set(self._bits[self._priced.any(axis=0)].tolist()))

    def load(self, plan: LotPlan) -> bool:
        """False if it cannot be simulated."""
        count, capacity = len(plan.lots), self.facts["capacity"]
        if count > capacity:
            return False
        for prefix in ("", "kept_"):
            lots, takes, order, ranks, paces, waivers = self._plan_tables(prefix)
            lots[1 : count + 1], takes[1 : count + 1], takes[count + 1 :] = plan.lots, plan.takes, 0
            lots["touched"] = lots["moved"] = False
            takes["pushed"] = takes["volume"]
            order[:-1], ranks[:], ranks[END] = range(1, capacity + 1), range(-1, capacity), LAST
            paces[:-1] = ~self.tables["intervals"]["dear"] if plan.paces is None else plan.paces
            waivers[:-1] = plan.waivers & np.bitwise_or.reduce(self._priced * self._bits, axis=1)
        self.chain["interval"] = NONE
        self.chain["count"] = self.chain["kept_count"] = count
        return self.anneal(0) >= 0

    def anneal(self, steps: int) -> int:
        """Scores the plan with the present weights, and tries so many moves. Gives the number that it could make."""
        return self.kernel(self.tables, steps, NONE)

    def plan(self, best: bool = False) -> LotPlan:
        prefix = "best_" if best else "kept_"
        lots, takes, order, _, paces, waivers = self._plan_tables(prefix)
        used = order[: self.chain[prefix + "count"]]
        return LotPlan(lots[used], takes[used], paces[:-1].copy(), waivers[:-1].copy())

    def _plan_tables(self, prefix: str) -> tuple[Records, ...]:
        lots, takes, *others = (self.tables[prefix + name] for name in PLAN)
        return lots, takes.reshape(len(lots), -1), *others

    def deliveries(self) -> int:
        """That the kept plan has, in time or not."""
        return int(np.count_nonzero(self.plan().takes["volume"][:, self.tables["branches"]["target"] == NONE]))

    def ends(self) -> dict[int, float]:
        """By sender that the kept plan uses up: by when it has sent its last lot."""
        done = self.tables["kept_sections_at"].reshape(-1, self.facts["sections"])["lot"] == END
        times = np.append(self.tables["intervals"]["start"], self.facts["horizon"])
        senders = [s for s, section in enumerate(self.sections) if section.sender]
        return {s: float(times[done[:, s].argmax()]) for s in senders if done[-1, s] and not done[0, s]}

    def passing(self) -> Passing:
        """Of the kept plan."""
        states = self.tables["kept_sections_at"].reshape(-1, self.facts["sections"])
        sizes = np.add.reduceat(self.plan().takes["pushed"], self.tables["sections"]["first"], axis=1)
        tails, ranks = sizes.cumsum(axis=0), np.minimum(self.tables["kept_ranks"][states["lot"]], len(sizes) - 1)
        times = np.append(self.tables["intervals"]["start"], self.facts["horizon"])
        outcomes, of_pipes = self.tables["kept_outcomes"], sum(self.score[each] for each in PIPE_FAULTS)
        trouble = (outcomes["lack"] + outcomes["excess"]).sum() + self.tuning.sizing.pipe_faults * of_pipes
        return Passing(tails - sizes, tails, times, np.take_along_axis(tails, ranks, axis=0) - states["rest"], trouble)

    def unavoidable_shortage(self) -> float:
        """The m3 that the kept plan would leave short even if each tank were filled whenever its product passes."""
        tables, facts = self.tables, self.facts
        lots = tables["kept_sections_at"].reshape(-1, facts["sections"])["lot"]
        ranks, times = tables["kept_ranks"][lots], np.append(tables["intervals"]["start"], facts["horizon"])
        plan, valves, short = self.plan(), tables["valves"].reshape(facts["sections"], -1)["tank"], 0.0
        for s, section in enumerate(self.sections):
            if section.sender or sum(each.node is section.node for each in self.sections) > 1:
                continue
            passing = np.flatnonzero(plan.takes["volume"][:, section.branches].sum(axis=1) > 0)
            passing = passing[passing <= ranks[-1, s]]
            first = times[np.maximum(np.searchsorted(ranks[:, s], passing) - 1, 0)]
            last = times[np.minimum(np.searchsorted(ranks[:, s], passing, "right"), len(times) - 1)]
            for product in np.flatnonzero(valves[s] != NONE):
                own = plan.lots["product"][passing] == product
                arrivals, departures = (3 * first[own] + last[own]) / 4, (first[own] + last[own]) / 2
                short += self._shortage(valves[s, product], arrivals, departures)
        return short

    def _shortage(self, k: int, arrivals: Floats, departures: Floats) -> float:
        tanks, horizon = self.tables["tanks"], self.facts["horizon"]
        spans = self.tables["spans"][tanks["span"][k] : tanks["span"][k + 1] if k + 1 < len(tanks) else None]
        edges = np.append(0.0, spans["end"])
        drawn = np.append(0.0, np.cumsum((spans["draw"] - spans["supply"]) * np.diff(edges)))
        low, room = spans["low"][0], self.tuning.usable_room * (spans["high"][0] - spans["low"][0])
        gaps = np.interp([*arrivals, horizon], edges, drawn) - np.interp([0.0, *departures], edges, drawn)
        gaps[-1] += max(0.0, tanks["final_min"][k] - low)
        return float(np.maximum(0.0, gaps - np.append(tanks["stock"][k] - low, np.full(len(arrivals), room))).sum())

    def schedule(self, plan: LotPlan) -> Schedule | None:
        """Leaves the plan loaded, with its score."""
        best, self.chain["best"], self.chain["logging"] = self.chain["best"], -HUGE, True
        try:
            if not self.load(plan):
                return None
            lifts = {(tank.node, tank.product): self._lifted(k) for k, tank in enumerate(self.network.tanks())}
            return with_lifts(self.network, [*self.frozen.steps, *self._runs()], lifts)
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
        numbers, batches = pipes["name"].tolist(), [None, *self.sections.names]
        firsts = np.flatnonzero(segments["opens"]).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(segments)], strict=False):
            pumps = []
            for name, s in self.sections.of_pipe.items():
                parcels = (
                    Parcel(names[products[at][s]], volumes[at][s], batches[numbers[at][s]]) for at in range(first, stop)
                )
                if volumes[first][s] + volumes[stop - 1][s] > 0 and (joined := without_slivers(parcels, 0.0)):
                    pumps.append(Pump(name, "forward", joined))
            run = Step(float(segments["start"][first]), float(segments["end"][stop - 1]), tuple(pumps))
            times = np.linspace(run.start, run.end, int(segments["parts"][stop - 1]) + 1).tolist()
            yield from (part_of_run(run, start, end) for start, end in pairwise(times))
