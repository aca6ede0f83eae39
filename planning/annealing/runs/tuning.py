"""The tuning of the run annealer.

Temperatures are in units of what one delivery costs in a first plan, all told. Penalties are for each m3 of trouble,
in units of the cost of a m3.
"""

from dataclasses import dataclass, replace

from pnetc.planning.annealing.tuning import Penalties, require_positive


@dataclass(frozen=True, slots=True)
class PenaltyPhase:
    """How trouble is treated in one part of an attempt."""

    penalties: Penalties
    expected_gain: float = 0.1  # of the penalties: what any move may save, so that its plan is not given up too soon
    leeway: float = 0.4  # deliveries, and twice the temperature: a plan is given up once it is so much too dear
    strict: bool = False  # shortage counts as a fault, whatever its price
    aiming: bool = False  # most moves aim at the tanks that are in trouble
    pipe_weight: float = 1.0  # on the penalties of the pipes, as against those of the tanks
    same_volumes: bool = False  # only valves and times change

    def __post_init__(self) -> None:
        require_positive(self)


_MILD = Penalties(first=20.0, least=2.0, most=3000.0, rise=1.08, fall=0.97)
_HARSH = Penalties(first=60.0, least=60.0, most=2e4, rise=1.04, fall=0.98)


@dataclass(frozen=True, slots=True)
class PolishTuning:
    """How far the polishing LPs may change a schedule, and how large they may be."""

    reach: float = 40.0  # brief runs by which a run's end may move at first; further, the rows are too far from exact
    mends: int = 6  # LPs in a row, at most, for one schedule that is not valid; each has a sixth of the last's reach
    stalls: int = 1  # of those that gain nothing, after which it gives up
    gentle: bool = False  # the first reach suits the trouble, since what a long one gets wrong is as hard to mend
    short_run: float = 8.0  # brief runs: a shorter one may be pressed towards nothing
    small_delivery: float = 4.0  # slivers: the same for a delivery
    pressure: float = 50.0  # times the nuisance price: on what must vanish, so that it outweighs small savings
    near_limit: float = 0.1  # of a tank's range: a level further from a limit, and no peak or trough, needs no row
    safety_samples: int = 120  # times at which safety stock is priced; each may take a column
    whole_columns: int = 4200  # a larger LP is solved in parts, since the work grows faster than its size
    part_columns: int = 2200  # of each such part
    simplex_columns: int = 800  # above that, an interior method is two or three times as fast

    def __post_init__(self) -> None:
        require_positive(self)


@dataclass(frozen=True, slots=True)
class SizingTuning:
    """How first plans are fitted to dated orders."""

    rounds: int = 4  # of simulating and sharing out; the times at which lots pass hardly change after that
    solves: int = 4  # LPs in one round, at most
    timing_moves: int = 25  # for each delivery: a sized plan is first mended by valves and times alone, at least
    least_part: float = 0.15  # of an order, or of the usual lot: a smaller part is not worth a delivery, or a lot
    pipe_faults: float = 4.0  # times a m3 that a tank is off: the weight of one by which the pipes break a rule
    lead: float = 0.005  # of the horizon: by how much the line may be ahead of the orders before it waits
    haste: float = 0.92  # the least part of the orders' time that a plan takes, since some lots must come early
    head_start: float = 1.2  # the most by which it favours the first days, as a power: the fill is often wanted soon

    def __post_init__(self) -> None:
        require_positive(self)


@dataclass(frozen=True, slots=True)
class FittingTuning:
    """How the volumes and the pace of a sized plan are fitted together."""

    steps: tuple[int, int] = (20, 90)  # of the grid of times: about the fewest and the most
    steps_in_window: int = 9  # in that of the usual demand; deliveries keep one step away from its edges if they can
    needless: float = 0.25  # of a batch: moves soon mend a plan with less trouble, and it is not fitted
    solves: int = 12  # LPs, at most
    reach: float = 2.4  # steps by which a lot may slip in the first LP; further, the rows are too far from exact
    gain: float = 0.7  # the reach is halved once an LP leaves more than this part of what the tanks miss
    least_reach: float = 0.2  # the last LP has less
    near: float = 1e-3  # of all that is pumped: with less missed, the reach is halved anyway
    settling: float = 0.9  # below that reach, batches no longer come and go
    lead: float = 0.06  # of a step: by how much a lot may start ahead of its time
    usable: float = 0.9  # of a top rate, since valves cannot keep it up all the time

    def __post_init__(self) -> None:
        require_positive(self)


@dataclass(frozen=True, slots=True)
class Tuning:
    """How the run annealer cools, what it charges for trouble, and how it shares its time among attempts."""

    hot: float = 0.8  # lets a batch or a stop come and go; a short round starts cooler
    warm: float = 0.1  # while only a valid plan is sought
    cold: float = 0.008  # below what a run costs
    cooling_share: float = 0.95  # of a round's moves and seconds; the rest is left for mending
    improving: PenaltyPhase = PenaltyPhase(_MILD)  # once there is a valid plan without shortage
    hunting: PenaltyPhase = PenaltyPhase(_MILD, expected_gain=0.5, leeway=5.0)  # before that: one move may mend much
    mending: PenaltyPhase = PenaltyPhase(_HARSH, strict=True, aiming=True)  # only to end a plan's trouble, at any cost
    order: float = 2.0  # times the others: the penalty on broken commitments, which are hard to find again
    bursts: int = 300  # of moves in one round; after each, the temperature and the penalties change
    hunting_bursts: int = 1200  # until it has a valid plan: penalties that change fast lead out of dead ends
    crowding: float = 3.0  # times the temperature: the price of each lot, or a hot round would cut them ever finer
    careful: int = 80  # percent of the changes of volume that keep within what their tank allows
    eagerness: float = 4.0  # times a brief run: a valve opens up to so much early, to move together with others
    serving: float = 3.0  # times the usual odds of the move that serves a tank, while aiming
    spread: int = 5  # intervals over which a fault of the pipes raises penalties, since it moves to and fro
    soon: int = 2  # intervals by which a move may bring a fault forward, and its trial not be given up for that
    constraint_parts: int = 30  # of the horizon, each with a penalty that rises only where a limit on instants breaks
    interval_hours: float = 6.0  # shorter intervals let trials start later and pace finely, but each saves a state
    intervals: tuple[int, int] = (24, 160)  # the fewest and the most, besides those that windows cut

    used_room: float = 0.6  # of a tank: what first plans expect it to take in one cycle of the products
    used_batch: float = 0.85  # of a `max_batch`: the same, which leaves the moves room to shift volumes
    usable_room: float = 0.92  # of a tank, in judging them: a delivery takes time, and the passing times are rough
    tours: int = 300  # orders of the products that are compared, where there are too many to try all
    most_lots: int = 400  # new ones in a first plan; each makes every move slower
    spare_lots: int = 100  # room for the lots that moves add, beyond as many again as a first plan has
    dear_shortage: float = 5.0  # times the usual cost of a m3: from that price on, shortage is shunned if it can be
    first_plans: int = 32  # are drawn for each fresh start, and the best is annealed
    moves: int = 150  # for each delivery, in the first attempt
    fewest_moves: int = 30_000
    growth: float = 1.15  # of the moves, from one attempt to the next
    unmendable: float = 200.0  # the penalty, in choosing a first plan, on shortage that no volumes can mend
    opening_cycles: tuple[float, ...] = (1.0, 1.15, 0.85, 1.4)  # times the usual, of first plans that are mended
    opening_share: float = 0.85  # of the time: the most for them, so that one round can still follow
    cycle_spread: float = 1.3  # the factor by which a fresh start's cycles may differ, since moves hardly change them
    leader_turn: int = 5  # every so many attempts, the best plan gets a round of twice the length
    patience: int = 30  # moves for each delivery, after which mending that gains nothing ends
    exact_patience: int = 3  # times that, where volumes are exact and no LP could go on: giving up loses much work
    fresh_share: float = 0.05  # of the time: the most for one fresh start
    last_share: float = 0.6  # of the time: what the last round and its polishing get, where attempts are long
    longest_fresh: float = 12.0  # times its share: fresh starts are not tried where one would need more
    polish_seconds: float = 0.045  # for each run of an annealed plan
    promising: float = 1.02  # a plan of up to so much of the best one's value is polished
    spare_runs: float = 0.6  # of a given number of runs: how many more every other attempt leaves to polishing
    spare_run_price: float = 30.0  # times the nuisance price: presses for fewer of those, but does not bar them
    nearly_valid: float = 0.6  # of a batch: the faults that an LP may yet mend
    stale: int = 12  # attempts in a row without gain, after which a search without a time limit ends
    burst_seconds: float = 0.15  # the longest call to the kernel, so that a limit or Ctrl-C is felt at once
    late_seconds: float = 0.3  # by which the replay of a last schedule may pass the limit
    polishing: PolishTuning = PolishTuning()
    sizing: SizingTuning = SizingTuning()
    fitting: FittingTuning = FittingTuning()

    def __post_init__(self) -> None:
        require_positive(self)
        if not self.cold <= self.warm <= self.hot or self.careful > 100 or self.cooling_share > 1:
            raise ValueError("tuning needs cold <= warm <= hot, and no share above the whole")

    def for_exact(self) -> "Tuning":
        """Where tanks have no room, or takes are allotted."""
        return replace(
            self,
            first_plans=12,  # each is sized by LPs
            mending=replace(self.mending, pipe_weight=4.0),  # polishing can set volumes right, but no rates
            # To mend one volume changes the whole month, and a valid schedule is hard to come by.
            polishing=replace(self.polishing, whole_columns=8000, mends=12, stalls=2, gentle=True),
        )
