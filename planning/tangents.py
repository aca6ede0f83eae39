"""Closes in on the expected shortfall of uncertain demand, which the rows know only by tangents."""

from dataclasses import replace

from pnetc.compiler.compiled import BuildOptions
from pnetc.network.model import Network
from pnetc.schedule.result import Replay

# Shares of the demand's range. Neighbours of the lifted volume stop the next solve from stepping just aside.
_OFFSETS = (0.0, *(sign / 2**power for power in (5, 6, 7, 9, 11) for sign in (-1, 1)))


def has_uncertain_demand(network: Network) -> bool:
    return any(demand.uniform_low is not None for tank in network.tanks() for demand in tank.demands)


def with_tangents_at(options: BuildOptions, replayed: Replay) -> BuildOptions:
    """The options with tangents at what this schedule lifts, or the same object if they are all there."""
    tangents = dict(options.tangents)
    for served in replayed.served:
        demand, low = served.demand, served.demand.uniform_low
        if low is None or not low < served.lifted < demand.volume:
            continue
        demands = replayed.network.nodes[served.node].tanks[served.product].demands
        spread = demand.volume - low
        # Equal demands of one tank can swap their lifts, so each gets the tangents.
        for key in ((served.node, served.product, at) for at, other in enumerate(demands) if other == demand):
            known = tangents.get(key, ())
            if all(abs(point - served.lifted) > 1e-6 * spread for point in known):
                points = (served.lifted + offset * spread for offset in _OFFSETS)
                tangents[key] = (*known, *(point for point in points if low < point < demand.volume))
    return options if tangents == options.tangents else replace(options, tangents=tangents)
