"""The settings of the search. Heat is in units of what one delivery costs in a first plan, all told."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Penalties:
    """For each m3 of trouble, in units of the cost of a m3. Each rises while its trouble lasts, and then falls."""

    first: float
    least: float
    rise: float
    fall: float
    most: float = 3000.0
    hope: float = 0.1  # of the penalties: what any move may be hoped to save
    leeway: float = 0.4  # deliveries, and twice the heat: a trial is given up once it is so much dearer than it may be
    strict: bool = False  # shortage counts as a fault, whatever its price
    aiming: bool = False  # most moves aim at the tanks that are in trouble


@dataclass(frozen=True, slots=True)
class Tuning:
    hot: float = 0.8  # lets a batch or a stop come and go; a short anneal starts cooler
    warm: float = 0.1  # while only a valid plan is sought
    cold: float = 0.008  # below what a run costs
    improving: Penalties = Penalties(first=20.0, least=2.0, rise=1.08, fall=0.97)
    hunting: Penalties = Penalties(first=20.0, least=2.0, rise=1.08, fall=0.97, hope=0.5, leeway=5.0)
    mending: Penalties = Penalties(first=60.0, least=60.0, rise=1.04, fall=0.98, most=2e4, strict=True, aiming=True)
    order: float = 2.0  # times the others: the penalty on broken commitments, which are hard to find again
    looks: int = 300  # at the heat and the penalties, in one anneal
    hunting_looks: int = 1200  # until it has a valid plan: penalties that change fast lead out of dead ends
    crowding: float = 3.0  # times the heat: the price of each lot, without which heat would cut them ever finer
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
    last_share: float = 0.6  # of the time: what the last anneal and its polishing get, where attempts are long
    hopeless: float = 12.0  # fresh starts are not tried where one would need so many times its share
    polish_seconds: float = 0.045  # for each run of an annealed plan
    promising: float = 1.02  # a plan of up to so much of the best one's value is polished
    spare_runs: float = 0.6  # of a given number of runs: how many more every other attempt leaves to polishing
    nearly_valid: float = 0.6  # of a batch: the faults that an LP may yet mend
    stale: int = 12  # attempts in a row without gain, after which a search without a time limit ends
