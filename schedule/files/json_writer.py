"""The JSON form of a schedule. Volumes are m3 and times are hours from 0."""

from collections.abc import Iterable
from dataclasses import asdict
from math import isfinite
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Network, Parcel
from pnetc.schedule.changes import Diff
from pnetc.schedule.files.json_reader import FORMAT, VERSION
from pnetc.schedule.keep_names import with_names
from pnetc.schedule.model import Lift, Step
from pnetc.schedule.replay.findings import unit_of
from pnetc.schedule.result import AllowanceOutcome, Costs, DemandOutcome, NominationOutcome, Replay, Result, Violation

Json = dict[str, Any]


def to_document(result: Result) -> Json:
    """The keys are the same with and without a schedule. Only `steps` holds decisions."""
    network, replay = result.network, result.replay
    start = network.horizon.start
    return {
        "format": FORMAT,
        "version": VERSION,
        "status": result.status,
        "objective": _finite(result.objective),
        "bound": _finite(result.bound),
        "gap": _finite(result.gap),
        "makespan": replay.schedule.makespan if replay else None,
        "costs": itemized(network, replay.costs) | {"total": replay.costs.total} if replay else None,
        "title": network.title,
        "scenario": network.source.scenario,
        "minimize": list(network.objectives),
        "currency": network.currency,
        "start": start.isoformat() if start else None,
        "runs": replay.runs if replay and not network.uses_periods else None,
        "interrupted": result.interrupted,
        "notes": list(result.notes),
        "solver": result.solver,
        "timings": {name: _finite(seconds) for name, seconds in result.timings.items()},
        "violations": [_violation(each) for each in replay.violations] if replay else [],
        "steps": [_step(step) for step in with_names(replay).steps] if replay else [],
        "batches": [asdict(batch) for batch in replay.batches] if replay else [],
        "deliveries": [asdict(delivery) for delivery in replay.deliveries] if replay else [],
        "demands": [_demand(each) for each in replay.served] if replay else [],
        "nominations": [_nomination(each) for each in replay.nominations] if replay else [],
        "constraints": [_allowance(network, each) for each in replay.allowances] if replay else [],
        "times": [0.0, *(each.end for each in replay.slices)] if replay else [],
        "levels": _levels(replay) if replay else [],
        "fills": _fills(replay) if replay else [],
        "diff": diff_document(result.changes) if result.changes else None,
    }


def diff_document(diff: Diff) -> Json:
    sides = {
        side: {"status": replay.status, "cost": replay.costs.total, "shortfall": replay.shortfall}
        for side, replay in (("old", diff.old), ("new", diff.new))
    }
    changes = [asdict(each) | {"kinds": list(each.kinds)} for each in diff.changes]
    return {"format": "pnet-diff", "version": 1, **sides, "same_batches": diff.same_batches, "changes": changes}


def itemized(network: Network, costs: Costs) -> dict[str, float]:
    """The costs by kind, with `safety`, `deliveries` and `constraints` only where the network puts a price on them."""
    priced = {
        "safety": any(tank.below_safety for tank in network.tanks()),
        "deliveries": any(node.delivery_cost for node in network.nodes.values()),
        "constraints": any(each.price is not None for each in network.constraint_statements) or costs.constraints,
    }
    return {kind: cost for kind, cost in asdict(costs).items() if priced.get(kind, True)}


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and isfinite(value) else None


def _step(step: Step) -> Json:
    pumps = [{"pipe": each.pipe, "direction": each.direction, "parcels": _parcels(each.parcels)} for each in step.pumps]
    return {"start": step.start, "end": step.end, "pumps": pumps, "lifts": [_lift(lift) for lift in step.lifts]}


def _parcels(parcels: Iterable[Parcel]) -> list[Json]:
    return [
        {"product": parcel.product, "volume": parcel.volume, **({"batch": parcel.batch} if parcel.batch else {})}
        for parcel in parcels
    ]


def _lift(lift: Lift) -> Json:
    during = {"start": lift.during.start, "end": lift.during.end} if lift.during else {}
    return {"node": lift.node, "product": lift.product, "volume": lift.volume, **during}


def _violation(violation: Violation) -> Json:
    return {
        "rule": violation.rule,
        "place": violation.place,
        "product": violation.product,
        "time": violation.time,
        "until": violation.time if violation.until is None else violation.until,
        "amount": _finite(violation.amount),
        "unit": violation.unit,
        "message": violation.message,
        "source": _source(violation.span),
    }


def _source(span: Span | None) -> Json | None:
    return {"file": span.file, "line": span.line, "column": span.column, "cell": span.cell} if span else None


def _allowance(network: Network, outcome: AllowanceOutcome) -> Json:
    constraint, allowance = outcome.constraint, outcome.allowance
    return {
        "name": constraint.name,
        "label": constraint.label or constraint.name,
        "start": allowance.during[0].start,
        "end": allowance.during[-1].end,
        "time": outcome.time,
        "least": _finite(allowance.least),
        "most": _finite(allowance.most),
        "value": _finite(outcome.value),
        "room": _finite(outcome.room),
        "unit": unit_of(constraint.sum_dimension, network.currency),
        "cost": None if constraint.price is None else outcome.cost,
        "source": _source(constraint.span),
    }


def _demand(served: DemandOutcome) -> Json:
    demand = served.demand
    return {
        "node": served.node,
        "product": served.product,
        "start": demand.during.start,
        "end": demand.during.end,
        "volume": demand.volume,
        "lifted": served.lifted,
        "shortfall": demand.shortfall(served.lifted),
    }


def _nomination(outcome: NominationOutcome) -> Json:
    nomination = outcome.nomination
    return {
        "name": nomination.name,
        "shipper": nomination.shipper,
        "product": nomination.product,
        "destination": nomination.destination,
        "volume": nomination.volume,
        "delivered": outcome.delivered,
        "start": outcome.start,
        "end": outcome.end,
        "batches": list(outcome.batches),
    }


def _levels(replay: Replay) -> list[Json]:
    return [
        {"node": tank.node, "product": tank.product, "levels": replay.levels(tank)} for tank in replay.network.tanks()
    ]


def _fills(replay: Replay) -> list[Json]:
    return [
        {"pipe": name, "fills": [_parcels(first), *(_parcels(each.fills[name]) for each in replay.slices)]}
        for name, first in replay.first_fills.items()
    ]
