"""A checked network. Volumes are m3, times are hours from the start, and money is in the file's currency."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import groupby
from math import inf
from typing import TYPE_CHECKING, Literal

from pnetc.grammar.diagnostics import Diagnostic, Span, Use
from pnetc.network.constraints import Constraint, Term
from pnetc.network.time.window import Window
from pnetc.network.units import Dimension

if TYPE_CHECKING:
    from pnetc.network.analysis.phrases import Obstacle
    from pnetc.network.reading.values import WeeklyValue
    from pnetc.network.rulebook import Rulebook
    from pnetc.network.table_source import TableSource

Direction = Literal["forward", "backward"]
Mode = Literal["receive", "send", "both"]
Objective = Literal["cost", "makespan"]

INPUT_TOLERANCE = 1e-9  # relative: inputs this close are equal
REPLAY_TOLERANCE = 1e-6  # of the largest pipe's volume
DEFAULT_MAX_SIZE = 5_000_000  # variables
MOST_RUNS = 5000


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a part was declared, and where each of its settings was given."""

    span: Span | None = None
    settings: Mapping[str, Span] = field(default_factory=dict)

    def of(self, setting: str) -> Span | None:
        return self.settings.get(setting, self.span)


@dataclass(frozen=True, slots=True, kw_only=True)
class Part:
    """Something that a statement declares."""

    origin: Origin = field(default=Origin(), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Range:
    """A least and a greatest value."""

    low: float
    high: float

    def after(self, done: float) -> "Range":
        """What a run may yet transfer, when so much of it is done. Once that is enough, a new run may take over."""
        if done >= self.low * (1 - INPUT_TOLERANCE):
            return Range(0.0, self.high)
        return Range(self.low - done, self.high - done)


@dataclass(frozen=True, slots=True)
class Horizon(Part):
    """The time to schedule. Exactly one of `periods` and `runs` is set."""

    length: float
    periods: int | None = None
    runs: int | Literal["auto"] | None = None
    batches: int | None = None  # sizes a compiled model; it is no rule
    run_cost: float = 0.0
    start: datetime | None = None  # carries the zone, if the file names one
    clips: bool = field(default=True, compare=False)  # some window may reach past the end, so that a part is cut off

    @property
    def most_runs(self) -> int:
        return self.runs if isinstance(self.runs, int) else MOST_RUNS


@dataclass(frozen=True, slots=True)
class OperatingRules(Part):
    """The operating rules for the whole network."""

    split_streams: bool = True
    simultaneous_injections: bool = True


@dataclass(frozen=True, slots=True)
class Interface(Part):
    """What happens when one product enters a pipe behind another."""

    cost: float = 0.0  # money each time
    volume: float = 0.0
    forbidden: bool = False


@dataclass(frozen=True, slots=True)
class Supply(Part):
    """Production that flows into a tank at a steady rate."""

    rate: float
    during: Window
    nomination: str | None = None  # the one whose tender it stands for


@dataclass(frozen=True, slots=True)
class Demand(Part):
    """Product to be lifted from a tank in a window. A steady draw is the `volume` that `max_rate` just allows."""

    volume: float
    during: Window
    max_rate: float = inf
    steady: bool = False
    shortage: float | None = None  # money per volume; None if it must be met
    optional: bool = False  # it can still be lifted after the horizon, so a shortfall is free
    # Uncertain demand is uniform between this and `volume`. Negative once more than the least has been lifted.
    uniform_low: float | None = None
    nomination: str | None = None  # the one that it stands for

    @property
    def required(self) -> bool:
        return self.shortage is None and not self.optional

    @property
    def price(self) -> float:
        """Money for each m3 of shortfall."""
        return 0.0 if self.optional else self.shortage or 0.0

    def shortfall(self, lifted: float) -> float:
        """The volume not lifted; for uncertain demand, its expectation."""
        low, high = self.uniform_low, self.volume
        if low is None or lifted >= high:
            return max(0.0, high - lifted)
        if lifted <= low:
            return (low + high) / 2 - lifted
        return (high - lifted) ** 2 / (2 * (high - low))


@dataclass(frozen=True, slots=True)
class Limit(Part):
    """Another `min`, `max` or both for a tank in a window. Where windows overlap, the strictest holds."""

    during: Window
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, slots=True)
class Receipt(Part):
    """Product that reached a tank, at a steady rate, before time 0, and may not have settled yet."""

    volume: float
    during: Window  # not clipped: it ends at or before 0


@dataclass(frozen=True, slots=True)
class FinalTerms:
    """What `final_min` and `final_cover` ask of a tank."""

    level: float | None = None
    share: float = 0.0  # of `stock`
    cover: float = 0.0  # a volume, above the least level at the end


@dataclass(frozen=True, slots=True)
class Tank(Part):
    """One node's storage for one product, with its supplies and demands."""

    node: str
    product: str
    stock: float = 0.0
    min: float = 0.0
    max: float = inf
    final_min: float | None = None  # the greater of what `final_min` and `final_cover` come to
    mode: Mode = "both"
    holding: float = 0.0
    receiving: float = 0.0
    sending: float = 0.0
    receive_rate: Range | None = None
    send_rate: Range | None = None
    safety: float = 0.0
    below_safety: float = 0.0
    settling: float = 0.0
    limits: tuple[Limit, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    supplies: tuple[Supply, ...] = ()
    demands: tuple[Demand, ...] = ()
    receive_volume: Range | None = None  # in one run
    send_volume: Range | None = None
    open_delivery: float | None = None  # brought so far by the delivery under way at time 0; None if not known
    open_received: float = 0.0  # so far in the run under way at time 0
    open_sent: float = 0.0
    final_setting: Literal["final_min", "final_cover"] = field(default="final_min", compare=False)  # which gave it
    final_terms: FinalTerms | None = field(default=None, compare=False)  # how the file gave it
    implied: bool = False  # by a nomination to a node that has none: it holds nothing, so product leaves as it arrives

    @property
    def supplied(self) -> float:
        """Over the whole horizon."""
        return sum(supply.rate * supply.during.length for supply in self.supplies)

    def limits_at(self, time: float) -> Range:
        """The least and greatest level at one instant."""
        active = [limit for limit in self.limits if limit.during.start <= time < limit.during.end]
        return Range(
            max((limit.min for limit in active if limit.min is not None), default=self.min),
            min((limit.max for limit in active if limit.max is not None), default=self.max),
        )

    def limits_through(self, times: Sequence[float]) -> list[Range]:
        """As `limits_at`, for many instants in order."""
        lows: dict[int, float] = {}
        highs: dict[int, float] = {}
        for limit in self.limits:
            for at in range(bisect_left(times, limit.during.start), bisect_left(times, limit.during.end)):
                if limit.min is not None:
                    lows[at] = max(lows.get(at, -inf), limit.min)
                if limit.max is not None:
                    highs[at] = min(highs.get(at, inf), limit.max)
        return [Range(lows.get(at, self.min), highs.get(at, self.max)) for at in range(len(times))]

    def with_final_level(self, end: float) -> "Tank":
        """With `final_min` worked out from its terms, for a horizon that has this end."""
        if (terms := self.final_terms) is None:
            return self
        level = terms.share * self.stock if terms.share else terms.level
        covered = self.limits_at(end * (1 - INPUT_TOLERANCE)).low + terms.cover
        if terms.cover and (level is None or covered > level):
            return replace(self, final_min=covered, final_setting="final_cover")
        return replace(self, final_min=level, final_setting="final_min")


@dataclass(frozen=True, slots=True)
class Node(Part):
    """A refinery, depot or junction: a place where pipes end, with any tanks."""

    name: str
    tanks: Mapping[str, Tank] = field(default_factory=dict)  # by product
    receive_rate: Range | None = None
    send_rate: Range | None = None
    receive_volume: Range | None = None
    send_volume: Range | None = None
    boost: bool = False
    min_delivery: float = 0.0
    delivery_cost: float = 0.0  # money each time
    closed: tuple[Window, ...] = ()


@dataclass(frozen=True, slots=True)
class Parcel:
    """A volume of one product. `batch` is its name, where the user gave one."""

    product: str
    volume: float
    batch: str | None = None


@dataclass(frozen=True, slots=True)
class Tariff(Part):
    """A surcharge on each m3 that enters a pipe in a window."""

    pumping: float
    during: Window
    pumping_by_product: Mapping[str, float] = field(default_factory=dict)

    def price(self, product: str) -> float:
        return self.pumping_by_product.get(product, self.pumping)


@dataclass(frozen=True, slots=True)
class RateLimit(Part):
    """Another `rate` for a pipe in a window. Where windows overlap, all hold."""

    rate: Range
    during: Window


@dataclass(frozen=True, slots=True)
class Commitment(Part):
    """A promised batch: it enters forward, unbroken, with a volume in this range, within the window."""

    name: str
    product: str
    volume: Range  # low > 0, unless it is segregated and may be left out
    during: Window
    segregated: bool = False  # it carries the nomination of its name, and other batches of its product may touch it
    implied: bool = False  # by that nomination: no `batch` block stands for it


@dataclass(frozen=True, slots=True)
class Allotment(Part):
    """What a node takes of a committed batch, or of a named one in the first fill."""

    batch: str
    product: str
    node: str
    volume: Range
    during: Window  # it takes none of the batch at other times
    shortage: float | None = None  # money for each m3 under `volume.low`; None if it must be taken
    nomination: str | None = None  # the segregated one that it stands for; None for a `deliver`


@dataclass(frozen=True, slots=True)
class Nomination(Part):
    """A shipper's order as the user wrote it. The tanks and pipes hold what it stands for, under its name."""

    name: str
    product: str
    volume: float
    destination: str
    during: Window  # not clipped, nor is `tendered`; one of the two reaches into the horizon
    shipper: str | None = None
    source: str | None = None  # the setting `origin`
    tendered: Window | None = None
    shortage: float | None = None  # money per volume; None if it must be delivered
    segregated: bool = False
    cycle: str | None = None  # a label
    lifted: float = 0.0  # of a segregated one: what has left its destination's tank ahead of its batch


@dataclass(frozen=True, slots=True)
class Pipe(Part):
    """A pipe between two nodes. It is always full, so as much leaves it as enters."""

    name: str
    source: str
    target: str
    fill: tuple[Parcel, ...]  # from source to target; with periods, whole packs
    rate: Range
    reversible: bool = False
    pumping: float = 0.0
    pumping_by_product: Mapping[str, float] = field(default_factory=dict)
    tariffs: tuple[Tariff, ...] = ()  # one for each window; they add up where they overlap
    state: Direction | Literal["stopped"] = "stopped"
    start: float = 0.0  # money each time
    stop: float = 0.0
    closed: tuple[Window, ...] = ()
    excludes: frozenset[str] = frozenset()
    min_batch: float = 0.0  # with runs, the default is already filled in
    one_product_per_run: bool = False
    always_moving: bool = False
    keep_interfaces_moving: bool = False
    commitments: tuple[Commitment, ...] = ()
    sequence: tuple[str, ...] = ()
    other_batches: bool = True
    cycle: tuple[str, ...] = ()  # products; no two neighbours are equal, nor are the last and the first
    cycle_place: int | None = None  # of the batch at the inlet, from 1
    open_batch: float | None = None  # what has entered of the batch under way at time 0
    open_direction: Direction | None = None  # None if the fill's batch may go on at either end
    open_kind: Literal["committed", "other"] | None = None  # of a batch that entered forward
    min_run: float = 0.0
    min_stop: float = 0.0
    state_for: float = inf  # how long `state` has lasted at time 0
    max_batch: float = inf
    min_batch_by_product: Mapping[str, float] = field(default_factory=dict)
    max_batch_by_product: Mapping[str, float] = field(default_factory=dict)
    rate_by_product: Mapping[str, Range] = field(default_factory=dict)
    limits: tuple[RateLimit, ...] = ()
    interfaces: Mapping[tuple[str, str], Interface] = field(default_factory=dict)  # its own; see `interfaces_in`

    @property
    def volume(self) -> float:
        return sum(parcel.volume for parcel in self.fill)

    @property
    def fill_by_product(self) -> list[Parcel]:
        """From the target back, with neighbours of one product joined."""
        groups = groupby(reversed(self.fill), lambda parcel: parcel.product)
        return [Parcel(product, sum(each.volume for each in same)) for product, same in groups]

    @property
    def directions(self) -> tuple[Direction, ...]:
        return ("forward", "backward") if self.reversible else ("forward",)

    @property
    def has_promises(self) -> bool:
        """Whether its committed batches, or a ban on all others, restrict what may enter."""
        return bool(self.commitments) or not self.other_batches or self.open_kind == "committed"

    @property
    def owed(self) -> float:
        """What the batch under way at time 0 lacks of `min_batch`."""
        if self.open_batch is None:
            return 0.0
        least = self.batch_sizes(self.fill[-1 if self.open_direction == "backward" else 0].product).low
        return least - self.open_batch if least - self.open_batch > INPUT_TOLERANCE * least else 0.0

    @property
    def any_rate(self) -> Range:
        """Holds every rate that the pipe may have, whatever the product and the time."""
        rates = (self.rate, *self.rate_by_product.values(), *(limit.rate for limit in self.limits))
        return Range(min(each.low for each in rates), max(each.high for each in rates))

    def rate_at(self, time: float, product: str) -> Range:
        """While this product enters. A product's own rate and each limit stand in for `rate`, and all of them hold.

        If `low` is above `high`, or `high` is 0, the product cannot enter then.
        """
        rates = [limit.rate for limit in self.limits if limit.during.start <= time < limit.during.end]
        rates += [self.rate_by_product[product]] if product in self.rate_by_product else []
        return Range(max(each.low for each in rates), min(each.high for each in rates)) if rates else self.rate

    def batch_sizes(self, product: str) -> Range:
        low = self.min_batch_by_product.get(product, self.min_batch)
        return Range(low, self.max_batch_by_product.get(product, self.max_batch))

    @property
    def cycle_starts(self) -> tuple[int, ...]:
        """The indexes in `cycle` that the first new batch may have. One that continues the fill is not new."""
        count = len(self.cycle)
        if count and self.cycle_place:
            return (self.cycle_place % count,)
        held = [product for product, _ in groupby(parcel.product for parcel in self.fill)]
        matches = [
            next((back for back, product in enumerate(held) if self.cycle[(start - 1 - back) % count] != product), inf)
            for start in range(count)
        ]
        best = max(matches, default=0)
        return tuple(start for start, matched in enumerate(matches) if matched == best)

    def cycle_after(self, places: Iterable[int], product: str) -> tuple[int, ...]:
        """The indexes in `cycle` that may come next, after a batch of this product at one of these."""
        return tuple((place + 1) % len(self.cycle) for place in places if self.cycle[place] == product)

    def inlet(self, direction: Direction) -> str:
        return self.source if direction == "forward" else self.target

    def outlet(self, direction: Direction) -> str:
        return self.target if direction == "forward" else self.source

    def pumping_price(self, product: str) -> float:
        return self.pumping_by_product.get(product, self.pumping)


@dataclass(frozen=True, slots=True)
class Line(Part):
    """A chain of pipes whose batches keep one order, and pay for each interface once."""

    name: str
    pipes: tuple[str, ...]  # a chain, upstream first
    fill_paid: bool = False  # the neighbours of the first fill were charged in an earlier plan


@dataclass(frozen=True, slots=True)
class ConstraintStatement(Part):
    """A constraint as the user wrote it, with its measures on the left and its groups spelt out."""

    name: str
    terms: tuple[Term, ...]
    limit: Range  # of their weighted sum; one end may be infinite
    dimension: Dimension  # of that sum
    during: tuple[Window, ...]  # sorted and apart
    each: float | None = None
    price: float | None = None  # money for each unit past the limit; at instants, also for each hour
    elapsed: float = 0.0  # of the first `each`, before time 0
    used: float = 0.0  # what the sum counted before time 0, towards the first limit
    loop: tuple[tuple[str, str], ...] = ()  # the variables of the loops around it, with their values

    @property
    def label(self) -> str:
        """Tells it from the others of its loop: `swings (n = Bay)`."""
        values = ", ".join(f"{variable} = {value}" for variable, value in self.loop)
        return f"{self.name} ({values})" if values else self.name


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit in which volumes or rates are shown."""

    name: str
    size: float  # in m3 or m3/h


@dataclass(frozen=True, slots=True)
class Display:
    """The units of all that people read."""

    volume: Unit = Unit("m3", 1.0)
    rate: Unit = Unit("m3/h", 1.0)


@dataclass(frozen=True, slots=True)
class Provenance:
    """How a network was read."""

    files: tuple[str, ...] = ()  # the main file, then its includes and tables
    scenario: str | None = None
    defines: tuple[tuple[str, str], ...] = ()
    scenarios: tuple[str, ...] = ()  # all that the file declares
    warnings: tuple[Diagnostic, ...] = ()
    defaults: frozenset[tuple[str, str]] = frozenset()  # the kind and name of each setting or block in `defaults`
    spared: frozenset[tuple[Span, Use | None]] = frozenset()  # shared settings, where they have no effect
    settings: tuple[tuple[str, str], ...] = ()  # what `--set` gave, by path
    rounding: Mapping[str, float] = field(default_factory=dict, hash=False)  # the share by which it changed a pipe
    tables: tuple["TableSource", ...] = field(default=(), compare=False, repr=False)
    weekly: tuple[tuple[Span, "WeeklyValue"], ...] = field(default=(), compare=False, repr=False)  # as written


@dataclass(frozen=True)
class Network(Part):
    """A pipeline network and all that is asked of it. Products, nodes and pipes keep their order of first mention."""

    horizon: Horizon
    products: tuple[str, ...]
    nodes: Mapping[str, Node]
    pipes: Mapping[str, Pipe]
    interfaces: Mapping[tuple[str, str], Interface] = field(default_factory=dict)  # by (ahead, behind)
    objectives: tuple[Objective, ...] = ("cost",)  # the second breaks ties
    lines: Mapping[str, Line] = field(default_factory=dict)
    rules: OperatingRules = OperatingRules()
    title: str | None = None
    currency: str = "USD"
    display: Display = Display()
    units: Mapping[str, str] = field(default_factory=dict, compare=False)  # the file's own: `pack` to `5000 m3`
    source: Provenance = field(default=Provenance(), compare=False)
    constraint_statements: tuple[ConstraintStatement, ...] = ()
    nominations: tuple[Nomination, ...] = ()
    allotments: tuple[Allotment, ...] = ()
    constraints: tuple[Constraint, ...] = ()  # beyond those that the file stands for, such as `explain` adds
    tolerance: float = field(init=False, compare=False, repr=False)  # the volume that the replay forgives

    def __post_init__(self) -> None:
        largest = max((pipe.volume for pipe in self.pipes.values()), default=1.0)
        object.__setattr__(self, "tolerance", REPLAY_TOLERANCE * largest)

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        sizes = f"nodes={len(self.nodes)}, pipes={len(self.pipes)}, products={len(self.products)}"
        return f"<Network{title}: {sizes}, hours={self.horizon.length:g}>"

    @cached_property
    def rulebook(self) -> "Rulebook":
        from pnetc.network.rulebook import Rulebook

        return Rulebook(self)

    @cached_property
    def obstacles(self) -> list["Obstacle"]:
        """Kept, since a search that finds some is followed by its explanation."""
        from pnetc.network.analysis.obstacles import obstacles

        return obstacles(self)

    @property
    def uses_periods(self) -> bool:
        return self.horizon.periods is not None

    @property
    def top_rate(self) -> float:
        """Of the fastest pipe; 0 if there is none."""
        return max((pipe.any_rate.high for pipe in self.pipes.values()), default=0.0)

    def tanks(self) -> Iterator[Tank]:
        for node in self.nodes.values():
            yield from node.tanks.values()

    def interfaces_in(self, pipe: Pipe) -> Mapping[tuple[str, str], Interface]:
        """By (ahead, behind). The pipe's own stand in for the network's, but lift no `forbid`. Not for inner loops."""
        if not pipe.interfaces:
            return self.interfaces
        barred = {pair: each for pair, each in self.interfaces.items() if each.forbidden}
        own = {
            pair: replace(each, forbidden=True, origin=barred[pair].origin) if pair in barred else each
            for pair, each in pipe.interfaces.items()
        }
        return {**self.interfaces, **own}

    def interface_cost(self, ahead: str, behind: str) -> float:
        interface = self.interfaces.get((ahead, behind))
        return interface.cost if interface else 0.0

    def forbids(self, ahead: str, behind: str) -> bool:
        interface = self.interfaces.get((ahead, behind))
        return interface is not None and interface.forbidden
