"""The flags of every command that gives a schedule, and its printing."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.api.report import PLAN_FORMATS, format_of, require_plan
from pnetc.api.verify import broken_rules
from pnetc.cli import console
from pnetc.cli.exits import ExitCode, exit_code
from pnetc.cli.flags import DepfileFlag, JsonFlag, flag
from pnetc.cli.process import uninterrupted
from pnetc.schedule.aggregate_plan import AggregatePlan
from pnetc.schedule.result import Result

ShortFlag = Annotated[bool, flag("--short", "In a .csv or .xlsx plan, write only what a person would type.")]


@dataclass
class OutputFlags:
    """Where a schedule is written, and how it is printed."""

    outputs: Annotated[
        list[str] | None, flag("-o --output FILE", "Write .json, .csv, .xlsx, .html, .svg or .txt. Repeatable.")
    ] = None
    short: ShortFlag = False
    as_json: JsonFlag = False
    quiet: Annotated[bool, flag("-q --quiet", "Print neither the text nor progress.")] = False
    depfile: DepfileFlag = None

    def __post_init__(self) -> None:
        require_plan(self.short, [format_of(path) for path in self.outputs or ()])
        if self.depfile is not None and not self.outputs:
            raise OptionError("depfile", "needs an output file, given with -o")

    def check(self, network: pnetc.Network, inputs: Sequence[str]) -> None:
        """Refuse bad paths before the work. `inputs` are the files that are read besides the network's."""
        self._inputs = inputs
        pnetc.check_outputs(self.outputs or (), inputs=[*network.source.files, *inputs], depfile=self.depfile)

    def check_for_aggregate_plan(self) -> None:
        for path in self.outputs or ():
            format_of(path, PLAN_FORMATS)

    def write_aggregate_plan(self, plan: AggregatePlan) -> ExitCode:
        """Without a plan, existing files stay as they are."""
        if plan.status == "aggregate":
            return self.write(plan)
        console.note(
            "no schedule exists" if plan.status == "infeasible" else "no aggregate plan was found", *plan.notes
        )
        return self.write_nothing(plan)

    def write(self, result: Result | AggregatePlan) -> ExitCode:
        """Files come first, so that a closed pipe cannot lose them; and a full disk does not lose the printout."""
        try:
            with uninterrupted() as pressed:
                pnetc.write(
                    result,
                    self.outputs or (),
                    short=self.short,
                    depfile=self.depfile,
                    inputs=self._inputs,
                    on_note=console.note,
                )
        finally:
            self._print(result)
        return exit_code(result.status, result.interrupted or pressed.is_set())

    def write_nothing(self, result: Result | AggregatePlan, more: Mapping[str, object] | None = None) -> ExitCode:
        """There is no schedule to write, so existing files stay as they are."""
        if self.as_json:
            console.emit_json({**pnetc.to_dict(result), **(more or {})})
        return exit_code(result.status, result.interrupted)

    def _print(self, result: Result | AggregatePlan) -> None:
        if self.as_json:
            console.emit(pnetc.report(result, "json"))
        elif isinstance(result, AggregatePlan):
            if not self.quiet:
                console.show(pnetc.report(result))
        elif not self.quiet:
            from pnetc.schedule.report.text import render_text

            console.show(render_text(result, brief=sys.stdout.isatty()))
        elif result.replay and not result.replay.valid:
            console.note(broken_rules("the schedule", result.replay))
