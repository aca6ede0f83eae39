"""How much each tank must get from the pipes, and the packs and moves that this takes, whatever the schedule."""

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.network.analysis.needs import TankBalance
from pnetc.network.deadline import check_time
from pnetc.network.model import Tank

NOISE = 1e-6  # in the model's unit: a need this small is rounding, and asks for no pack


def needed_by(builder: ModelBuilder, tank: Tank) -> Floats:
    """By period: the least net volume that the tank must have received by its end. Negative if it has some spare."""
    check_time()
    network, grid = builder.network, builder.grid
    ends = [period * grid.hours for period in range(1, grid.count)] + [network.horizon.length]
    needs = TankBalance(network, tank).needs(ends)
    return np.array([need.floor / builder.unit + need.deficit / builder.unit for need in needs])


def whole_packs(volume: Floats, size: float, most: int) -> Floats:
    """The packs that hold a volume, up to `most` + 1."""
    return np.clip(np.ceil((volume - NOISE) / size), 0.0, most + 1.0)


def moves_to_deliver(stream: Stream, packs: Floats) -> Floats:
    """By period: the fewest moves that bring out so many packs, which are by product and period.

    If the fill has enough of each product, that is the depth of the farthest pack needed. If not, the pipe must be
    flushed, and each missing pack takes one more move.
    """
    come_out = stream.fill.cumsum(axis=0)
    missing = np.maximum(0.0, packs - come_out[-1][:, None]).sum(axis=0)
    depth = (come_out[..., None] < packs).any(axis=1).sum(axis=0) + packs.any(axis=0)
    return np.asarray(np.where(missing > 0, len(come_out) + missing, depth))
