"""Finds the first change of a series that gives a schedule, with as few solves as it can.

Reasoning rules out the lowest positions, and replaying a known schedule rules in the highest. Both are cheap, and
often meet.
"""

from bisect import bisect_left
from collections.abc import Callable

from pnetc.network.patches import Patch
from pnetc.planning.explain.changes import Change, ChangeSeries
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.schedule.model import Schedule

Found = tuple[list[Change], Schedule]  # changes, and a schedule that they allow


def least_change(series: ChangeSeries, others: list[Patch], checker: FeasibilityChecker) -> Found | None:
    """`others` are changes that are made in any case."""

    def patches(position: int) -> list[Patch]:
        return [*others, *series.at(position).patches]

    def lowest_passing(schedule: Schedule, fails: int, works: int) -> int:
        def passes(position: int) -> bool:
            return checker.remaining > 0 and checker.verify(patches(position), schedule) is not None

        return _first(passes, fails + 1, works)

    if not series.count or checker.out_of_time():
        return None
    fails = -1
    if series.only_helps and checker.refuted(patches(0)):
        fails = _first(lambda position: not checker.refuted(patches(position)), 1, series.count) - 1
    for works in _first_tries(series, fails):
        if witness := checker.check(patches(works)).replay:
            break
        fails = works
    else:
        return None
    schedule, halve = witness.schedule, False
    works = lowest_passing(schedule, fails, works)
    while works - fails > 1 and not checker.out_of_time():
        probe = (fails + works) // 2 if halve else works - 1
        if witness := checker.check(patches(probe)).replay:
            schedule = witness.schedule
            works = lowest_passing(schedule, fails, probe)
        else:
            fails = probe
        halve = not halve
    return [series.at(works)], schedule


def _first_tries(series: ChangeSeries, fails: int) -> list[int]:
    """The positions at which to look for a first schedule."""
    last = series.count - 1
    if not series.only_helps:
        return sorted({last // part for part in (32, 8, 4, 2, 1)})
    return sorted({fails + 1, last}) if 0 <= fails < last else [last] * (fails < last)


def _first(holds: Callable[[int], bool], low: int, high: int) -> int:
    """By bisection, the first position from `low` on at which something holds; `high` if none before it."""
    return bisect_left(range(high), True, low, high, key=holds)
