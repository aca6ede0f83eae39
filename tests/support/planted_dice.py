"""The chances behind one planted network, and how its numbers are rounded and written."""

from math import ceil, exp, floor, log, log10
from random import Random

# Each setting, and the chance that a network wishes for it. It gets it if its shape and its plan allow.
CHANCES = {
    "interface": 0.45, "forbid": 0.4, "excludes": 0.3, "min_batch": 0.3, "pumping_by_product": 0.15, "tariff": 0.3,
    "closed": 0.25, "start": 0.3, "stop": 0.15, "state": 0.3, "run_cost": 0.3, "fixed_runs": 0.15, "fixed_rate": 0.12,
    "line": 0.4, "fill_paid": 0.5, "dates": 0.3,
    "node_receive_rate": 0.25, "node_send_rate": 0.12, "node_receive_volume": 0.12, "node_send_volume": 0.12,
    "tank_receive_rate": 0.12, "tank_send_rate": 0.12, "tank_receive_volume": 0.12, "tank_send_volume": 0.12,
    "receiving": 0.15, "sending": 0.15,
    "no_split_streams": 0.15, "no_simultaneous_injections": 0.45, "one_product_per_run": 0.15, "always_moving": 0.13,
    "keep_interfaces_moving": 0.13,
    "batch": 0.3, "sequence": 0.45, "no_other_batches": 0.4,
    "steady_demand": 0.25, "daily_sales": 0.35, "volume_demand": 0.3, "max_rate": 0.5, "uncertain_demand": 0.15,
    "optional_demand": 0.15, "steady_supply": 0.35, "dated_supply": 0.3,
    "limit": 0.2, "final_min": 0.2, "final_share": 0.15, "final_cover": 0.15,
    "holding": 0.2, "safety": 0.18, "settling": 0.22, "received": 0.7, "cycle": 0.25, "cycle_place": 0.5,
    "min_delivery": 0.2, "delivery_cost": 0.2,
}  # fmt: skip
UNITS = {"m3": 1.0, "bbl": 0.158987294928, "kbbl": 158.987294928, "gal": 0.003785411784, "L": 0.001}


class Dice(Random):
    """Volumes are in the network's own `unit` until the schedule is made. Times are hours."""

    def __init__(self, seed):
        super().__init__(f"planted {seed}")
        self.wishes = {name for name, chance in CHANCES.items() if self.chance(chance)}
        self.features = set()
        self.unit = self.choices(list(UNITS), [5, 5, 1, 1, 0.5])[0]
        self.currency = self.choice(["USD", "USD", "USD", "EUR"])
        self.top_rate = self.spread(60, 3000) / UNITS[self.unit]
        self.hour_cost = self.spread(15, 900)  # of pumping in the widest pipe; all other money is in scale with it
        self._room = self.uniform(0.07, 0.23)

    def chance(self, share):
        return self.random() < share

    def spread(self, low, high):
        """Each order of magnitude is as likely as the next."""
        return exp(self.uniform(log(low), log(high)))

    def room(self):
        """The share, from 5 to 30 %, by which a limit stands off from what the plan needs."""
        return self._room * self.uniform(0.72, 1.3)

    def some(self, wish, options, share=0.5):
        """At least one of the options, if the network wishes for this setting."""
        options = list(options)
        if wish not in self.wishes or not options:
            return []
        self.features.add(wish)
        return [each for each in options if self.chance(share)] or [self.choice(options)]

    def uses(self, wish):
        return bool(self.some(wish, [wish]))

    def volume(self, amount):
        return f"{amount:.12g} {self.unit}"

    def rate(self, amount):
        return f"{self.volume(amount)}/h"

    def around(self, amounts, write):
        """A range that holds all the amounts."""
        return f"{write(down(min(amounts) * (1 - self.room())))}..{write(up(max(amounts) * (1 + self.room())))}"

    def money(self, low, high):
        """The cost of so many hours of pumping."""
        return f"{near(self.hour_cost * self.spread(low, high), 3):.12g} {self.currency}"

    def price(self, low, high):
        """So many times the price of pumping."""
        return f"{near(self.hour_cost / self.top_rate * self.spread(low, high), 3):.12g} {self.currency}/{self.unit}"

    def window(self, length, shortest, longest):
        hours = min(self.uniform(shortest, longest), length)
        start = floor(self.uniform(0, length - hours) * 2) / 2
        return start, min(length, start + ceil(hours))


def _rounded(how, amount, digits):
    if amount <= 0:
        return 0.0
    step = 10.0 ** (floor(log10(amount)) + 1 - digits)
    return float(f"{how(amount / step) * step:.12g}")


def near(amount, digits=4):
    return _rounded(round, amount, digits)


def down(amount, digits=3):
    return _rounded(floor, amount, digits)


def up(amount, digits=3):
    return _rounded(ceil, amount, digits)


def span(start, end):
    return f"{start:.12g} h..{end:.12g} h"


def block(header, statements):
    """On one line if it is short."""
    statements = [each for each in statements if each]
    line = f"{header} {{ {'; '.join(statements)} }}" if statements else header
    if len(line) <= 116 and "\n" not in line:
        return line
    return "\n  ".join([f"{header} {{", *(each.replace("\n", "\n  ") for each in statements)]) + "\n}"
