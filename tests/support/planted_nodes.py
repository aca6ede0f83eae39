"""The tanks, sales and supplies of a planted network, fitted around what its plan delivers and sends."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, floor

import numpy as np

from support.planted_dice import block, down, near, span, up


@dataclass(eq=False)
class Store:
    """A tank. Its flows are (start, end, volume), each at a steady rate."""

    site: object
    product: str
    received: list
    sent: list
    unsettled: list = field(default_factory=list)  # received before time 0
    supplied: list = field(default_factory=list)
    lifted: list = field(default_factory=list)
    demanded: float = 0.0
    settings: list = field(default_factory=list)
    beside: list = field(default_factory=list)  # its demands and supplies

    @property
    def surplus(self):
        return _total(self.received) - _total(self.sent)

    def change(self, times, delay=0.0):
        """Of the level since time 0, if what is received counts only after a delay."""
        ripening = [(start + delay, end + delay, volume) for start, end, volume in self.unsettled + self.received]
        return _by(times, ripening + self.supplied) - _by(times, self.sent + self.lifted) - _total(self.unsettled)

    def corners(self, start, end, delay=0.0):
        flows = self.unsettled + self.received + self.sent + self.supplied + self.lifted
        edges = [time for flow in flows for time in flow[:2]]
        return np.clip([start, end, *edges, *(time + delay for time in edges)], start, end)

    def deliveries(self):
        found = []
        for start, end, volume in self.received:
            if found and found[-1][1] == start:
                start, _, earlier = found.pop()
                volume += earlier
            found.append((start, end, volume))
        return found


def _total(flows):
    return sum(volume for *_, volume in flows)


def _by(times, flows):
    starts, ends, volumes = np.reshape(flows, (-1, 3)).T
    return np.clip((np.reshape(times, (-1, 1)) - starts) / (ends - starts), 0, 1) @ volumes


class Nodes:
    """`text` declares them, and each of `stores` knows what the plan lifts from it."""

    def __init__(self, operation, length, must_meet):
        self.dice, self.operation, self.length = operation.dice, operation, length
        self.stores = list(self._stores())
        self._settings = defaultdict(list)
        self._draw_demands(must_meet)
        self._draw_supplies()
        self._draw_levels()
        self._draw_valves()
        self._draw_deliveries()
        self.text = "\n".join(map(self._node, operation.layout.sites))

    def _stores(self):
        for site in self.operation.layout.sites:
            for product in self.operation.layout.products:
                rates = [(run, run.valves.flows.get((site, product), 0.0)) for run in self.operation.runs]
                received = [(run.start, run.end, rate * run.hours) for run, rate in rates if rate > 0]
                sent = [(run.start, run.end, -rate * run.hours) for run, rate in rates if rate < 0]
                if received or sent or product in site.takes or product in site.gives:
                    yield Store(site, product, received, sent)

    def _node(self, site):
        statements = [*self._settings[site], "boost = true" * site.boosts]
        for store in self.stores:
            if store.site is site:
                takes = store.product in site.takes
                gives = store.product in site.gives or site.breakout
                mode = "" if takes and gives else "mode = receive" if takes else "mode = send"
                statements += [block(f"tank {store.product}", [mode, *store.settings]), *store.beside]
        return block(f"node {site.name}", statements)

    def _usual(self, store):
        """What a tank that the plan leaves alone might handle."""
        return self.dice.top_rate * self.length * self.dice.uniform(0.003, 0.015)

    def _draw_demands(self, must_meet):
        dice = self.dice
        kinds = {"steady_demand": self._steady, "daily_sales": self._daily, "volume_demand": self._orders}
        wished = [kind for kind in kinds if kind in dice.wishes] or [dice.choice(list(kinds))]
        sellers = [store for store in self.stores if store.product in store.site.takes and store.surplus >= 0]
        uncertain = dice.some("uncertain_demand", sellers[1:], 0.3)
        priced = 0 if must_meet else dice.choice([0, 0, 0.5, 1, 1])
        for store in sellers:
            total = store.surplus * dice.uniform(0.85, 1.15) or self._usual(store)
            if store in uncertain:
                self._uncertain(store, total)
                continue
            kind, price = dice.choice(wished), f"shortage = {dice.price(60, 400)}" * dice.chance(priced)
            dice.features |= {kind, "shortage" if price else "required_demand"}
            for settings in kinds[kind](store, total):
                store.beside.append(block(f"demand {store.product}", [*settings, price]))
        for store in dice.some("optional_demand", sellers, 0.3):
            self._optional(store)

    def _lift(self, store, start, end, volume, demanded=None):
        store.lifted.append((start, end, volume))
        store.demanded += demanded or volume

    def _steady(self, store, total):
        rate = near(total / self.length)
        self._lift(store, 0, self.length, rate * self.length)
        yield [f"rate = {self.dice.rate(rate)}"]

    def _daily(self, store, total):
        for day in range(ceil(self.length / 24)):
            start, end = 24 * day, min(24 * day + 24, self.length)
            sales = near(total * 24 / self.length * self.dice.uniform(0.85, 1.15) * (0.75 if day % 7 > 4 else 1.08))
            self._lift(store, start, end, sales * (end - start) / 24)
            yield [f"rate = {self.dice.volume(sales)}/d", f"during = {span(start, end)}"]

    def _orders(self, store, total):
        """Their windows may overlap."""
        dice = self.dice
        count = dice.randint(1, ceil(self.length / 48))
        for first, last in pairwise(self.length * index / count for index in range(count + 1)):
            volume, hours = near(total / count * dice.uniform(0.7, 1.3)), (last - first) * dice.uniform(0.3, 0.95)
            start = dice.uniform(first, last - hours)
            self._lift(store, start, start + hours, volume)
            opens, closes = floor(start - hours * dice.room()), ceil(start + hours * (1 + dice.room()))
            yield [
                f"volume = {dice.volume(volume)}",
                f"during = {span(max(0, opens), min(closes, self.length))}" * (count > 1 or dice.chance(0.5)),
                f"max_rate = {dice.rate(up(volume / hours * (1 + dice.room())))}" * dice.uses("max_rate"),
            ]

    def _uncertain(self, store, total):
        dice = self.dice
        low, high = down(total * dice.uniform(0.5, 0.95)), up(total * dice.uniform(1.02, 1.4))
        self._lift(store, 0, self.length, total, high)
        volume = f"volume = uniform({dice.volume(low)}, {dice.volume(high)})"
        store.beside.append(block(f"demand {store.product}", [volume, f"shortage = {dice.price(10, 100)}"]))

    def _optional(self, store):
        """It says so, or its window outlasts the horizon."""
        dice = self.dice
        volume, (start, end) = near(store.demanded * dice.uniform(0.1, 0.4)), dice.window(self.length, 12, 60)
        if outlasts := dice.chance(0.4):
            start, end = self.length - (end - start), self.length
        self._lift(store, start, end, volume * dice.choice([0, dice.random(), 1]), volume)
        window = f"during = {span(start, end + 24)}" if outlasts else f"during = {span(start, end)}; optional = true"
        store.beside.append(block(f"demand {store.product}", [f"volume = {dice.volume(volume)}", window]))

    def _draw_supplies(self):
        dice = self.dice
        kinds = [kind for kind in ("steady_supply", "dated_supply") if kind in dice.wishes]
        for store in self.stores:
            if not (kinds and store.product in store.site.gives and store.surplus < 0):
                continue
            kind, total = dice.choice(kinds), -store.surplus * dice.uniform(0.8, 1.1)
            dice.features.add(kind)
            if kind == "steady_supply":
                rate = near(total / self.length)
                store.supplied.append((0, self.length, rate * self.length))
                store.beside.append(f"supply {store.product} {{ rate = {dice.rate(rate)} }}")
                continue
            count = ceil(self.length / dice.uniform(40, 90))
            for index in range(count):
                hours = self.length // count
                start, end = (index * hours + time for time in dice.window(hours, 6, hours))
                store.supplied.append((start, end, volume := near(total / count * dice.uniform(0.8, 1.2))))
                settings = [f"volume = {dice.volume(volume)}", f"during = {span(start, end)}"]
                store.beside.append(block(f"supply {store.product}", settings))

    def _draw_levels(self):
        dice = self.dice
        sellers = [store for store in self.stores if store.demanded]
        wishes = defaultdict(set)
        if "final_share" in dice.wishes:
            dice.wishes.discard("final_min")  # one setting, written in two ways
        for wish, stores, share in (
            ("limit", self.stores, 0.2),
            ("final_min", sellers, 0.7),
            ("final_share", sellers, 0.7),
            ("final_cover", sellers, 0.7),
            ("holding", self.stores, 0.8),
            ("safety", sellers, 0.7),
            ("settling", [store for store in self.stores if store.received], 0.8),
        ):
            for store in dice.some(wish, stores, share):
                wishes[store].add(wish)
        heels = dice.chance(0.7)
        for store in self.stores:
            self._size(store, wishes[store], heels)

    def _size(self, store, wishes, heel):
        dice, settings = self.dice, store.settings
        delay = self._settle(store) if "settling" in wishes else 0.0
        times = store.corners(0, self.length, delay)
        lowest, highest = store.change(times, delay).min(), store.change(times).max()
        swing = highest - lowest or self._usual(store)
        least = near(swing * dice.uniform(0.05, 0.2), 3) * heel
        stock = up(least - lowest + swing * dice.room(), 5)
        most = up(stock + highest + swing * dice.room())
        final = stock + store.change(self.length)[0]
        settings += [f"stock = {dice.volume(stock)}", f"min = {dice.volume(least)}" * heel]
        if store.product in store.site.takes or dice.chance(0.7):
            settings.append(f"max = {dice.volume(most)}")
        if "limit" in wishes:
            start, end = dice.window(self.length, 8, 60)
            times = store.corners(start, end, delay)
            low = down(stock + store.change(times, delay).min() - swing * dice.room() / 2)
            high = up(stock + store.change(times).max() + swing * dice.room() / 2)
            sides = [f"min = {dice.volume(low)}", f"max = {dice.volume(high)}"]
            settings.append(
                block("limit", [*dice.sample(sides, dice.choice([1, 1, 2])), f"during = {span(start, end)}"])
            )
        if "holding" in wishes:
            settings.append(f"holding = {dice.price(0.05, 0.5)}/d")
        if "safety" in wishes:
            safety = near(least + swing * dice.uniform(0.15, 0.5), 3)
            settings += [f"safety = {dice.volume(safety)}", f"below_safety = {dice.price(0.5, 5)}/d"]
        spare = (final - least) * (1 - dice.room())
        if "final_share" in wishes:
            settings.append(f"final_min = {down(100 * min(1, (least + spare) / stock), 2):g} %")
        if "final_min" in wishes:
            settings.append(f"final_min = {dice.volume(down(least + spare))}")
        if "final_cover" in wishes:
            settings.append(f"final_cover = {down(spare / store.demanded * self.length, 2):g} h")

    def _settle(self, store):
        dice = self.dice
        hours = dice.choice([2, 4, 6, 8, 12, 18, 24])
        store.settings.append(f"settling = {hours} h")
        for run in self.operation.before:
            rate = run.valves.flows.get((store.site, store.product), 0.0)
            start, end = round(run.start, 2), round(run.end, 2)
            if rate > 0 and max(start, -hours) < end and dice.uses("received"):
                start = max(start, -hours)
                store.unsettled.append((start, end, volume := near(rate * (end - start))))
                store.settings.append(
                    block("received", [f"volume = {dice.volume(volume)}", f"during = {span(start, end)}"])
                )
        return hours

    def _draw_deliveries(self):
        dice, volumes = self.dice, defaultdict(list)
        for store in self.stores:
            for _, end, volume in store.deliveries():
                if end < self.length:  # one that the horizon cuts may be smaller
                    volumes[store.site].append(volume)
        for site in dice.some("min_delivery", volumes, 0.8):
            self._settings[site].append(f"min_delivery = {dice.volume(down(min(volumes[site]) * (1 - dice.room())))}")
        for site in dice.some("delivery_cost", volumes, 0.8):
            self._settings[site].append(f"delivery_cost = {dice.money(0.3, 4)}")

    def _draw_valves(self):
        dice = self.dice
        for way, flows_of in (("receive", lambda store: store.received), ("send", lambda store: store.sent)):
            tanks = [(store.settings, flows_of(store)) for store in self.stores if flows_of(store)]
            by_site = defaultdict(list)
            for store in self.stores:
                by_site[store.site] += flows_of(store)
            nodes = [(self._settings[site], flows) for site, flows in by_site.items() if flows]
            for holder, options in (("node", nodes), ("tank", tanks)):
                for settings, flows in dice.some(f"{holder}_{way}_rate", options, 0.7):
                    rates = [volume / (end - start) for start, end, volume in flows]
                    settings.append(f"{way}_rate = {dice.around(rates, dice.rate)}")
                for settings, flows in dice.some(f"{holder}_{way}_volume", options):
                    settings.append(f"{way}_volume = {dice.around([flow[2] for flow in flows], dice.volume)}")
            handling = {"receive": "receiving", "send": "sending"}[way]
            for settings, _ in dice.some(handling, tanks, 0.8):
                settings.append(f"{handling} = {dice.price(0.3, 5)}")
