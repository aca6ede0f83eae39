"""What either time model takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

from pnetc.compiler.cost_limit import add_cost_limit
from pnetc.compiler.ir import Expr, Family, Floats, Model, Problem
from pnetc.compiler.ir.units import StatedUnit, column_units, row_units
from pnetc.compiler.rules.shortage import is_uncertain
from pnetc.grammar.diagnostics import InputError
from pnetc.network.display import Formatter
from pnetc.network.model import DEFAULT_MAX_SIZE, Network, Objective
from pnetc.schedule.model import Schedule

Formulation = Literal["tight", "classic"]
Paper = Literal["rejowski", "herran"]
# The others all rest on `timing`, and bring it with them.
Tightening = Literal["timing", "deadlines", "order", "cover", "catchments", "entry"]
DemandKey = tuple[str, str, int]  # node, product, and position among the tank's demands

FREEZE = Family("freeze", "fixed at 1, in a file that keeps frozen pumping", "number")
FREEZE_MARK = Family("freeze_mark", "`freeze` is 1; some writers drop a column that is in no row")


class TooLarge(InputError):
    """A model would have more variables than `max_size`."""


@dataclass(frozen=True, slots=True)
class Frozen:
    """Pumping that must stay as it is in `schedule` up to a time."""

    schedule: Schedule
    until: float
    # A file gets the column `freeze`, so that none of its solutions passes for the optimum of the model without it.
    marked: bool = False


@dataclass(frozen=True, slots=True)
class Planned:
    """What a run model knows of a plan that it is to hold. The model may follow it in a run, and need not."""

    runs: int
    ends: tuple[float, ...]  # of the plan's runs, if a window's edge makes them matter
    splits: Mapping[tuple[str, str, int], float]  # by arriving pipe, leaving pipe and run: the share of a mixed stream
    # By batch with allotments and pipe: in how many pieces it enters, if in several.
    pieces: Mapping[tuple[str, str], int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class BuildOptions:
    """The choices that shape a model, beyond what the network says."""

    formulation: Formulation = "tight"
    # The second layer of `tight` raises the bound. A search near a known schedule is quicker with none of it.
    tightenings: frozenset[Tightening] = frozenset(get_args(Tightening))
    # Of `classic` for periods: Rejowski and Pinto's delivery cuts, Herrán's simplified model, and whose rows move the
    # packs. None leaves that to the network's shape.
    delivery_cuts: bool = True
    simplified: bool = False
    paper: Paper | None = None
    max_size: int = DEFAULT_MAX_SIZE
    objective: Objective | None = None  # in place of the network's first
    cost_at_most: float | None = None
    aggregate: bool = False  # a relaxation whose solutions are aggregate plans, in place of schedules
    frozen: Frozen | None = None
    planned: Planned | None = None
    # Lifted volumes at which the expected shortfall of an uncertain demand gets a tangent, beyond the standard ones.
    tangents: Mapping[DemandKey, tuple[float, ...]] = field(default_factory=dict)
    # With runs: the new slots by pipe and gap (0 is the inlet), and the least flow in the model's unit. None leaves the
    # choice to the compiler, which records it in the model's options.
    widths: Mapping[tuple[str, int], int] | None = None
    trickle: float | None = None
    batches: int | None = None  # the one limit on all inlets that a name map without widths has
    tightened: bool = True  # with runs: the rows that let a solver finish alone


class Compiled(ABC):
    """A network's model, with the way between its values and a schedule."""

    start: Floats | None = None  # a value for every column, if the model was compiled to hold a plan

    def __init__(self, network: Network, options: BuildOptions, model: Model, objectives: Mapping[Objective, Expr]):
        self.network = network
        self.options = options
        self.model = model
        self.objectives = objectives  # one for each of the network's, and for that of the options
        self.objective: Objective = options.objective or network.objectives[0]
        if options.cost_at_most is not None:
            add_cost_limit(model, objectives["cost"], options.cost_at_most)
        if options.frozen and options.frozen.marked:
            model.require(FREEZE_MARK, (), model.variables(FREEZE, (), lower=1.0, upper=1.0) >= 1)

    def __repr__(self) -> str:
        return f"<Model: {self.options.formulation}, of {self.network!r}>"

    @cached_property
    def problem(self) -> Problem:
        """The rows with their objective."""
        return self.model.problem(self.objectives[self.objective])

    @property
    def scope(self) -> str | None:
        """What a proof about these rows covers, if that is less than every schedule: "at most 6 runs"."""
        frozen = self.options.frozen
        return f"the frozen pumping until {Formatter(self.network).time(frozen.until)}" if frozen else None

    @property
    def restrictions(self) -> list[str]:
        """The parts of the scope that the user did not ask for. With any, a solver's proof is none for the network."""
        return []

    @property
    def approximations(self) -> list[str]:
        """What the rows have in place of a setting that they cannot state: "a stricter rule for `settling`"."""
        return []

    @property
    def notes(self) -> list[str]:
        """Whatever else `compile` should say, on standard error and in the header. Each starts in lower case."""
        if any(is_uncertain(demand) for tank in self.network.tanks() for demand in tank.demands):
            return ["the model has only tangents of an uncertain demand's expected shortfall, which lie just under it"]
        return []

    @cached_property
    def column_units(self) -> dict[str, StatedUnit]:
        return column_units(self.model, self.network.currency)

    @cached_property
    def row_units(self) -> dict[str, StatedUnit]:
        """Of the families that have one."""
        return row_units(self.model, self.problem, self.network.currency)

    @abstractmethod
    def decode(self, values: Floats) -> Schedule:
        """The schedule that a solution stands for. It has not been replayed."""

    @abstractmethod
    def encode(self, schedule: Schedule) -> Floats | None:
        """The values of the columns that decide the pumping, and NaN for the rest; None if it does not fit."""
