"""Improves a schedule by solving a few of its runs again, with one more to spare. All volumes and times stay free."""

from random import Random

from pnetc.compiler.ir import Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.shape import Shape
from pnetc.planning.runs.draft import Draft
from pnetc.planning.runs.workshop import Workshop

WINDOW_SECONDS = 2.0
NARROWEST = 2


def improve(shop: Workshop, draft: Draft, price: float, patience: int, random: Random) -> None:
    """Ends after so many windows in a row without gain. `price` is roughly what a run costs."""
    width, failures = NARROWEST + 1, 0
    while failures < patience and not shop.over:
        window, spread = _choose(draft, width, draft.runs < shop.most_runs, random)
        if not spread.runs:
            return
        compiled = shop.compile(Shape(spread.runs, draft.layout, gaps=True))
        problem = _problem(shop, compiled, price)
        before = shop.solve(problem.fixing(spread.values_in(compiled)), WINDOW_SECONDS)
        opened = spread.opened(window, random.choice((0, 1, spread.runs)))
        problem = problem.fixing(opened.values_in(compiled))
        after = shop.solve(problem, WINDOW_SECONDS, gap=1e-6, seed=random.randrange(1000), start=before.values)
        failures += 1
        if after.values is None or after.objective is None:
            continue
        if before.objective is None or after.objective < before.objective - price * 1e-3:
            draft, failures = Draft.of(compiled, after.values), 0
            if float(compiled.objectives[shop.objective].value(after.values)) <= shop.value + price * 1e-3:
                shop.offer(compiled, after.values)
        elif after.stop == "optimal" and len(window) == spread.runs:
            return
        if after.stop != "optimal":
            width = max(NARROWEST, width - 1)
        elif failures and after.seconds < WINDOW_SECONDS / 3:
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


def _problem(shop: Workshop, compiled: CompiledRuns, price: float) -> Problem:
    """Of two schedules that tie, the one with fewer runs and more time to spare is easier to improve."""
    hours = compiled.objectives["makespan"] / shop.network.horizon.length
    return shop.problem(compiled.model, compiled.objectives, (compiled.frame.exists.sum() / 100 + hours / 10) * price)
