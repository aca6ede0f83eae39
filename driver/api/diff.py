"""`pnetc.diff`."""

from typing import Unpack

from pnetc.api.arguments import FilePath, require_known
from pnetc.api.load import require_network
from pnetc.api.verify import ScheduleOptions, given_plan
from pnetc.network.model import Network
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.changes import Diff, compare
from pnetc.schedule.result import Replay, Result


def diff(network: Network, old: Result | FilePath, new: Result | FilePath, **reading: Unpack[ScheduleOptions]) -> Diff:
    """What changed from one schedule to another. Each is read as by `verify`, and may break rules."""
    require_network(network)
    require_known("diff", reading, ScheduleOptions.__annotations__)
    plans = [given_plan(network, source, option, **reading) for option, source in (("old", old), ("new", new))]
    return compare(*(_as_meant(given, tolerance) for given, tolerance in plans))


def _as_meant(given: GivenPlan, tolerance: float | None) -> Replay:
    verdict = given.verdict(tolerance).replay
    assert verdict
    if verdict.valid:
        return verdict
    from pnetc.planning.repair.planned import as_planned, for_comparison  # it needs NumPy

    return for_comparison(as_planned(given, verdict, tolerance), verdict)
