"""The constraints on measures in the LP.

No run's end passes the edge of a constraint's window, so the valves that are open in a window are known. Levels, flows
and volumes are linear. A count stays as it is, since all that it counts is held between the same two edges.
A constraint with a price has no rows to keep: what it is exceeded by goes into the objective.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from math import inf

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.time.edges import edges_within
from pnetc.network.time.window import Window
from pnetc.network.units import VOLUME
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, Moment, Ramp, total
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, ScheduleLP
from pnetc.planning.annealing.runs.polish.tanks import TankRows
from pnetc.schedule.replay.measures import Measures

COUNTS = ("starts", "deliveries", "batches", "transmix")
CLEAR = 0.1  # of a brief run: how long before an edge something must begin that is to count before it


class ConstraintRows:
    """The rows of all the network's constraints that are no bans."""

    def __init__(self, lp: ScheduleLP, pipes: dict[str, PipeRows], tanks: dict[tuple[str, str], TankRows]) -> None:
        self._lp, self._pipes, self._tanks = lp, pipes, tanks
        self._measures = Measures(lp.network, lp.replayed.slices)
        self._moments = [*lp.moments, Moment.fixed(lp.network.horizon.length)]  # the time after the last run is one too
        self._keys = [moment.key for moment in self._moments]
        self._ramp = cache(self._ramp_of)
        for constraint in lp.constraints:
            for term in constraint.terms:
                if term.measure in COUNTS:
                    self._hold_count(term, edges_within(constraint.windows, lp.network.horizon.length))
            for allowance in constraint.allowances:
                (self._add_instants if constraint.instant else self._add_total)(constraint, allowance)

    def _tank(self, term: Term) -> TankRows:
        return self._tanks[term.place, term.product or ""]

    def _volumes(self, term: Term) -> Mapping[int, Linear]:
        """By run in which the pipe moves or the tank's valve is open."""
        if MEASURES[term.measure].of == "pipe":
            return self._pipes[term.place].moving
        tank = self._tank(term)
        return (tank.sent if term.measure in ("sending", "sent") else tank.received).by_run

    def _ramp_of(self, term: Term) -> Ramp:
        if term.measure == "lifted":
            return self._tank(term).ramp
        runs = self._volumes(term)
        return self._lp.ramp_of({k: self._lp.hours[k] for k in runs} if term.measure == "hours" else runs)

    def _add_total(self, constraint: Constraint, allowance: Allowance) -> None:
        lp, terms = self._lp, constraint.terms
        amount = total(self._total(term, window) * term.weight for term in terms for window in allowance.during)
        of_volumes = MEASURES[terms[0].measure].dimension == VOLUME
        for room, _ in _rooms(amount, allowance):
            if constraint.price is None:
                (lp.require if of_volumes else lp.require_hours)(room)
            else:
                lp.charge(lp.program.excess([room * -1.0], lp.unit if of_volumes else 1.0) * constraint.price)

    def _total(self, term: Term, window: Window) -> Linear:
        if term.measure in COUNTS:
            return Linear(self._measures.total(term, window))
        if term.measure == "pumped":
            return self._pipes[term.place].pumped(term.product, window)
        return self._ramp(term).at(Moment.fixed(window.end)) - self._ramp(term).at(Moment.fixed(window.start))

    def _hold_count(self, term: Term, edges: Sequence[float]) -> None:
        lp = self._lp
        if term.measure in ("starts", "deliveries"):
            runs, marks, scale = self._volumes(term), [Linear(edge) for edge in edges], lp.network.top_rate
            places = [lp.moments[k].time for k in runs if k - 1 not in runs]
            clear = CLEAR * lp.brief
        else:
            pipe, scale = self._pipes[term.place], 1.0
            places, marks = pipe.beginnings(), [pipe.moved_by(edge) for edge in edges]
            clear = CLEAR * lp.brief * pipe.pipe.any_rate.high
        values = [mark.value for mark in marks[:-1]]
        for place in places:
            after = bisect_right(values, place.value + lp.network.tolerance / scale, 1)
            lp.require((place - marks[after - 1]) * scale)
            lp.require((marks[after] - place - min(clear, marks[after].value - place.value)) * scale)

    def _add_instants(self, constraint: Constraint, allowance: Allowance) -> None:
        for window in allowance.during:
            first, last = Moment.fixed(window.start), Moment.fixed(window.end)
            for k in range(bisect_right(self._keys, window.start) - 1, bisect_left(self._keys, window.end)):
                start = max(self._moments[k], first, key=lambda moment: moment.key)
                end = min(self._moments[k + 1], last, key=lambda moment: moment.key)
                self._add_run(constraint, allowance, k, start, end)

    def _add_run(self, constraint: Constraint, allowance: Allowance, k: int, start: Moment, end: Moment) -> None:
        """From `start` to `end` run k is in the window. If nothing else can keep the limits, it must leave."""
        lp, terms, inside = self._lp, constraint.terms, end.time - start.time
        levels = [(term.weight, self._tank(term)) for term in terms if term.measure == "level"]
        open_ = [term for term in terms if term.measure != "level" and k in self._volumes(term)]
        valves = sum(term.weight for term in open_ if term.measure != "flow")
        flows = [self._volumes(term)[k] * term.weight for term in open_ if term.measure == "flow"]
        bends = (moment for _, tank in levels for moment in tank.moments_between(start, end))
        moments = [start, *bends, end] if levels else [start]
        rows = []  # by moment and limit. With flows they are volumes: the room times the hours of the run
        for moment in moments:
            amount = total(tank.level(moment) * weight for weight, tank in levels) + valves
            rooms = _rooms(amount, allowance)
            rows.append([(room * lp.hours[k]).plus(total(flows), -sign) if flows else room for room, sign in rooms])
        if constraint.price is not None:
            points = sorted(zip(moments, rows, strict=True), key=lambda point: point[0].key)
            for (first, before), (last, after) in pairwise(points if levels else [*points, (end, rows[0])]):
                hours = (last.time - first.time).over(lp.hours[k]) if flows else last.time - first.time
                hours += max(0.0, -hours.value)  # by rounding, which must not turn a price into a reward
                for rooms_at_ends in zip(before, after, strict=True):
                    lp.charge(self._mean_excess(*rooms_at_ends) * hours * constraint.price)
            return
        for row in (row for at_moment in rows for row in at_moment):
            if row.value < -1e-9 * lp.unit and (inside.value <= NUDGE or not (flows or levels)):
                lp.require_hours(ZERO - inside)
            else:
                lp.require(row)

    def _mean_excess(self, first: Linear, last: Linear) -> Linear:
        """Over a time in which the room changes steadily. It is exact as things are, and never too low."""
        excess, unit = self._lp.program.excess, self._lp.unit
        if first is last:
            return excess([first * -1.0], unit)
        shares = [0.0, 1.0]
        if first.value * last.value < 0:
            crossing = first.value / (first.value - last.value)
            shares = [0.0, 0.7 * crossing, crossing, 0.7 * crossing + 0.3, 1.0]
        points = [(share, excess([(first * (share - 1)).plus(last, -share)], unit)) for share in shares]
        return total((before + after) * ((end - start) / 2) for (start, before), (end, after) in pairwise(points))


def _rooms(amount: Linear, allowance: Allowance) -> Iterator[tuple[Linear, float]]:
    """How far it is within each limit that there is, with 1 for an upper limit and -1 for a lower one."""
    for limit, sign in ((allowance.most, 1.0), (allowance.least, -1.0)):
        if limit * sign < inf:
            yield (Linear(limit) - amount) * sign, sign
