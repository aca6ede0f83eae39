"""The plan of `start=` and `freeze=`, which a search begins from and a model is made to hold."""

from dataclasses import replace
from os import PathLike
from typing import Any

from pnetc.api.arguments import FilePath, OnNote, OptionError, require_kind
from pnetc.api.verify import InvalidSchedule, amount, broken_rules, given_plan
from pnetc.compiler.compiled import BuildOptions, Compiled, Frozen
from pnetc.grammar.diagnostics import Diagnostic
from pnetc.network.model import Network
from pnetc.planning.rounded.given import StartingPlan
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import Result


def read_start(
    network: Network, start: Result | StartingPlan | FilePath | None, freeze: float | str | None, **reading: Any
) -> StartingPlan | None:
    require_kind("start", start, Result | StartingPlan | str | PathLike | None, "a result or a path")
    hours = 0.0 if freeze is None else amount(network, "freeze", freeze, "time")
    if start is None:
        if freeze is not None:
            raise OptionError("freeze", "needs {other}, the schedule whose pumping is to be kept", "start")
        if unused := [name for name, value in reading.items() if value]:
            raise OptionError(unused[0], "applies to the schedule of {other}", "start")
    if isinstance(start, StartingPlan | None):
        return start
    given, tolerance = given_plan(network, start, "start", **reading)
    return given.start(tolerance, hours)


def frozen_of(network: Network, start: StartingPlan, freeze: float | str | None) -> Frozen | None:
    hours = amount(network, "freeze", freeze or 0, "time")
    return Frozen(start.replay.schedule, min(hours, network.horizon.length)) if hours else None


def model_holding(
    start: StartingPlan, frozen: Frozen | None, options: BuildOptions, name: str, on_note: OnNote
) -> Compiled:
    """A plan that breaks rules is of use only for its frozen pumping, and only if that can be carried out."""
    from pnetc.planning.annealing.runs.violations import FINAL
    from pnetc.planning.handover.fit import compile_around

    plan = start.replay
    if options.formulation == "classic" and not plan.network.uses_periods:
        raise OptionError("formulation", "with runs, only `tight` can hold the schedule of {other}", "start")
    if not (plan.valid or frozen):
        raise InvalidSchedule(Diagnostic(broken_rules(name, plan)), plan)
    if frozen:
        if final := tuple(each for each in plan.violations if each.rule in FINAL and each.time < frozen.until):
            past = replace(plan, violations=final)
            raise InvalidSchedule(Diagnostic(broken_rules(f"in its frozen pumping, {name}", past)), past)
        options = replace(options, frozen=_for_file(frozen, plan.network))
    model, notes = compile_around(plan, options)
    for note in (*start.notes, *notes) if plan.valid else ():
        on_note(f"note: {note}")
    if not plan.valid:
        subject = f"the model keeps only the frozen pumping, and has no start, since {name}"
        on_note(Diagnostic(broken_rules(subject, plan, most=3), severity="warning"))
    return model


def _for_file(frozen: Frozen, network: Network) -> Frozen:
    """Trimmed to what the name map records, so that `decode` builds the same rows.

    Names matter only with allotments. A later step that has such a batch says that it is not in the frozen pumping.
    """
    allotted = {each.batch for each in network.allotments}
    steps = (
        replace(step, lifts=())
        for step in frozen.schedule.steps
        if any(step.start < frozen.until or allotted & {each.batch for each in pump.parcels} for pump in step.pumps)
    )
    trimmed = Schedule(tuple(steps))
    return replace(frozen, schedule=trimmed if allotted else trimmed.without_names(), marked=True)
