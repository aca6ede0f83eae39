"""Where the runs lie among the edges of the file's windows. T[k] is the end of run k, and E[i] an edge.

    clock[i,k] = min(T[k], E[i]):   clock <= T,   E after <= clock <= E,   clock >= T - (horizon - E) (1 - by)
    by[i,k] + after[i,k] >= 1

`by` means T[k] <= E[i] and `after` means T[k] >= E[i], so a run that ends on an edge may have both.
"""

from collections.abc import Iterable

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Indices, concatenate, numbered
from pnetc.compiler.runs.builder import Frame
from pnetc.network.model import INPUT_TOLERANCE, Network, Tank
from pnetc.network.time.edges import window_edges, windows_of_tank
from pnetc.network.time.window import Window

END = Family("run_end", "when a run ends")
BY = Family("ends_by", "a run has ended by a window's edge")
AFTER = Family("ends_after", "a run ends at a window's edge or later")
CLOCK = Family("clock", "the earlier of a run's end and a window's edge")
RUN_END = Family("run_ends", "a run ends its length after the one before")
SIDE = Family("edge_side", "a run ends on one side of an edge")
BY_ORDER = Family("by_order", "a run that has ended by an edge has ended by the next")
AFTER_ORDER = Family("after_order", "a run that ends after an edge ends after the one before")
CLOCK_RUN = Family("clock_run", "the clock does not pass the run's end")
CLOCK_BY = Family("clock_by", "the clock shows the end of a run that has ended by the edge")
CLOCK_AFTER = Family("clock_after", "the clock shows the edge if the run ends after it")
OVERLAP = Family("overlap", "a run spends no negative time between two edges")

PARTS = 8  # of the horizon, for a tank whose rules depend on when its level changes


def settles(tank: Tank) -> bool:
    return bool(tank.settling and (tank.receives or tank.receipts))


def is_priced(tank: Tank) -> bool:
    """Whether its level costs money."""
    return bool(tank.holding or (tank.safety and tank.below_safety))


def tank_windows(tank: Tank, horizon: float) -> list[Window]:
    """Its own, and some from time 0 that cut long intervals for holding, safety stock and settling."""
    windows = windows_of_tank(tank)
    if not (settles(tank) or is_priced(tank)):
        return windows
    times, part = {0.0, horizon, *(time for each in windows for time in (each.start, each.end))}, horizon / PARTS
    cuts = [part * at for at in range(1, PARTS) if all(abs(part * at - time) >= part / 2 for time in times)]
    if settles(tank):
        cuts += [tank.settling, *(time - tank.settling for time in (*times, *cuts))]
    return [*windows, *(Window(0.0, cut) for cut in sorted(cuts) if 0 < cut < horizon)]


def edges_of(network: Network) -> list[float]:
    """Every time at which a window opens or closes, from 0 to the horizon's end."""
    horizon = network.horizon.length
    cuts = (window for tank in network.tanks() for window in tank_windows(tank, horizon))
    return window_edges(network, cuts, apart=INPUT_TOLERANCE * horizon)


def time_matters(network: Network) -> bool:
    """Whether waiting can ever help."""
    paced = (tank.supplies or any(demand.max_rate < np.inf for demand in tank.demands) for tank in network.tanks())
    # A delivery that is put off until the horizon cuts it may be smaller.
    return len(edges_of(network)) > 2 or any(paced) or any(node.min_delivery for node in network.nodes.values())


class Timeline:
    """Arrays have a row for each edge, the horizon's two ends included."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.edges = np.array(edges_of(frame.network))
        self.names = ["e00", *numbered("e", len(self.edges) - 1)]
        position = np.arange(len(self.edges))[:, None]
        first, last = position == 0, position == len(self.edges) - 1
        inner, index = ~first & ~last, (self.names, frame.runs)
        self.by: Expr = frame.switch("marker", BY, (self.names,), where=inner) + last
        self.after: Expr = frame.switch("marker", AFTER, (self.names,), where=inner) + first
        self.ends = self._ends()
        clock = frame.model.variables(CLOCK, index, upper=self.edges[:, None], where=inner) + self.ends * last
        self._bind(clock, inner)
        # The hours of each run before each edge. The last column is the time after the last run.
        self.hours: Expr = concatenate([clock - clock.previous(), (self.edges - clock[:, -1])[:, None]], axis=1)
        between = self.hours - self.hours.previous(axis=0)
        frame.model.require(OVERLAP, (self.names, [*frame.runs, "rest"]), between >= 0, where=inner.any())

    @property
    def starts_after(self) -> Expr:
        return self.after.previous(self.edges == 0)

    def edge(self, time: float) -> int:
        """The nearest."""
        first = max(0, int(self.edges.searchsorted(time)) - 1)
        return first + int(np.abs(self.edges[first : first + 2] - time).argmin())

    def among(self, windows: Iterable[Window]) -> Indices:
        """The edges of some windows and of the horizon."""
        inner = (self.edge(time) for window in windows for time in (window.start, window.end))
        return np.array(sorted({0, *inner, len(self.edges) - 1}), np.int32)

    def hours_in(self, window: Window) -> Expr:
        return self.hours[self.edge(window.end), :-1] - self.hours[self.edge(window.start), :-1]

    def _ends(self) -> Expr:
        frame = self.frame
        known = frame.shape.ends
        free = len(frame.runs) - len(known)
        lower, upper = [*known, *[0.0] * free], [*known, *[self.edges[-1]] * free]
        ends = frame.model.variables(END, (frame.runs,), lower=lower, upper=upper)
        frame.model.require(RUN_END, (frame.runs,), ends == ends.previous() + frame.length)
        return ends

    def _bind(self, clock: Expr, inner: Flags) -> None:
        model, index, edges = self.frame.model, (self.names, self.frame.runs), self.edges[:, None]
        model.require(SIDE, index, self.by + self.after >= 1, where=inner)
        model.require(BY_ORDER, index, self.by >= self.by.previous(axis=0), where=inner)
        model.require(AFTER_ORDER, index, self.after <= self.after.previous(1.0, axis=0), where=inner)
        model.require(CLOCK_RUN, index, clock <= self.ends, where=inner)
        model.require(CLOCK_BY, index, clock >= self.ends - (edges[-1] - edges) * (1 - self.by), where=inner)
        model.require(CLOCK_AFTER, index, clock >= edges * self.after, where=inner)
