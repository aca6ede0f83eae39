"""Seeded networks of two pipes, drawn around a valid plan, and small enough for proofs.

They tempt a search to false verdicts. The tanks hold little more than the plan needs, pumping is cheap only while the
plan pumps, so that many runs pay, and one pipe may be twenty thousand times the other.
"""

from collections import defaultdict
from itertools import accumulate
from math import exp, log
from random import Random

from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay

PIPES = {"Trunk": ("Refinery", "Terminal"), "Stub": ("Terminal", "Airfield")}


def cramped(seed, bursts=None, spare_runs=None):
    """The replay of the plan. `spare_runs` beyond the plan's are allowed, and with None, `runs = auto`."""
    random = Random(f"cramped {seed}")
    products = ["diesel", "jet"][: random.choice([1, 2, 2])]
    sizes = {"Trunk": _spread(random, 1e3, 1e6)}
    sizes["Stub"] = sizes["Trunk"] / random.choice([_spread(random, 1, 30), _spread(random, 2e3, 2e4)])
    fills = {pipe: random.choice(products) for pipe in PIPES}
    steps, flows = _operate(random, products, sizes, fills, bursts or random.randint(1, 4))
    end = steps[-1].end
    tanks, sales = _tanks(random, products, steps, flows)
    runs = "auto" if spare_runs is None else len(steps) - 1 + spare_runs
    run_cost = random.choice([0, 0, sizes["Trunk"] / 97])
    lines = [
        f"horizon {{ length = {end!r} h; runs = {runs}; run_cost = {run_cost!r} USD }}",
        f"product {', '.join(products)}",
        f"interface diesel <-> jet {{ cost = {sizes['Stub'] * random.random()!r} USD }}" * (len(products) > 1),
        "node Terminal { boost = true }",
        *tanks,
        *(_pipe(random, pipe, sizes, fills[pipe], steps) for pipe in PIPES),
    ]
    lifted = (
        Step(
            step.start, step.end, step.pumps, tuple(Lift(*tank, rate * (step.end - step.start)) for tank, rate in sales)
        )
        for step in steps
    )
    return replay(loads("\n".join(lines), f"cramped-{seed}.pnet"), Schedule(tuple(lifted)))


def _spread(random, low, high):
    return exp(random.uniform(log(low), log(high)))


def _operate(random, products, sizes, fills, bursts):
    """Bursts of pumping with pauses between, and by tank what each step brings it."""
    contents = {pipe: [[fills[pipe], sizes[pipe]]] for pipe in PIPES}
    steps, flows, now = [], defaultdict(lambda: [0.0] * (2 * bursts)), 0.0
    for burst in range(bursts):
        pumps = []
        for pipe in random.choice([["Trunk"], ["Stub"], list(PIPES), list(PIPES)]) if burst else PIPES:
            product, (arriving, ahead) = random.choice(products), contents[pipe][0]
            volume = sizes[pipe] * random.uniform(0.15, 0.7)
            volume = ahead if volume > ahead - sizes[pipe] / 10 else volume
            contents[pipe][0][1] -= volume
            contents[pipe] = [each for each in (*contents[pipe], [product, volume]) if each[1] > 0]
            flows[PIPES[pipe][0], product][2 * burst] -= volume
            flows[PIPES[pipe][1], arriving][2 * burst] += volume
            pumps.append(Pump(pipe, "forward", (Parcel(product, volume),)))
        _, pumped, now = times = list(accumulate([now, random.uniform(2, 7), random.uniform(4, 19)]))
        steps += [Step(times[0], pumped, tuple(pumps)), Step(pumped, now)]
    return steps, flows


def _tanks(random, products, steps, flows):
    """What a tank gains in all is sold at a steady rate, or is its `final_min`."""
    lines, sales = [], []
    for (node, product), gains in flows.items():
        rate = max(0.0, sum(gains)) / steps[-1].end * (random.random() < 0.7)
        changes = (gain - rate * (step.end - step.start) for gain, step in zip(gains, steps, strict=True))
        levels = list(accumulate(changes, initial=0.0))
        room = (max(levels) - min(levels)) * random.choice([0, 0.03, 0.2])
        stock = room - min(levels)
        final = f"; final_min = {stock + levels[-1]!r} m3" * (not rate and levels[-1] > 0)
        tank = f"tank {product} {{ stock = {stock!r} m3; max = {stock + max(levels) + room!r} m3{final} }}"
        demand = f"; demand {product} {{ rate = {rate!r} m3/h }}" * (rate > 0)
        lines.append(f"node {node} {{ {tank}{demand} }}")
        sales += [((node, product), rate)] * (rate > 0)
    return lines, sales


def _pipe(random, pipe, sizes, fill, steps):
    rates = [pump.volume / (step.end - step.start) for step in steps for pump in step.pumps if pump.pipe == pipe]
    price = _spread(random, 0.3, 3) * (sizes["Trunk"] / sizes[pipe]) ** random.random()
    pauses = ", ".join(f"{step.start!r} h..{step.end!r} h" for step in steps if not step.pumps)
    settings = [
        f"fill = {sizes[pipe]!r} m3 of {fill}",
        f"rate = {min(rates) * random.choice([0, 0.8, 1])!r} m3/h..{max(rates) * random.choice([1, 1.1])!r} m3/h",
        f"pumping = {price!r} USD/m3; start = {price * sizes[pipe] * random.choice([0, 0.02])!r} USD",
        *[f"tariff {{ pumping = {3 * price!r} USD/m3; during = {pauses} }}"] * (random.random() < 0.6),
    ]
    return f"pipe {pipe}: {' -> '.join(PIPES[pipe])} {{ {'; '.join(settings)} }}"
