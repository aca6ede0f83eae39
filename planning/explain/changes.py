"""Series of ever larger changes to a network, on values that a person would write, and the least that is enough."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import floor, log10
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.network.patches import Patch
from pnetc.network.time.grid import whole_at_least, whole_at_most
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.planning.explain.requirements import Requirement
from pnetc.schedule.model import Schedule

DIGITS = 4  # of a proposed amount


@dataclass(frozen=True, slots=True)
class Change:
    """One change to a network, in words and as patches."""

    text: str  # completes "A schedule exists if"
    span: Span | None
    patches: tuple[Patch, ...]
    size: float = 1.0  # to rank it by: the share by which it moves a value, and 1 for dropping a rule

    @classmethod
    def waiving(cls, requirement: Requirement) -> "Change":
        building = requirement.setting == "tank"
        return cls(requirement.waived, requirement.span, requirement.waiver, 2.0 if building else 1.0)

    @classmethod
    def easing(cls, requirement: Requirement, text: str, size: float, **fields: Any) -> "Change":
        return cls(text, requirement.span, (replace(requirement.waiver[0], fields=fields),), size)


Found = tuple[list[Change], Schedule]  # changes, and a schedule that they allow


@dataclass(frozen=True, slots=True)
class ChangeSeries:
    """Ever larger changes of one kind, from position 0. Unless `only_helps`, a larger one may fail again."""

    count: int
    at: Callable[[int], Change]
    only_helps: bool = True


def series(
    old: float, last: float, step: float, to: Callable[[float], Change], only_helps: bool = True
) -> ChangeSeries:
    """The changes to each multiple of `step` beyond `old`, and then to `last`."""
    if last > old:
        multiples = range(whole_at_most(old / step) + 1, whole_at_least(last / step))
    else:
        multiples = range(whole_at_least(old / step) - 1, whole_at_most(last / step), -1)
    count = len(multiples)
    return ChangeSeries(count + (last != old), lambda at: to(multiples[at] * step if at < count else last), only_helps)


def round_step(amount: float, unit: float = 1.0, digits: int = DIGITS) -> float:
    """The worth of the last digit, when an amount is written to so many digits in a unit of this size."""
    return unit * 10.0 ** (floor(log10(max(amount / unit, 1e-6))) + 1 - digits)


def share(old: float, new: float) -> float:
    return abs(new - old) / max(abs(old), abs(new))


def least_change(series: ChangeSeries, others: list[Patch], checker: FeasibilityChecker) -> Found | None:
    """The first of a series that gives a schedule, together with `others`, found with as few solves as can be.

    Reasoning rules out the lowest positions, and replaying a known schedule rules in the highest. They often meet.
    """

    def patches(position: int) -> list[Patch]:
        return [*others, *series.at(position).patches]

    def lowest_passing(schedule: Schedule, fails: int, works: int) -> int:
        def passes(position: int) -> bool:
            return checker.remaining > 0 and checker.verify(patches(position), schedule) is not None

        return bisect_left(range(works), True, fails + 1, key=passes)

    if not series.count or checker.out_of_time():
        return None
    fails = -1
    if series.only_helps and checker.refuted(patches(0)):
        fails = bisect_left(range(series.count), True, 1, key=lambda at: not checker.refuted(patches(at))) - 1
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
