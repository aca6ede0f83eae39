"""The first periods of a network alone. What rules out every schedule for them does so for the whole horizon.

Most mornings' faults lie there, and a solver proves them in a moment where a month would take it minutes.
"""

from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from pnetc.network.constraints import Allowance, Constraint
from pnetc.network.model import Commitment, Demand, Horizon, Network, Pipe, Tank
from pnetc.network.patches import Address, kept_sequence, map_parts, map_windows, patched
from pnetc.network.time.grid import PeriodGrid, whole_at_least
from pnetc.network.time.window import Window
from pnetc.planning.explain.requirements import requirements, waivers

FREE_SIZE = 400  # the most periods times pipes times products that are tried beyond the frozen ones


def counts_to_try(network: Network, frozen_hours: float) -> list[int]:
    """The numbers of periods that are worth a try, fewest first."""
    if not network.uses_periods:
        return []
    grid = PeriodGrid.of(network)
    frozen = whole_at_least(frozen_hours / grid.hours)
    free = FREE_SIZE // (len(network.pipes) * len(network.products))
    return sorted({count for count in (frozen, frozen + free // 2, frozen + free) if 0 < count <= grid.count // 2})


def first_periods(network: Network, count: int) -> Network:
    """Whatever could still be done later is not asked for."""
    end = count * PeriodGrid.of(network).hours
    clipped = partial(_clipped, end=end)

    def shortened(address: Address, part: Any) -> Any:
        match part:
            case Horizon():
                part = replace(part, length=end, periods=count)
            case Tank():
                part = replace(part, final_min=None, final_terms=None)
            case Pipe():
                part = _without_later_batches(part, end)
            case Commitment():
                return part
            case Demand(steady=True) if part.during.end > end:
                part = replace(part, volume=part.max_rate * part.during.overlap(0.0, end))
            case Demand() if part.during.end > end:
                part = replace(part, optional=True)
        return map_windows(part, clipped)

    # A setting that limits a total would ask for all of it in the shorter horizon, so its constraints stand in for it.
    totals = {each.rule for each in network.rulebook.others if not each.instant} | {"constraint"}
    constraints = [each for each in network.rulebook.constraints if each.rule in totals and each.price is None]
    network = replace(network, constraint_statements=())
    if len(totals) > 1:
        network = patched(network, waivers(each for each in requirements(network) if each.setting in totals))
    early = tuple(filter(None, (_early_part(each, end) for each in constraints)))
    begun = [
        each for each in network.nominations if each.during.within(end) or (each.tendered and each.tendered.within(end))
    ]
    return replace(map_parts(network, shortened), constraints=early, nominations=tuple(begun))


def _without_later_batches(pipe: Pipe, end: float) -> Pipe:
    """A batch that may enter later is let go, with all others of its product: they may share one stretch."""
    let_go = {each.product for each in pipe.commitments if each.during.end > end}
    kept = tuple(each for each in pipe.commitments if each.product not in let_go)
    return replace(
        pipe,
        tariffs=(),
        commitments=kept,
        sequence=kept_sequence(pipe, kept),
        other_batches=pipe.other_batches or bool(let_go),
        open_kind=None if pipe.fill[0].product in let_go else pipe.open_kind,
    )


def _early_part(constraint: Constraint, end: float) -> Constraint | None:
    """A total that goes on after `end` keeps only a limit that nothing later can bring it back within."""
    weights, allowances = [term.weight for term in constraint.terms], []
    for each in constraint.allowances:
        during = tuple(filter(None, (_clipped(window, end) for window in each.during)))
        whole = constraint.instant or during == each.during
        least = each.least if whole or max(weights, default=0) <= 0 else -inf
        most = each.most if whole or min(weights, default=0) >= 0 else inf
        if during and (least, most) != (-inf, inf):
            allowances.append(Allowance(during, least, most))
    return replace(constraint, allowances=tuple(allowances)) if allowances else None


def _clipped(window: Window, end: float) -> Window | None:
    return Window(window.start, min(window.end, end)) if window.start < end * (1 - 1e-12) else None
