"""What the search prefers in a schedule, beyond its cost: few runs and deliveries, and none of them tiny."""

from collections.abc import Iterator
from dataclasses import dataclass

from pnetc.network.model import Network, Tank
from pnetc.planning.annealing.runs.kernels.layout import BRIEF, SLIVER
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.result import Replay

SECOND = 1e-3  # the weight of the objective that only breaks ties
NUISANCE_PRICE = 0.003  # of what a delivery costs
BRIEF_SHARE = 1 / 1000  # of the horizon
BRIEF_HOURS = 0.25
SLIVER_RUNS = 2  # a sliver is what the slowest pipe to a node brings in so many brief runs at its top rate
SLIVER_SHARE = 0.05  # but never more than this much of a tank, or of all its demand


@dataclass(frozen=True, slots=True)
class CostScale:
    """What a delivery and a m3 usually cost in a network, in the units of its first objective."""

    delivery: float  # what one costs, all told
    volume: float  # for each m3 that is sent
    batch: float  # m3
    cost_weight: float
    hour_weight: float

    @staticmethod
    def of(network: Network, cost: float, volume: float, deliveries: int, batches: int) -> "CostScale":
        """From a plan that costs so much, shortage aside."""
        cost = max(cost, 0.02 * volume * min(shortage_prices(network), default=0.0)) or 1.0
        hours, second = network.horizon.length, SECOND * (len(network.objectives) > 1)
        deliveries, batch = max(deliveries, 20), volume / max(2, batches)
        if network.objectives[0] == "cost":
            return CostScale(cost / deliveries, cost / volume, batch, 1.0, second * cost / hours)
        hours /= 2
        return CostScale(hours / deliveries, hours / volume, batch, SECOND * hours / cost, 1.0)

    @property
    def nuisance_price(self) -> float:
        """What the search would pay to be rid of one run or delivery."""
        return NUISANCE_PRICE * self.delivery

    def value(self, replayed: Replay) -> float:
        """The objectives and the preferences in one number."""
        brief = brief_hours(replayed.network)
        runs = (step.end - step.start for step in replayed.schedule.steps if step.pumps)
        nuisance = replayed.runs + BRIEF * sum(max(0.0, 1 - hours / brief) for hours in runs)
        nuisance += sum(1 + SLIVER * max(0.0, 1 - size) for size in delivery_sizes(replayed))
        objectives = self.cost_weight * replayed.costs.total + self.hour_weight * replayed.schedule.makespan
        return objectives + self.nuisance_price * nuisance


def shortage_prices(network: Network) -> Iterator[float]:
    yield from (demand.price for tank in network.tanks() for demand in tank.demands if demand.price)
    yield from (each.shortage for each in network.allotments if each.shortage)


def delivery_sizes(replayed: Replay) -> Iterator[float]:
    """Of each unbroken flow into a tank, in slivers."""
    measures = Measures(replayed.network, replayed.slices)
    for tank in replayed.network.tanks():
        sliver = sliver_volume(replayed.network, tank)
        yield from (each.amount / sliver for each in measures.deliveries(tank) if each.end > 0)


def leaves_short(replayed: Replay) -> bool:
    """Whether any demand that is neither optional nor uncertain goes short, or any allotment."""
    if any(each.short for each in replayed.allotments):
        return True
    firm = (each for each in replayed.served if not each.demand.optional and each.demand.uniform_low is None)
    return any(each.demand.volume - each.lifted > replayed.network.tolerance for each in firm)


def slivers(replayed: Replay) -> int:
    """The deliveries and runs that are well under what is worth making."""
    brief = brief_hours(replayed.network)
    runs = ((step.end - step.start) / brief for step in replayed.schedule.steps if step.pumps)
    return sum(size < 0.5 for size in (*runs, *delivery_sizes(replayed)))


def brief_hours(network: Network) -> float:
    """A run that is shorter is hardly worth moving a valve for."""
    return min(BRIEF_HOURS, BRIEF_SHARE * network.horizon.length)


def sliver_volume(network: Network, tank: Tank) -> float:
    """A delivery that is smaller is a sliver."""
    rate = min((pipe.any_rate.high for pipe in network.pipes.values() if pipe.target == tank.node), default=0.0)
    sizes = (tank.max - tank.min, sum(demand.volume for demand in tank.demands))
    most = min(SLIVER_RUNS * brief_hours(network) * rate, *(SLIVER_SHARE * (size or rate * 1e9) for size in sizes))
    return max(most, network.tolerance)
