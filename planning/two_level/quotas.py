"""How much of each batch a solution moves through each pipe and valve, as limits for another model of those batches."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import ABSENT, Floats, Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.slots import Slot

NOISE = 1e-6  # in the model's unit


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
