"""Random constraints over every measure, drawn around a schedule that keeps them."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import ConstraintStatement, Range
from pnetc.network.rules import allowances_of
from pnetc.network.time.window import Window, merged
from pnetc.network.units import NUMBER
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.measures import Measures


def constraints_around(network, schedule, seed, count=3, measures=tuple(MEASURES), room=0.0):
    """`count` constraints, named c0, c1…, that the schedule just keeps. Put them in with `constrained`.

    `room` loosens the limits by that share, but for those on counts.
    """
    random, replayed = Random(f"constraints {seed}"), replay(network, schedule)
    return tuple(_constraint(f"c{at}", replayed, random, measures, room) for at in range(count))


def constrained(network, constraints):
    return replace(network, constraints=tuple(constraints))


def statements_around(network, schedule, seed, count=3, measures=tuple(MEASURES), room=0.0, priced=0.5):
    """`count` of the user's constraints, named c0, c1…. Put them in with `stated`.

    The schedule just keeps the hard ones. About the share `priced` have a price, and it goes past most of those.
    """
    random, replayed = Random(f"statements {seed}"), replay(network, schedule)
    return tuple(_statement(f"c{at}", replayed, random, measures, room, priced) for at in range(count))


def stated(network, statements):
    return replace(network, constraint_statements=tuple(statements))


def terms_of(network, measure):
    """All that it can be taken of."""
    if MEASURES[measure].of == "node":
        return [Term(measure, tank.node, tank.product) for tank in network.tanks()]
    products = network.products if MEASURES[measure].by_product else [None]
    return [Term(measure, pipe, product) for pipe in network.pipes for product in products]


def extremes(replayed, terms, during):
    """The least and the greatest value of a sum in some windows. For totals they are the same."""
    network = replayed.network
    if not MEASURES[terms[0].measure].instant:
        measures = Measures(network, replayed.slices)
        total = sum(term.weight * measures.total(term, window) for term in terms for window in during)
        return total, total
    values, before = [], {(tank.node, tank.product): tank.stock for tank in network.tanks()}
    for piece in replayed.slices:
        for window in during:
            start, end = max(window.start, piece.start), min(window.end, piece.end)
            for time in (start, end) if end - start > 1e-9 * network.horizon.length else ():
                share = 1.0 if network.uses_periods else (time - piece.start) / (piece.end - piece.start)
                values.append(sum(term.weight * _value(term, piece, before, share) for term in terms))
        before = piece.levels
    return min(values), max(values)


def _value(term, piece, before, share):
    key, flow = (term.place, term.product), piece.flows.get(term.place)
    match term.measure:
        case "level":
            return before[key] + share * (piece.levels[key] - before[key])
        case "flow":
            return flow[1].volume / (piece.end - piece.start) if flow else 0.0
        case "moving":
            return int(flow is not None)
    return int(piece.transfers.get(key, 0.0) * (1 if term.measure == "receiving" else -1) > 0)


def _statement(name, replayed, random, measures, room, priced):
    network, terms = replayed.network, _sum(replayed, random, measures)
    first, length, parts = MEASURES[terms[0].measure], network.horizon.length, network.horizon.periods or 12
    during = tuple(merged(window for windows in _windows(network, random) for window in windows))
    each = random.choice([None, None, length / parts * random.randint(1, parts), length * random.uniform(0.2, 0.7)])
    statement = ConstraintStatement(name, terms, Range(0, 0), first.dimension, during, None if first.instant else each)
    values = [value for each in allowances_of(statement, length) for value in extremes(replayed, terms, each.during)]
    least, most = min(values, default=0.0), max(values, default=0.0)
    size, side = max(abs(least), abs(most)) or 1.0, random.choice(["most", "most", "least", "both"])
    spare, price = 0.0 if first.dimension == NUMBER else room * size, None
    if random.random() < priced:
        spare = -random.choice([0, 1, 1, 1.5]) if first.dimension == NUMBER else -random.uniform(-0.1, 0.6) * size
        hours = sum(window.length for window in during) if first.instant else 1.0
        price = float(f"{random.uniform(0.1, 2) * max(replayed.costs.total, 100) / size / hours:.3g}")
    if side == "both" and (price or least == most):  # the language has `=`, but no range
        limit = Range(most + spare, most + spare) if price else Range(most, most)
    else:
        limit = Range(least - spare, inf) if side == "least" else Range(-inf, most + spare)
    return replace(statement, limit=limit, price=price)


def _sum(replayed, random, measures):
    first = MEASURES[random.choice(measures)]
    alike = [m for m in measures if (MEASURES[m].instant, MEASURES[m].dimension) == (first.instant, first.dimension)]
    chosen = [m for m in alike if MEASURES[m] is first] + random.choices(alike, k=random.choice([0, 0, 1, 2]))
    drawn = dict.fromkeys(_term(replayed, measure, random) for measure in chosen)
    weights = [1.0, *random.choices([1.0, 1.0, 2.5, -1.0], k=2)]
    return tuple(replace(term, weight=weight) for term, weight in zip(drawn, weights, strict=False))


def _constraint(name, replayed, random, measures, room):
    network, terms = replayed.network, _sum(replayed, random, measures)
    first = MEASURES[terms[0].measure]
    side, allowances = random.choice(["most", "most", "least", "both"]), []
    for during in _windows(network, random):
        least, most = extremes(replayed, terms, during)
        spare = 0.0 if first.dimension == NUMBER else room * max(abs(least), abs(most))
        least, most = least - spare if side != "most" else -inf, most + spare if side != "least" else inf
        allowances.append(Allowance(during, least, most))
    return Constraint("constraint", terms, tuple(allowances), name=name)


def _term(replayed, measure, random):
    """More often one that the schedule makes use of."""
    terms, whole = terms_of(replayed.network, measure), (Window(0.0, replayed.network.horizon.length),)
    tried = random.choices(terms, k=3)
    return next((term for term in tried if extremes(replayed, [term], whole)[1]), tried[0])


def _windows(network, random):
    """For each allowance. Some edges lie on those of periods, and some do not."""
    length, parts = network.horizon.length, network.horizon.periods or 12
    ticks = parts * random.choice([1, 3])
    cuts = [length * tick / ticks for tick in sorted(random.sample(range(ticks + 1), min(4, ticks + 1)))]
    windows = [Window(start, end) for start, end in pairwise(cuts)]
    whole, apart, each = [(Window(0.0, length),)], [tuple(windows[::2])], [(window,) for window in windows]
    return random.choice([whole, whole, [(random.choice(windows),)], apart, each])
