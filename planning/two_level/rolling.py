"""The second level: runs are decided one at a time.

Each solve has the runs decided so far, with their volumes and times still free, two open runs, and a loose run for
the rest. Work left to the loose run is charged, so that the open runs get on with it. The charge is what a run costs
in this network, and its parts are mixed anew for each attempt. Whatever the mix, a row demands progress.
"""

from dataclasses import dataclass
from math import inf
from random import Random

from pnetc.compiler.ir import Expr, Floats, Problem, total
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.slots import SlotLayout
from pnetc.compiler.runs.spec import DETAILED, LOOSE, ModelSpec
from pnetc.planning.stopping import NoImprovement
from pnetc.planning.two_level.batches import BatchChoice
from pnetc.planning.two_level.handover import Quotas, RunBinaries
from pnetc.planning.two_level.models import RunModels


@dataclass(frozen=True, slots=True, eq=False)
class PartialSchedule:
    """The solution of one step: some runs, and a loose run for the rest."""

    compiled: CompiledRuns
    values: Floats
    value: float  # of the objective alone
    work: float  # left to the loose run, in transfers

    @property
    def finished(self) -> bool:
        return not self.compiled.backlog or bool(self.compiled.builder.exists.value(self.values)[-1] < 0.5)


class RollingHorizon:
    """One attempt to turn batches into runs. Without `batches`, the runs choose them in the slots of `layout`."""

    def __init__(
        self, models: RunModels, layout: SlotLayout, batches: BatchChoice | None, price: float, random: Random
    ) -> None:
        self._models, self._tuning, self._layout, self._batches = models, models.tuning, layout, batches
        self._quotas = batches.quotas if batches else None
        self._price = price
        self._stalls = 0
        self._hurry_from = models.search.seconds + models.search.budget.remaining / 3  # then runs are only added
        self._random = random
        self._whole_share = random.uniform(0.3, 0.8)  # the share of the charge that only a finished transfer takes away
        self._time_weight = 2 ** random.uniform(-1, 1)

    def roll(self, ceiling: float) -> PartialSchedule | None:
        """None at a dead end. The step is unfinished if two in a row were above `ceiling`."""
        models, retreats = self._models, 0
        planned: RunBinaries | None = None  # the last of its runs is not decided yet
        last: PartialSchedule | None = None
        # A rule that the loose run cannot see may leave a dead end to which ever more tiny runs can be added.
        least_work, circling = inf, NoImprovement(self._tuning.fruitless_stalls)
        while not (models.search.budget.over or circling.reached):
            known = planned.runs if planned else 0
            step = self._step(max(known, models.frozen_runs) + 1 + 2 * retreats * (last is None), planned, last)
            if step is None:
                if retreats == self._tuning.retreats:
                    return None
                retreats, planned, last = retreats + 1, planned and planned.first(max(0, known - 2)), None
            elif step.finished or (last and min(last.value, step.value) > ceiling):
                return step
            else:
                planned, last = RunBinaries.of(step.compiled, step.values), step
                if (gained := step.work < least_work - self._tuning.progress / 2) or self._stalls:
                    circling.record(gained)
                least_work = min(least_work, step.work)
        return None

    def _step(self, runs: int, planned: RunBinaries | None, last: PartialSchedule | None) -> PartialSchedule | None:
        """Gives up the quotas, and then the demand for progress, only if keeping them costs too much."""
        models, batches, quotas = self._models, self._batches, self._quotas
        loose, progress = runs < models.most_runs, self._tuning.progress
        spec = ModelSpec(min(runs + 1, models.most_runs), self._layout, LOOSE if loose else DETAILED)
        compiled = models.compile(spec)
        work, objective = self._work_left(compiled), compiled.objectives[models.search.goal]
        problem = models.problem(compiled, (work + self._hours(compiled)) * self._price)
        onward = problem.capping(work, max(0.0, last.work - progress)) if last else problem
        acceptable = (last.value if last else batches.value if batches else inf) + self._tuning.setback * self._price
        values = self._extend(compiled, quotas.imposed_on(compiled, onward), planned, None) if quotas else None
        if values is None or objective.value(values) > acceptable:
            values = self._extend(compiled, onward, planned, values)
        if last and self._stalls < self._tuning.stalls and (values is None or objective.value(values) > acceptable):
            values = self._extend(compiled, problem, planned, values)
        if values is None:
            return None
        step = PartialSchedule(compiled, values, float(objective.value(values)), float(work.value(values)))
        self._stalls = self._stalls + 1 if last and step.work > last.work - progress / 2 else 0
        self._quotas = quotas and quotas.widened_by(Quotas.of(compiled, values))
        return step

    def _extend(
        self, compiled: CompiledRuns, problem: Problem, planned: RunBinaries | None, start: Floats | None
    ) -> Floats | None:
        """Adding a run to the planned ones is quick, and gives a start for solving the last two together."""
        if planned is None or not planned.runs:
            return self._solve(problem, start)
        if start is None:
            start = self._solve(problem.fixing(planned.values_in(compiled)), None)
        if start is not None and self._models.search.seconds > self._hurry_from:
            return start
        return self._solve(problem.fixing(planned.first(planned.runs - 1).values_in(compiled)), start)

    def _solve(self, problem: Problem, start: Floats | None) -> Floats | None:
        seconds, nodes = self._tuning.rolling_seconds, self._tuning.rolling_nodes
        gap = self._models.gap_of(self._price / 5)
        return self._models.solve(problem, seconds, self._random, gap=gap, node_limit=nodes, start=start).values

    def _work_left(self, compiled: CompiledRuns) -> Expr:
        """In transfers: those of the loose run, and its share of each pipe's volume."""
        if not compiled.backlog:
            return Expr.of(0.0)
        batches, streams = self._batches, compiled.streams
        totals = batches.moved if batches else {name: stream.most[-1] for name, stream in streams.items()}
        moving = {name: volume for name, volume in totals.items() if volume > 0}
        share = total(streams[name].volume[-1] / (volume * len(moving)) for name, volume in moving.items())
        transfers = batches.transfers if batches else len(compiled.carries)
        work = compiled.backlog.transfers * self._whole_share + share * (transfers * (1 - self._whole_share))
        return work + compiled.builder.exists[-1]

    def _hours(self, compiled: CompiledRuns) -> Expr:
        """The loose run is too hopeful about time, so the less there is to spare, the dearer it is."""
        horizon, batches = self._models.network.horizon.length, self._batches
        spare = max(horizon / 50, horizon - batches.hours) if batches else horizon
        return compiled.objectives["makespan"] * (self._time_weight * (batches.transfers / 4 if batches else 1) / spare)
