"""What a name map records of the plan that a model was compiled to hold: all that shapes its columns and rows."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from typing import Any, get_args

from pnetc.compiler.compiled import BuildOptions, Frozen, Planned
from pnetc.network.model import MOST_RUNS, Direction, Network, Parcel
from pnetc.schedule.model import Pump, Schedule, Step


def plan_record(options: BuildOptions) -> dict[str, Any]:
    """Empty for a model without a plan."""
    record: dict[str, Any] = {}
    if planned := options.planned:
        record["runs"] = planned.runs
        record["ends"] = list(planned.ends)
        record["splits"] = [[*key, share] for key, share in planned.splits.items()]
        if planned.pieces:
            record["pieces"] = [[*key, count] for key, count in planned.pieces.items()]
    if options.tangents:
        record["tangents"] = [[*key, list(points)] for key, points in options.tangents.items()]
    if frozen := options.frozen:
        record["frozen_until"] = frozen.until
        record["frozen"] = [
            [step.start, step.end, list(map(_pump_record, step.pumps))] for step in frozen.schedule.steps
        ]
    return record


def with_recorded_plan(options: BuildOptions, record: Mapping[str, Any], network: Network) -> BuildOptions:
    """A damaged record raises a `ValueError`, `TypeError` or `KeyError`."""
    if "runs" in record:
        runs = _whole(record["runs"], 1, MOST_RUNS + 1)
        ends = tuple(map(_amount, record["ends"]))
        _require(len(ends) <= runs and sorted((0.0, *ends)) == [0.0, *ends])
        splits = {
            (network.pipes[upstream].name, network.pipes[downstream].name, _whole(run, 0, runs)): _amount(share)
            for upstream, downstream, run, share in record["splits"]
        }
        pieces = {
            (str(batch), network.pipes[pipe].name): _whole(count, 1, runs + 1)
            for batch, pipe, count in record.get("pieces", ())
        }
        options = replace(options, planned=Planned(runs, ends, splits, pieces))
    if "frozen" in record:
        steps = (
            Step(_amount(start), _amount(end), tuple(_pump(network, *each) for each in pumps))
            for start, end, pumps in record["frozen"]
        )
        frozen = Frozen(Schedule(tuple(steps)), _amount(record["frozen_until"]), marked=True)
        options = replace(options, frozen=frozen)
    tangents = {
        (node, product, at): tuple(map(_amount, points)) for node, product, at, points in record.get("tangents", ())
    }
    return replace(options, tangents=tangents)


def _pump_record(pump: Pump) -> list[Any]:
    parcels = [[each.product, each.volume, *[each.batch] * bool(each.batch)] for each in pump.parcels]
    return [pump.pipe, pump.direction, parcels]


def _pump(network: Network, pipe: str, direction: Direction, parcels: list[Any]) -> Pump:
    _require(direction in get_args(Direction))
    return Pump(network.pipes[pipe].name, direction, tuple(_parcel(network, *each) for each in parcels))


def _parcel(network: Network, product: str, volume: Any, batch: Any = None) -> Parcel:
    _require(product in network.products and isinstance(batch, str | None))
    return Parcel(product, _amount(volume), batch)


def _amount(value: Any) -> float:
    _require(isfinite(value) and abs(value) <= 1e15)
    return float(value)


def _whole(value: Any, least: int, stop: int) -> int:
    _require(isinstance(value, int) and least <= value < stop)
    return int(value)


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError
