"""The stages of a repair. Each may change more than the one before, and is tried only if that leaves demand short."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from pnetc.compiler.compiled import TooLarge
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.display import round_volume
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.repair.dispatch import dispatched
from pnetc.planning.repair.draft import Draft
from pnetc.planning.repair.intent import intent_of
from pnetc.planning.repair.packs import with_fewest_changes
from pnetc.planning.repair.periods import in_step, retimed
from pnetc.planning.repair.planned import as_planned, for_comparison, goes_astray
from pnetc.planning.repair.retiming import Retiming
from pnetc.planning.repair.wider import searched, unserved
from pnetc.planning.rounded.given import GivenPlan
from pnetc.planning.search import Search
from pnetc.schedule.changes import compare
from pnetc.schedule.keep_names import keep_names
from pnetc.schedule.result import Replay, Result

LESS_SHORT = 0.99  # of what a schedule leaves short: one that changes more must leave less than that
MOST_DRIFT = 3  # periods by which a line may be ahead of its plan or behind it
OWN_SHARE = 0.6  # of a time limit: after it the search takes over
SEARCHED = "No schedule was found by moving the plan's times and volumes, so this one comes from the search."
STILL_SHORT = "The search found no schedule that leaves less demand short."
CUT_OFF = "There was no time to look for a schedule that leaves less demand short."
VALID_BUT_SHORT = "The plan keeps every rule, so it stays as it is. `solve --from` looks for one that is less short."


def unchanged(verdict: Result) -> Result:
    """For a plan that is valid."""
    assert verdict.replay
    is_short = unserved(verdict.replay) > round_volume(verdict.network)  # by more than a typed plan's rounding
    notes = (*verdict.notes, *[VALID_BUT_SHORT] * is_short)
    return replace(verdict, notes=notes, changes=compare(verdict.replay, verdict.replay))


class Repair:
    """Repairs a plan that breaks rules. `verdict` is its replay, and `search` holds the limits and the freeze."""

    def __init__(self, search: Search, given: GivenPlan, verdict: Replay, tolerance: float | None) -> None:
        self._search, self._network, self._given, self._verdict = search, search.network, given, verdict
        self._tolerance, self._planned = tolerance, verdict
        self._best: Replay | None = None
        self._start = verdict.schedule  # the nearest to a repair so far, valid or not
        self._retiming: Retiming | None = None

    def result(self) -> Result:
        """Ctrl-C gives the best repair so far."""
        search, notes = self._search, list[str]()
        try:
            search.report("working out the times")
            with suppress(OutOfTime, TooLarge), until(lambda: search.over or search.seconds > OWN_SHARE * search.limit):
                self._planned = as_planned(self._given, self._verdict, self._tolerance)
                self._retime_periods() if self._network.uses_periods else self._retime_runs()
            if not (self._is_served or search.infeasible) and (failure := self._search_on(notes)) is not None:
                return failure
        except KeyboardInterrupt:
            search.interrupt.set()
        if self._best is None:
            return search.result()
        old, new = for_comparison(self._planned, self._verdict), keep_names(self._best, self._planned)
        return replace(search.result(), status="feasible", replay=new, notes=tuple(notes), changes=compare(old, new))

    @cached_property
    def _enough(self) -> float:
        """What may go short. Lifts that are left unsaid follow the news, so only the plan's own show what it meant."""
        lifting = {(row.place, row.product) for row in self._given.rows[0] if row.action == "lift"}
        own = tuple(each for each in self._planned.served if (each.node, each.product) in lifting)
        return unserved(replace(self._planned, served=own)) + self._network.tolerance

    @property
    def _is_served(self) -> bool:
        return self._best is not None and unserved(self._best) <= self._enough

    def _consider(self, replayed: Replay) -> bool:
        short = unserved(replayed)
        if self._best is None or short <= self._enough or short < LESS_SHORT * unserved(self._best):
            self._best, self._start = replayed, replayed.schedule
        return self._best is replayed

    def _retime_periods(self) -> None:
        search, frozen = self._search, self._search.build.frozen
        plan = in_step(self._given, self._verdict, 0 if frozen else MOST_DRIFT) or self._verdict
        self._start = plan.schedule

        def stages() -> Iterator[Replay | None]:
            yield plan
            yield None if goes_astray(plan) else retimed(plan, frozen.until if frozen else 0.0)
            search.report("changing packs")
            yield from with_fewest_changes(search, plan, OWN_SHARE * search.limit - search.seconds)

        for replayed in stages():
            if replayed and search.allows(replayed) and self._consider(replayed) and self._is_served:
                return

    def _retime_runs(self) -> None:
        network, frozen = self._network, FrozenPumping.of(self._network, self._search.build.frozen)
        if frozen.broken:
            self._search.infeasible = True
            self._search.notes.append(frozen.why_broken)
            return
        intent = intent_of(network, self._given, frozen)
        edges = {*intent.times, *(step.end for step in self._planned.schedule.steps)}  # interfaces end runs too
        draft = Draft.on_time([*frozen.steps, *dispatched(network, intent)], network.horizon.length, sorted(edges))
        retiming = Retiming(self._search, self._verdict, None if goes_astray(self._planned) else self._planned)
        self._retiming = retiming
        try:
            for attempt in retiming.attempts(draft):
                if self._consider(attempt.replay) and self._is_served:
                    return
        finally:
            if self._best is None and retiming.nearest:
                self._start = retiming.nearest.replay.schedule

    def _search_on(self, notes: list[str]) -> Result | None:
        """Gives the search's result if there is no schedule at all."""
        search, had_time = self._search, not self._search.over
        result = searched(search, self._start, self._enough)
        if result.interrupted:
            search.interrupt.set()
        if result.replay is None and self._best is None:
            return replace(result, timings=search.result().timings)
        if result.replay and self._consider(result.replay):
            notes.append(SEARCHED)
            self._draw_back(result.replay)
        if not self._is_served:
            notes.append(STILL_SHORT if had_time and not result.interrupted else CUT_OFF)
        return None

    def _draw_back(self, found: Replay) -> None:
        """The search changes more than it must, so its volumes are drawn back towards the old ones."""
        if self._retiming is None:
            return
        self._search.report("drawing the volumes back")
        runs = [replace(step, lifts=()) for step in found.schedule.steps if step.pumps]
        with suppress(OutOfTime), until(lambda: self._search.over):
            for attempt in self._retiming.attempts(Draft.on_time(runs, self._network.horizon.length, ()), is_old=False):
                if unserved(attempt.replay) <= max(self._enough, unserved(found)):
                    self._best = attempt.replay
