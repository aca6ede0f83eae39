"""Seeded networks with runs, each drawn around a plan that is known to be valid.

A layout is drawn and operated first. Its tanks, sales and rules are then fitted to what happened, with some room, so
the plan is valid but seldom the best.
"""

from dataclasses import dataclass
from math import ceil

from pnetc.network.loader import loads
from pnetc.network.model import MOST_RUNS, Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay
from support.planted_dice import CHANCES, UNITS, Dice, block
from support.planted_layout import SHAPES, Layout
from support.planted_nodes import Nodes
from support.planted_operation import SHORTEST, Operation, Stuck
from support.planted_pipes import Pipes, interfaces
from support.planted_rules import Rules

OBJECTIVES = {"cost": 70, "cost then makespan": 16, "makespan": 14}
FEATURES = frozenset(
    {
        *CHANCES,
        *SHAPES,
        *(f"minimize_{objective.replace(' ', '_')}" for objective in OBJECTIVES),
        *("fork_at_junction", "fork_at_terminal", "boost", "injection", "injection_on_line", "breakout", "pause"),
        *("batch_range", "batch_window", "shortage", "required_demand"),
    }
)
ATTEMPTS = 100
PICKY_ATTEMPTS = 4  # after these, a plan need not boost, inject or break out wherever its layout may


@dataclass(frozen=True)
class Planted:
    text: str
    network: Network
    schedule: Schedule
    replay: Replay
    features: frozenset[str]  # those of FEATURES and RULES that it has


def planted(seed, days=None, rules=False):
    """The horizon is 3 to 10 days, unless `days` is given. `rules` adds some of RULES, or those that it names."""
    dice = Dice(seed)
    length = round(24 * days) if days else 24 * dice.randint(3, 9) + dice.choice([0, 0, 24, dice.randint(1, 23)])
    objective = dice.choices(list(OBJECTIVES), list(OBJECTIVES.values()))[0]
    dice.features.add(f"minimize_{objective.replace(' ', '_')}")
    layout = Layout(dice)
    operation = _operated(layout, length, early="makespan" in objective or dice.chance(0.3))
    dated = dice.uses("dates")
    # Where a shortage is allowed, the earliest finish is to pump nothing.
    nodes = Nodes(operation, length, must_meet=objective == "makespan")
    shared = ["split_streams = false" * (not layout.splits), "simultaneous_injections = false" * (not layout.together)]
    parts = [
        f'title "Planted network {seed}"',
        _horizon(dice, length, len(operation.runs), dated),
        f"minimize {objective}",
        f"currency {dice.currency}" * (dice.currency != "USD"),
        f"display {{ volume = {dice.unit} }}",
        block("rules", shared) * any(shared),
        f"product {', '.join(layout.products)}",
        interfaces(operation),
        nodes.text,
        Pipes(operation, length, dated).text,
    ]
    text = "\n".join(filter(None, parts)) + "\n"
    network, schedule = loads(text, f"planted-{seed}.pnet"), _schedule(operation, nodes.stores, length)
    if rules:
        text += Rules(operation, replay(network, schedule), rules).text
        network = loads(text, f"planted-{seed}.pnet")
    return Planted(text, network, schedule, replay(network, schedule), frozenset(dice.features))


def _operated(layout, length, early):
    """Only the operation is drawn again, so no shape or setting grows rarer for being hard to operate."""
    dice, most = layout.dice, 80 * max(1, length / 240)
    batch_hours = max(dice.uniform(7, 18), min(length, 240) * len(layout.legs) / 110)
    for attempt in range(ATTEMPTS):
        try:
            operation = Operation(layout, dice, length * (dice.uniform(0.8, 0.95) if early else 1), batch_hours)
        except Stuck:
            continue
        count = len(operation.runs)
        if not 10 <= count <= most:
            batch_hours *= 0.8 if count < 10 else 1.2
        elif _is_plausible(operation) and (attempt >= PICKY_ATTEMPTS or _done(operation) >= _meant(layout)):
            dice.features |= _done(operation)
            return operation
    raise RuntimeError(f"no plan was found in {ATTEMPTS} attempts")


def _is_plausible(operation):
    """Every pipe is used, and no run or batch is a scrap."""
    for leg, fill in operation.fill.items():
        volumes = [each[1] for each in (*fill, *operation.stretches(leg))]
        if len(volumes) == len(fill) or min(volumes) < 0.005 * sum(volume for _, volume in fill):
            return False
    return min(run.hours for run in operation.runs) > SHORTEST


def _meant(layout):
    roles = {"boost": "boosts", "injection": "injects", "breakout": "breakout"}
    return {feature for feature, role in roles.items() if any(getattr(site, role) for site in layout.sites)}


def _done(operation):
    done, received = set(), set()
    for run in operation.runs:
        valves = run.valves
        received |= {key for key, rate in valves.flows.items() if rate > 0}
        done |= set() if valves.rates else {"pause"}
        for leg, product in valves.products.items():
            site = leg.source
            if not site.inlets or valves.flows.get((site, product), 0) >= 0:
                continue
            if site.breakout:
                done |= {"breakout"} if (site, product) in received else set()
            elif leg in valves.feeders:
                done.add("boost")
            else:
                done |= {"injection", "injection_on_line"} if leg.before else {"injection"}
    return done


def _horizon(dice, length, runs, dated):
    allowed = ceil(runs * (1 + dice.room()))
    settings = [
        f"length = {length} h",
        f"runs = {allowed if allowed <= MOST_RUNS and dice.uses('fixed_runs') else 'auto'}",
        f"run_cost = {dice.money(0.2, 2)}" * dice.uses("run_cost"),
        f"start = 2027-{dice.randint(1, 12):02}-{dice.randint(1, 28):02} {dice.choice([0, 6, 7]):02}:00" * dated,
    ]
    return block("horizon", settings)


def _schedule(operation, stores, length):
    size = UNITS[operation.dice.unit]
    spells = [(run.start, run.end, run.parcels) for run in operation.runs]
    if spells[-1][1] < length:
        spells.append((spells[-1][1], length, {}))
    steps = []
    for start, end, parcels in spells:
        pumps = (
            Pump(leg.name, "forward", tuple(Parcel(product, volume * size) for product, volume in entering))
            for leg, entering in parcels.items()
        )
        lifts = (
            Lift(store.site.name, store.product, size * volume * part.length / (last - first), part)
            for store in stores
            for first, last, volume in store.lifted
            if volume and first < end and start < last
            for part in [Window(max(first, start), min(last, end))]
        )
        steps.append(Step(start, end, tuple(pumps), tuple(lifts)))
    return Schedule(tuple(steps))
