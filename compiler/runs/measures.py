"""The measures of the run model, as expressions for the rows of constraints. E is an edge, and k a run.

A total is the difference of what has built up by two edges. Where the rows know that only within a range (see
`core/passed.py`), an upper limit takes its top and a lower limit its bottom, so every solution keeps the constraint.

    time_on[E,k] = on[k] hours[E,k]          `hours`, by the three rows of a product with a binary
    begins[k] = on[k] (1 - state[k-1])       `starts`, `deliveries`; `state` is `on`, kept through unused runs
    part[E,x] <= amount[x],   part[E,x] <= M sure[E,x],   needed <= room[E,x] + M (1 - sure[E,x])

`part` is what surely lies before an edge, or surely after it, of a run's count or a slot's count or volume. `room` is
the time or volume between the two. A volume needs room for itself, and a count needs a moment before an edge.

A sum of an instant is limited in each run that meets the window, and after the last run. Levels are taken at each
edge, or at the run's end that is nearest to it. A rate is not linear, so a sum with one is multiplied by the run's
length. The loose run keeps only the limits on totals and on levels alone, and may start any number of times.

A price on a sum of an instant is paid on its integral over a piece of time. Without a level, the pieces are the parts
of the runs in the windows, where the sum is steady, so the cost is exact. With one, they are the intervals between
edges, and the level is the mean of `rules/holding.py`. No schedule is then charged more than it costs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.ir import Axis, Expr, Family, FamilyUnit, Floats, Indices, concatenate, total
from pnetc.compiler.rules.constraints import MeasuredSum, add_constraints, sign_for
from pnetc.compiler.runs.builder import FlowByRun, ModelBuilder, TankVariables, VolumeByEdge
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.core.products import interface_volumes
from pnetc.compiler.runs.core.states import add_state
from pnetc.compiler.runs.prepare.edges import MOMENT, TANK_VOLUMES
from pnetc.network.constraints import Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import MOST_RUNS, Network
from pnetc.network.time.window import Window

TIME_ON = Family("time_on", "the hours before an edge in which a pipe moves, or a valve is open, in a run", "hours")
BEGINS = Family("begins", "a pipe's movement, or a flow into a tank, begins in a run", "number")
PART = Family("part", "what surely lies before an edge, or after it, of a run or a slot", "number")
SURE = Family("sure", "a run or a slot has a part that surely lies before an edge, or after it")
PUMPS_UNTIL = Family("pumps_until", "the runs last until an edge")
MEASURED = Family("measured", "a measure follows from the runs and slots")
TAKES_TIME = Family("takes_time", "a run or a lift that a constraint depends on takes a moment")

_PART_UNITS: dict[str, FamilyUnit] = {"pumped": "volume", "transmix": "m3"}


def add_measured_constraints(builder: ModelBuilder) -> None:
    if constraints := builder.network.rulebook.others:
        add_constraints(builder.model, constraints, RunMeasures(builder))


class RunMeasures:
    """The run model's `ModelMeasures`. With a sign of 1 a value is no less than the true one, and with -1 no more."""

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder, self._model, self._timeline = builder, builder.model, builder.timeline
        self._horizon = builder.network.horizon.length
        self._moment = MOMENT * self._horizon * (not builder.any_share.all())
        # Each adds its variables and rows once.
        self._by_edge = cache(self._add_total)
        self._levels = cache(self._add_levels)
        self._means = cache(self._add_means)
        self._entered = cache(self._add_entered)
        self._time_on = cache(self._add_time_on)
        self._begins = cache(self._add_begins)
        self._until = cache(self._add_until)

    def total(self, term: Term, windows: Sequence[Window], sign: float) -> Expr:
        term, edges = _unweighted(term), self._edges(term)
        starts, ends = np.transpose([self._timeline.places(window, edges) for window in windows])
        before = self._by_edge(term, -sign)[starts].sum() if starts.any() else 0.0
        return self._by_edge(term, sign)[ends].sum() - before

    def at_instants(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> Iterator[MeasuredSum]:
        builder, timeline = self._builder, self._timeline
        levels = [term for term in terms if term.measure == "level"]
        by_length = not levels and any(term.measure == "flow" for term in terms)
        steady = total(self._steady(term, sign, by_length) * term.weight for term in terms if term not in levels)
        value = concatenate([steady.over(builder.runs), 0.0], "run")
        value += total(self._levels(_unweighted(term), sign_for(term, sign)) * term.weight for term in levels)
        share = timeline.hours_and_rest.at(edge=-1) / self._horizon if by_length else 1.0
        lowest, highest = self._extremes(terms)
        for name, window in zip(Axis.numbered("window", "w", len(windows)), windows, strict=True):
            in_runs = (builder.exists - timeline.outside(window)) * (builder.strict | (len(levels) == len(terms)))
            inside = concatenate([in_runs, 1 - self._until(timeline.edge(window.end))], "run")
            if levels:  # all tanks in one sum have the same edges
                first, last = timeline.places(window, self._edges(levels[0]))
                index = (name, self._axis(levels[0])[first : last + 1], timeline.runs_and_rest)
                yield MeasuredSum(index, value.at(edge=slice(first, last + 1)), inside, lowest, highest)
            else:
                yield MeasuredSum((name, timeline.runs_and_rest), value, inside, lowest, highest, share)

    def in_pieces(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> Iterator[MeasuredSum]:
        builder, timeline = self._builder, self._timeline
        lowest, highest = self._extremes(terms)
        if any(term.measure == "level" for term in terms):  # all its terms have all the edges
            inside = np.array([at for w in windows for at in range(*map(timeline.edge, (w.start, w.end)))], np.int32)
            means = total(self._means(_unweighted(term)) * term.weight for term in terms).at(edge=inside)
            hours = Expr.of(np.diff(timeline.edges)[inside], "edge")
            yield MeasuredSum((timeline.axis(inside),), means, None, lowest, highest, hours=hours)
            return
        length = sum(window.length for window in windows)
        in_runs = total(
            self._integral(_unweighted(term), windows, sign_for(term, sign)) * term.weight for term in terms
        )
        value = concatenate([in_runs.over(builder.runs), 0.0], "run") / length
        starts, ends = ([timeline.edge(getattr(window, side)) for window in windows] for side in ("start", "end"))
        share = (timeline.hours_and_rest.at(edge=ends) - timeline.hours_and_rest.at(edge=starts)).sum("edge") / length
        yield MeasuredSum((timeline.runs_and_rest,), value, None, lowest, highest, share, length)

    def _integral(self, term: Term, windows: Sequence[Window], sign: float) -> Expr:
        """By run, of a measure that is steady within it."""
        starts, ends = np.transpose([self._timeline.places(window, self._edges(term)) for window in windows])
        if term.measure != "flow":
            return (self._time_on(term)[ends] - self._time_on(term)[starts]).sum("edge")
        entered = self._entered(term.place)
        return (entered.side(sign)[ends] - entered.side(-sign)[starts]).sum("edge") * self._builder.unit

    def _add_means(self, term: Term) -> Expr:
        """By the edge that starts an interval. Each can take its true value."""
        builder = self._builder
        if term.measure == "level":
            return builder.mean_levels[term.place, term.product or ""] * builder.unit
        if term.measure == "flow":
            passed = add_passed(builder, self._flow(term), self._edges(term), "mean", exact=True, any_share=True)
            built_up = passed.least.sum("run") * builder.unit
        else:
            built_up = self._time_on(term).sum("run")
        return (built_up[1:] - built_up[:-1]) / np.diff(self._timeline.edges)

    def _storage(self, term: Term) -> TankVariables:
        return self._builder.storages[term.place, term.product or ""]

    def _flow(self, term: Term) -> FlowByRun:
        if MEASURES[term.measure].of == "pipe":
            return self._builder.streams[term.place].flow
        return self._storage(term).outflow if term.measure == "sending" else self._storage(term).inflow

    def _edges(self, term: Term) -> Indices:
        if term.measure in TANK_VOLUMES:
            return self._storage(term).edges
        return self._timeline.among(self._timeline.measured[term.place, None])

    def _axis(self, term: Term) -> Axis:
        return self._timeline.axis(self._edges(term))

    def _times(self, term: Term) -> Expr:
        return Expr.of(self._timeline.edges[self._edges(term)], "edge")

    def _extremes(self, terms: Sequence[Term]) -> tuple[float, float]:
        lowest, highest = np.sum([np.sort(np.multiply(self._range(term), term.weight)) for term in terms], axis=0)
        return lowest, highest

    def _range(self, term: Term) -> tuple[float, float]:
        if term.measure == "level":  # its bottom may count what a run sends, and not what it receives
            fullest = self._builder.capacity.fullest(self._storage(term).tank) * self._builder.unit
            return -fullest, fullest
        return 0.0, self._flow(term).fastest * self._builder.unit if term.measure == "flow" else 1.0

    def _steady(self, term: Term, sign: float, by_length: bool) -> Expr:
        """By run. With `by_length`, it is multiplied by the run's share of the horizon."""
        builder, flow = self._builder, self._flow(term)
        if term.measure != "flow":
            return self._time_on(_unweighted(term)).at(edge=-1) / self._horizon if by_length else flow.on
        # Beside a level, a rate is the worst that it can be, or in a run that may have any share the best.
        rates = np.where(builder.any_share == (sign_for(term, sign) > 0), flow.slowest, flow.fastest)
        return (flow.volume / self._horizon if by_length else flow.on * rates) * builder.unit

    def _add_total(self, term: Term, sign: float) -> Expr:
        """By edge."""
        builder, measure = self._builder, term.measure
        if measure in TANK_VOLUMES:
            storage = self._storage(term)
            passed = storage.received if measure == "received" else storage.sent
            return (storage.lifted if measure == "lifted" else passed.side(sign).sum("run")) * builder.unit
        if measure == "hours":
            return self._time_on(term).sum("run")
        if measure in ("starts", "deliveries"):
            # What the loose run counts may lie anywhere in it.
            start = self._timeline.ends.shift(run=1) + builder.length * (~builder.strict & (sign > 0))
            room = (start.over(self._axis(term), builder.runs) - self._times(term)) * sign
            most, needed = builder.by_run(1, MOST_RUNS), self._moment * (sign < 0)
            return self._add_parts(term, sign, builder.runs, self._begins(term), most, room, self._horizon, needed)
        return self._add_pipe_total(term, sign)

    def _add_pipe_total(self, term: Term, sign: float) -> Expr:
        builder, stream, products = self._builder, self._builder.streams[term.place], self._builder.products
        slots, volume = stream.queue.names[stream.queue.inlet :], stream.entered.sum("product")
        end, reach = volume.cumulative("slot").over(self._axis(term), slots), builder.capacity.total[term.place]
        room = (end - self._entered(term.place).side(sign).sum("run")) * sign
        if term.measure == "pumped":
            amount = stream.entered.at(product=products.index(term.product or ""))
            return self._add_parts(term, sign, slots, amount, reach, room + volume * (sign < 0), reach) * builder.unit
        weights = counted_pairs(builder.network, term)
        amount = (builder.paths[term.place].follows * weights).sum("ahead", "product")
        needed = (stream.fastest * self._moment + builder.capacity.least_flow) * (sign < 0)
        return self._add_parts(term, sign, slots, amount, weights.max(), room - volume * sign, reach, needed)

    def _add_parts(
        self,
        term: Term,
        sign: float,
        axis: Axis,
        amount: Expr,
        most: ArrayLike,
        room: Expr,
        reach: float,
        needed: float | None = None,
    ) -> Expr:
        """By edge: what surely lies before it, or with a sign of 1, all but what surely lies after it."""
        model, times = self._model, self._times(term).constant
        index = (*_label(term), "after" if sign > 0 else "before", self._axis(term), axis)
        where = np.outer((times > 0) & (times < self._horizon), amount.varies)
        family = replace(PART, unit=_PART_UNITS.get(term.measure, "number"))
        part, sure = model.variables(family, index, where=where), model.binaries(SURE, index, where=where)
        model.require(MEASURED, ("amount", *index), part <= amount, where=where)
        model.require(MEASURED, ("sure", *index), part <= sure * most, where=where)
        relation = (part if needed is None else sure * needed) <= room + reach * (1 - sure)
        model.require(MEASURED, ("room", *index), relation, where=where)
        whole = Expr.of(times > 0 if sign > 0 else times == self._horizon, "edge")
        return amount.sum() * whole - part.sum(axis.name) * sign

    def _add_entered(self, pipe: str) -> VolumeByEdge:
        return add_passed(self._builder, self._builder.streams[pipe].flow, self._edges(Term("pumped", pipe)), "measure")

    def _add_time_on(self, term: Term) -> Expr:
        """By edge and run."""
        model, flow, times, strict = self._model, self._flow(term), self._times(term), self._builder.strict
        index = (*_label(term), self._axis(term), self._builder.runs)
        hours = self._timeline.hours.at(edge=self._edges(term))
        time_on = model.variables(TIME_ON, index, where=times)
        model.require(MEASURED, ("run", *index), time_on <= hours)
        model.require(MEASURED, ("off", *index), time_on <= flow.on * times)
        model.require(MEASURED, ("on", *index), time_on >= hours - (1 - flow.on) * times, where=strict)
        relation = flow.volume <= time_on.at(edge=-1) * flow.fastest
        model.require(MEASURED, ("rate", *_label(term), self._builder.runs), relation, where=~strict)
        return time_on

    def _add_begins(self, term: Term) -> Expr:
        """By run."""
        builder, model, on = self._builder, self._model, self._flow(term).on
        index, exists = (*_label(term), builder.runs), builder.exists
        _, before = add_state(builder, _label(term), on, is_under_way(builder.network, term))
        begins = model.variables(BEGINS, index)
        model.require(MEASURED, ("now", *index), begins <= on * builder.by_run(1, MOST_RUNS))
        model.require(MEASURED, ("before", *index), begins <= 1 - before, where=builder.strict)
        model.require(MEASURED, ("both", *index), begins >= on - before)
        model.require(TAKES_TIME, index, builder.length >= self._moment * exists, where=~builder.any_share)
        return begins

    def _add_levels(self, term: Term, sign: float) -> Expr:
        """By edge and run, the last of which is the time after all runs."""
        builder, timeline, storage = self._builder, self._timeline, self._storage(term)
        hours = timeline.hours_and_rest.at(edge=storage.edges[1:]) - timeline.hours_and_rest.at(edge=storage.edges[:-1])
        # A lift in no time would change the level where no row sees it.
        fastest = sum(demand.volume for demand in storage.tank.demands) / builder.unit / (MOMENT * self._horizon)
        index = (*_label(term), "most" if sign > 0 else "least", self._axis(term)[:-1], timeline.runs_and_rest)
        self._model.require(TAKES_TIME, index, storage.lifts <= hours * fastest, where=self._moment > 0)
        supplied = hours * Expr.of(np.diff(storage.own) / np.diff(timeline.edges[storage.edges]), "edge")
        own = concatenate([0.0, (supplied - storage.lifts).cumulative("edge")], "edge")
        net = concatenate([storage.received.side(sign) - storage.sent.side(-sign), 0.0], "run")
        return (own + net + concatenate([storage.own[0], storage.level], "run")) * builder.unit

    def _add_until(self, edge: int) -> Expr:
        label = tuple(self._timeline.axis(np.array([edge])))
        lasts = self._model.binaries(PUMPS_UNTIL, label)
        self._model.require(MEASURED, ("until", *label), self._timeline.ends[-1] >= lasts * self._timeline.edges[edge])
        return lasts


def counted_pairs(network: Network, term: Term) -> Floats:
    """What one product behind another adds to `batches` or `transmix`."""
    if term.measure == "transmix":
        return interface_volumes(network, network.pipes[term.place])
    return np.asarray((1 - np.eye(len(network.products))) * [product == term.product for product in network.products])


def is_under_way(network: Network, term: Term) -> bool:
    """Whether what `starts` or `deliveries` counts has begun before time 0."""
    if term.measure == "starts":
        return network.pipes[term.place].state == "forward"
    return bool(network.nodes[term.place].tanks[term.product or ""].open_delivery)


def _unweighted(term: Term) -> Term:
    return replace(term, weight=1.0)


def _label(term: Term) -> tuple[str, ...]:
    return (term.measure, term.place, *([term.product] if term.product else []))
