"""The operating rules and the user's constraints of a planted network, drawn close to what its plan does.

They are added to the finished network, so a seed gives the same layout and plan with them and without.
"""

from itertools import groupby, permutations
from math import ceil, floor

from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, TIME, VOLUME
from support.constraints import extremes, terms_of
from support.planted_dice import UNITS, block, down, near, span, up

# Each rule, and the chance that a network with rules wishes for it.
RULES = {
    "min_run": 0.5, "min_stop": 0.5, "state_for": 0.6, "max_batch": 0.3, "max_batch_by_product": 0.3,
    "min_batch_by_product": 0.3, "rate_by_product": 0.35, "rate_limit": 0.35, "tariff_by_product": 0.3,
    "own_interface": 0.25, "own_forbid": 0.25, "closed_node": 0.35, "hard_constraint": 0.5, "priced_constraint": 0.5,
}  # fmt: skip


class Rules:
    """`text` adds them to the network of `replayed`. `wishes` is True, or some of RULES."""

    def __init__(self, operation, replayed, wishes):
        self.dice, self.operation, self.replayed = operation.dice, operation, replayed
        self.network, self.legs = replayed.network, operation.layout.legs
        self.length, self._size = round(self.network.horizon.length), UNITS[self.dice.unit]
        drawn = {name for name, chance in RULES.items() if self.dice.chance(chance)}
        self.dice.wishes |= drawn if wishes is True else set(wishes)
        pipes = [*self._spells(), *self._batches(), *self._rates(), *self._prices()]
        blocks = [block(f"pipe {leg.name}", own) for leg in self.legs if (own := [s for at, s in pipes if at is leg])]
        self.text = "".join(f"{each}\n" for each in (*blocks, *self._closures(), *self._constraints()))

    def _room(self):
        """Less than the other limits get, and often none but their rounding."""
        return self.dice.choice([0, self.dice.room() / 3])

    def _spells(self):
        dice, spells = self.dice, {leg: self._spells_of(leg) for leg in self.legs}
        for rule, moving in (("min_run", True), ("min_stop", False)):
            # The first may have lasted long before time 0, and the last may go on.
            inner = {leg: [hours for moves, hours in own[1:-1] if moves == moving] for leg, own in spells.items()}
            for leg in dice.some(rule, [leg for leg in self.legs if inner[leg]], 0.7):
                least, (moves, first) = down(min(inner[leg]) * (1 - self._room())), spells[leg][0]
                yield leg, f"{rule} = {least:g} h"
                if moves == moving and dice.uses("state_for"):
                    yield leg, f"state_for = {up(max(least - first * (1 - self._room()), least / 10)):g} h"

    def _spells_of(self, leg):
        """Whether it moves, and for how many hours from time 0 on. The first is its `state`."""
        times = [(self.network.pipes[leg.name].state == "forward", 0.0)]
        times += [(leg in run.parcels, run.hours) for run in self.operation.runs]
        times += [(False, self.length - self.operation.runs[-1].end)] * (self.operation.runs[-1].end < self.length)
        return [(moves, sum(hours for _, hours in own)) for moves, own in groupby(times, lambda each: each[0])]

    def _batches(self):
        dice, operation = self.dice, self.operation
        for leg in dice.some("max_batch", self.legs, 0.6):
            most = max(each[1] for each in operation.stretches(leg))
            yield leg, f"max_batch = {dice.volume(up(most * (1 + self._room())))}"
        pairs = [(leg, product) for leg in self.legs for product in leg.carries]
        pairs = [(leg, product) for leg, product in pairs if _sizes(operation.new_batches(leg), product)]
        for leg, product in dice.some("max_batch_by_product", pairs, 0.3):
            most = max(_sizes(operation.stretches(leg), product))
            yield leg, f"max_batch[{product}] = {dice.volume(up(most * (1 + self._room())))}"
        for leg, product in dice.some("min_batch_by_product", pairs, 0.3):
            least = min(_sizes(operation.new_batches(leg), product))
            yield leg, f"min_batch[{product}] = {dice.volume(down(least * (1 - self._room())))}"

    def _rates(self):
        dice, runs = self.dice, self.operation.runs
        legs = [leg for leg in self.legs if leg is not self.operation.fixed]
        pairs = dict.fromkeys((leg, each[0]) for leg in legs for each in self.operation.stretches(leg))
        for leg, product in dice.some("rate_by_product", pairs, 0.3):
            own = [run for run in runs if _sizes(run.parcels.get(leg, ()), product)]
            yield leg, f"rate[{product}] = {self._range(leg, own)}"
        for leg in dice.some("rate_limit", legs, 0.4):
            for _ in range(dice.choice([1, 1, 2])):
                start, end = dice.window(self.length, 6, 40)
                own = [run for run in runs if leg in run.parcels and start < run.end and run.start < end]
                yield leg, block("limit", [f"rate = {self._range(leg, own)}", f"during = {span(start, end)}"])

    def _range(self, leg, runs):
        """It holds the rates of these runs, and at times is faster than the pipe's usual one."""
        dice, rates = self.dice, [run.valves.rates[leg] for run in runs] or [0.5 * leg.rate]
        high = max(rates) * (1 + self._room()) if dice.chance(0.75) else 1.4 * max(leg.rate, *rates)
        return f"{dice.rate(down(min(rates) * (1 - dice.room())))}..{dice.rate(up(high))}"

    def _prices(self):
        dice, operation = self.dice, self.operation
        for leg in dice.some("tariff_by_product", self.legs):
            products = dice.sample(leg.carries, dice.randint(1, len(leg.carries)))
            prices = [f"pumping[{product}] = {dice.price(0.3, 4)}" for product in products]
            usual, during = f"pumping = {dice.price(0.5, 3)}" * dice.chance(0.5), dice.window(self.length, 10, 50)
            yield leg, block("tariff", [usual, *prices, f"during = {span(*during)}"])
        touching = {(ahead, behind) for ahead, behind in operation.neighbours() if ahead != behind}
        for leg in dice.some("own_interface", [leg for leg in self.legs if not leg.before and touching]):
            ahead, behind = dice.choice(sorted(touching))
            yield leg, block(f"interface {ahead} -> {behind}", [f"cost = {dice.money(2, 60)}"])
        barred = {pair for pair, each in self.network.interfaces.items() if each.forbidden}
        apart = [pair for pair in permutations(operation.layout.products, 2) if pair not in touching | barred]
        for leg in dice.some("own_forbid", self.legs if apart else ()):
            yield leg, "forbid {} -> {}".format(*dice.choice(apart))

    def _closures(self):
        sites = [site for site in self.operation.layout.sites if self.network.nodes[site.name].tanks]
        rests = {site: windows for site in sites if (windows := list(self._rests(site)))}
        for site in self.dice.some("closed_node", rests, 0.3):
            windows = sorted(self.dice.sample(rests[site], min(len(rests[site]), 2)))
            yield f"node {site.name} {{ closed = {', '.join(span(*window) for window in windows)} }}"

    def _rests(self, site):
        for busy, group in groupby(self.operation.runs, lambda run: any(at is site for at, _ in run.valves.flows)):
            runs = list(group)
            if not busy and runs[-1].end - runs[0].start > 2:
                yield ceil(4 * runs[0].start) / 4, floor(4 * runs[-1].end) / 4

    def _constraints(self):
        for wish in ("hard_constraint", "priced_constraint"):
            for number in self.dice.some(wish, [1, 2, 3]):
                yield self._constraint(f"{wish.split('_')[0]}{number}", priced=wish == "priced_constraint")

    def _constraint(self, name, priced):
        """The plan keeps a hard one, and goes past one with a price."""
        dice, most = self.dice, 0.0
        while not most:
            measure = dice.choice(list(MEASURES))
            kind, options = MEASURES[measure], terms_of(self.network, measure)
            terms = dice.sample(options, min(len(options), dice.choice([1, 2, 3])))
            start, end = dice.window(self.length, 10, 60) if dice.chance(0.5) else (0, self.length)
            each = 0 if kind.instant or end - start < self.length else dice.choice([0, 24, 48])
            windows = [Window(at, min(at + each, end)) for at in range(0, end, each)] if each else []
            values = [v for part in windows or [Window(start, end)] for v in extremes(self.replayed, terms, [part])]
            least, most = min(values), max(values)
        room = -dice.uniform(0.1, 0.4) if priced else self._room()
        unit, size = {VOLUME: (dice.unit, self._size), RATE: (f"{dice.unit}/h", self._size), TIME: ("h", 1.0)}.get(
            kind.dimension, ("", 1.0)
        )
        if least and dice.chance(0.25):
            sign, limit = ">=", least + priced if kind.dimension == NUMBER else down(least / size * (1 - room))
        else:
            sign, limit = "<=", most - priced if kind.dimension == NUMBER else up(most / size * (1 + room))
        settings = [f"during = {span(start, end)}" * (end - start < self.length), f"each = {each} h" * bool(each)]
        if priced:
            price = near(dice.hour_cost * dice.spread(5, 50) / (most / size) / (end - start if kind.instant else 1), 3)
            per = f"/({unit})" if "/" in unit else f"/{unit}" * bool(unit)
            settings.append(f"price = {price:.12g} {dice.currency}{per}{'/h' * kind.instant}")
        measures = (f"{measure}({', '.join(filter(None, (term.place, term.product)))})" for term in terms)
        return block(f"constraint {name}: {' + '.join(measures)} {sign} {limit:.12g} {unit}".strip(), settings)


def _sizes(batches, product):
    return [each[1] for each in batches if each[0] == product]
