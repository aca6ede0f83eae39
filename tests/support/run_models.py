"""Run models that are made to hold a given schedule, and schedules on networks with the user's own rules."""

from dataclasses import replace
from random import Random

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import DETAILED, ModelSpec
from pnetc.network.measures import MEASURES
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.constraints import stated, statements_around
from support.random_runs import RULES, random_plan, with_rules


def model_of(network, schedule, variant):
    """With the schedule's runs. A detailed one knows their times."""
    capacity, runs = Capacity(network), observe(network, schedule)
    widths = full_widths(capacity.exact, len(runs))
    spec = ModelSpec(1 if variant.loose else len(runs), lay_out(capacity, widths), variant)
    compiled = CompiledRuns(capacity, BuildOptions(), spec)
    if variant is DETAILED and compiled.builder.may_idle:
        return CompiledRuns(capacity, BuildOptions(), replace(spec, ends=tuple(run.end for run in runs)))
    return compiled


def tangent_error(network):
    uncertain = (each for tank in network.tanks() for each in tank.demands if each.uniform_low is not None)
    return sum(each.price * (each.volume - each.uniform_low) / (8 * 16**2) for each in uncertain)


def with_pumping(compiled, schedule):
    builder, fixed = compiled.builder, compiled.encode(schedule)
    for at, run in enumerate(run for run in observe(compiled.network, schedule) if run.entered or builder.may_idle):
        fixed[builder.length.column[at]] = run.end - run.start
        for name, stream in compiled.streams.items():
            fixed[stream.volume.column[at]] = run.volume(name) / builder.unit
    return compiled.model.problem().fixing(fixed)


def plan_with_rules(seed, keeps=True, runs=3):
    """A plan with lifts, on a network with rules and constraints. Each rule and each measure has its turn."""
    old, random = random_plan(seed, runs=runs, rarity=2), Random(seed)
    compiled = model_of(old.network, old.schedule, DETAILED)
    lifting = solve(with_pumping(compiled, old.schedule), SolverOptions(gap=0.0, threads=1)).values
    schedule = old.schedule if lifting is None else compiled.decode(lifting)
    kinds = [RULES[seed % len(RULES)], *random.sample(RULES, random.choice([0, 2, 4]))]
    network = with_rules(old.network, seed, kinds, 2 if keeps else 1, schedule if keeps else None)
    measure = list(MEASURES)[seed % len(MEASURES)]
    priced = statements_around(network, schedule, seed, 1, [measure], priced=1.0)
    others = statements_around(network, schedule, -seed, random.choice([0, 1]))
    return replay(stated(network, [*priced, *(replace(each, name="other") for each in others)]), schedule)
