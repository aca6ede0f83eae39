"""The first level: which batches to send, judged by one loose run that stands for the whole schedule.

It starts from the sequences of the aggregate optimum, which knows what each interface costs but not what a batch's
place does to the deliveries. Open slots are then put between the batches, for as long as that gains anything.
"""

from dataclasses import dataclass
from math import inf
from random import Random

import numpy as np

from pnetc.compiler.ir import total
from pnetc.compiler.runs.shape import Shape
from pnetc.compiler.runs.slots import GroupKey, Plan, lay_out_plan
from pnetc.planning.runs.outline import Outline
from pnetc.planning.runs.workshop import Workshop

ROUND_SECONDS = 2.0
PATIENCE = 3  # rounds in a row without gain


@dataclass(frozen=True, slots=True)
class Batches:
    plan: dict[GroupKey, list[str]]
    value: float


def pick_batches(shop: Workshop, guide: Outline, start: Batches | None, seconds: float, random: Random) -> Batches:
    deadline = shop.search.seconds + seconds
    sequences = guide.sequences(shop.network.products, random)
    best = start or _solve(shop, sequences, random) or Batches(sequences, inf)
    failures = 0
    while failures < PATIENCE and best.value > shop.bound * (1 + 1e-4) and shop.search.seconds < deadline:
        if shop.over:
            break
        found = _solve(shop, with_open_slots(best.plan, 2 + failures, random), random)
        failures += 1
        if found and found.value < best.value - 1e-6 * max(1.0, abs(found.value)):
            best, failures = found, 0
    return best


def with_open_slots(plan: Plan, count: int, random: Random) -> Plan:
    """So many more in each group, and one at its end, where the batches that stay in the pipe are."""
    opened = {}
    for key, products in plan.items():
        opened[key] = slots = [*products, None]
        for _ in range(count - 1 if products else 0):
            slots.insert(random.randrange(len(slots)), None)
    return opened


def _solve(shop: Workshop, plan: Plan, random: Random) -> Batches | None:
    compiled = shop.compile(Shape(shop.frozen_runs + 1, lay_out_plan(shop.capacity, plan), loose=True))
    if compiled.backlog is None:
        return None
    # A trifle for each batch and lot keeps those that do nothing out of the plan.
    trifle = 1e-5 * max(1.0, shop.bound)
    size = total(carries.sum() for slot, carries in compiled.carries.items() if slot.group)
    problem = shop.problem(compiled.model, compiled.objectives, size * trifle)
    problem = problem.capping(compiled.backlog.runs, shop.most_runs - shop.frozen_runs)
    closed = np.full(problem.column_count, np.nan)
    for slot, carries in compiled.carries.items():
        if len(slot.products) > 1:
            closed[carries.column[carries.varies]] = 0.0
    start = shop.solve(problem.fixing(closed), ROUND_SECONDS, gap=1e-4).values
    outcome = shop.solve(problem, ROUND_SECONDS, gap=1e-5, seed=random.randrange(1000), start=start)
    if outcome.values is None or outcome.objective is None:
        return None
    return Batches(dict.fromkeys(plan, []) | compiled.plan(outcome.values), outcome.objective)
