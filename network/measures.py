"""The measures of a schedule: what a rule may put a limit on.

The replay works them out, each time model offers them as expressions, and each annealer counts them.
"""

from typing import Literal, NamedTuple

from pnetc.network.units import NUMBER, RATE, TIME, VOLUME, Dimension


class Measure(NamedTuple):
    """A quantity of one pipe or node, either at each instant or added up over a time."""

    help: str
    of: Literal["pipe", "node"]
    dimension: Dimension
    by_product: bool = False
    instant: bool = False


# With periods, a measure of an instant has one value in each period, and `level` is the closing one. A total takes
# the share of a period's volume or hours that lies in its window. A count goes where it begins.
MEASURES = {
    "level": Measure("What a tank holds.", "node", VOLUME, by_product=True, instant=True),
    "flow": Measure("The rate at which a pipe moves, in either direction.", "pipe", RATE, instant=True),
    "moving": Measure("1 while a pipe moves.", "pipe", NUMBER, instant=True),
    "receiving": Measure("1 while a tank takes from the pipes.", "node", NUMBER, by_product=True, instant=True),
    "sending": Measure("1 while a tank feeds the pipes.", "node", NUMBER, by_product=True, instant=True),
    "pumped": Measure("What enters a pipe, at either end.", "pipe", VOLUME, by_product=True),
    "received": Measure("What a tank takes from the pipes.", "node", VOLUME, by_product=True),
    "sent": Measure("What a tank feeds into the pipes.", "node", VOLUME, by_product=True),
    "lifted": Measure("What demands take from a tank.", "node", VOLUME, by_product=True),
    "hours": Measure("How long a pipe moves.", "pipe", TIME),
    "transmix": Measure("The `volume` of the interfaces that enter a pipe.", "pipe", VOLUME),
    "starts": Measure("How often a pipe starts in either direction.", "pipe", NUMBER),
    "batches": Measure("How many new batches enter a pipe.", "pipe", NUMBER, by_product=True),
    "deliveries": Measure("How many unbroken flows into a tank begin.", "node", NUMBER, by_product=True),
}


def signature(name: str) -> str:
    """How a constraint writes a measure: `level(node, product)`."""
    return f"{name}({MEASURES[name].of}{', product' * MEASURES[name].by_product})"
