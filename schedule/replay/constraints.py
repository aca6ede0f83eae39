"""Checks every constraint on the measures, whether a simple rule or the user is behind it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import Range
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, TIME, VOLUME
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.windows import Periods
from pnetc.schedule.result import AmountUnit

_UNITS: dict[object, AmountUnit] = {VOLUME: "m3", RATE: "m3/h", TIME: "h", NUMBER: "count"}
_DUST = 1e-9  # of a weight: a sum of counts is not exact in binary


def check_constraints(measures: Measures, edges: Sequence[float], findings: Findings) -> None:
    """`edges` are those of the slices."""
    network = findings.network
    periods = Periods(network) if network.uses_periods else None
    for constraint in network.rulebook.constraints:
        check, instant = _Check(constraint, measures, findings), constraint.instant
        for allowance in constraint.allowances:
            if not instant:
                check.total(allowance)
            for window in allowance.during if instant else ():
                check.instants(allowance, window, periods.widened(window) if periods else window, edges)


class _Check:
    def __init__(self, constraint: Constraint, measures: Measures, findings: Findings) -> None:
        self._constraint, self._terms = constraint, constraint.terms
        self._measures = measures
        self._findings, self._tolerance = findings, findings.tolerance
        self._adds = all(term.weight > 0 for term in self._terms)
        self._switches = all(term.measure in ("moving", "receiving", "sending") for term in self._terms)

    def total(self, allowance: Allowance) -> None:
        whole = Window(allowance.during[0].start, allowance.during[-1].end)
        readings = sorted(
            (reading, index)
            for index, term in enumerate(self._terms)
            for window in allowance.during
            for reading in self._measures.within(term, window)
        )
        total = sum(reading.amount * self._terms[index].weight for reading, index in readings)
        slack = {VOLUME: self._tolerance.volume, TIME: 2 * self._tolerance.hours}
        forgiven = sum(abs(term.weight) * slack.get(MEASURES[term.measure].dimension, _DUST) for term in self._terms)
        if total < allowance.least - forgiven:
            self._report("under", whole.end, allowance.least - total, whole)
        elif total <= allowance.most + forgiven:
            return
        elif self._constraint.wording and not allowance.most:  # a ban: each use of it counts
            for (start, end, amount), index in readings:
                self._blame(self._terms[index], Window(start, end), amount, window=whole)
        else:
            running, passed = 0.0, whole.start
            for (start, end, amount), index in readings:
                before, running = running, running + amount * self._terms[index].weight
                if before <= allowance.most < running:
                    passed = start + (end - start) * (allowance.most - before) / (running - before)
            self._report("over", passed, total - allowance.most, whole)

    def instants(self, allowance: Allowance, window: Window, held: Window, edges: Sequence[float]) -> None:
        """`held` is the time in which the window's limits hold."""
        terms = [term for term in self._terms if term.measure == "level" or self._measures.readings(term)]
        for part in self._steady_parts(terms, held, edges):
            volumes = [(term, 0.0 if term.measure == "level" else self._measures.total(term, part)) for term in terms]
            values = [self._values(term, part, volume) for term, volume in volumes]
            # Levels are straight within a part, so the sum is at its extremes at the two ends.
            sums = [_weighted(terms, [each[end] for each in values]) for end in (0, 1)]
            if any(each.high < allowance.least - _DUST for each, _ in sums):
                self._report("under", part, allowance.least - min(value for _, value in sums), window)
            if not any(each.low > allowance.most + _DUST for each, _ in sums):
                continue
            if self._constraint.wording and self._switches and self._adds:
                on = [(term, volume) for term, volume in volumes if volume > self._tolerance.volume]
                for term, volume in on[int(allowance.most) :]:
                    self._blame(term, part, volume, window=window, first=on[0][0].place)
            else:
                self._report("over", part, max(value for _, value in sums) - allowance.most, window)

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
        constraint, first = self._constraint, self._terms[0]
        subject = "the constraint {place} is {amount} " + side + " its limit"
        if constraint.name is None:
            subject = "{place} is {amount} " + f"{side} its {constraint.rule}"
        text = subject + (" {when}" if constraint.instant else " from {window:window}")
        kind = ViolationKind(constraint.rule, text, _UNITS[MEASURES[first.measure].dimension], adds_up=False)
        self._findings.add(kind, constraint.name or first.place, when, amount, constraint.span, window=window)


def _weighted(terms: Sequence[Term], values: Sequence[tuple[Range, float]]) -> tuple[Range, float]:
    low = high = total = 0.0
    for term, (within, value) in zip(terms, values, strict=True):
        ends = term.weight * within.low, term.weight * within.high
        low, high, total = low + min(ends), high + max(ends), total + term.weight * value
    return Range(low, high), total
