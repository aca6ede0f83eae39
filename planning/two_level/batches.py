"""The first level: which batches to send, judged by one loose run that stands for the whole schedule.

It starts from the sequences of the aggregate optimum, which knows what each interface costs but not what a batch's
place does to the deliveries. Open slots are then put between the batches, for as long as that gains anything.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import inf
from random import Random

import numpy as np

from pnetc.compiler.ir import ABSENT, Expr, Floats, Problem, total
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.coverage import line_restrictions
from pnetc.compiler.runs.prepare.slots import BatchSequences, GroupKey, Slot, lay_out, lay_out_sequences
from pnetc.compiler.runs.spec import LOOSE, RELAXED_LOOSE, ModelSpec
from pnetc.planning.search import bound_of
from pnetc.planning.two_level.aggregate import just_above, widths_to_beat
from pnetc.planning.two_level.handover import Quotas
from pnetc.planning.two_level.models import RunModels

MISLED = 0.005  # the share by which counting whole transfers may raise the value


@dataclass(frozen=True, slots=True, eq=False)
class BatchChoice:
    """Which batches to send and where they go, as the loose run has it."""

    sequences: dict[GroupKey, list[str]]
    quotas: Quotas
    value: float
    moved: dict[str, float]  # by pipe
    transfers: float
    hours: float
    compiled: CompiledRuns
    values: Floats


@dataclass(frozen=True, slots=True)
class BatchChooser:
    """The solves of the loose run in one attempt. Each gives None if it finds nothing."""

    models: RunModels
    random: Random

    def best_use_of(self, sequences: BatchSequences) -> BatchChoice | None:
        """Any of their slots may stay empty."""
        compiled = self._loose_model(sequences)
        return self._choose(compiled, self._sparing_problem(compiled, ()), None)

    def with_open_slots(self, batches: BatchChoice, count: int) -> BatchChoice | None:
        """Long groups get more of them. So do the ends of groups, where the batches that stay in the pipe are."""
        sequences: dict[GroupKey, list[str | None]] = {key: list(each) for key, each in batches.sequences.items()}
        places = [(key, at) for key, products in sequences.items() for at in range(len(products) + 1)]
        places += [(key, len(products)) for key, products in sequences.items() if not key[1]] * 2
        for key, at in sorted(self.random.choices(places, k=count) if places else (), reverse=True):
            sequences[key].insert(at, None)
        compiled = self._loose_model(sequences)
        groups = compiled.spec.layout.groups
        opened = {slot for key in groups for slot, name in zip(groups[key], sequences[key], strict=True) if not name}
        problem = self._sparing_problem(compiled, opened)
        return self._choose(compiled, problem, self._solve(batches.quotas.imposed_on(compiled, problem, opened)))

    def rearranged(self, batches: BatchChoice) -> BatchChoice | None:
        """With one batch, or a whole group, moved. Orders that tie here can differ much in their starts and stops."""
        sequences, random = {key: list(products) for key, products in batches.sequences.items()}, self.random
        places = [(products, at) for products in sequences.values() if len(products) > 1 for at in range(len(products))]
        if not places:
            return None
        products, at = random.choice(places)
        moved = products.pop(at)
        products.insert(random.choice([place for place in range(len(products) + 1) if place != at]), moved)
        if random.random() < 1 / 3:
            random.shuffle(products)
        return self.best_use_of(sequences)

    def easiest_to_roll(self, batches: BatchChoice, run_price: float) -> BatchChoice | None:
        """The loose run has many optima. Those with few transfers and time to spare are easiest to turn into runs."""
        models, compiled = self.models, self._loose_model(batches.sequences)
        hours = compiled.objectives["makespan"] / models.network.horizon.length
        ease = _transfers(compiled) * 2 ** self.random.uniform(-2, 0) + hours * 2 ** self.random.uniform(0, 4)
        problem, gap = models.problem(compiled, ease * run_price), models.gap_of(run_price / 4)
        start = self._solve(batches.quotas.imposed_on(compiled, problem), gap=gap)
        return self._read(compiled, self._solve(problem, start, gap))

    def _choose(self, compiled: CompiledRuns, problem: Problem, start: Floats | None) -> BatchChoice | None:
        """Transfers take most of the binaries and seldom decide the order, so at first they need not be whole."""
        counts = total([_transfers(compiled), *(way.on.at(run=-1).sum() for way in compiled.builder.transfers)])
        integer = problem.integer.copy()
        integer[counts.columns[counts.columns != ABSENT]] = False
        if (rough := self._solve(replace(problem, integer=integer), start)) is None:
            return None
        whole, hoped = self._solve(problem.fixing(np.where(integer, rough, np.nan))), problem.objective(rough)
        misled = whole is None or problem.objective(whole) > hoped + MISLED * abs(hoped)
        best = min((each for each in (whole, start) if each is not None), key=problem.objective, default=None)
        return self._read(compiled, self._solve(problem, best) if misled and (best is None or best is start) else best)

    def _loose_model(self, sequences: BatchSequences) -> CompiledRuns:
        models = self.models
        return models.compile(ModelSpec(models.frozen_runs + 1, lay_out_sequences(models.capacity, sequences), LOOSE))

    def _sparing_problem(self, compiled: CompiledRuns, opened: Collection[Slot]) -> Problem:
        """A trifle for each batch keeps idle ones out. It is less in open slots, so that equal choices take turns."""
        new = ((slot, carries) for slot, carries in compiled.carries.items() if slot.group)
        size = total(carries.sum() * (1.0 if slot in opened else self.random.uniform(1, 2)) for slot, carries in new)
        return self.models.problem(compiled, size * (3e-5 * max(1.0, self.models.search.goal_bound)))

    def _solve(self, problem: Problem, start: Floats | None = None, gap: float = 1e-5) -> Floats | None:
        seconds, nodes = self.models.tuning.loose_seconds, self.models.tuning.loose_nodes
        return self.models.solve(problem, seconds, self.random, gap=gap, node_limit=nodes, start=start).values

    def _read(self, compiled: CompiledRuns, values: Floats | None) -> BatchChoice | None:
        if values is None:
            return None
        empty = {slot for slot, carries in compiled.carries.items() if carries.value(values).sum() < 0.5}
        moved = {name: float(stream.volume.value(values).sum()) for name, stream in compiled.streams.items()}
        figures = (compiled.objectives[self.models.search.goal], _transfers(compiled), compiled.objectives["makespan"])
        value, transfers, hours = (float(each.value(values)) for each in figures)
        used = compiled.sequences(values)
        sequences = {key: used.get(key, []) for key in self.models.groups}
        quotas = Quotas.of(compiled, values, empty)
        return BatchChoice(sequences, quotas, value, moved, transfers, hours, compiled, values)


def bound_by_loose_run(models: RunModels, value: float, most_slots: int) -> None:
    """A bound of at most `value` that knows the order of the batches, where few of them can reach that value."""
    search = models.search
    if value <= search.goal_bound or models.frozen_runs or any(line_restrictions(models.capacity)):
        return
    widths = widths_to_beat(models, models.fixed_runs, value, most_slots)
    if sum(widths.values()) > most_slots:
        return
    compiled = models.compile(ModelSpec(1, lay_out(models.capacity, widths), RELAXED_LOOSE))
    problem = models.problem(compiled)
    if value < inf:
        problem = problem.capping(compiled.objectives[search.goal], just_above(value))
    search.raise_bound(min(value, bound_of(models.solve(problem, min(most_slots, search.budget.remaining / 6)))))


def _transfers(compiled: CompiledRuns) -> Expr:
    return compiled.backlog.transfers if compiled.backlog else Expr.of(0.0)
