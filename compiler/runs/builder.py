"""The runs themselves, and what every family needs to know.

    length[k] <= longest exists[k],   sum(length) <= horizon,   exists[k] <= exists[k-1]

Every array's last axis is the run.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.ir import Expr, Family, Floats, Index, Model, numbered
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.spec import ModelSpec

RUN = Family("run", "a run takes place")
LENGTH = Family("length", "the length of a run, in hours")
RUN_LENGTH = Family("run_length", "only a run that takes place takes time")
RUN_ORDER = Family("run_order", "unused runs come last")
HORIZON = Family("horizon", "the runs fit in the horizon")

# Valves say what flows in a run; markers say where batches and window edges lie.
Role = Literal["valve", "marker"]


class Frame:
    def __init__(self, capacity: Capacity, shape: ModelSpec, may_idle: bool) -> None:
        self.capacity = capacity
        self.shape = shape
        self.may_idle = may_idle
        self.network = capacity.network
        self.topology = capacity.topology
        self.unit = capacity.unit
        self.products = self.network.products
        self.model = Model()
        self.runs = numbered("r", shape.runs)
        self.strict = np.arange(shape.runs) < shape.runs - shape.variant.loose
        self.switches: dict[Role, list[Expr]] = {"valve": [], "marker": []}
        self.longest = self.by_run(self._longest_run(), self.network.horizon.length)
        self.exists = self.switch("valve", RUN, ())
        self.length = self.model.variables(LENGTH, (self.runs,), upper=self.longest)
        self._add_rows()

    def by_run(self, strict: ArrayLike, loose: ArrayLike) -> Floats:
        """One value for the strict runs and another for the loose one, along a new last axis."""
        return np.where(self.strict, np.asarray(strict, float)[..., None], np.asarray(loose, float)[..., None])

    def switch(self, role: Role, family: Family, index: Index, *, where: ArrayLike = True) -> Expr:
        """Binaries with one for each run, which strategies can carry from one model to the next."""
        binaries = self.model.binaries(family, (*index, self.runs), where=where)
        self.switches[role].append(binaries)
        return binaries

    def _longest_run(self) -> float:
        horizon = self.network.horizon.length
        if self.may_idle:
            return horizon
        paces = [(self.capacity.per_run[pipe.name], pipe.rate.low / self.unit) for pipe in self.topology.pipes]
        return min(horizon, max((volume / rate if rate else horizon for volume, rate in paces), default=horizon))

    def _add_rows(self) -> None:
        model, horizon, index = self.model, self.network.horizon, (self.runs,)
        model.require(RUN_LENGTH, index, self.length <= self.longest * self.exists)
        model.require(HORIZON, (), self.length.sum() <= horizon.length)
        before = self.exists[0] if self.shape.variant.gaps else self.exists.previous(1.0)
        model.require(RUN_ORDER, index, self.exists <= before)
        model.charge(self.exists * horizon.run_cost)
