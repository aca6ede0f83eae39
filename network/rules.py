"""The simple rules: each setting here stands for constraints on measures, and needs no other code.

A rule of structure, such as `min_batch`, is no limit on a measure. It has its own check, rows and kernel code.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from math import ceil, floor, inf

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.model import INPUT_TOLERANCE, ConstraintStatement, Network
from pnetc.network.time.window import Window, merged

Rule = Callable[[Network], Iterator[Constraint]]


def closed(network: Network) -> Iterator[Constraint]:
    """moving(pipe) = 0 in each window."""
    wording = "{place} moves {amount} {when}, but it is closed from {window:window}"
    for pipe in network.pipes.values():
        for window in pipe.closed:
            term, never = Term("moving", pipe.name), Allowance((window,), most=0)
            yield Constraint("closed", (term,), (never,), pipe.origin.of("closed"), wording=wording)


def closed_node(network: Network) -> Iterator[Constraint]:
    """receiving(node) + sending(node) = 0 in its windows."""
    wording = "{place} receives or sends {amount} of {product} {when}, but it is closed from {window:window}"
    for node in network.nodes.values():
        terms = tuple(Term(each, node.name, product) for product in node.tanks for each in ("receiving", "sending"))
        if terms and node.closed:
            never = Allowance(tuple(merged(node.closed)), most=0)
            yield Constraint("closed", terms, (never,), node.origin.of("closed"), wording=wording)


def excludes(network: Network) -> Iterator[Constraint]:
    """pumped(pipe, product) = 0."""
    wording = "{amount} of {product} enters {place} {when}, but the pipe excludes it"
    for pipe in network.pipes.values():
        for product in sorted(pipe.excludes):
            term = Term("pumped", pipe.name, product)
            yield Constraint("excludes", (term,), at_most(0, network), pipe.origin.of("excludes"), wording=wording)


def mode(network: Network) -> Iterator[Constraint]:
    """sending(node, product) = 0 for a tank that only receives, and the other way round."""
    for tank in network.tanks():
        if tank.mode == "receive":
            measure, flow, verb = "sending", "leaves {place} than reaches", "send"
        elif tank.mode == "send":
            measure, flow, verb = "receiving", "reaches {place} than leaves", "receive"
        else:
            continue
        wording = "{amount} more {product} " + flow + " it {when}, and its tank of {product} may not " + verb
        term = Term(measure, tank.node, tank.product)
        yield Constraint("mode", (term,), at_most(0, network), tank.origin.of("mode"), wording=wording)


def simultaneous_injections(network: Network) -> Iterator[Constraint]:
    """sum(sending(node, product)) <= 1."""
    if not network.rules.simultaneous_injections:
        rule, wording = "simultaneous_injections", "{place} sends {amount} {when}, while {first} is sending too"
        terms = tuple(Term("sending", tank.node, tank.product) for tank in network.tanks())
        yield Constraint(rule, terms, at_most(1, network), network.rules.origin.of(rule), wording=wording)


def statements(network: Network) -> Iterator[Constraint]:
    """The user's own."""
    for each in network.constraint_statements:
        if allowances := tuple(allowances_of(each, network.horizon.length)):
            named = Constraint("constraint", each.terms, allowances, each.origin.span, each.name, label=each.label)
            yield replace(named, dimension=each.dimension, price=each.price)


RULES: tuple[Rule, ...] = (closed, closed_node, excludes, mode, simultaneous_injections, statements)


def allowances_of(statement: ConstraintStatement, length: float) -> Iterator[Allowance]:
    """One for `during`, or one for its part in `each` stretch of time."""
    grows = all(term.weight > 0 for term in statement.terms)
    falls = all(term.weight < 0 for term in statement.terms)
    for number, pieces in groupby(_pieces(statement), lambda piece: piece[0]):
        least, most = statement.limit.low, statement.limit.high
        if number == 0 and statement.used:  # a total that is past its limit for good may add no more
            least, most = least - statement.used, most - statement.used
            least, most = min(least, 0.0) if falls else least, max(most, 0.0) if grows else most
        if statement.each and (number + 1) * statement.each - statement.elapsed > length * (1 + INPUT_TOLERANCE):
            least, most = -inf if grows else least, inf if falls else most  # the time after the horizon can meet it
        if (least, most) != (-inf, inf):
            yield Allowance(tuple(window for _, window in pieces), least, most)


def _pieces(statement: ConstraintStatement) -> Iterator[tuple[int, Window]]:
    """Its windows, cut where one `each` ends, with the number of the `each` that they lie in."""
    each, before = statement.each, statement.elapsed
    for window in statement.during:
        if each is None:
            yield 0, window
            continue
        first = floor((window.start + before) / each + INPUT_TOLERANCE)
        last = ceil((window.end + before) / each - INPUT_TOLERANCE) - 1
        for number in range(first, last + 1):
            start = window.start if number == first else number * each - before
            yield number, Window(start, window.end if number == last else (number + 1) * each - before)


def at_most(most: float, network: Network) -> tuple[Allowance]:
    """All through the horizon."""
    return (Allowance((Window(0.0, network.horizon.length),), most=most),)
