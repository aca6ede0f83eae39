"""Finds the first position of a dial that gives a schedule, with as few solves as it can.

Reasoning rules out the lowest positions, and replaying a known schedule rules in the highest. Both are cheap, and
often meet.
"""

from bisect import bisect_left
from collections.abc import Callable

from pnetc.planning.explain.changes import Change, Dial
from pnetc.planning.explain.patches import Patch
from pnetc.planning.explain.trials import Trials
from pnetc.schedule.model import Schedule

Found = tuple[list[Change], Schedule]


def turn(dial: Dial, others: list[Patch], trials: Trials) -> Found | None:
    """`others` are changes that are made in any case."""

    def patches(position: int) -> list[Patch]:
        return [*others, *dial.at(position).patches]

    def reach(schedule: Schedule, fails: int, works: int) -> int:
        def passes(position: int) -> bool:
            return trials.remaining > 0 and trials.verify(patches(position), schedule) is not None

        return _first(passes, fails + 1, works)

    if not dial.positions or trials.out_of_time():
        return None
    fails = -1
    if dial.only_helps and trials.refuted(patches(0)):
        fails = _first(lambda position: not trials.refuted(patches(position)), 1, dial.positions) - 1
    for works in _ladder(dial, fails):
        if witness := trials.test(patches(works)).replay:
            break
        fails = works
    else:
        return None
    schedule, halve = witness.schedule, False
    works = reach(schedule, fails, works)
    while works - fails > 1 and not trials.out_of_time():
        probe = (fails + works) // 2 if halve else works - 1
        if witness := trials.test(patches(probe)).replay:
            schedule = witness.schedule
            works = reach(schedule, fails, probe)
        else:
            fails = probe
        halve = not halve
    return [dial.at(works)], schedule


def _ladder(dial: Dial, fails: int) -> list[int]:
    """The positions at which to look for a first schedule."""
    last = dial.positions - 1
    if not dial.only_helps:
        return sorted({last // part for part in (32, 8, 4, 2, 1)})
    return sorted({fails + 1, last}) if 0 <= fails < last else [last] * (fails < last)


def _first(holds: Callable[[int], bool], low: int, high: int) -> int:
    """By bisection, the first position from `low` on at which something holds; `high` if none before it."""
    return bisect_left(range(high), True, low, high, key=holds)
