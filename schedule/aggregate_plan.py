"""An aggregate plan: the batches, their order, and what each node sends and takes of them. It is no schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pnetc.network.display import Formatter
from pnetc.network.model import Network

PlanStatus = Literal["aggregate", "infeasible", "unknown"]


@dataclass(frozen=True, slots=True)
class PlannedBatch:
    """Where a batch comes from and goes to, in m3. The first three add up to the same as the last three.

    A batch ends at a merge, and at a node that can send unless a `line` runs through it. What passes such a node is
    in `to_pipes`, and in `from_pipes` of the batches that it goes on as.
    """

    name: str
    product: str
    at_start: Mapping[str, float]  # by pipe
    sent: Mapping[str, float]  # by node
    from_pipes: Mapping[str, float]
    received: Mapping[str, float]  # by node
    to_pipes: Mapping[str, float]
    at_end: Mapping[str, float]  # by pipe


@dataclass(frozen=True, slots=True)
class PlannedShortfall:
    """What a tank's demands lack, in m3. Of an uncertain demand, the expected volume."""

    node: str
    product: str
    volume: float


@dataclass(frozen=True, slots=True, repr=False)
class AggregatePlan:
    """The first level of the two-level method. It has no runs or times, so no replay can judge it.

    `estimate` and `bound` refer to the network's first objective. Only `bound` says anything of schedules.
    """

    network: Network
    status: PlanStatus  # `infeasible` is proven of the network, and `unknown` says that no plan was found
    batches: tuple[PlannedBatch, ...] = ()
    order: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by pipe: its batches, outlet first
    shortfalls: tuple[PlannedShortfall, ...] = ()
    estimate: float | None = None
    bound: float | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        found = f"{len(self.batches)} batches, no schedule" if self.status == "aggregate" else self.status
        return f"<AggregatePlan: {found}>"


def objective_text(network: Network, value: float) -> str:
    """An estimate or a bound, in the unit of the first objective."""
    show = Formatter(network)
    return show.money(value) if network.objectives[0] == "cost" else show.duration(value)
