"""A plan that the user gives: its verdict at a tolerance, and the start that it makes for a search.

More tolerance never adds a fault or a cost, because a tolerance is climbed to by fixed rungs. The first rung at which
the plan is valid gives the answer, and until then each rung can only strike faults off the list.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from math import floor, inf, log10
from typing import TYPE_CHECKING

from pnetc.grammar.diagnostics import InputError
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result, Violation

if TYPE_CHECKING:
    from pnetc.planning.repair.repairs import Repairs
    from pnetc.schedule.files.plan.rounding import Rounding
    from pnetc.schedule.files.plan.row import PlanRow

RUNGS = (1, 2, 5)  # times a power of ten, in the unit of display
UNROUNDED = "The plan's figures are rounded. This schedule lies within their rounding."
NEARBY = "The plan breaks rules by no more than the tolerance. This is the nearest schedule that keeps them exactly."
CUT_SHORT = "The plan to start from runs past the horizon's end, and was cut there."


@dataclass(frozen=True, slots=True)
class StartingPlan:
    """What a search begins from, replayed with no tolerance."""

    replay: Replay
    notes: tuple[str, ...] = ()


class GivenPlan:
    """A schedule, or the rows of a table with their rounding."""

    def __init__(self, network: Network, plan: "Schedule | tuple[Sequence[PlanRow], Rounding]") -> None:
        self._network, self._plan = network, plan

    def verdict(self, tolerance: float | None) -> Result:
        if isinstance(self._strict, Replay) and self._strict.status != "invalid":
            return self._result(self._strict)
        held, notes = self._strict, tuple[str, ...]()
        unrounded = None if isinstance(self._plan, Schedule) or not self._plan[1] else self._repairs.unrounded
        if unrounded and (isinstance(held, InputError) or len(unrounded.violations) < len(held.violations)):
            held, notes = unrounded, (UNROUNDED,)
            if unrounded.valid:
                return self._result(held, *notes)
        for rung in self._rungs(tolerance or 0.0):
            if repair := self._repairs.within(rung):
                return self._result(repair.replay, NEARBY)
            for forgiven in self._readings(rung, unrounded):
                if forgiven.status != "invalid":
                    return self._result(forgiven)
                held = forgiven if isinstance(held, InputError) else _with_common_faults(held, forgiven)
        if isinstance(held, InputError):
            raise held
        return self._result(held, *notes)

    def start(self, tolerance: float | None, frozen: float) -> StartingPlan:
        """Pumping of the first `frozen` hours moves beyond the tolerance only if it cannot be carried out as it is."""
        verdict = self.verdict(tolerance).replay
        assert verdict
        exact = verdict if verdict is self._strict else replay(self._network, verdict.schedule)
        if not exact.valid and (shorter := self._without_late_rows(verdict)):
            start = shorter.start(tolerance, frozen)
            return replace(start, notes=(CUT_SHORT, *start.notes))
        if not (exact.valid and verdict.valid):
            from pnetc.planning.repair.repairs import OF_TANKS

            stuck = any(each.rule not in OF_TANKS for each in (*exact.violations, *verdict.violations))
            most = max(tolerance or 0.0, self._repairs.minute * (stuck or not frozen))
            if repair := self._repairs.within(most * (2 if verdict.valid else 1)):
                exact = repair.replay
            elif frozen and stuck and tolerance:
                exact = min(
                    filter(None, (exact, self._repairs.clean(tolerance))), key=lambda each: len(each.violations)
                )
        if not exact.valid:
            return self._hint(exact, verdict, tolerance or 0.0, frozen)
        if not verdict.valid and exact.schedule is verdict.schedule:
            return StartingPlan(
                exact, (f"The plan to start from was taken as it flows: {verdict.violations[0].message}.",)
            )
        if exact is self._strict:
            return StartingPlan(exact)
        cost = Formatter(self._network).money(exact.costs.total)
        return StartingPlan(
            exact, (f"The plan to start from was moved by a rounding to keep every rule; it costs {cost}.",)
        )

    def _hint(self, exact: Replay, verdict: Replay, tolerance: float, frozen: float) -> StartingPlan:
        """A row that is plainly wrong defeats the repair of all. That must not freeze the earlier rows' rounding."""
        if isinstance(self._plan, Schedule) or not self._plan[1] or _first_stuck(exact) >= frozen:
            return StartingPlan(exact, (_why_not(exact, forgiven=verdict.valid),))
        from pnetc.planning.repair.repairs import Repairs
        from pnetc.schedule.files.plan.timing import cut_at

        most, (rows, rounding) = max(tolerance, self._repairs.minute), self._plan
        plain = self.verdict(most).replay
        if plain is None or plain.valid:
            return StartingPlan(exact, (_why_not(exact, forgiven=verdict.valid),))
        for end in sorted({frozen, max(frozen, min(_first_stuck(plain), self._network.horizon.length))}, reverse=True):
            repairs = Repairs(self._network, cut_at(rows, end), rounding)
            early = repairs.unrounded or repairs.clean(most)
            if early and _first_stuck(early) >= frozen:
                exact = early
                break
        return StartingPlan(replace(exact, violations=plain.violations), (_why_not(plain, forgiven=False),))

    def _without_late_rows(self, verdict: Replay) -> "GivenPlan | None":
        """No repair brings a row back into the horizon, so such a row would leave the others' rounding as faults."""
        if isinstance(self._plan, Schedule) or all(each.rule != "length" for each in verdict.violations):
            return None
        from pnetc.schedule.files.plan.timing import cut_at

        rows = cut_at(self._plan[0], self._network.horizon.length)
        return None if rows == list(self._plan[0]) else GivenPlan(self._network, (rows, self._plan[1]))

    @cached_property
    def _strict(self) -> Replay | InputError:
        """Rows that overlap are an error, unless that proves to be their rounding."""
        try:
            return self._replayed(None)
        except InputError as error:
            return error

    @cached_property
    def _repairs(self) -> "Repairs":
        from pnetc.planning.repair.repairs import Repairs
        from pnetc.schedule.files.plan.rounding import Rounding, rows_of

        if isinstance(self._plan, Schedule):
            return Repairs(self._network, rows_of(self._network, self._plan), Rounding())
        return Repairs(self._network, *self._plan)

    def _replayed(self, tolerance: float | None) -> Replay:
        if isinstance(self._plan, Schedule):
            return replay(self._network, self._plan, tolerance=tolerance)
        from pnetc.schedule.files.plan.reader import schedule_of

        schedule, misread = schedule_of(self._network, self._plan[0], tolerance)
        replayed = replay(self._network, schedule, tolerance=tolerance)
        return replace(replayed, violations=misread + replayed.violations)

    def _readings(self, tolerance: float, unrounded: Replay | None) -> Iterator[Replay]:
        if unrounded:
            yield replay(self._network, unrounded.schedule, tolerance=tolerance)
        with suppress(InputError):
            yield self._replayed(tolerance)

    def _rungs(self, tolerance: float) -> Iterator[float]:
        """The tolerance itself comes last. None is more than the largest pipe holds."""
        unit, least = self._network.display.volume.size, self._network.tolerance
        ladder = (unit * each * 10.0**power for power in count(floor(log10(least / unit))) for each in RUNGS)
        for rung in ladder if tolerance > least else ():
            if rung >= min(tolerance * (1 - 1e-9), 1e6 * least):
                yield tolerance
                return
            if rung > least:
                yield rung

    def _result(self, replayed: Replay, *notes: str) -> Result:
        return Result(self._network, replayed.status, replayed, notes=notes)


def _with_common_faults(held: Replay, new: Replay) -> Replay:
    """The cheaper of two invalid readings, with those faults of the new one that the other has too."""

    def kind(violation: Violation) -> tuple[str, str, str | None]:
        return violation.rule, violation.place, violation.product

    room, common = Counter(map(kind, held.violations)), []
    for violation in new.violations:
        room[kind(violation)] -= 1
        common += [violation] * (room[kind(violation)] >= 0)
    return replace(min(held, new, key=lambda each: each.costs.total), violations=tuple(common)) if common else held


def _first_stuck(replayed: Replay) -> float:
    """When its pumping first breaks a rule that nothing later can mend."""
    from pnetc.planning.annealing.runs.frozen_pumping import FINAL

    return min((each.time for each in replayed.violations if each.rule in FINAL), default=inf)


def _why_not(exact: Replay, forgiven: bool) -> str:
    count = len(exact.violations)
    faults = f"breaks {count} rule{'s' * (count > 1)}" if exact.status == "invalid" else "could not be fully checked"
    if forgiven:
        faults = f"is valid only within the tolerance, and no exact schedule was found near it. Exactly, it {faults}"
    return f"The plan to start from {faults}, so it is only a hint: {exact.violations[0].message}."
