"""Sets of nodes that must be brought some product from outside: each node alone, and each with all that it feeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Floats, stack
from pnetc.compiler.periods.builder import ModelBuilder, Station, Stream
from pnetc.compiler.periods.needs import NOISE, needed_by, wanted
from pnetc.compiler.periods.tightening.catchments import catchments_of
from pnetc.compiler.periods.tightening.obligations import Obligations
from pnetc.network.deadline import check_time


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    """Some nodes, the streams that feed them from outside, and what those must bring."""

    label: tuple[str, ...]
    feeders: Sequence[Stream]
    need: Floats  # by product: the feeders' deliveries and the shortfall add up to at least this
    shortfall: Expr


def single_nodes(builder: ModelBuilder, stations: Sequence[Station], obligations: Obligations) -> Iterator[Region]:
    """Each needs the greater of its firm need and its need with priced demand, which it may go without."""
    for station in stations:
        check_time()
        need = _highest(obligations.needs(station))
        shortfalls = [Expr.of(0.0)] * len(need)
        for storage in station.storages.values():
            product = builder.position[storage.tank.product]
            priced = [at for at, demand in enumerate(storage.tank.demands) if wanted(demand)]
            with_priced = (
                needed_by(builder, storage.tank)[-1]
                + sum(storage.tank.demands[at].volume for at in priced) / builder.unit
            )
            if priced and with_priced > need[product] + NOISE:
                need[product], shortfalls[product] = with_priced, storage.shortfalls[priced].sum()
        if need.any():
            yield Region((station.node.name,), station.arriving, need, stack(shortfalls, "product"))


def catchments(builder: ModelBuilder, stations: Sequence[Station], obligations: Obligations) -> Iterator[Region]:
    """No pipe leaves one, so it needs what its tanks need less what its own pipes hold.

    Needs that have one possible route are already the obligation of that route's pipes, and are left out.
    """
    if not any((needs > NOISE).any() for needs in obligations.own_needs.values()):
        return
    for head, catchment in catchments_of(builder, stations, obligations.own_needs):
        need = np.maximum(0.0, _highest(catchment.needs) - catchment.held)
        owed = sum(obligations.of[stream].delivered[:, -1] * stream.size for stream in catchment.feeders)
        need = np.where(need > owed + NOISE, need, 0.0)
        if catchment.size > 1 and need.any():
            yield Region((head.name, "onward"), catchment.feeders, need, Expr.of(np.zeros_like(need), "product"))


def _highest(needs: Floats) -> Floats:
    highest = needs.max(axis=1)
    return np.where(highest > NOISE, highest, 0.0)
