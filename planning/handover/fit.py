"""From a plan to a model that holds it, with its `start`."""

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.formats.names import label_spellings, readable_names
from pnetc.compiler.periods.build import CompiledPeriods
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.edges import time_matters
from pnetc.compiler.runs.prepare.observed import ObservedRun, observe
from pnetc.compiler.runs.rules.frozen import frozen_runs
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.planning.annealing.runs.frozen_pumping import pumping_until
from pnetc.planning.handover.room import with_room
from pnetc.planning.handover.slots import PlanInSlots
from pnetc.planning.handover.targets import period_targets, run_targets
from pnetc.planning.handover.values import is_huge, most_broken_row, nearest_values
from pnetc.planning.tangents import with_tangents_at
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

SAME_COST = 1e-6  # relative


def compile_around(plan: Replay, options: BuildOptions) -> tuple[Compiled, list[str]]:
    """With notes for the user. Of a plan that breaks rules the model holds only what is frozen, and has no `start`."""
    network = plan.network
    if plan.valid:
        options = with_tangents_at(options, plan)
    if network.uses_periods:
        compiled = compile_network(network, options)
    else:
        compiled, runs, in_slots = _compile_runs(plan, options)
    if not plan.valid:
        return compiled, []
    if (decided := compiled.encode(plan.schedule)) is None:
        raise _not_held(compiled, None)
    if isinstance(compiled, CompiledPeriods):
        targets = period_targets(compiled, plan, decided)
    else:
        assert isinstance(compiled, CompiledRuns)
        targets = run_targets(compiled, plan, decided, runs, in_slots)
    values = nearest_values(compiled, targets)
    held = None if values is None else replay(network, compiled.decode(values))
    if held is None and (most := options.cost_at_most) is not None and plan.costs.total > most:
        over = f"the plan costs {plan.costs.total:,.12g} {network.currency}, which is over the limit of {most:,.12g}"
        if options.frozen:
            return compiled, [f"{over}, so the model keeps only its frozen pumping, and has no start"]
        raise InputError.at(_whole_file(network), over, "raise `--cost-at-most`, or give a cheaper plan")
    if held is None and is_huge(compiled):
        message = (
            f"the model has {compiled.model.column_count:,} variables, too many to find out whether it holds the plan"
        )
        hint = "as it stands the plan misses a row; use a shorter horizon, or a plan with fewer runs"
        raise InputError.at(_whole_file(network), message, hint)
    if held is None or not held.valid:
        raise _not_held(compiled, None if held else most_broken_row(compiled, targets))
    compiled.start = values
    if held.costs.total <= plan.costs.total + SAME_COST * max(1.0, plan.costs.total):
        return compiled, []
    now, before = (Formatter(network).money(each.costs.total) for each in (held, plan))
    return compiled, [
        f"in the model the plan's pumping and the nearest lifts cost {now}, where the plan costs {before}"
    ]


def _compile_runs(plan: Replay, options: BuildOptions) -> tuple[Compiled, list[ObservedRun], PlanInSlots]:
    network, frozen, held = plan.network, options.frozen, plan
    if frozen and not plan.valid:
        held = replay(network, Schedule(pumping_until(frozen.schedule, frozen.until)))
    # A model in which waiting cannot help has no pauses.
    runs = [run for run in observe(network, held.schedule) if run.entered or frozen or time_matters(network)]
    count = network.horizon.runs
    if not isinstance(count, int):
        count = max(1, len(runs)) if plan.valid else max(plan.runs, len(frozen_runs(network, frozen)) + 1)
    elif len(runs) > count:
        message = f"the frozen pumping takes {len(runs)} runs, and the horizon has {count}"
        raise InputError.at(network.horizon.origin.of("runs"), message, "freeze less of it, or allow more runs")
    capacity = Capacity(network)
    in_slots = PlanInSlots(capacity, held, runs)
    return compile_network(network, with_room(capacity, options, count, runs, in_slots)), runs, in_slots


def _not_held(compiled: Compiled, row: int | None) -> InputError:
    message = "the plan keeps every rule, but the model cannot hold it"
    if row is not None:
        block = next(each for each in compiled.model.row_blocks if row < each.first + each.count)
        name = readable_names([block], label_spellings(compiled.model))[row - block.first].decode()
        message += f": it breaks the row `{name}` ({block.family.sentence})"
    hint = "a model file leaves out some schedules; `pnetc solve --from` can still start from this one"
    return InputError.at(_whole_file(compiled.network), message, hint)


def _whole_file(network: Network) -> Span | None:
    return Span(network.source.files[0]) if network.source.files else None
