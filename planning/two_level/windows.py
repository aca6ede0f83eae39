"""Improves a schedule by solving a few of its runs again, with one more to spare. All volumes and times stay free."""

from functools import cache
from random import Random

from pnetc.compiler.ir import Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import WITH_GAPS
from pnetc.planning.two_level.draft import Draft
from pnetc.planning.two_level.workshop import Workshop

WINDOW_SECONDS = 4.0
WINDOW_NODES = 250
NARROWEST = 2


def improve(shop: Workshop, draft: Draft, price: float, patience: int, random: Random) -> None:
    """Ends after so many windows in a row without gain. `price` is roughly what a run costs."""
    layout, width, failures = draft.layout, NARROWEST + 1, 0
    model_of = cache(lambda runs: shop.compile(ModelSpec(runs, layout, variant=WITH_GAPS)))
    while failures < patience and not shop.over:
        window, spread = _choose(draft, width, draft.runs < shop.most_runs, random)
        if not spread.runs:
            return
        compiled = model_of(spread.runs)
        problem, objective = _problem(shop, compiled, price, random), compiled.objectives[shop.objective]
        start = shop.solve(problem.fixing(spread.values_in(compiled)), WINDOW_SECONDS).values
        margin = random.choice((0, 1, spread.runs))
        problem = problem.fixing(spread.opened(window, margin).values_in(compiled))
        gap, seed = shop.gap_of(price / 200), random.randrange(1000)
        after = shop.solve(problem, WINDOW_SECONDS, gap=gap, seed=seed, nodes=WINDOW_NODES, start=start)
        failures += 1
        if after.values is None:
            continue
        value, found = float(objective.value(after.values)), Draft.of(compiled, after.values)
        gain = price if start is None else float(objective.value(start)) - value
        if gain > price / 100 or found.runs < draft.runs:
            failures = 0
        if gain > -price / 100:
            draft = found
            if value < shop.value - price * 1e-5:
                shop.offer(compiled, after.values)
        if after.stop != "optimal":
            width = max(NARROWEST, width - 1)
        elif failures and len(window) == spread.runs:
            return
        elif failures:
            width += 1


def _choose(draft: Draft, width: int, spare: bool, random: Random) -> tuple[list[int], Draft]:
    """One stretch of runs, or two, so that work can move from one to the other."""
    parts = [width] if random.random() < 0.5 else [width // 2, width - width // 2]
    runs = draft.runs + spare
    window: set[int] = set()
    for part in parts:
        first = min(max(0, random.randint(1 - part, runs - 1)), max(0, runs - part))
        window.update(range(first, min(runs, first + part)))
    if width >= runs:
        window.update(range(runs))
    if spare:
        draft = draft.with_unused_run(random.choice([run for run in window if run] or [min(1, draft.runs)]))
    return sorted(window), draft


def _problem(shop: Workshop, compiled: CompiledRuns, price: float, random: Random) -> Problem:
    """Of two schedules that tie, the one with fewer runs and more time to spare is easier to improve.

    The hours of each run get their own weight, so that the search moves on among equally good schedules.
    """
    weights = [random.uniform(0.5, 1.5) / shop.network.horizon.length for _ in compiled.builder.runs]
    ease = compiled.builder.exists.sum() / 50 + (compiled.builder.length * weights).sum() / 5
    return shop.problem_of(compiled, ease * price)
