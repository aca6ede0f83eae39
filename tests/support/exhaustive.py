"""The best schedule of a tiny period network, by trying every pumping. The replay judges and costs each one.

A pumping is left out only where no lifts could mend it: product has nowhere to go, or a tank leaves its limits. The
rules of pipes and the rates of nodes are left to the replay alone.
"""

from functools import cache
from itertools import accumulate

from pnetc.network.time.grid import PeriodGrid
from pnetc.schedule.replay import replay
from support.lifts import Lifter
from support.pumping import advance, balanced_moves, first_fills, possible_moves


def replays(network):
    """One replay, valid or not, for each pumping that can keep the tanks' limits, with its cheapest lifts."""
    lifter = Lifter(network)
    for pumping, nets in _pumpings(network):
        if schedule := lifter.schedule(pumping, nets):
            yield replay(network, schedule)


def valid_replays(network):
    return (replayed for replayed in replays(network) if replayed.valid)


def best_replay(network):
    """The best by the network's objectives in their order, or None if there is no schedule."""

    def rank(replayed):
        return [round(replayed.value(objective), 4) for objective in network.objectives]

    return min(valid_replays(network), key=rank, default=None)


def _pumpings(network):
    grid = PeriodGrid.of(network)
    options = [possible_moves(network, pipe) for pipe in network.pipes.values()]
    room = {(tank.node, tank.product): _room(grid, tank) for tank in network.tanks()}

    @cache
    def onward(fills):
        return [(moves, *advance(network, fills, moves)) for moves in balanced_moves(network, fills, options)]

    def extend(fills, pumping, nets, gained):
        period = len(pumping)
        if period == grid.count:
            yield pumping, nets
            return
        for moves, after, net in onward(fills):
            now = {key: volume + net.get(key, 0) for key, volume in gained.items()}
            if all(room[key][period][0] <= volume <= room[key][period][1] for key, volume in now.items()):
                yield from extend(after, (*pumping, moves), (*nets, net), now)

    return extend(first_fills(network), (), (), dict.fromkeys(room, 0.0))


def _room(grid, tank):
    """The least and most that a tank can have gained from pipes by the end of each period, whatever is lifted."""
    demanded = sum(demand.volume for demand in tank.demands)
    return [
        (limits.low - tank.stock - supplied - 1e-6, limits.high - tank.stock - supplied + demanded + 1e-6)
        for limits, supplied in zip(grid.level_limits(tank), accumulate(grid.supplied(tank)), strict=True)
    ]
