"""The last stage of a repair: the whole search, from the nearest plan, until a schedule serves the demand."""

from dataclasses import replace

from pnetc.planning.search import Search
from pnetc.planning.solve import find_schedule
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import DemandOutcome, Replay, Result


def unserved(replayed: Replay) -> float:
    """The m3 by which sure demands and allotments go short."""
    short = [*map(lacking, replayed.served), *(each.short for each in replayed.allotments)]
    return sum(each for each in short if each > replayed.network.tolerance)


def lacking(served: DemandOutcome) -> float:
    is_sure = not served.demand.optional and served.demand.uniform_low is None
    return served.demand.volume - served.lifted if is_sure else 0.0


def searched(outer: Search, start: Schedule, enough: float) -> Result:
    """It ends as soon as a schedule leaves no more than `enough` unserved, since that one is nearest to the start."""
    search = _UntilServed(outer, start, enough)
    result = find_schedule(search)
    return replace(result, replay=search.served or result.replay)


class _UntilServed(Search):
    """A search that looks at each schedule which it replays, even one that costs more than its best."""

    def __init__(self, outer: Search, start: Schedule, enough: float) -> None:
        options = replace(outer.options, start=start, solver=outer.solver_options())
        super().__init__(outer.network, options, lambda progress: outer.report(progress.activity), outer.interrupt)
        self._enough = enough
        self.served: Replay | None = None

    def replay(self, schedule: Schedule) -> Replay:
        return self._noted(super().replay(schedule))

    def consider(self, replayed: Replay) -> Replay:
        return super().consider(self._noted(replayed))

    def _noted(self, replayed: Replay) -> Replay:
        if self.served is None and unserved(replayed) <= self._enough and self.allows(replayed):
            self.served = replayed
            self.stop.set()
        return replayed
