"""Fills the tables of the constraints that are no bans, and finds the caps in them that the dispatcher can keep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf

import numpy as np

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import Network
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, TIME, VOLUME
from pnetc.planning.annealing.kernels.memory import Records
from pnetc.planning.annealing.runs.kernels.constraints import COUNTERS, IS_ON
from pnetc.planning.annealing.runs.kernels.layout import HUGE, NONE, RULE_FAULT, Row, tables_of
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay.findings import Tolerance


@dataclass(frozen=True, slots=True)
class Cap:
    """An upper limit that the dispatcher can keep, in a column of `layout.CAP`."""

    column: int
    during: Window
    most: float
    priced: bool


def constraint_tables(sections: Sections, meters: Mapping[str, int], tuning: Tuning) -> dict[str, Records]:
    """`meters` are the numbers of the histories of the pipes that are measured."""
    network = sections.network
    constraints, terms, allowances, windows = (list[Row]() for _ in range(4))
    for constraint in network.rulebook.others:
        row: Row = {"first": len(allowances), "first_term": len(terms), "instant": constraint.instant}
        terms += [_term(network, sections, meters, term) for term in constraint.terms]
        row["forgiven"] = sum(abs(term.weight) * _forgiven(network, term) for term in constraint.terms)
        for each in _allowances(constraint, network.horizon.length / tuning.constraint_parts):
            limits = {"least": max(each.least, -HUGE), "most": min(each.most, HUGE)}
            places = {"constraint": len(constraints), "first": len(windows), "last": len(windows) + len(each.during)}
            allowances.append(limits | places)
            windows += [{"start": window.start, "end": window.end} for window in each.during]
        fault = min((_fault(network, term) / abs(term.weight) for term in constraint.terms if term.weight), default=1.0)
        row |= {"fault": fault} if constraint.price is None else {"price": constraint.price}
        constraints.append(row | {"of_flows": of_flows(constraint), "last": len(allowances), "last_term": len(terms)})
    return tables_of(constraints=constraints, terms=terms, allowances=allowances, windows=windows)


def caps_of(sections: Sections) -> Iterator[Cap]:
    """Those on flows and on open valves, but for the constraints that simply shut valves."""
    for c, constraint in enumerate(sections.network.rulebook.others):
        if _shuts(constraint):
            continue
        terms, priced = constraint.terms, constraint.price is not None
        capped = [(window, each.most) for each in constraint.allowances if each.most < inf for window in each.during]
        if all(COUNTERS[term.measure] == IS_ON for term in terms) or (of_flows(constraint) and len(terms) > 1):
            yield from (Cap(len(sections) + c, window, most, priced) for window, most in capped)
        if all(term.weight > 0 for term in terms):
            for term in filter(lambda term: term.measure == "flow", terms):
                s = sections.of_pipe[term.place]
                yield from (Cap(s, window, most / term.weight, priced) for window, most in capped)
            for s, least in _least_sums(sections, constraint):
                yield from (Cap(s, window, 0.0, priced) for window, most in capped if least > most * (1 + 1e-9))


def _least_sums(sections: Sections, constraint: Constraint) -> Iterator[tuple[int, float]]:
    """For each pipe that is counted as `moving`: the least sum while it does, with those above that must move too."""
    weights = [(sections.of_pipe[term.place], term.weight) for term in constraint.terms if term.measure == "moving"]
    for s, _ in weights:
        moving = [s]
        while len(inlets := sections[moving[-1]].inlets) == 1:
            moving.append(sections.branches[inlets[0]].section)
        yield s, sum(weight for each, weight in weights if each in moving)


def shut_valves(sections: Sections) -> Iterator[tuple[int, str, Window]]:
    """A section, a product, and a window in which that tank may not send into it, or receive from it."""
    for constraint in filter(_shuts, sections.network.rulebook.others):
        valves = {(term.measure == "sending", term.place, term.product) for term in constraint.terms}
        for s, section in enumerate(sections):
            own = [product for product in section.tanks if (section.sender, section.node.name, product) in valves]
            yield from ((s, product, window) for product in own for window in constraint.windows)


def of_flows(constraint: Constraint) -> bool:
    return all(term.measure == "flow" and term.weight > 0 for term in constraint.terms)


def _shuts(constraint: Constraint) -> bool:
    of_valves = all(term.measure in ("receiving", "sending") and term.weight > 0 for term in constraint.terms)
    return of_valves and constraint.price is None and all(each.most == 0 for each in constraint.allowances)


def _allowances(constraint: Constraint, hours: float) -> Iterator[Allowance]:
    """A limit on instants is cut into parts of at most so many hours."""
    for each in constraint.allowances:
        if not constraint.instant:
            yield each
            continue
        for window in each.during:
            edges = np.linspace(window.start, window.end, 1 + ceil(window.length / hours)).tolist()
            yield from (Allowance((Window(*part),), each.least, each.most) for part in pairwise(edges))


def _term(network: Network, sections: Sections, meters: Mapping[str, int], term: Term) -> Row:
    product = network.products.index(term.product) if term.product else NONE
    row = {"counter": COUNTERS[term.measure], "weight": term.weight, "product": product, "first_product": product}
    if MEASURES[term.measure].of == "pipe":
        pipe = network.pipes[term.place]
        row |= {"tank": NONE, "history": meters[pipe.name], "section": sections.of_pipe[pipe.name]}
        return row | {"first_product": network.products.index(pipe.fill[0].product), "was_on": pipe.state == "forward"}
    tank = network.nodes[term.place].tanks[term.product or ""]
    k = list(network.tanks()).index(tank)
    sends = term.measure in ("sending", "sent")
    return row | {"tank": k, "history": k, "sends": sends, "was_on": bool(tank.open_delivery)}


def _forgiven(network: Network, term: Term) -> float:
    """A little less than the replay forgives."""
    tolerance, length = Tolerance.of(network), network.horizon.length
    by_unit = {VOLUME: tolerance.volume, RATE: tolerance.volume / length, TIME: 2 * tolerance.hours, NUMBER: 1e-9}
    return 0.9 * by_unit[MEASURES[term.measure].dimension]


def _fault(network: Network, term: Term) -> float:
    """The m3 of fault for being 1 off; with a measure of an instant, for an hour. Rough will do: penalties adapt."""
    measure, hour, interval = MEASURES[term.measure], RULE_FAULT * network.top_rate, network.horizon.length / 120
    if term.measure == "transmix":  # it comes in whole interfaces, like a count
        interfaces = network.interfaces_in(network.pipes[term.place]).values()
        return hour * interval / (max((each.volume for each in interfaces), default=0.0) or 1.0)
    if measure.instant:
        return {VOLUME: 1 / interval, RATE: 1.0, NUMBER: hour}[measure.dimension]
    return {VOLUME: 1.0, TIME: hour, NUMBER: hour * interval}[measure.dimension]
