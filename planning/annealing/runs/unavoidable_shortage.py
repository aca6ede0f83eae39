"""How much a plan must leave short whatever its volumes, because its batches pass the tanks too seldom or too soon."""

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.simulator import Simulator


def unavoidable_shortage(simulator: Simulator) -> float:
    """Of the kept plan, in m3, if each tank were filled whenever its product passes."""
    tables, facts = simulator.tables, simulator.facts
    lots = tables["kept_sections_at"].reshape(-1, facts["sections"])["lot"]
    ranks, times = tables["kept_ranks"][lots], np.append(tables["intervals"]["start"], facts["horizon"])
    plan, valves, short = simulator.plan(), tables["valves"].reshape(facts["sections"], -1)["tank"], 0.0
    for s, section in enumerate(simulator.sections):
        if section.sender or sum(each.node is section.node for each in simulator.sections) > 1:
            continue
        passing = np.flatnonzero(plan.takes["volume"][:, section.branches].sum(axis=1) > 0)
        passing = passing[passing <= ranks[-1, s]]
        first = times[np.maximum(np.searchsorted(ranks[:, s], passing) - 1, 0)]
        last = times[np.minimum(np.searchsorted(ranks[:, s], passing, "right"), len(times) - 1)]
        for product in np.flatnonzero(valves[s] != NONE):
            own = plan.lots["product"][passing] == product
            arrivals, departures = (3 * first[own] + last[own]) / 4, (first[own] + last[own]) / 2
            short += _shortage(simulator, valves[s, product], arrivals, departures)
    return short


def _shortage(simulator: Simulator, k: int, arrivals: Floats, departures: Floats) -> float:
    tanks, horizon = simulator.tables["tanks"], simulator.facts["horizon"]
    spans = simulator.tables["spans"][tanks["span"][k] : tanks["span"][k + 1] if k + 1 < len(tanks) else None]
    edges = np.append(0.0, spans["end"])
    drawn = np.append(0.0, np.cumsum((spans["draw"] - spans["supply"]) * np.diff(edges)))
    low, room = spans["low"][0], simulator.tuning.usable_room * (spans["high"][0] - spans["low"][0])
    gaps = np.interp(np.append(arrivals, horizon), edges, drawn) - np.interp(np.append(0.0, departures), edges, drawn)
    gaps[-1] += max(0.0, tanks["final_min"][k] - low)
    return float(np.maximum(0.0, gaps - np.append(tanks["stock"][k] - low, np.full(len(arrivals), room))).sum())
