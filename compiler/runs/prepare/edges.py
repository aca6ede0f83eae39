"""The edges of the run model's timeline: the times at which a window opens or closes, and some that cut long ones."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import INPUT_TOLERANCE, Network, Tank
from pnetc.network.time.edges import window_edges, windows_of_tank
from pnetc.network.time.window import Window

PARTS = 8  # of the horizon, for a tank whose rules depend on when its level changes
MOMENT = 1e-4  # of the horizon: the least time that counts, where none at all would deceive a row
TANK_VOLUMES = ("level", "lifted", "received", "sent")  # the measures that are taken at a tank's own edges
_UNTIMED = {"pumped", "received", "sent", "lifted", "hours", "batches", "transmix"}  # a pause changes none of these


def settles(network: Network, tank: Tank) -> bool:
    return bool(tank.settling and (network.rulebook.may_receive(tank) or tank.receipts))


def has_level_cost(tank: Tank) -> bool:
    return bool(tank.holding or (tank.safety and tank.below_safety))


def tank_windows(network: Network, tank: Tank) -> list[Window]:
    """Its own, and some from time 0 that cut long intervals for holding, safety stock and settling."""
    windows, horizon = windows_of_tank(tank), network.horizon.length
    if not (settles(network, tank) or has_level_cost(tank)):
        return windows
    times, part = {0.0, horizon, *(time for each in windows for time in (each.start, each.end))}, horizon / PARTS
    cuts = [part * at for at in range(1, PARTS) if all(abs(part * at - time) >= part / 2 for time in times)]
    if settles(network, tank):
        cuts += [tank.settling, *(time - tank.settling for time in (*times, *cuts))]
    return [*windows, *(Window(0.0, cut) for cut in sorted(cuts) if 0 < cut < horizon)]


def edges_of(network: Network) -> list[float]:
    """From 0 to the horizon's end."""
    cuts = (window for tank in network.tanks() for window in tank_windows(network, tank))
    return window_edges(network, cuts, apart=INPUT_TOLERANCE * network.horizon.length)


def time_matters(network: Network) -> bool:
    """Whether waiting can ever help."""
    timed = (tank.supplies or any(demand.max_rate < np.inf for demand in tank.demands) for tank in network.tanks())
    # A delivery that is put off until the horizon cuts it may be smaller.
    cut = any(node.min_delivery for node in network.nodes.values())
    return len(edges_of(network)) > 2 or any(timed) or cut or any(each - _UNTIMED for each in measures_used(network))


def measures_used(network: Network) -> list[set[str]]:
    """By each constraint that is no ban."""
    return [{term.measure for term in constraint.terms} for constraint in network.rulebook.others]


def measured_windows(network: Network) -> defaultdict[tuple[str, str | None], list[Window]]:
    """The windows of those constraints: by node and product for a tank's volumes, and else by place and None."""
    windows = defaultdict[tuple[str, str | None], list[Window]](list)
    for constraint in network.rulebook.others:
        # A sum of levels may turn wherever one of them does.
        together = sum(term.measure == "level" for term in constraint.terms) > 1
        needed = [Window(0.0, edge) for edge in edges_of(network)] if together else list(constraint.windows)
        for term in constraint.terms:
            windows[term.place, term.product if term.measure in TANK_VOLUMES else None] += needed
    return windows


def flowed_by(times: Floats, flows: Iterable[tuple[Window, float]]) -> Floats:
    """The volume of some steady flows, each a window and a rate, by each of some times in order."""
    under_way, ended = np.zeros(len(times)), np.zeros(len(times) + 1)
    for window, rate in flows:
        first, stop = np.searchsorted(times, [window.start, window.end])
        under_way[first:stop] += rate * (times[first:stop] - window.start)
        ended[stop] += rate * window.length
    return np.cumsum(ended[:-1]) + under_way
