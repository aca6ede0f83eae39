"""The repairs of a plan. They do not depend on any tolerance, which only says which of them are near enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pnetc.network.model import Network
from pnetc.planning.repair.nearness import KEEP_ROWS, KEEP_RULES, Prices
from pnetc.planning.repair.periods import in_whole_packs, settled_lifts
from pnetc.planning.repair.runs import settled_runs
from pnetc.schedule.files.plan.rounded_runs import approximate_runs
from pnetc.schedule.files.plan.rounding import MINUTE, Rounding
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.timing import within_horizon
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

WIDER = 5.0  # each reading doubts the figures so many times more than the one before
HOPELESS = 10.0  # times what a reading doubts: a rule that is broken by more is so in earnest
OF_TANKS = frozenset({"min", "max", "final_min", "final_cover", "settling", "demand", "lift"})
# Those whose amounts the slivers in a sketch do not swell.
MEASURED = OF_TANKS | {"closed", "min_batch"}


@dataclass(frozen=True, slots=True)
class Repair:
    replay: Replay  # a strict one
    excess: float  # the most volume, or time at the top rate, by which it leaves a row beyond the row's rounding


class Repairs:
    def __init__(self, network: Network, rows: Sequence[PlanRow], rounding: Rounding) -> None:
        self._network, self._rows, self._rounding = network, rows, rounding
        self._top_rate = network.top_rate
        self.minute = MINUTE * self._top_rate  # the volume of a minute's flow
        self._found: list[Repair | None] = []

    @cached_property
    def unrounded(self) -> Replay | None:
        """The schedule within the rounding of the rows that breaks the rules least."""
        own = self._rounding
        repair = self._repair(self._doubt(0), KEEP_ROWS) if own and self._top_rate else None
        timed = own.lost or any(row.derived == "volume" for row in self._rows)  # their volumes are as rough as times
        misread = self._size(own) if timed else own.volume  # by how much a sketch may have been wrong
        return repair.replay if repair and repair.excess <= self._network.tolerance + misread else None

    def clean(self, tolerance: float) -> Replay | None:
        """As `unrounded`, for rows that are off by so much more."""
        own = self._rounding
        wider = replace(own, hours=own.hours + tolerance / self._top_rate, volume=own.volume + tolerance)
        return Repairs(self._network, self._rows, wider).unrounded

    def within(self, tolerance: float) -> Repair | None:
        """A valid schedule that leaves no row by more. For any greater tolerance it is the same."""
        reached = 0.0
        for step in range(40 if self._top_rate else 0):
            doubt = self._doubt(step)
            if reached >= tolerance:
                break
            if step == len(self._found):
                self._found.append(self._repair(doubt, KEEP_RULES))
            reached = WIDER * self._size(doubt)
            found = [each for each in self._found[: step + 1] if each and each.replay.valid and each.excess <= reached]
            if found:
                nearest = min(found, key=lambda each: each.excess)
                return nearest if nearest.excess <= tolerance else None
        return None

    def _doubt(self, step: int) -> Rounding:
        """The rows' own rounding, and then ever more."""
        own, least = self._rounding, 10 * self._network.tolerance
        volume = max(least, own.volume, own.hours * self._top_rate / WIDER if step else 0.0) * WIDER**step
        if not step:
            return replace(own, hours=max(own.hours, least / self._top_rate), volume=volume, rate=own.rate)
        return Rounding(max(own.hours, volume / self._top_rate), volume, max(own.rate, volume / 100))

    def _size(self, doubt: Rounding) -> float:
        return max(doubt.volume, doubt.hours * self._top_rate)

    def _repair(self, doubt: Rounding, prices: Prices) -> Repair | None:
        found = self._with_periods(doubt, prices) if self._network.uses_periods else self._with_runs(doubt, prices)
        return found and Repair(*found)

    def _with_periods(self, doubt: Rounding, prices: Prices) -> tuple[Replay, float] | None:
        packed = in_whole_packs(self._network, self._rows, self._rounding, doubt)
        if packed is None:
            return None
        rough = replay(self._network, packed[0])
        found = (
            None
            if self._is_hopeless(rough, doubt, prices)
            else settled_lifts(rough, self._rows, self._rounding, prices)
        )
        return found and (found[0], max(found[1], packed[1]))

    def _with_runs(self, doubt: Rounding, prices: Prices) -> tuple[Replay, float] | None:
        network, size = self._network, self._size(doubt)
        rows, late = within_horizon(network, self._rows, size)
        sketch = None if late else approximate_runs(network, rows, doubt)
        if sketch is None:
            return None
        rough = replay(network, sketch.schedule)
        if any(pipe.commitments for pipe in network.pipes.values()):  # they are not found where they miss by a rounding
            rough = replace(rough, batches=replay(network, sketch.schedule, tolerance=size).batches)
        if self._is_hopeless(rough, doubt, prices):
            return None
        return settled_runs(rough, sketch, self._rounding, doubt.hours, prices)

    def _is_hopeless(self, rough: Replay, doubt: Rounding, prices: Prices) -> bool:
        most = HOPELESS * max(self._size(doubt), self.minute)
        return prices is KEEP_RULES and any(each.rule in MEASURED and each.amount > most for each in rough.violations)
