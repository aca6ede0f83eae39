"""Checks every constraint on the measures, whether a simple rule or the user is behind it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import Range
from pnetc.network.time.window import Window
from pnetc.network.units import TIME, VOLUME
from pnetc.schedule.replay.findings import Findings, Tolerance, ViolationKind
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.windows import Periods, shared_hours
from pnetc.schedule.result import AllowanceOutcome

_DUST = 1e-9  # of a weight: a sum of counts is not exact in binary


def check_constraints(measures: Measures, edges: Sequence[float], findings: Findings) -> tuple[AllowanceOutcome, ...]:
    """`edges` are those of the slices. Returns how the named and the priced ones fare."""
    network, outcomes = findings.network, []
    periods = Periods(network) if network.uses_periods else None
    for constraint in network.rulebook.constraints:
        check, instant = _Check(constraint, measures, findings), constraint.instant
        for allowance in constraint.allowances:
            tally = _Tally(constraint, allowance)
            if not instant:
                check.total(allowance, tally)
            for window in allowance.during if instant else ():
                check.instants(allowance, window, periods.widened(window) if periods else window, edges, tally)
            if (constraint.name or constraint.price) and (outcome := tally.outcome()):
                outcomes.append(outcome)
    return tuple(outcomes)


def forgiven_in_total(terms: Sequence[Term], tolerance: Tolerance) -> float:
    slack = {VOLUME: tolerance.volume, TIME: 2 * tolerance.hours}
    return sum(abs(term.weight) * slack.get(MEASURES[term.measure].dimension, _DUST) for term in terms)


class _Tally:
    """The tightest value in one allowance, and the excess that is paid for."""

    def __init__(self, constraint: Constraint, allowance: Allowance) -> None:
        self._constraint, self._allowance = constraint, allowance
        self._tightest: tuple[float, float, float | None] | None = None  # room, value and time
        self.excess = 0.0

    def see(self, value: float, time: float | None, broken: bool) -> None:
        room = min(self._allowance.most - value, value - self._allowance.least)
        room = room if broken else max(0.0, room)
        if self._tightest is None or room < self._tightest[0] - _DUST * abs(value):
            self._tightest = room, value, time

    def outcome(self) -> AllowanceOutcome | None:
        """None if its windows take no time."""
        if self._tightest is None:
            return None
        (room, value, time), price = self._tightest, self._constraint.price or 0.0
        return AllowanceOutcome(self._constraint, self._allowance, value, time, room, price * self.excess)


class _Check:
    def __init__(self, constraint: Constraint, measures: Measures, findings: Findings) -> None:
        self._constraint, self._terms = constraint, constraint.terms
        self._measures = measures
        self._findings, self._tolerance = findings, findings.tolerance
        self._adds = all(term.weight > 0 for term in self._terms)
        self._switches = all(term.measure in ("moving", "receiving", "sending") for term in self._terms)
        self._dust = _DUST * max((abs(term.weight) for term in self._terms), default=1.0)

    def total(self, allowance: Allowance, tally: _Tally) -> None:
        whole = Window(allowance.during[0].start, allowance.during[-1].end)
        readings = sorted(
            (reading, index)
            for index, term in enumerate(self._terms)
            for window in allowance.during
            for reading in self._measures.within(term, window)
        )
        total = sum(reading.amount * self._terms[index].weight for reading, index in readings)
        forgiven = forgiven_in_total(self._terms, self._tolerance)
        excess = max(allowance.least - total, total - allowance.most)
        tally.see(total, None, excess > forgiven)
        if excess <= forgiven:
            return
        if self._constraint.price is not None:
            tally.excess += excess
        elif total < allowance.least:
            self._report("under", whole.end, excess, whole)
        elif self._constraint.wording and not allowance.most:  # a ban: each use of it counts
            for (start, end, amount), index in readings:
                self._blame(self._terms[index], Window(start, end), amount, window=whole)
        else:
            running, passed = 0.0, whole.start
            for (start, end, amount), index in readings:
                before, running = running, running + amount * self._terms[index].weight
                if before <= allowance.most < running:
                    passed = start + (end - start) * (allowance.most - before) / (running - before)
            self._report("over", passed, excess, whole)

    def instants(
        self, allowance: Allowance, window: Window, held: Window, edges: Sequence[float], tally: _Tally
    ) -> None:
        """`held` is the time in which the window's limits hold."""
        terms = [term for term in self._terms if term.measure == "level" or self._measures.readings(term)]
        for part in self._steady_parts(terms, held, edges):
            volumes = [(term, 0.0 if term.measure == "level" else self._measures.total(term, part)) for term in terms]
            values = [self._values(term, part, volume) for term, volume in volumes]
            # Levels are straight within a part, so the sum is at its extremes at the two ends.
            sums = [_weighted(terms, [each[end] for each in values]) for end in (0, 1)]
            under = any(each.high < allowance.least - self._dust for each, _ in sums)
            over = any(each.low > allowance.most + self._dust for each, _ in sums)
            first, last = (value for _, value in sums)
            closing = self._findings.network.uses_periods and any(term.measure == "level" for term in terms)
            tally.see(first, part.end if closing else max(part.start, window.start), under or over)
            tally.see(last, part.end, under or over)
            if self._constraint.price is not None:
                below = _mean_excess(allowance.least - first, allowance.least - last) if under else 0.0
                above = _mean_excess(first - allowance.most, last - allowance.most) if over else 0.0
                tally.excess += (below + above) * shared_hours(part, window)
                continue
            if under:
                self._report("under", part, allowance.least - min(first, last), window)
            if not over:
                continue
            if self._constraint.wording and self._switches and self._adds:
                on = [(term, volume) for term, volume in volumes if volume > self._tolerance.volume]
                for term, volume in on[int(allowance.most) :]:
                    self._blame(term, part, volume, window=window, first=on[0][0].place)
            else:
                self._report("over", part, max(first, last) - allowance.most, window)

    def _steady_parts(self, terms: Sequence[Term], window: Window, edges: Sequence[float]) -> Iterator[Window]:
        """Parts of the window in which no term jumps. Those that take no time are left out."""
        cuts = {window.start, window.end}
        if self._switches:
            for term in terms:
                readings = list(self._measures.within(term, window))
                cuts |= {each.start for each in readings} ^ {each.end for each in readings}
        else:
            cuts.update(edges[bisect_right(edges, window.start) : bisect_left(edges, window.end)])
        return (Window(start, end) for start, end in pairwise(sorted(cuts)) if end - start > self._tolerance.hours)

    def _values(self, term: Term, part: Window, volume: float) -> list[tuple[Range, float]]:
        """At the start and the end of a part: the values within the tolerance, and the value as it is."""
        tolerance = self._tolerance
        if term.measure == "level":
            tank = self._findings.network.nodes[term.place].tanks[term.product or ""]
            levels = self._measures.levels(tank, part)
            return [(Range(level - tolerance.volume, level + tolerance.volume), level) for level in levels]
        if term.measure == "flow":
            rate = volume / part.length
            doubt = (rate * tolerance.hours + tolerance.volume) / part.length if volume else 0.0
            return 2 * [(Range(rate - doubt, rate + doubt), rate)]
        return 2 * [(Range(volume > tolerance.volume, volume > 0), float(volume > 0))]

    def _blame(self, term: Term, when: Window, amount: float, window: Window, first: str = "") -> None:
        """In the rule's own words, at the place of one term."""
        constraint = self._constraint
        kind = ViolationKind(constraint.rule, constraint.wording or "")
        self._findings.add(kind, term.place, when, amount, constraint.span, term.product, window=window, first=first)

    def _report(self, side: str, when: float | Window, amount: float, window: Window) -> None:
        constraint = self._constraint
        subject = "the constraint {label} is {amount} " + side + " its limit"
        if constraint.name is None:
            subject = "{place} is {amount} " + f"{side} its {constraint.rule}"
        text = subject + (" {when}" if constraint.instant else " from {window:window}")
        kind = ViolationKind(constraint.rule, text, constraint.sum_dimension, adds_up=False)
        place = constraint.name or self._terms[0].place
        label = constraint.label or place
        self._findings.add(kind, place, when, amount, constraint.span, which=label, window=window, label=label)


def _mean_excess(first: float, last: float) -> float:
    """Of something that changes steadily, and counts only while it is positive, which it is at one end at least."""
    low, high = sorted((first, last))
    return (low + high) / 2 if low >= 0 else high * high / (high - low) / 2


def _weighted(terms: Sequence[Term], values: Sequence[tuple[Range, float]]) -> tuple[Range, float]:
    low = high = total = 0.0
    for term, (within, value) in zip(terms, values, strict=True):
        ends = term.weight * within.low, term.weight * within.high
        low, high, total = low + min(ends), high + max(ends), total + term.weight * value
    return Range(low, high), total
