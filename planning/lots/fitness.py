"""What makes a schedule fit to run, beyond its cost: few runs and deliveries, and none of them tiny."""

from dataclasses import dataclass

from pnetc.network.model import Network, Tank

BRIEF_SHARE = 1 / 1000  # of the horizon
BRIEF_HOURS = 0.25
SLIVER_RUNS = 2  # a sliver is what the slowest pipe to a node brings in so many brief runs at its top rate
SLIVER_SHARE = 0.05  # but never more than this much of a tank, or of all its demand


def brief_hours(network: Network) -> float:
    """A run that is shorter is hardly worth moving a valve for."""
    return min(BRIEF_HOURS, BRIEF_SHARE * network.horizon.length)


def sliver_volume(network: Network, tank: Tank) -> float:
    """A delivery that is smaller is a sliver."""
    rate = min((pipe.rate.high for pipe in network.pipes.values() if pipe.target == tank.node), default=0.0)
    sizes = (tank.max - tank.min, sum(demand.volume for demand in tank.demands))
    most = min(SLIVER_RUNS * brief_hours(network) * rate, *(SLIVER_SHARE * (size or rate * 1e9) for size in sizes))
    return max(most, network.tolerance)
