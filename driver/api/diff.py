"""`pnetc.diff`."""

from typing import Unpack

from pnetc.api.arguments import FilePath, require_known
from pnetc.api.load import require_network
from pnetc.api.verify import ScheduleOptions, given_plan
from pnetc.network.model import Network
from pnetc.schedule.changes import Diff, compare
from pnetc.schedule.result import Result


def diff(network: Network, old: Result | FilePath, new: Result | FilePath, **reading: Unpack[ScheduleOptions]) -> Diff:
    """What changed from one schedule to another. Each is read as by `verify`, and may break rules."""
    require_network(network)
    require_known("diff", reading, ScheduleOptions.__annotations__)
    plans = [given_plan(network, source, option, **reading) for option, source in (("old", old), ("new", new))]
    before, after = (given.verdict(tolerance).replay for given, tolerance in plans)
    assert before and after
    return compare(before, after)
