"""Seeded networks with a schedule each, for tests of what is done to a schedule afterwards."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from random import Random
from zoneinfo import ZoneInfo

from pnetc.network.loader import loads
from pnetc.network.model import Display, Parcel, Unit
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.rest import without_first
from support.random_periods import small, tiny
from support.random_schedules import random_schedules

BARREL = 0.158987294928
CHICAGO = ZoneInfo("America/Chicago")
# No dates; dates without a zone; and the evenings before the clocks go forward and back.
STARTS = (
    None,
    datetime(2027, 3, 1, 6),
    datetime(2027, 3, 13, 22, tzinfo=CHICAGO),
    datetime(2027, 11, 6, 21, tzinfo=CHICAGO),
)
PRODUCTS = ("gasoline", "diesel", "jet")
TREE = """
horizon {{ length = 100 h; runs = 20; run_cost = 70 USD }}
product gasoline, diesel, jet
interface gasoline <-> diesel {{ cost = 300 USD }}
interface diesel -> jet, jet -> gasoline {{ cost = 500 USD }}
node A, B, C, D {{
  tank gasoline, diesel, jet {{ stock = 90_000 m3; receiving = 0.1 USD/m3; sending = 0.2 USD/m3 }}
}}
node A {{ supply jet {{ rate = 40 m3/h; during = 3 h..31 h }} }}
node B {{ boost = true; tank jet {{ limit {{ max = 200_000 m3; during = 10 h..40 h }} }} }}
node C {{
  demand diesel {{ volume = 900 m3; during = 5 h..60 h; max_rate = 80 m3/h; shortage = 4 USD/m3 }}
  demand diesel {{ volume = 700 m3; during = 0 h..35 h; shortage = 9 USD/m3 }}
  demand jet {{ rate = 10 m3/h; shortage = 3 USD/m3 }}
}}
node D {{ demand gasoline {{ volume = uniform(300 m3, 2000 m3); shortage = 2 USD/m3 }} }}
pipe AB: A -> B {{ fill = {0}; tariff {{ pumping = 2 USD/m3; during = 7 h..19 h }} }}
pipe BC: B -> C {{ fill = {1} }}
pipe BD: B -> D {{ fill = {2} }}
pipe AB, BC, BD {{ rate = 10 m3/h..900 m3/h; pumping = 1 USD/m3; start = 90 USD; stop = 40 USD; min_batch = 1 L }}
"""
# The share of a run's rate in each moving pipe.
PATTERNS = (
    {"AB": 1, "BC": 1},
    {"AB": 1, "BD": 1},
    {"AB": 1},
    {"BC": 1},
    {"AB": 1, "BC": 0.4},
    {"AB": 1, "BC": 0.7, "BD": 0.3},
    {"AB": 0.5, "BD": 1},
)


@cache
def period_replays(seed):
    text = (small if seed % 2 else tiny)(seed, strict=False)
    network = _dressed(loads(text), seed // 2)
    return [replay(network, schedule) for schedule in random_schedules(text, count=2, seed=seed, tries=15)]


@cache
def run_replays(seed):
    random = Random(seed)
    fills = [
        ", ".join(f"{random.randint(200, 1500)} m3 of {each}" for each in random.sample(PRODUCTS, 2)) for _ in "123"
    ]
    network = _dressed(loads(TREE.format(*fills)), seed)
    contents = {name: pipe.fill[::-1] for name, pipe in network.pipes.items()}  # outlet first
    steps, now, pattern, rate = [], 0.0, PATTERNS[0], 300.0
    for _ in range(random.randint(0, 8)):
        if random.random() < 0.7:
            now += random.choice((0, 0, 2.5))
            pattern, rate = random.choice(PATTERNS), random.uniform(100, 900)
        steps.append(_run(random, contents, now, {name: rate * share for name, share in pattern.items()}))
        now = steps[-1].end
    steps.append(Step(now, 100.0))
    return [replay(network, Schedule(tuple(replace(step, lifts=_lifts(random, step)) for step in steps)))]


def _dressed(network, seed):
    display = Display(Unit("bbl", BARREL), Unit("bbl/d", BARREL / 24)) if seed % 3 else Display()
    return replace(network, horizon=replace(network.horizon, start=STARTS[seed % 4]), display=display)


def _run(random, contents, start, rates):
    """It ends at the latest when an interface reaches a node that takes product."""
    passes_whole = len(rates) == 2 and len(set(rates.values())) == 1
    tapped = [name for name in rates if not (passes_whole and name == "AB")]
    hours = min(random.uniform(2, 8), *(contents[name][0].volume / rates[name] for name in tapped))
    pumps, arriving = [], (Parcel(random.choice(PRODUCTS), 1.0),)
    for name, rate in rates.items():
        scale = rate * hours / sum(parcel.volume for parcel in arriving)
        parcels = tuple(Parcel(parcel.product, parcel.volume * scale) for parcel in arriving)
        pumps.append(Pump(name, "forward", parcels))
        queue = contents[name] + parcels
        contents[name] = without_first(queue, rate * hours)
        if name == "AB":
            arriving = without_first(queue[::-1], sum(parcel.volume for parcel in contents[name]))[::-1]
    return Step(start, start + hours, tuple(pumps))


def _lifts(random, step):
    hours = step.end - step.start
    lifts = [Lift("C", "jet", random.choice((10, 10, 4)) * hours), Lift("D", "gasoline", random.uniform(0, 200))]
    window = Window(max(step.start + hours / 3, 5), min(step.end, 35))
    if window.length > 0:
        lifts.append(Lift("C", "diesel", min(170, 60 * window.length), window))
    return tuple(lift for lift in lifts if random.random() < 0.8)
