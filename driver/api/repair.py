"""`pnetc.repair`."""

from collections.abc import Callable, Mapping
from threading import Event
from time import monotonic
from typing import Any, Unpack

from pnetc.api import arguments
from pnetc.api.arguments import FilePath
from pnetc.api.load import require_network
from pnetc.api.solve import checked_options, with_rest_of_time
from pnetc.api.starting_plan import frozen_of
from pnetc.api.verify import ScheduleOptions, amount, given_plan
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.model import Network
from pnetc.planning.repair.stages import Repair, unchanged
from pnetc.planning.search import Progress, Search
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers.routes import require_route


class RepairOptions(ScheduleOptions, total=False):
    """How a plan is read, what of it is frozen, and the limits of the work."""

    freeze: float | str | None
    solver: str | None
    solver_command: str | None
    solver_options: Mapping[str, object]
    time_limit: float | None
    threads: int | None
    seed: int
    max_size: int


def repair(
    network: Network,
    plan: Result | FilePath,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Unpack[RepairOptions],
) -> Result:
    """The valid schedule that changes a plan least, with its `changes`. A valid plan is given back as it is.

    It keeps the batches, their order, names and volumes, and works out the times again. It changes more only to keep
    a rule or to serve demand. Ctrl-C or `cancel` ends it with the best so far.
    """
    require_network(network)
    arguments.require_callbacks(on_progress=on_progress)
    arguments.require_kind("cancel", cancel, Event | None, "a `threading.Event`")
    arguments.require_known("repair", options, RepairOptions.__annotations__)
    limits: dict[str, Any] = dict(options)
    reading = {name: limits.pop(name) for name in ScheduleOptions.__annotations__ if name in limits}
    freeze = limits.pop("freeze", None)
    hours = 0.0 if freeze is None else amount(network, "freeze", freeze, "time")
    chosen, began = checked_options(**limits), monotonic()
    require_route(chosen.solver)
    given, tolerance = given_plan(network, plan, "plan", **reading)
    try:
        with until(lambda: cancel is not None and cancel.is_set()):
            verdict = given.verdict(tolerance)
            assert verdict.replay
            old = replay(network, verdict.replay.schedule) if tolerance and verdict.replay.valid else verdict.replay
            if old.valid:
                return unchanged(verdict)
            frozen = frozen_of(network, given.start(tolerance, hours), hours) if hours else None
            search = Search(network, with_rest_of_time(chosen, began, frozen), on_progress, cancel)
            stages = Repair(search, given, old, tolerance)
    except OutOfTime:
        return Result(network, "unknown", interrupted=True)
    return stages.result()
