"""One chain of annealing: a plan, its temperature, and penalties that follow its troubles."""

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.planning.annealing.kernels.loop import Move
from pnetc.planning.annealing.runs.kernels.layout import HUGE
from pnetc.planning.annealing.runs.kernels.moves import (
    MOVES,
    allot,
    change_pace,
    change_times,
    cover,
    serve,
    strip,
    waive,
)
from pnetc.planning.annealing.runs.plan import LotPlan
from pnetc.planning.annealing.runs.preferences import CostScale
from pnetc.planning.annealing.runs.simulator import Simulator
from pnetc.planning.annealing.runs.tuning import PenaltyPhase, Tuning


class AnnealingChain:
    """A plan that is being annealed, with a penalty for each tank, constraint and interval."""

    def __init__(self, simulator: Simulator, scale: CostScale, tuning: Tuning) -> None:
        self.simulator, self._scale, self._tuning = simulator, scale, tuning
        facts = simulator.facts
        facts["usual_batch"], facts["nuisance_price"] = scale.batch, scale.nuisance_price
        facts["cost_weight"], facts["hour_weight"] = scale.cost_weight, scale.hour_weight
        facts["eagerness"] = tuning.eagerness * facts["brief"]
        self._phase, self._waives = tuning.improving, float(bool(simulator.waivable))
        self._penalties = np.zeros(facts["outcomes"] + facts["intervals"] + 2)

    @property
    def best(self) -> float:
        """The value of the best valid plan since `start`, preferences included."""
        return float(self.simulator.chain["best"])

    @property
    def found(self) -> bool:
        return self.best < HUGE

    @property
    def served(self) -> bool:
        """Whether that plan leaves nothing short."""
        return self.found and bool(self.simulator.chain["best_served"])

    @property
    def trouble(self) -> float:
        """The m3 by which the plan breaks rules or leaves demand short."""
        return float(self._troubles().sum())

    @property
    def faults(self) -> float:
        """The m3 by which the plan breaks rules."""
        outcomes, score = self.simulator.tables["kept_outcomes"], self.simulator.score
        return float(outcomes["fault"].sum() + score["off_rate"] + score["broken"] + score["order_fault"])

    def start(self, plan: LotPlan, phase: PenaltyPhase) -> bool:
        self.simulator.chain["best"] = HUGE
        self._penalties[:] = phase.penalties.first
        self.follow(phase)
        return self.simulator.load(plan)

    def follow(self, phase: PenaltyPhase) -> None:
        self._phase, self.simulator.chain["strict"] = phase, phase.strict
        self.simulator.chain["aiming"], self.simulator.chain["expected_gain"] = phase.aiming, phase.expected_gain
        self._set_penalties()

    def go(self, temperature: float, moves: int) -> None:
        simulator, scale = self.simulator, self._scale
        simulator.tables["loop"]["temperature"] = temperature * scale.delivery
        simulator.chain["crowding"] = self._tuning.crowding * temperature * scale.delivery + scale.nuisance_price
        simulator.facts["leeway"] = (self._phase.leeway + 2 * temperature) * scale.delivery
        self._set_odds()
        simulator.anneal(moves)
        self._phase.penalties.adapt(self._penalties, self._troubles())
        self._set_penalties()

    def _troubles(self) -> Floats:
        outcomes, score = self.simulator.tables["kept_outcomes"], self.simulator.score
        tanks = outcomes["fault"] + outcomes["short"] + outcomes["unserved"]
        tallies, spread = self.simulator.tables["kept_tallies"], self._tuning.spread
        intervals = np.convolve(tallies["off_rate"] + tallies["broken"], np.full(spread, 1 / spread), "same")
        return np.concatenate([tanks, intervals, [score["order_fault"]]])

    def _set_odds(self) -> None:
        """While aiming, the moves that mend the greater trouble, of the tanks or of the pipes, are drawn more often."""
        more: dict[Move, float] = {}
        if self._phase.aiming and (troubles := (self._troubles() > 0) * self._penalties).any():
            tanks = troubles[: self.simulator.facts["outcomes"]].sum() * self._tuning.spread
            part = tanks / (tanks + troubles[self.simulator.facts["outcomes"] :].sum())
            more = {serve: 2 * part * self._tuning.serving + 0.2, cover: 1 + 2 * (1 - part), strip: 2 - part}
        more |= {waive: self._waives, allot: float(self.simulator.facts["names"] > 0)}
        if self._phase.same_volumes:
            more = dict.fromkeys(MOVES, 0.0) | {strip: 1.0, change_times: 2.0, change_pace: 1.0, waive: self._waives}
        self.simulator.tables["odds"][:] = MOVES.odds(more)

    def _set_penalties(self) -> None:
        np.clip(self._penalties, self._phase.penalties.least, self._phase.penalties.most, out=self._penalties)
        penalties = self._penalties * self._scale.volume
        tables, tanks = self.simulator.tables, self.simulator.facts["outcomes"]
        tables["weights"][:], tables["interval_weights"][:] = penalties[:tanks], penalties[tanks:-1]
        tables["interval_weights"][:] *= self._phase.pipe_weight
        self.simulator.chain["order_weight"] = penalties[-1] * self._tuning.order
