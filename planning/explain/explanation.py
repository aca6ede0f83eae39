"""Why a network has no schedule, and the least change that gives one."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Literal

from pnetc.network.analysis.phrases import Obstacle
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.model import Network
from pnetc.planning.explain.conflicts import Conflict, find_conflict
from pnetc.planning.explain.feasibility import FeasibilityChecker, quick_seconds
from pnetc.planning.explain.remedies import Remedies, Remedy
from pnetc.planning.explain.requirements import Requirement, requirements, waivers
from pnetc.planning.search import SearchOptions
from pnetc.planning.solve import REASONING_SECONDS
from pnetc.schedule.result import Replay, Result
from pnetc.solvers import SolverOptions

DEFAULT_SECONDS = 120.0
BRIEF_SECONDS = 4.0  # beside one quick check, which takes longer on a larger network
LONG_CHECK_SECONDS = 2.0  # where a quick check takes longer, `solve` gives a reason that is at hand without a remedy
MOST_CONFLICTS = 4
MOST_UNSIFTED = 12  # requirements; a conflict that time left larger than this tells the reader nothing


@dataclass(slots=True)
class Explanation:
    """What `explain` has found out about a network."""

    network: Network
    status: Literal["feasible", "infeasible", "unknown"] = "unknown"
    replay: Replay | None = None  # of a schedule for the network as it stands
    obstacles: list[Obstacle] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    remedies: list[Remedy] = field(default_factory=list)  # any one is enough; the least comes first
    notes: list[str] = field(default_factory=list)
    timed_out: bool = False
    interrupted: bool = False

    def __repr__(self) -> str:
        return f"<Explanation: {self.status}, conflicts={len(self.conflicts)}, remedies={len(self.remedies)}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What a notebook shows."""
        from pnetc.planning.explain.rendering import render_text

        printer.text(render_text(self))


def explain(network: Network, options: SearchOptions, on_activity: Callable[[str], None] | None = None) -> Explanation:
    """What is found by the time limit, or by Ctrl-C, is given, and marked as unfinished."""
    limit = options.solver.time_limit
    checker = FeasibilityChecker(network, options, DEFAULT_SECONDS if limit is None else limit)
    return _Inquiry(Explanation(network), checker, MOST_CONFLICTS, on_activity or (lambda _: None)).run()


def explain_briefly(result: Result, options: SearchOptions) -> Explanation:
    """After a search that found no schedule: a few seconds with HiGHS, out of what the search's limit has left."""
    limit, quick = options.solver.time_limit, quick_seconds(result.network)
    left = inf if limit is None else limit - result.timings.get("total", 0.0)
    explanation = Explanation(result.network, "infeasible" if result.status == "infeasible" else "unknown")
    options = replace(options, solver=SolverOptions(threads=options.solver.threads))
    seconds = 0.0 if result.interrupted else min(BRIEF_SECONDS + quick, left)
    checker = FeasibilityChecker(result.network, options, seconds)
    return _Inquiry(explanation, checker, 1, lambda _: None).run(hurried=quick > LONG_CHECK_SECONDS)


@dataclass(frozen=True, slots=True)
class _Inquiry:
    found: Explanation
    checker: FeasibilityChecker
    most_conflicts: int
    report: Callable[[str], None]

    def run(self, hurried: bool = False) -> Explanation:
        """If `hurried`, a reason that needs no solver is enough."""
        found, checker = self.found, self.checker
        last = time.monotonic() + checker.remaining + REASONING_SECONDS
        try:
            with until(lambda: time.monotonic() > last):
                self._inquire(hurried)
        except OutOfTime:
            checker.out_of_time()
        except KeyboardInterrupt:
            found.interrupted = True
        distinct = {repr(remedy.patches): remedy for remedy in found.remedies if found.status != "feasible"}
        found.remedies = sorted(distinct.values(), key=lambda remedy: remedy.rank)
        found.timed_out = checker.open_questions > 0 and checker.short_of_time and found.status != "feasible"
        if checker.failure:
            found.notes.append(f"Some changes could not be tried: {checker.failure}")
        return found

    def _inquire(self, hurried: bool) -> None:
        found, checker = self.found, self.checker
        found.obstacles = found.network.obstacles
        if found.obstacles or checker.fails_early():
            found.status = "infeasible"
        if found.obstacles and hurried:
            return
        if found.status == "unknown" and not checker.out_of_time():
            self.report("looking for a schedule")
            with checker.stage(0.4):
                answer = checker.as_it_stands()
            if answer.replay:
                found.status, found.replay = "feasible", checker.verify([], answer.replay.schedule)
            elif answer.impossible:
                found.status = "infeasible"
                found.notes += answer.notes
        if found.status != "feasible" and not checker.out_of_time():
            self._investigate()

    def _investigate(self) -> None:
        found, checker = self.found, self.checker
        everything, remedies = requirements(checker.network, checker.frozen), Remedies(checker)
        self.report("looking for a change that gives a schedule")
        with checker.stage(0.6):
            more_runs = remedies.more_runs()
        found.remedies += [more_runs] if more_runs else []
        quick, opened = found.status == "infeasible", checker.open_questions
        with checker.stage(0.5 if quick else 0.8):
            general = remedies.for_everything(everything, quick=quick)
        left_open = checker.open_questions - opened
        if general and not general.changes:
            found.status, found.replay = "feasible", general.replay
        elif general:
            found.remedies.append(general)
            if general.least and found.network.horizon.runs in (None, "auto"):
                found.status = "infeasible"  # or it would have needed no change
        if found.status != "infeasible":
            return
        self.report("narrowing down the statements that conflict")
        with checker.stage(0.5):
            conflict = find_conflict(checker, everything, everything)
        found.conflicts += [conflict] if conflict.minimal or len(conflict.requirements) <= MOST_UNSIFTED else []
        self.report("looking for single changes")
        with checker.stage(0.7 if self.most_conflicts > 1 else 1.0):
            for remedy in remedies.for_conflict(conflict):
                found.remedies.append(remedy)  # one by one, so that Ctrl-C loses none
        if all(len(remedy.changes) > 1 for remedy in found.remedies):
            self.report("looking for further conflicts")
            with checker.stage(0.5):
                self._further_conflicts(everything, general)
        if general and quick and left_open and self._superseded(general, remedies, everything):
            checker.open_questions -= left_open
            found.remedies.remove(general)

    def _superseded(self, quick: Remedy, remedies: Remedies, everything: list[Requirement]) -> bool:
        """Whether there is now a better answer than the first. Without a single change, it is sought with patience."""
        found = self.found.remedies
        if found == [quick]:
            self.report("looking for a smaller change")
            found += filter(None, [remedies.for_everything(everything, quick=False)])
        return any(remedy is not quick for remedy in found)

    def _further_conflicts(self, everything: list[Requirement], general: Remedy | None) -> None:
        """Set aside what the remedy changes in each conflict, and see whether another remains."""
        conflicts, checker = self.found.conflicts, self.checker
        changed = {patch.address for patch in general.patches} if general else set()
        aside: set[Requirement] = set()
        while 0 < len(conflicts) < self.most_conflicts and conflicts[-1].minimal:
            last = conflicts[-1].requirements
            aside.update([requirement for requirement in last if requirement.address in changed] or last)
            if not checker.check(waivers(each for each in everything if each in aside)).impossible:
                return
            conflicts.append(find_conflict(checker, everything, [each for each in everything if each not in aside]))
