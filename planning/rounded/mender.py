"""The ways to mend a plan. They do not depend on any tolerance, which only says which of them are near enough."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from pnetc.network.model import Network
from pnetc.planning.annealing.runs.violations import TOO_FULL, TOO_LOW
from pnetc.planning.rounded.nearness import KEEP_PIPES, KEEP_ROWS, KEEP_RULES, Mending, MendingWeights
from pnetc.planning.rounded.periods import in_whole_packs, mended_lifts
from pnetc.planning.rounded.runs import mended_runs
from pnetc.schedule.files.plan.rounded_runs import approximate_runs
from pnetc.schedule.files.plan.rounding import MINUTE, Rounding
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.timing import within_horizon
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

WIDER = 5.0  # each try assumes a rounding so many times coarser than the one before
BEYOND_MENDING = 10.0  # times the assumed rounding: no rounding explains a rule that is broken by more
OF_TANKS = TOO_LOW | TOO_FULL | {"lift"}
# Those whose amounts are not inflated by the slivers in approximate runs.
MEASURED = OF_TANKS | {"closed", "min_batch", "max_batch"}


class Mender:
    """Finds exact schedules near the rows of one plan, by assuming ever coarser rounding."""

    def __init__(self, network: Network, rows: Sequence[PlanRow], rounding: Rounding, slack: float = 0.0) -> None:
        """`slack` is the volume by which rows may be off because the network's own figures are rounded."""
        self._network, self._rows, self._rounding, self._slack = network, rows, rounding, slack
        self._top_rate = network.top_rate
        self._mend = self._with_periods if network.uses_periods else self._with_runs
        self.minute = MINUTE * self._top_rate  # the volume of a minute's flow
        self._found: list[Mending | None] = []

    @cached_property
    def unrounded(self) -> Replay | None:
        """The schedule within the rounding of the rows that breaks the rules least."""
        own, weights = self._rounding, KEEP_PIPES if self._slack else KEEP_ROWS
        mending = self._mend(self._assumed_rounding(0), weights) if (own or self._slack) and self._top_rate else None
        timed = own.lost or any(row.derived == "volume" for row in self._rows)  # their volumes are as rough as times
        misread = self._size(own) if timed else own.volume  # by how much the approximate runs may be wrong
        return mending.replay if mending and mending.excess <= self._network.tolerance + misread + self._slack else None

    def explains_nothing(self, reading: Replay) -> bool:
        """Whether the rows as they are written break only rules that `unrounded` would, which can then be spared."""
        size = self._size(self._assumed_rounding(0)) if self._top_rate else 0.0
        plain = [each.amount for each in reading.violations if each.rule in MEASURED or each.rule == "rate"]
        return len(plain) == len(reading.violations) and min(plain) > size and max(plain) > BEYOND_MENDING * size

    def unrounded_within(self, tolerance: float) -> Replay | None:
        """As `unrounded`, for rows that are off by so much more."""
        own = self._rounding
        wider = replace(own, hours=own.hours + tolerance / self._top_rate, volume=own.volume + tolerance)
        return Mender(self._network, self._rows, wider, self._slack).unrounded

    def within(self, tolerance: float) -> Replay | None:
        """A valid schedule that leaves no row by more. For any greater tolerance it is the same."""
        reached = 0.0
        for step in range(40 if self._top_rate else 0):
            if reached >= tolerance:
                break
            assumed = self._assumed_rounding(step)
            if step == len(self._found):
                self._found.append(self._mend(assumed, KEEP_RULES))
            reached = WIDER * self._size(assumed)
            found = [each for each in self._found[: step + 1] if each and each.replay.valid and each.excess <= reached]
            if found:
                nearest = min(found, key=lambda each: each.excess)
                return nearest.replay if nearest.excess <= tolerance else None
        return None

    def _assumed_rounding(self, step: int) -> Rounding:
        """The rows' own rounding, and then ever more."""
        own, least = self._rounding, 10 * self._network.tolerance
        volume = max(least, own.volume, own.hours * self._top_rate / WIDER if step else 0.0) * WIDER**step
        if not step:
            return replace(own, hours=max(own.hours, max(least, self._slack / WIDER) / self._top_rate), volume=volume)
        return Rounding(max(own.hours, volume / self._top_rate), volume, max(own.rate, volume / 100))

    def _size(self, assumed: Rounding) -> float:
        return max(assumed.volume, assumed.hours * self._top_rate)

    def _with_periods(self, assumed: Rounding, weights: MendingWeights) -> Mending | None:
        packed = in_whole_packs(self._network, self._rows, self._rounding, assumed)
        if packed is None or self._is_beyond_mending(packed.replay, assumed, weights):
            return None
        found = mended_lifts(packed.replay, self._rows, self._rounding, weights)
        return found and Mending(found.replay, max(found.excess, packed.excess))

    def _with_runs(self, assumed: Rounding, weights: MendingWeights) -> Mending | None:
        network, size = self._network, self._size(assumed)
        rows, late = within_horizon(network, self._rows, size)
        runs = None if late else approximate_runs(network, rows, assumed)
        if runs is None:
            return None
        rough = replay(network, runs.schedule)
        if any(pipe.commitments for pipe in network.pipes.values()):  # they are not found where they miss by a rounding
            rough = replace(rough, batches=replay(network, runs.schedule, tolerance=size).batches)
        if self._is_beyond_mending(rough, assumed, weights):
            return None
        return mended_runs(rough, runs, self._rounding, assumed.hours, weights)

    def _is_beyond_mending(self, rough: Replay, assumed: Rounding, weights: MendingWeights) -> bool:
        most = BEYOND_MENDING * max(self._size(assumed), self.minute)
        return weights is KEEP_RULES and any(each.rule in MEASURED and each.amount > most for each in rough.violations)
