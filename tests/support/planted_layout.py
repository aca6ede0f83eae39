"""The nodes and pipes of a planted network, and the sizes that its scheduler works to."""

from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise

from support.planted_dice import near

PRODUCTS = ["regular", "ulsd", "premium", "jet", "heating_oil"]
SHAPES = {
    "single_pipe": 10,
    "telescoping": 22,
    "tree": 18,
    "three_way_fork": 13,
    "two_outlets": 12,
    "merge": 14,
    "diamond": 11,
}


@dataclass(eq=False)
class Site:
    name: str
    inlets: list = field(default_factory=list)
    outlets: list = field(default_factory=list)
    junction: bool = False
    boosts: bool = False
    injects: bool = False
    breakout: bool = False
    takes: list = field(default_factory=list)  # products
    gives: list = field(default_factory=list)
    pace: float = 0.0  # the average flow that its tanks should get
    rate: float = 0.0  # their usual flow when they strip


@dataclass(eq=False)
class Leg:
    name: str
    source: Site
    target: Site
    carries: list = field(default_factory=list)
    cycle: list = field(default_factory=list)  # only out of a refinery at the head
    excludes: str | None = None
    before: "Leg | None" = None  # on a `line`
    pace: float = 0.0
    rate: float = 0.0  # the usual top rate


class Layout:
    """`sites` and `legs` are listed upstream first."""

    def __init__(self, dice):
        self.dice = dice
        self.products = dice.sample(PRODUCTS, dice.choice([2, 3, 3, 4, 4, 5]))
        self.sites, self.legs, self.lines = [], [], []
        self._draw_shape(dice.choices(list(SHAPES), list(SHAPES.values()))[0])
        order = TopologicalSorter({site: [leg.source for leg in site.inlets] for site in self.sites})
        self.sites = list(order.static_order())
        self.legs = [leg for site in self.sites for leg in site.outlets]
        self._draw_roles()
        self.splits = not (len(self.legs) > 1 and dice.uses("no_split_streams"))
        self._draw_products()
        self._draw_rates()

    def _site(self, prefix):
        self.sites.append(Site(f"{prefix}{1 + sum(site.name[0] == prefix for site in self.sites)}"))
        return self.sites[-1]

    def _chain(self, prefix, sites):
        legs = []
        for source, target in pairwise(sites):
            legs.append(Leg(f"{prefix}{1 + sum(leg.name[0] == prefix for leg in self.legs)}", source, target))
            self.legs.append(legs[-1])
            source.outlets.append(legs[-1])
            target.inlets.append(legs[-1])
        if len(legs) > 1 and (prefix == "S" or self.dice.chance(0.5)) and self.dice.uses("line"):
            self.lines.append(legs)
            for before, leg in pairwise(legs):
                leg.before = before
        return legs

    def _lateral(self, site):
        self._chain(
            "L", [site, *(self._site("T") for _ in range(self.dice.choice([1, 1, 2]) if len(self.legs) < 6 else 1))]
        )

    def _draw_shape(self, shape):
        dice = self.dice
        dice.features.add(shape)
        count = dice.randint(*{"single_pipe": (1, 1), "telescoping": (2, 8), "diamond": (3, 5)}.get(shape, (2, 5)))
        sites = [self._site("R"), *(self._site("T") for _ in range(count))]
        self.trunk = self._chain("S", sites)
        inner = sites[1:-1]
        if shape == "tree":
            for site in dice.sample(inner, min(len(inner), dice.choice([1, 1, 2]))):
                self._lateral(site)
        elif shape == "three_way_fork":
            site = dice.choice(inner)
            self._lateral(site)
            self._lateral(site)
        elif shape == "two_outlets":
            self._lateral(sites[0])
        elif shape == "merge":
            self._chain(
                "F", [self._site("R"), *(self._site("T") for _ in range(dice.chance(0.25))), dice.choice(inner)]
            )
        elif shape == "diamond":
            fork, join = sorted(dice.sample(range(count), 2))
            self._chain("B", [sites[fork], self._site("T"), sites[join]])

    def _draw_roles(self):
        dice = self.dice
        inner = [site for site in self.sites if site.inlets and site.outlets]
        for site in inner:
            site.junction = len(site.inlets) + len(site.outlets) > 2 and dice.chance(0.45)
            if len(site.outlets) > 1:
                dice.features.add("fork_at_junction" if site.junction else "fork_at_terminal")
        free = [site for site in inner if not site.junction]
        dice.shuffle(free)
        if free and dice.chance(0.33):
            site = free.pop()
            site.boosts, site.injects = dice.choice(
                [(True, False), (False, True), (False, True), (True, True), (True, True)]
            )
        if free and dice.chance(0.25):
            free.pop().breakout = True
        senders = [site for site in self.sites if not site.inlets or site.injects or site.breakout]
        # A boost is an injection beside another, and a trunk that never stands leaves no turn to other senders.
        alone = len(senders) > 1 and not any(site.boosts for site in inner) and "always_moving" not in dice.wishes
        self.together = not (alone and dice.uses("no_simultaneous_injections"))

    def _draw_products(self):
        dice = self.dice
        for leg in dice.some("excludes", [leg for leg in self.legs[1:] if self._may_exclude(leg)], 0):
            leg.excludes = dice.choice(self.products)
        for site in self.sites:
            reaching = [each for each in self.products if any(each in leg.carries for leg in site.inlets)]
            for leg in site.outlets:
                leg.carries = [each for each in reaching or self.products if each != leg.excludes]
                leg.cycle = [] if site.inlets else self._cycle(leg.carries)
            if not site.inlets:
                site.gives = self.products
            elif site.boosts or site.injects:
                site.gives = dice.sample(reaching, dice.randint(min(2, len(reaching)), len(reaching)))
            if site.inlets and not site.junction:
                share = 0.3 if site.gives else 0.7 if site.outlets and not site.breakout else 1
                barred = [leg.excludes for leg in site.outlets]
                site.takes = [each for each in reaching if each in barred or dice.chance(share)]
                site.takes = site.takes or ([] if site.gives else [dice.choice(reaching)])

    def _may_exclude(self, leg):
        return leg not in self.trunk or (len(self.products) > 2 and not leg.source.junction)

    def _cycle(self, products):
        """Round and round, or there and back as between gasolines and distillates."""
        order = list(products) if self.dice.chance(0.7) else self.dice.sample(products, len(products))
        return order + order[-2:0:-1] if self.dice.chance(0.5) else order

    def _draw_rates(self):
        dice = self.dice
        for site in reversed(self.sites):
            site.pace = dice.spread(0.5, 2) * bool(site.takes)
            passing = site.pace + sum(leg.pace for leg in site.outlets) * (0.65 if site.gives else 1)
            for leg in site.inlets:
                leg.pace = passing / len(site.inlets)
        most = max(leg.pace for leg in self.legs)
        for leg in self.legs:
            narrowing = (leg.pace / most) ** (0.55 if self.splits else 0.1)
            leg.rate = near(dice.top_rate * narrowing * dice.uniform(0.9, 1.1), 3)
        for each in (*self.sites, *self.legs):
            each.pace *= 0.65 * dice.top_rate / most
        for site in self.sites:
            site.rate = max((leg.rate for leg in site.inlets), default=0) * dice.uniform(0.3, 0.6)
