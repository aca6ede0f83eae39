"""The binaries of some runs, in a form that any model with the same slots can take."""

from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import ABSENT, Floats
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.builder import Role
from pnetc.compiler.runs.prepare.slots import SlotLayout


@dataclass(frozen=True, slots=True, eq=False)
class RunBinaries:
    """The valves and slot markers of some runs: a column for each run, and NaN for a binary that is left open."""

    layout: SlotLayout
    valves: Floats
    markers: Floats

    @staticmethod
    def of(compiled: CompiledRuns, values: Floats) -> "RunBinaries":
        """The strict runs that a solution uses."""
        used = (compiled.builder.exists.value(values) > 0.5) & compiled.builder.strict

        def read(role: Role) -> Floats:
            columns = compiled.switch_columns(role)[:, used]
            return np.where(columns == ABSENT, np.nan, np.round(values[columns]))

        return RunBinaries(compiled.spec.layout, read("valve"), read("marker"))

    @property
    def runs(self) -> int:
        return int(self.valves.shape[1])

    def first(self, runs: int) -> "RunBinaries":
        return replace(self, valves=self.valves[:, :runs], markers=self.markers[:, :runs])

    def with_unused_run(self, at: int) -> "RunBinaries":
        return replace(
            self, valves=np.insert(self.valves, at, 0.0, axis=1), markers=np.insert(self.markers, at, np.nan, axis=1)
        )

    def opened(self, runs: list[int], margin: int) -> "RunBinaries":
        """With some runs left open, and the markers of those within `margin` of them."""
        valves, markers = self.valves.copy(), self.markers.copy()
        for run in runs:
            valves[:, run] = np.nan
            markers[:, max(0, run - margin) : run + margin + 1] = np.nan
        return replace(self, valves=valves, markers=markers)

    def values_in(self, compiled: CompiledRuns) -> Floats:
        """For the first runs of a model; NaN for every other column."""
        values = np.full(compiled.model.column_count, np.nan)
        roles: dict[Role, Floats] = {"valve": self.valves, "marker": self.markers}
        for role, states in roles.items():
            columns = compiled.switch_columns(role)[:, : self.runs]
            values[columns[columns != ABSENT]] = states[columns != ABSENT]
        return values
