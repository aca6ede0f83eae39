"""What one solution hands over to other models of the same batches: the binaries of its runs, and its volumes."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import ABSENT, Flags, Floats, Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.slots import Slot, SlotLayout

NOISE = 1e-6  # in the model's unit


@dataclass(frozen=True, slots=True, eq=False)
class RunBinaries:
    """The valves and slot markers of some runs: a column for each run, and NaN for a binary that is left open."""

    layout: SlotLayout
    states: Floats
    is_marker: Flags  # by row; the others are valves

    @staticmethod
    def of(compiled: CompiledRuns, values: Floats) -> "RunBinaries":
        """The strict runs that a solution uses."""
        used = (compiled.builder.exists.value(values) > 0.5) & compiled.builder.strict
        columns, is_marker = compiled.switches
        states = np.where(columns == ABSENT, np.nan, np.round(values[columns]))
        return RunBinaries(compiled.spec.layout, states[:, used], is_marker)

    @property
    def runs(self) -> int:
        return int(self.states.shape[1])

    def first(self, runs: int) -> "RunBinaries":
        return replace(self, states=self.states[:, :runs])

    def with_unused_run(self, at: int) -> "RunBinaries":
        return replace(self, states=np.insert(self.states, at, np.where(self.is_marker, np.nan, 0.0), axis=1))

    def opened(self, runs: list[int], margin: int) -> "RunBinaries":
        """With some runs left open, and the markers of those within `margin` of them."""
        states = self.states.copy()
        for run in runs:
            states[:, run] = states[self.is_marker, max(0, run - margin) : run + margin + 1] = np.nan
        return replace(self, states=states)

    def values_in(self, compiled: CompiledRuns) -> Floats:
        """For the first runs of a model; NaN for every other column."""
        values, columns = np.full(compiled.model.column_count, np.nan), compiled.switches[0][:, : self.runs]
        values[columns[columns != ABSENT]] = self.states[columns != ABSENT]
        return values


@dataclass(frozen=True, slots=True, eq=False)
class Quotas:
    """The most that each batch may move through each pipe and valve."""

    volumes: list[Floats]  # by batch and product, for each of a model's slot flows

    @staticmethod
    def of(compiled: CompiledRuns, values: Floats, left_out: Collection[Slot] = ()) -> "Quotas":
        volumes = []
        for slots, flow in compiled.slot_flows:
            moved = flow.value(values).sum(-1)[[slot not in left_out for slot in slots]]
            volumes.append(moved * (moved > NOISE))
        return Quotas(volumes)

    def imposed_on(self, compiled: CompiledRuns, problem: Problem, closed: Collection[Slot] = ()) -> Problem:
        """No run moves more than the quota. That shuts most valves and shrinks the big-M values of the others.

        The `closed` slots are those that the model has beyond the batches.
        """
        upper = problem.upper.copy()
        for (slots, flow), volumes in zip(compiled.slot_flows, self.volumes, strict=True):
            most, present = np.zeros(flow.shape), flow.column != ABSENT
            most[[slot not in closed for slot in slots]] = volumes[..., None]
            upper[flow.column[present]] = most[present]
        return replace(problem, upper=upper)

    def widened_by(self, other: "Quotas") -> "Quotas":
        return Quotas(list(map(np.maximum, self.volumes, other.volumes)))
