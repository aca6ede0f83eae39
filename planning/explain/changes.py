"""A change to a network, and a dial: ever larger changes of one kind, on values that a person would write."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import floor, log10

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Network
from pnetc.network.time.grid import whole_at_least, whole_at_most
from pnetc.planning.explain.patches import Patch
from pnetc.planning.explain.statements import Statement

DIGITS = 4  # of a proposed amount


@dataclass(frozen=True, slots=True)
class Change:
    text: str  # completes "A schedule exists if"
    span: Span | None
    patches: tuple[Patch, ...]
    size: float = 1.0  # to rank it by: the share by which it moves a value, and 1 for dropping a rule

    @classmethod
    def waiving(cls, statement: Statement) -> "Change":
        building = statement.setting == "tank"
        return cls(statement.waived, statement.span, statement.waiver, 2.0 if building else 1.0)


@dataclass(frozen=True, slots=True)
class Dial:
    """Position 0 is the smallest change. Unless `only_helps`, turning it further may rule schedules out again."""

    positions: int
    at: Callable[[int], Change]
    only_helps: bool = True


@dataclass(frozen=True, slots=True)
class Steps:
    """The multiples of `step` beyond `old`, and then `last`."""

    old: float
    last: float
    step: float

    def dial(self, change: Callable[[float], Change], only_helps: bool = True) -> Dial:
        return Dial(len(self._multiples) + (self.last != self.old), lambda at: change(self._value(at)), only_helps)

    @property
    def _multiples(self) -> Sequence[int]:
        old, last = self.old / self.step, self.last / self.step
        if last > old:
            return range(whole_at_most(old) + 1, whole_at_least(last))
        return range(whole_at_least(old) - 1, whole_at_most(last), -1)

    def _value(self, position: int) -> float:
        return self._multiples[position] * self.step if position < len(self._multiples) else self.last


def round_step(amount: float, unit: float = 1.0, digits: int = DIGITS) -> float:
    """The worth of the last digit, when an amount is written to so many digits in a unit of this size."""
    return unit * 10.0 ** (floor(log10(max(amount / unit, 1e-6))) + 1 - digits)


def time_step(network: Network) -> float:
    length, periods = network.horizon.length, network.horizon.periods
    if periods:
        return length / periods
    return next((hours for hours in (1.0, 0.25) if length >= 200 * hours), 0.05)


def share(old: float, new: float) -> float:
    return abs(new - old) / max(abs(old), abs(new))
