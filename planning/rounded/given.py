"""A plan that the user gives: its verdict at a tolerance, and the start that it makes for a search.

More tolerance never adds a violation, because the smaller ones of a fixed series are tried first. The first at which
the plan is valid gives the answer, and until then each can only strike violations off the list, or lower the cost.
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
from pnetc.network.display import Formatter, round_volume
from pnetc.network.model import Network
from pnetc.schedule.files.plan.rounding import Rounding, rows_of
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.timing import cut_at
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result, Violation

if TYPE_CHECKING:
    from pnetc.planning.rounded.mender import Mender

SERIES = (1, 2, 5)  # times a power of ten, in the unit of display
UNROUNDED = "The plan's figures are rounded. This schedule lies within their rounding."
NEARBY = "The plan breaks rules by no more than the tolerance. This is the nearest schedule that keeps them exactly."
OF_ROWS = ("delivery", "branch", "periods")  # rules that the rows break, and not the schedule that they come to
FITTED = "The plan began before the network's start, whose figures are rounded. This schedule is within that rounding."
START_STEPS = 10  # of a round volume: how far a row may move, since the rounding of each pipe upstream adds up
ASTRAY = frozenset({"balance", "mode", "one_product", "excludes", "boost"})  # broken when valves open on other batches
CUT_SHORT = "The plan to start from runs past the horizon's end, and was cut there."


@dataclass(frozen=True, slots=True)
class StartingPlan:
    """What a search begins from, replayed with no tolerance."""

    replay: Replay
    notes: tuple[str, ...] = ()


class GivenPlan:
    """A plan from the user: a schedule, or the rows of a table with their rounding."""

    def __init__(
        self, network: Network, plan: Schedule | tuple[Sequence[PlanRow], Rounding], began_earlier: bool = False
    ) -> None:
        """Rows show by themselves that the plan began before the network's start."""
        self._network, self._schedule = network, plan if isinstance(plan, Schedule) else None
        self._rows, self._rounding = ((), Rounding()) if isinstance(plan, Schedule) else plan
        self.began_earlier = began_earlier or any(row.start < 0 for row in self._rows)

    @cached_property
    def rows(self) -> tuple[Sequence[PlanRow], Rounding]:
        """What it says, whether or not that can happen."""
        return rows_of(self._network, self._schedule) if self._schedule else self._rows, self._rounding

    @property
    def is_schedule(self) -> bool:
        """Its rows then end with its runs."""
        return self._schedule is not None

    def on(self, network: Network) -> "GivenPlan":
        return GivenPlan(network, self._schedule or self.rows, self.began_earlier)

    def verdict(self, tolerance: float | None) -> Result:
        settled = ("feasible",) if self._rounding else ("feasible", "unknown")
        if isinstance(self._strict, Replay) and self._strict.status in settled:
            return self._result(self._strict)
        reading, notes = self._strict, tuple[str, ...]()
        note = FITTED if self._slack else UNROUNDED
        may_fit = self._rounding or (not self._is_off_its_fill(reading) and self._misses_by_a_rounding(reading))
        unrounded = self._mender.unrounded if may_fit and not self._is_plainly_broken(reading) else None
        unrounded = unrounded and self._without_guesses(unrounded)
        if unrounded and (isinstance(reading, InputError) or len(unrounded.violations) < len(reading.violations)):
            reading, notes = unrounded, (note,)
            if unrounded.valid:
                return self._result(reading, *notes)
        if isinstance(reading, Replay) and self._misses_by_a_rounding(reading):
            forgiven = replay(self._network, reading.schedule, tolerance=self._slack)
            if forgiven.status == "invalid":
                rows = tuple(each for each in reading.violations if each.rule in OF_ROWS and each.amount > self._slack)
                reading = _with_common_violations(reading, replace(forgiven, violations=rows + forgiven.violations))
            elif fitted := self._mender.within(self._slack):
                return self._result(fitted, note)
        for tried in self._tolerances_up_to(tolerance or 0.0):
            if mended := self._mender.within(tried):
                return self._result(mended, NEARBY)
            for forgiven in self._readings(tried, unrounded):
                if forgiven.status != "invalid":
                    return self._result(forgiven)
                reading = forgiven if isinstance(reading, InputError) else _with_common_violations(reading, forgiven)
        if isinstance(reading, InputError):
            raise reading
        return self._result(reading, *notes)

    def _without_guesses(self, mended: Replay) -> Replay:
        """Mending names the batches with allotments where they seemed to lie. No fault may rest on that."""
        if mended.valid or not self._network.allotments:
            return mended
        guessed = {each.batch for each in self._network.allotments} - {row.batch for row in self.rows[0]}
        return replay(self._network, mended.schedule.without_names(guessed)) if guessed else mended

    def start(self, tolerance: float | None, frozen: float) -> StartingPlan:
        """Pumping of the first `frozen` hours moves beyond the tolerance only if it cannot be carried out as it is."""
        verdict = self.verdict(tolerance).replay
        assert verdict
        exact = verdict if verdict is self._strict else replay(self._network, verdict.schedule)
        if not exact.valid and (shorter := self._without_late_rows(verdict)):
            start = shorter.start(tolerance, frozen)
            return replace(start, notes=(CUT_SHORT, *start.notes))
        if not (exact.valid and verdict.valid):
            from pnetc.planning.rounded.mender import OF_TANKS

            in_pumping = any(each.rule not in OF_TANKS for each in (*exact.violations, *verdict.violations))
            leeway = tolerance or (self._slack if self._misses_by_a_rounding(exact) else 0.0)
            most = max(tolerance or 0.0, self._mender.minute * (in_pumping or not frozen))
            if mended := self._mender.within(most * (2 if verdict.valid else 1)):
                exact = mended
            elif frozen and in_pumping and leeway and (wider := self._mender.unrounded_within(leeway)):
                exact = min(exact, wider, key=lambda each: len(each.violations))
        if not exact.valid:
            return self._hint(exact, verdict, tolerance or 0.0, frozen)
        if exact is self._strict:
            return StartingPlan(exact)
        how = f"moved by a rounding to keep every rule; it costs {Formatter(self._network).money(exact.costs.total)}"
        if not verdict.valid and exact.schedule is verdict.schedule:
            how = f"taken as it flows: {verdict.violations[0].message}"
        return StartingPlan(exact, (f"The plan to start from was {how}.",))

    def _hint(self, exact: Replay, verdict: Replay, tolerance: float, frozen: float) -> StartingPlan:
        """A row that is plainly wrong defeats the mending of all. That must not freeze the earlier rows' rounding."""
        most = max(tolerance, self._mender.minute)
        plain = self.verdict(most).replay if self._rounding and _first_final_violation(exact) < frozen else None
        if plain is None or plain.valid:
            return StartingPlan(exact, (_why_not(exact, forgiven=verdict.valid),))
        sound_until = min(_first_final_violation(plain), self._network.horizon.length)
        for end in (sound_until, frozen) if sound_until > frozen else (frozen,):
            mender = self._mender_of(cut_at(self._rows, end))
            early = mender.unrounded or mender.unrounded_within(most)
            if early and _first_final_violation(early) >= frozen:
                exact = early
                break
        return StartingPlan(replace(exact, violations=plain.violations), (_why_not(plain, forgiven=False),))

    def _without_late_rows(self, verdict: Replay) -> "GivenPlan | None":
        """No mending brings a row back into the horizon, so such a row would leave the others' rounding as faults."""
        if all(each.rule != "length" for each in verdict.violations):
            return None
        rows = cut_at(self._rows, self._network.horizon.length)
        return None if rows == list(self._rows) else GivenPlan(self._network, (rows, self._rounding))

    @property
    def _slack(self) -> float:
        """Gauges and fills are known to a round figure, which a plan from before them cannot have met exactly."""
        steps = min(START_STEPS, 1 + len(self._network.pipes))  # a gauge, and the fill of each pipe
        return steps * round_volume(self._network) if self.began_earlier else 0.0

    def _is_off_its_fill(self, reading: Replay | InputError) -> bool:
        """By more than any rounding, so that the LPs which would look for one can be spared."""
        astray = (each for each in reading.violations if each.rule in ASTRAY) if isinstance(reading, Replay) else ()
        return any(each.amount > 10 * self._slack for each in astray)

    def _is_plainly_broken(self, reading: Replay | InputError) -> bool:
        """The rows flow as they are written, and their rounding explains none of the rules that they break."""
        return isinstance(reading, Replay) and self._mender.explains_nothing(reading)

    def _misses_by_a_rounding(self, reading: Replay | InputError) -> bool:
        """A sliver can break a rule by much, such as a least rate."""
        if not self._slack or isinstance(reading, InputError):
            return False
        if any(0 < each.amount <= self._slack for each in reading.violations):
            return True
        return len(replay(self._network, reading.schedule, tolerance=self._slack).violations) < len(reading.violations)

    @cached_property
    def _strict(self) -> Replay | InputError:
        """Rows that overlap are an error, unless that proves to be their rounding."""
        try:
            return self._replayed(None)
        except InputError as error:
            return error

    @cached_property
    def _mender(self) -> "Mender":
        return self._mender_of(self.rows[0])

    def _mender_of(self, rows: Sequence[PlanRow]) -> "Mender":
        from pnetc.planning.rounded.mender import Mender  # it needs NumPy and a solver, which an exact plan does not

        return Mender(self._network, rows, self._rounding, self._slack)

    def _replayed(self, tolerance: float | None) -> Replay:
        if self._schedule:
            return replay(self._network, self._schedule, tolerance=tolerance)
        from pnetc.schedule.files.plan.steps import schedule_of

        schedule, misread = schedule_of(self._network, self._rows, tolerance)
        replayed = replay(self._network, schedule, tolerance=tolerance)
        if any(each.rule == "constraint" for each in replayed.violations):
            from pnetc.planning.rounded.unsaid_lifts import lifts_within_constraints
            from pnetc.schedule.files.plan.lifts import tanks_that_lift_by_themselves

            if lifts := lifts_within_constraints(replayed, tanks_that_lift_by_themselves(self._network, self._rows)):
                schedule, _ = schedule_of(self._network, self._rows, tolerance, lifts)
                relifted = replay(self._network, schedule, tolerance=tolerance)
                replayed = min(replayed, relifted, key=lambda each: len(each.violations))
        return replace(replayed, violations=misread + replayed.violations)

    def _readings(self, tolerance: float, unrounded: Replay | None) -> Iterator[Replay]:
        if unrounded:
            yield replay(self._network, unrounded.schedule, tolerance=tolerance)
        with suppress(InputError):
            yield self._replayed(tolerance)

    def _tolerances_up_to(self, tolerance: float) -> Iterator[float]:
        """The tolerance itself comes last. None is more than the largest pipe holds."""
        unit, least = self._network.display.volume.size, self._network.tolerance
        series = (unit * each * 10.0**power for power in count(floor(log10(least / unit))) for each in SERIES)
        for tried in series if tolerance > least else ():
            if tried >= min(tolerance * (1 - 1e-9), 1e6 * least):
                yield tolerance
                return
            if tried > least:
                yield tried

    def _result(self, replayed: Replay, *notes: str) -> Result:
        return Result(self._network, replayed.status, replayed, notes=notes)


def _with_common_violations(reading: Replay, new: Replay) -> Replay:
    """The cheaper of two invalid readings, with those violations of the new one that the other has too."""

    def kind(violation: Violation) -> tuple[str, str, str | None]:
        return violation.rule, violation.place, violation.product

    room, common = Counter(map(kind, reading.violations)), []
    for violation in new.violations:
        room[kind(violation)] -= 1
        common += [violation] * (room[kind(violation)] >= 0)
    cheaper = min(reading, new, key=lambda each: each.costs.total)
    return replace(cheaper, violations=tuple(common)) if common else reading


def _first_final_violation(replayed: Replay) -> float:
    """When its pumping first breaks a rule that nothing later can mend."""
    from pnetc.planning.annealing.runs.violations import FINAL

    return min((each.time for each in replayed.violations if each.rule in FINAL), default=inf)


def _why_not(exact: Replay, forgiven: bool) -> str:
    count = len(exact.violations)
    faults = f"breaks {count} rule{'s' * (count > 1)}" if exact.status == "invalid" else "could not be fully checked"
    if forgiven:
        faults = f"is valid only within the tolerance, and no exact schedule was found near it. Exactly, it {faults}"
    return f"The plan to start from {faults}, so it is only a hint: {exact.violations[0].message}."
