"""The sums of money that set the annealer's temperatures and penalties for a network."""

from dataclasses import dataclass, replace
from statistics import mean

from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid

LUMP_IN_STEPS = 3.0  # the dearest restart or interface is worth at most so many steps
LOSS_IN_GRAINS = 30.0  # and the dearest pack of shortage so many grains
STEP_IN_GRAINS = 30.0
FAULT_IN_PERIODS = 2.0
SHORTFALL_IN_STEPS = 4.0
MAKESPAN_IN_STEPS = 3.0
TIE_BREAK = 1e-6


@dataclass(frozen=True, slots=True)
class Prices:
    grain: float  # about what one pack costs to pump and to keep
    step: float  # about what one change to the pumping costs or saves, restarts and interfaces included
    fault: float  # at first, for breaking a rule by one pack
    shortfall: float  # at first, for a shortage of one pack
    most_shortfall: float
    period: float  # steers the search to a short makespan
    period_rank: float  # weighs makespan against cost as the objectives do

    def hastened(self, factor: float) -> "Prices":
        """With time, and so the rules too, worth more against cost."""
        return replace(self, step=self.step * factor, fault=self.fault * factor, period=self.period * factor)


def prices_of(network: Network, chained: bool) -> Prices:
    """With `chained`, one pack of a genome may move every pipe."""
    grid = PeriodGrid.of(network)
    pipes, tanks = list(network.pipes.values()), list(network.tanks())
    pack = max(grid.pack(pipe) for pipe in pipes)
    pumping = [mean(map(pipe.pumping_price, network.products)) * grid.pack(pipe) for pipe in pipes]
    holding = max((tank.holding for tank in tanks), default=0.0) * min(grid.count, 20) * grid.hours / 2
    handling = max((tank.receiving + tank.sending for tank in tanks), default=0.0)
    lump = max([pipe.start + pipe.stop for pipe in pipes] + [each.cost for each in network.interfaces.values()])
    losses = [demand.price for tank in tanks for demand in tank.demands]
    losses += [tank.below_safety * network.horizon.length / 4 for tank in tanks]
    loss = pack * max(losses, default=0.0)
    grain = max(sum(pumping) if chained else max(pumping), pack * (holding + handling), loss / LOSS_IN_GRAINS)
    step = max(grain, lump / LUMP_IN_STEPS) or 1.0
    grain = max(grain, step / STEP_IN_GRAINS)
    if network.objectives[0] == "makespan":
        period = MAKESPAN_IN_STEPS * max(step, lump) + loss
        return Prices(grain, max(step, period / 4), FAULT_IN_PERIODS * period, step, step, period, period / TIE_BREAK)
    period = step * TIE_BREAK / grid.count if "makespan" in network.objectives else 0.0
    shortfall = SHORTFALL_IN_STEPS * step
    fault = max(step, min(shortfall, 2 * loss))
    return Prices(grain, step, fault, shortfall, max(shortfall, 4 * loss), period, period)
