"""The constraints on totals, as far as the totals of the whole horizon show them.

The allowances of a constraint add up to one. Of a measure's total, the `part` that lies in their windows is

    0 <= part <= top rate x the hours inside,   0 <= total - part <= top rate x the hours outside

A price is paid on the excess of the sum, which is no more than the sum of the excesses. The measures that the model
does not have are variables, with what every schedule keeps:

    volume / fastest <= hours <= volume / slowest,   hours <= makespan
    volume <= U (count + under way at time 0),   2 starts - 1 <= runs,   deliveries <= the node's transfers
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import inf

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.rules.constraints import MeasuredSum, limit_sum
from pnetc.compiler.runs.measures import counted_pairs, is_under_way
from pnetc.compiler.runs.prepare.capacity import Way
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.network.constraints import Constraint, Term
from pnetc.network.model import INPUT_TOLERANCE

WHOLE = Family("measure", "a measure over the whole horizon", "mixed")
PART = Family("part", "what a measure comes to in the windows of a constraint", "mixed")
MEASURED = Family("measured", "a measure suits the totals")


def add_total_limits(builder: AggregateBuilder) -> None:
    whole = cache(lambda term: _add_whole(builder, term))
    for number, constraint in enumerate(builder.network.rulebook.others, 1):
        for sign, limit, hours in () if constraint.instant or constraint.price == 0 else _added_up(constraint):
            label, parts = (f"c{number}", "most" if sign > 0 else "least"), []
            for at, term in enumerate(constraint.terms, 1):
                measure, top_rate = whole(replace(term, weight=1.0))
                parts.append(_add_part(builder, (*label, f"t{at}"), measure, top_rate, hours) * term.weight)
            limit_sum(builder.model, label, MeasuredSum((), total(parts)), sign, limit, constraint.price)


def _added_up(constraint: Constraint) -> Iterator[tuple[float, float, float]]:
    """For each side that has limits: its sign, their sum, and the hours of their windows."""
    for sign, side in ((-1.0, "least"), (1.0, "most")):
        if limited := [each for each in constraint.allowances if abs(getattr(each, side)) < inf]:
            hours = sum(window.length for each in limited for window in each.during)
            yield sign, sum(getattr(each, side) for each in limited), hours


def _add_part(builder: AggregateBuilder, label: Sequence[str], whole: Expr, top_rate: float, hours: float) -> Expr:
    outside = builder.network.horizon.length - hours
    if outside <= INPUT_TOLERANCE * hours:
        return whole
    part = builder.model.variables(PART, label, upper=top_rate * hours)
    builder.model.require(MEASURED, ("inside", *label), part <= whole)
    builder.model.require(MEASURED, ("outside", *label), whole - part <= top_rate * outside)
    return part


def _add_whole(builder: AggregateBuilder, term: Term) -> tuple[Expr, float]:
    """In m3 or hours, with the most by which it can grow in an hour."""
    capacity, unit, place = builder.capacity, builder.unit, term.place
    at = builder.products.index(term.product) if term.product else 0
    match term.measure:
        case "pumped":
            return builder.pipes[place].entering[at] * unit, capacity.fastest[place] * unit
        case "received" | "sent":
            way: Way = "receive" if term.measure == "received" else "send"
            return builder.nodes[place].volumes[way][at] * unit, capacity.valves[place, way].fastest[at] * unit
        case "lifted":
            return builder.nodes[place].lifted[term.product or ""] * unit, inf
        case "batches" | "transmix":
            return (builder.pipes[place].walk.steps * counted_pairs(builder.network, term)).sum(), inf
        case "hours":
            return _add_hours(builder, place), 1.0
    return _add_count(builder, term, at), inf


def _add_hours(builder: AggregateBuilder, pipe: str) -> Expr:
    model, volume = builder.model, builder.pipes[pipe].entering.sum()
    hours, slowest = model.variables(WHOLE, ("hours", pipe)), builder.network.pipes[pipe].any_rate.low / builder.unit
    model.require(MEASURED, ("fastest", pipe), volume <= hours * builder.capacity.fastest[pipe])
    model.require(MEASURED, ("slowest", pipe), volume >= hours * slowest)
    model.require(MEASURED, ("makespan", pipe), hours <= builder.makespan)
    return hours


def _add_count(builder: AggregateBuilder, term: Term, at: int) -> Expr:
    model, capacity, place = builder.model, builder.capacity, term.place
    label, under_way = (term.measure, place, *filter(None, [term.product])), is_under_way(builder.network, term)
    count = model.variables(WHOLE, label, integer=True)
    if term.measure == "starts":
        volume, most = builder.pipes[place].entering.sum(), capacity.total[place]
        model.require(MEASURED, ("runs", *label), 2 * count - (not under_way) <= builder.runs)
    else:
        node = builder.nodes[place]
        volume, most = node.volumes["receive"][at], capacity.valves[place, "receive"].total[at]
        model.require(MEASURED, ("runs", *label), count <= node.flows["receive"][at])
    model.require(MEASURED, ("any", *label), volume <= (count + under_way) * most)
    return count
