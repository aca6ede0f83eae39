"""The runs lie back to back from time 0, and none is wasted. `active[k]` counts the nodes that send.

    length[k] <= longest exists[k],   sum(length) <= horizon
    exists[k] <= exists[k-1]          with gaps:  exists[k] <= exists[0]
    exists[k] <= active[k]            where waiting can help:  <= active[k] + active[k+1], and with gaps no row

They lie among the edges of the file's windows. T[k] is the end of run k, and E[i] an edge.

    T[k] = T[k-1] + length[k],   by[i,k] + after[i,k] >= 1,   by[i-1,k] <= by[i,k],   after[i,k] <= after[i-1,k]
    clock[i,k] = min(T[k], E[i]):   clock <= T,   E after <= clock <= E,   clock >= T - (horizon - E) (1 - by)
    hours[i,k] = clock[i,k] - clock[i,k-1] >= hours[i-1,k]

`by` means T[k] <= E[i] and `after` means T[k] >= E[i], so a run that ends on an edge may have both.
"""

from collections.abc import Iterable

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Indices, concatenate, total
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.core.planned import add_planned_times
from pnetc.compiler.runs.prepare.edges import edges_of, measured_windows
from pnetc.network.time.window import Window

RUN_LENGTH = Family("run_length", "only a run that takes place takes time")
RUN_ORDER = Family("run_order", "unused runs come last")
HORIZON = Family("horizon", "the runs fit in the horizon")
NO_WAITING = Family("no_waiting", "something moves in a run, or in the one after it where waiting can help")

END = Family("run_end", "when a run ends", "hours")
BY = Family("ends_by", "a run has ended by a window's edge")
AFTER = Family("ends_after", "a run ends at a window's edge or later")
CLOCK = Family("clock", "the earlier of a run's end and a window's edge", "hours")
RUN_END = Family("run_ends", "a run ends its length after the one before")
SIDE = Family("edge_side", "a run ends on one side of an edge")
BY_ORDER = Family("by_order", "a run that has ended by an edge has ended by the next")
AFTER_ORDER = Family("after_order", "a run that ends after an edge ends after the one before")
CLOCK_RUN = Family("clock_run", "the clock does not pass the run's end")
CLOCK_BY = Family("clock_by", "the clock shows the end of a run that has ended by the edge")
CLOCK_AFTER = Family("clock_after", "the clock shows the edge if the run ends after it")
OVERLAP = Family("overlap", "a run spends no negative time between two edges")


def add_runs(builder: ModelBuilder) -> None:
    model, horizon = builder.model, builder.network.horizon
    model.require(RUN_LENGTH, (builder.runs,), builder.length <= builder.longest * builder.exists)
    model.require(HORIZON, (), builder.length.sum() <= horizon.length)
    earlier = builder.exists.at(run=0) if builder.spec.variant.gaps else builder.exists.shift(1.0, run=1)
    model.require(RUN_ORDER, (builder.runs,), builder.exists <= earlier)
    model.charge(builder.exists * horizon.run_cost)
    builder.timeline = Timeline(builder)


def add_no_waiting(builder: ModelBuilder) -> None:
    if builder.may_idle and builder.spec.variant.gaps:
        return
    # Whatever moves is pushed by some tank, so a run is active exactly if a node sends.
    active = total(station.sent.on.sum("product") for station in builder.stations.values()).over(builder.runs)
    if builder.may_idle:
        active += active.shift(run=-1)
    builder.model.require(NO_WAITING, (builder.runs,), builder.exists <= active)


class Timeline:
    """The ends of the runs, and their places among the edges. The horizon's two ends are edges too."""

    def __init__(self, builder: ModelBuilder) -> None:
        model, runs, known = builder.model, builder.runs, builder.spec.ends
        self.edges, self.measured = np.array(edges_of(builder.network)), measured_windows(builder.network)
        self._names = Axis("edge", ["e00", *Axis.numbered("edge", "e", len(self.edges) - 1)])
        self.runs_and_rest = Axis("run", [*runs, "rest"])  # the last is the time after all runs
        horizon, times, index = self.edges[-1], Expr.of(self.edges, "edge"), (self._names, runs)
        first, last = Expr.of(self.edges == 0, "edge"), Expr.of(self.edges == horizon, "edge")
        inner, free = 1 - first - last, len(runs) - len(known)
        self.by = by = builder.switch("marker", BY, (self._names,), where=inner) + last
        self.after = after = builder.switch("marker", AFTER, (self._names,), where=inner) + first
        self.starts_after = after.shift(first, run=1)
        self.ends = model.variables(END, (runs,), lower=[*known, *[0.0] * free], upper=[*known, *[horizon] * free])
        model.require(RUN_END, (runs,), self.ends == self.ends.shift(run=1) + builder.length)
        clock = model.variables(CLOCK, index, upper=times, where=inner) + self.ends * last
        model.require(SIDE, index, by + after >= 1, where=inner)
        model.require(BY_ORDER, index, by >= by.shift(edge=1), where=inner)
        model.require(AFTER_ORDER, index, after <= after.shift(1.0, edge=1), where=inner)
        model.require(CLOCK_RUN, index, clock <= self.ends, where=inner)
        model.require(CLOCK_BY, index, clock >= self.ends - (horizon - times) * (1 - by), where=inner)
        model.require(CLOCK_AFTER, index, clock >= times * after, where=inner)
        self.hours = clock - clock.shift(run=1)  # of each run, before each edge
        self.hours_and_rest = hours = concatenate([self.hours, times - clock.at(run=-1)], "run")
        index = (self._names, self.runs_and_rest)
        model.require(OVERLAP, index, hours >= hours.shift(edge=1), where=len(self.edges) > 2)
        self.planned = add_planned_times(builder, self.edges, self.ends)

    def edge(self, time: float) -> int:
        """The nearest."""
        first = max(0, int(self.edges.searchsorted(time)) - 1)
        return first + int(np.abs(self.edges[first : first + 2] - time).argmin())

    def among(self, windows: Iterable[Window]) -> Indices:
        """The edges of some windows and of the horizon."""
        inner = (self.edge(time) for window in windows for time in (window.start, window.end))
        return np.array(sorted({0, *inner, len(self.edges) - 1}), np.int32)

    def places(self, window: Window, edges: Indices) -> tuple[int, int]:
        """Where a window's start and end are among some of the edges."""
        start, end = np.searchsorted(edges, [self.edge(window.start), self.edge(window.end)])
        return int(start), int(end)

    def axis(self, edges: Indices) -> Axis:
        return Axis("edge", [self._names[edge] for edge in edges])

    def hours_in(self, window: Window) -> Expr:
        return self.hours.at(edge=self.edge(window.end)) - self.hours.at(edge=self.edge(window.start))

    def outside(self, window: Window) -> Expr:
        """By run: at least 1 only if it lies wholly before or after a window."""
        return self.by.at(edge=self.edge(window.start)) + self.starts_after.at(edge=self.edge(window.end))
