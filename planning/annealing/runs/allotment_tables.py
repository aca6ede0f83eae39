"""Fills the kernels' tables of the named batches, and of what each tank is to take of them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from pnetc.network.model import Allotment, Demand
from pnetc.planning.annealing.kernels.memory import Records
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels.layout import HUGE, NONE, Row, tables_of
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tank_tables import demands_in_rows, tanks_in_rows


def allotment_tables(
    sections: Sections, frozen: FrozenPumping, edges: Sequence[float], tanks: Records, demands: Records
) -> dict[str, Records]:
    """Also marks the `tanks` and `demands` that let a batch out. Those must lift what comes of it, or others would."""
    network, by_batch = sections.network, defaultdict[str | None, list[Allotment]](list)
    for each in network.allotments:
        by_batch[each.batch].append(each)
    nominated = defaultdict[tuple[str | None, str], list[tuple[int, int, Demand]]](list)  # with its tank and row
    for k, tank in enumerate(tanks_in_rows(network) if by_batch else ()):
        for at, demand in enumerate(demands_in_rows(tank), tanks["demand"][k]):
            if demand.nomination:
                nominated[demand.nomination, tank.node].append((k, at, demand))
    outlets: list[Row] = []
    names: list[Row] = [{"section": NONE, "origin": NONE}]
    rows: list[Row] = []
    allotted = np.full((len(sections.names) + 1, len(sections.branches)), NONE)
    for name, number in sections.names.items():
        first = len(rows)
        for each in by_batch[name]:
            branches = _branches(sections, each)
            if not (branches or each.volume.low):
                continue
            allotted[number, branches] = len(rows)
            rows.append(row := _allotment(each, frozen, edges) | {"branch": branches[0] if branches else 0})
            own = nominated[each.nomination, each.node]
            own = [(k, at, demand) for k, at, demand in own if demand.optional or len(own) > 1]
            row |= {"first": len(outlets), "last": len(outlets) + len(own)}
            for k, at, demand in own:
                outlets.append(_outlet(each, demand, frozen, edges) | {"demand": at})
                tanks["lets_out"][k], demands["required"][at], demands["spare"][at] = True, True, False
        names.append(_name(sections, name, by_batch[name]) | {"first": first, "last": len(rows)})
    return tables_of(names=names, allotments=rows, outlets=outlets) | {"allotted": allotted.ravel()}


def _branches(sections: Sections, allotment: Allotment) -> list[int]:
    ending = (s for s in sections.of_pipe.values() if sections[s].node.name == allotment.node)
    found = (sections.into_tanks(s) for s in ending if allotment.product in sections[s].tanks)
    return [j for j in found if j is not None]


def _allotment(allotment: Allotment, frozen: FrozenPumping, edges: Sequence[float]) -> Row:
    received, volume, during = frozen.received(allotment), allotment.volume, allotment.during
    return asdict(during) | {
        "start_interval": min(bisect_left(edges, during.start), len(edges) - 1),
        "end_interval": min(bisect_left(edges, during.end), len(edges) - 1),
        "low": max(0.0, volume.low - received),
        "high": min(max(0.0, volume.high - received), HUGE),
        "price": -1.0 if allotment.shortage is None else allotment.shortage,
    }


def _outlet(allotment: Allotment, demand: Demand, frozen: FrozenPumping, edges: Sequence[float]) -> Row:
    during, last = demand.during, len(edges) - 1
    if during == allotment.during:  # its volume is less by what was lifted ahead of the batch
        return {"end_interval": last, "before": demand.volume - allotment.volume.high + frozen.received(allotment)}
    end = last if during.end == allotment.during.end else min(bisect_left(edges, during.end), last)
    return {"end_interval": end, "before": frozen.received(allotment, during)}


def _name(sections: Sections, name: str | None, allotments: Sequence[Allotment]) -> Row:
    products = sections.network.products
    for s in sections.of_pipe.values():
        for batch in (each for each in sections[s].pipe.commitments if each.name == name):
            senders = (o for o, product in sections.origins if product == batch.product and s in sections[o].below)
            row = {"product": products.index(batch.product), "section": s, "segregated": batch.segregated}
            return row | {"origin": max(senders, default=NONE)}
    return {"product": products.index(allotments[0].product), "section": NONE, "origin": NONE}
