"""What a replay finds, and what a solve adds to it."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pnetc.grammar.diagnostics import Span
from pnetc.network.constraints import Allowance, Constraint
from pnetc.network.display import Formatter
from pnetc.network.model import Allotment, Demand, Direction, Network, Nomination, Objective, Parcel, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule

if TYPE_CHECKING:
    from pnetc.schedule.changes import Diff

# `invalid` is a given schedule that breaks a rule; `infeasible` is a proof that every schedule does.
Status = Literal["optimal", "feasible", "invalid", "infeasible", "unknown"]

UNDECIDED_RULE = "undecided"  # of a check that gave up, so that the schedule is neither valid nor known to be invalid


@dataclass(frozen=True, slots=True)
class Costs:
    """What a schedule costs, by cause."""

    pumping: float = 0.0
    handling: float = 0.0
    interface: float = 0.0
    start_stop: float = 0.0
    holding: float = 0.0
    shortage: float = 0.0
    runs: float = 0.0
    safety: float = 0.0
    deliveries: float = 0.0
    constraints: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))


@dataclass(frozen=True, slots=True)
class Violation:
    """A broken rule. `rule` is the setting's name where there is one, and `span` is where the user gave it."""

    rule: str
    place: str  # a node, pipe or line; empty for the network as a whole
    time: float
    amount: float  # by how much: m3 unless `unit` says otherwise
    message: str
    product: str | None = None
    unit: str = "m3"  # or `m3/h`, `h` or `count`; that of a user's constraint may be any other
    span: Span | None = None
    until: float | None = None  # when it ends, if it lasts


@dataclass(slots=True)
class Slice:
    """A time in which nothing changes pace: a period, or a part of a run. The slices tile the horizon."""

    start: float
    end: float
    # By moving pipe: its direction, what entered and what left. Both parcels have their batch's name.
    flows: Mapping[str, tuple[Direction, Parcel, Parcel]]
    transfers: Mapping[tuple[str, str], float]  # by (node, product): into the tank from pipes; negative for out
    fills: Mapping[str, tuple[Parcel, ...]]  # at the end, from source to target, with batch names
    lifts: dict[tuple[str, str], float] = field(default_factory=dict)
    levels: Mapping[tuple[str, str], float] = field(default_factory=dict)  # at the end

    @property
    def window(self) -> Window:
        return Window(self.start, self.end)


@dataclass(frozen=True, slots=True)
class Delivery:
    """An unbroken flow of one batch into a tank."""

    node: str
    product: str
    volume: float
    start: float
    end: float
    batch: str


@dataclass(frozen=True, slots=True)
class Batch:
    """One product entering one end of one pipe. A batch keeps its name as it passes on into the next pipe."""

    name: str
    product: str
    pipe: str
    direction: Direction
    volume: float
    start: float | None  # None for a batch of the first fill to which nothing is added
    end: float | None
    arrival: float | None  # when its head reaches the far end, if it does
    from_tanks: float = 0.0  # the part that tanks at the inlet gave; the rest came from other pipes


@dataclass(frozen=True, slots=True)
class DemandOutcome:
    """How one demand fared."""

    node: str
    product: str
    demand: Demand
    lifted: float
    draws: tuple[tuple[Window, float], ...] = ()  # when it was lifted, and how much each time


@dataclass(frozen=True, slots=True)
class AllotmentOutcome:
    """What a node's tank received of a batch."""

    allotment: Allotment
    received: float
    short: float  # of the least volume
    parts: tuple[Delivery, ...] = ()  # slice by slice

    @property
    def cost(self) -> float:
        return self.short * (self.allotment.shortage or 0.0)


@dataclass(frozen=True, slots=True)
class NominationOutcome:
    """How one nomination fared. Its deliveries are its own parts of those of the batches."""

    nomination: Nomination
    delivered: float
    start: float | None  # None if nothing was delivered
    end: float | None
    deliveries: tuple[Delivery, ...] = ()  # what the destination's stock gave is in none
    from_stock: tuple[Delivery, ...] = ()  # that, with an empty `batch`
    short: float = 0.0  # of what is due within the horizon

    @property
    def batches(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.batch for each in self.deliveries))


@dataclass(frozen=True, slots=True)
class AllowanceOutcome:
    """How near a user's constraint came to its limits in one allowance, or how far it went past them."""

    constraint: Constraint
    allowance: Allowance
    value: float  # of the sum; at instants, the tightest
    time: float | None  # of that instant
    room: float  # negative for an excess that is not forgiven
    cost: float


@dataclass(frozen=True, slots=True)
class Replay:
    """All that the replay found out about one schedule."""

    network: Network
    schedule: Schedule
    costs: Costs
    violations: tuple[Violation, ...]
    first_fills: Mapping[str, tuple[Parcel, ...]]  # with batch names
    slices: tuple[Slice, ...]
    batches: tuple[Batch, ...]
    deliveries: tuple[Delivery, ...]
    served: tuple[DemandOutcome, ...]
    runs: int = 0  # idle ones included; 0 with periods
    allowances: tuple[AllowanceOutcome, ...] = ()
    nominations: tuple[NominationOutcome, ...] = ()
    allotments: tuple[AllotmentOutcome, ...] = ()

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def status(self) -> Status:
        if any(each.rule != UNDECIDED_RULE for each in self.violations):
            return "invalid"
        return "unknown" if self.violations else "feasible"

    @property
    def shortfall(self) -> float:
        """Of all demand that is due within the horizon."""
        unlifted = sum(each.demand.shortfall(each.lifted) for each in self.served if not each.demand.optional)
        return unlifted + sum(each.short for each in self.allotments if each.allotment.shortage is not None)

    def levels(self, tank: Tank) -> list[float]:
        """At time 0, and at the end of each slice."""
        return [tank.stock, *(each.levels[tank.node, tank.product] for each in self.slices)]

    def served_by_tank(self) -> dict[tuple[str, str], list[DemandOutcome]]:
        """In the order of each tank's demands."""
        tanks: dict[tuple[str, str], list[DemandOutcome]] = {}
        for each in self.served:
            tanks.setdefault((each.node, each.product), []).append(each)
        return tanks

    def value(self, objective: Objective) -> float:
        return self.costs.total if objective == "cost" else self.schedule.makespan


@dataclass(frozen=True, slots=True)
class Result:
    """A schedule with its standing. `objective`, `bound` and `gap` refer to the network's first objective."""

    network: Network
    status: Status
    replay: Replay | None = None
    bound: float | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()  # what the reader should know, such as the number of runs that a proof covers
    solver: str | None = None
    timings: Mapping[str, float] = field(default_factory=dict)  # seconds: `first_schedule`, `best_schedule`, `total`
    changes: "Diff | None" = None  # from the plan that was repaired

    @property
    def schedule(self) -> Schedule | None:
        return self.replay.schedule if self.replay else None

    @property
    def objective(self) -> float | None:
        return self.replay.value(self.network.objectives[0]) if self.replay else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def orders(self) -> Any:
        """A pandas data frame with a row for each steady flow of a batch into a pipe."""
        return _notebook().data_frame(self, "orders")

    def deliveries(self) -> Any:
        """A pandas data frame with a row for each unbroken flow of a batch into a tank."""
        return _notebook().data_frame(self, "deliveries")

    def control_room(self) -> Any:
        """A pandas data frame with a row for each valve move and change of rate, with its meter reading."""
        return _notebook().data_frame(self, "control_room")

    def nominations(self) -> Any:
        """A pandas data frame with a row for each nomination, shipper by shipper."""
        return _notebook().data_frame(self, "nominations")

    def levels(self) -> Any:
        """A pandas data frame with a column for each tank, by time."""
        return _notebook().data_frame(self, "levels")

    def costs(self) -> Any:
        """A pandas data frame with a row for each kind of cost."""
        return _notebook().data_frame(self, "costs")

    def __repr__(self) -> str:
        facts: list[str] = [self.status]
        if (value := self.objective) is not None:
            show, objective = Formatter(self.network), self.network.objectives[0]
            facts.append(f"{objective} {show.money(value) if objective == 'cost' else show.duration(value)}")
        if self.gap:
            facts.append(f"gap {100 * self.gap:.2f}%")
        return f"<Result: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return str(_notebook().render_display(self))


def _notebook() -> Any:
    """The reports take long to import, and import this file."""
    from pnetc.schedule.report import notebook

    return notebook


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    difference = objective - bound
    return 0.0 if difference <= 1e-6 else difference / max(abs(objective), abs(bound))
