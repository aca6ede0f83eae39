"""Seeded small networks that use every setting of the run model, and random schedules for them."""

from collections import defaultdict
from dataclasses import replace
from itertools import count
from math import inf
from random import Random

from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import line_restrictions
from pnetc.network.loader import loads
from pnetc.network.model import Interface, Parcel, Range, RateLimit, Tariff
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay import replay

HORIZON = 40
# Pipes, upstream first, and those of them that may form a line.
SHAPES = [
    (["AB"], []),
    (["AB", "BC"], ["AB", "BC"]),
    (["AB", "BC"], ["AB", "BC"]),
    (["AB", "BC", "CD"], ["AB", "BC", "CD"]),
    (["AB", "BC", "BD"], ["AB", "BC"]),
    (["AC", "BC", "CD"], ["AC", "CD"]),
    (["AB", "AC"], []),
]
MONTH = ("cycle", "final", "min_delivery", "delivery_cost", "holding", "safety", "settling")


def random_network(seed, runs=3, rarity=1.0, month=()):
    """A greater `rarity` makes each optional setting rarer. The seed alone decides all but the number of runs.

    `month` names those of `MONTH` that may be added to the same network.
    """
    text, name = _Writer(seed, rarity).text(runs), f"random-{seed}.pnet"
    additions = _month_settings(loads(text, name), Random(f"month {seed}")) if month else ()
    return loads(text + "".join(f"{addition}\n" for kind, addition in additions if kind in month), name)


def random_plan(seed, runs, rarity):
    """The replay of a valid schedule that pumps, on a network that the rows cover in full. Both are drawn until so."""
    networks = ((drawn, random_network(drawn, runs, rarity)) for drawn in count(seed, 1000))
    plans = (replay(network, random_schedule(network, drawn)) for drawn, network in networks)
    return next(
        plan for plan in plans if plan.valid and plan.runs and not any(line_restrictions(Capacity(plan.network)))
    )


def _month_settings(network, random):
    """Statements that reopen the network's parts, each with its kind."""
    pick = random.choice
    for pipe in network.pipes.values():
        cycle = pick(["xy", "xyz", "xzy", "xyxz", "yzxz"] if "z" in network.products else ["xy"])
        neighbours = zip(cycle, cycle[1:] + cycle[0], strict=True)
        free = not (pipe.excludes or pipe.commitments or any(network.forbids(*pair) for pair in neighbours))
        if free and random.random() < 0.6:
            yield "cycle", f"pipe {pipe.name} {{ cycle = {', '.join(cycle)} }}"
    for node in network.nodes.values():
        if any(tank.mode != "send" for tank in node.tanks.values()):
            yield "min_delivery", f"node {node.name} {{ min_delivery = {pick([0, 7, 12])} m3 }}"
            yield "delivery_cost", f"node {node.name} {{ delivery_cost = {pick([0, 4, 25])} USD }}"
    for tank in network.tanks():
        received = pick(["", f"received {{ volume = {tank.stock / 2} m3; during = -6 h..-1 h }}"])
        settings = {
            "final": "" if tank.final_min else pick(["final_min = 50 %", "final_cover = 2 h"]),
            "holding": "holding = 0.05 USD/m3/h",
            "safety": f"safety = {pick([4, 9]) + tank.stock / 2} m3; below_safety = 0.2 USD/m3/h",
            "settling": f"settling = {pick([3, 10])} h; {received}" if tank.mode != "send" else "",
        }
        for kind, text in settings.items():
            if random.random() < 0.4:
                yield kind, f"node {tank.node} {{ tank {tank.product} {{ {text} }} }}"


class _Writer:
    def __init__(self, seed, rarity):
        self.random = Random(seed)
        self.rarity = rarity
        self.products = ["x", "y", "z"][: self.random.choice([2, 2, 3])]
        self.pipes, self.line = self.random.choice(SHAPES)
        self.timed = self.random.random() < 0.6

    def maybe(self, chance, text):
        return text if self.random.random() < chance / self.rarity else ""

    def pick(self, *options):
        return self.random.choice(options)

    def window(self):
        start = self.pick(0, 10, 25)
        return f"{start} h..{self.pick(*(end for end in (10, 25, HORIZON) if end > start))} h"

    def dated(self, chance, text):
        return self.maybe(chance * self.timed, text)

    def text(self, runs):
        pairs = [(a, b) for a in self.products for b in self.products if a != b]
        lines = [
            f"horizon {{ length = {HORIZON} h; runs = {runs}; run_cost = {self.pick(0, 0, 7)} USD }}",
            self.pick("", "", "minimize cost then makespan", "minimize makespan"),
            f"product {', '.join(self.products)}",
            *(self.pair(a, b) for a, b in pairs),
            self.maybe(0.15, "rules { split_streams = false }")
            or self.maybe(0.2, "rules { simultaneous_injections = false }"),
            *map(self.node, sorted(set("".join(self.pipes)))),
            *map(self.pipe, self.pipes),
            self.maybe(0.5 * bool(self.line), f"line L {{ pipes = {', '.join(self.line)} }}"),
        ]
        return "\n".join(lines) + "\n"

    def pair(self, ahead, behind):
        priced = f"interface {ahead} -> {behind} {{ cost = {self.pick(0, 5, 11, 30)} USD }}"
        return self.maybe(0.1, f"forbid {ahead} -> {behind}") or priced

    def valve_settings(self, way, chance):
        return [
            self.maybe(chance, f"{way}_rate = {self.pick(0, 1)} m3/h..{self.pick(2, 3)} m3/h"),
            self.maybe(chance, f"{way}_volume = {self.pick(0, 5)} m3..{self.pick(15, 30)} m3"),
        ]

    def node(self, name):
        head, end = (all(name != pipe[side] for pipe in self.pipes) for side in (1, 0))
        ways = ["send"] * (not end) + ["receive"] * (not head)
        parts = [each for way in ways for each in self.valve_settings(way, 0.25)]
        parts.append(self.maybe(0.3 * (len(ways) == 2), "boost = true"))
        for product in self.products:
            if len(ways) == 1 or self.random.random() < 0.6:
                parts += self.tank(product, self.pick(*ways, "both") if len(ways) == 2 else ways[0])
        return _block(f"node {name}", parts)

    def tank(self, product, mode):
        sends, receives = mode != "receive", mode != "send"
        settings = [
            f"mode = {mode}; stock = {self.pick(20, 40, 60) if sends else self.pick(0, 0, 5)} m3",
            self.maybe(0.1, "min = 3 m3"),
            self.maybe(0.3 * receives, f"max = {self.pick(50, 70) if sends else self.pick(10, 25)} m3"),
            self.maybe(0.07, "final_min = 6 m3"),
            self.maybe(0.5 * sends, f"sending = {self.pick(1, 2)} USD/m3"),
            self.maybe(0.2 * receives, "receiving = 1 USD/m3"),
            self.dated(
                0.12,
                f"limit {{ {self.pick('min = 2', 'max = 45' if sends else 'max = 8')} m3; during = {self.window()} }}",
            ),
            *self.valve_settings("send" if sends else "receive", 0.1),
        ]
        supply = self.maybe(
            0.2 * sends, f"supply {product} {{ rate = 0.5 m3/h; {self.dated(0.6, 'during = ' + self.window())} }}"
        )
        demands = [self.demand(product) for _ in range(self.pick(0, 1, 1, 2) * receives)]
        return [_block(f"tank {product}", settings), supply, *demands]

    def demand(self, product):
        volume, price = f"volume = {self.pick(5, 10, 20)} m3", f"shortage = {self.pick(8, 20)} USD/m3"
        amount = self.pick(volume, volume, f"{volume}; max_rate = 2 m3/h", "rate = 0.25 m3/h", "")
        settings = (
            [amount, "" if self.maybe(0.15, "required") else price]
            if amount
            else ["volume = uniform(5 m3, 25 m3)", price]
        )
        return _block(f"demand {product}", [*settings, self.dated(0.5, f"during = {self.window()}")])

    def pipe(self, name):
        fill = ", ".join(f"{self.pick(5, 10)} m3 of {self.pick(*self.products)}" for _ in range(self.pick(1, 1, 2)))
        settings = [
            f"fill = {fill}; rate = {self.pick(0, 0.5, 1, 1)} m3/h..{self.pick(2, 3)} m3/h",
            self.maybe(0.5, "pumping = 0.5 USD/m3"),
            self.maybe(0.2, f"pumping[{self.pick(*self.products)}] = 2 USD/m3"),
            self.dated(0.3, f"tariff {{ pumping = 3 USD/m3; during = {self.window()} }}"),
            self.dated(0.2, f"closed = {self.window()}"),
            self.maybe(0.3, "state = forward"),
            self.maybe(0.4, "start = 6 USD"),
            self.maybe(0.4, "stop = 9 USD"),
            self.maybe(0.08, f"excludes = {self.products[-1]}"),
            self.maybe(0.5, f"min_batch = {self.pick(4, 12)} m3"),
            self.maybe(0.15, "one_product_per_run = true"),
            self.maybe(0.1, "always_moving = true"),
            self.maybe(0.1, "keep_interfaces_moving = true"),
            self.maybe(0.12, self.commitments(name)),
        ]
        return _block(f"pipe {name}: {name[0]} -> {name[1]}", settings)

    def commitments(self, pipe):
        names = [f"{pipe}{number}" for number in range(self.pick(1, 2))]
        batches = [
            _block(
                f"batch {name}",
                [
                    f"product = {self.pick(*self.products[:-1], 'x')}; volume = 12 m3..{self.pick(12, 20)} m3",
                    self.dated(0.4, "during = 10 h..40 h"),
                ],
            )
            for name in names
        ]
        return "\n".join(
            [*batches, self.maybe(0.4, f"sequence = {', '.join(names)}"), self.maybe(0.3, "other_batches = false")]
        )


def _block(header, statements):
    return "\n".join([f"{header} {{", *filter(None, statements), "}"])


def random_schedule(network, seed, tries=60):
    """Runs made up by pushing product through the pipes, each kept if the replay accepts it. Nothing is lifted."""
    random, steps = Random(seed), []
    fills = {name: pipe.fill for name, pipe in network.pipes.items()}
    for _ in range(tries):
        start = (steps[-1].end if steps else 0) + random.choice([0, 0, 0, 0, 3])
        hours = random.choice([4, 6, 8, 12])
        pumps = _random_pumps(network, fills, hours, random)
        replayed = replay(network, Schedule((*steps, Step(start, start + hours, pumps))))
        if pumps and replayed.valid:
            steps, fills = list(replayed.schedule.steps), replayed.slices[-1].fills
    return Schedule(tuple(steps))


def _random_pumps(network, fills, hours, random):
    arriving, pumps, shares = defaultdict(list), [], {}
    for name, pipe in network.pipes.items():
        action, stream = random.choice(["stand", "send", "pass", "pass", "pass"]), arriving[pipe.source]
        if action == "pass" and stream:
            share = shares.setdefault(pipe.source, random.choice([1, 1, 0.5, 1.5]))
            parcels = tuple(Parcel(parcel.product, parcel.volume * share) for parcel in stream)
        elif action != "stand":
            parcels = (Parcel(random.choice(network.products), hours * random.choice([1, 1.5, 2])),)
        else:
            continue
        pumps.append(Pump(name, "forward", parcels))
        left = pumps[-1].volume
        for parcel in (*reversed(fills[name]), *parcels):
            if left > 1e-9:
                arriving[pipe.target].append(Parcel(parcel.product, min(left, parcel.volume)))
                left -= parcel.volume
    return tuple(pumps)


RULES = (
    *("min_run", "min_stop", "max_batch", "max_batch[p]", "min_batch[p]", "rate[p]", "limit", "tariff[p]"),
    *("interface", "forbid", "closed node"),
)


def with_rules(network, seed, kinds, most=2, kept=None):
    """With up to `most` operating rules of each kind. With a schedule `kept`, only such as it keeps."""
    random = Random(f"rules {seed}")
    for kind in kinds:
        added = 0
        for _ in range(8 * most):
            stricter = _with_rule(network, kind, random)
            if added < most and (kept is None or replay(stricter, kept).valid):
                network, added = stricter, added + 1
    return network


def _with_rule(network, kind, random):
    """Its figures are not round, and a rate or a price may be on either side of the usual one."""
    pipe, (product, other) = random.choice(list(network.pipes.values())), random.sample(network.products, 2)
    start = random.choice([0.0, random.uniform(0, 25)])
    window = Window(start, min(HORIZON, start + random.uniform(3, 25)))
    rate = Range(random.choice([0.0, random.uniform(0.1, 1.4)]), random.uniform(1.4, 4.5))
    volume, hours = random.uniform(5, 30), random.uniform(2, 17)
    if kind == "closed node":
        node = random.choice(list(network.nodes.values()))
        return replace(network, nodes={**network.nodes, node.name: replace(node, closed=(*node.closed, window))})
    lasted = {"state_for": random.choice([inf, random.uniform(0, 6)])}
    opened = {"open_batch": pipe.min_batch + random.uniform(0, 9)} if random.random() < 0.3 else {}
    own = Interface(random.uniform(0, 40), random.uniform(0, 3))
    tariff = Tariff(random.choice([0.0, random.uniform(0, 2)]), window, {product: random.uniform(-0.4, 4)})
    fields = {
        "min_run": {"min_run": hours, **lasted},
        "min_stop": {"min_stop": hours / 2, **lasted},
        "max_batch": {"max_batch": volume, **opened},
        "max_batch[p]": {"max_batch_by_product": {**pipe.max_batch_by_product, product: volume}},
        "min_batch[p]": {"min_batch_by_product": {**pipe.min_batch_by_product, product: volume / 2}},
        "rate[p]": {"rate_by_product": {**pipe.rate_by_product, product: rate}},
        "limit": {"limits": (*pipe.limits, RateLimit(rate, window))},
        "tariff[p]": {"tariffs": (*pipe.tariffs, tariff)},
        "interface": {"interfaces": {**pipe.interfaces, (other, product): own}},
        "forbid": {"interfaces": {**pipe.interfaces, (other, product): Interface(forbidden=True)}},
    }
    return replace(network, pipes={**network.pipes, pipe.name: replace(pipe, **fields[kind])})
