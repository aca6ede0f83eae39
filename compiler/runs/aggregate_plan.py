"""The model of an aggregate plan: one relaxed loose run, which stands for a whole schedule of any number of runs."""

from dataclasses import replace

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Family, Floats
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import restrictions
from pnetc.compiler.runs.prepare.sizing import file_widths, size_notes
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.read_plan import read_plan
from pnetc.compiler.runs.spec import RELAXED_LOOSE, ModelSpec
from pnetc.grammar.diagnostics import InputError
from pnetc.network.analysis.phrases import run_scope
from pnetc.network.model import Network
from pnetc.schedule.aggregate_plan import AggregatePlan

RUNS_ALLOWED = Family("runs_allowed", "the plan needs no more runs than the horizon allows")


def require_runs(network: Network) -> None:
    if network.uses_periods:
        message = "an aggregate plan is the first level of planning with runs, and this horizon has periods"
        hint = "leave out `--aggregate`, or write `runs = auto` in place of `periods`"
        raise InputError.at(network.horizon.origin.of("periods"), message, hint)


class CompiledAggregatePlan(CompiledRuns):
    """Each schedule whose batches fit its slots adds up to a solution that is no dearer. A solution is no schedule."""

    def __init__(self, network: Network, options: BuildOptions) -> None:
        require_runs(network)
        capacity, most, widths = Capacity(network), network.horizon.most_runs, options.widths
        if widths is None:
            widths = file_widths(capacity, most, options.max_size * most)  # it reckons with the columns of every run
        spec = ModelSpec(1, lay_out(capacity, widths), RELAXED_LOOSE)
        super().__init__(capacity, replace(options, aggregate=True, widths=widths), spec)
        if network.horizon.runs != "auto" and self.backlog:
            self.model.require(RUNS_ALLOWED, (), self.backlog.runs <= most)

    @property
    def scope(self) -> str:
        return "; ".join([run_scope(self.network.horizon.runs), *self.restrictions])

    @property
    def restrictions(self) -> list[str]:
        return list(restrictions(self.builder.capacity, self._with_all_runs))

    @property
    def notes(self) -> list[str]:
        return [
            "the model is a relaxation: it has no runs, and a solution is an aggregate plan, which is no schedule",
            f"its optimum is a lower bound on the {self.objective} of schedules of {self.scope}",
            *size_notes(self.builder.capacity, self._with_all_runs),
        ]

    @property
    def _with_all_runs(self) -> ModelSpec:
        """The slots have to do for the runs that the loose one stands for."""
        return replace(self.spec, runs=self.network.horizon.most_runs)

    def plan(self, values: Floats) -> AggregatePlan:
        return read_plan(self.builder, values, self.problem.objective(values))
