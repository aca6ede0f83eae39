"""Operates a layout as a plain scheduler might: a cycle of batches, and valves opened to whoever is owed product.

It pushes product by itself, and shares no code with the replay or any search.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from support.planted_dice import near

CANDIDATES = 10  # settings of the valves compared for each run
GRAVE = 30  # a fault that makes the scheduler look further
SHORTEST = 0.1  # hours, of a run


@dataclass
class Valves:
    rates: dict = field(default_factory=dict)  # by moving leg
    products: dict = field(default_factory=dict)  # what enters each
    feeders: dict = field(default_factory=dict)  # the leg whose stream it takes, unless it is fed from tanks
    batches: dict = field(default_factory=dict)  # otherwise, how much of the batch is yet to enter
    flows: dict = field(default_factory=dict)  # by (site, product): the rate into the tank, negative for out of it


@dataclass
class Run:
    start: float
    end: float
    valves: Valves
    parcels: dict  # by moving leg: [product, volume] in the order of entry
    mixed: set  # the legs that start with more than one product

    @property
    def hours(self):
        return self.end - self.start


class Stuck(Exception):
    """No setting of the valves was found that moves anything."""


class Operation:
    """The line runs for a while before time 0, which leaves a natural `fill`. `runs` include the pauses."""

    def __init__(self, layout, dice, end, batch_hours):
        self.layout, self.dice, self._batch_hours = layout, dice, batch_hours
        wishes, first = dice.wishes, layout.trunk[0]
        self.fixed = first if "fixed_rate" in wishes else None
        self._restless = dice.choice(layout.trunk[:2]) if "always_moving" in wishes else None
        self._unmixed = dice.choice(layout.legs) if "keep_interfaces_moving" in wishes else None
        self._sizes = {product: dice.spread(0.6, 1.6) for product in layout.products}
        transit = {leg: batch_hours * dice.spread(0.3, 1.5) for leg in layout.legs}
        self._contents = {leg: [[leg.carries[0], leg.rate * transit[leg]]] for leg in layout.legs}  # outlet first
        self._place = {leg: leg.cycle.index(leg.carries[0]) for leg in layout.legs if leg.cycle}
        self._left = defaultdict(float)  # of the batch that tanks are sending into each leg
        self._stretch = defaultdict(lambda: inf)  # how much of the present product has entered each leg
        self._injected = set()  # legs whose last batch began at their inlet
        self._owed = defaultdict(float)
        self._valves = Valves()
        self.before = self._operate(-1.2 * sum(transit[leg] for leg in layout.trunk), 0.0)
        for parcels in self._contents.values():
            for parcel in parcels:
                parcel[1] = near(parcel[1], 5)
        self.fill = {leg: [tuple(each) for each in reversed(parcels)] for leg, parcels in self._contents.items()}
        self.first_place = {leg: place % len(leg.cycle) for leg, place in self._place.items()}
        self.runs = self._operate(0.0, end)

    def stretches(self, leg):
        """The batches that enter a leg, each as [product, volume, start, end]."""
        found = []
        for run in self.runs:
            now = run.start
            for product, volume in run.parcels.get(leg, ()):
                if not found or found[-1][0] != product:
                    found.append([product, 0.0, now, now])
                now += volume / run.valves.rates[leg]
                found[-1][1] += volume
                found[-1][3] = now
        return found

    def new_batches(self, leg):
        """Those that do not continue the fill."""
        found = self.stretches(leg)
        return found[1:] if found and found[0][0] == self.fill[leg][0][0] else found

    def neighbours(self):
        """Each (ahead, behind) that touch in some pipe, or would as its cycle goes on."""
        pairs = set()
        for leg, fill in self.fill.items():
            pairs.update(pairwise(each[0] for each in (*reversed(fill), *self.stretches(leg))))
            pairs.update(pairwise(leg.cycle + leg.cycle[:1]))
        return pairs

    def _operate(self, now, end):
        dice, runs = self.dice, []
        self._care = CANDIDATES if end else 3
        self._idle = {site for site in self.layout.sites if site.injects or site.breakout}  # yet to send
        self._taken = set()  # the tanks that have received
        self._unused = set(self.layout.legs)
        while now < end:
            self._remaining = end - now
            mixed = {leg for leg, parcels in self._contents.items() if len(parcels) > 1}
            may_pause = runs and self._valves.rates and not self._restless and self._unmixed not in mixed
            if may_pause and end - now > 14 and dice.chance(min(0.3, runs[-1].hours / 50)):
                valves, hours = Valves(), dice.uniform(1.5, 9)
            else:
                valves = self._choose(mixed)
                hours = min(self._arrivals(valves), default=inf)
                patience = self._batch_hours * dice.uniform(0.4, 1.2)
                hours = patience if hours > patience + 2 else hours
            later = end if now + hours > end - 1e-6 else now + hours
            self._record(runs, Run(now, later, valves, self._push(valves, later - now), mixed))
            now, self._valves = later, valves
        return runs

    def _record(self, runs, run):
        """An interface may pass a node within a run, if no valve changes."""
        last = runs[-1] if runs else None
        same = last and (last.valves.rates, last.valves.flows) == (run.valves.rates, run.valves.flows)
        if not same or self._splits_run(last.valves, run.valves):
            runs.append(run)
        else:
            last.end = run.end
            for leg, [parcel] in run.parcels.items():
                _append(last.parcels[leg], *parcel)

    def _splits_run(self, old, new):
        return "one_product_per_run" in self.dice.wishes and old.products != new.products

    def _push(self, valves, hours):
        for each in (*self.layout.sites, *self.layout.legs):
            self._owed[each] += (each.pace - valves.rates.get(each, 0.0)) * hours
        for site in self.layout.sites:
            for product in site.takes:
                self._owed[site, product] += site.pace / len(site.takes) * hours
        for key, rate in valves.flows.items():
            self._owed[key] -= rate * hours
        self._taken |= {key for key, rate in valves.flows.items() if rate > 0}
        self._unused -= valves.rates.keys()
        self._idle -= {leg.source for leg in valves.batches}
        for leg, rate in valves.rates.items():
            parcels, product, volume = self._contents[leg], valves.products[leg], rate * hours
            if product != parcels[-1][0]:
                self._stretch[leg] = 0.0
                self._injected.add(leg)
                if leg.cycle:
                    self._place[leg] += 1
            if leg.before in valves.rates and valves.feeders.get(leg) is leg.before:
                self._injected.discard(leg)
            self._stretch[leg] += volume
            self._left[leg] = valves.batches.get(leg, 0.0) - volume
            _append(parcels, product, volume)
            parcels[0][1] -= volume
        for leg in valves.rates:
            if self._contents[leg][0][1] < 1e-7 * leg.rate:
                self._contents[leg].pop(0)
        return {leg: [[valves.products[leg], rate * hours]] for leg, rate in valves.rates.items()}

    def _arrivals(self, valves):
        """The hours until each batch has entered, or each interface has come to the end of its pipe."""
        for leg, rate in valves.rates.items():
            parcels = self._contents[leg]
            if len(parcels) > 1 or parcels[0][0] != valves.products[leg]:
                yield parcels[0][1] / rate
            if leg in valves.batches:
                yield valves.batches[leg] / rate

    def _choose(self, mixed):
        kept = self._kept()
        options = [(self._faults(kept, mixed) - 1.5, kept)] if kept and self._allowed(kept) else []
        for _ in range(12 * CANDIDATES):
            if (valves := self._draw()) and self._allowed(valves):
                options.append((self._faults(valves, mixed), valves))
            if len(options) >= self._care and min(faults for faults, _ in options) < GRAVE - 5:
                break
        if not options:
            raise Stuck
        return min(options, key=lambda option: option[0])[1]

    def _kept(self):
        """The same valves, if the same products still reach the same tanks."""
        old = self._valves
        if not old.rates or any(self._left[leg] < 1e-7 * leg.rate for leg in old.batches):
            return None
        products = old.products | {leg: self._contents[feeder][0][0] for leg, feeder in old.feeders.items()}
        new = Valves(old.rates, products, old.feeders, {leg: self._left[leg] for leg in old.batches}, old.flows)
        flows = self._flows(new)
        same = flows.keys() == old.flows.keys() and all(abs(flows[key] / old.flows[key] - 1) < 1e-9 for key in flows)
        return new if same else None

    def _flows(self, valves):
        flows = defaultdict(float)
        for leg, rate in valves.rates.items():
            flows[leg.source, valves.products[leg]] -= rate
            flows[leg.target, self._contents[leg][0][0]] += rate
        return {key: rate for key, rate in flows.items() if abs(rate) > 1e-9 * self.dice.top_rate}

    def _draw(self):
        valves = Valves()
        for site in self.layout.sites:
            streams = defaultdict(list)
            for leg in site.inlets:
                if leg in valves.rates:
                    streams[self._contents[leg][0][0]].append(leg)
            if len(streams) > 1 and not self.layout.splits:
                return None
            if not site.inlets:
                self._pump(site, valves)
            elif site.injects or site.breakout:
                self._inject(site, streams, valves)
            tanks = [site]
            if not all(self._route(site, product, legs, tanks, valves) for product, legs in streams.items()):
                return None
        valves.flows = self._flows(valves)
        return valves if valves.rates else None

    def _wants(self, taker, was_open):
        return self.dice.chance((0.7 if self._owed[taker] > 0 or taker in self._unused else 0.25) + 0.2 * was_open)

    def _batch(self, leg, product):
        """None is begun so late that it would be a scrap."""
        hours = self._batch_hours * self._sizes[product] * self.dice.uniform(0.7, 1.3)
        return near(0.75 * leg.rate * (hours if self._remaining > 1.4 * hours else 3 * self._remaining + hours))

    def _send(self, leg, product, batch, valves):
        rate = leg.rate if leg is self.fixed else near(leg.rate * self.dice.uniform(0.5, 1))
        valves.rates[leg], valves.products[leg], valves.batches[leg] = rate, product, batch

    def _pump(self, site, valves):
        sent = None
        for leg in self.dice.sample(site.outlets, len(site.outlets)):
            going = self._left[leg] > 1e-7 * leg.rate
            product = leg.cycle[(self._place[leg] + (not going)) % len(leg.cycle)]
            if sent in (None, product) and self._wants(leg, True):
                sent = product
                self._send(leg, product, self._left[leg] if going else self._batch(leg, product), valves)

    def _inject(self, site, streams, valves):
        leg = self.dice.choice(site.outlets)
        last, going = self._contents[leg][-1][0], self._left[leg] > 1e-7 * leg.rate
        if not self.dice.chance(0.8 if going or site in self._idle else 0.35 if self._owed[leg] > 0 else 0.15):
            return
        if going:
            product, batch = last, self._left[leg]
        elif site.breakout:
            held = [each for each in site.takes if (site, each) in self._taken and each not in streams]
            product = min(held, key=lambda each: self._owed[site, each], default=None)
            batch = near(self._batch_hours * leg.rate * self.dice.uniform(0.25, 0.6))
        else:
            product = self.dice.choice(site.gives)
            batch = near(0.6 * self._batch(leg, product))
        if product in leg.carries and product not in streams:
            self._send(leg, product, batch, valves)

    def _route(self, site, product, feeders, tanks, valves):
        """Share what arrives of one product among the legs that are free, and the tanks if they are."""
        dice, old = self.dice, self._valves
        takers = [leg for leg in site.outlets if leg not in valves.rates and product in leg.carries]
        chosen = [leg for leg in takers if self._wants(leg, leg in old.rates)]
        if tanks and product in site.takes:
            takers.append(site)
            chosen += [site] * self._wants((site, product), (site, product) in old.flows)
        if not takers:
            return False
        if not (chosen and self.layout.splits):
            chosen = dice.choices(chosen or takers, [1 + 4 * (each in self._unused) for each in chosen or takers])
        arriving = sum(valves.rates[leg] for leg in feeders)
        if site in chosen:
            tanks.clear()
        elif site.boosts and product in site.gives and dice.chance(0.5):
            arriving += near(chosen[0].rate * dice.uniform(0.2, 0.45))
        weights = [each.rate * dice.uniform(0.7, 1.3) for each in chosen]
        for taker, weight in zip(chosen, weights, strict=True):
            if taker is not site:
                valves.rates[taker], valves.products[taker] = arriving * (weight / sum(weights)), product
                valves.feeders[taker] = taker.before if taker.before in feeders else feeders[0]
        return True

    def _allowed(self, valves):
        senders = [site for (site, _), rate in valves.flows.items() if rate < 0]
        if len(senders) > (len(set(senders)) if self.layout.together else 1):
            return False
        for leg, product in valves.products.items():
            if product not in leg.carries:
                return False
            last = self._contents[leg][-1][0]
            # On a line, nothing may cut into a batch that is part way past the node.
            if leg.before and product != last == self._contents[leg.before][0][0] and leg not in self._injected:
                return False
        return True

    def _faults(self, valves, mixed):
        """How little a scheduler would like these valves."""
        old, faults = self._valves, self.dice.random()
        faults += 2 * GRAVE * sum(leg not in valves.rates for leg in (self._restless, *mixed & {self._unmixed}) if leg)
        first, second, *_ = *sorted([*self._arrivals(valves), self._remaining]), inf
        if valves.rates is not old.rates or self._splits_run(old, valves):
            faults += GRAVE * (first <= SHORTEST)
            opened = sum(rate > 0 and key not in old.flows for key, rate in valves.flows.items())
            faults += (1 + 2 * opened) * max(0.0, 2.5 - first)
        faults += 3 * max(0.0, 1 - (second - first)) + GRAVE / 2 * (second - first <= 2 * SHORTEST)
        faults -= 2 * sum(leg.source in self._idle for leg in valves.batches)
        for leg, rate in valves.rates.items():
            faults += 15 * max(0.0, rate / leg.rate - 1.05, 2 * (0.35 - rate / leg.rate))
            if valves.products[leg] != self._contents[leg][-1][0]:
                faults += 2 * max(0.0, 3 - self._stretch[leg] / leg.rate) + max(0.0, 3 - self._remaining)
        faults += 0.5 * len(self._unused - valves.rates.keys())
        starved = (leg for leg in self.layout.legs if leg not in valves.rates)
        return faults + sum(min(1.5, max(0.0, self._owed[leg] / leg.rate / self._batch_hours)) for leg in starved)


def _append(parcels, product, volume):
    if parcels[-1][0] == product:
        parcels[-1][1] += volume
    else:
        parcels.append([product, volume])
