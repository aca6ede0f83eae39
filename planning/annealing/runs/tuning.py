"""The tuning of the run annealer.

Temperatures are in units of what one delivery costs in a first plan, all told. Penalties are for each m3 of trouble,
in units of the cost of a m3.
"""

from dataclasses import dataclass

from pnetc.planning.annealing.tuning import Penalties, require_positive


@dataclass(frozen=True, slots=True)
class Phase:
    """How trouble is treated in one part of an attempt."""

    penalties: Penalties
    expected_gain: float = 0.1  # of the penalties: what any move may save, so that its plan is not given up too soon
    leeway: float = 0.4  # deliveries, and twice the temperature: a plan is given up once it is so much too dear
    strict: bool = False  # shortage counts as a fault, whatever its price
    aiming: bool = False  # most moves aim at the tanks that are in trouble

    def __post_init__(self) -> None:
        require_positive(self)


_MILD = Penalties(first=20.0, least=2.0, most=3000.0, rise=1.08, fall=0.97)
_HARSH = Penalties(first=60.0, least=60.0, most=2e4, rise=1.04, fall=0.98)


@dataclass(frozen=True, slots=True)
class Tuning:
    """How the run annealer cools, what it charges for trouble, and how it shares its time among attempts."""

    hot: float = 0.8  # lets a batch or a stop come and go; a short round starts cooler
    warm: float = 0.1  # while only a valid plan is sought
    cold: float = 0.008  # below what a run costs
    cooling_share: float = 0.95  # of a round's moves and seconds; the rest is left for mending
    improving: Phase = Phase(_MILD)  # once there is a valid plan without shortage
    hunting: Phase = Phase(_MILD, expected_gain=0.5, leeway=5.0)  # before that, when one move may mend much
    mending: Phase = Phase(_HARSH, strict=True, aiming=True)  # only to end a plan's trouble, at any cost
    order: float = 2.0  # times the others: the penalty on broken commitments, which are hard to find again
    looks: int = 300  # at the temperature and the penalties, in one round
    hunting_looks: int = 1200  # until it has a valid plan: penalties that change fast lead out of dead ends
    crowding: float = 3.0  # times the temperature: the price of each lot, or a hot round would cut them ever finer
    careful: int = 80  # percent of the changes of volume that keep within what their tank allows
    eagerness: float = 4.0  # times a brief run: a valve opens up to so much early, to move together with others
    serving: float = 3.0  # times the usual odds of the move that serves a tank, while aiming

    first_plans: int = 32  # are drawn for each fresh start, and the best is annealed
    moves: int = 150  # for each delivery, in the first attempt
    fewest_moves: int = 30_000
    growth: float = 1.15  # of the moves, from one attempt to the next
    lasting: float = 200.0  # the penalty, in choosing a first plan, on shortage that no volumes can mend
    openings: int = 4  # first plans that are mended, at most, in search of one without shortage
    patience: int = 30  # moves for each delivery, after which mending that gains nothing ends
    fresh_share: float = 0.05  # of the time: the most for one fresh start
    last_share: float = 0.6  # of the time: what the last round and its polishing get, where attempts are long
    hopeless: float = 12.0  # fresh starts are not tried where one would need so many times its share
    polish_seconds: float = 0.045  # for each run of an annealed plan
    promising: float = 1.02  # a plan of up to so much of the best one's value is polished
    spare_runs: float = 0.6  # of a given number of runs: how many more every other attempt leaves to polishing
    nearly_valid: float = 0.6  # of a batch: the faults that an LP may yet mend
    stale: int = 12  # attempts in a row without gain, after which a search without a time limit ends

    def __post_init__(self) -> None:
        require_positive(self)
        if not self.cold <= self.warm <= self.hot or self.careful > 100 or self.cooling_share > 1:
            raise ValueError("tuning needs cold <= warm <= hot, and no share above the whole")
