"""The first periods of a network alone. What rules out every schedule for them does so for the whole horizon.

Most mornings' faults lie there, and a solver proves them in a moment where a month would take it minutes.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from pnetc.network.model import Demand, Limit, Network, Pipe, Supply, Tank
from pnetc.network.time.grid import PeriodGrid, whole_at_least
from pnetc.network.time.window import Window
from pnetc.planning.explain.patches import Situation, kept_sequence

FREE_SIZE = 400  # the most periods times pipes times products of an opening that are not frozen

Dated = TypeVar("Dated", Supply, Limit, Demand)


def opening_lengths(situation: Situation) -> list[int]:
    """The numbers of periods that are worth a try, shortest first."""
    network = situation.network
    if not network.uses_periods:
        return []
    grid = PeriodGrid.of(network)
    frozen = whole_at_least(situation.frozen.until / grid.hours) if situation.frozen else 0
    free = FREE_SIZE // (len(network.pipes) * len(network.products))
    return sorted({count for count in (frozen, frozen + free // 2, frozen + free) if 0 < count <= grid.count // 2})


def opening(network: Network, periods: int) -> Network:
    """Whatever could still be done later is not asked for."""
    end = periods * PeriodGrid.of(network).hours
    return replace(
        network,
        horizon=replace(network.horizon, length=end, periods=periods),
        nodes={
            name: replace(node, tanks={product: _tank(tank, end) for product, tank in node.tanks.items()})
            for name, node in network.nodes.items()
        },
        pipes={name: _pipe(pipe, end) for name, pipe in network.pipes.items()},
    )


def _tank(tank: Tank, end: float) -> Tank:
    demands = _clipped((_demand(each, end) for each in tank.demands), end)
    supplies, limits = _clipped(tank.supplies, end), _clipped(tank.limits, end)
    return replace(tank, final_min=None, final_terms=None, supplies=supplies, limits=limits, demands=demands)


def _demand(demand: Demand, end: float) -> Demand:
    if demand.during.end <= end:
        return demand
    if demand.steady:
        return replace(demand, volume=demand.max_rate * demand.during.overlap(0.0, end))
    return replace(demand, optional=True)


def _pipe(pipe: Pipe, end: float) -> Pipe:
    """A batch that may enter later is let go, with all others of its product: they may share one stretch."""
    let_go = {each.product for each in pipe.commitments if each.during.end > end}
    kept = tuple(each for each in pipe.commitments if each.product not in let_go)
    return replace(
        pipe,
        closed=tuple(Window(each.start, min(each.end, end)) for each in pipe.closed if each.start < end),
        tariffs=(),
        commitments=kept,
        sequence=kept_sequence(pipe, kept),
        other_batches=pipe.other_batches or bool(let_go),
        open_kind=None if pipe.fill[0].product in let_go else pipe.open_kind,
    )


def _clipped(parts: Iterable[Dated], end: float) -> tuple[Dated, ...]:
    early = (part for part in parts if part.during.start < end)
    return tuple(replace(part, during=Window(part.during.start, min(part.during.end, end))) for part in early)
