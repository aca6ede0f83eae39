"""Collects broken rules, joins those that persist, and words them."""

import string
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from pnetc.grammar.diagnostics import Span
from pnetc.network.display import Formatter, number
from pnetc.network.model import Network, Nomination, Range
from pnetc.network.time.window import Window
from pnetc.network.units import Dimension, base_unit
from pnetc.schedule.result import UNDECIDED_RULE, Violation

AmountUnit = Literal["m3", "m3/h", "h", "count"]


@dataclass(frozen=True, slots=True)
class Tolerance:
    """What the replay forgives. A *sliver* is a volume within it."""

    volume: float
    hours: float

    @classmethod
    def of(cls, network: Network, volume: float | None = None) -> "Tolerance":
        volume = max(volume or 0.0, network.tolerance)
        top_rate = network.top_rate
        return cls(volume, max(network.tolerance / top_rate if top_rate else 0.0, 1e-7 * network.horizon.length))

    @property
    def instant(self) -> float:
        """The hours given to something that takes no time."""
        return self.hours / 10

    def off_rate(self, volume: float, hours: float, allowed: Range) -> float:
        """By how many m3/h a flow lies outside a range; 0 if it is within it."""
        hours = max(hours, self.instant)
        if volume > allowed.high * (hours + self.hours) + self.volume:
            return volume / hours - allowed.high
        if volume < allowed.low * (hours - self.hours) - self.volume:
            return allowed.low - volume / hours
        return 0.0

    def off_volume(self, volume: float, allowed: Range) -> float:
        miss = max(allowed.low - volume, volume - allowed.high)
        return miss if miss > self.volume else 0.0


@dataclass(frozen=True, slots=True)
class ViolationKind:
    """One way to break a rule.

    `text` is a template. It may use `place`, `product`, `amount`, `when`, and the details given with the finding,
    whose formats are the methods of `Formatter`, as in `{due:time}`.
    """

    rule: str
    text: str
    unit: AmountUnit | Dimension = "m3"
    adds_up: bool = True  # while it lasts; otherwise the worst amount stands


IF_GUESSED_RIGHT = ", unless the batches lie elsewhere than they seem to: name them in the schedule"


@dataclass(slots=True)
class _Finding:
    kind: ViolationKind
    place: str
    product: str | None
    start: float
    end: float
    amount: float
    span: Span | None
    details: dict[str, object]


class Findings:
    """The violations of one replay, as they are found."""

    def __init__(self, network: Network, tolerance: Tolerance) -> None:
        self.network = network
        self.tolerance = tolerance
        self._in_doubt = False
        self._found: list[_Finding] = []
        self._latest: dict[tuple[ViolationKind, str, str | None, object], _Finding] = {}

    @property
    def count(self) -> int:
        return len(self._found)

    def in_doubt(self, doubtful: bool) -> "Findings":
        """Adds to the same findings, but as undecided if they are `doubtful`, since they rest on a guess."""
        view = copy(self) if doubtful else self
        view._in_doubt |= doubtful
        return view

    @cached_property
    def nominations(self) -> dict[str, Nomination]:
        return {each.name: each for each in self.network.nominations}

    def with_shipper(self, name: str) -> str:
        """A nomination as messages name it: `A17 (Apex)`."""
        nomination = self.nominations.get(name)
        return f"{name} ({nomination.shipper})" if nomination and nomination.shipper else name

    def add(
        self,
        kind: ViolationKind,
        place: str,
        when: float | Window,
        amount: float,
        span: Span | None = None,
        product: str | None = None,
        *,
        since: float | None = None,
        which: object = None,
        **details: object,
    ) -> None:
        """A finding with a window, or seen at one time but true `since` another, prolongs one that it touches.

        `which` keeps apart those of different statements.
        """
        if self._in_doubt and kind.rule != UNDECIDED_RULE:
            kind = replace(kind, rule=UNDECIDED_RULE, text=kind.text + IF_GUESSED_RIGHT)
        start, end = (when.start, when.end) if isinstance(when, Window) else (when, when)
        if since is None and isinstance(when, Window):
            since = start
        latest = self._latest.get((kind, place, product, which))
        if latest and since is not None and since <= latest.end + self.tolerance.hours:
            latest.end = max(latest.end, end)
            latest.amount = latest.amount + amount if kind.adds_up else max(latest.amount, amount)
            return
        finding = _Finding(kind, place, product, start, end, amount, span, details)
        self._latest[kind, place, product, which] = finding
        self._found.append(finding)

    def violations(self) -> tuple[Violation, ...]:
        wording = _Wording(self.network, self.tolerance)
        return tuple(wording.violation(finding) for finding in sorted(self._found, key=lambda each: each.start))


def unit_of(dimension: Dimension, currency: str) -> str:
    """That of the amounts in a violation and in the JSON."""
    return base_unit(dimension, currency) if any(dimension) else "count"


class _Wording(string.Formatter):
    def __init__(self, network: Network, tolerance: Tolerance) -> None:
        self._show = show = Formatter(network)
        self._tolerance = tolerance
        self._amounts = {"m3": show.volume, "m3/h": show.rate, "h": show.duration, "count": number}

    def format_field(self, value: Any, format_spec: str) -> str:
        show = getattr(self._show, format_spec) if format_spec else str
        if isinstance(value, Range):
            low, high = show(value.low), show(value.high)
            return str(low) if low == high else f"{low} to {high}"
        return str(show(value))

    def violation(self, finding: _Finding) -> Violation:
        kind, start, end = finding.kind, finding.start, finding.end
        lasts = end - start > self._tolerance.hours
        when = f"from {self._show.window(Window(start, end))}" if lasts else f"at {self._show.time(start)}"
        if isinstance(kind.unit, Dimension):
            amount, unit = self._show.quantity(finding.amount, kind.unit), unit_of(kind.unit, self._show.currency)
        else:
            amount, unit = self._amounts[kind.unit](finding.amount), kind.unit
        message = self.format(
            kind.text, place=finding.place, product=finding.product, amount=amount, when=when, **finding.details
        )
        return Violation(
            kind.rule, finding.place, start, finding.amount, message, finding.product, unit, finding.span, end
        )
