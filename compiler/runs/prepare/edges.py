"""The edges of the run model's timeline: the times at which a window opens or closes, and some that cut long ones."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.constraints import Constraint
from pnetc.network.model import INPUT_TOLERANCE, Network, Tank
from pnetc.network.time.edges import window_edges, windows_of_tank
from pnetc.network.time.window import Window

PARTS = 8  # of the horizon, for a tank whose rules depend on when its level changes
MOMENT = 1e-4  # of the horizon: the least time that counts, where none at all would deceive a row
TANK_VOLUMES = ("level", "lifted", "received", "sent")  # the measures that are taken at a tank's own edges
_UNTIMED = {"pumped", "received", "sent", "lifted", "hours", "batches", "transmix"}  # a pause changes none of these
_WAYS = {"receiving": "receive", "received": "receive", "sending": "send", "sent": "send"}


def settles(network: Network, tank: Tank) -> bool:
    return bool(tank.settling and (network.rulebook.may_receive(tank) or tank.receipts))


def priced_levels(network: Network) -> set[tuple[str, str | None]]:
    """The tanks whose level is in a constraint with a price."""
    terms = (term for each in network.rulebook.others if each.price for term in each.terms)
    return {(term.place, term.product) for term in terms if term.measure == "level"}


def has_level_cost(network: Network, tank: Tank) -> bool:
    own = tank.holding or (tank.safety and tank.below_safety)
    return bool(own) or (tank.node, tank.product) in priced_levels(network)


def tank_windows(network: Network, tank: Tank) -> list[Window]:
    """Its own, and some from time 0 that cut long intervals for settling and the costs of a level."""
    windows, horizon = windows_of_tank(tank), network.horizon.length
    if not (settles(network, tank) or has_level_cost(network, tank)):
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
    # A delivery or a movement that is put off until the horizon cuts it may be smaller.
    cut = any(node.min_delivery for node in network.nodes.values())
    lasting = any(pipe.min_run or pipe.min_stop for pipe in network.pipes.values())
    measured = any(each - _UNTIMED for each in measures_used(network.rulebook.others))
    return len(edges_of(network)) > 2 or any(timed) or cut or lasting or measured


def measures_used(constraints: Iterable[Constraint]) -> list[set[str]]:
    return [{term.measure for term in constraint.terms} for constraint in constraints]


def closed_valves(network: Network) -> defaultdict[tuple[str, str, str | None], list[Window]]:
    """By way, node and product: the windows in which a constraint, such as a closed node's, shuts a tank's valve."""
    windows = defaultdict[tuple[str, str, str | None], list[Window]](list)
    for constraint in network.rulebook.others:
        if constraint.price is None and all(term.weight > 0 for term in constraint.terms):
            shut = [window for each in constraint.allowances if each.most <= 0 for window in each.during]
            for term in (term for term in constraint.terms if shut and term.measure in _WAYS):
                windows[_WAYS[term.measure], term.place, term.product] += shut
    return windows


def measured_windows(network: Network) -> defaultdict[tuple[str, str | None], list[Window]]:
    """Those of the constraints that are no bans: by node and product for a tank's volumes, else by place and None."""
    windows = defaultdict[tuple[str, str | None], list[Window]](list)
    for constraint in network.rulebook.others:
        # A sum of levels may turn wherever one of them does, and a price is paid between all their edges.
        together = sum(term.measure == "level" for term in constraint.terms) > (constraint.price is None)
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
