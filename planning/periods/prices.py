"""The sums of money that set the annealer's temperatures and penalties for a network."""

from dataclasses import dataclass
from statistics import mean

from pnetc.network.grid import PeriodGrid
from pnetc.network.model import Network

FAULT_IN_STEPS = 2.0
MAKESPAN_IN_STEPS = 3.0
TIE_BREAK = 1e-6


@dataclass(frozen=True, slots=True)
class Prices:
    step: float  # about what one change to the pumping costs or saves
    fault: float  # more than can be gained by breaking a rule for one pack
    period: float  # steers the search to a short makespan
    period_rank: float  # weighs makespan against cost as the objectives do


def prices_of(network: Network) -> Prices:
    grid = PeriodGrid.of(network)
    pipes, tanks = list(network.pipes.values()), list(network.tanks())
    pack = max(grid.pack(pipe) for pipe in pipes)
    pumping = sum(mean(map(pipe.pumping_price, network.products)) * grid.pack(pipe) for pipe in pipes)
    holding = max((tank.holding for tank in tanks), default=0.0) * min(grid.count, 20) * grid.hours / 2
    handling = max((tank.receiving + tank.sending for tank in tanks), default=0.0)
    changes = [pipe.start + pipe.stop for pipe in pipes] + [each.cost for each in network.interfaces.values()]
    losses = [demand.price for tank in tanks for demand in tank.demands]
    losses += [tank.below_safety * network.horizon.length / 4 for tank in tanks]
    loss = pack * max(losses, default=0.0)
    step = max(*changes, pumping, pack * (holding + handling), loss / 30) or 1.0
    if network.objectives[0] == "makespan":
        period = MAKESPAN_IN_STEPS * step + loss
        return Prices(max(step, period / 4), FAULT_IN_STEPS * period, period, period / TIE_BREAK)
    period = step * TIE_BREAK / grid.count if "makespan" in network.objectives else 0.0
    return Prices(step, max(FAULT_IN_STEPS * step, 2 * loss), period, period)
