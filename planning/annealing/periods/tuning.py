"""The tuning of the period annealer. `PriceScale` gives its units of money; a network's *size* is pipes x periods."""

from dataclasses import dataclass

from pnetc.planning.annealing.tuning import Penalties, require_positive


@dataclass(frozen=True, slots=True)
class Tuning:
    """How the period annealer cools, what it charges for broken rules, and how it shares its moves among rounds."""

    # The costs of a pack and of a move are raised or lowered to keep within these ratios.
    switch_in_moves: float = 3.0  # the most for a restart or an interface, or no round would be hot enough to add one
    shortage_in_packs: float = 30.0  # the most for a pack of shortage, so that rounds do not freeze early
    move_in_packs: float = 30.0  # the most for a move, which keeps the range of temperatures short
    shortfall_in_moves: float = 4.0  # a pack that is short, at first: it pays to serve a tank, but need not at once
    makespan_in_moves: float = 3.0  # the price of a period, where the makespan comes first
    fault_in_periods: float = 2.0  # and of a fault there, or a shorter makespan would pay for a broken rule

    # A round's first temperature is drawn from a range, in costs of a move, since no one value suits every network.
    fresh_hot: tuple[float, float] = (0.15, 0.5)
    part_hot: tuple[float, float] = (0.03, 0.3)  # cooler, so that most of the best schedule survives
    fresh_cold: float = 0.05  # before the quench, in costs of a pack
    part_cold: float = 0.015  # colder, since what is left to gain is small
    least_cooling: float = 2.0  # hot over cold, where the prices would put the two closer
    quench_at: float = 0.9  # of a round: the rest only descends, and forgives no penalty
    quench: float = 30.0  # times colder at its end, where hardly any rise is accepted
    hastes: tuple[float, ...] = (1.0, 4.0, 16.0)  # on a period's price: no one outweighs all costs and lets plans move

    faults: Penalties = Penalties(first=1.0, least=1.0, most=1e4, rise=1.1, fall=0.995)  # times the price of a fault
    urgency: float = 4.0  # the most that a shortage counts, in its own cost, so that a cheap one can be accepted
    part_memory: float = 0.5  # of the rise in shortages' prices: what a round on a part inherits
    give_up: float = 6.0  # temperatures: a plan whose pipes alone add so much in faults is not worth its tanks

    first_round: int = 25_000  # moves: few, so that the first schedule comes early
    growth: float = 4.0  # from one fresh round to the next, so that a long search cools slowly
    long_round: float = 3.3  # moves for each square of the size; beyond it, more rounds beat longer ones
    late_growth: float = 1.1  # of long rounds
    trailing_share: float = 0.2  # of the moves of the better form of plan: what the other gets, in case it catches up
    part_moves: int = 33  # of a round on a part, for each unit of size
    part_round: tuple[int, int] = (12_500, 33_000)  # the fewest and the most of them
    part_periods: tuple[int, int] = (12, 48)  # enough to hold a few batches
    part_rows: tuple[int, int] = (2, 4)  # neighbouring pipes, since a change to one needs an answer in the next
    late_rerouting: float = 0.15  # of its usual weight, in a part that starts later: first fills have mostly left
    patience: float = 0.75  # with parts that gain nothing, as a share of the last fresh round's moves

    burst_work: int = 1_650_000  # moves times size between two looks at the clock and the penalties
    most_burst: int = 830  # moves, so that penalties adapt often enough on a small network
    offer_share: float = 0.05  # of the time, that replaying a round's unfinished schedules may take
    offer_seconds: float = 0.25  # the least between two of them

    def __post_init__(self) -> None:
        require_positive(self)
        ranges = self.fresh_hot, self.part_hot, self.part_round, self.part_periods, self.part_rows
        if self.quench_at > 1 or self.part_memory > 1 or any(low > high for low, high in ranges):
            raise ValueError("a share must be at most 1, and a range must not end before it starts")
