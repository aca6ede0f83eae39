"""The least that counts as a flow, in the model's unit.

Without a least, an empty batch could part two forbidden neighbours, and a standing pipe pass for a moving one.
But the user set none, so a model that gives a proof has no least flow, and batches as small as the replay sees.
"""

from collections.abc import Iterator

from pnetc.network.model import Network, Node, Tank

RESOLUTION = 1e-5  # what the replay forgives
LEAST_FLOW = 20 * RESOLUTION  # even cut in pieces, this much is seen by the replay
FINEST = 2 * RESOLUTION
SHARE = 0.1  # of the smallest volume that the network speaks of


def least_flow_of(network: Network, unit: float) -> float:
    """For a model whose solutions are schedules. It is finer where a network has both large and tiny volumes."""
    smallest = min((volume for volume in _volumes(network) if volume > network.tolerance), default=unit)
    return min(LEAST_FLOW, max(FINEST, SHARE * smallest / unit))


def _volumes(network: Network) -> Iterator[float]:
    for pipe in network.pipes.values():
        yield from (pipe.volume, pipe.rate.high, *(batch.volume.high for batch in pipe.commitments))
        yield from (pipe.owed, *(parcel.volume for parcel in pipe.fill))
    parts: list[Node | Tank] = [*network.nodes.values(), *network.tanks()]
    for part in parts:
        limits = (part.receive_volume, part.send_volume, part.receive_rate, part.send_rate)
        yield from (each.high for each in limits if each)
    for tank in network.tanks():
        yield from (demand.volume for demand in tank.demands)
        yield from _margins(tank)


def _margins(tank: Tank) -> Iterator[float]:
    """Its room, what it can spare, and what it lacks or has too much of in the end."""
    left = tank.stock + tank.supplied - sum(demand.volume for demand in tank.demands)
    yield from (tank.max - tank.min, tank.max - tank.stock, tank.stock - tank.min)
    yield from (abs(max(tank.min, tank.final_min or 0.0) - left), left - tank.max)
