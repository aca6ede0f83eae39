"""The sizes, times and counts that steer the searches. The annealers have their own."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PeriodSearchTuning:
    """How annealing and the solver share a network with periods. Sizes are the model's columns."""

    tiny: int = 300  # the solver is done before the annealer has loaded, however slowly its process starts
    small: int = 5_000  # above it, the first LP takes seconds
    large: int = 30_000  # above it, minutes
    wide_gap: float = 0.1  # above it, no proof is in sight
    opening_seconds: float = 1.0  # for the solver alone: about what loading the annealer costs
    longest_opening: float = 5.0  # if the model is tiny or the gap narrow, since a proof may then be near
    stall_seconds: float = 1.5  # of annealing without gain, after which its schedule is a good start for a proof
    first_schedule_seconds: float = 10.0  # the same while it has no schedule, which the solver seldom finds sooner
    solver_share: float = 0.15  # of the time, that the solver may take from annealing while the gap is wide
    starts_share: float = 0.1  # of the time, for turning better schedules into starts for the solver: each is an LP
    most_refused: int = 10  # answers that the replay refuses; each adds a row and costs a solve
    usual_seconds: float = 120.0  # without a time limit, the search ends then if the gap is wide
    most_seconds: float = 600.0  # and then in any case


@dataclass(frozen=True, slots=True)
class RunSearchTuning:
    """How the methods share a network with runs, and what the two-level method spends on each of its steps.

    A solve has a limit in nodes, so that it does the same on any machine, and one in seconds for large models.
    Costs are in units of what one more run costs in the network.
    """

    most_edges: int = 10  # window edges: each adds binaries to every run, so more leave only annealing
    most_runs: int = 60  # so do more runs, which take too long to roll out
    few_in_a_run: int = 36  # binaries of one run: a model this small is solved in spite of its edges
    small_if_fixed: int = 900  # binaries up to which the whole model is solved, at a given number of runs
    small: int = 450  # the same under `runs = auto`, which solves several
    tiny: int = 220  # binaries: the whole model is solved sooner than a start for it is found

    usual_seconds: float = 95.0  # without a time limit: to improve a schedule
    most_seconds: float = 600.0  # without a time limit: to find one, or to prove it best
    tie_seconds: float = 10.0  # for a second objective that cannot be proven
    tidy_seconds: float = 4.0  # for the last polishing
    first_anneals: int = 2  # attempts before the two-level method has a turn; it is at its best without dates
    first_anneals_if_dated: int = 6
    fruitless_attempts: int = 24  # of the two-level method in a row, after which it ends

    aggregate_seconds: float = 10.0  # for the bound, which every result needs
    count_seconds: float = 2.0  # for a count of batches or runs, which only narrows a model
    fixed_seconds: float = 5.0  # for a model whose valves or times are fixed
    few_slots: int = 6  # up to so many, a bound from the loose run is quick
    most_slots: int = 12  # beyond so many, neither it nor listing ends in time
    most_orders: int = 25  # of batches; with more, the whole model is quicker than listing
    extra_runs: int = 10  # tried beyond twice the aggregate's count and one for each edge, while no schedule is known
    runs_for_proof: int = 4  # the most that are added only so that `run_cost` rules out any more

    choice_seconds: float = 20.0  # for the first choice of batches, which leaves time to roll them out
    loose_seconds: float = 6.0
    loose_nodes: int = 500
    fruitless_choices: int = 5  # in a row, after which more open slots seldom gain
    shuffles: int = 10  # tries at an order of batches that has not been rolled out yet
    escapes: int = 4  # rearranged orders, of which the best starts a search away from a local optimum
    rolling_seconds: float = 5.0
    rolling_nodes: int = 200
    progress: float = 0.5  # transfers that each step must take off the loose run, or rolling would never end
    stalls: int = 2  # steps in a row that may fail to
    retreats: int = 3  # how often rolling may reopen its last runs at a dead end
    fruitless_stalls: int = 6  # since the least work was left; then rolling gives up
    setback: float = 8.0  # a step that loses more is solved again with fewer restrictions
    promising: float = 3.0  # an attempt that falls further behind the best one rolled out is dropped
    far: float = 50.0  # a schedule so far above the loose run's value is held back by the batches themselves
    window_seconds: float = 4.0
    window_nodes: int = 250
    fruitless_windows: int = 5  # in a row, for a schedule that was just rolled out
    fruitless_windows_of_best: int = 12  # the best schedule is worth more
