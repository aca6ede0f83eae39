"""A constraint: limits on a weighted sum of measures."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from pnetc.grammar.diagnostics import Span
from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.network.units import Dimension


@dataclass(frozen=True, slots=True)
class Term:
    """One measure of one pipe or tank. It names a product exactly if the measure is by product."""

    measure: str
    place: str
    product: str | None = None
    weight: float = 1.0


@dataclass(frozen=True, slots=True)
class Allowance:
    """What a sum may be: at every instant of some windows, or over all of them together. They are sorted and apart."""

    during: tuple[Window, ...]
    least: float = -inf
    most: float = inf


@dataclass(frozen=True, slots=True)
class Constraint:
    """Its terms are all of an instant, or all totals. Its allowances are in order of time, and do not overlap."""

    rule: str  # the setting that it stands for
    terms: tuple[Term, ...]
    allowances: tuple[Allowance, ...]
    span: Span | None = None
    name: str | None = None  # without one, a broken rule is reported at the places of its terms
    wording: str | None = None  # of a broken rule, as a template of the replay's `Fault`
    label: str | None = None  # for people: the name, and which of a loop's it is
    dimension: Dimension | None = None  # of the sum; without one, that of the first term
    price: float | None = None  # money for each unit past a limit; at instants, also for each hour

    @property
    def instant(self) -> bool:
        return all(MEASURES[term.measure].instant for term in self.terms)

    @property
    def sum_dimension(self) -> Dimension:
        return self.dimension or MEASURES[self.terms[0].measure].dimension

    @property
    def windows(self) -> Iterable[Window]:
        return (window for allowance in self.allowances for window in allowance.during)
