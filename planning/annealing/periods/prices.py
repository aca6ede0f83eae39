"""The sums of money that set the annealer's temperatures and penalties for a network."""

from dataclasses import dataclass, replace
from statistics import mean

from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.annealing.periods.constraint_tables import one_step
from pnetc.planning.annealing.periods.tuning import Tuning

TIE_BREAK = 1e-6  # the weight of a second objective


@dataclass(frozen=True, slots=True)
class PriceScale:
    """What things cost in one network, roughly. Temperatures and penalties are multiples of these."""

    pack: float  # about what one pack costs to pump and to keep
    move: float  # about what one change to the pumping costs or saves, restarts and interfaces included
    fault: float  # at first, for breaking a rule by one pack
    shortfall: float  # at first, for a shortage of one pack
    most_shortfall: float
    period: float  # steers the search to a short makespan
    period_rank: float  # weighs makespan against cost as the objectives do

    def hastened(self, factor: float) -> "PriceScale":
        """With time, and so the rules too, worth more against cost."""
        return replace(self, move=self.move * factor, fault=self.fault * factor, period=self.period * factor)


def price_scale(network: Network, routed: bool, tuning: Tuning) -> PriceScale:
    """With `routed`, one pack of a plan may move every pipe."""
    grid = PeriodGrid.of(network)
    pipes, tanks = list(network.pipes.values()), list(network.tanks())
    volume = max(grid.pack(pipe) for pipe in pipes)
    pumping = [mean(map(pipe.pumping_price, network.products)) * grid.pack(pipe) for pipe in pipes]
    holding = max((tank.holding for tank in tanks), default=0.0) * min(grid.count, 20) * grid.hours / 2
    handling = max((tank.receiving + tank.sending for tank in tanks), default=0.0)
    interfaces = [*network.interfaces.values(), *(each for pipe in pipes for each in pipe.interfaces.values())]
    switch = max([pipe.start + pipe.stop for pipe in pipes] + [each.cost for each in interfaces])
    losses = [demand.price for tank in tanks for demand in tank.demands]
    losses += [tank.below_safety * network.horizon.length / 4 for tank in tanks]
    breaches = [
        each.price * one_step(grid, each, volume) * (grid.hours if each.instant else 1.0)
        for each in network.rulebook.others
        if each.price
    ]
    loss = max([volume * max(losses, default=0.0), *breaches])
    pack = max(sum(pumping) if routed else max(pumping), volume * (holding + handling), loss / tuning.shortage_in_packs)
    move = max(pack, switch / tuning.switch_in_moves) or 1.0
    pack = max(pack, move / tuning.move_in_packs)
    if network.objectives[0] == "makespan":
        period = tuning.makespan_in_moves * max(move, switch) + loss
        fault = tuning.fault_in_periods * period
        return PriceScale(pack, max(move, period / 4), fault, move, move, period, period / TIE_BREAK)
    period = move * TIE_BREAK / grid.count if "makespan" in network.objectives else 0.0
    shortfall = tuning.shortfall_in_moves * move
    fault = max(move, min(shortfall, 2 * loss))
    return PriceScale(pack, move, fault, shortfall, max(shortfall, 4 * loss), period, period)
