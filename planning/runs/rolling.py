"""The second level for a large network: runs are decided one at a time.

Each solve has the runs decided so far, with their volumes and times still free, a few open runs, and a loose run for
the rest. Work left to the loose run is charged, so that the open runs get on with it. That charge starts from what a
run costs in this network, is mixed anew for each attempt, and doubles whenever a step achieves too little.
"""

from dataclasses import dataclass
from random import Random

from pnetc.compiler.ir import Expr, Floats, total
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.shape import Shape
from pnetc.compiler.runs.slots import Layout
from pnetc.planning.runs.draft import Draft
from pnetc.planning.runs.outline import Outline
from pnetc.planning.runs.workshop import Workshop

OPEN_RUNS = 2
STEP_SECONDS = 2.0
RETREATS = 3  # how often an attempt may reopen its last runs at a dead end


@dataclass(slots=True)
class _Charge:
    """`price` is for one run's worth of work, in the objective's unit. The others weigh its three measures."""

    price: float
    lots: float
    volume: float
    hours: float


def run_price(shop: Workshop, guide: Outline) -> float:
    """Roughly what one more run adds to the objective, and never nothing."""
    pipes = shop.network.pipes.values()
    changes = sum(pipe.start + pipe.stop for pipe in pipes) / (4 * len(pipes))
    own = shop.network.horizon.run_cost + changes if shop.objective == "cost" else 0.0
    return max(own, abs(guide.value) * 1e-3, 1e-3)


def roll(shop: Workshop, guide: Outline, layout: Layout, random: Random) -> tuple[CompiledRuns, Floats] | None:
    charge = _Charge(
        run_price(shop, guide), *(2 ** random.uniform(-2, 1) for _ in range(2)), 2 ** random.uniform(-1, 3)
    )
    decided: Draft | None = None
    left, retreats = float("inf"), 0
    while not shop.over:
        done = decided.runs if decided else 0
        strict = min(shop.most_runs, max(done, shop.frozen_runs) + OPEN_RUNS + retreats)
        compiled = shop.compile(Shape(strict + (strict < shop.most_runs), layout, loose=strict < shop.most_runs))
        work = _work_left(compiled, guide, charge)
        values = _step(shop, compiled, decided, work, charge, guide, random)
        if values is None:
            if retreats == RETREATS:
                return None
            retreats, decided = retreats + 1, decided and decided.first(max(0, done - 2))
        elif not compiled.backlog or compiled.frame.exists.value(values)[-1] < 0.5:
            return compiled, values
        else:
            before, left = left, float(work.value(values)) / (charge.lots + charge.volume)
            charge.price *= 2 if before - left < 0.25 else 1
            decided = Draft.of(compiled, values).first(done + 1)
    return None


def _work_left(compiled: CompiledRuns, guide: Outline, charge: _Charge) -> Expr:
    """In runs: the lots of the loose run, and the share of each pipe's capacity that it uses."""
    if not compiled.backlog:
        return Expr.of(0.0)
    streams = [stream for stream in compiled.streams.values() if stream.most[-1] > 0]
    volume = total(stream.volume[-1] / stream.most[-1] for stream in streams)
    return charge.lots * compiled.backlog.lots + charge.volume * 2 * guide.runs * volume + compiled.frame.exists[-1]


def _step(
    shop: Workshop,
    compiled: CompiledRuns,
    decided: Draft | None,
    work: Expr,
    charge: _Charge,
    guide: Outline,
    random: Random,
) -> Floats | None:
    hours = compiled.objectives["makespan"] * (charge.hours * guide.runs / shop.network.horizon.length)
    problem = shop.problem(compiled.model, compiled.objectives, (work + hours) * charge.price)
    if compiled.backlog:
        problem = problem.capping(compiled.backlog.runs, shop.most_runs - compiled.shape.runs + 1)
    if decided:
        problem = problem.fixing(decided.values_in(compiled))
    gap = min(0.01, charge.price / 5 / max(abs(guide.value), charge.price))
    return shop.solve(problem, STEP_SECONDS, gap=gap, seed=random.randrange(1000)).values
