"""The first level: which batches to send, judged by one loose run that stands for the whole schedule.

It starts from the sequences of the aggregate optimum, which knows what each interface costs but not what a batch's
place does to the deliveries. Open slots are then put between the batches, for as long as that gains anything.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from pnetc.compiler.ir import ABSENT, Expr, Floats, Problem, total
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.slots import BatchSequences, GroupKey, Slot, lay_out_sequences
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import LOOSE
from pnetc.planning.two_level.quotas import Quotas
from pnetc.planning.two_level.workshop import Workshop

ROUND_SECONDS = 6.0
ROUND_NODES = 500
MISLED = 0.005  # the share by which counting lots may raise the value


@dataclass(frozen=True, slots=True, eq=False)
class Batches:
    """A solution of the loose run."""

    plan: dict[GroupKey, list[str]]
    quotas: Quotas
    value: float
    moved: dict[str, float]  # by pipe
    lots: float
    hours: float


def judge(shop: Workshop, plan: BatchSequences, random: Random) -> Batches | None:
    """The best use of a plan's slots, any of which may stay empty."""
    compiled = _loose_model(shop, plan)
    return _search(shop, compiled, _sparing_problem(shop, compiled, (), random), None, random)


def vary(shop: Workshop, batches: Batches, more: int, random: Random) -> Batches | None:
    """The best batches found with `more` open slots among these."""
    plan = _with_open_slots(batches.plan, more, random)
    compiled = _loose_model(shop, plan)
    groups = compiled.spec.layout.groups
    opened = {slot for key in groups for slot, product in zip(groups[key], plan[key], strict=True) if product is None}
    problem = _sparing_problem(shop, compiled, opened, random)
    start = _solve(shop, random, batches.quotas.imposed_on(compiled, problem, opened))
    return _search(shop, compiled, problem, start, random)


def rearrange(shop: Workshop, batches: Batches, random: Random) -> Batches | None:
    """With one batch, or a whole group, moved. Orders that tie here can differ much in their starts and stops."""
    plan = {key: list(products) for key, products in batches.plan.items()}
    places = [(products, at) for products in plan.values() if len(products) > 1 for at in range(len(products))]
    if not places:
        return None
    products, at = random.choice(places)
    moved = products.pop(at)
    products.insert(random.choice([place for place in range(len(products) + 1) if place != at]), moved)
    if random.random() < 1 / 3:
        random.shuffle(products)
    return judge(shop, plan, random)


def into_lots(shop: Workshop, batches: Batches, price: float, random: Random) -> Batches | None:
    """The loose run has many optima. Those with few lots and time to spare are the easiest to turn into runs.

    `price` is roughly what a run costs.
    """
    compiled = _loose_model(shop, batches.plan)
    hours = compiled.objectives["makespan"] / shop.network.horizon.length
    ease = _lots(compiled) * 2 ** random.uniform(-2, 0) + hours * 2 ** random.uniform(0, 4)
    problem, gap = shop.problem_of(compiled, ease * price), shop.gap_of(price / 4)
    start = _solve(shop, random, batches.quotas.imposed_on(compiled, problem), gap=gap)
    return _read(shop, compiled, _solve(shop, random, problem, start, gap))


def _search(
    shop: Workshop, compiled: CompiledRuns, problem: Problem, start: Floats | None, random: Random
) -> Batches | None:
    """Lots take most of the binaries and seldom decide the order, so they count from the start only if they did."""
    rough = _without_lots(compiled, problem)
    sketch = _solve(shop, random, rough, start)
    if sketch is None:
        return None
    whole = _solve(shop, random, problem.fixing(np.where(rough.integer, sketch, np.nan)))
    misled = whole is None or problem.objective(whole) > problem.objective(sketch) + MISLED * abs(
        problem.objective(sketch)
    )
    best = min((each for each in (whole, start) if each is not None), key=problem.objective, default=None)
    if misled and (best is None or best is start):
        best = _solve(shop, random, problem, best)
    return _read(shop, compiled, best)


def _loose_model(shop: Workshop, plan: BatchSequences) -> CompiledRuns:
    return shop.compile(ModelSpec(shop.frozen_runs + 1, lay_out_sequences(shop.capacity, plan), variant=LOOSE))


def _with_open_slots(plan: BatchSequences, count: int, random: Random) -> BatchSequences:
    """Long groups get more of them. So do the ends of groups, where the batches that stay in the pipe are."""
    opened = {key: list(products) for key, products in plan.items()}
    places = [(key, at) for key, products in plan.items() for at in range(len(products) + 1)]
    places += [(key, len(products)) for key, products in plan.items() if not key[1]] * 2
    for key, at in sorted(random.choices(places, k=count) if places else (), reverse=True):
        opened[key].insert(at, None)
    return opened


def _lots(compiled: CompiledRuns) -> Expr:
    return compiled.backlog.transfers if compiled.backlog else Expr.of(0.0)


def _sparing_problem(shop: Workshop, compiled: CompiledRuns, opened: Collection[Slot], random: Random) -> Problem:
    """A trifle for each batch keeps idle ones out. It is less in open slots, so that equally good plans take turns."""
    size = total(
        carries.sum() * (1.0 if slot in opened else random.uniform(1.0, 2.0))
        for slot, carries in compiled.carries.items()
        if slot.group
    )
    return shop.problem_of(compiled, size * (3e-5 * max(1.0, shop.bound)))


def _without_lots(compiled: CompiledRuns, problem: Problem) -> Problem:
    ways = (way for station in compiled.stations.values() for way in (station.received, station.sent))
    counts = total([_lots(compiled), *(way.on[:, -1].sum() for way in ways)])
    integer = problem.integer.copy()
    integer[counts.columns[counts.columns != ABSENT]] = False
    return replace(problem, integer=integer)


def _solve(
    shop: Workshop, random: Random, problem: Problem, start: Floats | None = None, gap: float = 1e-5
) -> Floats | None:
    seed = random.randrange(1000)
    return shop.solve(problem, ROUND_SECONDS, gap=gap, seed=seed, nodes=ROUND_NODES, start=start).values


def _read(shop: Workshop, compiled: CompiledRuns, values: Floats | None) -> Batches | None:
    if values is None:
        return None
    empty = {slot for slot, carries in compiled.carries.items() if carries.value(values).sum() < 0.5}
    moved = {name: float(stream.volume.value(values).sum()) for name, stream in compiled.streams.items()}
    figures = (compiled.objectives[shop.objective], _lots(compiled), compiled.objectives["makespan"])
    value, lots, hours = (float(each.value(values)) for each in figures)
    used = compiled.sequences(values)
    plan = {key: used.get(key, []) for key in shop.groups}
    return Batches(plan, Quotas.of(compiled, values, empty), value, moved, lots, hours)
