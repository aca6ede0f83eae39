"""The times at which a network's windows open or close. The replay works out its own, so that it can judge these."""

from collections.abc import Iterable
from itertools import pairwise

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


def segregated_spans(network: Network, tank: Tank) -> dict[str | None, list[Window]]:
    """By segregated nomination at an implied tank: its window, if another kind opens or closes in it, cut there.

    In each span it must lift just what comes of its batch. Otherwise the two could trade barrels across that time.
    """
    names = {each.name for each in network.nominations if each.segregated} if tank.implied else set()
    others = [each.during for each in tank.demands if each.nomination not in names] if names else []
    times, spans = sorted({time for each in others for time in (each.start, each.end)}), {}
    for demand in (each for each in tank.demands if each.nomination in names):
        start, end = demand.during.start, demand.during.end
        if inner := [time for time in times if start < time < end]:
            spans[demand.nomination] = [Window(*each) for each in pairwise([start, *inner, end])]
    return spans


def window_edges(network: Network, more: Iterable[Window] = (), *, apart: float = 0.0) -> list[float]:
    """The edges of the horizon, of every window of a tank, a pipe, an allotment or a constraint, and of `more`."""
    windows = [*more, *(window for tank in network.tanks() for window in windows_of_tank(tank))]
    for pipe in network.pipes.values():
        windows += [each.during for group in (pipe.tariffs, pipe.commitments, pipe.limits) for each in group]
    windows += [allotment.during for allotment in network.allotments]
    windows += [window for constraint in network.rulebook.constraints for window in constraint.windows]
    return edges_within(windows, network.horizon.length, apart=apart)
