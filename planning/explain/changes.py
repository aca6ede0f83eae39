"""A change to a network, and a series of ever larger ones, on values that a person would write."""

from collections.abc import Callable
from dataclasses import dataclass
from math import floor, log10

from pnetc.grammar.diagnostics import Span
from pnetc.network.patches import Patch
from pnetc.network.time.grid import whole_at_least, whole_at_most
from pnetc.planning.explain.requirements import Requirement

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
