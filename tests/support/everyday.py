"""The constraints that a scheduler would write for a line with terminals."""

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.time.window import Window


def at_most(name, terms, most, windows):
    """In each window by itself."""
    return Constraint("constraint", tuple(terms), tuple(Allowance((each,), most=most) for each in windows), name=name)


def every(network, hours, start=0.0, end=None):
    """From `start` to `end` in every so many hours."""
    length = network.horizon.length
    spans = ((at + start, at + (end or hours)) for at in range(-hours, int(length), hours))
    return [Window(max(a, 0.0), min(b, length)) for a, b in spans if b > 0 and a < length]


def of_tanks(network, measure, node):
    return [Term(measure, node, product) for product in network.nodes[node].tanks]
