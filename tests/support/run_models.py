"""Run models that are made to hold a given schedule."""

from dataclasses import replace

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import DETAILED, ModelSpec


def model_of(network, schedule, variant):
    """With the schedule's runs. A detailed one knows their times."""
    capacity, runs = Capacity(network), observe(network, schedule)
    widths = full_widths(capacity.exact, len(runs))
    spec = ModelSpec(1 if variant.loose else len(runs), lay_out(capacity, widths), variant)
    compiled = CompiledRuns(capacity, BuildOptions(), spec)
    if variant is DETAILED and compiled.builder.may_idle:
        return CompiledRuns(capacity, BuildOptions(), replace(spec, ends=tuple(run.end for run in runs)))
    return compiled


def with_pumping(compiled, schedule):
    builder, fixed = compiled.builder, compiled.encode(schedule)
    for at, run in enumerate(run for run in observe(compiled.network, schedule) if run.entered or builder.may_idle):
        fixed[builder.length.column[at]] = run.end - run.start
        for name, stream in compiled.streams.items():
            fixed[stream.volume.column[at]] = run.volume(name) / builder.unit
    return compiled.model.problem().fixing(fixed)
