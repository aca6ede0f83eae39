"""The simple rules: each setting here stands for constraints on measures, and needs no other code.

A rule of structure, such as `min_batch`, is no limit on a measure. It has its own check, rows and kernel code.
"""

from collections.abc import Callable, Iterator

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.model import Network
from pnetc.network.time.window import Window

Rule = Callable[[Network], Iterator[Constraint]]


def closed(network: Network) -> Iterator[Constraint]:
    """moving(pipe) = 0 in each window."""
    wording = "{place} moves {amount} {when}, but it is closed from {window:window}"
    for pipe in network.pipes.values():
        for window in pipe.closed:
            term, never = Term("moving", pipe.name), Allowance((window,), most=0)
            yield Constraint("closed", (term,), (never,), pipe.origin.of("closed"), wording=wording)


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


RULES: tuple[Rule, ...] = (closed, excludes, mode, simultaneous_injections)


def at_most(most: float, network: Network) -> tuple[Allowance]:
    """All through the horizon."""
    return (Allowance((Window(0.0, network.horizon.length),), most=most),)
