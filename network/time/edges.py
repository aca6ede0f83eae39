"""The times at which a network's windows open or close. The replay works out its own, so that it can judge these."""

from collections.abc import Iterable

from pnetc.network.model import Network, Tank
from pnetc.network.time.window import Window


def edges_within(windows: Iterable[Window], end: float, *, apart: float = 0.0) -> list[float]:
    """0, the edges that lie before `end` in order, and `end`. Times that are no more than `apart` apart count once."""
    edges = [0.0]
    for time in sorted({time for window in windows for time in (window.start, window.end)}):
        if min(time - edges[-1], end - time) > apart:
            edges.append(time)
    return [*edges, end]


def windows_of_tank(tank: Tank) -> list[Window]:
    """Those of its supplies, demands and dated limits."""
    return [each.during for group in (tank.supplies, tank.demands, tank.limits) for each in group]


def window_edges(network: Network, more: Iterable[Window] = (), *, apart: float = 0.0) -> list[float]:
    """The edges of the horizon, of every window of a tank, a pipe, an allotment or a constraint, and of `more`."""
    windows = [*more, *(window for tank in network.tanks() for window in windows_of_tank(tank))]
    for pipe in network.pipes.values():
        windows += [each.during for group in (pipe.tariffs, pipe.commitments, pipe.limits) for each in group]
    windows += [allotment.during for allotment in network.allotments]
    windows += [window for constraint in network.rulebook.constraints for window in constraint.windows]
    return edges_within(windows, network.horizon.length, apart=apart)
