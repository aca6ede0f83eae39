"""One chain of annealing: a plan, its heat, and penalties that follow its troubles."""

import numpy as np

from pnetc.planning.lots.fitness import Scale
from pnetc.planning.lots.kernels.layout import HUGE
from pnetc.planning.lots.kernels.moves import MOVES
from pnetc.planning.lots.plan import Plan
from pnetc.planning.lots.simulator import Simulator
from pnetc.planning.lots.tuning import Tuning


def scale_of(simulator: Simulator, plan: Plan, volume: float) -> Scale:
    """From a first plan, which sends about that volume."""
    network = simulator.network
    simulator.load(plan)
    cost = float(simulator.score["cost"] + simulator.tables["kept_outcomes"]["cost"].sum())
    into_tanks = [j for j, branch in enumerate(simulator.streams.branches) if branch.target < 0]
    deliveries = int(np.count_nonzero(plan.takes["volume"][:, into_tanks]))
    return Scale.of(network, cost, volume, deliveries, int(np.count_nonzero(~plan.lots["fill"])))


class Chain:
    def __init__(self, simulator: Simulator, scale: Scale, tuning: Tuning) -> None:
        self.simulator, self._scale, self._tuning = simulator, scale, tuning
        facts, odds = simulator.facts, np.cumsum([tuning.odds[move] for move in MOVES])
        facts["typical"], facts["cost_weight"], facts["hour_weight"] = scale.batch, scale.cost_weight, scale.hour_weight
        facts["tidy"], facts["leeway"] = scale.tidy, tuning.leeway * scale.delivery
        simulator.tables["odds"][:] = odds / odds[-1]
        simulator.walk["careful"] = tuning.careful
        self._penalties = np.zeros(facts["tanks"] + 2)

    @property
    def best(self) -> float:
        """The value of the best valid plan since `start`, preferences included."""
        return float(self.simulator.walk["best"])

    @property
    def found(self) -> bool:
        return self.best < HUGE

    def start(self, plan: Plan) -> bool:
        self.simulator.forget_best()
        self._penalties[:] = self._tuning.first_penalty
        self._set_penalties()
        return self.simulator.load(plan)

    def go(self, heat: float, steps: int) -> None:
        """Tries so many moves, at a heat in units of a delivery's cost."""
        simulator, tuning = self.simulator, self._tuning
        simulator.walk["heat"] = heat * self._scale.delivery
        simulator.walk["crowding"] = tuning.crowding * heat * self._scale.delivery + self._scale.tidy
        simulator.anneal(steps)
        outcomes, score = simulator.tables["kept_outcomes"], simulator.score
        troubles = np.append(outcomes["fault"] + outcomes["short"], (score["off_rate"], score["broken"]))
        self._penalties *= np.where(troubles > 0, tuning.rise, tuning.fall)
        np.clip(self._penalties, tuning.least_penalty, tuning.most_penalty, out=self._penalties)
        self._set_penalties()

    def _set_penalties(self) -> None:
        penalties = self._penalties * self._scale.volume
        self.simulator.tables["weights"][:] = penalties[:-2]
        self.simulator.walk["rate_weight"], self.simulator.walk["rule_weight"] = penalties[-2:]
